//! The beginning and the end of a run, which are the same on all ranks.

use std::fmt::Debug;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use rand::TryRng;
use rand::rngs::SysRng;

use super::run::Run;
use super::state::Engine;
use super::threads::Threads;
use super::timetable::Reading;
use crate::error::{Error, Result};
use crate::simd::check_instruction_set;
use crate::stats::Estimate;

impl<'r> Engine<'r> {
    /// Does some `work` of an `estimator` under a run. All ranks must have the same, of the same `kind`, and find the same `estimates`.
    pub(super) fn with<T>(
        run: &'r Run,
        estimator: &dyn Debug,
        kind: &str,
        work: impl FnOnce(&mut Self) -> Result<T>,
        estimates: impl Fn(&T) -> &[Estimate],
    ) -> Result<T> {
        let mut engine = Self::new(run)?;
        // The other ranks wait for this one, so they must hear of a panic before it goes on.
        let outcome =
            catch_unwind(AssertUnwindSafe(|| engine.start(estimator, kind).and_then(|()| work(&mut engine))));
        let mut result = outcome.unwrap_or_else(|panic| {
            engine.ranks.report_panic(&*panic);
            resume_unwind(panic)
        });
        if let Some(mut keeper) = engine.keeper.take() {
            result = match result {
                Ok(found) => keeper.finish(estimates(&found)).map(|()| found),
                Err(refusal @ Error::Checkpoint { .. }) => Err(refusal),
                // If saving fails too, the first cause is the one to tell.
                Err(error) => {
                    drop(keeper.seal());
                    Err(error)
                }
            };
        }
        let means =
            |found: &T| estimates(found).iter().map(|estimate| estimate.figures()).collect::<Vec<_>>();
        let result = engine.ranks.finish(result, means);
        engine.watch.tell(result.as_ref().map_or(&[], estimates), engine.spent, true);
        result
    }

    fn start(&mut self, estimator: &dyn Debug, kind: &str) -> Result<()> {
        self.run.check()?;
        check_instruction_set()?;
        let refused = |source: String| Error::System { action: "get a seed".into(), source: source.into() };
        self.seed = match self.run.seed {
            Some(seed) => seed,
            None => SysRng.try_next_u64().map_err(|error| refused(error.to_string()))?,
        };
        self.threads = Threads::of(self.run)?;
        let own = (self.seed, (self.watch.has_watchers, self.threads.count));
        let all = self.ranks.exchange(&(kind, estimator, self.run.settings()), own)?;
        self.seed = all[0].0;
        self.watch.has_watchers = all.iter().any(|rank| rank.1.0);
        self.watch.active = self.watch.has_watchers || self.clock.started.is_some();
        self.ranks.workers = all.iter().map(|rank| rank.1.1 as u64).sum();
        self.open_checkpoint(estimator)?;
        self.take_aim(0);
        let inherited = self.keeper.as_ref().and_then(|keeper| keeper.inheritance());
        let time = inherited.map_or(0.0, |earlier| earlier.elapsed.as_secs_f64());
        self.timetable = self.timetable_from(Reading { time, spent: 0 });
        Ok(())
    }
}
