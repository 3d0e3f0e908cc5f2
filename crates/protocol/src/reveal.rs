//! Who learns an estimate.

use serde::{Deserialize, Serialize};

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

impl Reveal {
    /// [`Reveal::All`] if `all`, and otherwise the default.
    #[doc(hidden)]
    pub fn all_if(all: bool) -> Self {
        if all { Self::All } else { Self::Leader }
    }
}
