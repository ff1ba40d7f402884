//! What the incomplete gamma and beta functions share.
//!
//! On a logarithmic scale both laws have a log-concave density, here called the front. A tail is the front times a
//! ratio of moderate size, so its logarithm never underflows.

use std::sync::LazyLock;

use libm::{lgamma, log1p};

use super::lobatto::Lobatto;
use super::logarithms::{LN_ROOT_TAU, ln_quotient};
use super::tails::Tails;
use crate::simd::{exp, ln};

/// The shapes that are served. Products and ratios of others leave the range of an `f64`.
pub(crate) const SHAPES: std::ops::RangeInclusive<f64> = 1e-100..=1e100;

/// From this shape on, series and fractions are slower near the mean than [`bell_tail`].
pub(super) const LARGE_SHAPE: f64 = 1000.0;
/// From this shape on, five terms of Stirling's series are exact.
const STIRLING_SHAPE: f64 = 15.0;
/// Within this of zero, x - ln(1 + x) cancels, and takes a series.
pub(super) const SERIES_REACH: f64 = 0.25;
/// A fraction ends once a term changes it by two roundings or less.
const CONVERGED: f64 = 4e-16;
/// Halley's method cubes the error, so a step this small is the last.
const LAST_STEP: f64 = 1e-5;
/// [`bell_tail`] serves within this share of the shape from the mean.
pub(super) const BELL_REACH: f64 = 0.3;
/// Beyond this shape, the first guess of a quantile is exact to the last digit.
pub(super) const NORMAL_SHAPE: f64 = 1e24;
/// A term of this share changes no digit of a sum.
pub(crate) const BELOW_ROUNDING: f64 = 1e-17;

/// a ln a - a - ln Γ(a), without the cancellation.
#[inline]
pub(crate) fn ln_peak(a: f64) -> f64 {
    if a < STIRLING_SHAPE {
        return a * ln(a) - a - lgamma(a);
    }
    let s = 1.0 / (a * a);
    let stirling = 1.0 / 12.0 - s * (1.0 / 360.0 - s * (1.0 / 1260.0 - s * (1.0 / 1680.0 - s / 1188.0)));
    0.5 * ln(a) - LN_ROOT_TAU - stirling / a
}

/// x - ln(1 + x) for |x| up to about ¼, from the series of the inverse hyperbolic tangent.
#[inline]
fn small_log_deficit(x: f64) -> f64 {
    let v = x / (2.0 + x);
    let series = (1..=9).rev().fold(0.0, |sum, k| (sum + 1.0 / f64::from(2 * k + 1)) * (v * v));
    v * (x - 2.0 * series)
}

/// x - ln(1 + x).
#[inline]
pub(super) fn log_deficit(x: f64) -> f64 {
    if x.abs() < SERIES_REACH { small_log_deficit(x) } else { x - log1p(x) }
}

/// a ln(a/x) + x - a, the deviance of Loader's "Fast and accurate computation of binomial probabilities" (2000).
#[inline]
pub(crate) fn deviance(a: f64, x: f64) -> f64 {
    if (x - a).abs() < SERIES_REACH * a {
        a * small_log_deficit((x - a) / a)
    } else if x == f64::INFINITY {
        x
    } else {
        a * ln_quotient(a, x) + (x - a)
    }
}

/// The integral over t > 0 of exp(-`fall`(t)), for a fall close to `slope` t + `curvature` t²/2.
pub(super) fn bell_tail(slope: f64, curvature: f64, fall: impl Fn(f64) -> f64) -> f64 {
    static RULE: LazyLock<Lobatto<28>> = LazyLock::new(Lobatto::new);
    const DEPTH: f64 = 42.0;
    let length = 2.0 * DEPTH / (slope + libm::hypot(slope, (2.0 * DEPTH).sqrt() * curvature.sqrt()));
    length * RULE.mean(|node| exp(-fall(length * node)))
}

/// `first` + a₁/(b₁ + a₂/(b₂ + ...)) by Lentz's method, where `terms` gives aₘ and bₘ.
pub(super) fn continued_fraction(first: f64, terms: impl Fn(f64) -> (f64, f64)) -> f64 {
    let mut value = first;
    let mut above = first;
    let mut below = 0.0;
    for m in 1..2000 {
        let (a, b) = terms(f64::from(m));
        below = 1.0 / (b + a * below);
        above = b + a / above;
        value *= above * below;
        if (above * below - 1.0).abs() < CONVERGED {
            break;
        }
    }
    value
}

/// One tail at a point, as a multiple of the front.
#[derive(Clone, Copy)]
pub(super) struct TailRatio {
    pub(super) is_lower: bool,
    pub(super) ln_front: f64,
    /// The derivative of `ln_front` on the logarithmic scale.
    pub(super) front_slope: f64,
    pub(super) ratio: f64,
}

impl TailRatio {
    pub(super) fn both(self) -> Tails {
        let tail = if self.ln_front == f64::NEG_INFINITY { 0.0 } else { exp(self.ln_size()) };
        if self.is_lower { Tails::below(tail) } else { Tails::above(tail) }
    }

    fn ln_size(self) -> f64 {
        let ln_size = self.ln_front + ln(self.ratio);
        if ln_size > 0.0 { 0.0 } else { ln_size }
    }
}

/// The positive x with tails `at`, by Halley's method on the logarithms of both, kept within a bracket.
pub(super) fn solve(
    at: Tails,
    guess: f64,
    (mut low, mut high): (f64, f64),
    tail: impl Fn(f64) -> TailRatio,
) -> f64 {
    let target = ln(at.smaller());
    let sign = if at.is_lower() { 1.0 } else { -1.0 };
    let mut x = guess.max(low).min(high);
    for _ in 0..200 {
        let here = tail(x);
        let ln_tail =
            if here.is_lower == at.is_lower() { here.ln_size() } else { log1p(-exp(here.ln_size())) };
        let slope = sign * exp(here.ln_front - ln_tail);
        let miss = target - ln_tail;
        *(if sign * miss > 0.0 { &mut low } else { &mut high }) = x;
        let newton = miss / slope;
        let bend = 0.5 * newton * (here.front_slope - slope);
        let is_near = bend.abs() < 0.5 && miss.abs() < -0.5 * target;
        // Far off, a tail may be doubly exponential, and a second logarithm straightens it.
        let step = if is_near { newton / (1.0 + bend) } else { ln(target / ln_tail) * ln_tail / slope };
        let next = if step.abs() < 0.5 { x + x * libm::expm1(step) } else { x * exp(step) };
        if is_near && (step.abs().max(miss.abs()) < LAST_STEP || next == x) {
            return next;
        }
        x = if low < next && next < high { next } else { low.sqrt() * high.sqrt() };
        if high - low <= 2.0 * f64::EPSILON * low {
            break;
        }
    }
    x
}
