//! Which samples a sweep takes, and how they fall into blocks.

use std::ops::Range;
use std::sync::Arc;

use crate::model::Design;
use crate::stats::BLOCK;

/// How far back [`SampleSet::cut`] may move the start of a block.
const SLACK: u64 = 4;

/// The same range of units in each of some stages.
pub(crate) struct SampleSet<'a> {
    pub stages: Range<u64>,
    pub units: Range<u64>,
    pub design: Option<Arc<dyn Design>>,
    /// Moves the start of a block back by at most four units, to where it may be cut.
    pub cut: Option<&'a (dyn Fn(u64) -> u64 + Sync)>,
}

/// The units of one block.
#[derive(Clone, Copy, Debug)]
pub(super) struct Span {
    pub stage: u64,
    pub first: u64,
    pub len: usize,
}

impl Span {
    /// Takes off up to `len` first units.
    pub fn split_off_first(&mut self, len: usize) -> Self {
        let head = Self { len: len.min(self.len), ..*self };
        self.first += head.len as u64;
        self.len -= head.len;
        head
    }
}

impl SampleSet<'_> {
    /// Independent draws.
    pub fn new(stages: Range<u64>, units: Range<u64>) -> Self {
        Self { stages, units, design: None, cut: None }
    }

    /// The usual length of a block.
    pub(super) fn stride(&self) -> u64 {
        (BLOCK as u64 - if self.cut.is_some() { SLACK } else { 0 }).min(self.units.end - self.units.start)
    }

    fn blocks_per_stage(&self) -> u64 {
        (self.units.end - self.units.start).div_ceil(self.stride())
    }

    pub(super) fn blocks(&self) -> u64 {
        self.blocks_per_stage() * (self.stages.end - self.stages.start)
    }

    fn start_of(&self, block: u64) -> u64 {
        let start = self.units.start + block * self.stride();
        match self.cut {
            _ if start >= self.units.end => self.units.end,
            Some(cut) if block > 0 => cut(start),
            _ => start,
        }
    }

    pub(super) fn span(&self, block: u64) -> Span {
        let stage = block / self.blocks_per_stage();
        let block = block % self.blocks_per_stage();
        let first = self.start_of(block);
        Span { stage: self.stages.start + stage, first, len: (self.start_of(block + 1) - first) as usize }
    }

    /// The units in all blocks before this one.
    pub(super) fn units_before(&self, block: u64) -> u64 {
        let stage = block / self.blocks_per_stage();
        let block = block % self.blocks_per_stage();
        stage * (self.units.end - self.units.start) + self.start_of(block) - self.units.start
    }
}
