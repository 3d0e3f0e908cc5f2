//! From what a user asked for to a plan. The command, the library and a pinned daemon all come
//! through here, so that they settle every option alike.

mod hub;

use std::sync::Arc;

use blindfix_network::{Error, Network, Problem, Terms, Topology, default_tolerance};
use blindfix_paillier::KeySize;

use crate::direct::DirectOptions;
use crate::hub::Period;
use crate::options::{Method, Options, Protocol};
use crate::paper::{PaperOptions, ResetWeight};
use crate::plan::Plan;
use crate::refusal::Refusal;
use crate::reveal::Reveal;
use crate::sealed::SealedOptions;
use crate::trial::{HubOptions, HubPlan};

/// What a user asked for. Each field is the flag of its name. What is not given comes from the
/// [`Terms`] of the graph, and else from the protocol's defaults.
#[derive(Clone, Debug, Default)]
#[expect(missing_docs, reason = "the options of the protocols explain them")]
pub struct Choices {
    pub protocol: Option<Protocol>,
    pub key_size: Option<KeySize>,
    pub tolerance: Option<f64>,
    pub reveal: Option<Reveal>,
    pub max_steps: Option<u32>,
    pub collusion: Option<u32>,
    pub min_agents: Option<u32>,
    pub check: bool,
    /// By the agents' own check, which it therefore implies.
    pub reject_blunders: bool,
    pub reset: Option<ResetWeight>,
    pub scale: Option<u64>,
    pub k_iter: Option<u32>,
    pub rounds: Option<u32>,
    pub alpha: Option<f64>,
    pub stop_below: Option<f64>,
    /// With `--lag`. It implies `hub`.
    pub period: Option<Period>,
}

/// The public data that a plan is made for.
#[derive(Clone, Debug)]
pub struct Task {
    /// The network.
    pub topology: Arc<Topology>,
    /// The leader's number.
    pub leader: usize,
    /// The limit on the size of every reading and anchor value.
    pub bound: f64,
    /// What the graph of a deployment stores. A trial has no graph.
    pub terms: Option<Terms>,
    /// One run, or many.
    pub mode: Mode,
}

/// How often a plan is used.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    /// For one run.
    Once,
    /// Epoch after epoch.
    Tracking,
}

/// A plan, and why it is not for the usual protocol.
#[derive(Debug)]
pub struct Planned<P = Plan> {
    /// What will run.
    pub plan: P,
    /// If `direct` has taken the place of `sealed`, or `hub` that of `direct`: what stood in the way.
    pub obstacle: Option<String>,
}

/// What a trial will run.
#[derive(Debug)]
#[expect(clippy::large_enum_variant, reason = "a command has only one")]
pub enum TrialPlan {
    /// The agents talk to each other.
    Mesh(Plan),
    /// They talk to a hub.
    Hub(HubPlan),
}

impl Choices {
    /// Plans a single trial, for which `bound` is the user's, if any.
    pub fn plan_trial(
        &self,
        network: &Network,
        leader: usize,
        bound: Option<f64>,
    ) -> Result<Planned<TrialPlan>, Refusal> {
        match self.protocol_for(Mode::Once) {
            Protocol::Hub => self.trial_of_hub(&network.problem()?, leader, bound, None),
            _ => self.trial_on_mesh(network, leader, bound, Mode::Once),
        }
    }

    /// Plans the replay of a log, which has this `outline` and may make one `network`. Unless an option
    /// asks for another protocol, `hub` does what `direct` cannot.
    pub fn plan_replay(
        &self,
        outline: &Problem,
        network: Result<&Network, &Error>,
        leader: usize,
        bound: Option<f64>,
    ) -> Result<Planned<TrialPlan>, Refusal> {
        let protocol = self.protocol_for(Mode::Tracking);
        if protocol == Protocol::Hub {
            return self.trial_of_hub(outline, leader, bound, None);
        }
        self.refuse_foreign(protocol)?;
        let network = network.map_err(|why| why.clone().into());
        let planned =
            network.and_then(|network| self.trial_on_mesh(network, leader, bound, Mode::Tracking));
        let may_change = self.protocol.is_none() && self.collusion.is_none();
        match planned.as_ref().err().and_then(Refusal::obstacle_to_direct) {
            obstacle @ Some(_) if may_change => {
                // The hub always checks, and shows what `direct` would have shown.
                let (check, reveal) = (false, self.trial_reveal());
                Self {
                    check,
                    reveal,
                    ..self.clone()
                }
                .trial_of_hub(outline, leader, bound, obstacle)
            }
            _ => planned,
        }
    }

