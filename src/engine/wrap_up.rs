//! Ending a run at a watcher's request before it has an estimate, as within a pilot or a long pass over strata.
//!
//! The work under way is broken off, and the technique runs again on fresh draws and a small budget. So every
//! technique ends soon, with no code of its own for that.

use super::attempts::MOST_RAISED_BUDGET;
use super::state::{Engine, Phase};
use crate::error::{Error, Result};
use crate::stats::{Estimates, Stop};

/// The fresh run takes this part of the evaluations so far, within these limits.
const SPENT_DIVISOR: u64 = 4;
const LEAST_BUDGET: u64 = 64;
const MOST_BUDGET: u64 = 1 << 18;
/// A pilot whose size the user has set takes at most this part of it.
const PILOT_DIVISOR: u64 = 4;

impl Engine<'_> {
    /// Whether the latest error only serves to leave the work under way.
    pub fn is_broken_off(&self) -> bool {
        self.phase == Phase::BrokenOff
    }

    /// Takes that back, for a technique that has an estimate from its earlier work after all.
    pub fn resume(&mut self) {
        self.phase = Phase::Estimating;
    }

    /// Fails, unless the run is so near its end that starting afresh would gain nothing.
    pub(super) fn break_off(&mut self) -> Result<()> {
        let left = self.ceiling.saturating_sub(self.spent);
        if self.phase != Phase::Estimating || left / 2 < self.fresh_budget() {
            return Ok(());
        }
        self.phase = Phase::BrokenOff;
        Err(Error::System { action: "go on".into(), source: "a watcher has stopped the run".into() })
    }

    fn fresh_budget(&self) -> u64 {
        (self.spent / SPENT_DIVISOR).clamp(LEAST_BUDGET, MOST_BUDGET).max(self.least_needed.saturating_mul(2))
    }

    /// The fresh run has at least the budget that is `wanted`, within the usual limit.
    pub(super) fn wrap_up(
        &mut self,
        wanted: u64,
        execute: &dyn Fn(&mut Self) -> Result<Estimates>,
    ) -> Result<Estimates> {
        self.phase = Phase::WrappingUp;
        self.watch.active = false;
        self.watch.stop_agreed = false;
        self.timetable = None;
        let mut budget = self.fresh_budget().max(wanted.min(MOST_BUDGET));
        loop {
            self.limit = self.spent.saturating_add(budget).min(self.ceiling);
            self.has_budget = true;
            let result = execute(self);
            let was_too_small = matches!(result, Err(Error::Argument { .. } | Error::Undefined { .. }));
            let may_grow = budget < self.fresh_budget().max(MOST_RAISED_BUDGET) && self.limit < self.ceiling;
            if !(was_too_small && may_grow) {
                return result.map(|estimates| estimates.ended(Stop::Requested));
            }
            budget = self.fresh_budget().max(2 * budget);
        }
    }

    /// Whether the budget is less than the user meant the technique's settings for.
    pub(super) fn is_short_of_room(&self) -> bool {
        self.phase == Phase::WrappingUp || self.has_forecast_budget()
    }

    /// The evaluations for a pilot that the user has `asked` for, and that cannot do with fewer than `least`.
    pub fn pilot_size(&self, asked: u64, least: u64) -> u64 {
        if self.is_short_of_room() { asked.min(least.max(self.room() / PILOT_DIVISOR)) } else { asked }
    }
}
