//! The folders that `blindfix init` writes for [`SQUARE`], and their daemons.

use std::collections::BTreeMap;
use std::net::SocketAddr;
use std::ops::Deref;

use blindfix_formats::{Graph, Site};
use blindfix_wire::Identity;

use super::{AGENT, Ended, Gate, Process, SQUARE, Scratch, assert_estimates, square_solution};

/// Past the handshake and the setup, and well before the end of a run at the default tolerance.
const MID_RUN: usize = 8_000;

/// Of two neighbours the earlier name calls the later, so a only calls and d is only called.
pub struct Deployment {
    pub daemons: BTreeMap<&'static str, Process>,
    /// On the link between a and b.
    pub link: Gate,
    /// On every connection of d, the launcher's too.
    pub door: Gate,
    scratch: Scratch,
}

impl Deployment {
    pub const AGENTS: [&'static str; 4] = ["a", "b", "c", "d"];

    /// The files alone, so that a test can edit them first.
    pub fn written(leader: &str) -> Self {
        Self::written_with(&format!("--leader {leader}"))
    }

    /// The same, with these options of `init`.
    pub fn written_with(options: &str) -> Self {
        let scratch = Scratch::with_edges(SQUARE);
        scratch
            .blindfix(&format!("init edges.csv --out . {options}"))
            .succeeds();
        let graph = Graph::read(&scratch.path("graph.toml")).unwrap();
        let address = |agent: usize| {
            graph.sites[agent]
                .address
                .as_str()
                .parse::<SocketAddr>()
                .unwrap()
        };
        let (link, door) = (Gate::before(address(1)), Gate::before(address(3)));
        scratch.edit(
            "agents/a/agent.toml",
            "name = \"b\"",
            &format!("name = \"b\"\naddress = \"{}\"", link.address),
        );
        scratch.edit(
            "graph.toml",
            &address(3).to_string(),
            &door.address.to_string(),
        );
        Self {
            daemons: BTreeMap::new(),
            link,
            door,
            scratch,
        }
    }

    pub fn running(leader: &str) -> Self {
        Self::written(leader).started()
    }

    pub fn started(mut self) -> Self {
        Self::AGENTS
            .into_iter()
            .for_each(|agent| self.start_daemon(agent));
        self
    }

    /// Kills the agent's daemon first, if it has one.
    pub fn start_daemon(&mut self, agent: &'static str) {
        self.daemons.remove(agent);
        let config = format!("agents/{agent}/agent.toml");
        let mut daemon = Process::start(
            self.command(AGENT)
                .args(["--log", "debug", "--config", &config]),
        );
        daemon.wait_for_log("listening");
        self.daemons.insert(agent, daemon);
    }

    pub fn configure(&self, agent: &str, old: &str, new: &str) {
        self.edit(&format!("agents/{agent}/agent.toml"), old, new);
    }

    pub fn graph(&self) -> Graph {
        Graph::read(&self.path("graph.toml")).unwrap()
    }

    pub fn site(&self, agent: &str) -> Site {
        let graph = self.graph();
        graph.sites[graph.topology.find(agent).unwrap()].clone()
    }

    /// The identity of an agent, or of the "launcher".
    pub fn identity(&self, party: &str) -> Identity {
        let folder = if party == "launcher" {
            party.to_owned()
        } else {
            format!("agents/{party}")
        };
        Identity::read(&self.path(&folder)).unwrap()
    }

    pub fn start_launch(&self, options: &str) -> Process {
        self.start(&format!("launch graph.toml --json --reveal all {options}"))
    }

    pub fn launch(&self, options: &str) -> Ended {
        self.start_launch(options).finish()
    }

    /// A launch that has come to a halt in mid-round, until [`Deployment::link`] is opened.
    pub fn launch_and_stall(&self, options: &str) -> Process {
        self.link.stall_after(MID_RUN);
        let launcher = self.start_launch(options);
        self.link.wait_until_stalled();
        launcher
    }

    #[track_caller]
    pub fn assert_serves(&self) {
        assert_estimates(&self.launch("").json(), &square_solution());
    }
}

impl Deref for Deployment {
    type Target = Scratch;

    fn deref(&self) -> &Scratch {
        &self.scratch
    }
}
