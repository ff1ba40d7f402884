//! How far a sweep has come, and its next step.
//!
//! Steps and shares decide only who does what and when the watchers hear of it. The result depends on neither.

use std::mem::take;
use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, PoisonError};

use super::calls::{into_calls, whole_calls};
use super::exchange::Ranks;
use super::threads::Threads;
use super::worker::{Job, Keep, Piece, Reduced, Sampled};
use crate::error::Result;
use crate::model::Usage;
use crate::simd::WIDTH;
use crate::stats::{Merge, Samples};
use crate::wire::wire_struct;

/// Work is shared out as whole blocks if everyone gets this many, and otherwise as pieces of batches.
pub(super) const BLOCKS_EACH: u64 = 4;

#[derive(Clone, Copy)]
pub(super) struct Step {
    pub units: u64,
    /// Whether it may take longer than a moment, so that a checkpoint should get each piece as it is done.
    pub is_long: bool,
}

/// Sees the position each time that a piece is done.
pub(super) type Save<'a, C> = &'a mut (dyn FnMut(&Position<C>) -> Result<()> + Send);

pub(super) struct Position<C> {
    reduced: Reduced<C>,
    block: u64,
    /// The batches of the current block so far, and the units in them.
    open: Vec<Samples>,
    open_units: usize,
    /// Pieces that are done but not yet in place, as those of a step that was interrupted.
    ahead: Vec<Sampled>,
}

wire_struct!(Position<C> { reduced, block, open, open_units, ahead });

/// Pieces that are sampled together: those of one call of a batched model, or any.
enum Tasks {
    Pieces(Vec<Piece>),
    Calls(Vec<Vec<Piece>>),
}

impl Tasks {
    fn count(&self) -> u64 {
        match self {
            Self::Pieces(pieces) => pieces.len() as u64,
            Self::Calls(calls) => calls.len() as u64,
        }
    }

    fn sample<C: Merge>(
        &self,
        job: &Job<C>,
        part: Range<u64>,
        abandoned: &dyn Fn() -> bool,
        keep: Keep,
    ) -> Result<()> {
        let part = part.start as usize..part.end as usize;
        match self {
            Self::Pieces(pieces) => job.pieces(&pieces[part], abandoned, keep),
            Self::Calls(calls) => {
                calls[part].iter().take_while(|_| !abandoned()).try_for_each(|call| keep(job.call(call)?))
            }
        }
    }

    fn sample_on<C: Merge>(
        &self,
        job: &Job<C>,
        share: Range<u64>,
        threads: &Threads,
    ) -> Result<Vec<Sampled>> {
        let task = |part: Range<u64>, abandoned: &dyn Fn() -> bool| {
            let mut all = Vec::new();
            let mut keep = |sampled: Vec<Sampled>| {
                all.extend(sampled);
                Ok(())
            };
            self.sample(job, part, abandoned, &mut keep).map(|()| all)
        };
        threads.share(share, task, |all, later| all.extend(later))
    }
}

/// The block of a piece, and its first unit there.
fn start_of(piece: &Piece) -> (u64, usize) {
    (piece.block, piece.batch * WIDTH + piece.lanes.start)
}

