//! An area's own result, and the file that holds it.

use std::collections::HashMap;

use blindfix_formats::ProblemJson;
use blindfix_network::{Error, Finding, Fit, Problem, Sigmas, Squares, Subject, Topology};
use blindfix_protocol::Estimate;
use blindfix_protocol::hub::{AreaResult, HubTerms, SharedPointTest};
use serde::Deserialize;
use serde_json::json;

use super::{SharedPointJson, SquaresJson, description, judged};
use crate::caption::Caption;
use crate::description::Setting;
use crate::summary::Summary;
use crate::text::printable;

/// All that an area's `result.json` holds. `Debug` leaves out the values.
#[derive(Debug)]
pub struct AreaFile {
    /// The area's name.
    pub area: String,
    /// The run, as it appears in logs.
    pub run: String,
    /// When it ended, in seconds since 1970.
    pub time: u64,
    /// How long it took from the area's message on.
    pub seconds: f64,
    /// Of these, the file keeps the axes, the unit, the tolerance and the bound.
    pub terms: HubTerms,
    /// The readings and anchors as they were then.
    pub problem: Problem,
    /// What came of them.
    pub result: AreaResult,
}

impl AreaFile {
    /// Its [`Summary::json`] is the file's text.
    pub fn summary(&self) -> Result<Summary, Error> {
        let (design, result) = (self.problem.design(), &self.result);
        let mut description = description(&self.terms, Setting::Launched);
        description.lede = format!(
            "The area {}, adjusted together with the others",
            printable(&self.area)
        );
        description.effort.messages = 2;
        let alone = judged(
            result.alone,
            "its own readings agree as well as their sigmas say",
            "its own readings contradict each other",
        );
        description.lines.push(("Alone", alone));
        description.lines.extend(
            result
                .warnings
                .iter()
                .map(|warning| ("Warning", printable(warning))),
        );
        description.fields.extend([
            ("agent", json!(self.area)),
            ("time", json!(self.time)),
            ("alone", json!(SquaresJson::from(result.alone))),
            (
                "shared_points",
                json!(Vec::from_iter(
                    result.shared.iter().map(SharedPointJson::from)
                )),
            ),
            ("warnings", json!(result.warnings)),
            ("input", json!(ProblemJson::from(&self.problem))),
        ]);
        let topology = Topology::for_showing(design.names().to_vec(), design.axes(), Some(design))?;
        let mut summary = Summary {
            run: Some(self.run.clone()),
            caption: Caption {
                time: Some(self.time),
                title: Some(format!("The area {}", self.area)),
                ..Caption::of_unit(&self.terms.unit)
            },
            agents_fit: Some(result.fit.clone()),
            warnings: result.warnings.clone(),
            ..Summary::described(
                description,
                topology,
                result.estimates.clone(),
                self.seconds,
            )
        };
        let mut suspects: Vec<_> = result
            .shared
            .iter()
            .filter(|test| test.suspect)
            .cloned()
            .collect();
        suspects.sort_by(|a, b| b.statistic.total_cmp(&a.statistic));
        summary.add_agreement(result.agreement, &suspects);
        Ok(summary)
    }

