//! Why a launch gave no result.

use std::fmt;
use std::time::Duration;

use blindfix_protocol::{Fault, LeftOut, Refusal};

/// Why a launch gave no result. Text that came from a daemon has been made printable.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// The graph or the options are wrong, and nothing was started.
    #[error(transparent)]
    Refused(#[from] Refusal),
    /// Agents are dead, frozen or cut off.
    #[error("{}", list(.0))]
    Lost(Vec<Loss>),
    /// Two agents that are both up cannot reach each other.
    #[error("the link between {:?} and {:?} is down, though both are up{}", ends[0], ends[1], aside(reason))]
    LinkDown {
        /// The two agents.
        ends: [String; 2],
        /// What the caller saw, if anything.
        reason: String,
    },
    /// An agent would not begin.
    #[error("agent {agent:?} refused the run: {why}")]
    Declined {
        /// Its name.
        agent: String,
        /// Its reason.
        why: String,
    },
    /// An agent is in another launcher's run.
    #[error("agent {agent:?} refused the run: {why}")]
    Busy {
        /// Its name.
        agent: String,
        /// Which run.
        why: String,
    },
    /// What the agents hold does not meet the graph's rule on absences.
    #[error(transparent)]
    Census(#[from] Fault),
    /// Everyone who was to learn an estimate is left out.
    #[error("no agent gets an estimate{}", first_reason(.0))]
    NoEstimate(Vec<LeftOut>),
    /// An agent would not go on.
    #[error("agent {agent:?} stopped the run: {why}")]
    Stopped {
        /// Its name.
        agent: String,
        /// Its reason.
        why: String,
    },
    /// A hub could not adjust what it got, or an agent's message was of no use.
    #[error("{0}")]
    Unsolved(String),
    /// An epoch missed its deadline.
    #[error("the sum did not come back within {:.1} s", .0.as_secs_f64())]
    Late(Duration),
    /// The agents that failed cannot be left out.
    #[error("{lost}; a run without them is not possible: {why}")]
    Indispensable {
        /// How they failed.
        lost: Box<Error>,
        /// What stands in the way.
        why: String,
    },
    /// The user pressed Ctrl-C, or the process was told to stop.
    #[error("interrupted")]
    Interrupted,
    /// This machine cannot start or reach that many daemons.
    #[error("{0}")]
    Local(String),
}

impl From<blindfix_network::Error> for Error {
    fn from(error: blindfix_network::Error) -> Self {
        Self::Refused(error.into())
    }
}

/// One agent that has dropped out.
#[derive(Debug)]
pub struct Loss {
    /// Its name.
    pub agent: String,
    /// What happened, to follow the name.
    pub what: String,
}

impl fmt::Display for Loss {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "agent {:?} {}", self.agent, self.what)
    }
}

fn first_reason(left_out: &[LeftOut]) -> String {
    left_out.first().map_or_else(
        || ", since the leader is absent; --reveal all would give the others theirs".to_owned(),
        |LeftOut { agent, why }| format!(": {agent:?} is left out because {why}"),
    )
}

fn list(losses: &[Loss]) -> String {
    const SHOWN: usize = 5;
    let shown: Vec<String> = losses.iter().take(SHOWN).map(Loss::to_string).collect();
    match losses.len().saturating_sub(SHOWN) {
        0 => shown.join("; "),
        more => format!("{}; and {more} more", shown.join("; ")),
    }
}

/// `reason` in brackets, or nothing if it is empty.
pub(crate) fn aside(reason: &str) -> String {
    if reason.is_empty() {
        String::new()
    } else {
        format!(" ({reason})")
    }
}
