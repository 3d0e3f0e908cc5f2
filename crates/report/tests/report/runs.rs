//! Summaries for the tests to share, and what must hold for every kind of output.

use blindfix_network::{Covariance, Edge, Topology, Vector};
use blindfix_report::{Estimate, Method, Setting, Summary};

pub const PAPER: Method = Method::Paper {
    scale: 1000,
    k_iter: 10,
    reset_weight: 0.0,
    alpha: 0.25,
    delta: f64::INFINITY,
};

/// A launched, sealed run on a ring of `names`, led by the first, with no estimate yet.
pub fn ring(names: &[&str], anchors: &[usize], axes: usize) -> Summary {
    let edge = |from| Edge {
        from,
        to: (from + 1) % names.len(),
        covariance: Covariance::of_sigma(1.0),
    };
    let edges = (0..names.len()).map(edge).collect();
    let names = names.iter().map(|&name| name.to_owned()).collect();
    Summary {
        topology: Topology::new(names, edges, anchors, axes).unwrap(),
        leader: 0,
        method: Method::Sealed {
            tolerance: 1e-6,
            reveal_all: true,
        },
        setting: Setting::Launched,
        key_bits: 2048,
        bound: 128.0,
        steps: 24,
        rounds: 1,
        seconds: 1.5,
        messages: 1_234,
        bytes: 640_000,
        estimates: Vec::new(),
        kept: Vec::new(),
        left_out: Vec::new(),
    }
}

pub fn estimate(agent: usize, value: &[f64]) -> Estimate {
    Estimate {
        agent,
        value: Vector::new(value).unwrap(),
        std_dev: 0.5,
        precision: Some(1e-6),
        optimum: None,
    }
}

/// A ring on one axis in which every agent has the estimate -1.5.
pub fn all_revealed(names: &[&str]) -> Summary {
    let estimates = (0..names.len())
        .map(|agent| estimate(agent, &[-1.5]))
        .collect();
    Summary {
        estimates,
        ..ring(names, &[], 1)
    }
}

/// The trial that `docs/output.md` shows.
pub fn levelling() -> Summary {
    let row = |agent, value, optimum, std_dev, precision| Estimate {
        std_dev,
        precision: Some(precision),
        optimum: Some(Vector::new(&[optimum]).unwrap()),
        ..estimate(agent, &[value])
    };
    Summary {
        setting: Setting::Trial,
        estimates: vec![
            row(0, 101.25400012, 101.254, 0.00163, 1e-6),
            row(1, 99.87099996, 99.871, 0.00163, 1e-6),
            row(2, 100.0, 100.0, 0.0, 0.0),
        ],
        ..ring(&["gate", "weir", "BM1"], &[2], 1)
    }
}

#[test]
fn debug_output_shows_no_estimate() {
    let debug = format!("{:?}", levelling());
    assert!(debug.contains("Estimate"));
    assert!(!debug.contains("101.25") && !debug.contains("99.87"));
}

#[test]
fn an_inconsistent_summary_still_renders() {
    let mut summary = ring(&["a", "b", "c"], &[], 2);
    summary.method = Method::Sealed {
        tolerance: f64::NAN,
        reveal_all: false,
    };
    (summary.leader, summary.seconds, summary.bytes) = (9, f64::NAN, u64::MAX);
    summary.kept = vec![9];
    summary.estimates = vec![Estimate {
        std_dev: f64::INFINITY,
        precision: Some(5e-324),
        ..estimate(9, &[f64::MAX])
    }];
    for text in [
        summary.table(),
        summary.json(),
        summary.csv(),
        summary.html(),
    ] {
        assert!(text.contains("(unknown)"));
    }
}

#[test]
fn the_reference_page_shows_real_output_and_every_json_field() {
    let page = concat!(env!("CARGO_MANIFEST_DIR"), "/../../docs/output.md");
    let page = std::fs::read_to_string(page).unwrap();
    let sealed = levelling();
    assert!(page.contains(&sealed.table()), "{}", sealed.table());
    assert!(page.contains(&sealed.csv()), "{}", sealed.csv());
    for summary in [
        Summary {
            method: PAPER,
            ..levelling()
        },
        sealed,
    ] {
        let json: serde_json::Value = serde_json::from_str(&summary.json()).unwrap();
        for field in json.as_object().unwrap().keys() {
            assert!(page.contains(&format!("`{field}`")), "{field}");
        }
    }
}
