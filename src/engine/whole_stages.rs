//! Sharing out stages whose samples depend on each other as they are made, so that each stays on one thread.
//!
//! Such a stage can be long. So the watchers are heard while it runs, and if they want the run to end, or the time is up, it is dropped.

use std::ops::{ControlFlow, Range};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError};
use std::thread;

use super::checkpoint::Entry;
use super::journaling::Recalled;
use super::reporting::Standing;
use super::stack::Stack;
use super::state::Engine;
use super::sweep::Preview;
use super::worker::require_layout;
use crate::error::{Error, Result};
use crate::stats::{Estimates, Layout, Merge};
use crate::wire::{Wire, wire_struct};

/// What some stages have given, and taken.
#[derive(Clone)]
pub(crate) struct Simulated<C> {
    pub result: C,
    pub layout: Layout,
    pub evaluations: u64,
    pub steps: u64,
    pub varies_without_draws: bool,
}

wire_struct!(Simulated<C> { result, layout, evaluations, steps, varies_without_draws });

impl<C: Merge> Merge for Simulated<C> {
    fn merge(&mut self, later: Self) {
        self.result.merge(later.result);
        self.evaluations += later.evaluations;
        self.steps += later.steps;
        self.varies_without_draws |= later.varies_without_draws;
    }
}

/// Fails once a stage's result is no longer wanted. The stage calls it now and then.
pub(crate) type GoOn<'a> = &'a dyn Fn() -> Result<()>;

pub(crate) type Simulate<'a, C> = &'a (dyn Fn(u64, GoOn) -> Result<Simulated<C>> + Sync);

fn given_up() -> Error {
    Error::System { action: "go on".into(), source: "the stage is no longer wanted".into() }
}

impl Engine<'_> {
    /// Simulates some stages, of about `cost` evaluations each, and merges their results. A watcher may end it early.
    pub fn sweep_stages<C: Merge>(
        &mut self,
        stages: Range<u64>,
        cost: u64,
        simulate: Simulate<C>,
        preview: Preview<C>,
    ) -> Result<ControlFlow<Estimates, C>> {
        let subject = self.subject(&(&stages, cost));
        let mut stack: Stack<Simulated<C>> = match self.recall_sweep(subject, &|_, _| Ok(Vec::new()))? {
            Recalled::Result(result) => return Ok(ControlFlow::Continue(result)),
            Recalled::Position(stack) => stack,
            Recalled::Nothing => Stack::new(),
        };
        let entry =
            |stack: &Stack<Simulated<C>>| Entry { subject, witnesses: Vec::new(), words: stack.to_words() };
        let so_far = |stack: &Stack<Simulated<C>>| stack.clone().into_summary().map(|all| all.result);
        let (opening, earlier_steps) = (self.spent, self.steps);
        let mut has_advanced = false;
        loop {
            self.spent = opening + stack.each().map(|own| own.evaluations).sum::<u64>();
            self.steps = earlier_steps + stack.each().map(|own| own.steps).sum::<u64>();
            self.varies_without_draws |= stack.each().any(|own| own.varies_without_draws);
            let next = stages.start + stack.blocks();
            if next >= stages.end {
                break;
            } else if !has_advanced {
                self.watch.begin_sweep(self.spent);
            }
            let ahead = (stages.end - next).saturating_mul(cost);
            let standing = Standing { ahead, entry: &|| entry(&stack), has_advanced };
            if let ControlFlow::Break(estimates) =
                self.report(Some(standing), |engine| preview(engine, &|| so_far(&stack)))?
            {
                return Ok(ControlFlow::Break(estimates));
            }
            let wave = next..stages.end.min(next.saturating_add(self.wave(next - stages.start, cost)));
            let advanced = self.take_wave(&mut stack, wave, cost, simulate);
            let shown = |engine: &Engine| preview(engine, &|| so_far(&stack));
            advanced.inspect_err(|error| self.keep_after(error, &|| entry(&stack), shown))?;
            has_advanced = true;
        }
        let result = stack.into_summary().expect("there are stages").result;
        self.note_end_of_sweep()?;
        self.record(None, |engine| engine.entry(subject, Vec::new(), &result))?;
        Ok(ControlFlow::Continue(result))
    }

    /// Adds nothing if any rank has dropped its part.
    fn take_wave<C: Merge>(
        &mut self,
        stack: &mut Stack<Simulated<C>>,
        wave: Range<u64>,
        cost: u64,
        simulate: Simulate<C>,
    ) -> Result<()> {
        let share = self.ranks.share(wave.end - wave.start);
        let own = self.local_stages(wave.start + share.start..wave.start + share.end, simulate)?;
        let all = self.ranks.exchange(&(&wave, cost), own)?.into_iter().collect::<Option<Vec<_>>>();
        for later in all.into_iter().flatten() {
            let layouts = stack.last().zip(later.last()).map(|(a, b)| (a.layout, b.layout));
            layouts.map_or(Ok(()), |(first, other)| require_layout(first, other))?;
            stack.append(later);
        }
        Ok(())
    }

    /// The stages to take before the watchers see a new estimate, or the other ranks are heard again.
    fn wave(&self, done: u64, cost: u64) -> u64 {
        let workers = self.ranks.workers;
        let wanted = if self.watch.active {
            (self.watch.longest_step / cost).min(if self.watch.has_watchers { done / 4 } else { done })
        } else if self.ranks.size > 1 {
            3 * done
        } else {
            return u64::MAX;
        };
        workers * (wanted / workers).max(1)
    }

    /// `None` if this rank's watchers have asked to stop, or its deadline has come.
    fn local_stages<C: Merge>(
        &mut self,
        stages: Range<u64>,
        simulate: Simulate<C>,
    ) -> Result<Option<Stack<Simulated<C>>>> {
        // A run that goes on in spite of a request does so to get an estimate.
        let is_heeded = self.watch.active && !self.watch.stop_agreed && !self.run.watchers.is_empty();
        let clock = self.clock;
        let deadline = self.deadline().filter(|deadline| clock.now() < *deadline);
        let caller = thread::current().id();
        let spent = self.spent;
        let watch = Mutex::new(&mut self.watch);
        let is_stopped = AtomicBool::new(false);
        let hear = || {
            if thread::current().id() == caller {
                let mut watch = watch.lock().unwrap_or_else(PoisonError::into_inner);
                watch.tell_again_if_due(spent);
                is_stopped.fetch_or(watch.stop_requested, Ordering::Relaxed);
            }
        };
        let hear: Option<&(dyn Fn() + Sync)> = is_heeded.then_some(&hear);
        let task = |stages: Range<u64>, abandoned: &dyn Fn() -> bool| {
            let go_on = || {
                hear.inspect(|hear| hear());
                if deadline.is_some_and(|deadline| clock.now() >= deadline) {
                    is_stopped.store(true, Ordering::Relaxed);
                }
                if abandoned() || is_stopped.load(Ordering::Relaxed) { Err(given_up()) } else { Ok(()) }
            };
            let mut stack = Stack::new();
            for stage in stages {
                stack.push(stage, simulate(stage, &go_on)?);
            }
            Ok(stack)
        };
        match self.threads.share_attended(stages, task, Stack::append, hear) {
            Err(Error::System { .. }) if is_stopped.into_inner() => Ok(None),
            stack => stack.map(Some),
        }
    }
}
