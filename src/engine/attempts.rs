//! Running a technique again from its start: for the time that there is, with finer steps, or for a later aim.

use super::aim::{Aim, Goal};
use super::state::{Engine, Phase, PilotScale};
use super::timetable::{Attempt, Reading, Timetable, is_beyond_reach};
use crate::error::{Error, Result, require};
use crate::stats::{Estimate, Estimates, Stop, Warning};

/// Until its pace is known, a run for a time plans for this budget.
const BLIND_BUDGET: u64 = 1 << 40;
/// An attempt that has shown no pace is followed by one of this part of its budget, and of no more than this.
const UNPACED_DIVISOR: u64 = 16;
const MOST_UNPACED: u64 = 1 << 14;
/// A budget that the technique refuses is doubled, up to this.
pub(super) const MOST_RAISED_BUDGET: u64 = 1 << 18;
/// What pilots learnt for one aim does not serve another that takes this many times the work.
const OUTGROWN: f64 = 8.0;
/// A fresh start has only the work that an aim adds, so the aim must take this many times the work so far.
const LEAST_FRESH_GROWTH: f64 = 1.9;
/// The variance is taken to fall as this power of the work.
const USUAL_POWER: f64 = 1.5;

impl Engine<'_> {
    /// Does some `work` as often as it takes. A checkpoint keeps nothing of the attempts before the last.
    pub(super) fn attempts<T>(&mut self, work: &dyn Fn(&mut Self) -> Result<T>) -> Result<T> {
        let (bookmark, _) = self.bookmark::<bool>("attempt")?;
        let phase = self.phase;
        loop {
            let opening = self.spent;
            match work(self) {
                Err(_) if self.is_leaving_for_clock() => {
                    self.phase = phase;
                    self.size_to_time()?;
                }
                Err(Error::Argument { name: "evaluations" | "max_evaluations", .. })
                    if self.raise_budget(self.limit - opening.min(self.limit)) => {}
                Ok(_) if self.refinement.take_due() => {}
                Ok(_) if !self.has_stopped && self.next_aim().is_some() => self.advance_aim()?,
                result => return result,
            }
            self.condense(bookmark, &true)?;
        }
    }

    fn is_leaving_for_clock(&self) -> bool {
        self.phase == Phase::Resizing || (self.phase == Phase::BrokenOff && !self.watch.stop_agreed)
    }

    /// The error with which the work under way is left, for an attempt that fits the time.
    ///
    /// If the time `is_up`, a technique that has an estimate from its earlier work may end with that instead.
    pub(super) fn start_afresh(&mut self, now: f64, is_pausing: bool, is_up: bool) -> Error {
        if let Some(end) = self.pause_end().filter(|_| is_pausing) {
            self.has_paused = true;
            // The pace is that of all the work so far.
            let mut timetable = Timetable::new(Reading { time: now, spent: self.spent }, end, true);
            timetable.start = Reading::default();
            self.timetable = Some(timetable);
        }
        self.timetable.iter_mut().for_each(|timetable| timetable.now = now);
        self.phase = if is_up { Phase::BrokenOff } else { Phase::Resizing };
        Error::System { action: "go on".into(), source: "the time is too short".into() }
    }

    fn size_to_time(&mut self) -> Result<()> {
        let unpaced = (self.room() / UNPACED_DIVISOR).min(MOST_UNPACED);
        let Some(timetable) = &mut self.timetable else { return Ok(()) };
        let least = self.least_needed;
        let seconds = timetable.pace(self.spent).map_or(0.0, |pace| pace * least as f64);
        let is_in_reach = self.has_paused || !is_beyond_reach(seconds, timetable.span());
        let allowed =
            format_args!("about {seconds:.0}s, for the {least} evaluations that the technique needs");
        require(is_in_reach, "duration", self.run.duration_limit().unwrap_or_default(), allowed)?;
        let forecast = timetable.forecast(self.spent).unwrap_or(unpaced);
        timetable.start_afresh(self.spent);
        if forecast < self.least_needed {
            timetable.attempt = Attempt::Last;
        }
        self.limit = self.spent.saturating_add(forecast.max(self.least_needed)).min(self.ceiling);
        Ok(())
    }

    /// Doubles a `budget` that was a forecast, unless it cannot be what the technique has refused.
    fn raise_budget(&mut self, budget: u64) -> bool {
        let may_grow = budget < self.least_needed.max(MOST_RAISED_BUDGET) && self.limit < self.ceiling;
        let is_forecast = self.has_forecast_budget();
        let Some(timetable) = self.timetable.as_mut().filter(|_| may_grow && is_forecast) else {
            return false;
        };
        timetable.attempt = Attempt::Last;
        self.limit = self.spent.saturating_add(self.least_needed.max(2 * budget).max(1)).min(self.ceiling);
        true
    }

    pub(super) fn has_forecast_budget(&self) -> bool {
        self.timetable.is_some_and(|timetable| matches!(timetable.attempt, Attempt::Sized | Attempt::Last))
    }

    pub(super) fn next_aim(&self) -> Option<&Aim> {
        self.keeper.as_ref()?.aims().get(self.aim_number + 1)
    }

    /// Takes up one of the checkpoint's aims, or the run's own if it has none.
    pub(super) fn take_aim(&mut self, number: usize) {
        let keeper = self.keeper.as_ref();
        if let Some(aim) = keeper.and_then(|keeper| keeper.aims().get(number)) {
            self.aim = aim.clone();
        }
        let inherited =
            keeper.and_then(|keeper| keeper.inheritance()).map_or(0, |earlier| earlier.evaluations());
        self.aim_number = number;
        self.ceiling = self.aim.evaluation_limit().saturating_sub(inherited).min(self.cap);
        self.limit =
            if self.aim.duration().is_some() { self.ceiling.min(BLIND_BUDGET) } else { self.ceiling };
        self.has_budget = !self.aim.has_tolerance();
        self.watch.expected_evaluations = if self.has_budget { self.limit } else { self.first_round() };
    }

    fn advance_aim(&mut self) -> Result<()> {
        self.take_aim(self.aim_number + 1);
        let time = if self.aim.duration().is_some() { self.read_clock()? } else { 0.0 };
        self.timetable = self.timetable_from(Reading { time, spent: self.spent });
        self.is_out_of_time = false;
        Ok(())
    }

    /// Says that the technique's pilots grow with its aim, so that it should start afresh for a far larger one.
    pub fn expect_pilots_to_scale(&mut self) {
        self.pilot_scale = Some(PilotScale { opening: self.spent, first_aim: None });
    }

    /// How many times the work so far the `next` aim seems to take.
    fn growth_to(&mut self, next: &Aim, estimates: &[Estimate]) -> Result<f64> {
        let within_limit = next.evaluation_limit() as f64 / self.spent as f64;
        let served = estimates.iter().enumerate().filter(|(output, _)| next.serves(*output));
        let excess = served.map(|(output, estimate)| next.tolerance_of(output).excess(estimate.figures()));
        Ok(match next.goal {
            Goal::Duration(duration) => duration.as_secs_f64() / self.read_clock()?,
            Goal::Evaluations(_) => within_limit,
            _ => libm::pow(excess.fold(0.0, f64::max), 2.0 / USUAL_POWER).min(within_limit),
        })
    }

    fn outgrows_pilots(&mut self, next: &Aim, estimates: &[Estimate]) -> Result<bool> {
        let Some(scale) = &mut self.pilot_scale else { return Ok(false) };
        let sized_for = *scale.first_aim.get_or_insert(self.spent - scale.opening) as f64;
        let growth = self.growth_to(next, estimates)?;
        let added = (growth - 1.0) * self.spent as f64;
        Ok(growth >= LEAST_FRESH_GROWTH && sized_for + added >= OUTGROWN * sized_for)
    }

    /// Whether the rounds that have ended with these `estimates` go on, to the checkpoint's next aim.
    pub fn extends(&mut self, estimates: &[Estimate]) -> Result<bool> {
        let is_free = !self.is_in_pilot && !self.has_stopped && !self.refinement.is_due();
        let Some(next) = self.next_aim().filter(|_| is_free).cloned() else { return Ok(false) };
        self.check_tolerances(estimates.len())?;
        if self.outgrows_pilots(&next, estimates)? {
            return Ok(false);
        }
        self.advance_aim()?;
        let end = self.reading()?;
        self.fit_room_to_time(Reading::default(), end).map(|()| true)
    }

    /// Says so in the estimates, where it was the time that ended the run.
    pub(super) fn tell_time(&self, estimates: &mut Estimates) {
        // Rounds that end with ample room have met a limit of their method.
        let is_hemmed_in =
            self.timetable.is_some() && self.limit < self.ceiling && self.room() / 2 < self.spent;
        for (output, estimate) in estimates.each_mut().enumerate() {
            estimate.stop = match estimate.stop {
                Stop::Requested if self.is_out_of_time => Stop::Time,
                Stop::Budget | Stop::Ceiling if is_hemmed_in || self.has_paused => Stop::Time,
                Stop::Budget if self.aim.duration().is_some() => Stop::Ceiling,
                stop => stop,
            };
            if estimate.stop == Stop::Time && self.aim.has_tolerance() && self.aim.serves(output) {
                Warning::ToleranceNotMet.join(&mut estimate.warnings);
            }
        }
    }
}
