//! Evidence from given values, for the tests of the rules.

use super::evidence::Evidence;
use super::regression::Penalty;
use super::spread::Spread;
use crate::simd::{Lanes, WIDTH};
use crate::stats::summaries::{BLOCK, Block, Links, Merge, Samples, Summary, Term};

/// A function of evenly spaced uniforms, in an order without a trend.
pub(super) fn quantiles_of(count: usize, function: impl Fn(f64) -> f64) -> Vec<f64> {
    const PRIME: usize = 1_000_003;
    (0..count).map(|unit| function(((unit * PRIME % count) as f64 + 0.5) / count as f64)).collect()
}

fn lanes_from(values: &[f64], first: usize) -> Lanes {
    Lanes::from_fn(|lane| values.get(first + lane).copied().unwrap_or(0.0))
}

/// The columns after the `outputs` are controls.
pub(super) fn batches_of(columns: &[&[f64]], outputs: usize) -> Vec<Samples> {
    let batch = |first: usize| {
        let terms = columns.iter().map(|column| Term::unscaled(lanes_from(column, first))).collect();
        Samples { terms, outputs, ..Samples::default() }
    };
    (0..columns[0].len()).step_by(WIDTH).map(batch).collect()
}

pub(super) fn evidence_of(batches: &[Samples], count: usize) -> Evidence {
    let summarize = |(first, batches): (usize, &[Samples])| {
        let block = Block { stage: 0, first: first as u64, len: BLOCK.min(count - first), batches };
        Summary::of(&block, Links::default(), None, None)
    };
    let blocks = (0..).step_by(BLOCK).zip(batches.chunks(BLOCK / WIDTH));
    Evidence::of(blocks.map(summarize).reduce(|all, later| later.after(Some(all))).unwrap())
}

pub(super) fn independent(values: &[f64]) -> Evidence {
    evidence_of(&batches_of(&[values], 1), values.len())
}

pub(super) fn weighted(values: &[f64], weights: &[f64]) -> Evidence {
    let mut batches = batches_of(&[values], 1);
    for (first, batch) in (0..).step_by(WIDTH).zip(&mut batches) {
        batch.reweight(&lanes_from(weights, first).ln());
    }
    evidence_of(&batches, values.len())
}

/// That of the first output's mean.
pub(super) fn spread_of(evidence: &Evidence) -> Spread {
    Spread::of(evidence, &evidence.column(0), Penalty::NONE)
}
