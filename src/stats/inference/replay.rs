//! The kept values of a run, summarized again through any function.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::evidence::Evidence;
use crate::simd::Lanes;
use crate::simd::WIDTH;
use crate::stats::summaries::{Block, Kept, Layout, Merge, Samples, Summary};

/// The kept blocks of a run, in independent parts: its whole replicates, or else just one.
pub(super) struct Record {
    parts: Vec<Vec<Arc<Kept>>>,
    pub units: u64,
}

impl Record {
    pub fn of(evidence: &Evidence) -> Self {
        let mut parts = BTreeMap::<u64, Vec<Arc<Kept>>>::new();
        for kept in &evidence.samples().kept {
            parts
                .entry(if evidence.pooled.is_some() { kept.stage } else { 0 })
                .or_default()
                .push(Arc::clone(kept));
        }
        let size = |part: &Vec<Arc<Kept>>| part.iter().map(|kept| kept.values[0].len() as u64).sum::<u64>();
        let whole = parts.values().map(size).max().unwrap_or(0);
        let parts: Vec<_> = parts.into_values().filter(|part| size(part) == whole).collect();
        Self { units: whole * parts.len() as u64, parts }
    }

    pub fn weighted_values(&self) -> impl Iterator<Item = (f64, f64)> {
        self.parts.iter().flatten().flat_map(|kept| kept.weighted_values())
    }

    /// What the run would have gathered if the model had returned `function` of its value.
    pub fn replay<const N: usize>(&self, function: impl Fn(Lanes) -> [Lanes; N]) -> Evidence {
        let mut means = Vec::new();
        let mut pooled = None;
        for part in &self.parts {
            let summary = part.iter().fold(None, |all, kept| Some(kept.summarize(&function).after(all)));
            means.extend(summary.as_ref().map(Summary::means));
            pooled = summary.map(|summary| summary.after(pooled));
        }
        let pooled = pooled.expect("values were kept");
        if means.len() > 1 { Evidence::replicated(&means, pooled) } else { Evidence::of(pooled) }
    }
}

impl Kept {
    fn summarize<const N: usize>(&self, function: &impl Fn(Lanes) -> [Lanes; N]) -> Summary {
        let len = self.values[0].len();
        let evaluate = |k: usize, first: usize| {
            let lanes = |list: &[f64]| Lanes::from_fn(|lane| list.get(first + lane).copied().unwrap_or(0.0));
            let mut samples = Samples::default();
            samples.reset(Layout { outputs: N, controls: 0 });
            samples
                .terms
                .iter_mut()
                .zip(function(lanes(&self.values[k])))
                .for_each(|(term, value)| term.value = value);
            self.ln_weights.get(k).inspect(|ln_weights| samples.reweight(&lanes(ln_weights)));
            samples
        };
        let batch = |first: usize| {
            let mut unit = evaluate(0, first);
            for k in 1..self.values.len() {
                unit.keep_singles();
                unit.blend(1.0 / (k + 1) as f64, &mut evaluate(k, first));
            }
            unit
        };
        let batches: Vec<Samples> = (0..len).step_by(WIDTH).map(batch).collect();
        Summary::of(
            &Block { stage: self.stage, first: 0, len, batches: &batches },
            false,
            self.within.as_ref(),
            None,
        )
    }
}
