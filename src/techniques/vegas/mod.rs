//! VEGAS: learn where each of a model's first draws matters, and sample there.
//!
//! Training iterations refine a [`Grid`], a product density on the draws. Then the grid is frozen, and fresh
//! samples on it give the answer. The training samples are dropped, so the estimate is unbiased however small
//! the iterations are. The final points are scrambled Sobol' points, or strata with adaptive allocation as in
//! VEGAS+ where a pilot shows those to be better.
//!
//! It helps most on a peak, or a singularity, that lies along the axes. It gains less on ridges and on peaks
//! along a diagonal, and on a nearly flat model Sobol' points do without the grid. Two peaks on a diagonal in d
//! dimensions share the grid with 2ᵈ − 2 empty places, so in 8 dimensions they need some 10⁵ evaluations.
//!
//! Training samples where it has found something, so it cannot see what it has lost. Scouts therefore search a peaked
//! model on their own: in the tails, around each local maximum, and with a fine net if the model is zero but on
//! islands, which can take half of the budget. The grid keeps a place for all that they find. If it neglects a find
//! all the same, the estimate carries [`Warning::NeglectedRegion`]. One sample in 32 ignores the grid, so no weight
//! exceeds 32. A peak that no sample comes near is still missed without a warning:
//! [`Details::unexplored`](crate::Details::unexplored) says how likely a region could be, and hide.
//!
//! A uniform draw comes no nearer than 10⁻¹⁶ to its ends. If the grid finds a pole so strong that the rest matters,
//! such as that of u^−0.9, the estimate carries [`Warning::CoarseUniforms`].
//!
//! With controls the grid follows the residual, and with several outputs all of them, each relative to its size.
//!
//! ```
//! use varred::prelude::*;
//!
//! let peak = |x: &[f64]| (-100.0 * x.iter().map(|x| (x - 0.5).powi(2)).sum::<f64>()).exp();
//! let e = Vegas::new(Integral::new(peak, [(0.0, 1.0); 4]), 4).estimate(&Run::evaluations(100_000).seed(1))?;
//! assert!((e.mean - (std::f64::consts::PI / 100.0).powi(2)).abs() < 4.0 * e.std_err);
//! assert!(e.relative_error() < 5e-4); // crude sampling gives 5e-2
//! # Ok::<(), varred::Error>(())
//! ```
//!
//! Sources: G. P. Lepage, "A new algorithm for adaptive multidimensional integration", *J. Comput. Phys.* 27
//! (1978), and "Adaptive multidimensional integration: VEGAS enhanced", *J. Comput. Phys.* 439 (2021).

mod audit;
mod finish;
mod on_grid;

pub use crate::measures::Grid;
pub use on_grid::OnGrid;

use self::audit::Audit;
use self::finish::FinalPoints;
use crate::engine::{Engine, Run, Technique, debug_fields, estimator};
use crate::error::{Result, require};
use crate::learners::Neglect;
use crate::learners::Training;
use crate::model::{Model, Prepared};
use crate::stats::{Estimates, Warning};
use crate::wire::wire_struct;

/// With fewer samples to come than this, pilots that choose the points cost more than they can tell.
const UNITS_TO_CHOOSE: u64 = 1 << 17;
/// Each of those pilots takes this part of what is to come, up to a limit.
const PILOT_DIVISOR: u64 = 32;
const LARGEST_PILOT: u64 = 1 << 18;

/// A run to a tolerance trains this much at first, and four times more for as long as that may pay.
const FIRST_TRAINING: u64 = 1 << 12;
const LAST_TRAINING: u64 = 1 << 20;
/// It goes on while there is room for so many times the next training, and the end lies so many times farther off.
const ROOM_FOR_TRAINING: u64 = 8;
const FAR_OFF: u64 = 64;

