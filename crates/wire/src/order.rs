//! A launcher's orders and a daemon's answers, to and from their wire form.

use blindfix_network::{Statistic, Statistics, Subject};
use blindfix_protocol::{Census, Estimate, Freeze, Holdings, Order, Pass, SignedKey};

use crate::pb::start::Order as Sent;
use crate::{Malformed, pb};

impl pb::Start {
    /// The command for `order`, which is the one with this number in its run.
    pub fn new(number: u32, order: Order) -> Self {
        let mut start = Self {
            number,
            ..Self::default()
        };
        match order {
            Order::Phase(phase) => start.set_phase(phase.into()),
            Order::Freeze(Freeze { epoch, send_key }) => {
                start.order = Some(Sent::Freeze(pb::Freeze { epoch, send_key }));
            }
            Order::Pass(pass) => {
                let keys = pass.keys.into_iter();
                start.order = Some(Sent::Pass(pb::Pass {
                    provisional: pass.provisional,
                    agents: pass.census.agent_bytes(),
                    edges: pass.census.edge_bytes(),
                    keys: keys
                        .map(|(agent, key)| (agent as u32, key.into()))
                        .collect(),
                }));
            }
        }
        start
    }

    /// The order that this command gives.
    pub fn into_order(self) -> Result<Order, Malformed> {
        match self.order {
            None => self.phase().try_into().map(Order::Phase),
            Some(Sent::Freeze(pb::Freeze { epoch, send_key })) => {
                Ok(Order::Freeze(Freeze { epoch, send_key }))
            }
            Some(Sent::Pass(pass)) => {
                let census = Census::from_bytes(&pass.agents, &pass.edges);
                let key =
                    |(agent, key): (u32, pb::SignedKey)| Ok((agent as usize, key.try_into()?));
                Ok(Order::Pass(Pass {
                    number: self.number,
                    provisional: pass.provisional,
                    census: census
                        .ok_or(Malformed("a census that cannot be read"))?
                        .into(),
                    keys: pass.keys.into_iter().map(key).collect::<Result<_, _>>()?,
                }))
            }
        }
    }
}

impl From<SignedKey> for pb::SignedKey {
    fn from(key: SignedKey) -> Self {
        Self {
            public_key: key.public.into(),
            signature: Some(key.signature.into()),
        }
    }
}

impl TryFrom<pb::SignedKey> for SignedKey {
    type Error = Malformed;

    fn try_from(wire: pb::SignedKey) -> Result<Self, Malformed> {
        Ok(Self {
            public: wire
                .public_key
                .try_into()
                .map_err(|_| Malformed("a key that is not 32 bytes"))?,
            signature: wire.signature.unwrap_or_default().into(),
        })
    }
}

impl From<Holdings> for pb::Holdings {
    fn from(
        Holdings {
            readings,
            anchor,
            key,
        }: Holdings,
    ) -> Self {
        Self {
            readings,
            anchor,
            key: key.map(Into::into),
        }
    }
}

impl TryFrom<pb::Holdings> for Holdings {
    type Error = Malformed;

    fn try_from(
        pb::Holdings {
            readings,
            anchor,
            key,
        }: pb::Holdings,
    ) -> Result<Self, Malformed> {
        Ok(Self {
            readings,
            anchor,
            key: key.map(TryInto::try_into).transpose()?,
        })
    }
}

impl From<&Estimate> for pb::Estimate {
    fn from(estimate: &Estimate) -> Self {
        Self {
            value: estimate.value.clone(),
            precision: estimate.precision,
            covariance: estimate.covariance.concat(),
        }
    }
}

impl From<&Statistics> for pb::Check {
    fn from(statistics: &Statistics) -> Self {
        let suspect = |named: &Statistic| {
            let (Subject::Reading(position)
            | Subject::Anchor(position)
            | Subject::FixedAnchor(position)) = named.subject;
            pb::Suspect {
                position: position as u32,
                anchor: !matches!(named.subject, Subject::Reading(_)),
                statistic: named.statistic,
                degrees_of_freedom: named.freedom as u32,
            }
        };
        Self {
            omega: statistics.omega,
            degrees_of_freedom: statistics.freedom as u32,
            readings: statistics.readings as u32,
            suspects: statistics.named.iter().map(suspect).collect(),
        }
    }
}

impl From<&pb::Check> for Statistics {
    fn from(wire: &pb::Check) -> Self {
        let named = |suspect: &pb::Suspect| Statistic {
            subject: match suspect.anchor {
                true => Subject::Anchor(suspect.position as usize),
                false => Subject::Reading(suspect.position as usize),
            },
            statistic: suspect.statistic,
            freedom: suspect.degrees_of_freedom as usize,
        };
        Self {
            omega: wire.omega,
            freedom: wire.degrees_of_freedom as usize,
            readings: wire.readings as usize,
            named: wire.suspects.iter().map(named).collect(),
        }
    }
}
