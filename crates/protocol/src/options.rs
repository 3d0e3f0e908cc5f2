//! What a user can choose about a run.

use std::fmt;

use blindfix_paillier::KeySize;
use serde::{Deserialize, Serialize};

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

/// A protocol with its settings.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Method {
    /// Reaches the optimum, and shows the leader only its own result.
    Sealed(SealedOptions),
    /// The protocol as published.
    Paper(PaperOptions),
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
}

impl fmt::Display for Protocol {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Sealed => "sealed",
            Self::Paper => "paper",
        })
    }
}

/// Who learns an estimate.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Reveal {
    /// The leader learns its own.
    #[default]
    Leader,
    /// Each agent learns its own, and no other.
    All,
}

/// Settings of the `sealed` protocol.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SealedOptions {
    /// How far an estimate may lie from the least-squares solution, on each axis.
    pub tolerance: f64,
    /// Who learns an estimate.
    pub reveal: Reveal,
    /// A plan that needs more steps than this is refused.
    pub max_steps: u32,
}

impl Default for SealedOptions {
    fn default() -> Self {
        Self {
            tolerance: 1e-6,
            reveal: Reveal::Leader,
            max_steps: 100_000,
        }
    }
}

/// Settings of the `paper` protocol. The defaults are the paper's.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PaperOptions {
    /// How a reset shares its correction between the leader and the followers.
    pub reset: ResetWeight,
    /// The factor by which coefficients are scaled before rounding (s).
    pub scale: u64,
    /// Steps in a round.
    pub k_iter: u32,
    /// Rounds in a run.
    pub rounds: u32,
    /// The step size, or `None` for the fastest one that the spectrum allows.
    pub alpha: Option<f64>,
    /// Ends the run after a round whose last step moved the leader's estimate by less than this.
    pub stop_below: Option<f64>,
}

impl Default for PaperOptions {
    fn default() -> Self {
        Self {
            reset: ResetWeight::Soft,
            scale: 1000,
            k_iter: 10,
            rounds: 6,
            alpha: None,
            stop_below: None,
        }
    }
}

/// The weight (w) of the paper's reset.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ResetWeight {
    /// Zero: the leader keeps its state.
    Soft,
    /// The number of followers: the leader's state is replaced too.
    Hard,
    /// Any weight from zero up.
    Custom(f64),
}
