//! What happens between the steps of a run: the watchers are heard, the clock is read, and the checkpoint is saved.

use std::ops::ControlFlow::{self, Break, Continue};
use std::time::{Duration, Instant};

use super::checkpoint::Entry;
use super::clock;
use super::progress::MOMENT;
use super::state::{Engine, Phase, View};
use super::timetable::{Attempt, Outlook, STEP_SHARE, Timetable, Verdict, is_beyond_reach};
use crate::error::Result;
use crate::stats::{Estimates, Stop};
use crate::wire::wire_struct;

/// The length of a step where only a checkpoint asks for steps.
const UNWATCHED_MOMENT: Duration = Duration::from_millis(350);
/// A pause comes at this share of its time. The rest is for an estimate, if there is none yet.
const PAUSE_SHARE: f64 = 0.96;

/// What one rank tells the others.
struct Report {
    stop_requested: bool,
    now: f64,
    /// The seconds that making the estimates would take.
    concluding: f64,
    /// The evaluations that fit in a step, and before the deadline.
    longest_step: u64,
    before_deadline: u64,
}

wire_struct!(Report { stop_requested, now, concluding, longest_step, before_deadline });

/// How a sweep stands.
pub(super) struct Standing<'a> {
    /// The evaluations that it still has to take.
    pub ahead: u64,
    pub entry: &'a dyn Fn() -> Entry,
    /// If not, it is about to begin, and the watchers have nothing new to hear.
    pub has_advanced: bool,
}

