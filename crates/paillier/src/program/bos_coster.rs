//! The method of Bos and Coster, which wins with many terms or exponents with a common factor.

use std::collections::BinaryHeap;

use super::builder::{Builder, Power};
use super::straus;
use crate::Integer;

/// Rewrites a product of powers as a single power, overwriting their bases. `None` if it is empty.
///
/// The two largest exponents are reduced as in Euclid's algorithm: with `a = q b + r`,
/// `x^a y^b = x^r (x^q y)^b`. Among many exponents `q` is nearly always one.
pub(super) fn merge(builder: &mut Builder, powers: Vec<Power>) -> Option<Power> {
    let one = Integer::one();
    let mut powers = BinaryHeap::from(powers);
    loop {
        let largest = powers.pop()?;
        let Some(next) = powers.peek() else {
            return Some(largest);
        };
        let quotient = largest.exponent.div_floor(&next.exponent);
        let remainder = largest.exponent.modulo(&next.exponent);
        if quotient == one {
            builder.multiply(next.base, largest.base);
        } else {
            let factor = straus::product(
                builder,
                &[Power {
                    exponent: quotient,
                    ..largest
                }],
            );
            builder.multiply(next.base, factor);
            builder.release(factor);
        }
        if remainder.is_zero() {
            builder.release(largest.base);
        } else {
            powers.push(Power {
                exponent: remainder,
                ..largest
            });
        }
    }
}
