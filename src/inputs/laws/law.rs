//! What inversion needs of a distribution on the line.

use crate::model::{Draws, LaneDraws};
use crate::numerics::Tails;
use crate::simd::Lanes;

/// Every integer up to this, 2⁵³, is an `f64`.
pub(crate) const LARGEST_COUNT: f64 = (1u64 << 53) as f64;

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

#[inline(always)]
pub(crate) fn all_finite<const N: usize>(parameters: [f64; N]) -> bool {
    parameters.iter().all(|parameter| parameter.is_finite())
}
