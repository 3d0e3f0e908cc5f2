//! The one error type of the library and the executables.

use blindfix_protocol::Refusal;

/// What went wrong. The text names the cause, and never holds a secret.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A file, a reading or an option is wrong. The executables exit with 2.
    #[error("{0}")]
    Input(String),
    /// The run, or the daemon, failed. The executables exit with 1.
    #[error("{0}")]
    Run(String),
}

/// Sorts an inner crate's error: those that match the pattern are bad input.
macro_rules! sort {
    ($inner:ty, $input:pat) => {
        #[doc(hidden)]
        impl From<$inner> for Error {
            fn from(error: $inner) -> Self {
                let kind = if matches!(error, $input) {
                    Self::Input
                } else {
                    Self::Run
                };
                kind(error.to_string())
            }
        }
    };
}

sort!(blindfix_network::Error, _);
sort!(Refusal, _);
sort!(blindfix_sim::Error, blindfix_sim::Error::Refused(_));
sort!(
    blindfix_launcher::Error,
    blindfix_launcher::Error::Refused(_)
);
sort!(
    blindfix_daemon::Error,
    blindfix_daemon::Error::Input(_) | blindfix_daemon::Error::Identity(_)
);
