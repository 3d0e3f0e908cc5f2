//! Epochs when agents stop, lag, join or have the wrong time.

use blindfix_network::Covariance;

use super::world::{MILLI, PERIOD, World, name, reading, roster, setup, terms};
use crate::hub::{AgentOutcome, Batch, SECOND, SentAccuracy, ToHub, Uncounted};

/// A ring of five that has been tracking for a while, with nothing on record yet.
fn ring() -> World {
    let mut world = World::new(5, &terms(1, Some(PERIOD)));
    world
        .agents
        .iter_mut()
        .for_each(|agent| agent.delay = 2 * MILLI);
    world.track_ring(5);
    world
        .agents
        .iter_mut()
        .for_each(|agent| agent.results.clear());
    world.records.clear();
    world
}

/// How many epochs an agent lost, and how many came after the next was due.
fn lost_and_late(world: &World, agent: usize) -> (usize, usize) {
    let results = &world.agents[agent].results;
    assert!(
        results
            .windows(2)
            .all(|pair| pair[1].1.number == pair[0].1.number + 1)
    );
    let values = results
        .iter()
        .filter_map(|(_, it)| Some(it.estimate.as_ref().ok()?.0.value[0]));
    assert!(
        values
            .clone()
            .all(|value| (value - 10.0 * agent as f64).abs() < 1e-9)
    );
    let late = results
        .iter()
        .filter(|(at, it)| *at > PERIOD.due(it.number + 1));
    (results.len() - values.count(), late.count())
}

#[test]
fn an_agent_that_is_frozen_makes_one_epoch_late_and_one_that_is_killed_none() {
    let mut world = ring();
    world.disconnect(2);
    world.track_ring(10);
    assert_eq!(lost_and_late(&world, 3), (0, 0));
    assert_eq!(world.records[5].agents[2].1, AgentOutcome::Absent);
    assert_eq!(
        world.agents[2].last().estimate.as_ref().unwrap_err(),
        "the hub cannot be reached"
    );
    world.connect(2);
    world.track_ring(3);
    assert_eq!(world.agents[2].value(), [20.0]);
    world.agents[2].frozen = true;
    world.track_ring(30);
    assert_eq!(
        world.records.last().unwrap().agents[2].1,
        AgentOutcome::Late
    );
    world.agents[2].frozen = false;
    world.track_ring(3);
    assert_eq!(world.agents[2].value(), [20.0]);
    assert_eq!(lost_and_late(&world, 3), (0, 1));
}

#[test]
fn an_agent_on_a_slow_link_is_waited_for_once_it_has_been_late() {
    let mut world = ring();
    world.agents[2].delay = 600 * MILLI;
    world.track_ring(60);
    assert!((1..=6).contains(&lost_and_late(&world, 2).0));
    assert_eq!(lost_and_late(&world, 3).0, 0);
}

#[test]
fn a_stall_of_every_agent_costs_no_epoch() {
    let mut world = ring();
    world
        .agents
        .iter_mut()
        .for_each(|agent| agent.frozen = true);
    world.track_ring(3);
    for agent in 0..5 {
        world.agents[agent].frozen = false;
        world.track_ring(1);
    }
    world.track_ring(5);
    assert!((0..5).all(|agent| lost_and_late(&world, agent).0 == 0));
}

#[test]
fn a_clock_that_is_off_is_named_with_the_difference() {
    for (error, side) in [
        (3 * SECOND, "3.000 s ahead"),
        (-3 * SECOND, "3.000 s behind"),
    ] {
        let mut world = ring();
        (world.agents[2].clock_error, world.agents[2].delay) = (error, 0);
        world.track_ring(20);
        assert_eq!(world.records.last().unwrap().clocks, [(name(2), error)]);
        assert!(
            world.agents[2]
                .last()
                .estimate
                .as_ref()
                .unwrap_err()
                .contains(side)
        );
        assert_eq!(lost_and_late(&world, 3).0, 0);
    }
}

#[test]
fn a_step_of_every_clock_costs_a_few_epochs() {
    for step in [
        -3600 * SECOND,
        -700 * MILLI,
        -100 * MILLI,
        700 * MILLI,
        3600 * SECOND,
    ] {
        let mut world = ring();
        world.hub_clock_error = step;
        world
            .agents
            .iter_mut()
            .for_each(|agent| agent.clock_error = step);
        world.track_ring(4);
        world
            .agents
            .iter_mut()
            .for_each(|agent| agent.results.clear());
        world.track_ring(20);
        assert_eq!(world.agents[3].results.len(), 20, "{step}");
        assert_eq!(lost_and_late(&world, 3).0, 0, "{step}");
    }
}

