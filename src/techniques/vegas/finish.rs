//! The sample that gives the answer, on a grid that no longer changes.

use crate::engine::{Engine, Technique};
use crate::error::{Error, Result};
use crate::measures::{ChangeOfMeasure, Grid, UNIFORM_SHARE};
use crate::model::{Model, Pilots, Prepare, Prepared};
use crate::stats::Estimates;
use crate::techniques::sobol::Sobol;
use crate::techniques::stratified::{Strata, Stratified};
use crate::wire::wire_enum;

/// The average cell gets this many samples, of which the allocation can move all but a few.
const UNITS_PER_CELL: u64 = 32;
const MOST_CELLS: u64 = 1 << 17;
/// A grid that is nowhere denser than this gains less than Sobol' points lose by the jumps in its weight.
pub(super) const MILD_DENSITY: f64 = 3.0;

/// Where the final points lie.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum FinalPoints {
    Sobol,
    Strata,
}

wire_enum!(FinalPoints { 0 => Sobol, 1 => Strata });

/// Lets a technique run a model that is prepared already.
struct AlreadyPrepared<'a>(Prepared<'a>);

impl Model for AlreadyPrepared<'_> {}

impl Prepare for AlreadyPrepared<'_> {
    fn prepare(&self, _: &mut dyn Pilots) -> Result<Prepared<'_>> {
        Ok(self.0.clone())
    }
}

impl FinalPoints {
    /// Runs `model` on `grid` to the engine's budget or tolerance, which should take about `expected` evaluations.
    pub fn run(self, engine: &mut Engine, model: &Prepared, grid: &Grid, expected: u64) -> Result<Estimates> {
        let is_useful = self == Self::Strata || grid.peak() > MILD_DENSITY;
        let steered = AlreadyPrepared(if is_useful { grid.steer(model) } else { model.clone() });
        if self == Self::Sobol {
            return Sobol::new(steered, grid.dimensions()).execute(engine);
        }
        let cells = (expected.min(engine.room()) / model.shape.cost / UNITS_PER_CELL).min(MOST_CELLS);
        let mut estimates = Stratified::new(steered, strata(grid, cells)).adaptive().execute(engine)?;
        estimates.each_mut().for_each(|estimate| estimate.details.allocation = Vec::new());
        Ok(estimates)
    }

    /// The same as a pilot of `evaluations`. `None` if its samples define no answer.
    pub fn try_out(
        self,
        engine: &mut Engine,
        model: &Prepared,
        grid: &Grid,
        evaluations: u64,
    ) -> Result<Option<Estimates>> {
        match engine.as_pilot(evaluations, |engine| self.run(engine, model, grid, evaluations)) {
            Err(Error::Undefined { .. }) => Ok(None),
            result => result.map(Some),
        }
    }

    /// Sobol' points, unless two pilots of `evaluations` each show that strata do clearly better.
    pub fn better(engine: &mut Engine, model: &Prepared, grid: &Grid, evaluations: u64) -> Result<Self> {
        let sobol = Self::Sobol.try_out(engine, model, grid, evaluations)?;
        let strata = Self::Strata.try_out(engine, model, grid, evaluations)?;
        let strata_win = sobol.zip(strata).is_some_and(|(sobol, strata)| {
            let ln_gains =
                strata.iter().zip(&sobol).map(|(strata, sobol)| libm::log(strata.gain_over(sobol)));
            ln_gains.sum::<f64>() > 0.0
        });
        Ok(if strata_win { Self::Strata } else { Self::Sobol })
    }
}

/// About as many cells on each axis as `cells` in all allow.
fn strata(grid: &Grid, cells: u64) -> Strata {
    // The samples that ignore the grid get a slab of their own, so that their number adds no variance.
    let slabs = u64::from(cells >= 2 && !grid.is_uniform());
    let mut counts = vec![1; grid.dimensions()];
    let mut total = 1 + slabs;
    for axis in (0..counts.len()).cycle() {
        let grown = total + total / (counts[axis] + if axis == 0 { slabs } else { 0 });
        if grown > cells {
            break;
        }
        counts[axis] += 1;
        total = grown;
    }
    let steered = 1.0 - slabs as f64 * UNIFORM_SHARE;
    let cuts: Vec<f64> = (1..counts[0] + slabs).map(|cut| steered * cut as f64 / counts[0] as f64).collect();
    let others = counts[1..].iter().map(|&count| count as usize).filter(|&count| count > 1);
    Strata::cuts(cuts).by(Strata::grid(others))
}