    fn trial_of_hub(
        &self,
        rows: &Problem,
        leader: usize,
        bound: Option<f64>,
        obstacle: Option<String>,
    ) -> Result<Planned<TrialPlan>, Refusal> {
        let plan = TrialPlan::Hub(self.plan_hub(rows, leader, bound)?);
        Ok(Planned { plan, obstacle })
    }

    fn trial_on_mesh(
        &self,
        network: &Network,
        leader: usize,
        bound: Option<f64>,
        mode: Mode,
    ) -> Result<Planned<TrialPlan>, Refusal> {
        if self.checks() && !network.has_sigmas() {
            return Err(Refusal::NeedsSigmas);
        }
        let Planned { plan, obstacle } = self.plan(&Task {
            topology: network.topology().clone().into(),
            leader,
            bound: network.checked_bound(bound)?,
            terms: None,
            mode,
        })?;
        let plan = TrialPlan::Mesh(plan);
        Ok(Planned { plan, obstacle })
    }

    /// Settles every option, and plans for a mesh graph. Unless a protocol or a limit on the steps is given, `direct`
    /// does what `sealed` cannot.
    pub fn plan(&self, task: &Task) -> Result<Planned, Refusal> {
        let protocol = self.protocol_for(task.mode);
        if protocol == Protocol::Hub {
            return Err(Refusal::NeedsHubGraph);
        }
        self.refuse_foreign(protocol)?;
        let refusal = match self.plan_under(protocol, task) {
            Ok(plan) => {
                return Ok(Planned {
                    plan,
                    obstacle: None,
                });
            }
            Err(refusal) => refusal,
        };
        let may_change = match protocol {
            Protocol::Sealed => self.protocol.is_none() && self.max_steps.is_none(),
            Protocol::Paper | Protocol::Direct | Protocol::Hub => false,
        };
        match refusal.obstacle() {
            obstacle @ Some(_) if may_change => Ok(Planned {
                plan: self.plan_under(Protocol::Direct, task)?,
                obstacle,
            }),
            _ => Err(refusal),
        }
    }

    /// The options of `protocol` on a graph with these terms.
    pub fn options(&self, protocol: Protocol, terms: &Terms) -> Options {
        Options {
            method: match protocol {
                Protocol::Sealed => Method::Sealed(self.sealed(terms)),
                Protocol::Paper => Method::Paper(self.paper()),
                Protocol::Direct => Method::Direct(self.direct(terms)),
                Protocol::Hub => Method::Hub(self.hub()),
            },
            key_size: self.key_size.unwrap_or_default(),
        }
    }

    /// Those of `sealed`.
    pub fn sealed(&self, terms: &Terms) -> SealedOptions {
        let usual = SealedOptions::default();
        SealedOptions {
            tolerance: self
                .tolerance
                .or(terms.tolerance)
                .unwrap_or(usual.tolerance),
            reveal: self.reveal.unwrap_or(usual.reveal),
            max_steps: self.max_steps.unwrap_or(usual.max_steps),
        }
    }

    /// Those of `direct`.
    pub fn direct(&self, terms: &Terms) -> DirectOptions {
        let usual = DirectOptions::default();
        DirectOptions {
            tolerance: self
                .tolerance
                .or(terms.tolerance)
                .unwrap_or(usual.tolerance),
            reveal: self.reveal.unwrap_or(usual.reveal),
            collusion: self
                .collusion
                .or(terms.collusion)
                .unwrap_or(usual.collusion),
            min_agents: self.min_agents.or(terms.min_agents),
            check: self.checks(),
        }
    }

    fn hub(&self) -> HubOptions {
        let usual = HubOptions::default();
        HubOptions {
            tolerance: self.tolerance.unwrap_or(usual.tolerance),
            reveal: self.reveal.unwrap_or(usual.reveal),
        }
    }

    fn paper(&self) -> PaperOptions {
        let usual = PaperOptions::default();
        PaperOptions {
            reset: self.reset.unwrap_or(usual.reset),
            scale: self.scale.unwrap_or(usual.scale),
            k_iter: self.k_iter.unwrap_or(usual.k_iter),
            rounds: self.rounds.unwrap_or(usual.rounds),
            alpha: self.alpha,
            stop_below: self.stop_below,
        }
    }

    /// Whether the agents are to check their readings.
    pub fn checks(&self) -> bool {
        self.check || self.reject_blunders
    }

    fn protocol_for(&self, mode: Mode) -> Protocol {
        self.protocol.unwrap_or(match mode {
            _ if self.period.is_some() => Protocol::Hub,
            Mode::Once if self.checks() || self.collusion.is_some() => Protocol::Direct,
            Mode::Once => Protocol::Sealed,
            Mode::Tracking => Protocol::Direct,
        })
    }

