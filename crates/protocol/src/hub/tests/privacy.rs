//! What a coalition of the hub and some agents sees, on recorded traffic.

use std::collections::HashSet;

use blindfix_network::{AnchorAccuracy, Covariance, Vector, Words};

use super::world::{PERIOD, World, fixed, name, reading, terms};
use crate::hub::{Batch, FromHub, OwnAnchor, SECOND, ToHub};

const AGENTS: usize = 7;
/// Agent 5 is on the ring, between 4 and 0. Agent 6 is a spy that claims a reading of everyone.
const COALITION: [usize; 2] = [5, 6];

fn confirms_the_coalition(agent: usize) -> bool {
    agent == 0 || agent == 4
}

/// Every message to and from the hub, and the coalition's own estimates.
type View = (Vec<(Vec<ToHub>, Vec<FromHub>)>, Vec<Option<Vec<f64>>>);

/// The view when `victim` lies `shift` further on, with the pad and streams that would hide that.
/// The coalition knows its own streams and readings, so those stay as they are.
fn view(victim: usize, shift: [f64; 2]) -> View {
    let terms = terms(2, Some(PERIOD));
    let mut world = World::new(AGENTS, &terms);
    let hidden = Words::of(&Vector::new(&shift).unwrap(), terms.word_unit());
    world.agents[victim].caller.pad_shift = Words::default() - hidden;
    let state = |agent: usize, observer: usize, axis: usize| {
        let is_moved = agent == victim && !COALITION.contains(&observer);
        (agent * agent + axis) as f64 + if is_moved { shift[axis] } else { 0.0 }
    };
    for epoch in 0..4 {
        for agent in 0..AGENTS {
            let noise = |other: usize| ((agent * 5 + other * 3 + epoch) % 7) as f64 / 64.0;
            let gap = |other| {
                [0, 1].map(|a| state(other, agent, a) - state(agent, agent, a) + noise(other))
            };
            let others = if agent == 6 {
                Vec::from_iter(0..6)
            } else {
                vec![(agent + 1) % 6, (agent + 5) % 6]
            };
            let readings = others
                .into_iter()
                .map(|other| reading(other, world.time, &gap(other), 0.1));
            let value = [0, 1].map(|axis| state(agent, agent, axis));
            let accuracy = AnchorAccuracy::new(&[false, true], Covariance::of_sigma(0.2)).unwrap();
            let anchors = match agent {
                2 => vec![fixed(&value)],
                3 => vec![OwnAnchor {
                    accuracy,
                    ..fixed(&[0.0, value[1]])
                }],
                _ => Vec::new(),
            };
            world.put(
                agent,
                Batch {
                    readings: readings.collect(),
                    anchors,
                    sightings: Vec::new(),
                },
            );
        }
        world.pass(1);
        for other in (0..AGENTS).filter(|other| !COALITION.contains(other) && *other != victim) {
            if let Some(pair) = world.agents[victim].caller.keys.pairs.get_mut(&name(other)) {
                pair.outgoing.shift = hidden;
                let theirs = world.agents[other].caller.keys.pairs.get_mut(&name(victim));
                theirs.unwrap().incoming.shift = hidden;
            }
        }
        world.pass(PERIOD.length - 1);
    }
    // The pad is the victim's own, so it still gets where it truly is.
    let error = world.agents[victim].value()[0] - state(victim, victim, 0);
    assert!(error.abs() < 0.5 || confirms_the_coalition(victim));
    let learned =
        COALITION.map(|agent| Some(world.agents[agent].last().estimate.clone().ok()?.0.value));
    let traffic = world
        .agents
        .into_iter()
        .map(|agent| (agent.sent, agent.received));
    (traffic.collect(), learned.to_vec())
}

#[test]
fn moving_an_agent_changes_nothing_that_a_coalition_sees_unless_it_confirmed_one_of_them() {
    for victim in 0..5 {
        let (here, there) = (view(victim, [0.0; 2]), view(victim, [1024.0, -77.5]));
        assert!(here.1[0].is_some() && here.1[1].is_none());
        assert_eq!(here == there, !confirms_the_coalition(victim), "{victim}");
    }
}

#[test]
fn no_two_words_use_the_same_part_of_a_stream() {
    let mut world = World::new(4, &terms(1, Some(PERIOD)));
    world.agents.iter_mut().for_each(|agent| agent.delay = 1000);
    let (mut pads, mut in_confirmations, mut in_readings) =
        (HashSet::new(), HashSet::new(), HashSet::new());
    let unit = world.hub.terms().word_unit();
    for round in 0..60 {
        let agent = round / 6 % 4;
        match round % 6 {
            0 => world.restart(agent),
            1 => world.restart_hub(),
            2 => world.reload(agent, |setup| setup.exports ^= true),
            3 => world.agents[agent].clock_error -= SECOND / 2,
            4 => {
                world.reload(agent, |setup| setup.terms.network = [9; 16]);
                world.reload(agent, |setup| setup.terms.network = [7; 16]);
                world.connect(agent);
            }
            _ => world.agents[agent].clock_error = 0,
        }
        for _ in 0..3 {
            world.track_ring(1);
            for (index, agent) in world.agents.iter().enumerate() {
                let Some(pad) = agent.caller.sent.back().map(|sent| sent.pad) else {
                    continue;
                };
                if !pads.insert(pad.0) {
                    continue;
                }
                let submission = agent.submissions().last().unwrap();
                for confirmation in &submission.confirmations {
                    assert!(in_confirmations.insert((confirmation.words - pad).0));
                }
                for reading in &submission.readings {
                    let other: f64 = reading.neighbour[1..].parse().unwrap();
                    let value = Words::of(
                        &Vector::new(&[10.0 * (other - index as f64)]).unwrap(),
                        unit,
                    );
                    assert!(in_readings.insert((value - pad - reading.words).0));
                }
            }
        }
    }
    // Each stream is used once at each end, or the test would not be looking at streams.
    assert!(in_readings.intersection(&in_confirmations).count() > 500);
}
