//! Covariances, uncertain and partial anchors, and islands.

use blindfix_network::{AnchorAccuracy, AnchorRow, Covariance, Network, Row, Tree};

use crate::exact::Exact;
use crate::{assert_close, general};

fn row(from: &str, to: &str, value: &[f64], upper: &[f64]) -> Row {
    Row {
        from: from.into(),
        to: to.into(),
        value: value.to_vec(),
        covariance: Covariance::of_upper(upper).unwrap(),
    }
}

fn anchor(agent: &str, value: &[Option<f64>], sigma: f64) -> AnchorRow {
    AnchorRow {
        agent: agent.into(),
        value: value.to_vec(),
        covariance: Covariance::of_sigma(sigma),
    }
}

#[test]
fn the_optimum_and_its_covariances_match_exact_rationals() {
    for seed in 0..54 {
        let network = general::network(seed, [10.0, 1e8][seed as usize % 2]);
        let (topology, exact) = (network.topology(), Exact::of(&network));
        let (agents, axes): (Vec<usize>, _) = ((0..topology.agents()).collect(), topology.axes());
        let covariances = topology.design().covariances(&agents).unwrap();
        for (agent, estimate) in network.optimum().unwrap().into_iter().enumerate() {
            let is_fixed = |axis| {
                topology
                    .anchor(agent)
                    .is_some_and(|anchor| anchor.fixes(axis))
            };
            for (a, &number) in estimate.as_slice().iter().enumerate() {
                let error = exact.error(agent * axes + a, &[number]);
                assert!(error < 1e-8, "seed {seed}: off by {error:e}");
                for b in 0..axes {
                    let of_sum = f64::from(a == b && !topology.axis_is_anchored(a))
                        / agents.len().pow(2) as f64;
                    let expected = match is_fixed(a) || is_fixed(b) {
                        true => 0.0,
                        false => exact.inverse(agent * axes + a, agent * axes + b) - of_sum,
                    };
                    let doubt = 1e-9 * covariances[agent].std_dev(axes).powi(2) + 1e-15 * of_sum;
                    assert_close(covariances[agent].entry(a, b), expected, doubt);
                }
            }
        }
    }
}

#[test]
fn repeats_merge_by_inverse_covariance() {
    // The weights [[2, -1], [-1, 2]] / 3 and [[2, 1], [1, 2]] / 3 add up to 4 / 3 on each axis.
    let rows = [
        row("A", "B", &[4.0, 0.0], &[2.0, 1.0, 2.0]),
        row("B", "A", &[-8.0, 0.0], &[2.0, -1.0, 2.0]),
    ];
    let network = Network::from_rows(&rows, &[]).unwrap().0;
    let merged = network.topology().edges()[0].covariance;
    for (found, expected) in merged.upper(2).into_iter().zip([0.75, 0.0, 0.75]) {
        assert_close(found, expected, 1e-15);
    }
    assert_close(network.reading(0).as_slice()[0], 6.0, 1e-14);
    assert_close(network.reading(0).as_slice()[1], 1.0, 1e-14);
    let kept = network
        .rows()
        .iter()
        .map(|row| (row.edge, row.reversed, row.line));
    assert_eq!(kept.collect::<Vec<_>>(), [(0, false, 1), (0, true, 2)]);
}

#[test]
fn a_bad_covariance_is_refused_by_its_row() {
    for (upper, cause) in [
        (&[1.0, 2.0, 1.0][..], "not positive definite"),
        (&[1.0, 1.0, 1.0], "not positive definite"),
        (&[1.0, 0.0, 0.0], "not positive definite"),
        (&[-1.0, 0.0, -1.0], "not positive definite"),
        (&[1.0, f64::NAN, 1.0], "NaN"),
        (&[1.0, 0.0, 1e-70], "outside the limits"),
        (&[1.0, 0.0, 0.0, 2.0, 0.0, 3.0], "another number of axes"),
    ] {
        let rows = [
            row("A", "B", &[0.0; 2], &[1.0]),
            row("B", "C", &[0.0; 2], upper),
        ];
        let error = Network::from_rows(&rows, &[]).unwrap_err().to_string();
        assert!(
            error.contains("row 2: the covariance from \"B\"") && error.contains(cause),
            "{error}"
        );
    }
    assert!(
        Covariance::of_sigmas(&[1.0, -2.0])
            .unwrap()
            .check(2)
            .is_err()
    );
    assert!(Covariance::of_rows(&[[1.0, 0.5], [0.4, 1.0]]).is_err());
    let correlated = Covariance::of_upper(&[0.0, 0.5, 1.0]).unwrap();
    assert!(AnchorAccuracy::new(&[true, true], correlated).is_err());
    assert!(AnchorAccuracy::new(&[false, true], correlated).is_ok());
    assert!(AnchorAccuracy::new(&[false, false], Covariance::ZERO).is_err());
}

#[test]
fn each_island_needs_an_anchor_on_every_axis() {
    let rows = [
        row("A", "B", &[1.0; 2], &[1.0]),
        row("C", "D", &[1.0; 2], &[1.0]),
    ];
    let with = |value: &[Option<f64>]| {
        Network::with_anchors(
            &rows,
            &[anchor("A", &[Some(0.0); 2], 0.0), anchor("D", value, 0.0)],
        )
    };
    let error = with(&[Some(0.0), None]).unwrap_err().to_string();
    assert!(
        error.contains("that of \"C\" has none that gives y"),
        "{error}"
    );
    let network = with(&[Some(0.0); 2]).unwrap().0;
    let topology = network.topology();
    assert_eq!(Tree::new(topology, 3).order(), [3, 2]);
    assert_eq!(
        topology
            .subnetwork(&[2, 3], &[1], |_| false)
            .unwrap()
            .names(),
        ["C", "D"]
    );
    assert!(
        topology
            .subnetwork(&[0, 1, 2, 3], &[0, 1], |agent| agent == 0)
            .is_err()
    );
    assert!(topology.subnetwork(&[0, 1], &[1], |_| true).is_err());
    assert!(topology.subnetwork(&[1, 0], &[0], |_| true).is_err());
}

#[test]
fn what_is_not_scalar_is_named() {
    let plain = [
        row("A", "B", &[1.0; 2], &[4.0, 0.0, 4.0]),
        row("C", "D", &[1.0; 2], &[1.0]),
    ];
    let fixed = |agent| anchor(agent, &[Some(0.0); 2], 0.0);
    let lack = |rows: &[Row], anchors: &[AnchorRow]| {
        let network = Network::with_anchors(rows, anchors).unwrap().0;
        network
            .topology()
            .check_scalar()
            .err()
            .map(|what| what.to_string())
            .unwrap_or_default()
    };
    assert_eq!(lack(&plain[..1], &[fixed("A")]), "");
    assert!(lack(&[row("A", "B", &[1.0; 2], &[2.0, 1.0, 2.0])], &[]).starts_with("covariances"));
    assert!(
        lack(&plain[..1], &[anchor("B", &[Some(0.0); 2], 1.0)])
            .starts_with("uncertain anchors (\"B\"")
    );
    assert!(lack(&plain[..1], &[anchor("B", &[Some(0.0), None], 0.0)]).contains("only some axes"));
    assert!(lack(&plain, &[fixed("A"), fixed("C")]).starts_with("separate islands"));
}
