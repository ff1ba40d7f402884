//! Recording a run in its checkpoint, and taking it from there again.

use std::fmt::Debug;

use super::checkpoint::{Entry, HeldFile, Identity, Keeper, Witness, fingerprint_of_sizes};
use super::price::Account;
use super::refinement::Refinement;
use super::state::Engine;
use super::timetable::Timetable;
use crate::error::{Error, Result};
use crate::model::Usage;
use crate::stats::Estimates;
use crate::wire::{Wire, digest, wire_struct};

/// All that work leaves behind in the engine.
struct Counters {
    aim_number: usize,
    spent: u64,
    steps: u64,
    account: Account,
    limit: u64,
    next_stages: [u64; 2],
    least_needed: u64,
    refinement: Refinement,
    timetable: Option<Timetable>,
    usage: Vec<Usage>,
    varies_without_draws: bool,
}

wire_struct!(Counters {
    aim_number,
    spent,
    steps,
    account,
    limit,
    next_stages,
    least_needed,
    refinement,
    timetable,
    usage,
    varies_without_draws
});

/// Where some work begins in the journal.
#[derive(Clone, Copy)]
pub(crate) struct Bookmark {
    position: usize,
    subject: u64,
}

/// What the journal has of a sweep.
pub(super) enum Recalled<C, P> {
    Nothing,
    Position(P),
    Result(C),
}

/// Evaluates some witnesses again, and gives their fingerprints.
pub(super) type Hear<'a> = &'a dyn Fn(&Engine, &[Witness]) -> Result<Vec<f64>>;

