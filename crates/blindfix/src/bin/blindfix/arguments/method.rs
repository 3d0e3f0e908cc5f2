//! The choice of protocol.

use blindfix::Error;
use blindfix_formats::{Graph, Log};
use blindfix_protocol::{
    Choices, KeySize, Mode, Plan, Planned, Protocol, ResetWeight, Reveal, TrialPlan,
};
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use clap::{Args, ValueEnum};

use super::source::{Loaded, Source};
use crate::output::note;

const DIRECT_FOR_SEALED: &str = "direct, since sealed cannot do this network";
const HUB_FOR_DIRECT: &str = "hub, since direct cannot do this log";

const PROTOCOLS: [(Protocol, &str); 4] = [
    (
        Protocol::Sealed,
        "Iterates under Paillier, and shows the leader only its own result",
    ),
    (
        Protocol::Direct,
        "One pass on any network, and private against collusion",
    ),
    (
        Protocol::Hub,
        "For owners who move or distrust each other: a hub adjusts readings that pads have moved",
    ),
    (
        Protocol::Paper,
        "As published: less accurate, and the leader can see its neighbours' states",
    ),
];

pub fn protocol() -> impl TypedValueParser<Value = Protocol> {
    let names = PROTOCOLS.map(|(protocol, help)| PossibleValue::new(protocol.name()).help(help));
    PossibleValuesParser::new(names).try_map(|name| {
        let mut protocols = PROTOCOLS.into_iter().map(|(protocol, _)| protocol);
        protocols
            .find(|protocol| protocol.name() == name)
            .ok_or("unknown protocol")
    })
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Audience {
    /// The leader learns its own estimate
    Leader,
    /// Each agent learns its own estimate, and no other
    All,
}

/// The protocol and its settings.
#[derive(Args, Clone)]
pub struct Method {
    /// The protocol [default: sealed, or direct where sealed cannot]
    #[arg(long, value_parser = protocol(), help_heading = "Protocol")]
    protocol: Option<Protocol>,
    /// The size of the leader's Paillier key: 2048, 3072 or 4096 [default: 2048]
    #[arg(long, value_name = "BITS", value_parser = key_size, help_heading = "Protocol")]
    key_bits: Option<KeySize>,

    /// How far an estimate may lie from the least-squares solution [default: the graph's, or 1e-6; for a trial, at most a hundredth of the smallest sigma]
    #[arg(
        long,
        value_name = "T",
        allow_hyphen_values = true,
        help_heading = "Sealed, direct and hub"
    )]
    tolerance: Option<f64>,
    /// Who learns an estimate; under hub all do, and this chooses what a trial shows [default: leader]
    #[arg(long, value_enum, help_heading = "Sealed, direct and hub")]
    reveal: Option<Audience>,
    /// Refuse a plan of more steps than this [default: 100000]
    #[arg(long, value_name = "N", help_heading = "Sealed")]
    max_steps: Option<u32>,
    /// How many parties may pool what they see; a deployment's graph fixes it [default: 63]
    #[arg(long, value_name = "T", help_heading = "Direct")]
    collusion: Option<u32>,
    /// Also check the readings against the estimates, with no one seeing them. It needs --reveal all
    #[arg(long, help_heading = "Direct")]
    check: bool,
    /// Each command that has this flag words its own help for it.
    #[arg(skip)]
    reject_blunders: bool,

    /// The reset: soft, hard, or any weight from 0 up [default: soft]
    #[arg(long, value_name = "soft|hard|W", value_parser = reset_weight, allow_negative_numbers = true, help_heading = "Paper")]
    reset: Option<ResetWeight>,
    /// The integer by which coefficients are scaled before rounding [default: 1000]
    #[arg(long, value_name = "S", value_parser = whole_number, help_heading = "Paper")]
    scale: Option<u64>,
    /// Steps in a round [default: 10]
    #[arg(long, value_name = "K", help_heading = "Paper")]
    k_iter: Option<u32>,
    /// Rounds [default: 6]
    #[arg(long, value_name = "R", help_heading = "Paper")]
    rounds: Option<u32>,
    /// The step size [default: the fastest that the spectrum allows]
    #[arg(
        long,
        value_name = "A",
        allow_negative_numbers = true,
        help_heading = "Paper"
    )]
    alpha: Option<f64>,
    /// End after a round whose last step moved the leader's estimate by less than this
    #[arg(
        long,
        value_name = "E",
        allow_negative_numbers = true,
        help_heading = "Paper"
    )]
    stop_below: Option<f64>,
}

