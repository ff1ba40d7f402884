//! Driving a design, round by round, to a budget or a tolerance.

use std::ops::ControlFlow;

use super::state::Engine;
use super::stopping::{MOST_GROWTH, Stopping};
use crate::error::{Error, Result};
use crate::model::Prepared;
use crate::stats::{Estimates, Stop, Summary};

/// How long a run to a tolerance waits for its samples to define an answer at all.
const UNDEFINED_UNTIL: u64 = 1 << 24;

/// How a round ended.
pub(crate) enum Round {
    Done,
    /// No round fits in the evaluations that are left. The first round gives an error instead.
    NoRoom,
    /// A watcher ended the run.
    Stopped(Estimates),
}

impl Round {
    /// Hands the result of a watched sweep to `keep`, unless it was stopped.
    pub fn after<C>(swept: ControlFlow<Estimates, C>, keep: impl FnOnce(C)) -> Self {
        swept.map_continue(keep).break_value().map_or(Self::Done, Self::Stopped)
    }
}

/// A way of sampling that can be extended.
pub(crate) trait Rounds {
    /// Takes about `units` more units, or as near as the design can, and never more than the engine has room for.
    fn extend(&mut self, engine: &mut Engine, model: &Prepared, units: u64) -> Result<Round>;

    /// The estimates from all rounds so far, of which there is at least one.
    fn conclude(&self, engine: &Engine, model: &Prepared) -> Result<Estimates>;

    /// The same without the search for jumps, if that saves time. Their intervals may be too narrow.
    fn glance(&self, _: &Engine, _: &Prepared) -> Option<Estimates> {
        None
    }
}

/// Rounds whose samples are all in one summary.
pub(crate) trait Tally: Rounds {
    /// `None` before the first round.
    fn samples(&self) -> Option<&Summary>;

    /// The summary of the independent units, once there are some.
    fn units(&self) -> Option<Summary> {
        self.samples().cloned()
    }
}

/// Looks at a run to a tolerance between its rounds: at its estimates if it has any, and the evaluations that they took.
///
/// It may run pilots, and breaks to give the run up.
pub(crate) type Review<'a> =
    &'a mut dyn FnMut(&mut Engine, Option<&Estimates>, u64) -> Result<ControlFlow<()>>;

impl Engine<'_> {
    /// Spends the budget in one round, or adds rounds until the tolerance is met.
    pub fn drive(&mut self, model: &Prepared, rounds: &mut dyn Rounds) -> Result<Estimates> {
        let estimates = self.drive_under(model, rounds, &mut |_, _, _| Ok(ControlFlow::Continue(())))?;
        Ok(estimates.expect("only a review gives a run up"))
    }

    /// The same, or `None` if the `review` gives the run up.
    pub fn drive_under(
        &mut self,
        model: &Prepared,
        rounds: &mut dyn Rounds,
        review: Review,
    ) -> Result<Option<Estimates>> {
        let cost = model.shape.cost;
        let mut evaluations = 0;
        let mut stopping = Stopping::default();
        let least = model.shape.first_round.max(2 + model.shape.reduction.fitted() as u64);
        let mut units =
            if self.has_budget() { u64::MAX } else { self.first_round().div_ceil(cost).max(least) };
        loop {
            let opening = self.spent();
            match rounds.extend(self, model, units.min(self.room() / cost))? {
                Round::Stopped(estimates) => return Ok(Some(estimates)),
                Round::NoRoom => return Ok(Some(stopping.end(rounds.conclude(self, model)?, Stop::Ceiling))),
                Round::Done if self.has_budget() => return rounds.conclude(self, model).map(Some),
                Round::Done => evaluations += self.spent() - opening,
            }
            let far_off = rounds.glance(self, model).filter(|estimates| self.is_far_off(model, estimates));
            let is_glance = far_off.is_some();
            let estimates = match far_off.map_or_else(|| rounds.conclude(self, model), Ok) {
                Err(Error::Undefined { .. }) if self.spent() < UNDEFINED_UNTIL => None,
                estimates => Some(estimates?),
            };
            let mut growth = MOST_GROWTH;
            if let Some(estimates) = &estimates {
                self.check_tolerances(estimates.len())?;
                growth = match stopping.judge(self, estimates) {
                    ControlFlow::Continue(growth) => growth,
                    ControlFlow::Break(()) => {
                        return Ok(Some(stopping.end(estimates.clone(), Stop::Tolerance)));
                    }
                };
                if model.shape.reduction.auxiliary.is_some() && self.is_held_up_by_bias(estimates) {
                    return Ok(Some(stopping.end(estimates.clone(), Stop::Ceiling)));
                }
                let shown = |engine: &Engine| match is_glance {
                    true => rounds.conclude(engine, model).ok(),
                    false => Some(estimates.clone()),
                };
                if let ControlFlow::Break(estimates) = self.report_progress(shown)? {
                    return Ok(Some(estimates));
                }
            }
            match review(self, estimates.as_ref(), evaluations) {
                Ok(ControlFlow::Continue(())) => {}
                Ok(ControlFlow::Break(())) => return Ok(None),
                Err(_) if self.is_broken_off() && estimates.is_some() => {
                    self.resume();
                    return Ok(Some(rounds.conclude(self, model)?.ended(Stop::Requested)));
                }
                Err(error) => return Err(error),
            }
            units = ((evaluations / cost) as f64 * (growth - 1.0)).ceil() as u64;
        }
    }
}
