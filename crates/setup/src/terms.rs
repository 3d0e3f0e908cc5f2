//! What an operator fixes in a graph besides the network, and what an owner agrees to.

use std::path::Path;

use blindfix_daemon::Config;
use blindfix_formats::Graph;
use blindfix_network::{Error, Terms};
use blindfix_protocol::{Plan, Protocol, ProtocolPlan, check_tolerance};

use crate::files::Files;

pub(crate) const SOCKET_FILE: &str = "owner.sock";
pub(crate) const PINNED_GRAPH_FILE: &str = "pinned-graph.toml";

/// The terms of a graph from which `plan` follows, and the consent that it takes.
pub fn terms_and_consent(plan: &Plan) -> (Terms, Consent) {
    let options = match plan.for_protocol() {
        ProtocolPlan::Direct(plan) => plan.rules.options(),
        ProtocolPlan::Sealed(_) | ProtocolPlan::Paper(_) => return Default::default(),
    };
    let terms = Terms {
        tolerance: Some(options.tolerance),
        collusion: Some(options.collusion),
        min_agents: options.min_agents,
    };
    let consent = Consent {
        pin: true,
        direct: true,
        check: options.check,
        ..Consent::default()
    };
    (terms, consent)
}

pub(crate) fn check_terms(terms: &Terms, bound: f64) -> Result<(), Error> {
    let checked = (terms.tolerance).map_or(Ok(()), |tolerance| check_tolerance(tolerance, bound));
    checked.map_err(|refusal| Error::new(refusal.to_string()))
}

/// What an owner agrees to, in a real deployment and in a trial alike.
#[derive(Clone, Copy, Debug, Default)]
pub struct Consent {
    /// Accept only the plans that follow from the graph as it is now.
    pub pin: bool,
    /// Take part in `direct`, which takes all its terms from the pinned graph.
    pub direct: bool,
    /// Take part in `direct` with its checks.
    pub check: bool,
    /// Serve the owner's programs on a socket in the agent's folder.
    pub socket: bool,
    /// Let a reading serve epochs for this many seconds.
    pub max_age: Option<f64>,
    /// Refuse runs and epochs that come more often than once in this many seconds.
    pub min_period: Option<f64>,
}

impl Consent {
    /// Enters this consent in `config`. Returns whether the daemon needs a copy of the graph.
    pub(crate) fn enter(&self, config: &mut Config) -> bool {
        let direct = self.direct || self.check;
        config
            .allow
            .protocols
            .extend(direct.then_some(Protocol::Direct));
        config.allow.check = self.check;
        config.allow.min_period = self.min_period.or(config.allow.min_period);
        config.max_age = self.max_age.or(config.max_age);
        if self.socket {
            config.socket.get_or_insert(SOCKET_FILE.into());
        }
        self.pin || direct
    }

    /// Enters this consent in `config`, and adds the copy of `graph` that it needs to `files`.
    pub(crate) fn record(
        &self,
        config: &mut Config,
        graph: &Graph,
        folder: &Path,
        files: &mut Files,
    ) -> Result<(), Error> {
        if self.enter(config) {
            config.graph = Some(PINNED_GRAPH_FILE.into());
            files.secret(folder.join(PINNED_GRAPH_FILE), graph.to_toml()?);
        }
        Ok(())
    }
}
