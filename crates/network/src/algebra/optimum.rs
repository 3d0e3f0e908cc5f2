//! The weighted least-squares solution, refined until it has all its digits.

use std::array::from_fn;
use std::collections::BinaryHeap;

use super::{Equations, Observation};
use crate::matrix::{self, Column};
use crate::vector::largest;
use crate::{Error, MAX_AXES, Network, Vector};

/// Each pass reaches edges about 1e15 times weaker, and weights span at most 1e120.
const PASSES: usize = 10;
/// The most doubt that is accepted in a solution, relative to the readings.
const SETTLED: f64 = 1e-9;

pub struct Solution {
    pub estimates: Vec<Vector>,
    /// Each observation's value less its estimate, to more digits than the estimates hold.
    pub misfits: Vec<Column>,
}

/// Solves a network whose topology has these equations.
pub fn solve(network: &Network, equations: &Equations) -> Result<Solution, Error> {
    let anchor = |agent| {
        network
            .anchor(agent)
            .map_or([0.0; MAX_AXES], |value| value.column())
    };
    let value = |(index, seen): (usize, &Observation)| match seen.from == equations.ground() {
        true => anchor(seen.to),
        false => network.reading(index).column(),
    };
    let anchors = (0..equations.ground()).map(anchor);
    let solver = Solver {
        equations,
        values: equations
            .observations
            .iter()
            .enumerate()
            .map(value)
            .collect(),
        anchors: anchors.chain([[0.0; MAX_AXES]]).collect(),
    };
    solver.solve()
}

struct Solver<'a> {
    equations: &'a Equations,
    /// One for each observation.
    values: Vec<Column>,
    /// One for each node.
    anchors: Vec<Column>,
}

