//! The sampling loop, and sharing it among the threads of one process.

use std::ops::Range;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering};

use rayon::ThreadPool;
use rayon::prelude::*;

use super::plan::{Plan, Span};
use super::stack::Stack;
use crate::error::{Error, Result};
use crate::model::{Draws, Failure, Place, Prepared};
use crate::simd::WIDTH;
use crate::stats::{Block, Layout, Merge, Samples};

/// Reduces a block. The second argument is a summary that the result will be merged with, if there is one.
pub(super) type Collect<'a, C> = &'a (dyn Fn(&Block, Option<&C>) -> C + Sync);

/// Some lanes of one batch: the unit of work where there are too few blocks to go round.
#[derive(Clone, Debug)]
pub(super) struct Piece {
    pub block: u64,
    pub batch: usize,
    pub lanes: Range<usize>,
}

pub(super) struct Job<'a, C> {
    pub plan: &'a Plan<'a>,
    pub model: &'a Prepared<'a>,
    pub collect: Collect<'a, C>,
    pub seed: u64,
    pub single_output: bool,
    /// The layout of every block so far.
    pub layout: OnceLock<Layout>,
}

impl<C: Merge> Job<'_, C> {
    #[inline(always)]
    fn sample(
        &self,
        draws: &mut Draws,
        span: Span,
        batch: usize,
        lanes: Range<usize>,
        out: &mut Samples,
    ) -> Result<()> {
        let first = span.first + (batch * WIDTH) as u64;
        let active = u64::MAX >> (WIDTH - lanes.len()) << lanes.start;
        draws.table().start(Place::new(self.seed, span.stage, first), lanes);
        (self.model.sampler)(draws, out);
        out.misses_support = std::mem::take(&mut draws.batch.misses_support);
        out.unweighed = std::mem::take(&mut draws.batch.unweighed) & active;
        out.fixed_cases = std::mem::take(&mut draws.fixed_cases);
        let Some(Failure { lane, problem, source, draws }) = draws.failure.take() else { return Ok(()) };
        Err(Error::Model {
            seed: self.seed,
            stage: span.stage,
            sample: first + lane as u64,
            problem,
            source,
            draws,
        })
    }

    /// Holds all blocks, of all ranks, to one layout.
    pub fn check_layout(&self, layout: Layout) -> Result<()> {
        if *self.layout.get_or_init(|| layout) != layout {
            return Err(Error::argument(
                "model",
                "one whose output changes length",
                "one that keeps its length",
            ));
        }
        Ok(())
    }

    /// Reduces the first `len` units of a block.
    pub fn summarize(&self, span: Span, len: usize, batches: &[Samples], earlier: Option<&C>) -> Result<C> {
        batches.iter().try_for_each(|batch| self.check_layout(batch.layout()))?;
        self.model.shape.reduction.check(batches[0].layout(), self.single_output)?;
        Ok((self.collect)(&Block { stage: span.stage, first: span.first, len, batches }, earlier))
    }

    /// Samples and reduces whole blocks, one after another.
    pub fn blocks(&self, blocks: Range<u64>, abandoned: &dyn Fn() -> bool) -> Result<Stack<C>> {
        let (mut draws, mut batches) = (Draws::with_design(self.plan.design.clone()), Vec::new());
        let mut stack = Stack::new();
        for block in blocks.take_while(|_| !abandoned()) {
            let span = self.plan.span(block);
            batches.resize_with(span.len.div_ceil(WIDTH), Samples::default);
            for (batch, out) in batches.iter_mut().enumerate() {
                self.sample(&mut draws, span, batch, 0..WIDTH.min(span.len - batch * WIDTH), out)?;
            }
            let summary = self.summarize(span, span.len, &batches, stack.largest())?;
            stack.push(block, summary);
        }
        Ok(stack)
    }

    pub fn pieces(&self, pieces: &[Piece], abandoned: &dyn Fn() -> bool) -> Result<Vec<Samples>> {
        let mut draws = Draws::with_design(self.plan.design.clone());
        let sample = |piece: &Piece| {
            let mut out = Samples::default();
            self.sample(&mut draws, self.plan.span(piece.block), piece.batch, piece.lanes.clone(), &mut out)?;
            Ok(out)
        };
        pieces.iter().take_while(|_| !abandoned()).map(sample).collect()
    }
}

/// The threads of this process.
#[derive(Clone, Copy)]
pub(super) struct Threads<'a> {
    pub count: usize,
    /// `None` for the caller's pool.
    pub pool: Option<&'a ThreadPool>,
}

/// The first task that failed. Later ones need not finish, and after a panic none does.
struct FirstFailure(AtomicU64);

struct PanicGuard<'a>(&'a FirstFailure);

impl Drop for PanicGuard<'_> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            self.0.0.store(0, Ordering::Relaxed);
        }
    }
}

impl Threads<'_> {
    /// Cuts `range` into tasks, and joins their results in order. The error is that of the first to fail.
    ///
    /// A task may give up, with any result, once its second argument says so.
    pub fn share<T: Send>(
        self,
        range: Range<u64>,
        task: impl Fn(Range<u64>, &dyn Fn() -> bool) -> Result<T> + Sync,
        join: impl Fn(&mut T, T) + Sync,
    ) -> Result<T> {
        let (len, threads) = (range.end - range.start, self.count as u64);
        if threads == 1 || len <= 1 {
            return task(range, &|| false);
        }
        let size = len.div_ceil((len / 8).clamp(8 * threads, 64 * threads));
        let failure = FirstFailure(AtomicU64::new(u64::MAX));
        let run = |index: usize| {
            let (_guard, start) = (PanicGuard(&failure), range.start + index as u64 * size);
            let abandoned = || failure.0.load(Ordering::Relaxed) <= start;
            task(start..range.end.min(start + size), &abandoned).inspect_err(|_| {
                failure.0.fetch_min(start + 1, Ordering::Relaxed);
            })
        };
        let all = || {
            (0..len.div_ceil(size) as usize).into_par_iter().with_max_len(1).map(run).reduce_with(
                |left, right| {
                    let mut left = left?;
                    join(&mut left, right?);
                    Ok(left)
                },
            )
        };
        self.pool.map_or_else(all, |pool| pool.install(all)).expect("there is a task")
    }
}
