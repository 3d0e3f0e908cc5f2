//! The choice of protocol.

use blindfix::Error;
use blindfix_formats::{Graph, default_tolerance};
use blindfix_launcher::plan_with_fallback;
use blindfix_protocol::{
    DirectOptions, KeySize, Options, PaperOptions, Plan, Protocol, ResetWeight, Reveal,
    SealedOptions,
};
use blindfix_setup::Terms;
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use clap::{Args, ValueEnum};

use super::source::Loaded;
use crate::output::note;

const PROTOCOLS: [(Protocol, &str); 3] = [
    (
        Protocol::Sealed,
        "Iterates under Paillier, and shows the leader only its own result",
    ),
    (
        Protocol::Direct,
        "One pass on any network, and private against collusion",
    ),
    (
        Protocol::Paper,
        "As published: less accurate, and the leader can see its neighbours' states",
    ),
];

fn protocol() -> impl TypedValueParser<Value = Protocol> {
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
        help_heading = "Sealed and direct"
    )]
    tolerance: Option<f64>,
    /// Who learns an estimate [default: leader]
    #[arg(long, value_enum, help_heading = "Sealed and direct")]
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
    /// With `--check` too if blunders are to be rejected, since only that check can find them.
    pub fn rejecting(&self, blunders: bool) -> Self {
        Self {
            check: self.check || blunders,
            ..self.clone()
        }
    }

    /// The options for daemons that run on `graph`, under `usual` unless another protocol is named.
    pub fn for_graph(&self, graph: &Graph, usual: Protocol) -> Result<Options, Error> {
        let terms = Terms {
            tolerance: graph.tolerance,
            collusion: graph.collusion,
            min_agents: graph.min_agents,
        };
        self.options(usual, terms, Reveal::Leader)
    }

    /// Plans one run on `graph`. Unless a protocol is named, `direct` does what `sealed` cannot.
    pub fn plan_launch(&self, graph: &Graph) -> Result<Plan, Error> {
        let options = self.for_graph(graph, Protocol::Sealed)?;
        let fallback = self.for_graph(graph, Protocol::Direct).ok();
        let (plan, obstacle) = plan_with_fallback(graph, &options, fallback.as_ref())?;
        obstacle.into_iter().for_each(note_fallback);
        Ok(plan)
    }

    /// Plans a trial. Unless a protocol is named, `direct` does what `sealed` cannot.
    pub fn plan_trial(&self, loaded: &Loaded) -> Result<Plan, Error> {
        let options = self.for_trial(loaded, Protocol::Sealed, None)?;
        if self.protocol.is_some() || self.max_steps.is_some() {
            return loaded.plan(&options);
        }
        let topology = loaded.network.topology().clone();
        let (plan, obstacle) = Plan::or_direct(topology, loaded.leader, loaded.bound, &options)?;
        obstacle.into_iter().for_each(note_fallback);
        Ok(plan)
    }

    /// The options for a trial on `loaded`, under `usual` unless another protocol is named.
    pub fn for_trial(
        &self,
        loaded: &Loaded,
        usual: Protocol,
        min_agents: Option<u32>,
    ) -> Result<Options, Error> {
        if self.check && !loaded.network.has_sigmas() {
            return Err(Error::Input(
                "--check needs the readings' sigmas; add a sigma column, or leave the option out"
                    .into(),
            ));
        }
        let lacks_tolerance = self.tolerance.is_none() && self.protocol != Some(Protocol::Paper);
        let suitable = || default_tolerance(loaded.network.topology(), loaded.bound);
        let terms = Terms {
            tolerance: lacks_tolerance.then(suitable).transpose()?,
            collusion: None,
            min_agents,
        };
        self.options(usual, terms, Reveal::all_if(self.check))
    }

    /// Takes from `usual`, `terms` and `reveal` what was not given. Refuses an option of another
    /// protocol, which would otherwise do nothing unnoticed.
    fn options(&self, usual: Protocol, terms: Terms, reveal: Reveal) -> Result<Options, Error> {
        use Protocol::{Direct, Paper, Sealed};
        let implied = (self.check || self.collusion.is_some()).then_some(Direct);
        let protocol = self.protocol.or(implied).unwrap_or(usual);
        let given: [(&str, bool, &[Protocol]); 12] = [
            ("--key-bits", self.key_bits.is_some(), &[Sealed, Paper]),
            ("--tolerance", self.tolerance.is_some(), &[Sealed, Direct]),
            (
                "--reveal all",
                self.reveal == Some(Audience::All),
                &[Sealed, Direct],
            ),
            ("--max-steps", self.max_steps.is_some(), &[Sealed]),
            ("--collusion", self.collusion.is_some(), &[Direct]),
            ("--check", self.check, &[Direct]),
            ("--reset", self.reset.is_some(), &[Paper]),
            ("--scale", self.scale.is_some(), &[Paper]),
            ("--k-iter", self.k_iter.is_some(), &[Paper]),
            ("--rounds", self.rounds.is_some(), &[Paper]),
            ("--alpha", self.alpha.is_some(), &[Paper]),
            ("--stop-below", self.stop_below.is_some(), &[Paper]),
        ];
        if let Some((option, _, theirs)) = given
            .iter()
            .find(|(_, given, theirs)| *given && !theirs.contains(&protocol))
        {
            let theirs: Vec<_> = theirs.iter().map(|protocol| protocol.name()).collect();
            return Err(Error::Input(format!(
                "{option} needs --protocol {}; change the protocol, or leave the option out",
                theirs.join(" or ")
            )));
        }
        let tolerance = self.tolerance.or(terms.tolerance);
        let reveal = self
            .reveal
            .map_or(reveal, |audience| Reveal::all_if(audience == Audience::All));
        let mut options: Options = match protocol {
            Sealed => self.sealed(tolerance, reveal).into(),
            Direct => self.direct(Terms { tolerance, ..terms }, reveal).into(),
            Paper => self.paper().into(),
        };
        options.key_size = self.key_bits.unwrap_or_default();
        Ok(options)
    }

    fn sealed(&self, tolerance: Option<f64>, reveal: Reveal) -> SealedOptions {
        let mut options = SealedOptions::default();
        options.tolerance = tolerance.unwrap_or(options.tolerance);
        options.max_steps = self.max_steps.unwrap_or(options.max_steps);
        options.reveal = reveal;
        options
    }

    fn direct(&self, terms: Terms, reveal: Reveal) -> DirectOptions {
        let mut options = DirectOptions::default();
        options.tolerance = terms.tolerance.unwrap_or(options.tolerance);
        options.collusion = self
            .collusion
            .or(terms.collusion)
            .unwrap_or(options.collusion);
        (options.min_agents, options.reveal, options.check) =
            (terms.min_agents, reveal, self.check);
        options
    }

    fn paper(&self) -> PaperOptions {
        let mut options = PaperOptions::default();
        options.reset = self.reset.unwrap_or(options.reset);
        options.scale = self.scale.unwrap_or(options.scale);
        options.k_iter = self.k_iter.unwrap_or(options.k_iter);
        options.rounds = self.rounds.unwrap_or(options.rounds);
        (options.alpha, options.stop_below) = (self.alpha, self.stop_below);
        options
    }
}

fn note_fallback(obstacle: String) {
    note(format_args!(
        "using --protocol direct, since sealed cannot do this network: {obstacle}"
    ));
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
