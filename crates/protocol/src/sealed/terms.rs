//! One agent's coefficients under `sealed`.

use blindfix_paillier::Integer;

use crate::fault::{Fault, require};
use crate::iterative::{Linear, Place, Step};
use crate::refusal::is_positive;
use crate::reveal::Reveal;

/// No tolerance has more bits before the binary point.
const MOST_WHOLE_BITS: u32 = f64::MAX_EXP as u32;
/// The least that is carried below the output's precision.
pub(super) const GUARD_BITS: u32 = 40;

/// One agent's coefficients under `sealed`.
#[derive(Clone, Debug, PartialEq)]
pub struct SealedTerms {
    /// How strongly this agent answers its residual (g); zero for an anchor.
    pub gain: Integer,
    /// How much of its velocity it keeps (M).
    pub momentum: Integer,
    /// A step multiplies the scale by two to this power (B).
    pub shift: u32,
    /// Bits after the binary point of a reading (F).
    pub fraction: u32,
    /// How many bits are cut off before anyone reads a result: more than F for a coarse tolerance.
    pub guard: u32,
    /// Whether any agent is an anchor. If none is, the estimates are mean-free.
    pub anchored: bool,
    /// Who learns an estimate.
    pub reveal: Reveal,
    /// The guaranteed distance from the least-squares solution.
    pub tolerance: f64,
    /// No readings within the bound give a larger estimate than this.
    pub largest_estimate: f64,
    /// For the leader's neighbours only, who follow its step on the pads.
    pub leader_row: Option<LeaderRow>,
}

/// The leader's coefficients, as one of its neighbours knows them.
#[derive(Clone, Debug, PartialEq)]
pub struct LeaderRow {
    /// The leader's gain.
    pub gain: Integer,
    /// The weight of each of the leader's edges.
    pub weights: Vec<Integer>,
    /// Which of those edges leads to this agent. The first leads to the deputy.
    pub position: usize,
}

impl SealedTerms {
    /// The heavy-ball step of an agent with this gain and these edge weights.
    pub(super) fn step<'a, L: Linear>(
        &self,
        arithmetic: &L,
        gain: &Integer,
        weights: impl Iterator<Item = &'a Integer>,
    ) -> Step<L> {
        let weights: Vec<Integer> = weights.map(|weight| gain * weight).collect();
        let own = -&weights.iter().sum::<Integer>();
        let scale = Integer::power_of_two(self.shift);
        let own_terms = [self.momentum.clone(), own];
        Step::new(arithmetic, own_terms, weights, scale.clone(), scale)
    }

    /// How many values this agent encrypts in the run.
    pub(super) fn encryptions(&self, place: &Place) -> u64 {
        let resets = u64::from(place.schedule.rounds().saturating_sub(1));
        let own = u64::from(!place.anchor);
        let after_the_input = if place.parent().is_some() {
            // Each of two values is padded and unpadded.
            own * (4 * resets + u64::from(self.reveal == Reveal::All))
        } else {
            let children = place.children().into_iter();
            let askers: u64 = children.map(|(_, unknowns)| u64::from(unknowns)).sum();
            2 * resets * (own + askers)
        };
        place.axes as u64 * (1 + after_the_input)
    }

    /// Refuses terms that no planner would make, since a daemon's come over the network.
    pub(crate) fn check(&self, place: &Place) -> Result<(), Fault> {
        let round_bits = u64::from(place.schedule.round_length) * u64::from(self.shift);
        require(
            round_bits + u64::from(self.fraction) < u64::from(place.key_size.bits()),
            "a round does not fit the plaintext space",
        )?;
        require(
            self.shift >= 1 && (GUARD_BITS..=self.fraction + MOST_WHOLE_BITS).contains(&self.guard),
            "its bit counts are out of range",
        )?;
        require(
            place.fits(&self.gain) && place.fits(&self.momentum),
            "a coefficient is too large",
        )?;
        require(
            self.anchored || !place.anchor,
            "it has an anchor and yet is mean-free",
        )?;
        require(
            place.anchor == self.gain.is_zero(),
            "only an anchor's gain is zero",
        )?;
        require(
            is_positive(self.tolerance) && is_positive(self.largest_estimate),
            "its tolerance is not a positive number",
        )?;
        let Some(row) = &self.leader_row else {
            return Ok(());
        };
        require(
            place.parent().is_some()
                && row.position < row.weights.len()
                && row.weights.len() < place.agents as usize
                && row
                    .weights
                    .iter()
                    .chain([&row.gain])
                    .all(|number| place.fits(number)),
            "the leader's coefficients are out of range",
        )
    }
}
