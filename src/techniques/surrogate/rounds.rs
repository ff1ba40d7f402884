//! Rounds of replicates under cross-fitted controls.
//!
//! The first samples are kept as they are. After each round of them the controls are fitted anew, and taken off them all.
//! Later samples get the last controls as they are drawn.

use std::sync::Arc;

use super::controls::Controls;
use super::polynomial::Polynomial;
use super::training::Training;
use crate::engine::{Engine, KeptBlock, Patch, PointSet, Replicates, Round, Rounds, Tally};
use crate::error::{Error, Result, require};
use crate::learners::{Tangent, noting_usage};
use crate::model::{Design, DrawTable, Prepared};
use crate::numerics::polynomials::IsLate;
use crate::simd::WIDTH;
use crate::stats::{Block, Estimates, Summary};
use crate::wire::wire_struct;

const MOST_KEPT: u64 = 1 << 12;
/// The last fit is judged for replicates that grow by at most this factor, and by that one where nothing tells.
const MOST_GROWTH: f64 = 64.0;
const UNKNOWN_GROWTH: f64 = 8.0;
/// Fewer samples than this are not worth a fit.
pub(super) const LEAST_TO_FIT: u64 = 16;

/// What a fit covers.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Scope {
    /// The first draws that it reads. `None` to count those that the model takes.
    pub draws: Option<usize>,
    /// A model with more outputs gets no fit.
    pub most_outputs: usize,
}

wire_struct!(Scope { draws, most_outputs });

struct Fits {
    training: Training,
    controls: Arc<Controls>,
}

struct Controlled<'a> {
    fits: Fits,
    replicates: Replicates<'a>,
}

pub(crate) struct CrossFitted<'a> {
    design: Arc<dyn Design>,
    scope: Scope,
    plain: Replicates<'a>,
    /// Whether every sample so far has been kept.
    has_all: bool,
    controlled: Option<Controlled<'a>>,
}

/// For each output, the combination of the columns that its mean follows. The output itself counts once in it.
fn tangents(means: &Estimates) -> Option<Vec<Tangent>> {
    let of_output = |output: usize| {
        let slopes = means.slopes(output)?;
        let own = slopes.iter().find(|(column, _)| *column == output)?.1;
        Some(slopes.iter().map(|(column, slope)| (*column, *slope / own)).collect())
    };
    (0..means.len()).map(of_output).collect()
}

impl<'a> CrossFitted<'a> {
    pub fn new(engine: &mut Engine, set: &'a dyn PointSet, model: &Prepared, scope: Scope) -> Result<Self> {
        let allowed = "one of means; `Auto` takes a quantile, and a `DistributionFunction` has means";
        require(model.shape.reduction.quantiles.is_none(), "model", format_args!("a quantile"), allowed)?;
        let plain =
            Replicates::new(engine, set, None)?.ready(engine, model)?.keeping_samples(scope.most_outputs);
        Ok(Self { design: set.design(0..1), scope, plain, has_all: true, controlled: None })
    }

    /// Samples a patch to keep, and fits the controls anew.
    fn take_and_fit(
        &mut self,
        engine: &mut Engine,
        model: &Prepared,
        patch: Patch,
        growth: f64,
    ) -> Result<Round> {
        let is_shown = engine.is_watched() && self.has_fit();
        let standing = is_shown.then(|| self.conclude(engine, model).ok());
        let take = |engine: &mut Engine, model: &Prepared| match standing {
            Some(standing) => engine.showing(standing, |engine| self.plain.take(engine, model, patch)),
            None => self.plain.take(engine, model, patch),
        };
        let (round, draws) = match self.scope.draws {
            Some(draws) => (take(engine, model)?, draws),
            None => noting_usage(engine, model, MOST_KEPT, take)
                .map(|(round, usage)| (round, usage.usual_draws()))?,
        };
        self.scope.draws = Some(draws);
        if !matches!(round, Round::Done) {
            return Ok(round);
        }
        let samples = self.plain.samples().map_or(0, Summary::count);
        let may_be_last = 2 * samples > MOST_KEPT || engine.room() / model.shape.cost < samples;
        let fresh = match may_be_last || engine.has_time_to_spare() {
            true => engine.aside(|engine, is_late| self.fit(engine, model, draws, growth, is_late))?,
            false => None,
        };
        // Without the time for a new fit, the last one serves the new samples too.
        let earlier = self.controlled.take().map(|controlled| controlled.fits);
        self.controlled = fresh.unwrap_or(earlier).map(|fits| self.controlled_by(engine, model, fits));
        Ok(round)
    }

