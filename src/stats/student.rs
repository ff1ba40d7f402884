//! Critical values of Student's t law, for any real number of degrees of freedom.
//!
//! statrs's quantile is wrong from about 10⁷ degrees of freedom and hangs from 10⁸.

use std::f64::consts::PI;

use libm::{exp, lgamma, log, log1p};

use crate::simd::normal_quantile;

/// The t with P(|T| ≤ t) = `level`.
pub(crate) fn critical_value(level: f64, freedom: f64) -> f64 {
    let z = -normal_quantile(0.5 * (1.0 - level));
    let series = fisher_series(z, freedom);
    if freedom > 50.0 * (z * z).max(4.0) || z < 1e-12 {
        return series;
    }
    // Newton's method on the logarithms of both t and its tail, where the curve is concave and nearly straight.
    let ln_beta = lgamma(0.5 * freedom) + 0.5 * log(PI) - lgamma(0.5 * (freedom + 1.0));
    let mut t = series;
    for _ in 0..100 {
        let ratio = t * t / freedom;
        let front = exp(0.5 * log(ratio) - 0.5 * (freedom + 1.0) * log1p(ratio) - ln_beta);
        let (a, x) = (0.5 * freedom, 1.0 / (1.0 + ratio));
        let tail = if x < (a + 1.0) / (a + 2.5) {
            front * beta_fraction(a, 0.5, x) / a
        } else {
            1.0 - 2.0 * front * beta_fraction(0.5, a, ratio * x)
        };
        let step = (log(tail / (1.0 - level)) * tail / (2.0 * front)).clamp(-3.0, 3.0);
        t *= exp(step);
        if step.abs() < 1e-9 {
            break;
        }
    }
    t
}

/// The quantile in powers of 1/`freedom` (Abramowitz and Stegun, 26.7.5).
fn fisher_series(z: f64, freedom: f64) -> f64 {
    let s = z * z;
    let terms = [
        ((((79.0 * s + 776.0) * s + 1482.0) * s - 1920.0) * s - 945.0) / 92160.0,
        (((3.0 * s + 19.0) * s + 17.0) * s - 15.0) / 384.0,
        ((5.0 * s + 16.0) * s + 3.0) / 96.0,
        (s + 1.0) / 4.0,
    ];
    z * (1.0 + terms.iter().fold(0.0, |sum, term| (sum + term) / freedom))
}

/// The continued fraction of the incomplete beta function (DLMF 8.17.22), by Lentz's method.
fn beta_fraction(a: f64, b: f64, x: f64) -> f64 {
    let (mut above, mut below, mut value) = (1.0, 0.0, 1.0);
    for step in 1..2000 {
        let m = f64::from(step / 2);
        let numerator = if step % 2 == 0 { m * (b - m) } else { -(a + m) * (a + b + m) };
        let term = numerator * x / ((a + f64::from(step) - 1.0) * (a + f64::from(step)));
        below = 1.0 / (1.0 + term * below);
        above = 1.0 + term / above;
        value *= above * below;
        if (above * below - 1.0).abs() < 1e-14 {
            break;
        }
    }
    1.0 / value
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;

    use super::*;

    #[test]
    fn closed_forms_at_one_and_two_degrees() {
        for level in [0.01, 0.5, 0.95, 0.9999, 1.0 - 1e-6] {
            assert_relative_eq!(critical_value(level, 1.0), (0.5 * PI * level).tan(), max_relative = 1e-8);
            let two = level * (2.0 / (1.0 - level * level)).sqrt();
            assert_relative_eq!(critical_value(level, 2.0), two, max_relative = 1e-8);
        }
    }

    #[test]
    fn tabled_values_up_to_a_billion_degrees() {
        for (freedom, t) in
            [(10.0, 2.228138852), (100.0, 1.983971519), (1e3, 1.962339081), (1e9, 1.959963987)]
        {
            assert_relative_eq!(critical_value(0.95, freedom), t, max_relative = 1e-9);
        }
    }
}