impl Solver<'_> {
    fn solve(&self) -> Result<Solution, Error> {
        let (axes, agents) = (self.equations.axes, self.equations.ground());
        let mut states = vec![[0.0; MAX_AXES]; agents + 1];
        (0..axes).for_each(|axis| self.start(axis, &mut states));
        let mut misfits = self.values.clone();
        self.explain(&mut misfits, &states);
        let (of_values, of_misfits) = (sizes(&self.values), sizes(&misfits));
        // Kept apart from the states, whose last digit may be coarser than a correction.
        let mut total = vec![[0.0; MAX_AXES]; states.len()];
        let (mut last, mut travelled) = ([0.0; MAX_AXES], [[0.0; MAX_AXES]]);
        for _ in 0..PASSES {
            let correction = self.response(&|node, axis| self.net_pull(node, axis, &misfits));
            self.explain(&mut misfits, &correction);
            add(&mut total, &correction);
            last = sizes(&correction);
            add(&mut travelled, &[last]);
        }
        add(&mut states, &total);
        states.truncate(agents);
        for axis in (0..axes).filter(|&axis| self.equations.tied[axis].is_some()) {
            let mean = compensated_sum(states.iter().map(|state| state[axis])) / agents as f64;
            states.iter_mut().for_each(|state| state[axis] -= mean);
        }
        let blind_spot = self.blind_spot(&misfits);
        let doubt: Column = from_fn(|a| last[a] + f64::EPSILON * travelled[0][a] + blind_spot[a]);
        let scale: Column = from_fn(|a| of_values[a].max(of_misfits[a]));
        let mut groups = self.equations.axis_groups();
        if !groups.all(|axes| largest(&doubt[axes.clone()]) <= SETTLED * largest(&scale[axes])) {
            return Err(Error::new(
                "the network is too ill-conditioned to solve in floating point; \
                 look for a sigma that is far too large or too small",
            ));
        }
        let estimate = |state: &Column| Vector::from_fn(axes, |axis| state[axis]);
        Ok(Solution {
            estimates: states.iter().map(estimate).collect(),
            misfits,
        })
    }

    /// Readings added up outwards from the anchors, strongest edge first (Prim's algorithm), so
    /// that only small misfits on weaker edges are left to solve.
    fn start(&self, axis: usize, states: &mut [Column]) {
        let Equations {
            observations,
            links,
            fixed,
            tied,
            ..
        } = self.equations;
        let mut known: Vec<bool> = fixed.iter().map(|fixed| fixed[axis]).collect();
        for node in (0..states.len()).filter(|&node| known[node]) {
            states[node][axis] = self.anchors[node][axis];
        }
        known[0] |= tied[axis].is_some();
        // Positive numbers are in the same order as their bits.
        let exits = |node: usize| {
            links[node].iter().filter_map(move |link| {
                let weight = observations[link.edge].weight[axis][axis];
                (weight > 0.0).then_some((weight.to_bits(), link.edge, node, link.agent))
            })
        };
        let starts = (0..states.len()).filter(|&node| known[node]);
        let mut frontier: BinaryHeap<_> = starts.flat_map(exits).collect();
        while let Some((_, edge, near, far)) = frontier.pop() {
            if !std::mem::replace(&mut known[far], true) {
                let step = self.sign(edge, far) * self.values[edge][axis];
                states[far][axis] = states[near][axis] + step;
                frontier.extend(exits(far));
            }
        }
    }

    /// Takes off the misfits what these changes of the states explain.
    fn explain(&self, misfits: &mut [Column], changes: &[Column]) {
        for (misfit, seen) in misfits.iter_mut().zip(&self.equations.observations) {
            *misfit = from_fn(|a| misfit[a] - (changes[seen.to][a] - changes[seen.from][a]));
        }
    }

    /// The sign of a node's state in an observation.
    fn sign(&self, edge: usize, node: usize) -> f64 {
        if self.equations.observations[edge].to == node {
            1.0
        } else {
            -1.0
        }
    }

    /// How hard each of a node's edges pulls on its state.
    fn pulls(&self, node: usize, axis: usize, misfits: &[Column]) -> impl Iterator<Item = f64> {
        self.equations.links[node].iter().map(move |link| {
            let weights = &self.equations.observations[link.edge].weight[axis];
            self.sign(link.edge, node) * matrix::dot(weights, &misfits[link.edge])
        })
    }

    fn net_pull(&self, node: usize, axis: usize, misfits: &[Column]) -> f64 {
        compensated_sum(self.pulls(node, axis, misfits))
    }

    /// How every state moves under the force on each node and axis.
    fn response(&self, force: &dyn Fn(usize, usize) -> f64) -> Vec<Column> {
        let axes = self.equations.axes;
        let on = |node| from_fn(|axis| if axis < axes { force(node, axis) } else { 0.0 });
        let forces: Vec<Column> = (0..self.anchors.len()).map(on).collect();
        self.equations.response(&forces)
    }

    /// The largest error that rounding could hide from a correction.
    fn blind_spot(&self, misfits: &[Column]) -> Column {
        sizes(&self.response(&|node, axis| {
            let net = self.net_pull(node, axis, misfits).abs();
            let gross: f64 = self.pulls(node, axis, misfits).map(f64::abs).sum();
            f64::EPSILON * (net + f64::EPSILON * gross)
        }))
    }
}

/// The largest absolute value on each axis; NaN if there is one.
fn sizes(columns: &[Column]) -> Column {
    let larger = |most: Column, next: &Column| from_fn(|axis| largest(&[most[axis], next[axis]]));
    columns.iter().fold([0.0; MAX_AXES], larger)
}

fn add(sums: &mut [Column], terms: &[Column]) {
    for (sum, term) in sums.as_flattened_mut().iter_mut().zip(terms.as_flattened()) {
        *sum += term;
    }
}

/// A sum as if in twice the precision: strong edges' pulls cancel, and weak ones must survive that.
fn compensated_sum(terms: impl Iterator<Item = f64>) -> f64 {
    let (mut sum, mut lost) = (0.0, 0.0);
    for term in terms {
        let next: f64 = sum + term;
        let added = next - sum;
        lost += (sum - (next - added)) + (term - added);
        sum = next;
    }
    sum + lost
}