    fn fit(
        &self,
        engine: &Engine,
        model: &Prepared,
        draws: usize,
        growth: f64,
        is_late: IsLate,
    ) -> Result<Option<Fits>> {
        let samples = self.plain.samples().expect("a round is done");
        if samples.count() < LEAST_TO_FIT || samples.layout.outputs > self.scope.most_outputs {
            return Ok(None);
        }
        let mut of_means = model.clone();
        of_means.shape.reduction.function = None;
        let means = match self.plain.conclude(engine, &of_means) {
            Err(Error::Undefined { .. }) => return Ok(None),
            means => means?,
        };
        let Some(tangents) = tangents(&means) else { return Ok(None) };
        let blocks: Vec<Block> = self.plain.kept_blocks().map(KeptBlock::block).collect();
        let training = Training::new(engine, &self.design, &blocks, draws, &tangents);
        let controls = Arc::new(training.cross_fitted(engine, &means, growth, is_late)?);
        Ok(Some(Fits { training, controls }))
    }

    /// The kept samples, less their controls.
    fn controlled_by(&self, engine: &Engine, model: &Prepared, fits: Fits) -> Controlled<'a> {
        let controls = &fits.controls;
        let revise = |block: &mut KeptBlock| {
            let mut table = DrawTable::new(Some(Arc::clone(&self.design)));
            for (first, batch) in (block.first..).step_by(WIDTH).zip(&mut block.batches) {
                table.start(engine.place(block.stage, first), 0..WIDTH);
                controls.subtract(controls.values(&mut table), batch);
            }
        };
        let replicates = self.plain.revised(engine, model, &revise);
        Controlled { fits, replicates }
    }

    fn take_unkept(&mut self, engine: &mut Engine, model: &Prepared, patch: Patch) -> Result<Round> {
        self.has_all = false;
        match &mut self.controlled {
            Some(Controlled { fits: Fits { controls, .. }, replicates }) => {
                replicates.take(engine, &controls.applied_to(model), patch)
            }
            None => self.plain.keep_no_more().take(engine, model, patch),
        }
    }

    pub fn has_fit(&self) -> bool {
        self.controlled.is_some()
    }

    /// Each output's fit to all kept samples, if there are fits.
    pub fn polynomials(&self, engine: &Engine) -> Result<Vec<Polynomial>> {
        let Some(Controlled { fits: Fits { training, controls }, .. }) = &self.controlled else {
            return Ok(Vec::new());
        };
        let fits = training.whole_fits(engine)?.into_iter().zip(&controls.by_output);
        Ok(fits
            .map(|(fit, control)| Polynomial::new(fit, control.unit.to_f64(), control.r_squared))
            .collect())
    }
}

impl Rounds for CrossFitted<'_> {
    fn extend(&mut self, engine: &mut Engine, model: &Prepared, units: u64) -> Result<Round> {
        let so_far = self.controlled.as_ref().map_or(&self.plain, |controlled| &controlled.replicates);
        let patch = so_far.next(units, engine.room() / model.shape.cost);
        let Patch { replicates, points } = patch.clone();
        let samples = replicates.end * points.end;
        if self.has_all && samples <= MOST_KEPT {
            let growth = match engine.has_budget() {
                true => ((engine.room() / model.shape.cost / samples) as f64).clamp(1.0, MOST_GROWTH),
                false if 2 * samples > MOST_KEPT => UNKNOWN_GROWTH,
                false => 1.0,
            };
            return self.take_and_fit(engine, model, patch, growth);
        }
        if so_far.samples().is_some() {
            return self.take_unkept(engine, model, patch);
        }
        let kept = 1 << (MOST_KEPT / replicates.end).max(1).ilog2();
        let first = Patch { replicates: replicates.clone(), points: 0..kept };
        match self.take_and_fit(engine, model, first, ((points.end / kept) as f64).min(MOST_GROWTH))? {
            Round::Done if kept < points.end => {
                self.take_unkept(engine, model, Patch { replicates, points: kept..points.end })
            }
            round => Ok(round),
        }
    }

    fn conclude(&self, engine: &Engine, model: &Prepared) -> Result<Estimates> {
        let Some(Controlled { fits: Fits { controls, .. }, replicates }) = &self.controlled else {
            return self.plain.conclude(engine, model);
        };
        let mut estimates = replicates.conclude(engine, &controls.applied_to(model))?;
        if model.shape.reduction.function.is_none() {
            for (estimate, control) in estimates.each_mut().zip(&controls.by_output) {
                estimate.details.r_squared = estimate.details.r_squared.or(control.r_squared);
            }
        }
        Ok(estimates)
    }
}
