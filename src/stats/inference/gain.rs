//! The variance of crude sampling, as far as a run shows it, over the run's own.

use super::evidence::Evidence;
use super::reduction::{Baseline, Reduction};
use crate::numerics::Scaled;
use crate::stats::results::Estimate;

/// Below this share of the second moment, a variance is rounding.
const ROUNDING: f64 = 1e-12;
/// Above this share of it, a variance counts however rough the mean is.
const CLEAR_SHARE: f64 = 0.5;

pub(super) fn gain(
    evidence: &Evidence,
    reduction: &Reduction,
    output: usize,
    estimate: &Estimate,
    normalizer: Scaled,
) -> Option<f64> {
    let samples = evidence.samples();
    let crude_variance = match reduction.baseline {
        _ if !estimate.has_varied() => return None,
        Baseline::Singles if samples.reweighted => {
            // E[w f²] is the second moment under the target.
            let (single, mean) = match reduction.single_offsets.get(output) {
                Some(offset) => {
                    (samples.singles.len() / 2 + output, estimate.scaled_mean() - Scaled::from(*offset))
                }
                None => (output, estimate.scaled_mean()),
            };
            let square = samples.singles[single].mean_square() / normalizer;
            let variance = square - mean * mean;
            // The difference means nothing once it sinks to the error of the squared mean.
            let noise = 2.0 * (estimate.variance().sqrt() * mean.abs() / square).to_f64();
            Some(variance)
                .filter(|&variance| (variance / square).to_f64() > noise.min(CLEAR_SHARE) + ROUNDING)?
        }
        Baseline::Singles => samples.singles[output].variance(),
        Baseline::Differences { systems } if !samples.reweighted => {
            let baseline =
                samples.singles[reduction.baseline.subtracted(output, samples.singles.len())?].variance();
            (samples.singles[output].variance() + baseline) * systems as f64
        }
        _ => return None,
    };
    Some((crude_variance / (estimate.variance() * estimate.evaluations as f64)).to_f64().min(f64::MAX))
}