    /// Reads that text back. The error quotes none of it.
    pub fn from_json(text: &str) -> Result<Self, Error> {
        let stored: Stored = serde_json::from_str(text).map_err(|error| {
            Error::new(format!(
                "this is not an area's result, or is damaged near line {}",
                error.line()
            ))
        })?;
        let problem = stored.input.into_problem()?;
        let (design, axes) = (problem.design(), problem.design().axes());
        let estimate = |name: &String| {
            let (value, covariance) = (stored.estimates.get(name)?, stored.covariance.get(name)?);
            Some(Estimate::with_covariance(
                value.clone(),
                covariance.clone(),
                stored.precision.get(name).copied(),
            ))
        };
        let points: HashMap<&String, usize> = design.names().iter().zip(0..).collect();
        let readings =
            (0..design.edges().len()).map(|index| (problem.line(Subject::Reading(index)), index));
        let readings: HashMap<Option<u64>, usize> = readings.collect();
        let finding = |one: StoredFinding| {
            let subject = match one.kind.as_str() {
                "reading" => readings
                    .get(&one.line)
                    .map(|&index| Subject::Reading(index)),
                "anchor" => points.get(&one.to).map(|&point| Subject::Anchor(point)),
                _ => points
                    .get(&one.to)
                    .map(|&point| Subject::FixedAnchor(point)),
            };
            let subject = subject
                .ok_or_else(|| Error::new("the result tests a row that its input does not have"))?;
            let mut finding = Finding::restored(subject, one.from, one.to);
            (finding.line, finding.residual, finding.statistic) = (
                one.line,
                one.residual,
                one.statistic.unwrap_or(f64::INFINITY),
            );
            (finding.freedom, finding.unchecked, finding.inseparable) =
                (one.degrees_of_freedom, one.unchecked, one.inseparable);
            finding.redundancy = one.redundancy;
            Ok(finding)
        };
        let all = |findings: Vec<StoredFinding>| {
            findings
                .into_iter()
                .map(finding)
                .collect::<Result<_, Error>>()
        };
        let sigmas = match stored.fit.sigmas_too_small_by {
            _ if !problem.has_sigmas() => Sigmas::NotGiven,
            Some(factor) => Sigmas::TooSmall(factor),
            None => Sigmas::Plausible,
        };
        let squares = |json: SquaresJson| Squares {
            omega: json.sum_of_squares,
            degrees_of_freedom: json.degrees_of_freedom,
        };
        let shared = stored.shared_points.into_iter().map(|one| SharedPointTest {
            point: one.point,
            statistic: one.statistic,
            freedom: one.degrees_of_freedom,
            suspect: one.suspect,
        });
        let result = AreaResult {
            estimates: design.names().iter().map(estimate).collect(),
            fit: Fit::restored(
                squares(stored.fit.squares),
                sigmas,
                all(stored.fit.suspects)?,
                all(stored.fit.residuals)?,
            ),
            alone: squares(stored.alone),
            agreement: squares(stored.agreement),
            shared: shared.collect(),
            warnings: stored.warnings,
        };
        let Stored {
            agent: area,
            run,
            time,
            seconds,
            tolerance,
            bound,
            unit,
            ..
        } = stored;
        let terms = HubTerms {
            network: [0; 16],
            axes,
            unit,
            tolerance,
            bound,
            period: None,
        };
        Ok(Self {
            area,
            run,
            time,
            seconds,
            terms,
            problem,
            result,
        })
    }
}

#[derive(Deserialize)]
struct Stored {
    agent: String,
    run: String,
    time: u64,
    seconds: f64,
    tolerance: f64,
    bound: f64,
    unit: Option<String>,
    estimates: HashMap<String, Vec<f64>>,
    covariance: HashMap<String, Vec<Vec<f64>>>,
    precision: HashMap<String, f64>,
    fit: StoredFit,
    alone: SquaresJson,
    agreement: SquaresJson,
    shared_points: Vec<SharedPointJson>,
    warnings: Vec<String>,
    input: ProblemJson,
}

#[derive(Deserialize)]
struct StoredFit {
    #[serde(flatten)]
    squares: SquaresJson,
    sigmas_too_small_by: Option<f64>,
    suspects: Vec<StoredFinding>,
    residuals: Vec<StoredFinding>,
}

#[derive(Deserialize)]
struct StoredFinding {
    kind: String,
    from: String,
    to: String,
    line: Option<u64>,
    residual: Option<Vec<f64>>,
    statistic: Option<f64>,
    degrees_of_freedom: usize,
    unchecked: bool,
    inseparable: bool,
    redundancy: Option<f64>,
}
