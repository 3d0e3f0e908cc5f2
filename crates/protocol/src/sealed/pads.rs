//! The pads that blind the leader, as its neighbours track them.
//!
//! The leader runs the ordinary step on padded states, so its own values carry pads too. The step
//! is linear and public, so each neighbour runs it on the pads alone and knows what to take off.

use blindfix_paillier::Integer;
use rand::SeedableRng;
use rand_chacha::ChaCha20Rng;

use super::seed::{DEPUTY, Seed};
use super::terms::{LeaderRow, SealedTerms};
use crate::fault::Fault;
use crate::iterative::{Axis, Residues, Step};

/// What a pad hides.
#[derive(Clone, Copy)]
pub(super) enum Purpose {
    /// The state that a neighbour sends in a step.
    State = 0,
    /// The sum of its subtree in the opening.
    Sum = 1,
}

pub(super) struct Pads {
    seed: Seed,
    modulus: Integer,
    residues: Residues,
    senders: usize,
    position: usize,
    leader_step: Step<Residues>,
    /// The pads on the leader's state and velocity.
    leader: Vec<Axis<Integer>>,
}

impl Pads {
    pub fn new(
        seed: Seed,
        modulus: &Integer,
        terms: &SealedTerms,
        row: &LeaderRow,
        axes: usize,
    ) -> Self {
        let residues = Residues::new(modulus.clone());
        Self {
            seed,
            modulus: modulus.clone(),
            senders: row.weights.len(),
            position: row.position,
            leader_step: terms.step(&residues, &row.gain, row.weights.iter()),
            leader: (0..axes)
                .map(|_| Axis::at_rest(&residues, Integer::default()))
                .collect(),
            residues,
        }
    }

    pub fn is_deputy(&self) -> bool {
        self.position == DEPUTY
    }

    /// Every pad has a ChaCha20 stream to itself: no two of these labels are alike.
    fn pad(&self, purpose: Purpose, sender: usize, step: u32, axis: usize) -> Integer {
        let mut stream = ChaCha20Rng::from_seed(*self.seed.0);
        stream.set_stream(
            u64::from(step) << 32 | (sender as u64) << 8 | (axis as u64) << 4 | purpose as u64,
        );
        Integer::random_below(&self.modulus, &mut stream)
    }

    fn of_all_senders(&self, purpose: Purpose, step: u32, axis: usize) -> Vec<Integer> {
        (0..self.senders)
            .map(|sender| self.pad(purpose, sender, step, axis))
            .collect()
    }

    /// The pads that this agent adds to what it sends to the leader, one for each axis.
    pub fn own(&self, purpose: Purpose, step: u32) -> Vec<Integer> {
        (0..self.leader.len())
            .map(|axis| self.pad(purpose, self.position, step, axis))
            .collect()
    }

    /// The pads on the leader's state.
    pub fn on_leader(&self) -> Vec<Integer> {
        self.leader.iter().map(|axis| axis.state.clone()).collect()
    }

    /// Follows the leader's step number `step`.
    pub fn step(&mut self, step: u32) -> Result<(), Fault> {
        for axis in 0..self.leader.len() {
            let pads = self.of_all_senders(Purpose::State, step, axis);
            let stepped =
                self.leader_step
                    .apply(&self.residues, &mut self.leader[axis], pads.iter());
            stepped.map_err(|_| Fault::BadKey)?;
        }
        Ok(())
    }

    /// Follows the leader's reset, which divides its values by two to the power `bits`.
    pub fn rescale(&mut self, bits: u32) {
        for axis in &mut self.leader {
            axis.state = &axis.state.modulo(&self.modulus) >> bits;
            axis.velocity = &axis.velocity.modulo(&self.modulus) >> bits;
        }
    }

    /// The pads on the sum of all states: the leader's, and those that its children added.
    pub fn on_total(&self, step: u32) -> Vec<Integer> {
        let on_axis = |(axis, leader): (usize, &Axis<Integer>)| {
            self.of_all_senders(Purpose::Sum, step, axis)
                .iter()
                .chain([&leader.state])
                .sum()
        };
        self.leader.iter().enumerate().map(on_axis).collect()
    }

    /// The pads on what the leader opens, without their lowest `cut` bits. Those stay hidden
    /// because the low bits of the exact integer would say far more than the estimate does.
    pub fn on_result(&self, step: u32, mean_free_of: Option<u32>, cut: u32) -> Vec<Integer> {
        let mut pads = self.on_leader();
        if let Some(agents) = mean_free_of {
            for (pad, total) in pads.iter_mut().zip(self.on_total(step)) {
                *pad = &(&Integer::from(u64::from(agents)) * &*pad) - &total;
            }
        }
        pads.iter()
            .map(|pad| &pad.modulo(&self.modulus) >> cut)
            .collect()
    }
}
