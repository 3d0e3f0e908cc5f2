//! One agent's share of the optimum: the solution with everyone else's values set to zero.
//!
//! Shares are huge and cancel, so each is refined until its exact residual proves it accurate.

mod refine;
mod scales;
mod wide;

use std::fmt;
use std::sync::Arc;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::adjustment::Equations;
use crate::matrix::{self, Matrix};
use crate::{Covariance, Error, Subject, Test, Topology, Vector};
use refine::{Refine, Values};
use scales::Scales;

/// The most corrections that the seeded data may need.
const MAX_CORRECTIONS: usize = 20;
/// What agents do beyond those, so that the number need not depend on their readings.
const SPARE_CORRECTIONS: usize = 2;

/// A reading that an agent holds.
#[derive(Clone, Copy, Debug)]
pub struct OwnReading {
    /// The index of its edge.
    pub edge: usize,
    /// `x_to - x_from`, the way that the edge points.
    pub value: Vector,
    /// Whether the other end holds one too, in which case each counts half.
    pub shared: bool,
}

/// Works out any agent's share, and tests residuals. It holds public data only.
///
/// All agents' shares add up, modulo 2^128, to within half the tolerance of the optimum.
pub struct ShareSolver {
    topology: Arc<Topology>,
    equations: Equations,
    refiner: Box<dyn Refine>,
    corrections: usize,
    unit: f64,
    bound: f64,
    tolerance: f64,
}

impl ShareSolver {
    /// Factorises the network, or says why the tolerance cannot be promised for it.
    ///
    /// `agents_in_graph` counts the absent too, so that the unit is the same whoever takes part.
    pub fn new(
        topology: Arc<Topology>,
        bound: f64,
        tolerance: f64,
        agents_in_graph: usize,
    ) -> Result<Self, Error> {
        let equations = Equations::new(topology.design())?;
        let agents = agents_in_graph.max(topology.agents());
        let scales = Scales::new(&topology, &equations, bound, tolerance, agents)?;
        let refiner = refine::refiner(&equations, scales).ok_or_else(|| too_uneven(&topology))?;
        let rehearsal = refiner
            .refine(&equations, &seeded(&equations, bound), 1..=MAX_CORRECTIONS)
            .ok_or_else(|| too_uneven(&topology))?;
        Ok(Self {
            topology,
            equations,
            refiner,
            corrections: rehearsal.corrections + SPARE_CORRECTIONS,
            unit: libm::scalbn(1.0, scales.unit),
            bound,
            tolerance,
        })
    }

    /// The network that this solves.
    pub fn topology(&self) -> &Arc<Topology> {
        &self.topology
    }

    /// What 1 in a word stands for: the largest power of two up to `tolerance / 4n`.
    pub fn unit(&self) -> f64 {
        self.unit
    }

    /// How many corrections every share gets.
    pub fn refinements(&self) -> usize {
        self.corrections
    }

    /// One word for each axis of each agent, agent by agent. `anchor` is the agent's own value,
    /// which it must give if it is an anchor of the topology, and only then.
    pub fn share(
        &self,
        agent: usize,
        readings: &[OwnReading],
        anchor: Option<Vector>,
    ) -> Result<Vec<u128>, Error> {
        let values = self.own_values(agent, readings, anchor)?;
        let corrections = self.corrections..=self.corrections;
        match self.refiner.refine(&self.equations, &values, corrections) {
            Some(refined) => Ok(refined.words),
            None => Err(too_uneven(&self.topology)),
        }
    }

