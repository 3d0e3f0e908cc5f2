//! Runs on a graph without a period.

use super::world::{World, fixed, name, reading, terms};
use crate::hub::{
    AgentOutcome, Batch, FromHub, Reply, SentAccuracy, Sighting, TimedReading, Uncounted,
};

/// Agent 0 is an anchor at 100. It and agent 1 measure each other, one ten times better. Agent 2
/// measures agent 1, which sees it.
pub fn chain() -> World {
    let mut world = World::new(3, &terms(1, None));
    let batch = |readings| Batch {
        readings,
        ..Batch::default()
    };
    world.put(
        0,
        Batch {
            anchors: vec![fixed(&[100.0])],
            ..batch(vec![reading(1, 0, &[1.0], 0.01)])
        },
    );
    let sightings = vec![Sighting {
        neighbour: name(2),
        time: 0,
    }];
    world.put(
        1,
        Batch {
            sightings,
            ..batch(vec![reading(0, 0, &[-1.101], 0.1)])
        },
    );
    world.put(2, batch(vec![reading(1, 0, &[-5.0], 0.1)]));
    world
}

#[test]
fn both_ends_count_with_their_own_accuracies_and_a_new_reading_replaces_the_old() {
    let mut world = chain();
    assert_eq!(world.run(true).fit.as_ref().unwrap().degrees_of_freedom, 1);
    assert!((world.agents[2].value()[0] - 106.001).abs() < 1e-9);
    let checks = &world.agents[1].last().estimate.as_ref().unwrap().1;
    assert!((checks.tests[0].residual[0] - 0.1).abs() < 1e-9 && !checks.failed);
    assert_eq!(
        world.agents[1].last().measured_by,
        [(name(0), true), (name(2), true)]
    );
    world.put(
        2,
        Batch {
            readings: vec![reading(1, 0, &[-6.0], 0.1)],
            ..Batch::default()
        },
    );
    world.run(true);
    assert!((world.agents[2].value()[0] - 107.001).abs() < 1e-9);
}

#[test]
fn a_run_needs_everyone_unless_it_is_told_otherwise() {
    for fault in 0..3 {
        let mut world = chain();
        world.run(true);
        match fault {
            0 => world.disconnect(2),
            1 => world.agents[2].frozen = true,
            _ => world.agents[2].caller.withhold(true),
        }
        assert!(
            world
                .run(true)
                .failure
                .as_ref()
                .unwrap()
                .contains("\"r2\" did not take part")
        );
        assert!(world.agents[1].last().estimate.is_err());
        assert!(world.run(false).agents[2].1.why_not().is_some());
        assert!((world.agents[1].value()[0] - 101.001).abs() < 1e-9);
    }
}

#[test]
fn each_connection_has_a_new_key_which_comes_with_the_request() {
    let mut world = chain();
    world.run(true);
    world.connect(1);
    world.run(true);
    let keys: Vec<_> = world.agents[1]
        .submissions()
        .map(|submission| submission.key)
        .collect();
    assert_ne!(keys[0], keys[1]);
    let mut received = world.agents[2].received.iter();
    assert!(
        received.any(
            |message| matches!(message, FromHub::Request { number: 2, keys } if keys.len() == 1)
        )
    );
    assert!((world.agents[2].value()[0] - 106.001).abs() < 1e-9);
}

#[test]
fn a_spys_reading_counts_for_nothing_and_its_victim_is_told() {
    let mut world = chain();
    world.agents[2].caller.clear();
    world.put(
        2,
        Batch {
            readings: vec![reading(0, 0, &[0.0], 1e-3)],
            ..Batch::default()
        },
    );
    let record = world.run(true);
    assert!(matches!(&record.agents[2].1, AgentOutcome::LeftOut(why) if why.contains("anchor")));
    assert_eq!(
        record.uncounted,
        [(name(2), name(0), Uncounted::NotConfirmed)]
    );
    assert_eq!(
        world.agents[0].last().measured_by,
        [(name(1), true), (name(2), false)]
    );
    // A standing list confirms by fingerprint.
    world.reload(0, |setup| setup.seen_by = vec![[2; 32]]);
    world.run(true);
    assert_eq!(world.agents[2].value(), [100.0]);
}

