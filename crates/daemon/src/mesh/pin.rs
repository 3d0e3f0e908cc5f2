//! The owner's copy of the graph, and the only plans that follow from it.

use std::fmt::{Debug, Display};

use blindfix_formats::{Fingerprint, Graph};
use blindfix_network::Error;
use blindfix_protocol::{
    Brief, Choices, DirectTerms, Options, PLANNER_VERSION, Place, Plan, Protocol, ResetWeight,
    Reveal, Rules,
};
use blindfix_wire::pb;

use crate::config::Config;

const REMEDY: &str = "launch with the graph that it pinned, or have its owner run `blindfix join --pin --force` on the new one";

/// The graph that `config` pins, if any. It must say of this agent what `config` says.
pub(crate) fn read(config: &Config, own: Fingerprint) -> Result<Option<Graph>, Error> {
    let Some(path) = &config.graph else {
        return Ok(None);
    };
    let graph = Graph::read(path)?;
    match disagreement(&graph, config, own) {
        None => Ok(Some(graph)),
        Some(what) => Err(Error::new(format!(
            "{}: the pinned graph and the configuration disagree about {what}; run `blindfix join --pin --force` on the current graph",
            path.display()
        ))),
    }
}

pub(crate) fn disagreement(
    graph: &Graph,
    config: &Config,
    own: Fingerprint,
) -> Option<&'static str> {
    let topology = &graph.topology;
    let Ok(agent) = topology.find(&config.name) else {
        return Some("this agent's name");
    };
    let is_pinned = |other: usize| {
        let pin = config.neighbour(topology.name(other));
        pin.is_some_and(|pin| pin.fingerprint == graph.sites[other].fingerprint)
    };
    let links = topology.links(agent);
    if graph.sites[agent].fingerprint != own {
        Some("this agent's identity")
    } else if topology.name(graph.leader) != config.leader {
        Some("the leader")
    } else if links.len() != config.neighbours.len() || !links.iter().all(|at| is_pinned(at.agent))
    {
        Some("the neighbours")
    } else {
        None
    }
}

fn differs<T>(what: impl Display) -> Result<T, String> {
    Err(format!(
        "the plan does not follow from its pinned graph: {what}; {REMEDY}"
    ))
}

fn same<T: PartialEq + Debug>(what: &str, sent: T, own: T) -> Result<(), String> {
    match sent == own {
        true => Ok(()),
        false => differs(format_args!("{what} is {sent:?}, not {own:?}")),
    }
}

fn check_planner(assignment: &pb::Assignment) -> Result<(), String> {
    match assignment.planner {
        PLANNER_VERSION => Ok(()),
        0 => Err("it has pinned the graph, and the launcher is too old to say how it planned; upgrade the launcher".into()),
        _ => Err("the launcher plans as a later release does; upgrade this daemon".into()),
    }
}

/// Only for a clearer refusal: what counts is the plan, which a daemon makes for itself.
fn check_digest(graph: &Graph, assignment: &pb::Assignment) -> Result<(), String> {
    let sent = assignment.graph.as_ref();
    match sent.and_then(|sent| sent.difference(&pb::GraphDigest::of(graph))) {
        Some(what) => differs(format_args!("the launcher's graph has other {what}")),
        None => Ok(()),
    }
}

/// The brief for `direct`, in which the launcher chooses only who learns and whether to check.
pub(crate) fn direct_brief(
    graph: &Graph,
    name: &str,
    sent: &pb::DirectTerms,
    assignment: &pb::Assignment,
) -> Result<Brief, String> {
    check_planner(assignment)?;
    let choices = Choices {
        reveal: Some(Reveal::all_if(sent.reveal_all)),
        check: sent.check,
        ..Choices::default()
    };
    let options = choices.direct(&graph.terms());
    same(
        "the leader",
        assignment.leader.as_str(),
        graph.topology.name(graph.leader),
    )?;
    same(
        "the bound",
        assignment.brief.as_ref().map_or(0.0, |brief| brief.bound),
        graph.bound,
    )?;
    same("the tolerance", sent.tolerance, options.tolerance)?;
    same("the collusion limit", sent.collusion, options.collusion)?;
    let rule = |min_agents: Option<u32>| {
        min_agents.map_or("none".into(), |least| format!("--min-agents {least}"))
    };
    same(
        "the rule on absences",
        rule(sent.min_agents),
        rule(options.min_agents),
    )?;
    check_digest(graph, assignment)?;
    let rules = Rules::new(
        graph.topology.clone().into(),
        graph.leader,
        graph.bound,
        options,
    );
    Ok(Brief::Direct(DirectTerms {
        agent: graph.topology.find(name).map_err(|why| why.to_string())?,
        rules: rules.map_err(|why| why.to_string())?.into(),
    }))
}

/// Plans `sealed` or `paper` from the pinned graph, with the choices that are the launcher's, and
/// returns this agent's brief if that is the one that was `sent`, whose place is `place`.
pub(crate) fn own_brief(
    pinned: &Graph,
    sent: &Brief,
    place: &Place,
    assignment: &pb::Assignment,
) -> Result<Brief, String> {
    check_planner(assignment)?;
    let graph = pinned
        .without(&assignment.left_out)
        .map_err(|why| format!("its pinned graph cannot do without those agents: {why}"))?;
    same("the bound", place.bound, graph.bound)?;
    let options = own_options(sent, place, &graph)?;
    let agent = graph
        .topology
        .find(&place.name)
        .map_err(|why| why.to_string())?;
    for (link, sent) in graph.topology.links(agent).iter().zip(&place.neighbours) {
        if sent.name == graph.topology.name(link.agent) {
            let what = format!("the sigma of its edge to {:?}", sent.name);
            same(&what, sent.sigma, graph.topology.edges()[link.edge].sigma())?;
        }
    }
    check_digest(&graph, assignment)?;

    let own = Plan::new(graph.topology, graph.leader, graph.bound, &options)
        .map_err(|why| format!("its pinned graph allows no such plan: {why}"))?;
    same(
        "the number of steps",
        place.schedule.steps,
        own.schedule().steps,
    )?;
    match own.brief(agent) {
        own if own == *sent => Ok(own),
        _ => differs("it has other coefficients"),
    }
}

/// The options that the launcher may choose, as `sent` shows them, and the rest from `graph`.
fn own_options(sent: &Brief, place: &Place, graph: &Graph) -> Result<Options, String> {
    let mut choices = Choices {
        key_size: Some(place.key_size),
        ..Choices::default()
    };
    let terms = graph.terms();
    let protocol = match sent {
        Brief::Sealed(_, sent) => {
            (choices.reveal, choices.max_steps) = (Some(sent.reveal), Some(u32::MAX));
            same(
                "the tolerance",
                sent.tolerance,
                choices.sealed(&terms).tolerance,
            )?;
            Protocol::Sealed
        }
        Brief::Paper(Place { schedule, .. }, sent) => {
            (choices.scale, choices.alpha) = (Some(sent.scale), Some(sent.alpha));
            choices.reset = Some(ResetWeight::Custom(sent.reset_weight));
            choices.k_iter = Some(schedule.round_length);
            choices.rounds = Some(
                schedule
                    .steps
                    .checked_div(schedule.round_length)
                    .unwrap_or(0),
            );
            choices.stop_below = sent.stop_below;
            Protocol::Paper
        }
        Brief::Direct(_) => return differs("it is for direct, and has steps"),
    };
    Ok(choices.options(protocol, &terms))
}
