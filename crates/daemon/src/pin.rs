//! The owner's copy of the graph, and the only plans that follow from it.

use blindfix_formats::{Fingerprint, Graph};
use blindfix_network::Error;
use blindfix_protocol::{
    Brief, Options, PLANNER_VERSION, PaperOptions, Place, Plan, ResetWeight, SealedOptions,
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

/// Plans from the pinned graph, with the choices that are the launcher's, and returns this
/// agent's brief if that is the one that was `sent`.
pub(crate) fn own_brief(
    pinned: &Graph,
    name: &str,
    sent: &Brief,
    assignment: &pb::Assignment,
) -> Result<Brief, String> {
    match assignment.planner {
        PLANNER_VERSION => {}
        0 => return Err("it has pinned the graph, and the launcher is too old to say how it planned; upgrade the launcher".into()),
        _ => return Err("the launcher plans as a later release does; upgrade this daemon".into()),
    }
    let graph = pinned
        .without(&assignment.left_out)
        .map_err(|why| format!("its pinned graph cannot do without those agents: {why}"))?;
    let (place, options) = choices(sent, &graph);
    let differs = |what: String| {
        Err(format!(
            "the plan does not follow from its pinned graph: {what}; {REMEDY}"
        ))
    };
    if let Some(what) = term_difference(&graph, place, sent) {
        return differs(what);
    }
    let agent = graph.topology.find(name).map_err(|why| why.to_string())?;
    let own = Plan::new(graph.topology.clone(), graph.leader, graph.bound, &options)
        .map_err(|why| format!("its pinned graph allows no such plan: {why}"))?
        .brief(agent);

    let mut edges = place
        .neighbours
        .iter()
        .zip(own.place().into_iter().flat_map(|own| &own.neighbours));
    if let Some((sent, own)) =
        edges.find(|(sent, own)| sent.name == own.name && sent.sigma != own.sigma)
    {
        return differs(format!(
            "the sigma of its edge to {:?} is {}, not {}",
            own.name, sent.sigma, own.sigma
        ));
    }
    let digest = assignment.graph.as_ref();
    if let Some(what) = digest.and_then(|digest| digest.difference(&pb::GraphDigest::of(&graph))) {
        return differs(format!("the launcher's graph has other {what}"));
    }
    match own.place() {
        Some(own) if own.schedule != place.schedule => differs(format!(
            "it has {} steps in rounds of {}, not {} in rounds of {}",
            place.schedule.steps,
            place.schedule.round_length,
            own.schedule.steps,
            own.schedule.round_length
        )),
        _ if own != *sent => differs("it has other coefficients".into()),
        _ => Ok(own),
    }
}

fn tolerance(graph: &Graph) -> f64 {
    graph
        .tolerance
        .unwrap_or(SealedOptions::default().tolerance)
}

fn term_difference(graph: &Graph, place: &Place, sent: &Brief) -> Option<String> {
    match sent {
        _ if place.bound != graph.bound => {
            Some(format!("the bound is {}, not {}", place.bound, graph.bound))
        }
        Brief::Sealed(_, terms) if terms.tolerance != tolerance(graph) => Some(format!(
            "the tolerance is {:e}, not {:e}",
            terms.tolerance,
            tolerance(graph)
        )),
        _ => None,
    }
}

/// The options that the launcher may choose, as `sent` shows them, and the rest from `graph`.
fn choices<'a>(sent: &'a Brief, graph: &Graph) -> (&'a Place, Options) {
    let (place, mut options): (_, Options) = match sent {
        Brief::Sealed(place, terms) => {
            let mut options = SealedOptions::default();
            (options.tolerance, options.reveal) = (tolerance(graph), terms.reveal);
            options.max_steps = u32::MAX;
            (place, options.into())
        }
        Brief::Paper(place, terms) => {
            let mut options = PaperOptions::default();
            (options.scale, options.alpha) = (terms.scale, Some(terms.alpha));
            options.reset = ResetWeight::Custom(terms.reset_weight);
            options.k_iter = place.schedule.round_length;
            options.rounds = place
                .schedule
                .steps
                .checked_div(options.k_iter)
                .unwrap_or(0);
            options.stop_below = terms.stop_below;
            (place, options.into())
        }
    };
    options.key_size = place.key_size;
    (place, options)
}
