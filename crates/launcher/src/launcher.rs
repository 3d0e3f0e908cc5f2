//! Who drives which daemons, and how patiently.

use std::thread::available_parallelism;
use std::time::Duration;

use blindfix_formats::Graph;
use blindfix_protocol::{Mode, Options, Plan, ProtocolPlan, Refusal, Task};
use blindfix_wire::{Identity, PATIENCE_BEATS};

pub(crate) const USUAL_PATIENCE: Duration = Duration::from_secs(10);

/// Plans a run on a graph.
pub fn plan(graph: &Graph, options: &Options) -> Result<Plan, Refusal> {
    Plan::new(graph.topology.clone(), graph.leader, graph.bound, options)
}

/// What a user's choices are settled against, on a graph.
pub fn task(graph: &Graph, mode: Mode) -> Task {
    Task {
        topology: graph.topology.clone().into(),
        leader: graph.leader,
        bound: graph.bound,
        terms: Some(graph.terms()),
        mode,
    }
}

/// Drives the daemons of one graph.
pub struct Launcher {
    /// The daemons.
    pub graph: Graph,
    /// The identity that they have pinned.
    pub identity: Identity,
    /// How long an agent or a link may be silent. `None` is 10 s, or more when so many daemons
    /// share this machine that they hold each other up.
    pub patience: Option<Duration>,
    /// Whether a run that checks its readings goes on without those that are blunders.
    pub reject_blunders: bool,
}

impl Launcher {
    /// With the usual patience, and rejecting nothing.
    pub fn new(graph: Graph, identity: Identity) -> Self {
        Self {
            graph,
            identity,
            patience: None,
            reject_blunders: false,
        }
    }

    pub(crate) fn check_rejection(&self, plan: &Plan) -> Result<(), Refusal> {
        let checking = match plan.for_protocol() {
            ProtocolPlan::Sealed(_) | ProtocolPlan::Paper(_) => None,
            ProtocolPlan::Direct(plan) => Some(plan.rules.options()).filter(|own| own.check),
        };
        let requirement = match checking {
            _ if !self.reject_blunders => return Ok(()),
            Some(options) if options.min_agents.is_some() => return Ok(()),
            Some(_) => {
                "used on a graph made with --min-agents, since a rejected reading is an absent one"
            }
            None => "used with --check",
        };
        Err(Refusal::Option {
            option: "--reject-blunders",
            requirement,
        })
    }

    pub(crate) fn beat(&self) -> Duration {
        self.patience.unwrap_or_else(|| self.usual_patience()) / PATIENCE_BEATS
    }

    pub(crate) fn usual_beat(&self) -> Duration {
        self.usual_patience() / PATIENCE_BEATS
    }

    /// Daemons on this machine compete with each other and with the launcher, most of all while
    /// they shake hands.
    fn usual_patience(&self) -> Duration {
        const FOR_EACH_AGENT: Duration = Duration::from_millis(100);
        const FOR_EACH_LINK_END: Duration = Duration::from_millis(2);
        let graph = &self.graph;
        let local =
            (0..graph.sites.len()).filter(|&agent| graph.sites[agent].address.is_loopback());
        let load: Duration = local
            .map(|agent| {
                FOR_EACH_AGENT + FOR_EACH_LINK_END * graph.topology.links(agent).len() as u32
            })
            .sum();
        let cores = available_parallelism().map_or(1, |cores| cores.get() as u32);
        (load / cores).clamp(USUAL_PATIENCE, Duration::from_secs(3600))
    }
}
