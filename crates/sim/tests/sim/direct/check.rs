//! The private check agrees with the central one, and shows estimates only to holders.

use blindfix_network::generate::Shape;
use blindfix_network::{AnchorRow, Covariance, Finding, Network, Row, Subject};
use blindfix_protocol::{Answer, Body};
use blindfix_sim::Simulator;

use super::{Frozen, direct};
use crate::support::*;

const BLUNDER: usize = 17;

fn with_a_blunder() -> Network {
    let mut rows = 0..;
    let network = generated(
        Shape::Random {
            agents: 14,
            edge_probability: 0.6,
        },
        2,
        3,
    );
    altered(
        &network,
        |row| row.value[1] += 15.0 * f64::from(rows.next() == Some(BLUNDER)),
        &[(2, vec![1.0, 2.0])],
    )
}

fn subjects(findings: &[Finding]) -> Vec<Subject> {
    findings.iter().map(|finding| finding.subject).collect()
}

#[test]
fn the_private_check_finds_what_the_central_one_does() {
    let network = with_a_blunder();
    let (central, plan) = (
        network.check().unwrap(),
        plan(&network, 0, &direct(|o| o.check = true)),
    );
    let private = plain(&network, &plan).fit.unwrap();
    assert_eq!(private.degrees_of_freedom, central.degrees_of_freedom);
    assert!((private.omega - central.omega).abs() < 0.1);
    assert_eq!(subjects(&private.suspects)[0], Subject::Reading(BLUNDER));
    assert!(
        private.residuals.is_empty()
            && private
                .suspects
                .iter()
                .all(|suspect| suspect.residual.is_none())
    );

    let (answers, record) = Frozen::honest(&network, &plan).pass(1, |_, _| ());
    let edge = network.topology().edges()[BLUNDER];
    let Some(Answer::Estimated(result)) = &answers[edge.from] else {
        panic!("no estimate")
    };
    let residuals = &result.check.as_ref().unwrap().residuals;
    let own = residuals
        .iter()
        .find(|own| own.to == network.topology().name(edge.to))
        .unwrap();
    assert!(
        own.suspect
            && farthest(
                own.residual.as_slice(),
                central.residuals[BLUNDER]
                    .residual
                    .as_ref()
                    .unwrap()
                    .as_slice()
            ) < 1e-5
    );

    let shown = record
        .iter()
        .filter(|envelope| matches!(envelope.message.body, Body::Estimate(Some(_))));
    let mut shown: Vec<_> = shown.map(|envelope| (envelope.to, envelope.from)).collect();
    let mut held: Vec<_> = network
        .topology()
        .edges()
        .iter()
        .map(|edge| (edge.from, edge.to))
        .collect();
    shown.sort_unstable();
    held.sort_unstable();
    assert_eq!(shown, held);
}

#[test]
fn rejection_gives_the_estimates_of_the_remaining_readings() {
    let network = with_a_blunder();
    let plan = plan(
        &network,
        0,
        &direct(|o| (o.check, o.min_agents) = (true, Some(2))),
    );
    let outcome = Simulator::plain(&network, &plan)
        .unwrap()
        .rejecting_blunders()
        .run(|_| ())
        .unwrap();
    assert_eq!(
        subjects(&outcome.fit.as_ref().unwrap().rejected),
        [Subject::Reading(BLUNDER)]
    );
    assert!(worst_error(&network.without_blunders().unwrap().0, &outcome) <= 1e-6);
}

#[test]
fn a_rejection_that_would_leave_agents_out_is_not_made() {
    let row = |(from, to, value): (&str, &str, f64)| Row {
        from: from.into(),
        to: to.into(),
        value: vec![value],
        covariance: Covariance::of_sigma(0.1),
    };
    let anchor = |(agent, value): (&str, f64)| AnchorRow {
        agent: agent.into(),
        value: vec![Some(value)],
        covariance: Covariance::of_sigma(0.001),
    };
    let rows = [("a", "b", 1.0), ("b", "c", 9.0), ("c", "d", 1.0)].map(row);
    let anchors = [("a", 0.0), ("b", 1.0), ("c", 2.0), ("d", 3.0)].map(anchor);
    let network = Network::with_anchors(&rows, &anchors).unwrap().0;
    let run = |min_agents| {
        let plan = plan(
            &network,
            0,
            &direct(|o| (o.check, o.min_agents) = (true, Some(min_agents))),
        );
        Simulator::plain(&network, &plan)
            .unwrap()
            .rejecting_blunders()
            .run(|_| ())
            .unwrap()
    };
    assert_eq!(
        subjects(&run(2).fit.unwrap().rejected),
        [Subject::Reading(1)]
    );
    let whole = run(3);
    assert!(worst_error(&network, &whole) <= 1e-6);
    let fit = whole.fit.unwrap();
    assert!(fit.rejected.is_empty() && subjects(&fit.suspects).contains(&Subject::Reading(1)));
}

#[test]
fn an_anchor_has_no_residual_on_an_axis_that_it_does_not_give() {
    let row = Row {
        from: "a".into(),
        to: "b".into(),
        value: vec![1.0, 2.0],
        covariance: Covariance::of_sigma(0.1),
    };
    let anchor = |agent: &str, value: [Option<f64>; 2]| AnchorRow {
        agent: agent.into(),
        value: value.into(),
        covariance: Covariance::of_sigma(0.1),
    };
    let anchors = [
        anchor("a", [Some(0.0), None]),
        anchor("b", [Some(1.3), Some(50.0)]),
    ];
    let network = Network::with_anchors(&[row], &anchors).unwrap().0;
    let plan = plan(&network, 0, &direct(|o| o.check = true));
    let Some(Answer::Estimated(result)) = Frozen::honest(&network, &plan)
        .pass(1, |_, _| ())
        .0
        .remove(0)
    else {
        panic!("no estimate")
    };
    let own = result.check.unwrap().residuals.pop().unwrap();
    assert!(own.to == "a" && farthest(own.residual.as_slice(), &[0.1, 0.0]) <= 1e-6);
}
