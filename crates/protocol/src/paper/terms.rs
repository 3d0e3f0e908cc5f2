//! One agent's coefficients under `paper`.

use blindfix_paillier::Integer;

use crate::fault::{Fault, require};
use crate::iterative::{Linear, Place, Step};
use crate::refusal::is_positive;

pub(super) const MOST_STEPS: u32 = 1_000_000;

/// One agent's coefficients under `paper`.
#[derive(Clone, Debug, PartialEq)]
pub struct PaperTerms {
    /// The scaling factor (s).
    pub scale: u64,
    /// The step size.
    pub alpha: f64,
    /// The rounded weight of the agent's own state.
    pub own_weight: Integer,
    /// The reset's weight (w).
    pub reset_weight: f64,
    /// The stopping rule's threshold.
    pub stop_below: Option<f64>,
    /// For the leader's overflow check.
    pub growth: Growth,
}

/// Public limits on how large the paper's integer states can become.
#[derive(Clone, Debug, PartialEq)]
pub struct Growth {
    /// A step multiplies the largest state by at most this: the norm of the rounded s·A.
    pub norm: Integer,
    /// No agent's rounded s²·b is larger.
    pub drive: Integer,
    /// After a reset, no state lies farther than this from the leader's copy.
    pub spread: Integer,
}

impl Growth {
    /// How many of `steps` steps keep every state below `limit`, from states up to `start`.
    pub(crate) fn safe_steps(
        &self,
        scale: u64,
        start: Integer,
        limit: &Integer,
        steps: u32,
    ) -> u32 {
        let scale = Integer::from(scale);
        let (mut state, mut drive) = (start, self.drive.clone());
        for taken in 0..steps {
            state = &(&self.norm * &state) + &drive;
            if state >= *limit {
                return taken;
            }
            drive = &drive * &scale;
        }
        steps
    }
}

impl PaperTerms {
    /// The integer iteration, in which nothing carries over but the weighted states.
    pub(super) fn step<L: Linear>(&self, arithmetic: &L, place: &Place) -> Step<L> {
        let zero = Integer::default();
        let own_terms = [zero.clone(), self.own_weight.clone()];
        let weights = place.weights().cloned().collect();
        Step::new(arithmetic, own_terms, weights, zero, self.scale.into())
    }

    /// Refuses terms that no planner would make, since a daemon's come over the network.
    pub(crate) fn check(&self, place: &Place) -> Result<(), Fault> {
        let growth = &self.growth;
        require(place.schedule.steps <= MOST_STEPS, "it has too many steps")?;
        require(!place.anchor, "the paper's protocol has no anchors")?;
        require(
            self.scale >= 1 && is_positive(self.alpha),
            "its scale or step size is out of range",
        )?;
        require(
            u64::from(place.schedule.round_length) * u64::from(self.scale.ilog2())
                < u64::from(place.key_size.bits()),
            "a round does not fit the plaintext space",
        )?;
        require(
            self.reset_weight >= 0.0 && self.reset_weight.is_finite(),
            "its reset weight is out of range",
        )?;
        require(
            [
                &self.own_weight,
                &growth.norm,
                &growth.drive,
                &growth.spread,
            ]
            .into_iter()
            .all(|number| place.fits(number)),
            "a coefficient is too large",
        )
    }
}
