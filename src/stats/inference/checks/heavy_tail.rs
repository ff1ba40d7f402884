//! [`Warning::HeavyTail`]: an output's tail index says that its variance is infinite.

use super::few_contributors::FEW_CONTRIBUTORS;
use crate::stats::inference::evidence::Evidence;
use crate::stats::inference::extremes::Extremes;
use crate::stats::inference::linear::Linear;
use crate::stats::inference::pareto::INFINITE_VARIANCE;
use crate::stats::inference::spread::Spread;
use crate::stats::results::Warning;

/// A tail index counts only with fewer contributors than this: otherwise the mean is near normal anyway.
const TAIL_CONTRIBUTORS: f64 = 40.0;
/// A small sample is held to one contributor in this many. Normal samples have one in three.
const SAMPLES_PER_CONTRIBUTOR: f64 = 5.0;

pub(crate) fn heavy_tail(evidence: &Evidence, quantity: &Linear, spread: &Spread) -> Option<Warning> {
    // A control or a denominator may cancel the tail, and then the deviations are not concentrated.
    let may_cancel = evidence.lone_column(quantity).is_none() && evidence.pooled.is_none();
    if may_cancel && spread.other_contributors >= TAIL_CONTRIBUTORS {
        return None;
    }
    let samples = evidence.samples();
    // Under a design the interval makes room for the tail, until a handful of samples are all that counts.
    let enough = if evidence.pooled.is_some() { FEW_CONTRIBUTORS } else { TAIL_CONTRIBUTORS };
    let index = |column: usize| {
        let extremes = Extremes::of(samples, column);
        extremes.contributors_below(enough.min(samples.count() as f64 / SAMPLES_PER_CONTRIBUTOR))?;
        extremes.indices().map(|indices| *indices.start()).filter(|k| *k > INFINITE_VARIANCE)
    };
    let outputs = quantity.slopes.iter().filter(|(column, _)| *column < samples.layout.outputs);
    let pareto_k = outputs.filter_map(|(column, _)| index(*column)).reduce(f64::max)?;
    Some(Warning::HeavyTail { pareto_k })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stats::inference::fixtures::{independent, quantiles_of, spread_of};

    #[test]
    fn a_tail_is_heavy_from_an_index_of_a_half() {
        let check = |index: f64| {
            let evidence = independent(&quantiles_of(5_000, |u| u.powf(-index)));
            heavy_tail(&evidence, &evidence.column(0), &spread_of(&evidence))
        };
        assert!(matches!(check(0.7), Some(Warning::HeavyTail { pareto_k }) if (pareto_k - 0.7).abs() < 0.05));
        assert_eq!(check(0.4), None);
    }
}
