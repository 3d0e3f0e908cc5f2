//! Estimates against exact rationals.

#[expect(dead_code, reason = "the network's own tests use the rest")]
#[path = "../../../../network/tests/algebra/exact.rs"]
pub mod exact;
#[path = "../../../../network/tests/algebra/general.rs"]
pub mod general;

use blindfix_network::{AnchorRow, Covariance, Network, Row};

use super::world::{World, terms};
use crate::estimate::Estimate;
use crate::hub::{AgentOutcome, EpochRecord, HubTerms, Roster, Trial};
use exact::Exact;

fn tried(network: &Network, reject_blunders: bool) -> EpochRecord {
    let topology = network.topology();
    let roster = Roster::new(
        (topology.names().iter().cloned())
            .zip((0..).map(|n| [n; 32]))
            .collect(),
    );
    let mut world = World::of_roster(
        &roster.into(),
        &terms(topology.axes(), None),
        reject_blunders,
    );
    let floats = std::array::from_fn(|axis| !topology.axis_is_anchored(axis));
    let trial = Trial::new(network.problem().unwrap(), floats).unwrap();
    for (agent, batch) in trial.batches.iter().enumerate() {
        world.reload(agent, |setup| setup.exports = true);
        world.put(agent, batch.clone());
    }
    let mut record = world.run(true).clone();
    if record.failure.is_none() {
        trial.about_mean(&mut record, None).unwrap();
    }
    record
}

fn estimates(record: &EpochRecord) -> Vec<&Estimate> {
    let estimates = record.agents.iter().map(|(_, outcome)| match outcome {
        AgentOutcome::Exported(estimate) => estimate,
        other => panic!("{other:?}: {:?}", record.failure),
    });
    estimates.collect()
}

fn worst_error(record: &EpochRecord, network: &Network) -> f64 {
    let exact = Exact::of(network);
    let numbers = estimates(record)
        .into_iter()
        .flat_map(|estimate| &estimate.value);
    numbers
        .enumerate()
        .map(|(state, &number)| exact.error(state, &[number]))
        .fold(0.0, f64::max)
}

#[test]
fn every_kind_of_network_is_within_the_tolerance_at_a_sigma_ratio_of_1e8() {
    for seed in 0..54 {
        let network = general::network(seed, 1e8);
        let record = tried(&network, false);
        assert!(worst_error(&record, &network) < 1e-7, "seed {seed}");
        let central = network
            .problem()
            .unwrap()
            .adjust(false)
            .unwrap()
            .covariances;
        for (found, expected) in estimates(&record).into_iter().zip(central) {
            let expected = expected.std_dev(network.topology().axes());
            assert!(
                (found.std_dev - expected).abs() <= 1e-8 * expected,
                "seed {seed}"
            );
        }
    }
}

/// Eight points near 5e6, each measured from every earlier one. The most accurate reading, which
/// every spanning forest takes, is off by `blunder`.
fn braced(blunder: f64, ratio: f64) -> Network {
    let pairs = (0..8).flat_map(|to| (0..to).map(move |from| (from, to)));
    let row = |(from, to): (u32, u32)| {
        let is_wrong = (from, to) == (2, 5);
        let sigma = if is_wrong {
            0.009
        } else {
            0.01 * ratio.powi(i32::from((from + to) % 4 == 0))
        };
        Row {
            from: from.to_string(),
            to: to.to_string(),
            value: vec![
                f64::from(to - from) * 0.1
                    + 1e-3 * f64::from((from * to) % 5)
                    + f64::from(is_wrong) * blunder,
            ],
            covariance: Covariance::of_sigma(sigma),
        }
    };
    let anchor = AnchorRow {
        agent: "0".into(),
        value: vec![Some(5e6)],
        covariance: Covariance::ZERO,
    };
    Network::with_anchors(&pairs.map(row).collect::<Vec<_>>(), &[anchor])
        .unwrap()
        .0
}

#[test]
fn a_blunder_of_the_bounds_size_inside_the_forest_costs_no_digits() {
    for ratio in [1.0, 1e8] {
        let network = braced(HubTerms::widest_bound(1e-6) - 1.0, ratio);
        assert!(worst_error(&tried(&network, false), &network) < 1e-6);
        let cleaned = tried(&network, true);
        let rejected = &cleaned.fit.as_ref().unwrap().rejected;
        assert!(matches!(&rejected[..], [only] if (&*only.from, &*only.to) == ("2", "5")));
        assert!(worst_error(&cleaned, &network.without_blunders().unwrap().0) < 1e-8);
    }
}

#[test]
fn accuracies_that_put_the_tolerance_out_of_reach_are_named_to_the_operator_alone() {
    let row = |from: &str, to: &str, value, sigma| Row {
        from: from.into(),
        to: to.into(),
        value: vec![value],
        covariance: Covariance::of_sigma(sigma),
    };
    let rows = [
        row("a", "b", 7.0, 1e20),
        row("b", "c", 1.0, 1e-20),
        row("c", "d", 1.0, 3e-20),
        row("b", "d", 2.3, 7e-20),
    ];
    let record = tried(
        &Network::from_rows(&rows, &[("a".into(), vec![0.0])])
            .unwrap()
            .0,
        false,
    );
    assert!(
        record
            .failure
            .unwrap()
            .contains("1.0e-20 from \"b\" to \"c\" up to 1.0e20 from \"a\" to \"b\"")
    );
    assert!(
        record
            .agents
            .iter()
            .all(|(_, outcome)| !outcome.why_not().unwrap().contains('"'))
    );
}
