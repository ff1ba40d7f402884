//! [`Warning::FewSamples`]: the units are too few for their mean to be near normal.

use crate::stats::inference::evidence::Evidence;
use crate::stats::inference::regression::Penalty;
use crate::stats::inference::spread::Spread;
use crate::stats::results::Warning;

/// With fewer independent units than this, nothing can be said of their shape.
const FEW_UNITS: u64 = 12;
/// A smaller sample than this shows too little of its tail, so its skew has to speak for it.
const SMALL_SAMPLE: u64 = 100;
/// The mean of 45 exponentials is this skewed. Beyond that, the skew that a small sample shows is mostly too low.
const SKEWED: f64 = 0.3;

/// A skew is not told if the interval `is_doubted` already.
pub(crate) fn few_samples(
    evidence: &Evidence,
    spread: &Spread,
    penalty: Penalty,
    is_doubted: bool,
) -> Option<Warning> {
    let units = &evidence.units;
    let count = (units.freedom() + 1).min(units.count()) - penalty.fitted;
    let is_small = evidence.is_independent() && units.count() < SMALL_SAMPLE;
    let is_lopsided = is_small && spread.skewness.abs() > SKEWED;
    (count < FEW_UNITS || (is_lopsided && !is_doubted)).then_some(Warning::FewSamples { count })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stats::inference::fixtures::{independent, quantiles_of, spread_of};

    #[test]
    fn a_dozen_units_are_enough_unless_they_are_skewed() {
        let check = |count: usize, model: fn(f64) -> f64| {
            let evidence = independent(&quantiles_of(count, model));
            few_samples(&evidence, &spread_of(&evidence), Penalty::NONE, false)
        };
        assert_eq!(check(11, |u| u), Some(Warning::FewSamples { count: 11 }));
        assert_eq!(check(12, |u| u), None);
        assert_eq!(check(30, |u| u.ln().powi(2)), Some(Warning::FewSamples { count: 30 }));
        assert_eq!(check(300, |u| u.ln().powi(2)), None);
    }
}
