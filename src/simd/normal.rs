//! The standard normal distribution function Φ, and its inverse.

use std::f64::consts::TAU;

use super::arithmetic::{limit, polynomial, split};
use super::coefficients::{MILLS, MILLS_CENTRE};
use super::elementary::{exp_of_sum_over, ln};
use super::quantile_table::{SMALLEST_TAIL, quantile_ratio};
use super::{Lanes, dispatch};

/// exp(-a²/2) / Φ(-a) for a finite a ≥ 0, which is nearly linear.
#[inline(always)]
fn tail_divisor(a: f64) -> f64 {
    2.0 + a * polynomial((a - MILLS_CENTRE) / (a + MILLS_CENTRE), &MILLS)
}

/// Mills' ratio Φ(-a) / φ(a), for a finite a ≥ 0.
#[inline]
pub(crate) fn mills_ratio(a: f64) -> f64 {
    TAU.sqrt() / tail_divisor(a)
}

/// Φ(x), within 1e-15 relative also in the lower tail.
#[inline(always)]
pub(crate) fn normal_cdf(x: f64) -> f64 {
    let a = limit(x.abs(), 0.0, 40.0);
    // Rounding a² would cost three digits far out.
    let (head, rest) = split(a);
    let tail = exp_of_sum_over(-0.5 * head * head, -0.5 * rest * (a + head), tail_divisor(a));
    if x > 0.0 { 1.0 - tail } else { tail }
}

/// ln Φ(x), also where Φ(x) underflows or rounds to 1.
pub(crate) fn ln_normal_cdf(x: f64) -> f64 {
    if x > 0.0 {
        libm::log1p(-normal_cdf(-x))
    } else {
        -0.5 * x * x - ln(tail_divisor(limit(-x, 0.0, f64::MAX)))
    }
}

/// The x with Φ(x) = p, within 1e-15 relative. It is infinite at 0 and 1, and NaN beyond them.
#[inline]
pub(crate) fn normal_quantile(p: f64) -> f64 {
    let tail = if p > 0.5 { 1.0 - p } else { p };
    if tail >= SMALLEST_TAIL {
        dispatch(
            #[inline(always)]
            move || (p - 0.5) * quantile_ratio(tail),
        )
    } else {
        far_quantile(tail).copysign(p - 0.5)
    }
}

/// [`normal_quantile`] of each lane.
pub(crate) fn normal_quantiles(p: &Lanes) -> Lanes {
    let tail = |p: f64| if p > 0.5 { 1.0 - p } else { p };
    if !p.0.iter().fold(true, |all, p| all & (tail(*p) >= SMALLEST_TAIL)) {
        return p.map(normal_quantile);
    }
    Lanes::dispatched(
        #[inline(always)]
        move |i| (p.0[i] - 0.5) * quantile_ratio(tail(p.0[i])),
    )
}

/// The a with Φ(-a) = `tail`, beyond the table.
#[cold]
fn far_quantile(tail: f64) -> f64 {
    if tail == 0.0 {
        return f64::INFINITY;
    }
    // Φ(-a) ≈ φ(a) / a gives three digits, and each Newton step on the logarithm doubles them.
    let target = ln(tail);
    let mut a = (-2.0 * target - ln(-2.0 * target * TAU)).sqrt();
    for _ in 0..3 {
        a += (ln_normal_cdf(-a) - target) * TAU.sqrt() / tail_divisor(a);
    }
    a
}
