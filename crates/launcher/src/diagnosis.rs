//! Decides from all daemons' reports who is at fault, so that those who wait are not blamed.

use std::collections::BTreeMap;

use blindfix_formats::Graph;
use blindfix_wire::{PATIENCE_BEATS, REDIAL_BEATS, pb, printable};

use crate::error::{Error, Loss, aside};

/// What the launcher knows of one daemon.
#[derive(Clone, Default)]
pub(crate) struct Sighting {
    /// Its latest report; `None` until it has accepted the run.
    pub progress: Option<pb::Progress>,
    /// Beats since then. `None` until the launcher has begun to call it.
    pub silent_beats: Option<u32>,
    pub trouble: String,
}

/// The verdict, once something has been silent for longer than the launcher's patience.
///
/// `still_beats` counts the beats in which no agent computed or sent anything.
pub(crate) fn diagnose(graph: &Graph, sightings: &[Sighting], still_beats: u32) -> Option<Error> {
    let links = silent_links(graph, sightings);
    let longest_silence = sightings.iter().filter_map(|seen| seen.silent_beats);
    let longest_silence = longest_silence
        .chain(links.values().map(|link| link.beats))
        .max()
        .unwrap_or(0);
    if longest_silence <= PATIENCE_BEATS {
        return (longest_silence < REDIAL_BEATS && still_beats > PATIENCE_BEATS)
            .then(|| stalled(graph, sightings))?;
    }

    // An agent that is silent towards the launcher too explains its own silent links.
    let lost: Vec<Loss> = (0..sightings.len())
        .filter(|&agent| sightings[agent].silent_beats > Some(REDIAL_BEATS))
        .map(|agent| unheard(graph, agent, &sightings[agent]))
        .collect();
    if !lost.is_empty() {
        return Some(Error::Lost(lost));
    }

    let topology = &graph.topology;
    let is_down = |a: usize, b: usize| links.get(&(a.min(b), a.max(b)));
    let isolated = |&agent: &usize| {
        let silences = || {
            topology
                .links(agent)
                .iter()
                .filter(|link| sightings[link.agent].silent_beats.is_some())
                .map(|link| is_down(agent, link.agent))
        };
        silences().all(|link| link.is_some())
            && silences().flatten().any(|link| link.beats > PATIENCE_BEATS)
    };
    // A hub that is cut off also isolates its leaves, so the one with the most links is the cause.
    let hub = (0..topology.agents())
        .filter(isolated)
        .max_by_key(|&agent| topology.links(agent).len());
    if let Some(agent) = hub.filter(|_| topology.agents() > 2) {
        let reasons = topology
            .links(agent)
            .iter()
            .filter_map(|link| is_down(agent, link.agent));
        let reason = aside(
            reasons
                .map(|link| link.reason.as_str())
                .find(|reason| !reason.is_empty())
                .unwrap_or(""),
        );
        return Some(Error::Lost(vec![loss(
            graph,
            agent,
            format!("is up, but cut off from its neighbours{reason}"),
        )]));
    }
    let (&(a, b), link) = links.iter().max_by_key(|(_, link)| link.beats)?;
    Some(Error::LinkDown {
        ends: [a, b].map(|end| topology.name(end).to_owned()),
        reason: link.reason.clone(),
    })
}

#[derive(Default)]
struct Silence {
    beats: u32,
    reason: String,
}

/// Each silent link once, by its ends in ascending order.
fn silent_links(graph: &Graph, sightings: &[Sighting]) -> BTreeMap<(usize, usize), Silence> {
    let mut links = BTreeMap::<_, Silence>::new();
    for (agent, sighting) in sightings.iter().enumerate() {
        for reported in sighting
            .progress
            .iter()
            .flat_map(|progress| &progress.silent_links)
        {
            let Ok(other) = graph.topology.find(&reported.neighbour) else {
                continue;
            };
            let link = links
                .entry((agent.min(other), agent.max(other)))
                .or_default();
            link.beats = link.beats.max(reported.beats);
            // The lower end is the caller, which comes first and knows more.
            if link.reason.is_empty() {
                link.reason = printable(&reported.reason);
            }
        }
    }
    links
}

/// Every link is alive and no one moves: the agent that is farthest behind is owed a message.
fn stalled(graph: &Graph, sightings: &[Sighting]) -> Option<Error> {
    let waiting = |(agent, sighting): (usize, &Sighting)| {
        let progress = sighting.progress.as_ref()?;
        Some((
            progress.steps,
            agent,
            printable(progress.waiting_for.first()?),
        ))
    };
    let (_, agent, awaited) = sightings.iter().enumerate().filter_map(waiting).min()?;
    let why = format!("neighbour {awaited:?} is up, but does not send the message that is due");
    Some(Error::Stopped {
        agent: graph.topology.name(agent).to_owned(),
        why,
    })
}

