//! Logarithms of quantities that may themselves be out of range.

use std::ops::Add;

use crate::simd::Lanes;
use crate::simd::exp;
use crate::simd::ln;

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

/// One logarithm, or one in each lane.
pub(crate) trait Logarithm: Copy + From<f64> + Add<Output = Self> {
    fn greater(self, other: Self) -> Self;

    /// exp(`self` − `largest`), which is 1 where they are equal, infinite or not.
    fn share_of(self, largest: Self) -> Self;

    fn of(number: Self) -> Self;
}

impl Logarithm for f64 {
    fn greater(self, other: Self) -> Self {
        self.max(other)
    }

    fn share_of(self, largest: Self) -> Self {
        if self == largest { 1.0 } else { exp(self - largest) }
    }

    fn of(number: Self) -> Self {
        ln(number)
    }
}

impl Logarithm for Lanes {
    #[inline]
    fn greater(self, other: Self) -> Self {
        self.max(other)
    }

    #[inline]
    fn share_of(self, largest: Self) -> Self {
        self.eq(largest).select(0.0, self - largest).exp()
    }

    #[inline]
    fn of(number: Self) -> Self {
        number.ln()
    }
}

/// ln Σ exp(term). It is −∞ if there is no term, and NaN if any is.
pub(crate) fn ln_sum_exp<T: Logarithm>(terms: impl Iterator<Item = T> + Clone) -> T {
    let largest = terms.clone().fold(f64::NEG_INFINITY.into(), T::greater);
    let shares = terms.fold(0.0.into(), |sum: T, term| sum + term.share_of(largest));
    largest + T::of(shares)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sums_of_logarithms_keep_their_edge_cases() {
        let scalar = |a: f64, b: f64| ln_sum_exp([a, b].into_iter());
        let in_lanes = |a: f64, b: f64| ln_sum_exp([a, b].map(Lanes::splat).into_iter()).0[0];
        for sum in [scalar, in_lanes] {
            let zero = f64::NEG_INFINITY;
            assert!((sum(-2000.0, -2000.0 + 3f64.ln()) - (-2000.0 + 4f64.ln())).abs() < 1e-12);
            assert_eq!([sum(zero, zero), sum(zero, 1.5), sum(-zero, 1.5)], [zero, 1.5, -zero]);
            assert!(sum(f64::NAN, 0.0).is_nan() && sum(zero, f64::NAN).is_nan());
        }
    }
}
