//! Summaries for the tests to share, and what must hold for every kind of output.

use blindfix_network::{Covariance, Edge, Fit, Network, Row, Topology, Vector};
use blindfix_protocol::{Estimate, Options, Outcome, PaperOptions, Plan, Reveal, SealedOptions};
use blindfix_report::{Setting, Summary};

/// What a summary is made from, open to change.
pub struct Run {
    pub outcome: Outcome,
    pub setting: Setting,
    pub seconds: f64,
    pub optimum: Option<Vec<Vector>>,
    pub row_fit: Option<Fit>,
}

impl Run {
    pub fn new(outcome: Outcome, setting: Setting, seconds: f64) -> Self {
        Self {
            outcome,
            setting,
            seconds,
            optimum: None,
            row_fit: None,
        }
    }

    fn summary(&self) -> Summary {
        let mut summary = Summary::new(self.outcome.clone(), self.setting, self.seconds);
        (summary.optimum, summary.row_fit) = (self.optimum.clone(), self.row_fit.clone());
        summary
    }

    pub fn table(&self) -> String {
        self.summary().table()
    }

    pub fn json(&self) -> String {
        self.summary().json()
    }

    pub fn csv(&self) -> String {
        self.summary().csv()
    }

    pub fn html(&self) -> String {
        self.summary().html()
    }
}

pub fn sealed(tolerance: f64, reveal: Reveal) -> Options {
    let mut options = SealedOptions::default();
    (options.tolerance, options.reveal) = (tolerance, reveal);
    options.into()
}

pub fn paper() -> Options {
    let mut options = PaperOptions::default();
    options.alpha = Some(0.25);
    options.into()
}

/// The same run under other options.
pub fn under(options: &Options, mut summary: Run) -> Run {
    let topology = summary.outcome.plan.topology().clone();
    summary.outcome.plan = Plan::new(topology, 0, 128.0, options).unwrap();
    summary
}

/// A launched, sealed run, led by the first agent, with no estimate yet.
pub fn launched(topology: Topology) -> Run {
    let plan = Plan::new(topology, 0, 128.0, &sealed(1e-6, Reveal::All)).unwrap();
    let mut outcome = Outcome::new(plan);
    (outcome.steps, outcome.rounds) = (24, 1);
    (outcome.messages, outcome.bytes) = (1_234, 640_000);
    Run::new(outcome, Setting::Launched, 1.5)
}

/// Such a run on a ring of `names`.
pub fn ring(names: &[&str], anchors: &[usize], axes: usize) -> Run {
    let edge = |from| Edge {
        from,
        to: (from + 1) % names.len(),
        covariance: Covariance::of_sigma(1.0),
    };
    let edges = (0..names.len()).map(edge).collect();
    let names = names.iter().map(|&name| name.to_owned()).collect();
    launched(Topology::new(names, edges, anchors, axes).unwrap())
}

pub fn estimate(value: &[f64], precision: Option<f64>) -> Option<Estimate> {
    Some(Estimate::with_std_dev(
        Vector::new(value).unwrap(),
        0.5,
        precision,
    ))
}

/// A ring on one axis in which every agent has the estimate -1.5.
pub fn all_revealed(names: &[&str]) -> Run {
    let mut summary = ring(names, &[], 1);
    summary
        .outcome
        .estimates
        .fill(estimate(&[-1.5], Some(1e-6)));
    summary
}

/// The trial that `docs/output.md` shows.
pub fn levelling() -> Run {
    let row = |from: &str, to: &str, value| Row {
        from: from.into(),
        to: to.into(),
        value: vec![value],
        covariance: Covariance::of_sigma(0.002),
    };
    let rows = [
        row("gate", "weir", -1.382),
        row("weir", "BM1", 0.130),
        row("BM1", "gate", 1.255),
    ];
    let network = Network::from_rows(&rows, &[("BM1".into(), vec![100.0])])
        .unwrap()
        .0;
    let mut summary = trial(&network);
    let estimates = [
        (101.25400012, 0.00163, 1e-6),
        (99.87099996, 0.00163, 1e-6),
        (100.0, 0.0, 0.0),
    ];
    summary.outcome.estimates = Vec::from(estimates.map(|(value, std_dev, precision)| {
        Some(Estimate::with_std_dev(
            Vector::new(&[value]).unwrap(),
            std_dev,
            Some(precision),
        ))
    }));
    summary
}

/// A checked trial whose estimates are the optimum.
pub fn trial(network: &Network) -> Run {
    let (mut summary, optimum) = (
        launched(network.topology().clone()),
        network.optimum().unwrap(),
    );
    let estimates = optimum
        .iter()
        .map(|value| estimate(value.as_slice(), Some(1e-6)));
    summary.outcome.estimates = estimates.collect();
    Run {
        setting: Setting::Trial,
        optimum: Some(optimum),
        row_fit: Some(network.check().unwrap()),
        ..summary
    }
}

#[test]
fn debug_output_shows_no_estimate() {
    let debug = format!("{:?}", levelling().summary());
    assert!(debug.contains("Estimate"));
    assert!(!debug.contains("101.25") && !debug.contains("99.87"));
}

#[test]
fn an_inconsistent_summary_still_renders() {
    let mut summary = ring(&["a", "b", "c"], &[], 2);
    (summary.seconds, summary.outcome.bytes) = (f64::NAN, u64::MAX);
    summary.outcome.kept = vec![9];
    let huge = Estimate::with_std_dev(
        Vector::new(&[f64::MAX]).unwrap(),
        f64::INFINITY,
        Some(5e-324),
    );
    summary.outcome.estimates = vec![Some(huge); 10];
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
    for summary in [under(&paper(), ring(&["a", "b", "c"], &[], 1)), sealed] {
        let json: serde_json::Value = serde_json::from_str(&summary.json()).unwrap();
        let objects = [&json, &json["fit"], &json["fit"]["residuals"][0]];
        for (field, _) in objects
            .into_iter()
            .filter_map(|object| object.as_object())
            .flatten()
        {
            assert!(page.contains(&format!("`{field}`")), "{field}");
        }
    }
}