pub(crate) fn unheard(graph: &Graph, agent: usize, seen: &Sighting) -> Loss {
    let (address, trouble) = (&graph.sites[agent].address, aside(&seen.trouble));
    loss(
        graph,
        agent,
        format!("at {address} does not answer{trouble}"),
    )
}

pub(crate) fn loss(graph: &Graph, agent: usize, what: String) -> Loss {
    Loss {
        agent: graph.topology.name(agent).to_owned(),
        what,
    }
}

#[cfg(test)]
mod tests {
    use blindfix_formats::Site;
    use blindfix_network::{Edge, Topology};
    use blindfix_wire::Fingerprint;

    use super::*;

    const TOO_LONG: u32 = PATIENCE_BEATS + 1;

    /// The triangle a, b, c, with d hanging on c.
    fn verdict(adjust: impl FnOnce(&mut [Sighting]), still_beats: u32) -> Option<String> {
        let edges = [(0, 1), (1, 2), (0, 2), (2, 3)].map(|(from, to)| Edge {
            from,
            to,
            covariance: blindfix_network::Covariance::of_sigma(1.0),
        });
        let topology = Topology::new(
            ["a", "b", "c", "d"].map(String::from).into(),
            edges.into(),
            &[],
            1,
        )
        .unwrap();
        let fingerprint = Fingerprint::of(&[]);
        let sites = vec![
            Site {
                address: "host:1".parse().unwrap(),
                fingerprint
            };
            4
        ];
        let graph = Graph {
            topology,
            leader: 0,
            bound: 1.0,
            unit: None,
            tolerance: None,
            collusion: None,
            min_agents: None,
            launcher: fingerprint,
            sites,
        };
        let healthy = Sighting {
            progress: Some(pb::Progress::default()),
            silent_beats: Some(1),
            ..Sighting::default()
        };
        let mut sightings = vec![healthy; 4];
        adjust(&mut sightings);
        diagnose(&graph, &sightings, still_beats).map(|error| error.to_string())
    }

    fn report_silent(sighting: &mut Sighting, neighbour: &str, beats: u32) {
        let link = pb::SilentLink {
            neighbour: neighbour.into(),
            beats,
            reason: String::new(),
        };
        sighting.progress.as_mut().unwrap().silent_links.push(link);
    }

    #[test]
    fn a_short_silence_is_no_failure() {
        assert_eq!(
            verdict(
                |seen| report_silent(&mut seen[0], "b", PATIENCE_BEATS),
                TOO_LONG
            ),
            None
        );
    }

    #[test]
    fn a_dead_agent_is_named_even_if_its_links_time_out_first() {
        let adjust = |seen: &mut [Sighting]| {
            report_silent(&mut seen[0], "b", TOO_LONG);
            seen[1].silent_beats = Some(PATIENCE_BEATS - 2);
        };
        assert_eq!(
            verdict(adjust, 0).unwrap(),
            r#"agent "b" at host:1 does not answer"#
        );
    }

    #[test]
    fn a_hub_is_named_and_not_the_leaf_behind_it() {
        let adjust = |seen: &mut [Sighting]| {
            ["a", "b", "d"]
                .into_iter()
                .for_each(|n| report_silent(&mut seen[2], n, TOO_LONG))
        };
        assert_eq!(
            verdict(adjust, 0).unwrap(),
            r#"agent "c" is up, but cut off from its neighbours"#
        );
    }

    #[test]
    fn one_dead_link_is_named_by_both_ends() {
        let verdict = verdict(|seen| report_silent(&mut seen[1], "a", TOO_LONG), 0);
        assert_eq!(
            verdict.unwrap(),
            r#"the link between "a" and "b" is down, though both are up"#
        );
    }

    #[test]
    fn a_slow_agent_is_not_blamed_for_a_dead_link_elsewhere() {
        let adjust = |seen: &mut [Sighting]| {
            report_silent(&mut seen[0], "b", TOO_LONG);
            report_silent(&mut seen[2], "d", REDIAL_BEATS);
        };
        assert!(
            verdict(adjust, 0)
                .unwrap()
                .starts_with(r#"the link between "a" and "b""#)
        );
    }

    #[test]
    fn a_neighbour_that_never_sends_does_not_hang_the_run() {
        let adjust = |seen: &mut [Sighting]| {
            seen[2]
                .progress
                .as_mut()
                .unwrap()
                .waiting_for
                .push("d".into())
        };
        assert!(
            verdict(adjust, TOO_LONG)
                .unwrap()
                .contains(r#"neighbour "d" is up, but does not send"#)
        );
    }
}
