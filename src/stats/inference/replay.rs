//! The kept values of a run, summarized again through any function.

use std::collections::BTreeMap;

use super::evidence::Evidence;
use crate::simd::{Lanes, WIDTH};
use crate::stats::summaries::{
    Block, Gap, KeptBlock, Layout, Links, Merge, Restored, Samples, Sparse, Summary,
};

/// The kept blocks of a run, in independent parts: its whole replicates, or else just one.
pub(super) struct Record<'a> {
    parts: Vec<Vec<&'a KeptBlock>>,
    evidence: &'a Evidence,
    pub units: u64,
    pub gap: Option<Gap>,
}

impl<'a> Record<'a> {
    pub fn of(evidence: &'a Evidence) -> Self {
        let kept = &evidence.samples().kept;
        let mut parts = BTreeMap::<u64, Vec<&KeptBlock>>::new();
        for block in &kept.blocks {
            parts.entry(if evidence.pooled.is_some() { block.stage } else { 0 }).or_default().push(block);
        }
        let size = |part: &Vec<&KeptBlock>| part.iter().map(|block| block.len as u64).sum::<u64>();
        let whole = parts.values().map(size).max().unwrap_or(0);
        let parts: Vec<_> = parts.into_values().filter(|part| size(part) == whole).collect();
        Self { units: whole * parts.len() as u64, parts, evidence, gap: kept.gap }
    }

    pub fn weighted_values(&self) -> impl Iterator<Item = (f64, f64)> {
        self.parts.iter().flatten().flat_map(|block| block.weighted_values())
    }

    /// What the run would have gathered if the model had returned `function` of its value.
    ///
    /// That must be zero within the gap, and so at NaN, which stands for the values there.
    pub fn replay<const N: usize>(&self, function: impl Fn(Lanes) -> [Lanes; N]) -> Evidence {
        let mut means = Vec::new();
        let mut pooled = None;
        for part in &self.parts {
            let summary = summarize_plain(part, &function).or_else(|| {
                part.iter()
                    .fold(None, |all, block| Some(summarize(block, &function, all.as_ref()).after(all)))
            });
            means.extend(summary.as_ref().map(Summary::means));
            pooled = summary.map(|summary| summary.after(pooled));
        }
        let pooled = pooled.expect("values were kept");
        let mut replayed =
            if means.len() > 1 { Evidence::replicated(&means, pooled) } else { Evidence::of(pooled) };
        if self.gap.is_some() {
            replayed.units.take_weights(&self.evidence.units);
            replayed.pooled.iter_mut().for_each(|pooled| pooled.take_weights(self.evidence.samples()));
        }
        replayed
    }
}

/// From the kept values alone. `None` unless all blocks are [plain](KeptBlock::plain).
fn summarize_plain<const N: usize>(
    blocks: &[&KeptBlock],
    function: &impl Fn(Lanes) -> [Lanes; N],
) -> Option<Summary> {
    let mut sparse = Sparse::new();
    for block in blocks {
        let (places, values) = block.plain()?;
        sparse.add_block(block.len);
        for (places, values) in places.chunks(WIDTH).zip(values.chunks(WIDTH)) {
            let outputs = function(Lanes::padded(values));
            for (lane, place) in places.iter().enumerate() {
                sparse.set(*place, outputs.each_ref().map(|output| output.0[lane]));
            }
        }
    }
    Some(sparse.into_summary())
}

fn summarize<const N: usize>(
    block: &KeptBlock,
    function: &impl Fn(Lanes) -> [Lanes; N],
    earlier: Option<&Summary>,
) -> Summary {
    let evaluations = block.restored();
    let evaluate = |Restored { values, ln_weights }: &Restored, batch: usize| {
        let mut samples = Samples::default();
        samples.reset(Layout { outputs: N, controls: 0 });
        samples.terms.iter_mut().zip(function(values[batch])).for_each(|(term, value)| term.value = value);
        ln_weights.iter().for_each(|ln_weights| samples.reweight(&ln_weights[batch]));
        samples
    };
    let batch = |batch: usize| {
        let mut unit = evaluate(&evaluations[0], batch);
        for (k, later) in evaluations.iter().enumerate().skip(1) {
            unit.keep_singles();
            unit.blend(1.0 / (k + 1) as f64, &mut evaluate(later, batch));
        }
        unit
    };
    let batches: Vec<Samples> = (0..evaluations[0].values.len()).map(batch).collect();
    let whole = Block { stage: block.stage, first: 0, len: block.len, batches: &batches };
    Summary::of(&whole, Links::default(), block.within().as_ref(), earlier)
}
