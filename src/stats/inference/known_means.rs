//! [`Warning::KnownMean`] and [`Warning::MeanWeight`]: the samples contradict a mean that was taken as known.
//!
//! It lies outside that mean's own interval, so this check stands above the others.

use super::assess::assess;
use super::checks::{effective_sample_size, empty_stratum, thin_stratum};
use super::evidence::Evidence;
use super::linear::Linear;
use super::reduction::Reduction;
use super::regression::Penalty;
use super::spread::Spread;
use crate::numerics::Scaled;
use crate::stats::results::Warning;

/// The confidence at which a known mean is called wrong. Among a thousand controls, one run in a hundred errs.
const CONTRADICTED: f64 = 1.0 - 1e-5;
/// A known mean typed in to twelve digits is not wrong.
const TYPED_DIGITS: f64 = 1e-12;
/// The weights of a good proposal for a rare event are too wild for their mean to say anything. They are tame if
/// one sample in so many is effective, and so many carry their variance.
const SAMPLES_PER_EFFECTIVE: f64 = 4.0;
const TAME_CONTRIBUTORS: f64 = 30.0;

fn contradicts(evidence: &Evidence, quantity: &Linear, known: f64) -> bool {
    let figures = assess(evidence, quantity, Penalty::NONE, CONTRADICTED).figures();
    let known = Scaled::from(known).in_units(figures.exponent);
    let slack = TYPED_DIGITS * figures.mean.abs();
    known < figures.low - slack || known > figures.high + slack
}

fn are_tame(evidence: &Evidence) -> bool {
    let samples = evidence.samples();
    effective_sample_size(samples) > samples.count() as f64 / SAMPLES_PER_EFFECTIVE && {
        let spread = Spread::of(&Evidence::of(samples.clone()), &evidence.weight(), Penalty::NONE);
        !spread.varies || spread.contributors > TAME_CONTRIBUTORS
    }
}

pub(super) fn mean_weight(evidence: &Evidence, reduction: &Reduction) -> Option<Warning> {
    evidence.samples().weight_column()?;
    let should_be_one = reduction.unit_weight && !evidence.samples().misses_support;
    let can_tell = reduction.weight_control || (should_be_one && are_tame(evidence));
    let weight = evidence.weight();
    (can_tell && contradicts(evidence, &weight, 1.0))
        .then(|| Warning::MeanWeight { observed: weight.value.to_f64() })
}

/// A warning for each control that strays from its mean, and one for the post-strata if those are the controls.
pub(super) fn control_means(evidence: &Evidence, reduction: &Reduction) -> Vec<Warning> {
    let samples = evidence.samples();
    let normalizer = evidence.normalizer(reduction.self_normalized);
    let mut warnings = Vec::new();
    let mut empty = None;
    let mut thin = None;
    for (control, &declared) in reduction.known_means.iter().enumerate() {
        let seen = evidence.column(samples.layout.outputs + control).over(&normalizer);
        let is_stratum = reduction.post_stratified && declared > 0.0;
        if let Some(warning) = empty_stratum(samples, control).filter(|_| is_stratum) {
            empty.get_or_insert(warning);
        } else if contradicts(evidence, &seen, declared) {
            warnings.push(Warning::KnownMean { control, declared, observed: seen.value.to_f64() });
        } else if is_stratum {
            thin = thin.or_else(|| thin_stratum(samples, control));
        }
    }
    warnings.extend(empty.or(thin));
    warnings
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stats::inference::fixtures::{batches_of, evidence_of, quantiles_of, weighted};

    #[test]
    fn a_mean_is_wrong_from_about_four_and_a_half_standard_errors() {
        // The standard error of their mean is 0.00289.
        let uniforms = quantiles_of(10_000, |u| u);
        let evidence = evidence_of(&batches_of(&[&uniforms, &uniforms, &uniforms], 1), 10_000);
        let reduction = Reduction { known_means: vec![0.512, 0.514], ..Reduction::default() };
        assert!(matches!(control_means(&evidence, &reduction)[..], [Warning::KnownMean { control: 1, .. }]));

        let reduction = Reduction { unit_weight: true, ..Reduction::default() };
        let check =
            |least: f64| mean_weight(&weighted(&uniforms, &quantiles_of(10_000, |u| least + u)), &reduction);
        assert!(check(0.512).is_none() && check(0.514).is_some());
    }
}
