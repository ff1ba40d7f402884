//! Taking all the samples of a sample set, in steps that threads and ranks share.

use std::ops::{ControlFlow, Range};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};

use super::checkpoint::{Entry, Witness, Witnesses};
use super::journaling::Recalled;
use super::position::{BLOCKS_EACH, Position, Save, Step};
use super::progress::Watch;
use super::reporting::Standing;
use super::sample_set::SampleSet;
use super::state::Engine;
use super::worker::{Collect, Job, Reduced};
use crate::error::Result;
use crate::model::{Prepared, Usage};
use crate::stats::{BLOCK, Block, Estimates, Merge};
use crate::wire::Wire;

/// A watched run reports at least this often.
const REPORTS: u64 = 128;
/// Its steps take at most this part of the evaluations so far. Those of others take at most so many times them.
const WATCHED_DIVISOR: u64 = 4;
const UNWATCHED_GROWTH: u64 = 8;
/// However slow the model, a watched step has so many units, and so many for each worker, so that few stand idle.
const LEAST_WATCHED: u64 = 16;
const UNITS_EACH: u64 = 4;
/// Where a checkpoint is saved within a step, each worker gets up to so many.
const UNITS_EACH_WHILE_SAVING: u64 = 32;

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
        // Such a sweep cannot end with estimates, whatever is being shown.
        let swept =
            self.showing(None, |engine| engine.sweep_watched(sample_set, model, &collect, &|_, _| None))?;
        Ok(swept.continue_value().expect("a sweep breaks only with a preview"))
    }

    /// The same, but a watcher or the clock may end it early, and then it breaks with the estimates of `preview`.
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
            witnesses: self.keeper.is_some().then(|| Witnesses::new(model.shape.cost)),
        };
        if model.shape.has_scratch {
            self.threads.hold_scratch()?;
        }
        let SampleSet { stages, units, .. } = sample_set;
        let subject = self.subject(&(stages, units, model.shape.cost, model.shape.reduction.signature()));
        let position = match self.recall_sweep(subject, &|engine, witnesses| engine.hear(&job, witnesses))? {
            Recalled::Result(summary) => return Ok(ControlFlow::Continue(summary)),
            Recalled::Position(position) => position,
            Recalled::Nothing => Position::at(0),
        };
        self.sweep_from(position, &job, subject, preview)
    }

    fn hear<C: Merge>(&self, job: &Job<C>, witnesses: &[Witness]) -> Result<Vec<f64>> {
        let each = if job.model.shape.call_size.is_some() { witnesses.len() } else { 1 };
        let task = |part: Range<u64>, _: &dyn Fn() -> bool| {
            job.hear(&witnesses[each * part.start as usize..each * part.end as usize])
        };
        self.threads.share(0..(witnesses.len() / each) as u64, task, |all, later| all.extend(later))
    }

    fn sweep_from<C: Merge>(
        &mut self,
        mut position: Position<C>,
        job: &Job<C>,
        subject: u64,
        preview: Preview<C>,
    ) -> Result<ControlFlow<Estimates, C>> {
        let cost = job.model.shape.cost;
        let all_calls = job.sample_set.units_before(job.sample_set.blocks()) * cost;
        let opening = self.spent;
        let entry = |position: &Position<C>| Entry {
            subject,
            witnesses: job.witnesses(),
            words: position.to_words(),
        };
        self.spent += self.account.charge(position.units(job) * cost);
        self.watch.begin_sweep(self.spent);
        let mut has_advanced = false;
        while !position.is_done(job) {
            let ahead = opening + self.account.charge(all_calls) - self.spent;
            let standing = Standing { ahead, entry: &|| entry(&position), has_advanced };
            let flow = self.report(Some(standing), |engine| preview(engine, &|| position.so_far(job)))?;
            if let ControlFlow::Break(estimates) = flow {
                self.take_usage(position.into_reduced().usage);
                return Ok(ControlFlow::Break(estimates));
            }
            let advanced = self.advance(&mut position, job, &entry);
            self.varies_without_draws |= job.varies_without_draws.load(Ordering::Relaxed);
            self.spent = opening + self.account.charge(position.units(job) * cost);
            let shown = |engine: &Engine| preview(engine, &|| position.so_far(job));
            advanced.inspect_err(|error| self.keep_after(error, &|| entry(&position), shown))?;
            has_advanced = true;
        }
        self.account.settle(all_calls);
        let Reduced { stack, usage } = position.into_reduced();
        self.take_usage(usage);
        let summary = stack.into_summary().expect("a sample set has blocks");
        self.note_end_of_sweep()?;
        self.record(None, |engine| engine.entry(subject, job.witnesses(), &summary))?;
        Ok(ControlFlow::Continue(summary))
    }

    fn take_usage(&mut self, noted: Vec<Usage>) {
        self.usage.iter_mut().zip(noted).for_each(|(all, own)| all.merge(own));
    }

    fn advance<C: Merge>(
        &mut self,
        position: &mut Position<C>,
        job: &Job<C>,
        entry: &(dyn Fn(&Position<C>) -> Entry + Sync),
    ) -> Result<()> {
        let step = self.step(job.model);
        let keeper = self.keeper.as_mut().filter(|keeper| self.ranks.size == 1 && keeper.is_recording());
        let mut save =
            keeper.map(|keeper| |position: &Position<C>| keeper.save_in_passing(Some(&|| entry(position))));
        position.advance(job, step, &self.threads, &mut self.ranks, save.as_mut().map(|save| save as Save<C>))
    }

    /// What to take before the watchers, the clock or the other ranks are heard again.
    fn step(&self, model: &Prepared) -> Step {
        let workers = self.ranks.workers;
        let units_for = |evaluations: u64| self.account.calls_for(evaluations) / model.shape.cost;
        let Watch { active, has_watchers, expected_evaluations, longest_step, before_deadline, .. } =
            self.watch;
        if !active {
            // Growing steps bound the work that is lost when another rank has failed.
            let growing = units_for(3 * self.spent).max(BLOCKS_EACH * workers * BLOCK as u64);
            return Step { units: if self.ranks.size > 1 { growing } else { u64::MAX }, is_long: false };
        }
        let so_far = units_for(self.spent);
        let wanted = match has_watchers {
            true => (so_far / WATCHED_DIVISOR).min(units_for(expected_evaluations) / REPORTS),
            false => so_far.saturating_mul(UNWATCHED_GROWTH),
        };
        let least = match has_watchers || self.ranks.size > 1 {
            true => (UNITS_EACH * workers).max(LEAST_WATCHED),
            false => (so_far / WATCHED_DIVISOR).clamp(workers, UNITS_EACH_WHILE_SAVING * workers),
        };
        let least = if self.timetable.is_some() || self.pause_end().is_some() {
            least.min(units_for(before_deadline) / 2).max(workers)
        } else {
            least
        };
        let in_a_moment = units_for(longest_step);
        Step { units: wanted.min(in_a_moment).max(least), is_long: in_a_moment < least }
    }
}
