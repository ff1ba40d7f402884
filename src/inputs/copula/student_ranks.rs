//! Spearman's ρ of Student's copula, and its inverse.
//!
//! For a linear correlation r it is (6/π) E asin(r V), where V² = G₁G₂ / ((G₀ + G₁)(G₀ + G₂)) for independent gamma
//! variables of half the degrees of freedom. The mean is taken by the trapezoid rule on their normal scores.

use std::f64::consts::{FRAC_PI_2, PI};

use crate::numerics::{Tails, UnitGamma};
use crate::simd::exp;

/// The scores reach so many steps of this size each way.
const SCORE_STEPS: i32 = 20;
const SCORE_STEP: f64 = 0.3;
/// The inverse is interpolated between so many angles, by a cubic through the four nearest.
const ANGLES: usize = 64;

pub(super) struct StudentRanks {
    /// Spearman's ρ at each of the [`angle`]s, whose sine is the linear correlation.
    ranks: Vec<f64>,
}

/// They crowd towards a right angle, where ρ is not smooth.
fn angle(place: usize) -> f64 {
    FRAC_PI_2 * libm::sin(FRAC_PI_2 * place as f64 / ANGLES as f64)
}

impl StudentRanks {
    pub fn new(freedom: f64) -> Self {
        let gamma = UnitGamma::new(0.5 * freedom);
        let scores = || (-SCORE_STEPS..=SCORE_STEPS).map(|step| f64::from(step) * SCORE_STEP);
        let values: Vec<f64> = scores().map(|z| gamma.invert(Tails::of_normal(z))).collect();
        let weights: Vec<f64> =
            scores().map(|z| exp(-0.5 * z * z) * SCORE_STEP / (2.0 * PI).sqrt()).collect();
        let correlations: Vec<f64> = (0..=ANGLES).map(|place| libm::sin(angle(place))).collect();
        let mut ranks = vec![0.0; ANGLES + 1];
        for (common, common_weight) in values.iter().zip(&weights) {
            let roots: Vec<f64> = values.iter().map(|value| (value / (common + value)).sqrt()).collect();
            for first in 0..roots.len() {
                for second in 0..=first {
                    let twins = if first == second { 1.0 } else { 2.0 };
                    let weight = 6.0 / PI * twins * common_weight * weights[first] * weights[second];
                    let shrink = roots[first] * roots[second];
                    ranks
                        .iter_mut()
                        .zip(&correlations)
                        .for_each(|(sum, r)| *sum += weight * libm::asin(r * shrink));
                }
            }
        }
        Self { ranks }
    }

    /// The linear correlation that gives this ρ.
    pub fn linear(&self, rank: f64) -> f64 {
        // Near 1, the angle is smooth in this and not in ρ.
        let whole = self.ranks[ANGLES];
        let gap = |share: f64| (1.0 - share).max(0.0).sqrt();
        let wanted = gap(rank.abs());
        let above = self.ranks.partition_point(|own| *own < whole * rank.abs());
        let first = above.saturating_sub(2).min(ANGLES - 3);
        let node = |place: usize| gap(self.ranks[place] / whole);
        let lagrange = |own: usize| {
            let others = (first..first + 4).filter(|other| *other != own);
            angle(own)
                * others.map(|other| (wanted - node(other)) / (node(own) - node(other))).product::<f64>()
        };
        libm::sin((first..first + 4).map(lagrange).sum()).copysign(rank)
    }
}

#[cfg(test)]
mod tests {
    use approx::assert_abs_diff_eq;

    use super::*;

    #[test]
    fn the_rule_is_exact_at_full_correlation_and_in_the_gaussian_limit() {
        for freedom in [1.0, 2.5, 30.0] {
            assert_abs_diff_eq!(StudentRanks::new(freedom).ranks[ANGLES], 1.0, epsilon = 1e-7);
        }
        let gaussian = StudentRanks::new(1e12);
        for rank in (-100..=100).map(|step| f64::from(step) / 100.0).chain([0.9999, 1.0 - 1e-8]) {
            assert_abs_diff_eq!(gaussian.linear(rank), 2.0 * (PI / 6.0 * rank).sin(), epsilon = 1e-6);
        }
    }

    /// These are 12 E F(X) F(Y) − 3, by a double-exponential rule over SciPy's Student law.
    #[test]
    fn four_degrees_of_freedom_give_the_ranks_of_the_definition() {
        let ranks = StudentRanks::new(4.0);
        for (linear, rank) in
            [(0.1, 0.092_392_403), (0.5, 0.469_020_170), (0.9, 0.882_015_332), (0.999, 0.998_754_371)]
        {
            assert_abs_diff_eq!(ranks.linear(rank), linear, epsilon = 1e-6);
        }
    }
}
