//! Summarizing the samples of one population as they come.

use crate::engine::{Gathered, most_rows};
use crate::stats::{BLOCK, Block, Links, Merge, Rows, Samples};

pub(crate) struct Gathering {
    /// The population's own, and the first of its replicate.
    stage: u64,
    replicate: u64,
    links: Links,
    /// If some samples are kept as an excerpt: those of all populations that add to it.
    excerpted: Option<u64>,
    batches: Vec<Samples>,
    len: usize,
    gathered: Option<Gathered>,
}

impl Gathering {
    pub(super) fn new(stage: u64, replicate: u64, links: Links, excerpted: Option<u64>) -> Self {
        Self { stage, replicate, links, excerpted, batches: Vec::new(), len: 0, gathered: None }
    }

    /// Only the last batch may have lanes to spare.
    pub fn add(&mut self, batch: Samples, len: usize) {
        self.batches.push(batch);
        self.len += len;
        if self.len == BLOCK {
            self.close_block();
        }
    }

    fn close_block(&mut self) {
        let first = self.gathered.as_ref().map_or(0, |all| all.summary.count());
        let block = Block { stage: self.replicate, first, len: self.len, batches: &self.batches };
        // Paths end in the order of their keys, so the first would be no fair choice.
        let rows = self.excerpted.and_then(|samples| {
            let spacing = samples.div_ceil(most_rows(&block));
            let start = (self.stage % spacing + spacing - first % spacing) % spacing;
            Rows::of(&block, (start as usize..self.len).step_by(spacing as usize).collect(), &[])
        });
        let own = Gathered::of(&block, self.links, self.gathered.as_ref(), Vec::from_iter(rows));
        self.gathered = Some(own.after(self.gathered.take()));
        self.batches.clear();
        self.len = 0;
    }

    pub fn finish(mut self) -> Gathered {
        if self.len > 0 {
            self.close_block();
        }
        self.gathered.expect("a replicate has samples")
    }
}
