//! Taking all the samples of a sample set, in steps that threads and ranks share.
//!
//! Steps and shares decide only who does what and when the watchers hear of it. The result depends on neither.

use std::ops::{ControlFlow, Range};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};

use super::calls::{into_calls, whole_calls};
use super::exchange::Ranks;
use super::sample_set::SampleSet;
use super::stack::Stack;
use super::state::Engine;
use super::threads::Threads;
use super::worker::{Collect, Job, Piece};
use crate::error::Result;
use crate::model::Prepared;
use crate::simd::WIDTH;
use crate::stats::{BLOCK, Block, Estimates, Merge, Samples};

/// Work is shared out as whole blocks if everyone gets this many, and otherwise as pieces of batches.
const BLOCKS_EACH: u64 = 4;
/// A watched run reports at least this often.
const REPORTS: u64 = 128;

/// How far a sweep has come.
struct Position<C> {
    stack: Stack<C>,
    block: u64,
    /// The batches of the current block so far, and the units in them.
    open: Vec<Samples>,
    open_units: usize,
}

impl<C: Merge> Position<C> {
    fn at(block: u64) -> Self {
        Self { stack: Stack::new(), block, open: Vec::new(), open_units: 0 }
    }

    /// The next `units` units, but none past block `end`, cut so that `workers` can share them.
    fn pieces(&self, job: &Job<C>, units: u64, end: u64, workers: u64) -> Vec<Piece> {
        let units = units.min(job.sample_set.units_before(end) - self.units(job));
        let vectorized = job.model.shape.vectorized;
        let size = if vectorized || workers == 1 {
            WIDTH
        } else {
            (units / (8 * workers)).clamp(1, WIDTH as u64) as usize
        };
        let mut pieces = Vec::new();
        let mut block = self.block;
        let mut offset = self.open_units;
        let mut taken = 0;
        while taken < units {
            let len = job.sample_set.span(block).len;
            let lane = offset % WIDTH;
            let wanted = if vectorized { size } else { size.min((units - taken) as usize) };
            let count = wanted.min(WIDTH - lane).min(len - offset);
            pieces.push(Piece { block, batch: offset / WIDTH, lanes: lane..lane + count });
            taken += count as u64;
            (block, offset) = if offset + count == len { (block + 1, 0) } else { (block, offset + count) };
        }
        pieces
    }

    fn assemble(&mut self, job: &Job<C>, pieces: Vec<Piece>, samples: Vec<Samples>) -> Result<()> {
        for (piece, samples) in pieces.into_iter().zip(samples) {
            job.check_layout(samples.layout())?;
            self.open_units += piece.lanes.len();
            match self.open.get_mut(piece.batch) {
                Some(batch) => batch.copy_lanes(samples, piece.lanes),
                None => self.open.push(samples),
            }
            let span = job.sample_set.span(piece.block);
            if self.open_units == span.len {
                let summary = job.summarize(span, &self.open, None, self.stack.last())?;
                self.stack.push(piece.block, summary);
                self.block = piece.block + 1;
                self.open_units = 0;
                self.open.clear();
            }
        }
        Ok(())
    }

    fn advance(&mut self, job: &Job<C>, units: u64, threads: &Threads, ranks: &mut Ranks) -> Result<()> {
        let end = job.sample_set.blocks();
        let whole = (units / job.sample_set.stride()).min(end - self.block);
        let subject = (
            &job.sample_set.stages,
            &job.sample_set.units,
            self.block,
            &job.model.shape.reduction.known_means,
        );
        if let Some(size) = job.model.shape.units_per_call() {
            let calls = into_calls(self.pieces(job, whole_calls(units, size, ranks.workers), end, 1), size);
            let own = local_calls(job, &calls, ranks.share(calls.len() as u64), threads)?;
            let samples = ranks.exchange(&(subject, size), own)?.into_iter().flatten().collect();
            return self.assemble(job, calls.concat(), samples);
        }
        if self.open_units == 0 && whole >= if ranks.size == 1 { 1 } else { BLOCKS_EACH * ranks.size } {
            let share = ranks.share(whole);
            let own = local_blocks(job, self.block + share.start..self.block + share.end, threads)?;
            for (stack, layout) in ranks.exchange(&subject, (own, job.layout.get().copied()))? {
                layout.map_or(Ok(()), |layout| job.check_layout(layout))?;
                self.stack.append(stack);
            }
            self.block += whole;
            return Ok(());
        }
        // A long step only finishes the open block, so that the next can take whole ones.
        let end =
            if self.open_units > 0 && whole >= BLOCKS_EACH * ranks.workers { self.block + 1 } else { end };
        let pieces = self.pieces(job, units, end, ranks.workers);
        let own = local_pieces(job, &pieces, ranks.share(pieces.len() as u64), threads)?;
        let samples = ranks.exchange(&subject, own)?.into_iter().flatten().collect();
        self.assemble(job, pieces, samples)
    }

    fn units(&self, job: &Job<C>) -> u64 {
        job.sample_set.units_before(self.block) + self.open_units as u64
    }

