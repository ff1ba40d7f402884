//! The beta law: the incomplete beta function and its inverse.
//!
//! A point is given as x and y = 1 - x, so that neither end loses digits.

use libm::log1p;

use super::incomplete::{
    BELL_REACH, BELOW_ROUNDING, LARGE_SHAPE, NORMAL_SHAPE, SERIES_REACH, TailRatio, bell_tail,
    continued_fraction, deviance, ln_peak, log_deficit, solve,
};
use super::tails::Tails;
use crate::simd::{exp, ln};

/// Odds this large leave no digit of what lies beyond them.
const ABOVE_ROUNDING: f64 = 1e17;
/// Up to this, the exponential is a normal `f64`.
const LN_IN_RANGE: f64 = 700.0;

#[derive(Clone, Copy, Debug)]
pub(crate) struct UnitBeta {
    pub(crate) a: f64,
    pub(crate) b: f64,
    /// The log front at the mean.
    ln_peak: f64,
}

/// The x and y whose ratio is `odds`.
pub(crate) fn shares(odds: f64) -> (f64, f64) {
    let rest = 1.0 / (1.0 + odds);
    (if odds > 1.0 { 1.0 - rest } else { odds * rest }, rest)
}

impl UnitBeta {
    pub(crate) fn new(a: f64, b: f64) -> Self {
        Self { a, b, ln_peak: ln_peak(a) + (ln_peak(b) - ln_peak(a + b)) }
    }

    fn mirrored(self) -> Self {
        Self { a: self.b, b: self.a, ..self }
    }

    pub(crate) fn ln_beta(self) -> f64 {
        let small = self.a.min(self.b);
        let large = self.a.max(self.b);
        small * (ln(small) - ln(small + large)) - large * log1p(small / large) - self.ln_peak
    }

    /// ln(xᵃ yᵇ / B(a, b)).
    pub(crate) fn ln_front(self, x: f64, y: f64) -> f64 {
        let sum = self.a + self.b;
        // The larger share is rounded, so near the mean the smaller one gives both deviations.
        let excess = if x < y { sum * x - self.a } else { self.b - sum * y };
        let part = |shape: f64, share: f64, excess: f64| {
            if excess.abs() < SERIES_REACH * shape {
                shape * log_deficit(excess / shape)
            } else {
                deviance(shape, sum * share)
            }
        };
        self.ln_peak - part(self.a, x, excess) - part(self.b, y, -excess)
    }

    pub(crate) fn tails(self, x: f64, y: f64) -> Tails {
        self.tail(x, y).both()
    }

    /// The tails at the odds `factor` · `x`, also where that product is out of range.
    pub(crate) fn tails_of_product(self, factor: f64, x: f64) -> Tails {
        let ln_odds = ln(factor) + ln(x);
        if ln_odds.abs() < LN_IN_RANGE {
            let (part, rest) = shares(factor * x);
            return self.tails(part, rest);
        }
        let shape = if ln_odds < 0.0 { self.a } else { self.b };
        let tails = Tails::of_hazard((shape * ln_odds.abs() + (ln(shape) + self.ln_beta())).max(0.0));
        if ln_odds < 0.0 { tails.mirrored() } else { tails }
    }

    /// `factor` times the [`odds`](Self::odds), also where those are out of range.
    pub(crate) fn scaled_odds(self, at: Tails, factor: f64) -> f64 {
        match self.odds(at) {
            odds if odds.is_normal() => factor * odds,
            odds if odds < 1.0 => exp(ln(factor) + self.ln_least_odds(at.lower)),
            _ => exp(ln(factor) - self.mirrored().ln_least_odds(at.upper)),
        }
    }

    fn tail(self, x: f64, y: f64) -> TailRatio {
        let front_slope = self.a * y - self.b * x;
        let is_lower = front_slope > x - y;
        let ratio = if is_lower { self.lower_ratio(x, y) } else { self.mirrored().lower_ratio(y, x) };
        TailRatio { is_lower, ln_front: self.ln_front(x, y), front_slope, ratio }
    }

    /// The lower tail over the front, for an x up to about the mean.
    fn lower_ratio(self, x: f64, y: f64) -> f64 {
        let a = self.a;
        let b = self.b;
        let gap = a * y - b * x;
        if a.min(b) >= LARGE_SHAPE && gap < BELL_REACH * a.min(b) {
            // The density at x - x y t, relative to that at x.
            let slope = gap + (x - y);
            let curvature = (a - 1.0) * y * y + (b - 1.0) * x * x;
            return bell_tail(slope, curvature, |t| {
                slope * t + (a - 1.0) * log_deficit(-y * t) + (b - 1.0) * log_deficit(x * t)
            });
        }
        // The fraction of DiDonato and Morris (ACM TOMS 18, 1992), which does not cancel where one shape is huge.
        let fraction = continued_fraction(a / (a + 1.0) * (gap + 1.0), |m| {
            let odd = a + (2.0 * m - 1.0);
            let shared = m * ((b - m) * x) / odd;
            let numerator = (a + (m - 1.0)) / odd * ((a + b + (m - 1.0)) * x) * shared;
            (numerator, m + shared + (a + m) / (odd + 2.0) * (gap + 1.0 + m * (1.0 + y)))
        });
        1.0 / fraction
    }

    /// A lower bound on the log odds at a lower tail `p`, from p ≤ oddsᵃ / (a B(a, b)). It is exact near 0.
    pub(crate) fn ln_least_odds(self, p: f64) -> f64 {
        (ln(p) + (ln(self.a) + self.ln_beta())) / self.a
    }

    /// x / y at the quantile.
    pub(crate) fn odds(self, at: Tails) -> f64 {
        let a = self.a;
        let b = self.b;
        let guess = a / b * exp(at.normal() * (1.0 / a + 1.0 / b).sqrt());
        if a.min(b) > NORMAL_SHAPE {
            return guess;
        }
        let least = exp(self.ln_least_odds(at.lower));
        let most = exp(-self.mirrored().ln_least_odds(at.upper));
        if least * (1.0 + b) < BELOW_ROUNDING {
            return least;
        }
        if most > ABOVE_ROUNDING * (1.0 + a) {
            return most;
        }
        let bracket = ((0.5 * least).max(f64::MIN_POSITIVE), (2.0 * most).min(f64::MAX));
        solve(at, guess.max(least).min(most), bracket, |odds| {
            let (x, y) = shares(odds);
            self.tail(x, y)
        })
    }
}
