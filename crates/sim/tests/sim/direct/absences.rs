//! Who gets a result when agents and readings are absent.

use blindfix_network::Network;
use blindfix_protocol::{Answer, Attendance, Exclusion, Holders};

use super::{Frozen, direct, first_axis};
use crate::support::*;

/// Seven agents in a row, each one above the last.
fn row() -> Network {
    let names = ["a", "b", "c", "d", "e", "f", "g"];
    network(
        &names
            .windows(2)
            .map(|pair| (pair[0], pair[1], 1.0, 0.1))
            .collect::<Vec<_>>(),
    )
}

/// Each agent's result, to three decimals, when `gone` is absent.
fn without(network: &Network, min_agents: u32, gone: usize) -> Vec<Result<f64, Exclusion>> {
    let plan = plan(network, 0, &direct(|o| o.min_agents = Some(min_agents)));
    let mut frozen = Frozen::honest(network, &plan);
    frozen.census.agents[gone] = Attendance::Absent;
    for link in network.topology().links(gone) {
        frozen.census.edges[link.edge] = Holders::default();
    }
    let result = |answer: &Option<Answer>| match answer {
        None => Err(Exclusion::Absent),
        Some(Answer::LeftOut(why)) => Err(*why),
        _ => Ok((first_axis(answer).unwrap() * 1e3).round() / 1e3),
    };
    frozen.pass(1, |_, _| ()).0.iter().map(result).collect()
}

#[test]
fn without_anchors_only_the_largest_part_gets_a_result_and_the_earliest_wins_a_tie() {
    let (absent, other) = (Err(Exclusion::Absent), Err(Exclusion::NotLargest));
    assert_eq!(
        without(&row(), 2, 2),
        [other, other, absent, Ok(-1.5), Ok(-0.5), Ok(0.5), Ok(1.5)]
    );
    assert_eq!(
        without(&row(), 2, 3),
        [Ok(-1.0), Ok(0.0), Ok(1.0), absent, other, other, other]
    );
}

#[test]
fn with_anchors_every_part_that_has_one_and_is_large_enough_does() {
    let absent = Err(Exclusion::Absent);
    let (few, adrift) = (
        Err(Exclusion::TooFew {
            others: 1,
            needed: 3,
        }),
        Err(Exclusion::NoAnchor),
    );
    let (both_ends, one_end) = (anchored(&row(), &[0, 6]), anchored(&row(), &[0]));
    assert_eq!(
        without(&both_ends, 2, 2),
        [
            Ok(0.25),
            Ok(1.25),
            absent,
            Ok(3.25),
            Ok(4.25),
            Ok(5.25),
            Ok(6.25)
        ]
    );
    assert_eq!(without(&both_ends, 3, 2)[..4], [few, few, absent, Ok(3.25)]);
    assert_eq!(
        without(&one_end, 2, 2)[..4],
        [Ok(0.25), Ok(1.25), absent, adrift]
    );
}

#[test]
fn two_readings_of_an_edge_count_as_their_mean() {
    let network = random(6, 1, 1);
    let plan = plan(&network, 0, &direct(|_| ()));
    let mut frozen = Frozen::new(&network, &plan, |agent, _, own| {
        // Each end is off by the same amount, in opposite directions along the edge.
        let mut measurements = network.measurements(agent);
        for reading in measurements.readings.values_mut() {
            *reading = blindfix_network::Vector::new(&[reading.as_slice()[0] + 0.03125]).unwrap();
        }
        own.measurements = Box::new(move |_| Ok(measurements.clone()));
    });
    let estimates: Vec<f64> = frozen
        .pass(1, |_, _| ())
        .0
        .iter()
        .filter_map(first_axis)
        .collect();
    let optimum: Vec<f64> = network
        .optimum()
        .unwrap()
        .iter()
        .map(|best| best.as_slice()[0])
        .collect();
    assert!(farthest(&estimates, &optimum) <= 1e-6);
}
