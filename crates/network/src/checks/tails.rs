//! The logarithms of upper tail probabilities, which a blunder takes far below the range of `f64`.

use libm::{exp, lgamma, log, log1p};

/// The sums below need about the root of the degrees of freedom.
const MAX_TERMS: u32 = 100_000;
const CONVERGED: f64 = 1e-15;

/// Of the chi-squared distribution: the incomplete gamma function (DLMF 8.7.1 and 8.9.2).
pub fn chi_squared(statistic: f64, freedom: usize) -> f64 {
    let (a, x) = (freedom as f64 / 2.0, statistic / 2.0);
    if freedom == 0 || x <= 0.0 {
        return 0.0;
    } else if x.is_infinite() {
        return f64::NEG_INFINITY;
    }
    let front = a * log(x) - x - lgamma(a);
    if x < a + 1.0 {
        let terms = (1..MAX_TERMS).scan(1.0, |term, k| {
            *term *= x / (a + f64::from(k));
            (*term > CONVERGED).then_some(*term)
        });
        return log1p(-exp(front) * (1.0 + terms.sum::<f64>()) / a);
    }
    front
        - log(fraction(x + 1.0 - a, |k| {
            (k * (a - k), x + 1.0 - a + 2.0 * k)
        }))
}

/// Of the F distribution, for `(part / q) / (rest / rest_freedom)`: the incomplete beta function.
pub fn fisher(part: f64, q: usize, rest: f64, rest_freedom: usize) -> f64 {
    if q == 0 || rest_freedom == 0 || part <= 0.0 {
        return 0.0;
    }
    let (a, b) = (rest_freedom as f64 / 2.0, q as f64 / 2.0);
    // A rest that is lost in the part's rounding is not known to be smaller than that.
    let rest = rest.max(part * 1e-12);
    let x = rest / (rest + part);
    if x < (a + 1.0) / (a + b + 2.0) {
        beta(x, a, b)
    } else {
        log1p(-exp(beta(part / (rest + part), b, a)))
    }
}

/// DLMF 8.17.22.
fn beta(x: f64, a: f64, b: f64) -> f64 {
    let term = |k: f64| {
        let m = (k / 2.0).floor();
        let top = if k == 2.0 * m {
            m * (b - m)
        } else {
            -(a + m) * (a + b + m)
        };
        (top * x / ((a + k - 1.0) * (a + k)), 1.0)
    };
    let front = a * log(x) + b * log1p(-x) + lgamma(a + b) - lgamma(a + 1.0) - lgamma(b);
    front - log(fraction(1.0, term))
}

/// `first + a1 / (b1 + a2 / (b2 + ...))` by Lentz's method, where `term(k)` is `(ak, bk)`.
fn fraction(first: f64, term: impl Fn(f64) -> (f64, f64)) -> f64 {
    let nonzero = |x: f64| if x == 0.0 { 1e-300 } else { x };
    let (mut value, mut above, mut below) = (first, first, 0.0);
    for (a, b) in (1..MAX_TERMS).map(|k| term(k.into())) {
        above = nonzero(b + a / above);
        below = nonzero(b + a * below).recip();
        value *= above * below;
        if (above * below - 1.0).abs() < CONVERGED {
            break;
        }
    }
    value
}

#[cfg(test)]
mod tests {
    use super::{chi_squared, fisher};

    #[test]
    fn tails_match_closed_forms_and_tables() {
        let close = |found: f64, expected: f64, doubt: f64| {
            assert!(
                (found - expected).abs() < doubt,
                "{found} is not {expected}"
            );
        };
        for x in [0.01, 1.0, 3.9, 4.1, 30.0, 900.0] {
            close(chi_squared(x, 1), libm::erfc((x / 2.0).sqrt()).ln(), 1e-11);
            close(chi_squared(x, 2), -x / 2.0, 1e-11);
            close(fisher(x, 2, 7.0, 9), 4.5 * (7.0 / (7.0 + x)).ln(), 1e-11);
            close(
                fisher(x, 1, 1.0, 1),
                (x.sqrt().recip().atan() / std::f64::consts::FRAC_PI_2).ln(),
                1e-11,
            );
            close(fisher(x, 3, 1e8, 100_000_000), chi_squared(x, 3), 1e-2);
        }
        close(chi_squared(2e9, 2), -1e9, 1e-3);
        close(chi_squared(149.449, 100).exp(), 0.001, 1e-6);
        close(chi_squared(61.918, 100).exp(), 0.999, 1e-6);
        close(chi_squared(3e6, 3_000_000).exp(), 0.5, 1e-3);
        close(fisher(3.0 * 12.553, 3, 10.0, 10).exp(), 0.001, 1e-6);
    }
}
