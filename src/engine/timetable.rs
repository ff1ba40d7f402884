//! The rules by which a run shares out its time. All times are seconds since the run began.

use crate::wire::{wire_enum, wire_struct};

/// Sampling aims to end at this share of the time, and is over with less than this share left.
const AIM: f64 = 0.985;
const REMNANT: f64 = 0.015;
/// An attempt knows its pace after this share of the time. Past the next share, it is too late to start afresh for that.
const PROBE: f64 = 0.02;
const LATEST_RESIZING: f64 = 0.5;
/// One that has finished nothing at this share, as with a large population, starts afresh without a pace.
const FIRST_RESULT: f64 = 0.2;
/// It starts afresh if its work would take this many times the time that is left.
const HOPELESS: f64 = 2.0;
/// Work without an estimate may pass the end by this share of the time.
const OVERRUN: f64 = 0.08;
/// Pilots are cut short from this share of the time on, and given up at the next.
const PILOTS_END: f64 = 0.45;
const PILOTS_OVERDUE: f64 = 0.75;
/// What a technique adds to each evaluation of its pilots, which the first of them does not show.
const OVERHEAD: f64 = 50e-9;
/// A forecast is for this share of the time that is left.
const FORECAST_SHARE: f64 = 0.95;
/// A technique may run over to get any estimate, but not to this many times its time and so many seconds.
const MOST_OVERRUN: f64 = 2.0;
const GRACE: f64 = 10.0;
/// A round takes this share of the time that is left, unless that is less than the next share of all.
const ROUND_SHARE: f64 = 0.9;
const LAST_ROUND: f64 = 0.1;
/// Work besides sampling takes at most this share of the time that is left.
const ASIDE_SHARE: f64 = 0.5;
/// What can be left out is, once such work has taken this share of all.
const SPARE_SHARE: f64 = 0.04;
/// A step of a sweep takes at most this share of the time.
pub(super) const STEP_SHARE: f64 = 0.02;

