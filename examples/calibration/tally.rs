//! Counting over seeds.

use rayon::prelude::*;
use varred::prelude::*;

use super::problems::Problem;

/// Shares of the runs, and the mean width of their intervals.
#[derive(Clone, Copy, Debug)]
pub struct Tally {
    pub held: f64,
    pub warned: f64,
    pub held_or_warned: f64,
    pub mean_width: f64,
}

impl Tally {
    pub fn of(problem: &Problem, run: &Run, seeds: u64) -> Self {
        let estimate =
            |seed| problem.estimator.estimate(&run.clone().seed(seed).threads(1)).expect(problem.name);
        let estimates: Vec<Estimate> = (0..seeds).into_par_iter().map(estimate).collect();
        let mean = |of: &dyn Fn(&Estimate) -> f64| estimates.iter().map(of).sum::<f64>() / seeds as f64;
        let holds = |e: &Estimate| e.ci.contains(problem.truth);
        let warns = |e: &Estimate| !e.warnings.is_empty();
        Self {
            held: mean(&|e| holds(e).into()),
            warned: mean(&|e| warns(e).into()),
            held_or_warned: mean(&|e| (holds(e) || warns(e)).into()),
            mean_width: mean(&|e| e.ci.high - e.ci.low),
        }
    }

    /// Easy problems hold in 93% to 98% of runs and warn in at most 3%. Hard ones hold or warn in 93%.
    pub fn meets_target(&self, hard: bool, noise: f64) -> bool {
        if hard {
            self.held_or_warned >= 0.93 - noise
        } else {
            (0.93 - noise..=0.98 + noise).contains(&self.held) && self.warned <= 0.03 + noise
        }
    }
}