impl<C: Merge> Position<C> {
    pub fn at(block: u64) -> Self {
        Self { reduced: Reduced::new(), block, open: Vec::new(), open_units: 0, ahead: Vec::new() }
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

    /// What is still to do of some pieces. The pieces ahead must be in order.
    fn lacking(&self, pieces: Vec<Piece>) -> Vec<Piece> {
        let mut lacking = Vec::with_capacity(pieces.len());
        for mut rest in pieces {
            let batch = (rest.block, rest.batch);
            let first = self.ahead.partition_point(|done| (done.piece.block, done.piece.batch) < batch);
            let same_batch =
                self.ahead[first..].iter().take_while(|done| (done.piece.block, done.piece.batch) == batch);
            for done in same_batch.map(|done| &done.piece.lanes) {
                lacking.push(Piece { lanes: rest.lanes.start..done.start.min(rest.lanes.end), ..rest });
                rest.lanes.start = rest.lanes.start.max(done.end);
            }
            lacking.push(rest);
        }
        lacking.retain(|piece| !piece.lanes.is_empty());
        lacking
    }

    /// Puts in place all the pieces that follow on without a gap.
    fn assemble(&mut self, job: &Job<C>, sampled: Vec<Sampled>) -> Result<()> {
        let mut all = take(&mut self.ahead);
        all.extend(sampled);
        all.sort_by_key(|done| start_of(&done.piece));
        for done in all {
            if start_of(&done.piece) != (self.block, self.open_units) {
                self.ahead.push(done);
                continue;
            }
            let Sampled { piece, samples, usage } = done;
            job.check_layout(samples.layout())?;
            Usage::merge_each(&mut self.reduced.usage, usage);
            self.open_units += piece.lanes.len();
            match self.open.get_mut(piece.batch) {
                Some(batch) => batch.copy_lanes(samples, piece.lanes),
                None => self.open.push(samples),
            }
            let span = job.sample_set.span(piece.block);
            if self.open_units == span.len {
                let summary = job.summarize(span, &self.open, None, self.reduced.stack.last())?;
                self.reduced.stack.push(piece.block, summary);
                self.block = piece.block + 1;
                self.open_units = 0;
                self.open.clear();
            }
        }
        Ok(())
    }

    /// Takes a step. If it fails, the position is still a valid one. Only a process on its own can `save` within it.
    pub fn advance(
        &mut self,
        job: &Job<C>,
        step: Step,
        threads: &Threads,
        ranks: &mut Ranks,
        save: Option<Save<C>>,
    ) -> Result<()> {
        let end = job.sample_set.blocks();
        let whole = (step.units / job.sample_set.stride()).min(end - self.block);
        let subject = (
            &job.sample_set.stages,
            &job.sample_set.units,
            self.block,
            &job.model.shape.reduction.known_means,
        );
        let least_whole = match save {
            Some(_) if step.is_long => u64::MAX,
            Some(_) if threads.count > 1 => BLOCKS_EACH * ranks.workers,
            _ if ranks.size == 1 => 1,
            _ => BLOCKS_EACH * ranks.size,
        };
        let tasks = if let Some(size) = job.model.shape.units_per_call() {
            let pieces = self.pieces(job, whole_calls(step.units, size, ranks.workers), end, 1);
            Tasks::Calls(into_calls(self.lacking(pieces), size))
        } else if self.open_units > 0 || !self.ahead.is_empty() || whole < least_whole {
            // A large step only finishes the open block, so that the next can take whole ones.
            let is_large = whole >= BLOCKS_EACH * ranks.workers && whole >= least_whole;
            let end = if self.open_units > 0 && is_large { self.block + 1 } else { end };
            let workers = if save.is_some() && step.is_long { step.units.max(2) } else { ranks.workers };
            Tasks::Pieces(self.lacking(self.pieces(job, step.units, end, workers)))
        } else if save.is_some() {
            return self.take_blocks_until_failure(job, whole, threads);
        } else {
            let share = ranks.share(whole);
            let blocks = self.block + share.start..self.block + share.end;
            let own = local_blocks(job, blocks, self.reduced.stack.last(), threads)?;
            for (reduced, layout) in ranks.exchange(&subject, (own, job.layout.get().copied()))? {
                layout.map_or(Ok(()), |layout| job.check_layout(layout))?;
                self.block += reduced.stack.blocks();
                self.reduced.append(reduced);
            }
            return Ok(());
        };
        if let Some(save) = save {
            return self.take_saving(job, &tasks, threads, save);
        }
        let own = tasks.sample_on(job, ranks.share(tasks.count()), threads)?;
        let all = ranks.exchange(&(subject, job.model.shape.call_size), own)?;
        self.assemble(job, all.into_iter().flatten().collect())
    }

    /// No thread waits for another between its pieces, and none that is done is lost.
    fn take_saving(&mut self, job: &Job<C>, tasks: &Tasks, threads: &Threads, save: Save<C>) -> Result<()> {
        let shared = Mutex::new((&mut *self, save));
        let keep = |sampled: Vec<Sampled>| {
            let (position, save) = &mut *shared.lock().unwrap_or_else(PoisonError::into_inner);
            position.assemble(job, sampled).and_then(|()| save(position))
        };
        let task =
            |part: Range<u64>, abandoned: &dyn Fn() -> bool| tasks.sample(job, part, abandoned, &mut &keep);
        threads.share(0..tasks.count(), task, |(), ()| ())
    }

    fn take_blocks_until_failure(&mut self, job: &Job<C>, count: u64, threads: &Threads) -> Result<()> {
        let first_failed = AtomicU64::new(u64::MAX);
        let task = |blocks: Range<u64>, abandoned: &dyn Fn() -> bool| {
            let start = blocks.start;
            let mut reduced = Reduced::new();
            let outcome = job.blocks(
                blocks,
                self.reduced.stack.last(),
                &|| abandoned() || first_failed.load(Ordering::Relaxed) < start,
                &mut reduced,
            );
            first_failed.fetch_min(if outcome.is_err() { start } else { u64::MAX }, Ordering::Relaxed);
            Ok((reduced, outcome))
        };
        let join = |(all, outcome): &mut (Reduced<C>, Result<()>), later: (Reduced<C>, Result<()>)| {
            if outcome.is_ok() {
                all.append(later.0);
                *outcome = later.1;
            }
        };
        let (reduced, outcome) = threads.share(self.block..self.block + count, task, join)?;
        self.block += reduced.stack.blocks();
        self.reduced.append(reduced);
        outcome
    }

    pub fn is_done(&self, job: &Job<C>) -> bool {
        self.block == job.sample_set.blocks()
    }

    pub fn units(&self, job: &Job<C>) -> u64 {
        job.sample_set.units_before(self.block) + self.open_units as u64
    }

    /// The summary of everything so far.
    pub fn so_far(&self, job: &Job<C>) -> Option<C> {
        let mut stack = self.reduced.stack.clone();
        if self.open_units > 0 {
            let span = job.sample_set.span(self.block).split_off_first(self.open_units);
            stack.push(self.block, job.summarize(span, &self.open, None, None).ok()?);
        }
        stack.into_summary()
    }

    pub fn into_reduced(self) -> Reduced<C> {
        self.reduced
    }
}

fn local_blocks<C: Merge>(
    job: &Job<C>,
    blocks: Range<u64>,
    earlier: Option<&C>,
    threads: &Threads,
) -> Result<Reduced<C>> {
    if threads.count == 1 || blocks.end - blocks.start >= BLOCKS_EACH * threads.count as u64 {
        let task = |blocks: Range<u64>, abandoned: &dyn Fn() -> bool| {
            let mut reduced = Reduced::new();
            job.blocks(blocks, earlier, abandoned, &mut reduced).map(|()| reduced)
        };
        return threads.share(blocks, task, Reduced::append);
    }
    let mut position = Position::at(blocks.start);
    let tasks = Tasks::Pieces(position.pieces(job, u64::MAX, blocks.end, threads.count as u64));
    position.assemble(job, tasks.sample_on(job, 0..tasks.count(), threads)?)?;
    Ok(position.reduced)
}
