//! Seeded faults of every kind, against the optimum of each epoch's own counted readings.

use std::collections::HashMap;

use blindfix_network::{AnchorAccuracy, Covariance, Edge, Observation, Problem, Vector};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::world::{MILLI, PERIOD, START, World, fixed, name, reading, roster, terms};
use crate::hub::{Batch, Nanos, OwnAnchor, OwnResult, SECOND, Uncounted};

const AGENTS: usize = 6;

/// Everyone moves by metres in an epoch, so that a stale reading or estimate cannot pass.
fn state(agent: usize, epoch: u64) -> f64 {
    (agent * 37) as f64 + (epoch as f64 - (START / PERIOD.length) as f64) * (agent + 2) as f64
}

fn measured(from: usize, to: usize, epoch: u64) -> (f64, f64) {
    let mixed = (from * 7 + to * 13) % 17;
    (
        state(to, epoch) - state(from, epoch) + (mixed as f64 - 8.0) / 100.0,
        0.1 + mixed as f64 / 50.0,
    )
}

/// Owners measure on the instants, by their own clocks. Agents 0 and 1 are anchors.
fn measure(world: &mut World, rng: &mut ChaCha8Rng) {
    for agent in 0..AGENTS {
        let epoch = (world.now(agent).wall / PERIOD.length) as u64;
        let time = PERIOD.instant(epoch);
        let others = (0..AGENTS).filter(|&other| {
            other != agent && !(epoch / 3 + (agent + other) as u64).is_multiple_of(4)
        });
        let readings = others.map(|other| {
            let (value, sigma) = measured(agent, other, epoch);
            reading(other, time, &[value], sigma)
        });
        let anchor = (agent < 2).then(|| OwnAnchor {
            time: Some(time),
            ..fixed(&[state(agent, epoch)])
        });
        let batch = Batch {
            readings: readings.collect(),
            anchors: Vec::from_iter(anchor),
            sightings: Vec::new(),
        };
        let now = world.now(agent);
        world.agents[agent].caller.load(batch, now).unwrap();
    }
    world.pass(rng.random_range(1..50) * MILLI);
}

fn fault(world: &mut World, rng: &mut ChaCha8Rng) {
    let agent = rng.random_range(0..AGENTS);
    let step = |rng: &mut ChaCha8Rng| -> Nanos {
        [
            -3600 * SECOND,
            -2 * SECOND,
            -330 * MILLI,
            -40 * MILLI,
            70 * MILLI,
            20 * SECOND,
        ][rng.random_range(0..6)]
    };
    match rng.random_range(0..10) {
        0 => world.disconnect(agent),
        1 => world.restart(agent),
        2 => world.restart_hub(),
        3 => world.agents[agent].frozen = true,
        4 => world.hub_frozen = true,
        5 => world.agents[agent].delay = rng.random_range(0..1500) * MILLI,
        6 => world.agents[agent].clock_error = step(rng),
        7 => world.hub_clock_error = step(rng),
        8 => world.hub.reload(roster(AGENTS - 1)),
        _ => world.reload(agent.min(AGENTS - 2), |setup| {
            setup.roster = roster(AGENTS - 1)
        }),
    }
}

fn mend(world: &mut World) {
    (world.hub_frozen, world.hub_clock_error) = (false, 0);
    world.hub.reload(roster(AGENTS));
    world.pass(1);
    for index in 0..AGENTS {
        world.reload(index, |setup| setup.roster = roster(AGENTS));
        let agent = &mut world.agents[index];
        (agent.frozen, agent.clock_error, agent.delay) = (false, 0, MILLI);
        if !agent.connected {
            world.connect(index);
        }
    }
}

/// Checks every estimate since the last call, and returns how many there were.
fn verify(world: &mut World, optima: &mut HashMap<(u64, String), Vec<f64>>) -> usize {
    for record in world.records.drain(..) {
        let (Some(design), epoch) = (&record.design, record.number) else {
            continue;
        };
        let agent = |point: usize| design.names()[point][1..].parse::<usize>().unwrap();
        let mut problem = Problem::new(design.names(), 1).unwrap();
        let vector = |value| Vector::new(&[value]).unwrap();
        for edge in design.edges() {
            let (value, sigma) = measured(agent(edge.from), agent(edge.to), epoch);
            let edge = Edge {
                covariance: Covariance::of_sigma(sigma),
                ..*edge
            };
            problem
                .add(Observation::Difference(edge, vector(value)), None)
                .unwrap();
        }
        for (point, _) in design.anchors() {
            let value = vector(state(agent(point), epoch));
            problem
                .add(
                    Observation::Anchor(point, AnchorAccuracy::FIXED, value),
                    None,
                )
                .unwrap();
        }
        for (name, optimum) in design.names().iter().zip(problem.estimates().unwrap()) {
            // After a step back, one epoch can happen twice.
            optima
                .entry((epoch, name.clone()))
                .or_default()
                .push(optimum.as_slice()[0]);
        }
    }
    let mut count = 0;
    for (index, agent) in world.agents.iter_mut().enumerate() {
        (agent.sent, agent.received) = Default::default();
        for (
            _,
            OwnResult {
                number,
                time,
                estimate,
                ..
            },
        ) in agent.results.drain(..)
        {
            let Ok((estimate, _)) = estimate else {
                continue;
            };
            let optima = &optima[&(number, name(index))];
            assert!(
                optima
                    .iter()
                    .any(|optimum| (optimum - estimate.value[0]).abs() < 1e-8),
                "{number}"
            );
            assert_eq!(time, PERIOD.instant(number));
            count += 1;
        }
    }
    count
}

fn survives(seed: u64, rounds: usize) {
    let rng = &mut ChaCha8Rng::seed_from_u64(seed);
    let mut world = World::new(AGENTS, &terms(1, Some(PERIOD)));
    let (mut optima, mut estimates, started) = (HashMap::new(), 0, world.time);
    let live = |world: &mut World, span: Nanos, rng: &mut ChaCha8Rng| {
        let end = world.time + span;
        while world.time < end {
            measure(world, rng);
        }
    };
    for _ in 0..rounds {
        for _ in 0..rng.random_range(1..4) {
            fault(&mut world, rng);
            live(&mut world, rng.random_range(1..1500) * MILLI, rng);
        }
        mend(&mut world);
        live(&mut world, 4 * SECOND, rng);
        for agent in &world.agents {
            let (at, last) = agent.results.last().unwrap();
            assert!(
                last.estimate.is_ok() && world.time - at <= PERIOD.length,
                "seed {seed}: {last:?}"
            );
            assert!(
                last.uncounted
                    .iter()
                    .all(|(_, why)| *why == Uncounted::NotConfirmed)
            );
        }
        estimates += verify(&mut world, &mut optima);
    }
    let epochs = ((world.time - started) / PERIOD.length) as usize;
    assert!(estimates > AGENTS * epochs / 2, "{estimates} in {epochs}");
    println!("seed {seed}: {estimates} estimates in {epochs} epochs");
}

#[test]
fn every_estimate_is_the_optimum_of_its_own_epoch_and_all_recover() {
    survives(0, 50);
}

#[test]
#[ignore = "part of the soak"]
fn soak() {
    (1..=10).for_each(|seed| survives(seed, 200));
}
