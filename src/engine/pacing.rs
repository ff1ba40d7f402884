//! Letting the time size a run's rounds and its other work. Without a time to steer by, none of this does anything.

use super::checkpoint::Entry;
use super::sample_set::SampleSet;
use super::state::Engine;
use super::timetable::{Attempt, Reading, Timetable};
use crate::error::Result;
use crate::model::Prepared;
use crate::numerics::polynomials::IsLate;
use crate::wire::Wire;

impl Engine<'_> {
    /// The timetable of the present aim, from `start` on. With a checkpoint, a limit is a pause, and no part of it.
    pub(super) fn timetable_from(&self, start: Reading) -> Option<Timetable> {
        let limit = self.run.max_duration.filter(|_| self.run.checkpoint.is_none());
        let until = self.aim.duration().into_iter().chain(limit).min()?;
        Some(Timetable::new(start, until.as_secs_f64(), self.aim.duration().is_some()))
    }

    /// Whether the time sizes the rounds of the present budget.
    pub fn is_paced(&self) -> bool {
        !self.is_in_pilot && self.timetable.is_some_and(|timetable| timetable.sizes_rounds)
    }

    /// The latest clock of any rank, or what that was when the journal was written.
    pub(super) fn read_clock(&mut self) -> Result<f64> {
        let subject = self.subject(&"clock");
        let now = match self.follow(subject, &|_, _| Ok(Vec::new()))? {
            Some(now) => now,
            None => {
                let now = self.ranks.exchange(&"clock", self.clock.now())?.into_iter().fold(0.0, f64::max);
                self.record(None, |_| Entry { subject, witnesses: Vec::new(), words: now.to_words() })?;
                now
            }
        };
        self.timetable.iter_mut().for_each(|timetable| timetable.now = now);
        Ok(now)
    }

    pub fn reading(&mut self) -> Result<Reading> {
        let time = match self.timetable.filter(|_| !self.is_in_pilot) {
            Some(timetable) => self.read_clock()? - timetable.aside,
            None => 0.0,
        };
        Ok(Reading { time, spent: self.spent })
    }

    /// Whether the sampling between two readings tells its pace.
    pub(super) fn tells_pace(&self, start: Reading, end: Reading) -> bool {
        self.timetable.is_some_and(|timetable| timetable.tells_pace(end.time - start.time))
    }

    /// Sets the room to what the time allows, at the pace of the sampling between two readings.
    ///
    /// The work since then has made estimates. That will have to be done again, on more samples.
    pub fn fit_room_to_time(&mut self, start: Reading, end: Reading) -> Result<()> {
        let concluding = self.reading()?.time - end.time;
        let Some(timetable) = self.timetable.as_mut().filter(|_| !self.is_in_pilot) else { return Ok(()) };
        let sampling = (end.time - start.time) / (end.spent - start.spent).max(1) as f64;
        let pace = sampling + concluding / (end.spent - timetable.start.spent).max(1) as f64;
        self.limit = self.spent.saturating_add(timetable.room(pace, concluding)).min(self.ceiling);
        if self.has_budget {
            self.watch.expected_evaluations = self.limit;
        }
        if timetable.attempt != Attempt::Last {
            timetable.attempt = Attempt::Settled;
        }
        Ok(())
    }

    /// Does some `work` whose time says nothing of the pace of sampling. `None` if that took too much of the time on any rank.
    ///
    /// It may give up, with any result, once its second argument says so.
    pub fn aside<T>(&mut self, work: impl FnOnce(&Self, IsLate) -> Result<T>) -> Result<Option<T>> {
        if self.timetable.is_none() {
            return work(self, &|| false).map(Some);
        }
        let start = self.read_clock()?;
        let subject = self.subject(&"aside");
        let result = match self.follow::<bool>(subject, &|_, _| Ok(Vec::new()))? {
            Some(was_in_time) => was_in_time.then(|| work(self, &|| false)).transpose()?,
            None => {
                let clock = self.clock;
                let deadline = self.timetable.map_or(f64::INFINITY, |timetable| timetable.deadline_aside());
                let result = work(self, &|| clock.now() >= deadline)?;
                let is_in_time = !self.ranks.exchange(&"aside", clock.now() >= deadline)?.contains(&true);
                self.record(None, |_| Entry {
                    subject,
                    witnesses: Vec::new(),
                    words: is_in_time.to_words(),
                })?;
                is_in_time.then_some(result)
            }
        };
        let seconds = self.read_clock()? - start;
        self.timetable.iter_mut().for_each(|timetable| timetable.aside += seconds);
        Ok(result)
    }

    /// Whether such work has taken so little time that it can be done even where it may soon be outdated.
    pub fn has_time_to_spare(&self) -> bool {
        self.timetable.is_none_or(|timetable| timetable.has_time_to_spare())
    }

    /// For a pilot that shows no pace until it ends. If a budget has yet to be found, samples `model` until the run starts afresh.
    pub fn find_budget(&mut self, model: &Prepared) -> Result<()> {
        if !(self.is_paced() && self.timetable.is_some_and(|timetable| timetable.attempt == Attempt::Blind)) {
            return Ok(());
        }
        self.as_pilot(self.room() / 2, |engine| {
            let sample_set = SampleSet::new(engine.stages(1), 0..engine.room() / model.shape.cost);
            engine.sweep(&sample_set, model, |_, _| Vec::<f64>::new()).map(drop)
        })
    }
}
