//! [`Warning::EmptyStratum`] and [`Warning::FewSamples`]: a post-stratum has too few samples.

use crate::numerics::Scaled;
use crate::stats::results::Warning;
use crate::stats::summaries::{Moments, Summary};

/// The spread of a stratum with fewer samples than this is unknown.
const LEAST_IN_STRATUM: u64 = 3;

/// The strata's indicators are the controls.
fn indicator(samples: &Summary, stratum: usize) -> &Moments {
    samples.moments(samples.layout.outputs + stratum)
}

pub(crate) fn empty_stratum(samples: &Summary, stratum: usize) -> Option<Warning> {
    (indicator(samples, stratum).mean() == Scaled::ZERO).then_some(Warning::EmptyStratum { stratum })
}

pub(crate) fn thin_stratum(samples: &Summary, stratum: usize) -> Option<Warning> {
    // (Σw)² / Σw² over the stratum's samples.
    let members = indicator(samples, stratum);
    let share = (members.mean() * members.mean() / members.mean_square()).to_f64();
    let count = (share * samples.count() as f64).round() as u64;
    (count < LEAST_IN_STRATUM).then_some(Warning::FewSamples { count })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stats::inference::fixtures::{batches_of, evidence_of, quantiles_of};

    #[test]
    fn a_stratum_needs_three_samples() {
        let [none, two, three] = [0.0, 0.02, 0.03].map(|share| quantiles_of(100, |u| f64::from(u < share)));
        let evidence = evidence_of(&batches_of(&[&three, &none, &two, &three], 1), 100);
        let samples = evidence.samples();
        assert_eq!(
            [0, 1].map(|k| empty_stratum(samples, k)),
            [Some(Warning::EmptyStratum { stratum: 0 }), None]
        );
        assert_eq!([1, 2].map(|k| thin_stratum(samples, k)), [Some(Warning::FewSamples { count: 2 }), None]);
    }
}