    /// An option of another protocol would otherwise do nothing, unnoticed.
    fn refuse_foreign(&self, protocol: Protocol) -> Result<(), Refusal> {
        use Protocol::{Direct, Hub, Paper, Sealed};
        let options: [(&str, bool, &[Protocol]); 15] = [
            ("--key-bits", self.key_size.is_some(), &[Sealed, Paper]),
            (
                "--tolerance",
                self.tolerance.is_some(),
                &[Sealed, Direct, Hub],
            ),
            (
                "--reveal all",
                self.reveal == Some(Reveal::All),
                &[Sealed, Direct, Hub],
            ),
            ("--max-steps", self.max_steps.is_some(), &[Sealed]),
            ("--collusion", self.collusion.is_some(), &[Direct]),
            ("--min-agents", self.min_agents.is_some(), &[Direct]),
            ("--check", self.check, &[Direct]),
            ("--reject-blunders", self.reject_blunders, &[Direct, Hub]),
            ("--reset", self.reset.is_some(), &[Paper]),
            ("--scale", self.scale.is_some(), &[Paper]),
            ("--k-iter", self.k_iter.is_some(), &[Paper]),
            ("--rounds", self.rounds.is_some(), &[Paper]),
            ("--alpha", self.alpha.is_some(), &[Paper]),
            ("--stop-below", self.stop_below.is_some(), &[Paper]),
            ("--period", self.period.is_some(), &[Hub]),
        ];
        let mut given = options.into_iter().filter(|&(_, is_given, _)| is_given);
        match given.find(|(_, _, theirs)| !theirs.contains(&protocol)) {
            Some((option, _, theirs)) => Err(Refusal::OtherProtocol {
                option,
                protocols: Vec::from_iter(theirs.iter().map(|one| one.name())).join(" or "),
            }),
            None => Ok(()),
        }
    }

    fn plan_under(&self, protocol: Protocol, task: &Task) -> Result<Plan, Refusal> {
        let options = match &task.terms {
            Some(terms) => self.options(protocol, terms),
            None => self.trial_options(protocol, task)?,
        };
        Plan::new(
            Arc::clone(&task.topology),
            task.leader,
            task.bound,
            &options,
        )
    }

    /// A trial holds every reading anyway, so it may show what its check needs, and replay any log.
    fn trial_options(&self, protocol: Protocol, task: &Task) -> Result<Options, Refusal> {
        let lacks_tolerance = match protocol {
            Protocol::Sealed | Protocol::Direct | Protocol::Hub => self.tolerance.is_none(),
            Protocol::Paper => false,
        };
        let suitable = || default_tolerance(task.topology.design(), task.bound);
        let terms = Terms {
            tolerance: lacks_tolerance.then(suitable).transpose()?,
            collusion: None,
            min_agents: (task.mode == Mode::Tracking).then_some(2),
        };
        let choices = Self {
            reveal: self.trial_reveal(),
            ..self.clone()
        };
        Ok(choices.options(protocol, &terms))
    }

    fn trial_reveal(&self) -> Option<Reveal> {
        self.reveal.or(self.checks().then_some(Reveal::All))
    }
}

/// A program's options. A tolerance or a collusion limit that is left at its default is not given.
impl From<Options> for Choices {
    fn from(options: Options) -> Self {
        fn changed<T: PartialEq>(value: T, default: T) -> Option<T> {
            (value != default).then_some(value)
        }
        let key_size = Some(options.key_size);
        match options.method {
            Method::Sealed(own) => Self {
                protocol: Some(Protocol::Sealed),
                key_size,
                tolerance: changed(own.tolerance, SealedOptions::default().tolerance),
                reveal: Some(own.reveal),
                max_steps: Some(own.max_steps),
                ..Self::default()
            },
            Method::Paper(own) => Self {
                protocol: Some(Protocol::Paper),
                key_size,
                reset: Some(own.reset),
                scale: Some(own.scale),
                k_iter: Some(own.k_iter),
                rounds: Some(own.rounds),
                alpha: own.alpha,
                stop_below: own.stop_below,
                ..Self::default()
            },
            Method::Direct(own) => Self {
                protocol: Some(Protocol::Direct),
                tolerance: changed(own.tolerance, DirectOptions::default().tolerance),
                reveal: Some(own.reveal),
                collusion: changed(own.collusion, DirectOptions::default().collusion),
                min_agents: own.min_agents,
                check: own.check,
                ..Self::default()
            },
            Method::Hub(own) => Self {
                protocol: Some(Protocol::Hub),
                tolerance: changed(own.tolerance, HubOptions::default().tolerance),
                reveal: changed(own.reveal, HubOptions::default().reveal),
                ..Self::default()
            },
        }
    }
}
