//! What the engine needs of a technique, and running one from start to end.

use std::fmt::Debug;

use super::run::Run;
use super::state::{Engine, Phase};
use crate::error::Result;
use crate::stats::{Estimates, Warning};

/// The estimates of an earlier release are held against a run of this part of their evaluations.
const CHECK_DIVISOR: u64 = 64;

/// What a technique does once the engine is running.
pub(crate) trait Technique: Debug {
    /// Checks its own arguments first, then prepares its model, then samples.
    fn execute(&self, engine: &mut Engine) -> Result<Estimates>;
}

impl Engine<'_> {
    pub fn estimate<T: Technique>(run: &Run, technique: &T, single_output: bool) -> Result<Estimates> {
        Self::estimate_any(run, technique, std::any::type_name::<T>(), single_output)
    }

    /// Not generic, so that it is compiled once, and not for each of a user's models.
    #[inline(never)]
    fn estimate_any(
        run: &Run,
        technique: &dyn Technique,
        kind: &str,
        single_output: bool,
    ) -> Result<Estimates> {
        let work = |engine: &mut Engine| {
            engine.single_output = single_output;
            engine.execute(technique)
        };
        Engine::with(run, &technique, kind, work, |estimates| estimates)
    }

    /// Runs the pilots of a `learner`, for a call that gives what they have learnt.
    pub fn learn<T>(run: &Run, learner: &dyn Debug, work: &dyn Fn(&mut Engine) -> Result<T>) -> Result<T> {
        let learn = |engine: &mut Engine| match &engine.keeper {
            Some(keeper) if keeper.aims().len() > 1 => {
                Err(keeper.refusal("is from another goal, and pilots cannot be extended"))
            }
            _ => engine.attempts(&|engine| work(engine)),
        };
        Engine::with(run, &format_args!("{learner:?} learns"), "", learn, |_| &[])
    }

    fn execute(&mut self, technique: &dyn Technique) -> Result<Estimates> {
        if self.single_output {
            self.check_tolerances(1)?;
        }
        let Some(earlier) = self.keeper.as_ref().and_then(|keeper| keeper.inheritance()) else {
            return self.execute_anew(technique);
        };
        let suffices = !self.is_replaying() && earlier.suffices_for(&self.run.aim);
        let own = match suffices {
            true => self.check_run(technique, earlier.evaluations() / CHECK_DIVISOR)?,
            false => self.execute_anew(technique)?,
        };
        let keeper = self.keeper.as_ref().expect("an inheritance has a keeper");
        let all = match keeper.inheritance_for(&own)? {
            Some(earlier) if suffices => earlier.alone(&own, &self.run.aim),
            _ => keeper.with_inheritance(&own),
        };
        all.map(Estimates::separate)
    }

    /// A short run of about so many `evaluations`, beyond the budget, that leaves the checkpoint alone.
    fn check_run(&mut self, technique: &dyn Technique, evaluations: u64) -> Result<Estimates> {
        self.keeper.iter_mut().try_for_each(|keeper| keeper.seal())?;
        self.ceiling = u64::MAX;
        self.wrap_up(evaluations, &|engine| technique.execute(engine))
    }

    fn execute_anew(&mut self, technique: &dyn Technique) -> Result<Estimates> {
        self.phase = Phase::Estimating;
        let result = self.attempts(&|engine| technique.execute(engine));
        let mut estimates =
            if self.is_broken_off() { self.wrap_up(0, &|engine| technique.execute(engine)) } else { result }?;
        self.tell_time(&mut estimates);
        self.check_tolerances(estimates.len())?;
        for (_, estimate) in estimates.each_mut().enumerate().filter(|(output, _)| !self.serves(*output)) {
            estimate.warnings.retain(|warning| *warning != Warning::ToleranceNotMet);
        }
        if self.ranks.exchange(&"variation", self.varies_without_draws)?.contains(&true) {
            estimates.each_mut().for_each(|estimate| estimate.warnings.push(Warning::VariesWithoutDraws));
        }
        Ok(estimates)
    }
}