#[test]
fn an_agent_with_other_terms_is_turned_away_with_the_reason() {
    let mut world = chain();
    world.reload(2, |setup| setup.terms.network = [8; 16]);
    world.connect(2);
    assert_eq!(world.run(false).agents[2].1, AgentOutcome::Absent);
    assert!(world.refusals[0].contains("other terms"));
}

#[test]
fn what_was_seen_of_one_identity_does_not_confirm_its_successor() {
    let mut world = chain();
    world.run(true);
    let mut entries = world.hub.roster().entries().to_vec();
    entries[2].1 = [99; 32];
    let roster = std::sync::Arc::new(crate::hub::Roster::new(entries));
    world.hub.reload(roster.clone());
    (0..3).for_each(|agent| world.reload(agent, |setup| setup.roster = roster.clone()));
    world.pass(1);
    world.restart(2);
    world.put(
        2,
        Batch {
            readings: vec![reading(1, 0, &[0.0], 0.1)],
            ..Batch::default()
        },
    );
    assert_eq!(
        world.run(true).uncounted,
        [(name(2), name(1), Uncounted::NotConfirmed)]
    );
}

#[test]
fn repeats_without_accuracies_weigh_alike() {
    let mut world = chain();
    world.reload(2, |setup| setup.accuracy = SentAccuracy::Sigma(0.5));
    let plain = |value| TimedReading {
        covariance: None,
        ..reading(1, 0, &[value], 1.0)
    };
    let readings = [-4.0, -5.0, -9.0].map(plain).to_vec();
    world.put(
        2,
        Batch {
            readings,
            ..Batch::default()
        },
    );
    world.run(true);
    assert!((world.agents[2].value()[0] - 107.001).abs() < 1e-9);
}

#[test]
fn seeing_a_neighbour_keeps_its_reading() {
    let mut world = chain();
    let (neighbour, time) = (name(1), 1);
    world.put(
        2,
        Batch {
            sightings: vec![Sighting { neighbour, time }],
            ..Batch::default()
        },
    );
    world.run(true);
    assert!((world.agents[2].value()[0] - 106.001).abs() < 1e-9);
}

#[test]
fn a_run_that_is_called_off_still_tells_who_measured_whom() {
    let mut world = chain();
    world.run(true);
    world.disconnect(0);
    assert!(world.run(true).failure.is_some());
    assert_eq!(world.agents[1].last().measured_by, [(name(2), true)]);
    assert_eq!(
        world.agents[1].last().uncounted,
        [(name(0), Uncounted::NotConfirmed)]
    );
}

#[test]
fn whether_a_shifted_answer_is_refused_does_not_say_on_which_side_the_agent_is() {
    let refusals = |shift: u128| {
        let mut world = chain();
        world.tamper_down = Box::new(move |_, mut message| {
            if let FromHub::Reply(Reply {
                estimate: Ok(moved),
                ..
            }) = &mut message
            {
                moved.words.0[0] = moved.words.0[0].wrapping_add(shift);
            }
            vec![message]
        });
        let is_refused = |_: &u32| {
            world.run(true);
            world.agents[2].last().estimate.is_err()
        };
        (0..100).filter(is_refused).count()
    };
    assert_eq!([refusals(1 << 98), refusals(1 << 100)], [0, 100]);
    assert!((20..80).contains(&refusals(3 << 98)));
}

#[test]
fn an_agent_without_an_anchor_is_told_the_likeliest_remedy() {
    let mut world = World::new(4, &terms(1, None));
    for (agent, neighbour) in [(0, 1), (1, 0), (2, 0)] {
        world.put(
            agent,
            Batch {
                readings: vec![reading(neighbour, 0, &[1.0], 0.1)],
                ..Batch::default()
            },
        );
    }
    world.run(true);
    for (agent, remedy) in [
        (0, "give zero"),
        (2, "--seen-by"),
        (3, "it sent no reading"),
    ] {
        assert!(
            world.agents[agent]
                .last()
                .estimate
                .as_ref()
                .unwrap_err()
                .contains(remedy)
        );
    }
}
