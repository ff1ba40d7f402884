//! The quantile of the inverse Gaussian law.
//!
//! With mean 1 and shape s, let a = (x − 1) √(s/x) and b = (x + 1) √(s/x). In terms of Mills' ratio M, the lower tail
//! is φ(a) (M(−a) + M(b)) and the upper one φ(a) (M(a) − M(b)).

use super::incomplete::{NORMAL_SHAPE, TailRatio, solve};
use super::logarithms::LN_ROOT_TAU;
use super::tails::Tails;
use crate::simd::{exp, ln, mills_ratio, normal_quantile};

/// Below this shape, the law is Lévy's wherever a draw can reach.
const LEVY_SHAPE: f64 = 1e-40;
/// Up to this a, the lower tail is below a half for any shape.
const LOWER_HALF: f64 = -0.7;
/// M(a) − M(b) cancels where b − a is below twice this, and three terms of its series are exact.
const CLOSE: f64 = 0.01;
/// The bounds on a quantile are widened by this factor, for their own rounding.
const SLACK: f64 = 1.001;

pub(crate) fn inverse_gaussian_quantile(mean: f64, shape: f64, at: Tails) -> f64 {
    let unit_shape = shape / mean;
    let half_normal = normal_quantile(0.5 * at.lower);
    let levy = 1.0 / (half_normal * half_normal);
    if unit_shape < LEVY_SHAPE || mean == f64::INFINITY {
        return shape * levy;
    }
    let z = at.normal();
    if unit_shape > NORMAL_SHAPE {
        return mean * (1.0 + z / unit_shape.sqrt());
    }
    let b_at = |a: f64| (a * a + 4.0 * unit_shape).sqrt();
    let x_at = |a: f64| {
        let sum = b_at(a) + a.abs();
        let above_one = sum * sum / (4.0 * unit_shape);
        if a < 0.0 { 1.0 / above_one } else { above_one }
    };
    // The lower tail lies between Φ(a) and 2 Φ(a), and above Lévy's, which has no drift.
    let most = x_at(z).min(unit_shape * levy);
    let near = z - mills_ratio(b_at(z));
    let guess = x_at(near.max(half_normal)).min(most);
    let bracket = (x_at(half_normal) / SLACK, most * SLACK);
    mean * solve(at, guess, bracket, |x| tail(unit_shape, x))
}

fn tail(shape: f64, x: f64) -> TailRatio {
    let root = (shape / x).sqrt();
    let a = root * (x - 1.0);
    let b = root * (x + 1.0);
    let is_lower = a < LOWER_HALF;
    let over_density = if is_lower {
        mills_ratio(-a) + mills_ratio(b)
    } else if root < CLOSE {
        close_difference(root * x, root)
    } else if a < 0.0 {
        exp(0.5 * a * a + LN_ROOT_TAU) - mills_ratio(-a) - mills_ratio(b)
    } else {
        mills_ratio(a) - mills_ratio(b)
    };
    TailRatio {
        is_lower,
        ln_front: ln(root) - 0.5 * a * a - LN_ROOT_TAU,
        front_slope: -0.5 * (1.0 + a * b),
        ratio: over_density / root,
    }
}

/// M(`centre` − `reach`) − M(`centre` + `reach`), from the derivatives M⁽ⁿ⁺¹⁾ = c M⁽ⁿ⁾ + n M⁽ⁿ⁻¹⁾.
fn close_difference(centre: f64, reach: f64) -> f64 {
    let mut derivatives = [mills_ratio(centre); 6];
    derivatives[1] = centre * derivatives[0] - 1.0;
    for n in 1..5 {
        derivatives[n + 1] = centre * derivatives[n] + n as f64 * derivatives[n - 1];
    }
    let square = reach * reach;
    -2.0 * reach * (derivatives[1] + square * (derivatives[3] / 6.0 + square * derivatives[5] / 120.0))
}