    fn own_values(
        &self,
        agent: usize,
        readings: &[OwnReading],
        anchor: Option<Vector>,
    ) -> Result<Values, Error> {
        self.topology.check_index(agent)?;
        let refuse = |cause: &str| {
            Err(Error::new(format!(
                "{:?} {cause}",
                self.topology.name(agent)
            )))
        };
        let mut all = readings.iter().map(|reading| &reading.value).chain(&anchor);
        let axes = self.topology.axes();
        if all.clone().any(|value| value.axes() != axes) {
            return refuse(&format!(
                "has a value that is not {axes}-D; give one number for each axis"
            ));
        } else if all.any(|value| value.largest() > self.bound) {
            return refuse("has a value beyond the bound; check it, or raise the bound");
        } else if anchor.is_some() != self.topology.is_anchor(agent) {
            return refuse("must give a value of its own if it is an anchor, and only then");
        }
        let mut edges: Vec<usize> = readings.iter().map(|reading| reading.edge).collect();
        edges.sort_unstable();
        let is_own = |&edge: &usize| {
            let edge = self.topology.edges().get(edge);
            edge.is_some_and(|edge| edge.from == agent || edge.to == agent)
        };
        if !edges.iter().all(is_own) || !edges.is_sorted_by(|a, b| a < b) {
            return refuse("may give one reading for each of its own edges, and no other");
        }
        let observed = readings.iter().map(|reading| {
            let part = if reading.shared { 0.5 } else { 1.0 };
            (
                reading.edge,
                reading.value.column().map(|number| number * part),
            )
        });
        let anchor = anchor.map(|value| value.column());
        let uncertain = self.equations.term_of(Subject::Anchor(agent)).zip(anchor);
        Ok(Values {
            observed: observed.chain(uncertain).collect(),
            fixed: anchor.map(|value| (agent, value)).into_iter().collect(),
        })
    }

    /// The estimate that one agent's words of the summed shares stand for.
    ///
    /// # Panics
    ///
    /// If there are fewer words than axes.
    pub fn estimate(&self, totals: &[u128]) -> Vector {
        let number = |axis: usize| totals[axis].cast_signed() as f64 * self.unit;
        Vector::from_fn(self.topology.axes(), number)
    }

    /// The covariance of an agent's estimate, as [`Design::covariances`](crate::Design::covariances) gives it.
    pub fn covariance(&self, agent: usize) -> Covariance {
        self.equations.covariances(&[agent])[0]
    }

    /// Tests a reading's residual, `(x_to - x_from) - value`. A `shared` reading, of which the other
    /// end holds one too, has twice its edge's covariance.
    pub fn test(&self, edge: usize, residual: &Vector, shared: bool) -> Test {
        let covariance = self.topology.edges()[edge]
            .covariance
            .matrix(self.topology.axes());
        let copies = if shared { 2.0 } else { 1.0 };
        self.test_observation(edge, matrix::of(|a, b| copies * covariance[a][b]), residual)
    }

    /// Tests an anchor's residual, `x - value`, on its uncertain axes; `None` if it has none.
    pub fn test_anchor(&self, agent: usize, residual: &Vector) -> Option<Test> {
        let observation = self.equations.term_of(Subject::Anchor(agent))?;
        let covariance = self.topology.anchor(agent)?.covariance();
        Some(self.test_observation(
            observation,
            covariance.matrix(self.topology.axes()),
            residual,
        ))
    }

    fn test_observation(&self, observation: usize, covariance: Matrix, residual: &Vector) -> Test {
        let explained = self.equations.term_covariances(&[observation])[0];
        Test::new(&covariance, &explained, &residual.column(), self.tolerance)
    }

    /// How many more numbers were measured than are estimated.
    pub fn degrees_of_freedom(&self) -> usize {
        self.equations.degrees_of_freedom()
    }

    /// How many edges and uncertain anchors there are to test.
    pub fn readings(&self) -> usize {
        self.equations.terms.len()
    }
}

impl fmt::Debug for ShareSolver {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ShareSolver")
            .field("unit", &self.unit)
            .field("corrections", &self.corrections)
            .finish_non_exhaustive()
    }
}

/// Every reading and anchor value at random up to the bound, which is harder than any one share.
fn seeded(equations: &Equations, bound: f64) -> Values {
    let mut rng = ChaCha8Rng::seed_from_u64(0);
    let mut draw = |index| {
        (
            index,
            [(); crate::MAX_AXES].map(|()| bound * rng.random_range(-1.0..1.0)),
        )
    };
    let anchors = (0..equations.ground()).filter(|&agent| equations.fixed[agent].contains(&true));
    Values {
        observed: (0..equations.terms.len()).map(&mut draw).collect(),
        fixed: anchors.map(draw).collect(),
    }
}

fn too_uneven(topology: &Topology) -> Error {
    topology.design().ill_conditioned("promise the tolerance")
}
