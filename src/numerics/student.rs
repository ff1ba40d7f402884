//! Critical values of Student's t law, for any real number of degrees of freedom.
//!
//! statrs's quantile is wrong from about 10⁷ degrees of freedom and hangs from 10⁸.

use super::beta::UnitBeta;
use super::tails::Tails;
use crate::simd::normal_quantile;

/// Fisher's series is good to ten digits from this many degrees of freedom, or from this many times z² if that is more.
const SERIES_FREEDOM: f64 = 200.0;
const SERIES_FREEDOM_PER_SQUARE: f64 = 50.0;

/// The t with P(|T| ≤ t) = `level`.
pub(crate) fn critical_value(level: f64, freedom: f64) -> f64 {
    let z = -normal_quantile(0.5 * (1.0 - level));
    if freedom > SERIES_FREEDOM.max(SERIES_FREEDOM_PER_SQUARE * (z * z)) {
        return fisher_series(z, freedom);
    }
    // T² / ν has the odds of a beta variable.
    let odds = UnitBeta::new(0.5, 0.5 * freedom).odds(Tails::below(level));
    (freedom * odds).sqrt()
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

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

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
