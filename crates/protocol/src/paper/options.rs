//! What a user can choose about a `paper` run.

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
