//! [`Warning::FewContributors`]: a handful of deviations d carry the variance, by (Σd²)² / Σd⁴.

use crate::stats::inference::evidence::Evidence;
use crate::stats::inference::extremes::Extremes;
use crate::stats::inference::pareto::{INFINITE_VARIANCE, Pareto};
use crate::stats::inference::spread::Spread;
use crate::stats::results::Warning;

/// With fewer contributors than this, the variance is too uncertain to use.
pub(super) const FEW_CONTRIBUTORS: f64 = 10.0;
/// Under a tail that is known to be light, the interval allows for the largest values, and this many are enough.
const FEW_UNDER_LIGHT_TAIL: f64 = 2.5;
/// Few units have few contributors even when they are normal. With ν degrees of freedom they seldom fall below ν
/// over the first of these, or √ν times the second.
const FREEDOM_PER_CONTRIBUTOR: f64 = 8.0;
const CONTRIBUTORS_PER_ROOT: f64 = 0.65;
/// Replicates that each follow the largest value of a light tail are about exponential, and have fewer by this factor.
const EXPONENTIAL_LOSS: f64 = 1.5;
/// One large deviation is no sign of trouble if the others count for this many times enough, unless it leaves less
/// than this share of enough.
const AMPLE_OTHERS: f64 = 1.5;
const DOMINATED: f64 = 0.2;
/// The samples of all replicates are held to at most one contributor in this many.
const SAMPLES_PER_CONTRIBUTOR: f64 = 16.0;

/// `extremes` are those of the samples, if the quantity is a plain mean, and `tail` their law, if it tells.
pub(crate) fn few_contributors(
    evidence: &Evidence,
    spread: &Spread,
    extremes: Option<&Extremes>,
    tail: Option<Pareto>,
) -> Option<Warning> {
    let greatest_index = extremes.and_then(Extremes::indices).map(|indices| *indices.end());
    let is_light = greatest_index.is_some_and(|k| k < INFINITE_VARIANCE);
    let few = if is_light { FEW_UNDER_LIGHT_TAIL } else { FEW_CONTRIBUTORS };
    // Replicates are too few to tell a handful of hits from plenty, so their samples have to.
    let among_samples = || {
        let enough = few.min(evidence.pooled.as_ref()?.count() as f64 / SAMPLES_PER_CONTRIBUTOR);
        extremes?.contributors_below(enough)
    };
    let count = among_units(evidence, spread, tail, few).or_else(among_samples)?;
    Some(Warning::FewContributors { count })
}

fn among_units(evidence: &Evidence, spread: &Spread, tail: Option<Pareto>, few: f64) -> Option<f64> {
    let freedom = evidence.units.freedom() as f64;
    let if_normal = few.min(freedom / FREEDOM_PER_CONTRIBUTOR).min(CONTRIBUTORS_PER_ROOT * freedom.sqrt());
    let are_exponential = evidence.pooled.is_some() && tail.is_some_and(|tail| !tail.is_power());
    let enough = if are_exponential { if_normal / EXPONENTIAL_LOSS } else { if_normal };
    let are_others_few = spread.other_contributors < AMPLE_OTHERS * enough;
    let is_dominated = spread.contributors < DOMINATED * enough;
    (spread.contributors < enough && (are_others_few || is_dominated)).then_some(spread.contributors)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stats::inference::fixtures::{independent, quantiles_of, spread_of};

    #[test]
    fn a_few_hits_warn_and_a_few_dozen_do_not() {
        let check = |hits: f64| {
            let evidence = independent(&quantiles_of(10_000, |u| f64::from(1e4 * u < hits)));
            few_contributors(&evidence, &spread_of(&evidence), None, None)
        };
        assert!(
            matches!(check(5.0), Some(Warning::FewContributors { count }) if (3.0..6.0).contains(&count))
        );
        assert_eq!(check(40.0), None);
    }
}
