//! The step, written once for both protocols and for every kind of value.
//!
//! ```text
//! velocity <- momentum·velocity + drive + own·state + sum of weight·(neighbour's state)
//! state    <- carry·state + velocity
//! drive    <- scale·drive
//! ```

use blindfix_paillier::Integer;

use super::arithmetic::{Linear, NotInvertible};

/// No round of `sealed` has more steps, but one of `paper` can have a million.
const MOST_DRIVES: usize = 256;

/// What an agent holds for one axis.
pub(crate) struct Axis<V> {
    /// The scaled estimate (z).
    pub state: V,
    /// Its latest change (v).
    pub velocity: V,
    /// The agent's weighted readings, at the state's scale (g·c, or the paper's b).
    drive: V,
    /// The drive after each number of steps. Every round has the same, so each is computed once.
    drives: Vec<V>,
    steps_in_round: usize,
}

impl<V: Clone> Axis<V> {
    /// An axis that starts from zero.
    pub fn at_rest<L: Linear<Value = V>>(arithmetic: &L, drive: V) -> Self {
        Self {
            state: arithmetic.zero(),
            velocity: arithmetic.zero(),
            drives: vec![drive.clone()],
            drive,
            steps_in_round: 0,
        }
    }

    /// Begins a new round from this state and velocity, with the drive at its first scale.
    pub fn restart(&mut self, state: V, velocity: V) {
        (self.state, self.velocity) = (state, velocity);
        (self.drive, self.steps_in_round) = (self.drives[0].clone(), 0);
    }
}

/// One agent's step, prepared once because its coefficients never change.
pub(crate) struct Step<L: Linear> {
    velocity: L::Recipe,
    state: L::Recipe,
    drive: L::Recipe,
    /// The neighbours whose coefficient is zero, so that their values leave no trace in the result.
    pub ignored: Vec<usize>,
}

impl<L: Linear> Step<L> {
    /// `own_terms` are the coefficients of the velocity and of the agent's own state.
    pub fn new(
        arithmetic: &L,
        own_terms: [Integer; 2],
        weights: Vec<Integer>,
        carry: Integer,
        scale: Integer,
    ) -> Self {
        let ignored = (0..weights.len())
            .filter(|&at| weights[at].is_zero())
            .collect();
        let coefficients: Vec<Integer> = [Integer::from(1_u64)]
            .into_iter()
            .chain(own_terms)
            .chain(weights)
            .collect();
        Self {
            velocity: arithmetic.recipe(&coefficients),
            state: arithmetic.recipe(&[carry, Integer::from(1_u64)]),
            drive: arithmetic.recipe(&[scale]),
            ignored,
        }
    }

    /// Takes one step on one axis, given each neighbour's state on it.
    pub fn apply<'a>(
        &self,
        arithmetic: &L,
        axis: &mut Axis<L::Value>,
        neighbours: impl Iterator<Item = &'a L::Value>,
    ) -> Result<(), NotInvertible> {
        let mut values = Vec::with_capacity(3 + neighbours.size_hint().0);
        values.extend([&axis.drive, &axis.velocity, &axis.state]);
        for value in neighbours {
            values.push(value);
        }
        axis.velocity = arithmetic.combine(&self.velocity, &values)?;
        axis.state = arithmetic.combine(&self.state, &[&axis.state, &axis.velocity])?;
        axis.steps_in_round += 1;
        if let Some(drive) = axis.drives.get(axis.steps_in_round) {
            axis.drive = drive.clone();
        } else {
            axis.drive = arithmetic.combine(&self.drive, &[&axis.drive])?;
            if axis.drives.len() < MOST_DRIVES {
                axis.drives.push(axis.drive.clone());
            }
        }
        Ok(())
    }
}