impl Method {
    /// Unless the user has chosen, or the protocol has no such choice.
    pub fn reveal_all_by_default(&mut self) {
        if self.choices().protocol != Some(Protocol::Paper) {
            self.reveal.get_or_insert(Audience::All);
        }
    }

    /// For a command whose agents are to reject blunders by their own check.
    pub fn rejecting(&self, reject_blunders: bool) -> Self {
        Self {
            reject_blunders,
            ..self.clone()
        }
    }

    /// Plans for the daemons of `graph`.
    pub fn plan_deployment(&self, graph: &Graph, mode: Mode) -> Result<Plan, Error> {
        let planned = self.choices().plan(&blindfix_launcher::task(graph, mode))?;
        Ok(noted(planned, DIRECT_FOR_SEALED))
    }

    /// Plans a single trial.
    pub fn plan_trial(&self, loaded: &Loaded) -> Result<TrialPlan, Error> {
        let planned =
            (self.choices()).plan_trial(&loaded.network, loaded.leader, loaded.given_bound)?;
        Ok(noted(planned, DIRECT_FOR_SEALED))
    }

    /// Plans the replay of a log whose labels are epochs.
    pub fn plan_replay(&self, log: &Log, source: &Source) -> Result<TrialPlan, Error> {
        let (outline, choices) = (log.outline(), self.choices());
        let leader = source.find_leader(&outline.topology)?;
        let planned =
            choices.plan_replay(&outline.extremes, log.network(), leader, source.bound)?;
        Ok(noted(planned, HUB_FOR_DIRECT))
    }

    pub fn choices(&self) -> Choices {
        Choices {
            protocol: self.protocol,
            key_size: self.key_bits,
            tolerance: self.tolerance,
            reveal: (self.reveal).map(|audience| Reveal::all_if(audience == Audience::All)),
            max_steps: self.max_steps,
            collusion: self.collusion,
            min_agents: None,
            check: self.check,
            reject_blunders: self.reject_blunders,
            reset: self.reset,
            scale: self.scale,
            k_iter: self.k_iter,
            rounds: self.rounds,
            alpha: self.alpha,
            stop_below: self.stop_below,
            period: None,
        }
    }
}

/// Says so if one protocol has taken another's place.
fn noted<P>(Planned { plan, obstacle }: Planned<P>, change: &str) -> P {
    if let Some(obstacle) = obstacle {
        note(format_args!("using --protocol {change}: {obstacle}"));
    }
    plan
}

pub fn key_size(text: &str) -> Result<KeySize, &'static str> {
    text.parse()
        .ok()
        .and_then(KeySize::from_bits)
        .ok_or("expected 2048, 3072 or 4096")
}

fn reset_weight(text: &str) -> Result<ResetWeight, &'static str> {
    match text {
        "soft" => Ok(ResetWeight::Soft),
        "hard" => Ok(ResetWeight::Hard),
        weight => weight
            .parse()
            .map(ResetWeight::Custom)
            .map_err(|_| "expected soft, hard or a number"),
    }
}

/// Also takes `1e6`.
fn whole_number(text: &str) -> Result<u64, &'static str> {
    let number = text
        .parse::<f64>()
        .ok()
        .filter(|number| *number >= 0.0 && number.fract() == 0.0);
    number
        .map(|number| number as u64)
        .ok_or("expected a positive integer")
}
