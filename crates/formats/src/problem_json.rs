//! An area's points, readings and anchors as JSON that reads back bit for bit.

use blindfix_network::{
    AnchorAccuracy, Covariance, Edge, Error, Observation, Problem, Subject, Vector,
};
use serde::{Deserialize, Serialize};

/// It has no `Debug`, since it holds the readings. Points go by their places in `points`.
#[derive(Clone, Serialize, Deserialize)]
pub struct ProblemJson {
    axes: usize,
    has_sigmas: bool,
    points: Vec<String>,
    readings: Vec<RowJson<[usize; 2], f64>>,
    anchors: Vec<RowJson<usize, Option<f64>>>,
}

/// Its points, its value, one sigma or the upper triangle of a covariance, and its line.
#[derive(Clone, Serialize, Deserialize)]
struct RowJson<Points, Number>(Points, Vec<Number>, Vec<f64>, Option<u64>);

impl From<&Problem> for ProblemJson {
    fn from(problem: &Problem) -> Self {
        let (design, axes) = (problem.design(), problem.design().axes());
        let accuracy = |own: Covariance| {
            own.sigma()
                .map_or_else(|| own.upper(axes), |sigma| vec![sigma])
        };
        let readings = design.edges().iter().zip(problem.readings()).enumerate();
        let readings = readings.map(|(index, (edge, value))| {
            let line = problem.line(Subject::Reading(index));
            RowJson(
                [edge.from, edge.to],
                value.as_slice().to_vec(),
                accuracy(edge.covariance),
                line,
            )
        });
        let anchors = design.anchors().filter_map(|(point, anchor)| {
            let (value, line) = (problem.anchor(point)?, problem.line(Subject::Anchor(point)));
            let given = (0..axes).map(|axis| anchor.gives(axis).then_some(value.as_slice()[axis]));
            Some(RowJson(
                point,
                given.collect(),
                accuracy(anchor.covariance()),
                line,
            ))
        });
        Self {
            axes,
            has_sigmas: problem.has_sigmas(),
            points: design.names().to_vec(),
            readings: readings.collect(),
            anchors: anchors.collect(),
        }
    }
}

impl ProblemJson {
    /// Checks it, as a table is checked.
    pub fn into_problem(self) -> Result<Problem, Error> {
        let accuracy = |numbers: &[f64]| match numbers {
            &[sigma] => Ok(Covariance::of_sigma(sigma)),
            upper => Covariance::of_upper(upper),
        };
        let mut problem = Problem::new(self.points, self.axes)?;
        problem.set_has_sigmas(self.has_sigmas);
        for RowJson([from, to], value, numbers, line) in self.readings {
            let edge = Edge {
                from,
                to,
                covariance: accuracy(&numbers)?,
            };
            problem.add(Observation::Difference(edge, Vector::new(&value)?), line)?;
        }
        for RowJson(point, value, numbers, line) in self.anchors {
            let (given, value): (Vec<bool>, Vec<f64>) = value
                .iter()
                .map(|own| (own.is_some(), own.unwrap_or(0.0)))
                .unzip();
            let anchor = AnchorAccuracy::new(&given, accuracy(&numbers)?)
                .map_err(|cause| Error::new(format!("an anchor {cause}")))?;
            problem.add(
                Observation::Anchor(point, anchor, Vector::new(&value)?),
                line,
            )?;
        }
        Ok(problem)
    }
}