#[test]
fn a_hub_that_has_fallen_behind_skips_to_the_newest_epoch() {
    let mut world = ring();
    world.hub_frozen = true;
    world.track_ring(25);
    world.hub_frozen = false;
    world.track_ring(20);
    assert_eq!(world.records[0].skipped, 25);
    assert!(world.records.iter().all(|record| record.clocks.is_empty()));
    assert_eq!(lost_and_late(&world, 3).0, 25);
}

#[test]
fn estimates_come_again_as_soon_as_the_hub_is_back() {
    let mut world = ring();
    world.restart_hub();
    world.track_ring(10);
    assert_eq!(lost_and_late(&world, 3), (1, 0));
}

#[test]
fn a_newcomer_costs_nobody_an_epoch_in_whatever_order_it_is_accepted() {
    let (mut world, six) = (ring(), roster(6));
    // The first agent accepts it before the hub does, and the fifth long after.
    world.reload(0, |setup| setup.roster = six.clone());
    world.put(
        0,
        Batch {
            readings: vec![reading(5, world.time, &[50.0], 0.1)],
            ..Batch::default()
        },
    );
    world.track_ring(2);
    world.hub.reload(six.clone());
    world.add(setup(name(5), &terms(1, Some(PERIOD)), &six));
    world.track_ring(5);
    assert_eq!(world.agents[5].value(), [50.0]);
    assert_eq!(
        world.agents[5].last().uncounted,
        [(name(4), Uncounted::NotConfirmed)]
    );
    assert!(world.agents[4].was_warned("blindfix accept"));
    world.reload(4, |setup| setup.roster = six.clone());
    world.track_ring(3);
    assert_eq!(world.agents[5].last().uncounted, []);
    assert!((0..5).all(|agent| lost_and_late(&world, agent) == (0, 0)));
}

#[test]
fn a_bad_message_costs_only_its_own_agent_the_epoch() {
    let mut world = ring();
    world.tamper_up = Box::new(|from, mut message| {
        if let (2, ToHub::Submission(submission)) = (from, &mut message) {
            submission.readings[0].covariance = Covariance::of_sigma(-1.0);
        }
        vec![message]
    });
    world.track_ring(5);
    let why = world.records[4].agents[2].1.why_not().unwrap();
    assert!(why.starts_with("its message has a sigma for \"r1\" that is zero or negative"));
    assert_eq!(world.agents[2].last().estimate.as_ref().unwrap_err(), why);
    assert_eq!(lost_and_late(&world, 3), (0, 0));
}

#[test]
fn the_operator_gets_the_estimates_that_owners_export_and_the_sigma_that_they_chose() {
    let mut world = ring();
    world.reload(1, |setup| {
        (setup.exports, setup.accuracy) = (true, SentAccuracy::Sigma(5e-5))
    });
    world.track_ring(3);
    let record = world.records.last().unwrap();
    assert!(matches!(&record.agents[1].1, AgentOutcome::Exported(it) if it.value == [10.0]));
    assert!(matches!(record.agents[2].1, AgentOutcome::Kept(_)));
    let edges = record.design.as_ref().unwrap().edges();
    assert!(
        edges
            .iter()
            .all(|edge| edge.sigma() == if edge.from == 1 { 5e-5 } else { 0.1 })
    );
    assert!(world.agents[1].was_warned("below 100 times"));
    assert!(
        !world.agents[2]
            .sent
            .iter()
            .any(|message| matches!(message, ToHub::Export { .. }))
    );
}

#[test]
fn what_an_owner_puts_is_refused_whole_and_by_its_cause() {
    let mut world = ring();
    let (now, mut plain) = (world.now(1), reading(2, 0, &[1.0], 1.0));
    plain.covariance = None;
    for (bad, cause) in [
        (reading(2, 0, &[1.0, 2.0], 1.0), "have 2 axes"),
        (reading(2, 0, &[1e10], 1.0), "exceeds the bound"),
        (
            reading(2, now.wall + 100_000 * SECOND, &[1.0], 1.0),
            "a day ahead",
        ),
        (reading(2, 0, &[1.0], 0.0), "zero or negative"),
        (reading(1, 0, &[1.0], 1.0), "itself"),
        (plain, "no accuracy"),
    ] {
        let readings = vec![reading(0, now.wall, &[77.0], 1e-3), bad];
        let refusal = world.agents[1].caller.put(
            Batch {
                readings,
                ..Batch::default()
            },
            now,
        );
        assert!(refusal.unwrap_err().to_string().contains(cause), "{cause}");
    }
    world.put(
        1,
        Batch {
            readings: vec![reading(2, 12 * SECOND, &[1.0], 1.0)],
            ..Batch::default()
        },
    );
    world.track_ring(3);
    assert!(world.agents[1].was_warned("too late for any epoch"));
    assert_eq!(lost_and_late(&world, 1), (0, 0));
}
