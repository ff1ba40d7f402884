//! What inversion needs of a distribution on the line.

use crate::model::{Draws, LaneDraws};
use crate::simd::{Lanes, ln, normal_cdf, normal_quantile};

/// Every integer up to this, 2⁵³, is an `f64`.
pub(crate) const LARGEST_COUNT: f64 = (1u64 << 53) as f64;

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
        Self { lower: normal_cdf(z), upper: normal_cdf(-z) }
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

/// How a law is best inverted many times.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Kind {
    /// A density with a quantile in closed form.
    Closed,
    /// A density with a quantile that takes a search.
    Solved,
    /// Known by its distribution function alone.
    Cumulative,
    /// Masses on the integers, with one mode.
    Count,
    /// A list of values and their masses.
    Listed,
}

/// A distribution on the line. Counts are `f64` too.
pub(crate) trait Law: Send + Sync {
    fn kind(&self) -> Kind;

    /// Whether the parameters define a distribution: statrs admits infinite ones. The rest may assume so.
    fn is_proper(&self) -> bool {
        true
    }

    /// The least and the greatest value.
    fn bounds(&self) -> (f64, f64);

    /// The log density, or log mass, at a finite `x` within the bounds.
    fn ln_inside(&self, x: f64) -> f64;

    /// The tails at an `x` from the least value up to, and without, the greatest.
    fn tails_inside(&self, x: f64) -> Tails;

    /// The least x whose tails reach `at`, where neither of those is 0.
    fn invert(&self, at: Tails) -> f64;

    /// Points that a quadrature must not step over, and at which the density may have a pole.
    fn breakpoints(&self) -> Vec<f64> {
        vec![self.invert(Tails::below(0.5))]
    }

    /// The log density below which [`ln_inside`](Self::ln_inside) has underflowed.
    fn ln_floor(&self) -> f64 {
        f64::NEG_INFINITY
    }

    /// The values and masses of a [`Kind::Listed`] law.
    fn atoms(&self) -> Vec<(f64, f64)> {
        Vec::new()
    }

    /// [`invert`](Self::invert) of one uniform draw. An override gives the same bits.
    #[inline]
    fn variate(&self, d: &mut Draws) -> f64 {
        self.invert(Tails::below(d.uniform()))
    }

    /// [`variate`](Self::variate) for each lane. An override gives the same bits.
    #[inline]
    fn variates(&self, d: &mut LaneDraws) -> Lanes {
        d.uniform().map(|u| self.invert(Tails::below(u)))
    }

    /// [`ln_inside`](Self::ln_inside) with the same bits, and any value in the lanes that are outside.
    #[inline]
    fn ln_inside_lanes(&self, x: Lanes) -> Lanes {
        x.map(|x| self.ln_at(x))
    }

    /// The log density anywhere. It is NaN for an improper law, which makes a run fail.
    #[inline]
    fn ln_at(&self, x: f64) -> f64 {
        let (low, high) = self.bounds();
        if !self.is_proper() || x.is_nan() {
            f64::NAN
        } else if low <= x && x <= high && x.is_finite() {
            self.ln_inside(x)
        } else {
            f64::NEG_INFINITY
        }
    }

    #[inline]
    fn ln_at_lanes(&self, x: Lanes) -> Lanes {
        let (low, high) = self.bounds();
        let inside = x.0.iter().fold(self.is_proper(), |all, &x| all & (low < x) & (x < high));
        if inside { self.ln_inside_lanes(x) } else { x.map(|x| self.ln_at(x)) }
    }

    /// The tails anywhere.
    fn tails(&self, x: f64) -> Tails {
        let (low, high) = self.bounds();
        if x.is_nan() {
            Tails::below(x)
        } else if x >= high {
            Tails::above(0.0)
        } else if x < low || x == f64::NEG_INFINITY {
            Tails::below(0.0)
        } else {
            self.tails_inside(x)
        }
    }

    /// The quantile anywhere: a bound where a tail is 0, and NaN where one is negative.
    fn quantile(&self, at: Tails) -> f64 {
        let (low, high) = self.bounds();
        if !(at.lower >= 0.0 && at.upper >= 0.0) {
            f64::NAN
        } else if at.lower == 0.0 {
            low
        } else if at.upper == 0.0 {
            high
        } else {
            self.invert(at).clamp(low, high)
        }
    }
}

/// The bounds of a law on the whole line.
pub(crate) const LINE: (f64, f64) = (f64::NEG_INFINITY, f64::INFINITY);

/// The bounds of a law on the positive half.
pub(crate) const HALF_LINE: (f64, f64) = (0.0, f64::INFINITY);

/// ln √(2π).
pub(crate) const LN_ROOT_TAU: f64 = 0.918_938_533_204_672_8;

#[inline(always)]
pub(crate) fn all_finite<const N: usize>(parameters: [f64; N]) -> bool {
    parameters.iter().all(|parameter| parameter.is_finite())
}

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
    if x.abs() < 1e100 { libm::log1p(x * x) } else { 2.0 * ln(x.abs()) }
}
