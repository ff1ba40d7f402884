//! What splitting adds to the estimates from its replicates: an allowance, its own warnings, and the ladder.

use std::ops::Range;

use super::ladder::Ladder;
use super::leaps::contributors;
use crate::numerics::Scaled;
use crate::simd::exp;
use crate::stats::{Estimate, Estimates, Figures, Summary, Warning};

/// With fewer contributors than this among the families, the replicates' spread says too little.
const FEW_FAMILIES: f64 = 10.0;
/// The main run has missed values that the pilot met if that saw so many times its variance.
const MISSED_VARIANCE: f64 = 100.0;
/// Below this share of a mean square, a variance is rounding.
const ROUNDING: f64 = 1e-11;
/// No interval is stretched by more than e to this power.
const MOST_STRETCH: f64 = 3.0;

/// A product of many shares is near lognormal, and a few replicates that lack its large values show too little skew.
fn allow_for_skew(estimate: &mut Estimate) {
    let figures @ Figures { mean, low, high, .. } = estimate.figures();
    if mean != 0.0 && estimate.has_varied() {
        let reach = (high - mean).min(mean - low) / mean.abs();
        let end = mean * exp(reach.min(MOST_STRETCH));
        estimate.set_interval(Figures { low: low.min(end), high: high.max(end), ..figures });
    }
}

/// The contributors beyond each leap of these outputs.
fn beyond_leaps(ladder: &Ladder, families: &Summary, outputs: &Range<usize>) -> Vec<Option<f64>> {
    let own = ladder.leaps.iter().enumerate().filter(|(_, leap)| outputs.contains(&leap.output));
    own.map(|(number, _)| contributors(families, number)).collect()
}

fn few_families(families: &Summary, outputs: Range<usize>, beyond_leaps: &[Option<f64>]) -> Option<Warning> {
    let varying = outputs.filter(|output| families.range(*output) != Scaled::ZERO);
    let of_outputs = varying.map(|output| families.contributors(output));
    let count = of_outputs.chain(beyond_leaps.iter().flatten().copied()).reduce(f64::min)?;
    (count < FEW_FAMILIES).then_some(Warning::FewFamilies { count })
}

fn misses_variance(ladder: &Ladder, families: &Summary, mut outputs: Range<usize>) -> bool {
    let is_missed = |output: usize| {
        let square = families.singles[output].mean_square();
        let mean = families.moments(output).mean();
        let variance = (square - mean * mean).max(square * ROUNDING);
        variance != Scaled::ZERO
            && ladder.squares.get(output).is_some_and(|seen| *seen > variance * MISSED_VARIANCE)
    };
    outputs.any(is_missed)
}

/// `families` are the samples of all replicates, and `size` is that of one population.
pub(super) fn report(ladder: &Ladder, estimates: &mut Estimates, families: &Summary, size: u64) {
    let outputs = families.layout.outputs;
    let is_function = estimates.len() != outputs;
    let has_weights = families.range(outputs + families.layout.controls) != Scaled::ZERO;
    let hidden = ladder.unexplored.filter(|_| ladder.may_hide_outcome);
    for (output, estimate) in estimates.each_mut().enumerate() {
        allow_for_skew(estimate);
        let own = if is_function { 0..outputs } else { output..output + 1 };
        let Estimate { warnings, details, .. } = estimate;
        let beyond_leaps = beyond_leaps(ladder, families, &own);
        if let Some(few) = few_families(families, own.clone(), &beyond_leaps) {
            warnings.retain(|warning| !warning.is_of_a_tail());
            warnings.push(few);
        }
        if beyond_leaps.contains(&None) || (!has_weights && misses_variance(ladder, families, own)) {
            warnings.push(Warning::NeglectedRegion);
        }
        warnings.extend(hidden.map(|probability| Warning::NoRareOutcome { probability }));
        details.thresholds.clone_from(&ladder.levels);
        details.unexplored = ladder.unexplored;
        if output == 0 {
            details.allocation = ladder.paths(size).into_iter().map(|count| count as f64).collect();
        }
        if !has_weights {
            details.effective_sample_size = None;
            details.mean_weight = None;
            details.ln_mean_weight = None;
        }
    }
}
