//! What a graph stores, and what an owner agrees to.

use blindfix_network::Terms;
use blindfix_setup::Consent;
use clap::{Args, value_parser};

#[derive(Args)]
pub struct GraphTerms {
    /// How far an estimate may lie from the least-squares solution [default: 1e-6, or a hundredth of the smallest sigma]
    #[arg(
        long,
        value_name = "T",
        allow_hyphen_values = true,
        help_heading = "Terms"
    )]
    tolerance: Option<f64>,
    /// Under direct: how many parties may pool what they see [default: 63]
    #[arg(long, value_name = "T", help_heading = "Terms")]
    collusion: Option<u32>,
    /// Under direct: let agents and readings be absent, and give a part this large its result [default: nothing may be absent]
    #[arg(long, value_name = "K", value_parser = value_parser!(u32).range(2..), help_heading = "Terms")]
    min_agents: Option<u32>,
}

impl GraphTerms {
    pub fn terms(&self) -> Terms {
        Terms {
            tolerance: self.tolerance,
            collusion: self.collusion,
            min_agents: self.min_agents,
        }
    }
}

#[derive(Args)]
pub struct OwnersConsent {
    /// Keep a copy of the graph, and accept only the plans that follow from it
    #[arg(long)]
    pin: bool,
    /// Allow the direct protocol. It implies --pin
    #[arg(long)]
    allow_direct: bool,
    /// Allow direct with --check, which shows the estimate to neighbours and the suspects to the launcher
    #[arg(long)]
    allow_check: bool,
    /// Serve the owner's programs on owner.sock in the agent's folder: readings in, estimates out
    #[arg(long, help_heading = "Tracking")]
    socket: bool,
    /// Let a reading serve epochs until it is this old [default: it serves one]
    #[arg(long, value_name = "SECONDS", value_parser = period, help_heading = "Tracking")]
    max_age: Option<f64>,
    /// Refuse runs and epochs that come more often than this
    #[arg(long, value_name = "SECONDS", value_parser = period, help_heading = "Tracking")]
    min_period: Option<f64>,
}

impl OwnersConsent {
    pub fn consent(&self) -> Consent {
        Consent {
            pin: self.pin,
            direct: self.allow_direct,
            check: self.allow_check,
            socket: self.socket,
            max_age: self.max_age,
            min_period: self.min_period,
        }
    }
}

fn period(text: &str) -> Result<f64, &'static str> {
    let seconds = Some(super::seconds(text)?.as_secs_f64());
    seconds
        .filter(|&seconds| seconds > 0.0)
        .ok_or("expected a number of seconds above 0")
}
