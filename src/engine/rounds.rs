//! Driving a design, round by round, to a budget or a tolerance.

use std::ops::ControlFlow;

use super::state::Engine;
use super::stopping::{MOST_GROWTH, Stopping};
use crate::error::{Error, Result};
use crate::model::Prepared;
use crate::stats::{Estimates, Stop};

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
}

impl Engine<'_> {
    /// Spends the budget in one round, or adds rounds until the tolerance is met.
    pub fn drive(&mut self, model: &Prepared, rounds: &mut dyn Rounds) -> Result<Estimates> {
        let cost = model.shape.cost;
        let opening = self.spent();
        let mut stopping = Stopping::default();
        let least = model.shape.first_round.max(2 + model.shape.reduction.fitted() as u64);
        let mut units =
            if self.has_budget() { u64::MAX } else { self.run.first_round().div_ceil(cost).max(least) };
        loop {
            match rounds.extend(self, model, units.min(self.room() / cost))? {
                Round::Stopped(estimates) => return Ok(estimates),
                Round::NoRoom => return Ok(stopping.end(rounds.conclude(self, model)?, Stop::Ceiling)),
                Round::Done if self.has_budget() => return rounds.conclude(self, model),
                Round::Done => {}
            }
            let growth = match rounds.conclude(self, model) {
                Err(Error::Undefined { .. }) if self.spent() < UNDEFINED_UNTIL => MOST_GROWTH,
                Err(error) => return Err(error),
                Ok(estimates) => {
                    self.check_tolerances(estimates.len())?;
                    let ControlFlow::Continue(growth) = stopping.judge(self, &estimates) else {
                        return Ok(stopping.end(estimates, Stop::Tolerance));
                    };
                    if let ControlFlow::Break(estimates) = self.report_progress(|_| Some(estimates))? {
                        return Ok(estimates);
                    }
                    growth
                }
            };
            units = (((self.spent() - opening) / cost) as f64 * (growth - 1.0)).ceil() as u64;
        }
    }
}
