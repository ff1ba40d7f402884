//! The gamma law of rate 1: the incomplete gamma function and its inverse.

use super::incomplete::{
    BELL_REACH, BELOW_ROUNDING, LARGE_SHAPE, TailRatio, bell_tail, continued_fraction, deviance, ln_peak,
    log_deficit, solve,
};
use super::logarithms::ln_power;
use super::tails::Tails;
use crate::simd::{Lanes, exp, ln};

/// Below this shape, the terms of the log density are too small to cancel much.
const PLAIN_SHAPE: f64 = 100.0;
/// About the logarithm of [`BELOW_ROUNDING`].
const LN_BELOW_ROUNDING: f64 = -40.0;
/// The expansion of a quantile goes in powers of (z² + this) / a, and is exact where that is below [`EXACT_REACH`].
const CENTRAL_SQUARE: f64 = 4.0;
const EXACT_REACH: f64 = 0.008;

#[derive(Clone, Copy)]
pub(crate) struct UnitGamma {
    pub(crate) shape: f64,
}

impl UnitGamma {
    pub(crate) fn new(shape: f64) -> Self {
        Self { shape }
    }

    pub(crate) fn ln_gamma(self) -> f64 {
        libm::lgamma(self.shape)
    }

    /// ln(xᵃ e⁻ˣ / Γ(a)).
    pub(crate) fn ln_front(self, x: f64) -> f64 {
        ln_peak(self.shape) - deviance(self.shape, x)
    }

    /// The log density at `x` of the law with this shape and `rate`.
    pub(crate) fn ln_density(self, x: f64, rate: f64) -> f64 {
        if self.shape < PLAIN_SHAPE {
            ln_power(x, self.shape - 1.0) - rate * x + (self.shape * ln(rate) - self.ln_gamma())
        } else if x == 0.0 {
            f64::NEG_INFINITY
        } else {
            self.ln_front(rate * x) - ln(x)
        }
    }

    /// [`ln_density`](Self::ln_density) of lanes above 0.
    pub(crate) fn ln_densities(self, x: Lanes, rate: f64) -> Lanes {
        if self.shape < PLAIN_SHAPE {
            (self.shape - 1.0) * x.ln() - rate * x + (self.shape * ln(rate) - self.ln_gamma())
        } else {
            x.map(|x| self.ln_density(x, rate))
        }
    }

    pub(crate) fn tails(self, x: f64) -> Tails {
        if x == f64::INFINITY { Tails::above(0.0) } else { self.tail(x, ln_peak(self.shape)).both() }
    }

    /// The tails at an x that may have underflowed, given its logarithm too.
    pub(crate) fn tails_with_log(self, x: f64, ln_x: f64) -> Tails {
        if x.is_normal() || ln_x > 0.0 {
            return self.tails(x);
        }
        Tails::of_hazard(libm::lgamma(self.shape + 1.0) - self.shape * ln_x).mirrored()
    }

    fn tail(self, x: f64, ln_peak: f64) -> TailRatio {
        let a = self.shape;
        let is_lower = x - a < 1.0;
        let ratio = if a >= LARGE_SHAPE && (x - a).abs() < BELL_REACH * a {
            // The density at x (1 + s), relative to that at x.
            let sign = if is_lower { -1.0 } else { 1.0 };
            let drift = (x - a) + 1.0;
            bell_tail(sign * drift, a - 1.0, |t| sign * drift * t + (a - 1.0) * log_deficit(sign * t))
        } else if is_lower {
            // DLMF 8.7.1.
            let mut sum = 1.0;
            let mut term = 1.0;
            let mut divisor = a;
            while term > BELOW_ROUNDING * sum {
                divisor += 1.0;
                term *= x / divisor;
                sum += term;
            }
            sum / a
        } else {
            // The even part of DLMF 8.9.2.
            1.0 / continued_fraction(x - a + 1.0, |m| (m * (a - m), x - a + 1.0 + 2.0 * m))
        };
        TailRatio { is_lower, ln_front: ln_peak - deviance(a, x), front_slope: a - x, ratio }
    }

    /// A lower bound on the logarithm of the quantile, from P(X ≤ x) ≤ xᵃ / Γ(a + 1). It is exact near 0.
    fn ln_least(self, at: Tails) -> f64 {
        (libm::lgamma(self.shape + 1.0) - at.mirrored().hazard()) / self.shape
    }

    /// The quantile at the normal's `z`, by Cornish and Fisher's expansion in powers of 1 / √a.
    fn expansion(self, z: f64) -> f64 {
        let s = z * z;
        let terms = [
            ((((270.0 * s + 4_614.0) * s - 9_513.0) * s - 104_989.0) * s + 35_968.0) * (1.0 / 55_112_400.0),
            (((3_753.0 * s + 4_353.0) * s - 289_517.0) * s - 289_717.0) * z * (-1.0 / 146_966_400.0),
            (((12.0 * s - 243.0) * s - 923.0) * s + 1_472.0) * (1.0 / 204_120.0),
            ((9.0 * s + 256.0) * s - 433.0) * z * (1.0 / 38_880.0),
            ((3.0 * s + 7.0) * s - 16.0) * (-1.0 / 810.0),
            (s - 7.0) * z * (1.0 / 36.0),
            (s - 1.0) * (1.0 / 3.0),
        ];
        let deviation = self.shape.sqrt();
        let step = 1.0 / deviation;
        self.shape + (z * deviation + terms.iter().fold(0.0, |sum, term| sum * step + term))
    }

    pub(crate) fn invert(self, at: Tails) -> f64 {
        let a = self.shape;
        let z = at.normal();
        let reach = (z * z + CENTRAL_SQUARE) / a;
        if reach < EXACT_REACH {
            return self.expansion(z);
        }
        // Wilson and Hilferty's cube root is the better guess farther out.
        let root = 1.0 - 1.0 / (9.0 * a) + z / (3.0 * a.sqrt());
        let guess = if reach < 1.0 { self.expansion(z) } else { root * root * root * a };
        let least = exp(self.ln_least(at));
        if least < BELOW_ROUNDING {
            return least;
        }
        let ln_peak = ln_peak(a);
        solve(at, guess.max(least), (0.5 * least, 2.0 * a + 2000.0), |x| self.tail(x, ln_peak))
    }

    /// The logarithm of the quantile, also where that underflows.
    pub(crate) fn ln_invert(self, at: Tails) -> f64 {
        let ln_least = self.ln_least(at);
        if ln_least < LN_BELOW_ROUNDING { ln_least } else { ln(self.invert(at)) }
    }
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;

    use super::*;

    #[test]
    fn the_expansion_is_the_solved_quantile_at_the_edge_of_its_reach() {
        for z in (-60..=60).map(|step| 0.5 * f64::from(step)) {
            let gamma = UnitGamma::new((z * z + CENTRAL_SQUARE) / (1.01 * EXACT_REACH));
            assert_relative_eq!(gamma.expansion(z), gamma.invert(Tails::of_normal(z)), max_relative = 2e-15);
        }
    }
}
