//! What a user can choose about a run.

use std::fmt;

use blindfix_paillier::KeySize;
use serde::{Deserialize, Serialize};

use crate::direct::DirectOptions;
use crate::paper::PaperOptions;
use crate::sealed::SealedOptions;
use crate::trial::HubOptions;

/// The choices for one run. The default is `sealed` with a 2048-bit key.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// The protocol and its settings.
    pub method: Method,
    /// The size of the leader's Paillier key.
    pub key_size: KeySize,
}

impl From<SealedOptions> for Options {
    fn from(options: SealedOptions) -> Self {
        Self {
            method: Method::Sealed(options),
            ..Self::default()
        }
    }
}

impl From<PaperOptions> for Options {
    fn from(options: PaperOptions) -> Self {
        Self {
            method: Method::Paper(options),
            ..Self::default()
        }
    }
}

impl From<DirectOptions> for Options {
    fn from(options: DirectOptions) -> Self {
        Self {
            method: Method::Direct(options),
            ..Self::default()
        }
    }
}

impl From<HubOptions> for Options {
    fn from(options: HubOptions) -> Self {
        Self {
            method: Method::Hub(options),
            ..Self::default()
        }
    }
}

/// A protocol with its settings.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Method {
    /// Reaches the optimum, and shows the leader only its own result.
    Sealed(SealedOptions),
    /// The protocol as published.
    Paper(PaperOptions),
    /// Sums masked shares in one pass, on any network, and withstands collusion.
    Direct(DirectOptions),
    /// Moves each agent by a secret pad, and has a hub adjust the moved network.
    Hub(HubOptions),
}

impl Default for Method {
    fn default() -> Self {
        Self::Sealed(SealedOptions::default())
    }
}

/// The name of a protocol.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Protocol {
    /// See [`Method::Sealed`].
    Sealed,
    /// See [`Method::Paper`].
    Paper,
    /// See [`Method::Direct`].
    Direct,
    /// See [`Method::Hub`]. It is never among the protocols that a daemon on a mesh graph allows.
    #[serde(skip_deserializing)]
    Hub,
}

impl Protocol {
    /// As options, files and results spell it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Sealed => "sealed",
            Self::Paper => "paper",
            Self::Direct => "direct",
            Self::Hub => "hub",
        }
    }
}

impl fmt::Display for Protocol {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}