impl Engine<'_> {
    /// Takes up the run's file, if it has one. The first rank reads it for all.
    pub(super) fn open_checkpoint(&mut self, estimator: &dyn Debug) -> Result<()> {
        let Some(path) = &self.run.checkpoint else { return Ok(()) };
        let file = (self.ranks.rank == 0).then(|| HeldFile::hold(path)).transpose()?;
        let own = file.as_ref().map(HeldFile::read).transpose()?.flatten();
        let stored = self.ranks.exchange(&"checkpoint", own)?.swap_remove(0);
        let description = format!("{estimator:?}");
        let identity = Identity {
            estimator: description.split([' ', '(']).next().unwrap_or_default(),
            settings: digest(&(&description, self.run.confidence, self.run.covariance)),
            confidence: self.run.confidence,
            seed: self.run.seed,
            aim: &self.run.aim,
        };
        let keeper = Keeper::open(path, file, stored.as_deref(), &identity, self.seed)?;
        self.seed = keeper.seed();
        self.clock.earlier = keeper.earlier().as_secs_f64();
        self.keeper = Some(Box::new(keeper));
        Ok(())
    }

    pub(super) fn is_replaying(&self) -> bool {
        self.keeper.as_ref().is_some_and(|keeper| keeper.is_replaying())
    }

    /// A digest of what is asked of the journal at this point of the run.
    pub(super) fn subject(&self, asked: &dyn Debug) -> u64 {
        if self.keeper.is_some() { digest(&(self.spent, asked)) } else { 0 }
    }

    fn counters(&self) -> Counters {
        Counters {
            aim_number: self.aim_number,
            spent: self.spent,
            steps: self.steps,
            account: self.account,
            limit: self.limit,
            next_stages: self.next_stages,
            least_needed: self.least_needed,
            refinement: self.refinement,
            timetable: self.timetable,
            usage: self.usage.clone(),
            varies_without_draws: self.varies_without_draws,
        }
    }

    fn restore(&mut self, counters: Counters) {
        if counters.aim_number != self.aim_number {
            self.take_aim(counters.aim_number);
        }
        self.spent = counters.spent;
        self.steps = counters.steps;
        self.account = counters.account;
        self.limit = counters.limit;
        self.next_stages = counters.next_stages;
        self.least_needed = counters.least_needed;
        self.refinement = counters.refinement;
        self.timetable = counters.timetable;
        self.usage = counters.usage;
        self.varies_without_draws = counters.varies_without_draws;
    }

    /// The next value of the journal, once its witnesses agree. `None` past its end.
    pub(super) fn follow<T: Wire>(&mut self, subject: u64, hear: Hear) -> Result<Option<T>> {
        let Some(keeper) = &mut self.keeper else { return Ok(None) };
        let Some((value, witnesses)) = keeper.follow(subject)? else { return Ok(None) };
        let refusal = keeper.refusal("is from another model: its samples come out differently now");
        let found = if witnesses.is_empty() { Vec::new() } else { hear(self, &witnesses)? };
        let agree = witnesses.iter().zip(found).all(|(witness, found)| witness.agrees_with(found));
        if agree { Ok(Some(value)) } else { Err(refusal) }
    }

    pub(super) fn recall_sweep<C: Wire, P: Wire>(
        &mut self,
        subject: u64,
        hear: Hear,
    ) -> Result<Recalled<C, P>> {
        if self.keeper.as_ref().is_some_and(|keeper| keeper.is_next_open()) {
            return Ok(self.follow(subject, hear)?.map_or(Recalled::Nothing, Recalled::Position));
        }
        let Some((counters, result)) = self.follow(subject, hear)? else { return Ok(Recalled::Nothing) };
        self.restore(counters);
        Ok(Recalled::Result(result))
    }

    /// Adds an entry, in the place of those from `position` on, or else of none.
    pub(super) fn record(
        &mut self,
        position: Option<usize>,
        entry: impl FnOnce(&Self) -> Entry,
    ) -> Result<()> {
        let Some(mut keeper) = self.keeper.take() else { return Ok(()) };
        keeper.record(position.unwrap_or(keeper.position()), || entry(self));
        keeper.note_evaluations(self.spent, self.limit);
        self.keeper.insert(keeper).save_in_passing(None)
    }

    /// The entry for some work that has given this `result`, and left the engine as it is.
    pub(super) fn entry(&self, subject: u64, witnesses: Vec<Witness>, result: &impl Wire) -> Entry {
        let mut words = self.counters().to_words();
        result.put(&mut words);
        Entry { subject, witnesses, words }
    }

    /// Marks the start of some work whose sweeps would fill the journal. Gives what it was last [condensed](Self::condense) to.
    pub fn bookmark<T: Wire>(&mut self, work: &str) -> Result<(Bookmark, Option<T>)> {
        let subject = self.subject(&work);
        let bookmark =
            Bookmark { position: self.keeper.as_ref().map_or(0, |keeper| keeper.position()), subject };
        if !self.keeper.as_ref().is_some_and(|keeper| keeper.is_next(subject)) {
            return Ok((bookmark, None));
        }
        let recalled = self.follow(subject, &|_, _| Ok(Vec::new()))?;
        Ok((
            bookmark,
            recalled.map(|(counters, state)| {
                self.restore(counters);
                state
            }),
        ))
    }

    /// Puts the `state` of that work in the place of its sweeps so far.
    pub fn condense(&mut self, bookmark: Bookmark, state: &impl Wire) -> Result<()> {
        self.record(Some(bookmark.position), |engine| engine.entry(bookmark.subject, Vec::new(), state))
    }

    /// Does some `work`, of which a checkpoint then keeps only the result.
    pub fn condensed<T: Wire>(&mut self, name: &str, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let (bookmark, recalled) = self.bookmark(name)?;
        if let Some(result) = recalled {
            return Ok(result);
        }
        let result = work(self)?;
        self.condense(bookmark, &result).map(|()| result)
    }

    /// Lets a checkpoint tell a model whose sweeps have no witnesses, by some numbers that follow from it and the seed.
    pub fn attest(&mut self, numbers: &(dyn Fn() -> Result<Option<Vec<(f64, f64)>>> + Sync)) -> Result<()> {
        let subject = self.subject(&"witness");
        let found = |engine: &Engine| {
            let numbers = engine.in_parallel(1, &|_| numbers())?.swap_remove(0)?;
            Ok(numbers.map(|numbers| fingerprint_of_sizes(numbers.into_iter())))
        };
        let is_known =
            self.follow::<bool>(subject, &|engine, _| found(engine).map(Vec::from_iter))?.is_some();
        if is_known || !self.keeper.as_ref().is_some_and(|keeper| keeper.is_recording()) {
            return Ok(());
        }
        let witnesses =
            vec![Witness { stage: 0, first: 0, lanes: 0..1, evaluations: 1, fingerprint: found(self)? }];
        self.record(None, |_| Entry { subject, witnesses, words: true.to_words() })
    }

    pub(super) fn keep_open(&mut self, open: &dyn Fn() -> Entry) {
        if let Some(keeper) = &mut self.keeper {
            keeper.record_open(open);
            keeper.note_evaluations(self.spent, self.limit);
        }
    }

    /// Keeps the position of a sweep that has met an `error`, if it is sound to go on from there. The file is written as the run ends.
    pub(super) fn keep_after(
        &mut self,
        error: &Error,
        open: &dyn Fn() -> Entry,
        preview: impl FnOnce(&Self) -> Option<Estimates>,
    ) {
        if error.may_pass() && self.keeper.as_ref().is_some_and(|keeper| keeper.is_recording()) {
            self.keep_open(open);
            let estimates = self.shown(preview);
            // The error at hand is the one to tell.
            self.keeper.iter_mut().for_each(|keeper| drop(keeper.note_estimates(estimates.as_deref())));
        }
    }
}
