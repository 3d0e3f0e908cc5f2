//! The step, written once for both protocols and for every kind of value.
//!
//! ```text
//! velocity <- momentum·velocity + gain·drive + own·state + sum of weight·(neighbour's state)
//! state    <- carry·state + velocity
//! drive    <- scale·drive
//! ```

use blindfix_paillier::Integer;

use super::arithmetic::{Linear, NotInvertible};

/// What an agent holds for one axis.
pub(crate) struct Axis<V> {
    /// The scaled estimate (z).
    pub state: V,
    /// Its latest change (v).
    pub velocity: V,
    /// The agent's weighted readings, at the state's scale (c, or the paper's b).
    pub drive: V,
}

impl<V> Axis<V> {
    /// An axis that starts from zero.
    pub fn at_rest<L: Linear<Value = V>>(arithmetic: &L, drive: V) -> Self {
        Self {
            state: arithmetic.zero(),
            velocity: arithmetic.zero(),
            drive,
        }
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
    /// `own_terms` are the coefficients of the velocity, the drive and the agent's own state.
    pub fn new(
        arithmetic: &L,
        own_terms: [Integer; 3],
        weights: Vec<Integer>,
        carry: Integer,
        scale: Integer,
    ) -> Self {
        let ignored = (0..weights.len())
            .filter(|&at| weights[at].is_zero())
            .collect();
        let coefficients: Vec<Integer> = own_terms.into_iter().chain(weights).collect();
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
        values.extend([&axis.velocity, &axis.drive, &axis.state]);
        for value in neighbours {
            values.push(value);
        }
        axis.velocity = arithmetic.combine(&self.velocity, &values)?;
        axis.state = arithmetic.combine(&self.state, &[&axis.state, &axis.velocity])?;
        axis.drive = arithmetic.combine(&self.drive, &[&axis.drive])?;
        Ok(())
    }
}
