//! Driving a design, round by round, to a budget, a time or a tolerance.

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
    /// A watcher or the clock ended the run.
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
    /// Spends the budget, or adds rounds until the tolerance is met.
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
        let mut course = Course { model, rounds, evaluations: 0 };
        loop {
            let estimates =
                if self.has_budget() { Some(course.spend(self)?) } else { course.pursue(self, review)? };
            match &estimates {
                Some(so_far) if self.extends(so_far)? => {}
                _ => return Ok(estimates),
            }
        }
    }
}

struct Course<'a> {
    model: &'a Prepared<'a>,
    rounds: &'a mut dyn Rounds,
    /// Those of the rounds so far.
    evaluations: u64,
}

impl Course<'_> {
    fn least_units(&self) -> u64 {
        self.model.shape.first_round.max(2 + self.model.shape.reduction.fitted() as u64)
    }

    fn units_for(&self, growth: f64) -> u64 {
        ((self.evaluations / self.model.shape.cost) as f64 * (growth - 1.0)).ceil() as u64
    }

    fn extend(&mut self, engine: &mut Engine, units: u64) -> Result<Round> {
        let opening = engine.spent();
        let round =
            self.rounds.extend(engine, self.model, units.min(engine.room() / self.model.shape.cost))?;
        self.evaluations += engine.spent() - opening;
        Ok(round)
    }

    fn conclude(&self, engine: &Engine) -> Result<Estimates> {
        self.rounds.conclude(engine, self.model)
    }

    /// Takes rounds until none fits. A first budget needs only one. A time takes growing ones, until its pace is known.
    fn spend(&mut self, engine: &mut Engine) -> Result<Estimates> {
        let is_paced = engine.is_paced();
        let takes_one = self.evaluations == 0 && !is_paced;
        let first = engine.reading()?;
        let mut start = first;
        let mut units = if self.evaluations == 0 && is_paced { self.least_units() } else { u64::MAX };
        let mut latest = None;
        loop {
            match self.extend(engine, units)? {
                Round::Stopped(estimates) => return Ok(estimates),
                Round::Done if !takes_one => {}
                Round::Done | Round::NoRoom => return latest.map_or_else(|| self.conclude(engine), Ok),
            }
            if is_paced {
                let end = engine.reading()?;
                let is_pace_known = engine.tells_pace(first, end);
                // The time that this takes has to be allowed for.
                latest = is_pace_known.then(|| self.conclude(engine).ok()).flatten();
                engine.fit_room_to_time(start, end)?;
                start = engine.reading()?;
                units = if is_pace_known { u64::MAX } else { self.units_for(MOST_GROWTH) };
            }
        }
    }

    /// Takes rounds until the tolerance is met, or the `review` gives the run up.
    fn pursue(&mut self, engine: &mut Engine, review: Review) -> Result<Option<Estimates>> {
        let model = self.model;
        let mut stopping = Stopping::default();
        let mut latest: Option<Estimates> = None;
        let is_extension = self.evaluations > 0;
        // Rounds that met an earlier aim may be enough to judge.
        let lacking = engine.first_round().saturating_sub(self.evaluations).div_ceil(model.shape.cost);
        let mut units = if self.evaluations == 0 {
            Some(lacking.max(self.least_units()))
        } else {
            Some(lacking).filter(|units| *units > 0)
        };
        loop {
            let start = engine.reading()?;
            match units.map_or(Ok(Round::Done), |units| self.extend(engine, units))? {
                Round::Stopped(estimates) => return Ok(Some(estimates)),
                Round::NoRoom => {
                    return Ok(Some(
                        stopping.end(latest.map_or_else(|| self.conclude(engine), Ok)?, Stop::Ceiling),
                    ));
                }
                Round::Done => {}
            }
            let end = engine.reading()?;
            let far_off =
                self.rounds.glance(engine, model).filter(|estimates| engine.is_far_off(model, estimates));
            let is_glance = far_off.is_some();
            let estimates = match far_off.map_or_else(|| self.conclude(engine), Ok) {
                Err(Error::Undefined { .. }) if engine.spent() < UNDEFINED_UNTIL => None,
                estimates => Some(estimates?),
            };
            if units.is_some() {
                engine.fit_room_to_time(start, end)?;
            }
            // A net grows by one doubling a round.
            let lacking = engine.first_round().saturating_sub(self.evaluations);
            if is_extension && lacking > 0 && engine.room() >= lacking {
                units = Some(lacking.div_ceil(model.shape.cost));
                continue;
            }
            let mut growth = MOST_GROWTH;
            if let Some(estimates) = &estimates {
                engine.check_tolerances(estimates.len())?;
                growth = match stopping.judge(engine, estimates) {
                    ControlFlow::Continue(growth) => growth,
                    ControlFlow::Break(()) => {
                        return Ok(Some(stopping.end(estimates.clone(), Stop::Tolerance)));
                    }
                };
                if model.shape.reduction.auxiliary.is_some() && engine.is_held_up_by_bias(estimates) {
                    return Ok(Some(stopping.end(estimates.clone(), Stop::Ceiling)));
                }
                let shown = |engine: &Engine| {
                    if is_glance { self.conclude(engine).ok() } else { Some(estimates.clone()) }
                };
                if let ControlFlow::Break(estimates) = engine.report_progress(shown)? {
                    return Ok(Some(estimates));
                }
            }
            match review(engine, estimates.as_ref(), self.evaluations) {
                Ok(ControlFlow::Continue(())) => {}
                Ok(ControlFlow::Break(())) => return Ok(None),
                Err(_) if engine.is_broken_off() && estimates.is_some() => {
                    engine.resume();
                    return Ok(Some(self.conclude(engine)?.ended(Stop::Requested)));
                }
                Err(error) => return Err(error),
            }
            latest = estimates.filter(|own| !is_glance && own[0].evaluations == engine.spent());
            units = Some(self.units_for(growth));
        }
    }
}