impl Engine<'_> {
    /// When this call on a checkpoint is to end.
    pub(super) fn pause_end(&self) -> Option<f64> {
        let limit = self.run.max_duration.filter(|_| self.keeper.is_some() && !self.has_paused)?;
        Some(self.clock.earlier + limit.as_secs_f64())
    }

    /// None comes before this call has added something, or calls on one file might never get to its end.
    fn pause(&self) -> Option<f64> {
        let end = self.pause_end().filter(|_| self.resumed_at.is_some_and(|spent| self.spent > spent))?;
        Some(self.clock.earlier + PAUSE_SHARE * (end - self.clock.earlier))
    }

    /// An aim that another follows has no deadline, but for pilots that have yet to be sized.
    fn binding_timetable(&self) -> Option<Timetable> {
        let is_unsized = |timetable: &Timetable| self.is_in_pilot && timetable.attempt == Attempt::Blind;
        self.timetable
            .filter(|timetable| self.has_paused || self.next_aim().is_none() || is_unsized(timetable))
    }

    /// When the work under way is to be left at the latest.
    pub(super) fn deadline(&self) -> Option<f64> {
        let own = self.binding_timetable().map(|timetable| timetable.deadline(self.spent, self.is_in_pilot));
        own.into_iter().chain(self.pause()).reduce(f64::min)
    }

    fn moment(&self) -> Duration {
        let usual = if self.watch.has_watchers { MOMENT } else { UNWATCHED_MOMENT };
        let pause = self.pause_end().map(|end| end - self.clock.earlier);
        let spans = self.timetable.map(|timetable| timetable.span()).into_iter().chain(pause);
        Duration::from_secs_f64(spans.map(|span| STEP_SHARE * span).fold(usual.as_secs_f64(), f64::min))
    }

    /// Agrees with the other ranks on the next step, if one has ended when this report `began`.
    fn meet(&mut self, began: Option<Instant>) -> Result<Report> {
        let now = self.clock.now();
        let mut own = Report {
            stop_requested: self.watch.stop_requested,
            now,
            concluding: self.watch.concluding(self.spent),
            longest_step: self.watch.longest_step,
            before_deadline: self.watch.before_deadline,
        };
        if let Some(began) = began.filter(|_| self.watch.has_advanced(self.spent)) {
            let per_second = self.watch.per_second(began, self.spent);
            own.longest_step = (per_second * self.watch.step_time(began, self.moment())) as u64;
            own.before_deadline = self.deadline().map_or(u64::MAX, |end| (per_second * (end - now)) as u64);
        }
        let all = self.ranks.exchange(&"stop", own)?.into_iter().reduce(|a, b| Report {
            stop_requested: a.stop_requested || b.stop_requested,
            now: a.now.max(b.now),
            concluding: a.concluding.max(b.concluding),
            longest_step: a.longest_step.min(b.longest_step),
            before_deadline: a.before_deadline.min(b.before_deadline),
        });
        let agreed = all.expect("there is a rank");
        self.watch.longest_step = agreed.longest_step;
        self.watch.before_deadline = agreed.before_deadline;
        Ok(agreed)
    }

    /// Takes in the pace and the time of a sweep that has ended.
    pub(super) fn note_end_of_sweep(&mut self) -> Result<()> {
        if self.clock.started.is_some() {
            let now = self.meet(Some(clock::now()))?.now;
            self.timetable.iter_mut().for_each(|timetable| timetable.now = now);
        }
        Ok(())
    }

    /// Tells the watchers how things stand. If they or the clock want the run to end, it breaks with `preview`'s estimates.
    ///
    /// Where there are none, it may [break off](Self::is_broken_off) with an error.
    pub fn report_progress(
        &mut self,
        preview: impl FnOnce(&Self) -> Option<Estimates>,
    ) -> Result<ControlFlow<Estimates>> {
        self.report(None, preview)
    }

    pub(super) fn report(
        &mut self,
        sweep: Option<Standing>,
        preview: impl FnOnce(&Self) -> Option<Estimates>,
    ) -> Result<ControlFlow<Estimates>> {
        let has_advanced = sweep.as_ref().is_none_or(|sweep| sweep.has_advanced);
        if !self.watch.active || self.is_replaying() {
            return Ok(Continue(()));
        }
        self.resumed_at.get_or_insert(self.spent);
        if !has_advanced && self.deadline().is_none() {
            return Ok(Continue(()));
        }
        let began = clock::now();
        let mut preview = Some(preview);
        let mut estimates = None;
        let mut look = |engine: &mut Self, estimates: &mut Option<Estimates>| {
            if let Some(preview) = preview.take() {
                let start = clock::now();
                *estimates = engine.shown(preview);
                engine.watch.note_preview(clock::since(start), engine.spent, estimates.is_some());
            }
        };
        if self.watch.has_watchers && has_advanced {
            look(self, &mut estimates);
            self.watch.tell(estimates.as_deref().unwrap_or_default(), self.spent, false);
        }
        // Where rounds do not leave time for the estimates, that has to be taken off the end.
        let reserves = self.deadline().is_some() && (self.pause().is_some() || !self.is_paced());
        if reserves && self.watch.should_time_preview(self.spent) {
            look(self, &mut estimates);
        }
        // Between sweeps the time has also gone to other work.
        let is_step = has_advanced && (sweep.is_some() || self.clock.started.is_none());
        let Report { stop_requested, now, concluding, .. } = self.meet(is_step.then_some(began))?;
        let soonest_end = if reserves && sweep.is_some() { now + concluding } else { now };
        self.watch.stop_agreed = stop_requested;
        let is_pausing = self.pause().is_some_and(|pause| soonest_end >= pause);
        let verdict = self.verdict(soonest_end, sweep.as_ref().map_or(0, |sweep| sweep.ahead));
        let wants_end = stop_requested || is_pausing || verdict == Verdict::Stop;
        if wants_end || self.keeper.as_ref().is_some_and(|keeper| keeper.wants_estimates()) {
            look(self, &mut estimates);
            self.keeper.iter_mut().try_for_each(|keeper| keeper.note_estimates(estimates.as_deref()))?;
        }
        let estimates = estimates.filter(|_| wants_end);
        let is_for_clock =
            !stop_requested && estimates.is_none() && (wants_end || verdict == Verdict::StartAfresh);
        let starts_afresh = is_for_clock && self.may_start_afresh(now, is_pausing);
        let leaves_course = stop_requested || (is_pausing && (estimates.is_some() || starts_afresh));
        self.save(sweep, began, leaves_course, estimates.is_some())?;
        self.watch.begin_step(self.spent);
        self.has_stopped |= leaves_course;
        self.is_out_of_time |= !stop_requested && wants_end;
        match estimates {
            Some(estimates) => Ok(Break(estimates.ended(Stop::Requested))),
            None if stop_requested => self.break_off().map(Continue),
            None if starts_afresh => Err(self.start_afresh(now, is_pausing, wants_end)),
            None => Ok(Continue(())),
        }
    }

    pub(super) fn shown(&self, preview: impl FnOnce(&Self) -> Option<Estimates>) -> Option<Estimates> {
        match &self.view {
            _ if self.is_in_pilot => None,
            View::Preview => preview(self),
            View::Standing(estimates) => estimates.clone().map(|estimates| estimates.after(self.spent)),
        }
    }

    fn outlook(&self, timetable: &Timetable, ahead_in_sweep: u64) -> Outlook {
        // Pilots, and a budget that the time does not size, are made for the whole of that budget.
        let is_for_budget = !self.aim.has_tolerance() && (self.is_in_pilot || !timetable.sizes_rounds);
        Outlook {
            spent: self.spent,
            ahead: if is_for_budget { self.ceiling.saturating_sub(self.spent) } else { ahead_in_sweep },
            is_in_pilot: self.is_in_pilot,
            // Only a run without a checkpoint asks, so all ranks have made the same previews.
            lacks_estimate: !timetable.sizes_rounds && !self.is_in_pilot && !self.watch.had_estimate,
        }
    }

    fn verdict(&self, now: f64, ahead_in_sweep: u64) -> Verdict {
        let Some(mut timetable) = self.binding_timetable() else { return Verdict::GoOn };
        timetable.now = now;
        timetable.verdict(self.outlook(&timetable, ahead_in_sweep))
    }

    fn may_start_afresh(&self, now: f64, is_pausing: bool) -> bool {
        // Work that a checkpoint keeps is better than long work that it would not.
        let seconds = now * self.least_needed as f64 / self.spent.max(1) as f64;
        if is_pausing && is_beyond_reach(seconds, now - self.clock.earlier) {
            return false;
        }
        let is_last = self.timetable.is_some_and(|timetable| timetable.attempt == Attempt::Last);
        let has_room = self.ceiling.saturating_sub(self.spent) / 2 >= self.least_needed;
        let is_nearly_done = !self.is_in_pilot && self.room() <= self.least_needed;
        has_room && !is_nearly_done && !is_last && self.phase != Phase::WrappingUp
    }

    /// Saves if that is due, or if the run `leaves_course` for good.
    fn save(
        &mut self,
        sweep: Option<Standing>,
        began: Instant,
        leaves_course: bool,
        is_ending: bool,
    ) -> Result<()> {
        let is_due = self.keeper.as_ref().is_some_and(|keeper| keeper.is_due());
        if let Some(sweep) =
            sweep.filter(|sweep| sweep.has_advanced && (is_due || leaves_course || is_ending))
        {
            self.keep_open(sweep.entry);
        }
        match &mut self.keeper {
            Some(keeper) if leaves_course => keeper.seal(),
            Some(keeper) if is_due => keeper.save(began),
            _ => Ok(()),
        }
    }
}
