//! One agent's share of a plan. All of it is public.

use crate::direct::DirectTerms;
use crate::exchange::{LinkTerms, Sequencing};
use crate::iterative::Place;
use crate::options::Protocol;
use crate::paper::PaperTerms;
use crate::reveal::Reveal;
use crate::sealed::SealedTerms;

/// Everything that one agent needs to know about a run, apart from its own measurements.
#[derive(Clone, Debug, PartialEq)]
pub enum Brief {
    /// For `sealed`.
    Sealed(Place, SealedTerms),
    /// For `paper`.
    Paper(Place, PaperTerms),
    /// For `direct`.
    Direct(DirectTerms),
}

impl Brief {
    /// The protocol that this brief is for.
    pub fn protocol(&self) -> Protocol {
        match self {
            Self::Sealed(..) => Protocol::Sealed,
            Self::Paper(..) => Protocol::Paper,
            Self::Direct(_) => Protocol::Direct,
        }
    }

    /// Who learns an estimate.
    pub fn reveal(&self) -> Reveal {
        match self {
            Self::Sealed(_, terms) => terms.reveal,
            Self::Paper(..) => Reveal::Leader,
            Self::Direct(terms) => terms.rules.options().reveal,
        }
    }

    /// The agent's place in the iteration, under a protocol that iterates.
    pub fn place(&self) -> Option<&Place> {
        match self {
            Self::Sealed(place, _) | Self::Paper(place, _) => Some(place),
            Self::Direct(_) => None,
        }
    }

    /// The neighbours' names. Messages are addressed by position in this list.
    pub fn neighbours(&self) -> Vec<String> {
        self.links()
            .into_iter()
            .map(|link| link.neighbour)
            .collect()
    }

    pub(crate) fn links(&self) -> Vec<LinkTerms> {
        match self {
            Self::Sealed(place, _) | Self::Paper(place, _) => place.links(),
            Self::Direct(terms) => terms.links(),
        }
    }

    pub(crate) fn sequencing(&self) -> Sequencing {
        match self {
            Self::Sealed(..) | Self::Paper(..) => Sequencing::Lockstep,
            Self::Direct(_) => Sequencing::Passes,
        }
    }
}
