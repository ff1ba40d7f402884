//! Both tails of a law at a point.

use crate::simd::ln;
use crate::simd::normal_cdf;
use crate::simd::normal_quantile;

/// P(X ≤ x) and P(X > x). Both are kept because the smaller has digits that the larger has lost.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Tails {
    pub(crate) lower: f64,
    pub(crate) upper: f64,
}

impl Tails {
    #[inline(always)]
    pub(crate) fn below(lower: f64) -> Self {
        Self { lower, upper: 1.0 - lower }
    }

    #[inline(always)]
    pub(crate) fn above(upper: f64) -> Self {
        Self { lower: 1.0 - upper, upper }
    }

    /// The tails with an upper one of exp(-`hazard`).
    pub(crate) fn of_hazard(hazard: f64) -> Self {
        Self { lower: -libm::expm1(-hazard), upper: libm::exp(-hazard) }
    }

    pub(crate) fn of_normal(z: f64) -> Self {
        Self::symmetric(z, normal_cdf(-z.abs()))
    }

    /// With neither tail rounded to zero, where a quantile may be infinite.
    #[inline(always)]
    pub(crate) fn off_the_ends(self) -> Self {
        Self { lower: self.lower.max(f64::MIN_POSITIVE), upper: self.upper.max(f64::MIN_POSITIVE) }
    }

    /// The tails of a law that is symmetric about 0, from the one beyond `x`.
    pub(crate) fn symmetric(x: f64, tail: f64) -> Self {
        if x < 0.0 { Self::below(tail) } else { Self::above(tail) }
    }

    #[inline(always)]
    pub(crate) fn mirrored(self) -> Self {
        Self { lower: self.upper, upper: self.lower }
    }

    #[inline(always)]
    pub(crate) fn is_lower(self) -> bool {
        self.lower <= self.upper
    }

    #[inline(always)]
    pub(crate) fn smaller(self) -> f64 {
        // The strict comparison compiles to a minimum instruction, and not to a branch.
        if self.upper < self.lower { self.upper } else { self.lower }
    }

    /// `size`, negated in the lower half.
    #[inline(always)]
    pub(crate) fn signed(self, size: f64) -> f64 {
        size.copysign(self.lower - self.upper)
    }

    /// The probability from `self` up to `end`, negative if `end` comes first. It is taken where it keeps most digits.
    #[inline]
    pub(crate) fn mass_to(self, end: Self) -> f64 {
        if end.is_lower() { end.lower - self.lower } else { self.upper - end.upper }
    }

    /// -ln P(X > x): the quantile of the unit exponential law.
    #[inline(always)]
    pub(crate) fn hazard(self) -> f64 {
        let rounding = if self.is_lower() { (self.lower - (1.0 - self.upper)) / self.upper } else { 0.0 };
        rounding - ln(self.upper)
    }

    /// The quantile of the standard normal law.
    #[inline(always)]
    pub(crate) fn normal(self) -> f64 {
        self.signed(normal_quantile(self.smaller()))
    }
}
