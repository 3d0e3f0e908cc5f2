//! The private check of the readings against the estimates. Every owner has consented to it.

use blindfix_network::{OwnReading, Statistic, Statistics, Subject, Test, Vector};

use super::sum::PartView;
use crate::census::Census;
use crate::exchange::due;
use crate::fault::Fault;
use crate::message::Body;
use crate::order::{Check, Residual};

/// Each agent's part of the sum of squares is rounded to one in this many.
const SQUARES_RESOLUTION: f64 = 100.0;
/// So that the parts of all agents together cannot overflow a word.
const LARGEST_SQUARES: f64 = 1e30;

/// One agent's readings and uncertain anchor, each with its residual and its test.
pub(super) struct Tested(Vec<(Subject, Vector, Test)>);

impl Tested {
    /// Gives this agent's estimate to the neighbours that hold a reading of it, and takes theirs.
    pub async fn new<V>(
        view: &PartView<'_, V>,
        census: &Census,
        readings: &[OwnReading],
        anchor: Option<Vector>,
        own: Vector,
    ) -> Result<Self, Fault> {
        let (topology, solver) = (view.part.topology(), view.part.solver()?);
        let links = topology.links(view.member);
        let positions: Vec<usize> = links.iter().map(|link| view.position(link.agent)).collect();
        // Even an empty message confirms the other direction's, which a link must not run out of.
        view.links
            .send_each(links.iter().zip(&positions).map(|(link, &position)| {
                let is_from = topology.edges()[link.edge].from == link.agent;
                let holds = census.edges[view.part.edges()[link.edge]].at(is_from);
                (position, Body::Estimate(holds.then_some(own)))
            }));
        let received = view.links.receive_each(&positions, due!(Estimate)).await?;

        let mut tested = Vec::new();
        let mut readings = readings.iter().peekable();
        for (link, message) in links.iter().zip(&received) {
            let Some(reading) = readings.next_if(|reading| reading.edge == link.edge) else {
                continue;
            };
            let theirs = message
                .contents
                .filter(|theirs| theirs.axes() == own.axes());
            let (from, to) = match topology.edges()[link.edge].from == view.member {
                true => (Some(own), theirs),
                false => (theirs, Some(own)),
            };
            let residual = to
                .zip(from)
                .and_then(|(to, from)| less(less(to, from)?, reading.value));
            let residual = residual
                .ok_or_else(|| view.links.malformed(message, "is missing or out of range"))?;
            tested.push((
                Subject::Reading(link.edge),
                residual,
                solver.test(link.edge, &residual, reading.shared),
            ));
        }
        // An axis that the anchor does not give has no residual.
        let on_given_axes = |own: Vector, anchor: Vector| {
            let gives = |axis| {
                topology
                    .anchor(view.member)
                    .is_some_and(|anchor| anchor.gives(axis))
            };
            let pick = |axis| if gives(axis) { own } else { anchor }.as_slice()[axis];
            Vector::new(&(0..own.axes()).map(pick).collect::<Vec<_>>()).unwrap_or(anchor)
        };
        if let Some(residual) = anchor.and_then(|anchor| less(on_given_axes(own, anchor), anchor))
            && let Some(test) = solver.test_anchor(view.member, &residual)
        {
            tested.push((Subject::Anchor(view.member), residual, test));
        }
        Ok(Self(tested))
    }

    /// This agent's word for the second sum.
    pub fn squares(&self) -> u128 {
        let squares: f64 = self.0.iter().map(|(_, _, test)| test.squares).sum();
        (squares.min(LARGEST_SQUARES) * SQUARES_RESOLUTION).round() as u128
    }

    /// What the owner and the launcher are told, given the `total` of that sum.
    pub fn conclude<V>(
        self,
        view: &PartView<'_, V>,
        census: &Census,
        total: u128,
    ) -> Result<Check, Fault> {
        let (part, solver) = (view.part, view.part.solver()?);
        let topology = part.topology();
        let second_readings = part
            .edges()
            .iter()
            .filter(|&&edge| census.edges[edge].both())
            .count();
        let mut statistics = Statistics {
            omega: total as f64 / SQUARES_RESOLUTION,
            freedom: solver.degrees_of_freedom() + second_readings * topology.axes(),
            readings: solver.readings() + second_readings,
            named: Vec::new(),
        };
        let mut residuals = Vec::new();
        for (subject, residual, test) in self.0 {
            let (subject, from, to) = match subject {
                Subject::Reading(edge) => {
                    let ends = &topology.edges()[edge];
                    (Subject::Reading(part.edges()[edge]), ends.from, ends.to)
                }
                Subject::Anchor(member) | Subject::FixedAnchor(member) => {
                    (Subject::Anchor(part.agents()[member]), member, member)
                }
            };
            let disclosed = test.disclosure(statistics.readings);
            statistics
                .named
                .extend(disclosed.map(|statistic| Statistic {
                    subject,
                    statistic,
                    freedom: test.freedom,
                }));
            residuals.push(Residual {
                from: topology.name(from).to_owned(),
                to: topology.name(to).to_owned(),
                residual,
                test,
                suspect: disclosed.is_some(),
            });
        }
        Ok(Check {
            statistics,
            residuals,
        })
    }
}

fn less(a: Vector, b: Vector) -> Option<Vector> {
    let differences: Vec<f64> = a
        .as_slice()
        .iter()
        .zip(b.as_slice())
        .map(|(a, b)| a - b)
        .collect();
    Vector::new(&differences).ok()
}
