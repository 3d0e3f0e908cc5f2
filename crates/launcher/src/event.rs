//! Progress, for whoever shows it.

use blindfix_protocol::{Phase, Plan};

/// What a launch has to tell while it runs.
pub enum Event<'a> {
    /// An attempt at this plan begins.
    Planned(&'a Plan),
    /// A phase begins.
    Phase(Phase),
    /// Every agent has taken this many steps.
    Steps(u32),
}
