//! What is said of a run of areas: to the operator, to an owner, and in a trial. The sentences on who
//! learns what are claims: claim no more than the protocol gives.

mod operator;
mod owner;

use blindfix_network::{Error, Squares, Topology};
use blindfix_protocol::HubPlan;
use blindfix_protocol::hub::{AreaResult, AreasRecord, AreasTrial, HubTerms, SharedPointTest};
use serde::{Deserialize, Serialize};
use serde_json::json;

pub use owner::AreaFile;

use crate::description::{Description, Setting};
use crate::facts::MOST_NAMES;
use crate::fit::variance_factor;
use crate::number::{count, rough};
use crate::summary::Summary;
use crate::text::list;

#[derive(Serialize, Deserialize)]
struct SquaresJson {
    variance_factor: Option<f64>,
    sum_of_squares: f64,
    degrees_of_freedom: usize,
}

impl From<Squares> for SquaresJson {
    fn from(squares: Squares) -> Self {
        Self {
            variance_factor: squares.variance_factor(),
            sum_of_squares: squares.omega,
            degrees_of_freedom: squares.degrees_of_freedom,
        }
    }
}

#[derive(Serialize, Deserialize)]
struct SharedPointJson {
    point: String,
    statistic: f64,
    degrees_of_freedom: usize,
    suspect: bool,
}

impl From<&SharedPointTest> for SharedPointJson {
    fn from(test: &SharedPointTest) -> Self {
        Self {
            point: test.point.clone(),
            statistic: test.statistic,
            degrees_of_freedom: test.freedom,
            suspect: test.suspect,
        }
    }
}

impl Summary {
    /// A trial, with every point. `results` has one for each of its areas.
    pub fn of_areas_trial(
        plan: &HubPlan,
        trial: &AreasTrial,
        (record, results): (AreasRecord, Vec<AreaResult>),
        setting: Setting,
        seconds: f64,
    ) -> Result<Self, Error> {
        let mut summary = Self::before_areas_trial(plan, trial, setting)?;
        summary.add_agreement(record.agreement, &record.suspects);
        for (area, result) in trial.areas.iter().zip(&results) {
            let warnings = result
                .warnings
                .iter()
                .map(|warning| format!("area {:?}: {warning}", area.name));
            summary.warnings.extend(warnings);
        }
        let (estimates, fit) = trial.gather(results, record.agreement);
        Ok(Self {
            estimates,
            agents_fit: Some(fit),
            seconds,
            ..summary
        })
    }

    /// What can be said of it before it runs.
    pub fn before_areas_trial(
        plan: &HubPlan,
        trial: &AreasTrial,
        setting: Setting,
    ) -> Result<Self, Error> {
        let topology =
            Topology::for_showing(plan.names().to_vec(), plan.terms.axes, Some(&plan.design))?;
        let areas: Vec<&str> = trial.areas.iter().map(|area| area.name.as_str()).collect();
        let mut description = description(&plan.terms, setting);
        description.add_areas(&areas, trial.shared.points());
        let estimates = vec![None; topology.agents()];
        Ok(Self {
            datum: Vec::from_iter(trial.held),
            ..Self::described(description, topology, estimates, 0.0)
        })
    }

    /// How well the areas agree, and the shared points that look wrong, the worst first.
    fn add_agreement(&mut self, agreement: Squares, suspects: &[SharedPointTest]) {
        let line = judged(
            agreement,
            "the areas agree as well as their sigmas say",
            "the areas contradict each other, or the fixed values of shared points",
        );
        if agreement.is_too_high() {
            self.warnings.push(line.clone());
        }
        self.description.lines.push(("Agreement", line));
        if let Some(worst) = suspects.first() {
            self.warnings.push(format!(
                "the shared point {:?} looks wrong: the areas disagree on it by {} standard deviations; check that \
                 all of them mean the same mark, and their readings to it",
                worst.point,
                rough(worst.statistic.sqrt())
            ));
            let names = list(suspects.iter().map(|test| test.point.as_str()), MOST_NAMES);
            let sequel = if suspects.len() > 1 {
                " (the worst first; it may drag the others along)"
            } else {
                ""
            };
            self.description
                .lines
                .push(("Suspect points", format!("{names}{sequel}")));
        }
        let suspects: Vec<SharedPointJson> = suspects.iter().map(Into::into).collect();
        let fields = [
            ("agreement", json!(SquaresJson::from(agreement))),
            ("suspect_points", json!(suspects)),
        ];
        self.description.fields.extend(fields);
    }
}

impl Description {
    fn add_areas(&mut self, areas: &[&str], shared_points: usize) {
        let (names, shared) = (
            list(areas.iter().copied(), MOST_NAMES),
            count(shared_points as u64, "shared point"),
        );
        self.lines
            .push(("Areas", format!("{names}, with {shared}")));
        self.fields.extend([
            ("areas", json!(areas)),
            ("shared_point_count", json!(shared_points)),
        ]);
        self.effort.messages = 2 * areas.len() as u64;
    }
}

fn judged(squares: Squares, passed: &str, failed: &str) -> String {
    let Some(factor) = squares.variance_factor() else {
        return "unchecked: nothing was measured twice over".to_owned();
    };
    let freedom = count(squares.degrees_of_freedom as u64, "degree");
    let verdict = if squares.is_too_high() {
        failed
    } else {
        passed
    };
    format!(
        "variance factor {} on {freedom} of freedom: {verdict}",
        variance_factor(factor)
    )
}

fn description(terms: &HubTerms, setting: Setting) -> Description {
    let parties = [
        (
            "The hub",
            "The shared points' names, how accurately each area joins them, whether it has an anchor, and how far the areas disagree.",
        ),
        (
            "Each area",
            "Its own points' estimates and its own readings' tests, and what the others together say of its shared points.",
        ),
        (
            "A coalition",
            "The hub and any number of areas can locate only the points that some holder has agreed to share with one of those \
            areas, or hands to the hub's operator. Readings and their accuracies never leave their owner.",
        ),
    ];
    let method = format!(
        "hub, each area reduced onto its shared points, bound {}",
        crate::hub::bound(terms)
    );
    Description {
        noun: "point",
        is_of_areas: true,
        lede: "Areas, on the hub protocol".to_owned(),
        lines: vec![("Protocol", method)],
        parties: parties
            .map(|(party, learns)| (party, learns.to_owned()))
            .into(),
        limits: "This does not cover what the weights of a small piece show of its lines' accuracies, and so of their lengths; a \
            single reading between two shared points, which the other holder of both can work out; the size of an area, at \
            which its time hints; or a party that falsifies the result or stops the run.",
        ..crate::hub::description(terms, setting, 0)
    }
}
