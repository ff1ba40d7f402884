//! What is kept of the samples of some replicates.

use crate::numerics::Scaled;
use crate::stats::{Block, Links, Merge, Rows, Samples, Summary};
use crate::wire::wire_struct;

/// The means of some points of one replicate.
#[derive(Clone)]
struct Part {
    stage: u64,
    count: u64,
    means: Vec<Scaled>,
}

wire_struct!(Part { stage, count, means });

/// Parts in the order of their stages.
#[derive(Clone, Default)]
struct Parts {
    parts: Vec<Part>,
}

wire_struct!(Parts { parts });

impl Merge for Parts {
    fn merge(&mut self, later: Self) {
        for part in later.parts {
            match self.parts.binary_search_by_key(&part.stage, |own| own.stage) {
                Ok(at) => {
                    let own = &mut self.parts[at];
                    own.count += part.count;
                    let share = part.count as f64 / own.count as f64;
                    own.means
                        .iter_mut()
                        .zip(part.means)
                        .for_each(|(own, mean)| *own = *own + (mean - *own) * share);
                }
                Err(at) => self.parts.insert(at, part),
            }
        }
    }
}

/// A block with its samples as they were.
#[derive(Clone)]
pub(crate) struct KeptBlock {
    pub stage: u64,
    pub first: u64,
    pub len: usize,
    pub batches: Vec<Samples>,
}

wire_struct!(KeptBlock { stage, first, len, batches });

impl KeptBlock {
    pub(super) fn of(block: &Block) -> Self {
        Self { stage: block.stage, first: block.first, len: block.len, batches: block.batches.to_vec() }
    }

    pub fn block(&self) -> Block<'_> {
        Block { stage: self.stage, first: self.first, len: self.len, batches: &self.batches }
    }
}

#[derive(Clone)]
pub(crate) struct Gathered {
    pub summary: Summary,
    parts: Parts,
    pub rows: Vec<Rows>,
    pub blocks: Vec<KeptBlock>,
}

wire_struct!(Gathered { summary, parts, rows, blocks });

impl Gathered {
    pub fn of(block: &Block, links: Links, earlier: Option<&Self>, rows: Vec<Rows>) -> Self {
        let summary = Summary::of(block, links, None, earlier.map(|all| &all.summary));
        let summary = summary.in_replicate(block.stage);
        let part = Part { stage: block.stage, count: summary.count(), means: summary.means() };
        Self { summary, parts: Parts { parts: vec![part] }, rows, blocks: Vec::new() }
    }

    /// Those of the replicates that have as many samples as the first.
    pub fn means_of_full_replicates(&self) -> Vec<Vec<Scaled>> {
        self.means(self.parts.parts.first().map_or(0, |first| first.count))
    }

    /// The means of each replicate that has so many points.
    pub fn means(&self, points: u64) -> Vec<Vec<Scaled>> {
        self.parts.parts.iter().filter(|part| part.count == points).map(|part| part.means.clone()).collect()
    }
}

impl Merge for Gathered {
    fn merge(&mut self, later: Self) {
        self.summary.merge(later.summary);
        self.parts.merge(later.parts);
        self.rows.merge(later.rows);
        self.blocks.merge(later.blocks);
    }
}
