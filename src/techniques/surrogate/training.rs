//! The samples that polynomials are fitted to, and a fit for each fold of them.

use std::sync::Arc;

use super::controls::{Control, Controls};
use super::inputs::Inputs;
use super::trust::trust;
use crate::engine::Engine;
use crate::error::Result;
use crate::learners::{PilotValues, Tangent};
use crate::model::Design;
use crate::numerics::polynomials::{Basis, Coordinate, Expansion, Fitted, IsLate, Sites, fit_until};
use crate::numerics::{dot, variance};
use crate::simd::{Lanes, WIDTH};
use crate::stats::{Block, CrossFit, Estimate, Estimates, Scatter, Warning, largest_gap};

/// There are so many folds that all fits together have about this many points, within these limits.
const ALL_POINTS: usize = 5_200;
const LEAST_FOLDS: usize = 2;
const MOST_FOLDS: usize = 8;

/// The fit to all folds but one.
struct FoldFit {
    /// As much of it as is taken off that fold, with the squared errors that this part expects.
    control: Expansion,
    risk: f64,
    doubt: f64,
    unseen: f64,
    /// The sum of the whole fit's squared residuals in that fold.
    squares: f64,
    /// That fold's values less the control.
    controlled: Vec<f64>,
}

pub(super) struct Training {
    inputs: Inputs,
    coordinates: Vec<Coordinate>,
    /// Those of each output.
    values: Vec<PilotValues>,
    /// That of each point's replicate. Whole replicates make up a fold, so the folds are independent.
    stages: Vec<u64>,
    folds: usize,
}

impl Training {
    pub fn new(
        engine: &Engine,
        design: &Arc<dyn Design>,
        blocks: &[Block],
        columns: usize,
        tangents: &[Tangent],
    ) -> Self {
        let inputs = Inputs::new(columns, blocks);
        let stages: Vec<u64> =
            blocks.iter().flat_map(|block| std::iter::repeat_n(block.stage, block.len)).collect();
        let replicates = blocks.iter().filter(|block| block.first == 0).count();
        let folds = (ALL_POINTS / stages.len()).clamp(LEAST_FOLDS, MOST_FOLDS).min(replicates);
        Self {
            coordinates: inputs.coordinates(engine, design, blocks),
            inputs,
            values: tangents.iter().map(|tangent| PilotValues::in_blocks(blocks, tangent)).collect(),
            stages,
            folds,
        }
    }

    fn points(&self, is_taken: impl Fn(usize) -> bool) -> Vec<usize> {
        (0..self.stages.len())
            .filter(|point| is_taken(Controls::fold(self.stages[*point], self.folds)))
            .collect()
    }

    fn values_at(&self, output: usize, points: &[usize]) -> Vec<f64> {
        points.iter().map(|point| self.values[output].values[*point]).collect()
    }

    fn fit_to(&self, output: usize, points: &[usize], is_late: IsLate) -> Fitted {
        fit_until(&Sites::new(&self.coordinates, points), &self.values_at(output, points), is_late)
    }

    /// An expansion's values less its mean, at some points.
    fn deviations(&self, expansion: &Expansion, points: &[usize]) -> Vec<f64> {
        let of_batch = |points: &[usize]| {
            let read = |input: usize, basis: Basis| {
                let values = self.coordinates[input].in_basis(basis);
                Lanes::from_fn(|lane| values[points[lane % points.len()]])
            };
            expansion.deviations(read).0
        };
        points.chunks(WIDTH).flat_map(of_batch).take(points.len()).collect()
    }

    fn fit_without(&self, output: usize, fold: usize, growth: f64, is_late: IsLate) -> FoldFit {
        let points = self.points(|own| own != fold);
        let Fitted { expansion, noise, doubt, unseen, held_out } = self.fit_to(output, &points, is_late);
        let stages: Vec<u64> = points.iter().map(|point| self.stages[*point]).collect();
        let share = trust(
            &stages,
            &self.values_at(output, &points),
            &held_out,
            doubt * growth + unseen * points.len() as f64,
        );
        let own = self.points(|own| own == fold);
        let pairs = self.values_at(output, &own).into_iter().zip(self.deviations(&expansion, &own));
        FoldFit {
            squares: pairs
                .clone()
                .map(|(value, deviation)| (value - expansion.mean - deviation).powi(2))
                .sum(),
            controlled: pairs.map(|(value, deviation)| value - share * deviation).collect(),
            control: expansion.shrunk(share),
            risk: share * share * (noise + doubt),
            doubt: share * share * doubt,
            unseen: share * share * unseen,
        }
    }

    fn control(&self, output: usize, fits: Vec<FoldFit>, is_tame: bool) -> Control {
        let PilotValues { values, unit } = &self.values[output];
        let count = values.len() as f64;
        let total = |of: fn(&FoldFit) -> f64| fits.iter().map(of).sum::<f64>();
        let mean_square = |of: fn(&FoldFit) -> f64| *unit * *unit * (total(of) / fits.len() as f64);
        let mut sorted = values.clone();
        sorted.sort_by(f64::total_cmp);
        let controlled: Vec<f64> = fits.iter().flat_map(|fit| &fit.controlled).copied().collect();
        let cross_fit = CrossFit {
            residuals: Scatter::of(&controlled, *unit),
            training: values.len() as u64,
            size: *unit * (dot(values, values) / count).sqrt(),
            deviation: *unit * variance(values).sqrt(),
            range: *unit * (sorted[values.len() - 1] - sorted[0]),
            jump: *unit * largest_gap(&sorted),
            is_tame,
            risk: mean_square(|fit| fit.risk),
            doubt: mean_square(|fit| fit.doubt),
            unseen: mean_square(|fit| fit.unseen),
        };
        Control {
            cross_fit: fits.iter().any(|fit| !fit.control.terms.is_empty()).then_some(cross_fit),
            r_squared: Some(1.0 - total(|fit| fit.squares) / count / variance(values))
                .filter(|share| share.is_finite()),
            by_fold: fits.into_iter().map(|fit| fit.control).collect(),
            unit: *unit,
        }
    }

    /// For each fold, fits to all others. `plain` has each output's estimate without them.
    ///
    /// Where the replicates will grow, the model's own jumps may cost them that `growth` less beside a fit's noise.
    pub fn cross_fitted(
        &self,
        engine: &Engine,
        plain: &Estimates,
        growth: f64,
        is_late: IsLate,
    ) -> Result<Controls> {
        let fit_one = |task: usize| self.fit_without(task / self.folds, task % self.folds, growth, is_late);
        let mut fits = engine.in_parallel(plain.len() * self.folds, &fit_one)?.into_iter();
        let of_output = |(output, plain): (usize, &Estimate)| {
            let is_tame = !plain.warnings.iter().any(Warning::is_of_a_tail);
            self.control(output, fits.by_ref().take(self.folds).collect(), is_tame)
        };
        Ok(Controls {
            inputs: self.inputs.clone(),
            by_output: plain.iter().enumerate().map(of_output).collect(),
        })
    }

    /// Each output's fit to all folds, in the unit of its values.
    pub fn whole_fits(&self, engine: &Engine) -> Result<Vec<Expansion>> {
        engine.in_parallel(self.values.len(), &|output| {
            self.fit_to(output, &self.points(|_| true), &|| false).expansion
        })
    }
}
