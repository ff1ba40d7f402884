//! The levels of the main run, and how its paths are shared among them.
//!
//! A stage gets paths in proportion to the root of the variance that it adds, over the root of its steps.

use super::leaps::Leap;
use super::pilot::{Endings, Stage};
use crate::numerics::Scaled;

/// No stage gets fewer paths than this share of a later one's, which all descend from it, or this share of any.
const BEFORE_A_LATER: f64 = 0.25;
const OF_ANY: f64 = 0.03;
/// Further levels must lower the error by this factor.
const WORTH_IT: f64 = 1.03;

#[derive(Clone)]
pub(super) struct Ladder {
    pub levels: Vec<f64>,
    /// The share of the paths at each stage. There is one more stage than there are levels.
    efforts: Vec<f64>,
    /// The probability of the highest score that a pilot has climbed to.
    pub unexplored: Option<f64>,
    /// Each output's mean square about its usual value, as far as the pilot has met it.
    pub squares: Vec<Scaled>,
    pub leaps: Vec<Leap>,
    pub may_hide_outcome: bool,
    pub has_no_outcome: bool,
}

/// The standard deviation that each stage adds to an output: if the next level follows it, and if it is the last.
struct Deviations {
    within: Vec<Scaled>,
    as_last: Vec<Scaled>,
}

impl Deviations {
    fn of(stages: &[Stage], endings: impl Fn(usize) -> Endings) -> Self {
        let mut deviations = Self { within: Vec::new(), as_last: Vec::new() };
        let mut later = Endings { size: Scaled::ZERO, square: Scaled::ZERO };
        for (at, stage) in stages.iter().enumerate().rev() {
            let own = endings(at);
            let odds = if stage.passing > 0.0 { 1.0 / stage.passing - 1.0 } else { 0.0 };
            deviations.within.push((own.square + later.size * later.size * odds).sqrt());
            later = Endings { size: own.size + later.size, square: own.square + later.square * (1.0 + odds) };
            deviations.as_last.push(later.square.sqrt());
        }
        deviations.within.reverse();
        deviations.as_last.reverse();
        deviations
    }

    /// The fewest levels that give nearly the least error for the steps.
    fn levels(&self, stages: &[Stage]) -> usize {
        let mut below = Scaled::ZERO;
        let mut errors = Vec::new();
        for (at, stage) in stages.iter().enumerate() {
            errors.push(below + self.as_last[at] * root_cost(stage));
            below = below + self.within[at] * root_cost(stage);
        }
        let least = errors.iter().copied().fold(errors[0], Scaled::min);
        errors.iter().position(|error| *error <= least * WORTH_IT).unwrap_or(0)
    }

    /// Those under so many levels, as shares of their sum.
    fn shares(&self, levels: usize) -> impl Iterator<Item = f64> {
        let each = self.within[..levels].iter().chain([&self.as_last[levels]]).copied();
        let sum: Scaled = each.clone().sum();
        each.map(move |own| (own / sum).to_f64())
    }
}

/// Starting a clone costs about as much as a step.
fn root_cost(stage: &Stage) -> f64 {
    (stage.steps + 1.0).sqrt()
}

impl Ladder {
    pub fn even(levels: Vec<f64>) -> Self {
        let stages = levels.len() + 1;
        Self {
            levels,
            efforts: vec![1.0 / stages as f64; stages],
            unexplored: None,
            squares: Vec::new(),
            leaps: Vec::new(),
            may_hide_outcome: false,
            has_no_outcome: false,
        }
    }

    pub fn from_pilot(stages: &[Stage]) -> Self {
        let top = stages.len() - 1;
        let of_output = |output: usize| Deviations::of(stages, |at| stages[at].endings[output]);
        let mut outputs: Vec<Deviations> = (0..stages[0].endings.len()).map(of_output).collect();
        let square = |output: usize| {
            stages
                .iter()
                .map(|stage| stage.squares[output] / stage.probability)
                .fold(Scaled::ZERO, Scaled::max)
        };
        let squares = (0..outputs.len()).map(square).collect();
        outputs.retain(|output| output.as_last[0] != Scaled::ZERO);
        let has_no_outcome = outputs.is_empty();
        if has_no_outcome {
            // An outcome may lie just beyond the top.
            let size = |at: usize| if at == top { stages[top].probability } else { Scaled::ZERO };
            outputs.push(Deviations::of(stages, |at| Endings {
                size: size(at),
                square: size(at) * size(at) * stages.len() as f64,
            }));
        }
        let levels = outputs.iter().map(|output| output.levels(stages)).max().unwrap_or(0);
        let mut efforts = vec![0.0f64; levels + 1];
        for output in &outputs {
            for ((effort, share), stage) in efforts.iter_mut().zip(output.shares(levels)).zip(stages) {
                *effort = effort.max(share / root_cost(stage));
            }
        }
        let mut least = OF_ANY * efforts.iter().copied().fold(0.0, f64::max);
        for effort in efforts.iter_mut().rev() {
            *effort = effort.max(least);
            least = least.max(BEFORE_A_LATER * *effort);
        }
        let sum: f64 = efforts.iter().sum();
        Self {
            levels: stages[..levels].iter().filter_map(|stage| stage.level).collect(),
            efforts: efforts.iter().map(|effort| effort / sum).collect(),
            unexplored: Some(stages[top].probability.to_f64()),
            squares,
            leaps: stages[top].leaps.clone(),
            may_hide_outcome: stages[top].may_hide_outcome,
            has_no_outcome,
        }
    }

    pub fn stages(&self) -> u64 {
        self.efforts.len() as u64
    }

    /// The largest population in which no stage has more than so many paths.
    pub fn largest(&self, max_paths: u64) -> u64 {
        self.stages() + ((max_paths - 1) as f64 / self.efforts.iter().copied().fold(0.0, f64::max)) as u64
    }

    /// The paths of each stage in a population of this size, which is at least the number of stages.
    pub fn paths(&self, size: u64) -> Vec<usize> {
        let spare = (size - self.stages()) as f64;
        self.efforts.iter().map(|effort| 1 + (spare * effort) as usize).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A quarter pass each level, and the output is 1 from the sixth on.
    fn stages() -> Vec<Stage> {
        let stage = |at: i32| {
            let probability = Scaled::from(0.25f64.powi(at));
            let ending = if at < 6 { 0.0 } else { 0.75 };
            let endings =
                vec![Endings { size: probability * ending, square: probability * probability * ending }];
            Stage {
                probability,
                level: Some(f64::from(at + 1)),
                passing: 0.25,
                steps: 3.0,
                endings,
                squares: vec![Scaled::ZERO],
                may_hide_outcome: false,
                leaps: Vec::new(),
            }
        };
        (0..20).map(stage).collect()
    }

    /// A level adds √3 to the error, and the last stage 2 to the power of the levels that it is short of six. Four levels give 10.93,
    /// which is within 3% of the 10.66 of five. The paths go by those terms.
    #[test]
    fn levels_end_where_the_outcome_is_common_and_share_the_paths_by_their_errors() {
        let ladder = Ladder::from_pilot(&stages());
        assert_eq!(ladder.levels, [1.0, 2.0, 3.0, 4.0]);
        let paths = ladder.paths(6_000);
        assert_eq!(paths, [951, 951, 951, 951, 2_195]);
        assert_eq!(
            ladder.paths(ladder.largest(500)).into_iter().max().map(|most| most.max(499) <= 500),
            Some(true)
        );
    }
}
