//! Why there is no plan, and what to do about it.

use blindfix_network::limits::FINEST_RELATIVE_TOLERANCE;

/// Why the planner refused. Each message names the cause and the remedy.
#[derive(Debug, thiserror::Error)]
#[expect(missing_docs, reason = "each variant's message is its documentation")]
pub enum Refusal {
    #[error(transparent)]
    Network(#[from] blindfix_network::Error),
    #[error("{option} must be {requirement}")]
    Option {
        option: &'static str,
        requirement: &'static str,
    },
    #[error("{option} needs --protocol {protocols}; change the protocol, or leave the option out")]
    OtherProtocol {
        option: &'static str,
        protocols: String,
    },
    #[error("{option} means nothing {place}: {why}; leave it out")]
    NotForHub {
        option: &'static str,
        place: &'static str,
        why: &'static str,
    },
    #[error(
        "hub needs a hub graph, and this is a mesh graph; make one with `blindfix graph --hub`, or for a trial with `blindfix init --protocol hub`"
    )]
    NeedsHubGraph,
    #[error("--check needs the readings' sigmas; add a sigma column, or leave the option out")]
    NeedsSigmas,
    #[error(
        "a tolerance of {tolerance:e} is finer than a 64-bit float can hold for values up to the bound of {bound}; subtract a common offset (an epoch) from the anchors and lower the bound, or use --tolerance {finest:.0e} or more"
    )]
    ToleranceTooFine {
        tolerance: f64,
        bound: f64,
        finest: f64,
    },
    #[error(
        "a round would be shorter than one step: a step and its margins need {needed} bits, and a {key_bits}-bit key has fewer; use --protocol direct, raise --key-bits or --tolerance, or narrow the range of the sigmas"
    )]
    RoundTooShort { needed: u32, key_bits: u32 },
    #[error(
        "this network needs {needed} steps, more than the limit of {limit}, because it is long and thin or hangs on a link far less accurate than the rest; use --protocol direct, add or improve links there, add anchors, raise --tolerance, or raise --max-steps"
    )]
    TooManySteps { needed: u64, limit: u32 },
    #[error(
        "this network needs millions of steps, more than any limit allows, because it hangs on a link far less accurate than the rest; use --protocol direct, add or improve links there, or add anchors"
    )]
    IllConditioned,
    #[error(
        "direct is limited to {limit} agents, and this network has {agents}, each of which would solve all of it; use fewer, or --protocol sealed if every reading has one sigma and the network is well connected"
    )]
    TooManyAgents { agents: usize, limit: usize },
    #[error("the paper's protocol has no anchors; leave them out, or use --protocol sealed")]
    PaperHasNoAnchors,
    #[error("`{0}` cannot take {1}; use --protocol direct")]
    Unsupported(&'static str, blindfix_network::Unsupported),
    #[error(
        "--alpha {alpha} would not converge: on this network it must be above 0 and below {limit}"
    )]
    Alpha { alpha: f64, limit: f64 },
    #[error(
        "{k_iter} steps a round could overflow a {key_bits}-bit key; the largest safe k_iter is {largest}; lower --k-iter or --scale, or raise --key-bits"
    )]
    Overflow {
        k_iter: u32,
        key_bits: u32,
        largest: u32,
    },
}

impl Refusal {
    /// What it is about the network, rather than the options, that `sealed` cannot do.
    pub(crate) fn obstacle(&self) -> Option<String> {
        match self {
            Self::TooManySteps { needed, .. } => Some(format!("it would need {needed} steps")),
            Self::IllConditioned => Some("it would need millions of steps".into()),
            Self::RoundTooShort { .. } => Some("the sigmas span too wide a range".into()),
            Self::Network(_) | Self::Unsupported { .. } => {
                self.to_string().split(';').next().map(str::to_owned)
            }
            _ => None,
        }
    }

    /// What it is about a log, rather than the options, that `direct` cannot do.
    pub(crate) fn obstacle_to_direct(&self) -> Option<String> {
        let text = matches!(self, Self::Network(_) | Self::TooManyAgents { .. })
            .then(|| self.to_string())?;
        text.split("; ").next().map(str::to_owned)
    }

    pub(crate) fn unless(
        holds: bool,
        option: &'static str,
        requirement: &'static str,
    ) -> Result<(), Self> {
        if holds {
            Ok(())
        } else {
            Err(Self::Option {
                option,
                requirement,
            })
        }
    }
}

pub(crate) fn is_positive(number: f64) -> bool {
    number > 0.0 && number.is_finite()
}

/// Refuses a tolerance that no result of the bound's size can meet.
pub fn check_tolerance(tolerance: f64, bound: f64) -> Result<(), Refusal> {
    Refusal::unless(
        is_positive(tolerance),
        "--tolerance",
        "a positive, finite number",
    )?;
    let finest = (bound * FINEST_RELATIVE_TOLERANCE).max(f64::MIN_POSITIVE);
    if tolerance >= finest {
        return Ok(());
    }
    // Doubled, so that the advice still holds once it is rounded to one digit.
    Err(Refusal::ToleranceTooFine {
        tolerance,
        bound,
        finest: 2.0 * finest,
    })
}