/// The mean of a model, on a grid that is trained for it. See the [module](self).
///
/// Training keeps at most 2²¹ numbers of its samples, and there are at most 2¹⁷ strata, whatever the budget.
///
/// # Errors
///
/// If the dimensions are not from 1 to 1,000; if the budget cannot hold the [`pilot`](Self::pilot) that
/// was asked for; and those of every [`Estimator`](crate::Estimator::estimate).
#[derive(Clone)]
#[must_use]
pub struct Vegas<M> {
    model: M,
    dimensions: usize,
    pilot: Option<u64>,
    points: Option<FinalPoints>,
}

impl<M: Model> Vegas<M> {
    /// Adapts to the first `dimensions` draws of `model`.
    pub fn new(model: M, dimensions: usize) -> Self {
        Self { model, dimensions, pilot: None, points: None }
    }

    /// Trains on at most this many evaluations. An iteration takes at least 64 samples.
    ///
    /// By default a third of a small budget is used and a few percent of a large one, but up to 60% while the
    /// grid is still far from the model. A run to a tolerance trains for as long as the end is far off.
    pub fn pilot(self, evaluations: u64) -> Self {
        Self { pilot: Some(evaluations), ..self }
    }

    /// Always takes the final sample in strata, with adaptive allocation: VEGAS+.
    pub fn stratified(self) -> Self {
        Self { points: Some(FinalPoints::Strata), ..self }
    }

    /// Always takes the final sample from replicates of Sobol' points.
    pub fn sobol(self) -> Self {
        Self { points: Some(FinalPoints::Sobol), ..self }
    }

    /// Spends up to the budget of `run` on training alone, and gives the grid.
    ///
    /// Its draws are independent of those of any final sample, even under the same seed.
    ///
    /// # Errors
    ///
    /// If `run` is no budget, or too small for one iteration; if [`pilot`](Self::pilot) or the final points
    /// are set, since they have no meaning here; and those of [`estimate_all`](crate::Estimator::estimate_all).
    pub fn learn(&self, run: &Run) -> Result<Grid> {
        let work = |engine: &mut Engine| {
            require(engine.has_budget(), "run", format_args!("a tolerance"), "a budget of evaluations")?;
            let bare = self.pilot.is_none() && self.points.is_none();
            require(bare, "pilot`, `stratified` or `sobol", format_args!("set"), "left out of `learn`")?;
            let mut training = Training::new(self.dimensions)?;
            let model = self.model.prepare(engine)?;
            engine.check(&model, false)?;
            engine.require_room(Training::least(&model), "for one iteration")?;
            Audit::new(&model).scout_ahead(engine, &mut training, engine.room() / model.shape.cost)?;
            training.run(engine, &model, engine.room(), engine.room())?;
            Ok(training.grid)
        };
        Engine::learn(run, self, &work)
    }
}

/// Trains in growing stretches while a tolerance is far off. Gives the evaluations that it then seems to need.
fn train_to_tolerance(
    engine: &mut Engine,
    model: &Prepared,
    training: &mut Training,
    fixed: bool,
) -> Result<u64> {
    let cost = model.shape.cost;
    let mut units = FIRST_TRAINING;
    let mut needed = engine.room();
    while units <= LAST_TRAINING && engine.room() / cost >= ROOM_FOR_TRAINING * units {
        if !fixed {
            training.run(engine, model, units * cost, 4 * units * cost)?;
        }
        let pilot = FinalPoints::Sobol.try_out(engine, model, &training.grid, units / 2 * cost)?;
        needed = pilot.map_or(u64::MAX, |pilot| engine.forecast(&pilot));
        if fixed || engine.should_stop() || needed / cost < FAR_OFF * units {
            return Ok(needed);
        }
        units *= 4;
    }
    if units == FIRST_TRAINING && !fixed {
        train_to_budget(engine, model, training)?;
    }
    Ok(needed)
}

