//! [`Warning::UnevenWeights`]: a few weights w dominate, by the effective sample size (Σw)² / Σw².

use crate::stats::results::Warning;
use crate::stats::summaries::Summary;

/// Weights are uneven if that is below both this count, and one in so many of the samples.
const FEW_EFFECTIVE: f64 = 100.0;
const SAMPLES_PER_EFFECTIVE: f64 = 10.0;
/// Under a good proposal, the typical weight where the output matters is far below this.
const LARGE_WEIGHT: f64 = 1.0 / 3.0;

pub(crate) fn effective_sample_size(samples: &Summary) -> f64 {
    let weights = &samples.weights;
    (weights.mean() * weights.mean() / weights.mean_square()).to_f64() * samples.count() as f64
}

/// For a self-normalized estimate, in which every weight counts.
pub(crate) fn uneven_weights(samples: &Summary) -> Option<Warning> {
    samples.weight_column()?;
    let effective_sample_size = effective_sample_size(samples);
    let enough = (samples.count() as f64 / SAMPLES_PER_EFFECTIVE).min(FEW_EFFECTIVE);
    (effective_sample_size < enough).then_some(Warning::UnevenWeights { effective_sample_size })
}

/// For a plain estimate. Unless its output is rare, the part of the target that the proposal misses counts.
pub(crate) fn misplaced_proposal(samples: &Summary, output: usize) -> Option<Warning> {
    uneven_weights(samples).filter(|_| {
        // The mean of w²f² over that of wf².
        let typical_weight = samples.moments(output).mean_square() / samples.singles[output].mean_square();
        typical_weight.to_f64() > LARGE_WEIGHT
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simd::normal_quantile;
    use crate::stats::inference::fixtures::{quantiles_of, weighted};

    #[test]
    fn a_far_proposal_suits_a_rare_output_and_no_other() {
        let points = quantiles_of(1_000, |u| 4.0 + normal_quantile(u));
        let weights: Vec<f64> = points.iter().map(|x| (8.0 - 4.0 * x).exp()).collect();
        let beyond: Vec<f64> = points.iter().map(|x| f64::from(*x > 4.0)).collect();
        let rare = weighted(&beyond, &weights);
        assert!(uneven_weights(rare.samples()).is_some());
        assert_eq!(misplaced_proposal(rare.samples(), 0), None);
        assert!(misplaced_proposal(weighted(&[1.0; 1_000], &weights).samples(), 0).is_some());
        assert_eq!(uneven_weights(weighted(&points, &points).samples()), None);
    }
}
