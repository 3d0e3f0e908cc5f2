//! An error together with what it is about.

use std::path::{Path, PathBuf};

use blindfix_protocol::Refusal;

use crate::Error;

/// An [`Error`], with the agents or the line at fault. `?` turns it into the plain error.
///
/// ```
/// use blindfix::{Error, Network, Reading};
///
/// let readings = [Reading::new("a", "b", [1.0], 0.1), Reading::new("b", "c", [1.0], -0.1)];
/// let failure = Network::with_anchors(&readings, &[]).unwrap_err();
/// assert_eq!((failure.file(), failure.line()), (None, Some(2)));
/// assert!(matches!(failure.error(), Error::Input(_)));
/// ```
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{error}")]
pub struct Failure {
    error: Error,
    agents: Vec<String>,
    file: Option<PathBuf>,
    line: Option<u64>,
}

impl Failure {
    /// Whether the input was bad or the run failed, and why.
    pub fn error(&self) -> &Error {
        &self.error
    }

    /// The agents that were lost, refused the run or stopped it; or both ends of a broken link.
    pub fn agents(&self) -> &[String] {
        &self.agents
    }

    /// The file whose content is wrong.
    pub fn file(&self) -> Option<&Path> {
        self.file.as_deref()
    }

    /// The line of that file or, without one, the item of the list in memory. Both count from 1.
    pub fn line(&self) -> Option<u64> {
        self.line
    }

    fn of_agents(agents: Vec<String>, error: impl Into<Error>) -> Self {
        Self {
            error: error.into(),
            agents,
            file: None,
            line: None,
        }
    }
}

impl From<Failure> for Error {
    fn from(failure: Failure) -> Self {
        failure.error
    }
}

#[doc(hidden)]
impl From<blindfix_network::Error> for Failure {
    fn from(error: blindfix_network::Error) -> Self {
        let (file, line) = (error.file().map(Path::to_owned), error.line());
        Self {
            file,
            line,
            ..Self::of_agents(Vec::new(), error)
        }
    }
}

#[doc(hidden)]
impl From<Refusal> for Failure {
    fn from(refusal: Refusal) -> Self {
        Self::of_agents(Vec::new(), refusal)
    }
}

#[doc(hidden)]
impl From<blindfix_sim::Error> for Failure {
    fn from(error: blindfix_sim::Error) -> Self {
        use blindfix_sim::Error::{Stalled, Stopped};
        let agents = match &error {
            Stopped { agent, .. } | Stalled(agent) => vec![agent.clone()],
            _ => Vec::new(),
        };
        Self::of_agents(agents, error)
    }
}

#[doc(hidden)]
impl From<blindfix_launcher::Error> for Failure {
    fn from(error: blindfix_launcher::Error) -> Self {
        Self::of_agents(at_fault(&error), error)
    }
}

fn at_fault(error: &blindfix_launcher::Error) -> Vec<String> {
    use blindfix_launcher::Error::{
        Busy, Declined, Indispensable, LinkDown, Lost, NoEstimate, Stopped,
    };
    match error {
        Lost(losses) => losses.iter().map(|loss| loss.agent.clone()).collect(),
        NoEstimate(left_out) => left_out.iter().map(|gone| gone.agent.clone()).collect(),
        LinkDown { ends, .. } => ends.to_vec(),
        Declined { agent, .. } | Busy { agent, .. } | Stopped { agent, .. } => vec![agent.clone()],
        Indispensable { lost, .. } => at_fault(lost),
        _ => Vec::new(),
    }
}
