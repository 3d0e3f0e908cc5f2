//! The terms of a trial of `hub`, settled from its rows.

use std::sync::Arc;

use blindfix_network::limits::check_bound;
use blindfix_network::{Design, Error, MAX_AXES, Problem, USUAL_TOLERANCE, default_tolerance};

use crate::hub::{HubTerms, Period};
use crate::refusal::{Refusal, check_tolerance};
use crate::reveal::Reveal;

/// The widest bound that is chosen unasked. Every value lies far below it, and it is within the limits.
const WIDEST_BOUND: f64 = 1e110;

/// Settings of the `hub` protocol.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct HubOptions {
    /// How far an estimate may lie from the least-squares solution, on each axis.
    pub tolerance: f64,
    /// Whose estimates a simulation returns. Every agent learns its own in any case.
    pub reveal: Reveal,
}

impl Default for HubOptions {
    fn default() -> Self {
        Self {
            tolerance: USUAL_TOLERANCE,
            reveal: Reveal::Leader,
        }
    }
}

/// What a trial of `hub` will run on, and show.
#[derive(Clone, Debug)]
pub struct HubPlan {
    /// They have no period, since a trial asks for each run, and no identifier until there is a graph.
    pub terms: HubTerms,
    /// Every agent, and every reading and anchor that the trial may have.
    pub design: Arc<Design>,
    /// By which a replay picks each instant's readings.
    pub period: Option<Period>,
    /// The only agent whose estimate is shown, unless all are.
    pub shown: Option<usize>,
}

impl HubPlan {
    /// `rows` must have the largest value and the smallest sigma of the trial.
    pub(crate) fn new(
        rows: &Problem,
        tolerance: Option<f64>,
        bound: Option<f64>,
        period: Option<Period>,
        shown: Option<usize>,
    ) -> Result<Self, Refusal> {
        let design = rows.design();
        period.as_ref().map(Period::check).transpose()?;
        bound.map(check_bound).transpose()?;
        let (largest, whose) = largest(rows);
        if let Some(bound) = bound.filter(|&bound| largest > bound) {
            let cause =
                format!("{whose} exceeds the bound of {bound}; check it, or raise the bound");
            return Err(Error::new(cause).into());
        }
        // Refusals quote it, so it must show no more of a value than its magnitude.
        let least_bound = bound.unwrap_or_else(|| power_of_two_from(largest));
        let tolerance = tolerance.map_or_else(|| default_tolerance(design, least_bound), Ok)?;
        check_tolerance(tolerance, least_bound)?;
        let terms = HubTerms {
            network: [0; 16],
            axes: design.axes(),
            unit: None,
            tolerance,
            bound: bound.unwrap_or(HubTerms::widest_bound(tolerance).min(WIDEST_BOUND)),
            period: None,
        };
        terms.check()?;
        Ok(Self {
            terms,
            design: design.clone().into(),
            period,
            shown,
        })
    }

    /// The agents, in the order of their batches and of a record.
    pub fn names(&self) -> &[String] {
        self.design.names()
    }

    /// The terms of the deployment that the trial stands for.
    pub fn deployed_terms(&self) -> HubTerms {
        HubTerms {
            period: self.period,
            ..self.terms.clone()
        }
    }

    /// The axes that no anchor of the trial ever gives.
    pub(super) fn floats(&self) -> [bool; MAX_AXES] {
        std::array::from_fn(|axis| {
            axis < self.design.axes() && !self.design.anchors().any(|(_, own)| own.gives(axis))
        })
    }
}

/// The size of the largest value, and what has it.
fn largest(rows: &Problem) -> (f64, String) {
    let (design, names) = (rows.design(), rows.design().names());
    let readings = design.edges().iter().zip(rows.readings());
    let readings = readings.map(|(edge, value)| (value.largest(), edge.from, edge.to));
    let anchors =
        (0..names.len()).filter_map(|point| Some((rows.anchor(point)?.largest(), point, point)));
    match readings.chain(anchors).max_by(|a, b| a.0.total_cmp(&b.0)) {
        Some((size, from, to)) if from == to => {
            (size, format!("the value of the anchor {:?}", names[to]))
        }
        Some((size, from, to)) => (
            size,
            format!("the reading from {:?} to {:?}", names[from], names[to]),
        ),
        None => (0.0, String::new()),
    }
}

fn power_of_two_from(size: f64) -> f64 {
    match libm::frexp(size) {
        (0.5, _) => size,
        (_, exponent) => libm::scalbn(1.0, exponent),
    }
}
