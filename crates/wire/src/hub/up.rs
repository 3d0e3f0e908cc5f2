//! An agent's messages to the hub, to and from their wire form.

use blindfix_network::{AnchorAccuracy, Vector};
use blindfix_protocol::hub::{
    Confirmation, MAX_NEIGHBOURS, MovedAnchor, MovedReading, Submission, ToHub,
};

use super::fields::{bytes_of, covariance, each, name, numbers_of, words};
use super::pb::{self, to_hub::Body};
use crate::{Malformed, VERSION};

/// A message that the hub cannot use.
#[derive(Debug, thiserror::Error)]
#[error("has {cause}")]
pub struct Unusable {
    /// If it was a submission: the epoch or run that it costs its agent. Anything else ends the stream.
    pub number: Option<u64>,
    cause: Malformed,
}

impl pb::ToHub {
    /// The wire form of a message, on a graph with so many axes.
    pub fn new(message: ToHub, axes: usize) -> Self {
        let body = match message {
            ToHub::Hello { terms, key } => Body::Hello(pb::Hello {
                version: VERSION,
                terms: terms.to_vec(),
                key: Some(key.into()),
            }),
            ToHub::Want(agents) => Body::Want(pb::Want { agents }),
            ToHub::Submission(own) => Body::Submission(pb::Submission::new(own, axes)),
            ToHub::Decline(number) => Body::Decline(pb::Decline { number }),
            ToHub::Export { number, value } => Body::Export(pb::Export {
                number,
                value: value.unwrap_or_default(),
            }),
            ToHub::Area(own) => Body::Area(pb::Area::new(own, axes)),
            ToHub::AreaExport { number, points } => Body::AreaExport(pb::AreaExport {
                number,
                points: points
                    .into_iter()
                    .map(|point| pb::ExportedPoint::new(point, axes))
                    .collect(),
            }),
        };
        Self { body: Some(body) }
    }

    /// Checks the form. The hub checks what depends on its roster, and the readings' accuracies.
    pub fn checked(self, axes: usize) -> Result<ToHub, Unusable> {
        let number = match &self.body {
            Some(Body::Submission(submission)) => Some(submission.number),
            Some(Body::Area(area)) => Some(area.number),
            _ => None,
        };
        let checked = match self.body {
            Some(Body::Hello(hello)) => hello.checked(),
            Some(Body::Want(want)) if want.agents.len() > 2 * MAX_NEIGHBOURS => {
                Err(Malformed("more names than an agent may ask for"))
            }
            Some(Body::Want(want)) => each(want.agents, name).map(ToHub::Want),
            Some(Body::Submission(submission)) => submission.checked(axes).map(ToHub::Submission),
            Some(Body::Decline(decline)) => Ok(ToHub::Decline(decline.number)),
            Some(Body::Export(pb::Export { number, value })) => {
                let is_usable = value.len() == axes && Vector::new(&value).is_ok();
                let value = is_usable.then_some(value);
                Ok(ToHub::Export { number, value })
            }
            Some(Body::Area(area)) => area.checked(axes).map(ToHub::Area),
            Some(Body::AreaExport(pb::AreaExport { number, points })) => {
                each(points, |point| point.checked(axes))
                    .map(|points| ToHub::AreaExport { number, points })
            }
            None => Err(Malformed("a kind that this version does not know")),
        };
        checked.map_err(|cause| Unusable { number, cause })
    }
}

impl pb::Hello {
    fn checked(self) -> Result<ToHub, Malformed> {
        if self.version != VERSION {
            return Err(Malformed("another version of the wire protocol"));
        }
        let terms = self.terms.try_into();
        Ok(ToHub::Hello {
            terms: terms.map_err(|_| Malformed("a hash that is not 32 bytes long"))?,
            key: self.key.ok_or(Malformed("no key"))?.try_into()?,
        })
    }
}

impl pb::Submission {
    fn new(own: Submission, axes: usize) -> Self {
        let confirmation = |one: Confirmation| pb::Confirmation {
            neighbour: one.neighbour,
            key: u64::from_le_bytes(one.key),
            words: bytes_of(&one.words, axes),
        };
        let reading = |one: MovedReading| pb::Reading {
            neighbour: one.neighbour,
            key: u64::from_le_bytes(one.key),
            words: bytes_of(&one.words, axes),
            accuracy: numbers_of(&one.covariance, axes),
        };
        Self {
            number: own.number,
            key: u64::from_le_bytes(own.key),
            clock: own.clock,
            exports: own.exports,
            confirmations: own.confirmations.into_iter().map(confirmation).collect(),
            readings: own.readings.into_iter().map(reading).collect(),
            anchor: own.anchor.map(|anchor| pb::Anchor::new(anchor, axes)),
        }
    }

    fn checked(self, axes: usize) -> Result<Submission, Malformed> {
        if self.confirmations.len().max(self.readings.len()) > MAX_NEIGHBOURS {
            return Err(Malformed("more neighbours than an agent may have"));
        }
        let confirmation = |one: pb::Confirmation| {
            Ok(Confirmation {
                neighbour: name(one.neighbour)?,
                key: one.key.to_le_bytes(),
                words: words(&one.words, axes)?,
            })
        };
        let reading = |one: pb::Reading| {
            Ok(MovedReading {
                neighbour: name(one.neighbour)?,
                key: one.key.to_le_bytes(),
                words: words(&one.words, axes)?,
                covariance: covariance(&one.accuracy, axes)?,
            })
        };
        Ok(Submission {
            number: self.number,
            key: self.key.to_le_bytes(),
            clock: self.clock,
            exports: self.exports,
            confirmations: each(self.confirmations, confirmation)?,
            readings: each(self.readings, reading)?,
            anchor: self.anchor.map(|own| own.checked(axes)).transpose()?,
        })
    }
}

impl pb::Anchor {
    pub(super) fn new(MovedAnchor { words, accuracy }: MovedAnchor, axes: usize) -> Self {
        Self {
            given: (0..axes).map(|axis| accuracy.gives(axis)).collect(),
            words: bytes_of(&words, axes),
            accuracy: numbers_of(&accuracy.covariance(), axes),
        }
    }

    pub(super) fn checked(self, axes: usize) -> Result<MovedAnchor, Malformed> {
        if self.given.len() != axes {
            return Err(Malformed("an anchor for another number of axes"));
        }
        let accuracy = AnchorAccuracy::new(&self.given, covariance(&self.accuracy, axes)?);
        let cause = "an anchor that gives no axis, or whose accuracy is not positive definite";
        Ok(MovedAnchor {
            words: words(&self.words, axes)?,
            accuracy: accuracy.map_err(|_| Malformed(cause))?,
        })
    }
}