    /// The summary of everything so far.
    fn so_far(&self, job: &Job<C>) -> Option<C> {
        let mut stack = self.stack.clone();
        if self.open_units > 0 {
            let span = job.sample_set.span(self.block).split_off_first(self.open_units);
            stack.push(self.block, job.summarize(span, &self.open, None, None).ok()?);
        }
        stack.into_summary()
    }
}

fn local_pieces<C: Merge>(
    job: &Job<C>,
    pieces: &[Piece],
    share: Range<u64>,
    threads: &Threads,
) -> Result<Vec<Samples>> {
    let task = |task: Range<u64>, abandoned: &dyn Fn() -> bool| {
        job.pieces(&pieces[task.start as usize..task.end as usize], abandoned)
    };
    threads.share(share, task, |all, later| all.extend(later))
}

fn local_calls<C: Merge>(
    job: &Job<C>,
    calls: &[Vec<Piece>],
    share: Range<u64>,
    threads: &Threads,
) -> Result<Vec<Samples>> {
    let task = |task: Range<u64>, abandoned: &dyn Fn() -> bool| {
        let mut samples = Vec::new();
        for call in task.take_while(|_| !abandoned()) {
            samples.extend(job.call(&calls[call as usize])?);
        }
        Ok(samples)
    };
    threads.share(share, task, |all, later| all.extend(later))
}

fn local_blocks<C: Merge>(job: &Job<C>, blocks: Range<u64>, threads: &Threads) -> Result<Stack<C>> {
    if threads.count == 1 || blocks.end - blocks.start >= BLOCKS_EACH * threads.count as u64 {
        return threads.share(blocks, |task, abandoned| job.blocks(task, abandoned), Stack::append);
    }
    let mut position = Position::at(blocks.start);
    let pieces = position.pieces(job, u64::MAX, blocks.end, threads.count as u64);
    let samples = local_pieces(job, &pieces, 0..pieces.len() as u64, threads)?;
    position.assemble(job, pieces, samples)?;
    Ok(position.stack)
}

/// Makes the best estimates that can be had now. It may ask for the summary of the sweep so far.
pub(crate) type Preview<'a, C> = &'a dyn Fn(&Engine, &dyn Fn() -> Option<C>) -> Option<Estimates>;

impl Engine<'_> {
    /// Samples a sample set, which must not be empty, and merges what `collect` makes of each block.
    pub fn sweep<C: Merge>(
        &mut self,
        sample_set: &SampleSet,
        model: &Prepared,
        collect: impl Fn(&Block, Option<&C>) -> C + Sync,
    ) -> Result<C> {
        let swept = self.sweep_watched(sample_set, model, &collect, &|_, _| None)?;
        Ok(swept.continue_value().expect("a sweep breaks only with a preview"))
    }

    /// The same, but a watcher may end it early, and then it breaks with the estimates of `preview`.
    pub fn sweep_watched<C: Merge>(
        &mut self,
        sample_set: &SampleSet,
        model: &Prepared,
        collect: Collect<C>,
        preview: Preview<C>,
    ) -> Result<ControlFlow<Estimates, C>> {
        let job = Job {
            sample_set,
            model,
            collect,
            links: self.links(model),
            seed: self.seed,
            single_output: self.single_output,
            is_first: self.spent == 0,
            layout: OnceLock::new(),
            varies_without_draws: AtomicBool::new(false),
        };
        if model.shape.has_scratch {
            self.threads.hold_scratch()?;
        }
        let mut position = Position::at(0);
        let opening = self.spent;
        self.watch.begin_sweep(opening);
        loop {
            position.advance(&job, self.step(model), &self.threads, &mut self.ranks)?;
            self.varies_without_draws |= job.varies_without_draws.load(Ordering::Relaxed);
            let calls = position.units(&job) * model.shape.cost;
            self.spent = opening + self.account.charge(calls);
            if position.block == sample_set.blocks() {
                self.account.settle(calls);
                return Ok(ControlFlow::Continue(
                    position.stack.into_summary().expect("a sample set has blocks"),
                ));
            }
            if let ControlFlow::Break(estimates) =
                self.report_progress(|engine| preview(engine, &|| position.so_far(&job)))?
            {
                return Ok(ControlFlow::Break(estimates));
            }
        }
    }

    /// The units to take before the watchers, or the other ranks, are heard again.
    fn step(&self, model: &Prepared) -> u64 {
        let cost = model.shape.cost;
        let workers = self.ranks.workers;
        if self.watch.active {
            let calls_for = |evaluations: u64| self.account.calls_for(evaluations);
            let longest = (calls_for(self.watch.expected_evaluations) / REPORTS)
                .min(calls_for(self.watch.longest_step));
            ((calls_for(self.spent) / 4).min(longest) / cost).max(16).max(4 * workers)
        } else if self.ranks.size > 1 {
            // Growing steps bound the work that is lost when another rank has failed.
            (self.account.calls_for(3 * self.spent) / cost).max(BLOCKS_EACH * workers * BLOCK as u64)
        } else {
            u64::MAX
        }
    }
}