fn train_to_budget(engine: &mut Engine, model: &Prepared, training: &mut Training) -> Result<()> {
    // What a grid can gain grows more slowly than the budget.
    let room = engine.room();
    let cost = model.shape.cost as f64;
    let usual = ((3.3 * cost * libm::pow(room as f64 / cost, 0.75)) as u64).min(room / 3);
    let reserve = (2 + model.shape.reduction.fitted() as u64) * model.shape.cost;
    training.run(engine, model, usual, (room - reserve) / 5 * 3)
}

/// Gives the evaluations of a pilot that the user has `asked` for.
fn require_training(engine: &mut Engine, asked: u64, cost: u64) -> Result<u64> {
    let evaluations = engine.pilot_size(asked, 0);
    let purpose = format_args!("with a pilot of {evaluations}");
    engine.require_room_after(evaluations, 2 * cost, purpose).map(|()| evaluations)
}

/// What the pilots leave for the final sample.
struct Trained {
    grid: Grid,
    points: FinalPoints,
    /// The evaluations that it should take.
    expected: u64,
    neglect: Neglect,
    neglects_a_region: bool,
    unexplored: Option<f64>,
}

wire_struct!(Trained { grid, points, expected, neglect, neglects_a_region, unexplored });

impl<M: Model> Vegas<M> {
    fn train(&self, engine: &mut Engine, model: &Prepared, mut training: Training) -> Result<Trained> {
        let cost = model.shape.cost;
        let mut audit = Audit::new(model);
        // A run to a tolerance takes at least a few times its first training.
        let units =
            (engine.room() / cost).min(if engine.has_budget() { u64::MAX } else { 4 * FIRST_TRAINING });
        if self.pilot.is_none() {
            audit.scout_ahead(engine, &mut training, units)?;
        }
        match self.pilot {
            Some(asked) => {
                let evaluations = require_training(engine, asked, cost)?;
                training.run(engine, model, evaluations, evaluations)?;
            }
            None if engine.has_budget() => train_to_budget(engine, model, &mut training)?,
            None => {}
        }
        let expected = match engine.has_budget() {
            true => engine.room(),
            false => {
                train_to_tolerance(engine, model, &mut training, self.pilot.is_some())?.min(engine.room())
            }
        };
        let neglect =
            audit.neglect(engine, &mut training, units.max(expected / cost), self.pilot.is_none())?;
        let expected = expected.min(engine.room());
        let points = match self.points {
            Some(points) => points,
            None if expected / cost < UNITS_TO_CHOOSE || engine.should_stop() => FinalPoints::Sobol,
            None => FinalPoints::better(
                engine,
                model,
                &training.grid,
                (expected / PILOT_DIVISOR).min(LARGEST_PILOT * cost),
            )?,
        };
        Ok(Trained {
            unexplored: audit.unexplored(engine, &training),
            neglects_a_region: training.neglects_a_region() || audit.has_lost_a_peak(neglect),
            grid: training.grid,
            points,
            expected,
            neglect,
        })
    }
}

impl<M: Model> Technique for Vegas<M> {
    fn execute(&self, engine: &mut Engine) -> Result<Estimates> {
        let training = Training::new(self.dimensions)?;
        self.pilot.map(|asked| require_training(engine, asked, 1)).transpose()?;
        let mut model = self.model.prepare(engine)?;
        engine.check(&model, false)?;
        engine.expect_pilots_to_scale();
        let trained = engine.condensed("grid", |engine| self.train(engine, &model, training))?;
        let reduction = &mut model.shape.reduction;
        reduction.details.unexplored = trained.unexplored;
        reduction.warnings.extend(trained.neglects_a_region.then_some(Warning::NeglectedRegion));
        let mut estimates = trained.points.run(engine, &model, &trained.grid, trained.expected)?;
        estimates.each_mut().for_each(|estimate| trained.neglect.warn(estimate, 0.0));
        Ok(estimates)
    }
}

estimator!([M: Model] Vegas<M>);
debug_fields!(Vegas<M> { dimensions, pilot, points });
