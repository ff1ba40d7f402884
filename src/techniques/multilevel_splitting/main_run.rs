//! The main run: independent climbs of a fixed ladder, with a fixed number of paths at each level.

use super::clones::{Descent, clones};
use super::families::Families;
use super::ladder::Ladder;
use super::report::report;
use crate::engine::{Gathered, Simulated};
use crate::error::Result;
use crate::model::Steps;
use crate::stats::{Estimates, Samples};
use crate::techniques::populations::{Population, Setting, Task};

/// The variance of a climb grows exponentially once its levels outnumber the paths at each. So a run to a tolerance starts
/// with so many times as many, up to this size.
const PATHS_PER_LEVEL: u64 = 2;
const MOST_FIRST_SIZE: u64 = 1 << 16;

pub(super) struct MainRun<'a, P, F> {
    pub setting: Setting<'a, P, F, f64>,
    pub ladder: Ladder,
    pub max_paths: u64,
}

impl<P: Steps, F: Fn(&P::State) -> f64 + Sync> Population for MainRun<'_, P, F> {
    const HAS_PLAIN_SAMPLES: bool = false;

    fn size(&self, wanted: u64) -> u64 {
        wanted.clamp(self.ladder.stages(), self.ladder.largest(self.max_paths))
    }

    fn first_size(&self) -> u64 {
        self.size((PATHS_PER_LEVEL * self.ladder.stages().pow(2)).min(MOST_FIRST_SIZE))
    }

    fn is_hopeless(&self) -> bool {
        self.ladder.has_no_outcome
    }

    fn simulate(&self, Task { stage, size, mut gathering, go_on }: Task) -> Result<Simulated<Gathered>> {
        let counts = self.ladder.paths(size);
        let mut walker = self.setting.walker(stage, go_on);
        let mut families = Families::new(counts[0], &self.ladder.leaps);
        let mut take = |batch: Samples, descents: &[Descent]| families.add(&batch, descents);
        let mut paths = walker.start(counts[0], Descent::first)?;
        let mut evaluations = 0;
        let mut is_weighted = false;
        for at in 0..counts.len() {
            evaluations += paths.len() as u64;
            let arrived = walker.advance(&mut paths, self.ladder.levels.get(at).copied(), &mut take)?;
            is_weighted |= paths.iter().any(|path| path.ln_weight != 0.0);
            paths = clones(&paths, &arrived, counts.get(at + 1).copied().unwrap_or(0), walker.ticket());
        }
        walker.flush(&mut take)?;
        families.into_batches(is_weighted, |batch, len| gathering.add(batch, len));
        Ok(walker.concluded(gathering.finish(), evaluations))
    }

    fn annotate(&self, estimates: &mut Estimates, all: &Gathered, size: u64) {
        report(&self.ladder, estimates, &all.summary, size);
    }
}
