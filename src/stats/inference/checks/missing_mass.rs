//! Parts of the target that the samples do not stand for: [`Warning::MissingSupport`], [`Warning::RoundedOntoPole`] and
//! [`Warning::FailsFarOut`].

use crate::numerics::Scaled;
use crate::stats::inference::reduction::Baseline;
use crate::stats::results::{Estimate, Warning};
use crate::stats::summaries::Summary;

pub(crate) fn missing_support(samples: &Summary) -> Option<Warning> {
    samples.misses_support.then_some(Warning::MissingSupport)
}

pub(crate) fn rounded_onto_pole(samples: &Summary) -> Option<Warning> {
    let share = samples.unweighed as f64 / samples.count() as f64;
    (samples.unweighed > 0).then_some(Warning::RoundedOntoPole { share })
}

fn lost_probability(samples: &Summary) -> Scaled {
    samples.lost_weight / samples.count() as f64
}

pub(crate) fn any_far_failures(samples: &Summary) -> Option<Warning> {
    let probability = lost_probability(samples);
    (probability != Scaled::ZERO).then(|| Warning::FailsFarOut { probability: probability.to_f64() })
}

/// Warns if the samples that were left out could move an estimate by its standard error.
///
/// A region of probability p adds at most √(p E f²), by the Cauchy–Schwarz inequality.
pub(crate) fn telling_far_failures(
    samples: &Summary,
    baseline: Baseline,
    estimates: &[Estimate],
    normalizer: Scaled,
) -> Option<Warning> {
    let tells = |(output, estimate): (usize, &Estimate)| {
        let root = |single: usize| samples.singles[single].mean_square().sqrt();
        let size = baseline
            .subtracted(output, samples.singles.len())
            .map_or(root(output), |other| root(output) + root(other));
        !estimate.has_varied() || lost_probability(samples) * size * size / normalizer > estimate.variance()
    };
    any_far_failures(samples).filter(|_| estimates.iter().enumerate().take(samples.singles.len()).any(tells))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stats::inference::fixtures::{batches_of, evidence_of};
    use crate::stats::summaries::Lost;

    #[test]
    fn what_is_lost_tells_once_it_could_pass_the_error() {
        let mut batches = batches_of(&[&[2.0; 100]], 1);
        batches[0].lost.push(Lost { lane: 3, ln_weight: 1e-4f64.ln() });
        batches[1].unweighed = 0b101;
        let evidence = evidence_of(&batches, 100);
        let samples = evidence.samples();
        let at = |std_err: f64| {
            telling_far_failures(
                samples,
                Baseline::Singles,
                &[Estimate::new(2.0, std_err, 99.0, 0.95).unwrap()],
                1.0.into(),
            )
        };
        assert!(at(0.0019).is_some() && at(0.0021).is_none());
        assert_eq!(rounded_onto_pole(samples), Some(Warning::RoundedOntoPole { share: 0.02 }));
        assert_eq!(missing_support(samples), None);
    }
}
