//! Logarithms of quantities that may themselves be out of range.

use crate::simd::{Lanes, dispatch, exp, ln};

/// ln √(2π).
pub(crate) const LN_ROOT_TAU: f64 = 0.918_938_533_204_672_8;
/// The square of a smaller number is far from overflow, and 1 is nothing beside that of a larger.
const LARGE: f64 = 1e100;

/// `power` ln `x`, which is 0 for a power of 0 even where `x` is.
#[inline]
pub(crate) fn ln_power(x: f64, power: f64) -> f64 {
    if power == 0.0 { 0.0 } else { power * ln(x) }
}

/// ln(`above` / `below`), also where the ratio is out of range.
#[inline]
pub(crate) fn ln_quotient(above: f64, below: f64) -> f64 {
    let ratio = above / below;
    if ratio.is_normal() { ln(ratio) } else { ln(above) - ln(below) }
}

/// ln(1 + x²), also where the square overflows.
pub(crate) fn ln_one_plus_square(x: f64) -> f64 {
    if x.abs() < LARGE { libm::log1p(x * x) } else { 2.0 * ln(x.abs()) }
}

/// ln Σ exp(term). It is −∞ if there is no term, and NaN if any is.
pub(crate) fn ln_sum_exp(terms: impl Iterator<Item = f64> + Clone) -> f64 {
    let largest = terms.clone().fold(f64::NEG_INFINITY, f64::max);
    // Equal terms have a share of 1, infinite or not.
    let share = |term: f64| if term == largest { 1.0 } else { exp(term - largest) };
    largest + ln(terms.fold(0.0, |sum, term| sum + share(term)))
}

/// [`ln_sum_exp`] of a list of batches, in the widest instructions.
pub(crate) fn ln_sum_exp_of_lanes(terms: &[Lanes]) -> Lanes {
    dispatch(
        #[inline(always)]
        || {
            let mut largest = Lanes::splat(f64::NEG_INFINITY);
            for term in terms {
                largest = largest.max(*term);
            }
            let mut shares = Lanes::splat(0.0);
            for term in terms {
                shares += term.eq(largest).select(0.0, *term - largest).exp();
            }
            largest + shares.ln()
        },
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sums_of_logarithms_keep_their_edge_cases() {
        let scalar = |a: f64, b: f64| ln_sum_exp([a, b].into_iter());
        let in_lanes = |a: f64, b: f64| ln_sum_exp_of_lanes(&[a, b].map(Lanes::splat)).0[0];
        for sum in [scalar, in_lanes] {
            let zero = f64::NEG_INFINITY;
            assert!((sum(-2000.0, -2000.0 + 3f64.ln()) - (-2000.0 + 4f64.ln())).abs() < 1e-12);
            assert_eq!([sum(zero, zero), sum(zero, 1.5), sum(-zero, 1.5)], [zero, 1.5, -zero]);
            assert!(sum(f64::NAN, 0.0).is_nan() && sum(zero, f64::NAN).is_nan());
        }
    }
}
