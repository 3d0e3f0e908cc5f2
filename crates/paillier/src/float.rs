//! Exactly rounded conversions between integers and `f64`.

use crate::Integer;

const FRACTION_BITS: i64 = 52;
/// The smallest positive `f64` is two to this power.
const LEAST_EXPONENT: i64 = -1074;
const GREATEST_EXPONENT: i64 = 1023;

impl Integer {
    /// Exactly `round(value * 2^shift)` with ties to even, or `None` if `value` is not finite.
    pub fn round_scaled(value: f64, shift: i32) -> Option<Self> {
        if !value.is_finite() {
            return None;
        }
        let bits = value.abs().to_bits() as i64;
        let steps_above_least = ((bits >> FRACTION_BITS) - 1).max(0);
        let significand = bits - (steps_above_least << FRACTION_BITS);
        let significand = Self::from(if value < 0.0 {
            -significand
        } else {
            significand
        });
        // Anything scaled by 2^-64 or less rounds to zero alike.
        let exponent = (LEAST_EXPONENT + steps_above_least + i64::from(shift)).max(-64);
        Some(match u32::try_from(exponent) {
            Ok(up) => &significand << up,
            Err(_) => significand.div_round(&Self::power_of_two(-exponent as u32)),
        })
    }

    /// `self / divisor`, correctly rounded for operands of any size.
    ///
    /// Infinite when it does not fit. A zero divisor gives what `f64` division gives.
    pub fn ratio(&self, divisor: &Self) -> f64 {
        let magnitude = match (self.is_zero(), divisor.is_zero()) {
            (true, true) => f64::NAN,
            (true, false) => 0.0,
            (false, true) => f64::INFINITY,
            (false, false) => positive_ratio(&self.abs(), &divisor.abs()),
        };
        if self.is_negative() == divisor.is_negative() {
            magnitude
        } else {
            -magnitude
        }
    }
}

fn positive_ratio(dividend: &Integer, divisor: &Integer) -> f64 {
    let over_power_of_two = |exponent: i64| {
        (
            dividend << (-exponent).max(0) as u32,
            divisor << exponent.max(0) as u32,
        )
    };
    let estimate = i64::from(dividend.bits()) - i64::from(divisor.bits());
    let (top, bottom) = over_power_of_two(estimate);
    let exponent = estimate - i64::from(top < bottom);
    if exponent > GREATEST_EXPONENT {
        return f64::INFINITY;
    }
    let last_place = (exponent - FRACTION_BITS).max(LEAST_EXPONENT);
    let (top, bottom) = over_power_of_two(last_place);
    let significand = top.div_round(&bottom).low_limb();
    // The significand's leading bit, and any carry from rounding, land in the exponent field.
    f64::from_bits((((last_place - LEAST_EXPONENT) as u64) << FRACTION_BITS) + significand)
}