/// Whether work of so many `seconds` is out of the question for a run that was given a `span`.
pub(super) fn is_beyond_reach(seconds: f64, span: f64) -> bool {
    seconds > MOST_OVERRUN * span + GRACE
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Attempt {
    /// It follows the run's own goal, at a pace that is not yet known.
    Blind,
    /// Its budget is a forecast.
    Sized,
    /// It has had a round.
    Settled,
    /// It goes on until it has an estimate.
    Last,
}

wire_enum!(Attempt { 0 => Blind, 1 => Sized, 2 => Settled, 3 => Last });

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Verdict {
    GoOn,
    StartAfresh,
    Stop,
}

/// How the work under way stands.
#[derive(Clone, Copy)]
pub(super) struct Outlook {
    pub spent: u64,
    /// The evaluations that have been decided on.
    pub ahead: u64,
    pub is_in_pilot: bool,
    pub lacks_estimate: bool,
}

/// A point of a run: its time less that of work besides sampling, and its evaluations.
#[derive(Clone, Copy, Default)]
pub(crate) struct Reading {
    pub(super) time: f64,
    pub(super) spent: u64,
}

wire_struct!(Reading { time, spent });

#[derive(Clone, Copy)]
pub(super) struct Timetable {
    /// All the time that there was, and when sampling should end.
    span: f64,
    end: f64,
    /// The latest reading on which all ranks have agreed. A checkpoint records each, so that all that they steer can be repeated.
    pub now: f64,
    /// The time of work besides sampling.
    pub aside: f64,
    pub attempt: Attempt,
    /// Where the attempt began.
    pub start: Reading,
    /// Whether the time sizes the rounds of a budget.
    pub sizes_rounds: bool,
}

wire_struct!(Timetable { span, end, now, aside, attempt, start, sizes_rounds });

impl Timetable {
    pub fn new(start: Reading, until: f64, sizes_rounds: bool) -> Self {
        let span = (until - start.time).max(0.0);
        let end = start.time + AIM * span;
        Self { span, end, now: start.time, aside: 0.0, attempt: Attempt::Blind, start, sizes_rounds }
    }

    pub fn span(&self) -> f64 {
        self.span
    }

    pub fn left(&self) -> f64 {
        (self.end - self.now).max(0.0)
    }

    /// The time at which the attempt has used this share of what it had.
    fn at_share(&self, share: f64) -> f64 {
        self.start.time + share * (self.end - self.start.time)
    }

    pub fn cuts_pilots(&self) -> bool {
        self.now >= self.at_share(PILOTS_END)
    }

    /// When work besides sampling, if it starts now, is given up.
    pub fn deadline_aside(&self) -> f64 {
        self.now + ASIDE_SHARE * self.left()
    }

    pub fn has_time_to_spare(&self) -> bool {
        self.aside < SPARE_SHARE * self.span
    }

    /// Whether so many seconds of sampling tell its pace.
    pub fn tells_pace(&self, seconds: f64) -> bool {
        seconds >= PROBE * self.span
    }

    /// The seconds that each of the attempt's evaluations has taken, if it has had any.
    pub fn pace(&self, spent: u64) -> Option<f64> {
        (spent > self.start.spent).then(|| (self.now - self.start.time) / (spent - self.start.spent) as f64)
    }

    /// The budget for an attempt that would start now.
    pub fn forecast(&self, spent: u64) -> Option<u64> {
        self.pace(spent).map(|pace| (FORECAST_SHARE * self.left() / (pace + OVERHEAD)) as u64)
    }

    /// The evaluations of the next round at this `pace`, with some seconds kept in `reserve`.
    pub fn room(&self, pace: f64, reserve: f64) -> u64 {
        let left = self.left() - reserve;
        match left / self.span {
            LAST_ROUND.. => (ROUND_SHARE * left / pace) as u64,
            REMNANT.. => (left / pace) as u64,
            _ => 0,
        }
    }

    /// When the work under way is to be left at the latest.
    pub fn deadline(&self, spent: u64, is_in_pilot: bool) -> f64 {
        match self.attempt {
            Attempt::Blind if self.pace(spent).is_none() => self.at_share(FIRST_RESULT),
            Attempt::Blind | Attempt::Sized if is_in_pilot => self.at_share(PILOTS_OVERDUE),
            _ => self.end,
        }
    }

    pub fn verdict(&self, Outlook { spent, ahead, is_in_pilot, lacks_estimate }: Outlook) -> Verdict {
        let needed = self.pace(spent).map_or(0.0, |pace| ahead as f64 * pace);
        // Work that has nothing to show until it ends must either end about in time, or be left while there is some.
        let is_too_long = match lacks_estimate {
            true => self.now + needed > self.end + OVERRUN * self.span,
            false => needed > HOPELESS * self.left() && self.now < self.at_share(LATEST_RESIZING),
        };
        let may_resize = self.attempt == Attempt::Blind && self.now >= self.at_share(PROBE);
        if self.now >= self.end {
            let is_about_to_end = may_resize && lacks_estimate && needed > 0.0 && !is_too_long;
            if is_about_to_end { Verdict::GoOn } else { Verdict::Stop }
        } else if (may_resize && is_too_long) || self.now >= self.deadline(spent, is_in_pilot) {
            Verdict::StartAfresh
        } else {
            Verdict::GoOn
        }
    }

    /// Begins another attempt now.
    pub fn start_afresh(&mut self, spent: u64) {
        self.start = Reading { time: self.now, spent };
        self.sizes_rounds = true;
        self.attempt = if self.left() < LAST_ROUND * self.span { Attempt::Last } else { Attempt::Sized };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at(now: f64) -> Timetable {
        Timetable { now, ..Timetable::new(Reading::default(), 100.0, false) }
    }

    /// At ten evaluations a second.
    fn verdict(timetable: Timetable, ahead: u64, is_in_pilot: bool, lacks_estimate: bool) -> Verdict {
        timetable.verdict(Outlook {
            spent: (10.0 * timetable.now) as u64,
            ahead,
            is_in_pilot,
            lacks_estimate,
        })
    }

    #[test]
    fn an_attempt_starts_afresh_only_while_that_pays() {
        assert!(verdict(at(1.0), u64::MAX, true, false) == Verdict::GoOn);
        assert!(verdict(at(3.0), 1_500, false, false) == Verdict::GoOn);
        assert!(verdict(at(3.0), 1_500, false, true) == Verdict::StartAfresh);
        assert!(verdict(at(3.0), 2_500, false, false) == Verdict::StartAfresh);
        assert!(verdict(at(60.0), u64::MAX, false, false) == Verdict::GoOn);
        assert!(verdict(at(80.0), 1, true, false) == Verdict::StartAfresh);
        assert!(
            verdict(Timetable { attempt: Attempt::Settled, ..at(80.0) }, 1, true, false) == Verdict::GoOn
        );
        assert!(verdict(at(99.0), 10, false, false) == Verdict::Stop);
        assert!(verdict(at(99.0), 10, false, true) == Verdict::GoOn);
    }

    #[test]
    fn rounds_close_in_on_the_end_and_never_pass_it() {
        let mut timetable = at(1.0);
        let mut rounds = 0;
        while timetable.room(0.01, 0.0) > 0 {
            timetable.now += 0.01 * timetable.room(0.01, 0.0) as f64;
            rounds += 1;
        }
        assert!(rounds <= 3 && (97.0..99.0).contains(&timetable.now));
        assert_eq!(at(50.0).room(0.01, 48.0), 0);
    }
}
