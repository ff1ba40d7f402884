//! [`Warning::MirroringHarms`] and [`Warning::CommonDrawsHarm`]: pairs are correlated the wrong way.

use crate::stats::inference::evidence::Evidence;
use crate::stats::inference::reduction::Coupling;
use crate::stats::results::Warning;
use crate::stats::summaries::Summary;

/// A smaller correlation than this costs too little to mention.
const SLIGHT: f64 = 0.02;
/// Chance takes the correlation of n pairs beyond this many times 1 / √n once in a thousand runs.
const STANDARD_ERRORS: f64 = 3.0;

/// The correlation within pairs, from the variances of their sums and differences. NaN if neither varies.
pub(crate) fn pair_correlation(samples: &Summary) -> Option<f64> {
    let [sum, difference, ..] = &samples.pair[..] else { return None };
    Some(((sum.variance() - difference.variance()) / (sum.variance() + difference.variance())).to_f64())
}

pub(crate) fn harmful_coupling(evidence: &Evidence, coupling: Coupling) -> Option<Warning> {
    let correlation = pair_correlation(evidence.samples()).filter(|_| evidence.is_independent())?;
    let clear = SLIGHT + STANDARD_ERRORS / (evidence.samples().count() as f64).sqrt();
    match coupling {
        Coupling::Mirror => (correlation > clear).then_some(Warning::MirroringHarms { correlation }),
        Coupling::CommonDraws => (-correlation > clear).then_some(Warning::CommonDrawsHarm),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stats::inference::fixtures::{batches_of, evidence_of, quantiles_of};

    #[test]
    fn mirrors_should_differ_and_common_draws_agree() {
        let check = |partner: fn(f64) -> f64| {
            let mut batches = batches_of(&[&quantiles_of(500, |u| u)], 1);
            let others = batches_of(&[&quantiles_of(500, partner)], 1);
            batches.iter_mut().zip(others).for_each(|(batch, mut other)| batch.keep_pair(&mut other));
            let evidence = evidence_of(&batches, 500);
            [Coupling::Mirror, Coupling::CommonDraws]
                .map(|coupling| harmful_coupling(&evidence, coupling).is_some())
        };
        assert_eq!(check(|u| u * u), [true, false]);
        assert_eq!(check(|u| -u * u), [false, true]);
        assert_eq!(check(|u| (u - 0.5).abs()), [false, false]);
    }
}
