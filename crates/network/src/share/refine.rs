//! Iterative refinement with exact states and residuals. Only the corrections use floating point.

use std::ops::RangeInclusive;

use super::scales::Scales;
use super::wide::Wide;
use crate::MAX_AXES;
use crate::adjustment::Equations;
use crate::matrix::Column;
use crate::vector::largest;

/// The values that are not zero.
#[derive(Default)]
pub struct Values {
    /// By the index of the observation.
    pub observed: Vec<(usize, Column)>,
    /// By agent. Only its fixed axes are read.
    pub fixed: Vec<(usize, Column)>,
}

pub struct Refined {
    pub corrections: usize,
    /// The solution in units, agent by agent and axis by axis.
    pub words: Vec<u128>,
}

pub trait Refine: Send + Sync {
    /// Stops at the first of these numbers of corrections that is proved to be enough.
    fn refine(
        &self,
        equations: &Equations,
        values: &Values,
        corrections: RangeInclusive<usize>,
    ) -> Option<Refined>;
}

/// A refiner with the narrowest integers that will do.
pub fn refiner(equations: &Equations, scales: Scales) -> Option<Box<dyn Refine>> {
    Some(match scales.bits {
        ..=192 => Box::new(Exact::<3>::new(equations, scales)),
        193..=256 => Box::new(Exact::<4>::new(equations, scales)),
        257..=384 => Box::new(Exact::<6>::new(equations, scales)),
        385..=768 => Box::new(Exact::<12>::new(equations, scales)),
        _ => return None,
    })
}

/// One entry of one observation's weight. Places are among the states, node by node.
struct Entry<const N: usize> {
    weight: Wide<N>,
    /// The states whose difference it weighs, as `from` and `to`.
    reads: [u32; 2],
    /// The states that it pulls on.
    pulls: [u32; 2],
}

struct Exact<const N: usize> {
    scales: Scales,
    terms: Vec<Entry<N>>,
}

impl<const N: usize> Exact<N> {
    fn new(equations: &Equations, scales: Scales) -> Self {
        let mut exact = Self {
            scales,
            terms: Vec::new(),
        };
        let all = 0..equations.terms.len();
        let terms = all.flat_map(|index| exact.terms_of(equations, index));
        exact.terms = terms.map(|(term, _)| term).collect();
        exact
    }

    /// An observation's terms, each with the axis that it reads.
    fn terms_of(
        &self,
        equations: &Equations,
        observation: usize,
    ) -> impl Iterator<Item = (Entry<N>, usize)> {
        let (seen, axes) = (&equations.terms[observation], equations.axes);
        let places = move |axis| seen.ends().map(|end| (end.node * axes + axis) as u32);
        let entries = (0..axes).flat_map(move |a| (0..axes).map(move |b| (a, b)));
        entries
            .filter(|&(a, b)| seen.weight[a][b] != 0.0)
            .map(move |(a, b)| {
                let weight = Wide::of(seen.weight[a][b], self.scales.weight);
                (
                    Entry {
                        weight,
                        reads: places(b),
                        pulls: places(a),
                    },
                    b,
                )
            })
    }

    /// `A' W (values - A states)` on the free axes, given `A' W values`.
    fn residual(
        &self,
        equations: &Equations,
        loads: &[Wide<N>],
        states: &[Wide<N>],
    ) -> Vec<Column> {
        let mut exact = loads.to_vec();
        for term in &self.terms {
            let [from, to] = term.reads.map(|place| states[place as usize]);
            term.pull(&mut exact, from - to);
        }
        let scale = libm::scalbn(1.0, self.scales.weight);
        let rounded = |(exact, fixed): (&[Wide<N>], &[bool; MAX_AXES])| {
            std::array::from_fn(|axis| match exact.get(axis) {
                Some(force) if !fixed[axis] => force.to_f64() * scale,
                _ => 0.0,
            })
        };
        exact
            .chunks(equations.axes)
            .zip(&equations.fixed)
            .map(rounded)
            .collect()
    }

    /// Takes the mean off each axis without an anchor, and rounds to the nearest unit.
    fn words(&self, equations: &Equations, states: &[Wide<N>]) -> Vec<u128> {
        let (agents, axes) = (equations.ground(), equations.axes);
        let states = &states[..agents * axes];
        let shift = self.scales.unit - self.scales.grid;
        let half = Wide::of(0.5, -shift);
        let offset = |axis: usize| match equations.held(axis).next() {
            Some(_) => {
                let on_axis = states[axis..].iter().step_by(axes);
                let sum = on_axis.fold(Wide::ZERO, |sum, &state| sum + state);
                half - sum.divided_by(agents as u64)
            }
            None => half,
        };
        let offsets: Vec<Wide<N>> = (0..axes).map(offset).collect();
        let word = |(&state, &offset): (&Wide<N>, &Wide<N>)| (state + offset).word(shift as u32);
        states
            .iter()
            .zip(offsets.iter().cycle())
            .map(word)
            .collect()
    }
}

impl<const N: usize> Entry<N> {
    fn pull(&self, forces: &mut [Wide<N>], misfit: Wide<N>) {
        let ([from, to], pull) = (self.pulls.map(|place| place as usize), self.weight * misfit);
        forces[from] = forces[from] - pull;
        forces[to] = forces[to] + pull;
    }
}

impl<const N: usize> Refine for Exact<N> {
    fn refine(
        &self,
        equations: &Equations,
        values: &Values,
        corrections: RangeInclusive<usize>,
    ) -> Option<Refined> {
        let (axes, grid) = (equations.axes, self.scales.grid);
        let mut states = vec![Wide::ZERO; equations.fixed.len() * axes];
        let mut loads = states.clone();
        for &(observation, value) in &values.observed {
            for (term, axis) in self.terms_of(equations, observation) {
                term.pull(&mut loads, Wide::of(value[axis], grid));
            }
        }
        for &(agent, value) in &values.fixed {
            for axis in (0..axes).filter(|&axis| equations.fixed[agent][axis]) {
                states[agent * axes + axis] = Wide::of(value[axis], grid);
            }
        }
        let (mut done, mut travelled) = (0, 0.0);
        loop {
            let residual = self.residual(equations, &loads, &states);
            if done >= *corrections.start() && one_norm(&residual) <= self.scales.residual_limit {
                let words = self.words(equations, &states);
                return Some(Refined {
                    corrections: done,
                    words,
                });
            } else if done >= *corrections.end() {
                return None;
            }
            let correction = equations.response(&residual);
            travelled += largest(correction.as_flattened());
            if travelled.is_nan() || travelled > self.scales.state_limit {
                return None;
            }
            for (states, steps) in states.chunks_mut(axes).zip(&correction) {
                for (state, &step) in states.iter_mut().zip(steps) {
                    *state = *state + Wide::of(step, 0);
                }
            }
            done += 1;
        }
    }
}

fn one_norm(columns: &[Column]) -> f64 {
    columns
        .as_flattened()
        .iter()
        .map(|number| number.abs())
        .sum()
}
