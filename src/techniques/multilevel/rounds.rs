//! Giles's algorithm: in each round, add a level or add samples.
//!
//! A round aims at only a few times less than the present error. So a level is added only once its bias shows
//! beside the noise, and a tolerance out of reach does not spend its ceiling on the dearest levels.

use std::ops::ControlFlow;

use super::FIRST_LEVELS;
use super::model::CORRECTION;
use super::telescoping_sum::{Sampled, TelescopingSum};
use crate::engine::{Engine, SampleSet, Stopping};
use crate::error::Result;
use crate::model::Prepared;
use crate::numerics::{Scaled, critical_value};
use crate::stats::{Block, Estimates, Evidence, Merge, Stop, Summary};

/// The share of the error that is left to the bias before a level is added.
const BIAS_SHARE: f64 = 0.25;
/// The same for a bias that may be noise. Every round is a chance for noise to add a level, and none is taken back.
const DOUBT_SHARE: f64 = 0.5;
/// A run takes this many levels if it can: three corrections to show a rate, and one more to test it.
const LEAST_LEVELS: usize = 5;
/// With no level left to add, a tolerance is given up once the bias takes this share of it.
const HOPELESS_SHARE: f64 = 0.9;
/// A round aims at no less than this share of the present error.
const STRIDE: f64 = 0.4;
/// The end of a budget is far while it is this many times what has been spent.
const FAR: f64 = 3.0;
const LEAST_GROWTH: f64 = 1.05;
const MOST_GROWTH: f64 = 8.0;
/// The least and the most samples that a new level starts with, if the level below has as many.
const NEW_SAMPLES: (u64, u64) = (32, 256);

pub(super) struct Hierarchy<'a> {
    models: Vec<Prepared<'a>>,
    costs: Vec<f64>,
    first_stage: u64,
    levels: Vec<Sampled>,
}

impl<'a> Hierarchy<'a> {
    pub fn new(engine: &mut Engine, mut models: Vec<Prepared<'a>>, costs: Vec<f64>) -> Result<Self> {
        engine.require_room(2 * FIRST_LEVELS as u64, "for two samples on each of the first three levels")?;
        models.iter_mut().for_each(|model| model.shape.reduction.unchecked = true);
        Ok(Self { first_stage: engine.stages(models.len() as u64).start, models, costs, levels: Vec::new() })
    }

    pub fn run(mut self, engine: &mut Engine) -> Result<Estimates> {
        let floor = engine.first_round().div_ceil(FIRST_LEVELS as u64);
        let spare = if engine.has_budget() { 4 } else { 1 };
        let mut extra = vec![floor.min(engine.room() / (spare * FIRST_LEVELS as u64)).max(2); FIRST_LEVELS];
        let mut stopping = Stopping::default();
        loop {
            for (level, samples) in extra.into_iter().enumerate().filter(|(_, samples)| *samples > 0) {
                if let ControlFlow::Break(estimates) = self.sample(engine, level, samples)? {
                    return Ok(estimates);
                }
            }
            let telescope = self.telescope(engine);
            let estimates = self.conclude(engine, &telescope);
            let new_level = self.new_level(engine);
            let tolerance = tolerance(engine, &telescope);
            let settled = new_level.is_none() || !self.lacks_a_level(&telescope, tolerance.unwrap_or(0.0));
            if !engine.has_budget() && settled && stopping.judge(engine, &estimates).is_break() {
                return Ok(estimates.ended(Stop::Tolerance));
            }
            let bias = telescope.bias.evident;
            let hopeless = tolerance.is_some_and(|tolerance| bias > HOPELESS_SHARE * tolerance)
                && new_level.is_none()
                && !telescope.is_thin
                && telescope.noise() < 0.5 * bias;
            if engine.room() == 0 || hopeless {
                return Ok(estimates.ended(if engine.has_budget() { Stop::Budget } else { Stop::Ceiling }));
            }
            if let ControlFlow::Break(estimates) = engine.report_progress(|_| Some(estimates))? {
                return Ok(estimates);
            }
            extra = self.next_round(engine, &telescope, new_level);
        }
    }

    fn sample(&mut self, engine: &mut Engine, level: usize, samples: u64) -> Result<ControlFlow<Estimates>> {
        let model = &self.models[level];
        let stage = self.first_stage + level as u64;
        let before = self.levels.get(level).map(|sampled| &sampled.summary);
        let done = before.map_or(0, Summary::count);
        let collect =
            |block: &Block, earlier: Option<&Summary>| Summary::of(block, false, None, earlier.or(before));
        let preview = |engine: &Engine, _: &dyn Fn() -> Option<Summary>| {
            let ready = self.levels.len() >= FIRST_LEVELS;
            ready.then(|| self.conclude(engine, &self.telescope(engine)))
        };
        let sample_set = SampleSet::new(stage..stage + 1, done..done + samples);
        let summary = match engine.sweep_watched(&sample_set, model, &collect, &preview)? {
            ControlFlow::Continue(summary) => summary.after(before.cloned()),
            ControlFlow::Break(estimates) => return Ok(ControlFlow::Break(estimates)),
        };
        let correction = engine.conclude(model, Evidence::of(summary.clone()))?[CORRECTION].clone();
        self.levels.splice(level..self.levels.len().min(level + 1), [Sampled { summary, correction }]);
        Ok(ControlFlow::Continue(()))
    }

    fn telescope(&self, engine: &Engine) -> TelescopingSum<'_> {
        TelescopingSum::new(&self.levels, engine.confidence(), self.levels.len() == self.models.len())
    }

    /// Whether the bias could matter beside an error of `target`.
    fn lacks_a_level(&self, telescope: &TelescopingSum, target: f64) -> bool {
        self.levels.len() < LEAST_LEVELS
            || telescope.bias.diverges
            || telescope.bias.firm > BIAS_SHARE * target
            || telescope.bias.root_mean_square() > DOUBT_SHARE * target
    }

    fn conclude(&self, engine: &Engine, telescope: &TelescopingSum) -> Estimates {
        let mut estimate = telescope.estimate(&self.costs, allowed_bias(engine, telescope));
        estimate.evaluations = engine.spent();
        estimate.into()
    }

    /// The samples that another level would start with, if there can be one.
    fn new_level(&self, engine: &Engine) -> Option<u64> {
        let below = self.levels.last()?.summary.count();
        let samples = (below / 4).clamp(NEW_SAMPLES.0, NEW_SAMPLES.1).min(below).min(engine.room() / 2);
        (self.levels.len() < self.models.len() && samples >= 2).then_some(samples)
    }

    /// The samples to add to each level. There is at least one, and they fit.
    fn next_round(
        &self,
        engine: &mut Engine,
        telescope: &TelescopingSum,
        new_level: Option<u64>,
    ) -> Vec<u64> {
        let spent = engine.spent() as f64;
        let limit = engine.spent() as f64 + engine.room() as f64;
        let (shares, variance) = self.shares(telescope);
        let z = critical_value(engine.confidence(), f64::INFINITY).max(telescope.noise() / telescope.std_err);
        let unit_noise = z * variance.sqrt();
        let bias = telescope.bias;
        let within_reach = unit_noise / limit.sqrt() / (1.0 - BIAS_SHARE);
        let goal = within_reach.max(tolerance(engine, telescope).unwrap_or(0.0));
        let error = telescope.noise() + bias.size;
        let target = goal.max(STRIDE * error);
        if let Some(samples) = new_level.filter(|_| self.lacks_a_level(telescope, target)) {
            // A level with a handful of jumps makes the rate look slow. While the end is far, samples come first.
            let is_far = limit > FAR * spent && (engine.has_budget() || telescope.noise() > goal);
            if is_far && telescope.is_thin && self.levels.len() >= LEAST_LEVELS {
                return self.allocate(&shares, 2.0 * spent, engine.room());
            }
            return self.levels.iter().map(|_| 0).chain([samples]).collect();
        }
        let needed = |error: f64| {
            // With levels left, a bias that adds none is noise, and shrinks with the rest.
            let ratio =
                unit_noise / (error - bias.size).max(if new_level.is_some() { 0.5 } else { 0.1 } * error);
            ratio * ratio
        };
        let total = if engine.has_budget() {
            // Half is held back until the levels are known.
            if limit > FAR * spent { (MOST_GROWTH * spent).min(0.5 * limit) } else { limit }
        } else if telescope.std_err == 0.0 {
            MOST_GROWTH * spent
        } else if error <= goal {
            // The tolerance is met, but a warning holds the run.
            2.0 * spent
        } else {
            engine.expect(needed(goal));
            needed(target).max(LEAST_GROWTH * spent).min(MOST_GROWTH * spent)
        };
        self.allocate(&shares, total, engine.room())
    }

    /// The best shares of the samples, and the variance of the sum under them, times all samples.
    fn shares(&self, telescope: &TelescopingSum) -> (Vec<f64>, f64) {
        let cheapest = self.costs[..self.levels.len()].iter().copied().fold(f64::INFINITY, f64::min);
        let weight = |(variance, cost): (f64, &f64)| {
            let thrift = (cheapest / cost).max(1e-100);
            // With no spread anywhere, the cheap levels look for one.
            if telescope.std_err == 0.0 { thrift * thrift } else { variance.sqrt() * thrift.sqrt() }
        };
        let weights: Vec<f64> = telescope.planned_variances().zip(&self.costs).map(weight).collect();
        let total: f64 = weights.iter().sum();
        let shares: Vec<f64> = weights.iter().map(|weight| weight / total).collect();
        let parts = telescope.planned_variances().zip(&shares).filter(|(_, share)| **share > 0.0);
        let variance = parts.map(|(variance, share)| variance / share).sum();
        (shares, variance)
    }

    /// What each level lacks of its share of `total`, scaled down to fit in `room`.
    fn allocate(&self, shares: &[f64], total: f64, room: u64) -> Vec<u64> {
        let lack = |(share, level): (&f64, &Sampled)| (share * total - level.summary.count() as f64).max(0.0);
        let lacking: Vec<f64> = shares.iter().zip(&self.levels).map(lack).collect();
        let scale = (room as f64 / lacking.iter().sum::<f64>()).min(1.0);
        let mut left = room;
        let granted = |lack: &f64| {
            let samples = ((lack * scale).ceil() as u64).min(left);
            left -= samples;
            samples
        };
        let mut extra: Vec<u64> = lacking.iter().map(granted).collect();
        extra[0] += u64::from(left == room);
        extra
    }
}

fn allowed_bias(engine: &Engine, telescope: &TelescopingSum) -> f64 {
    HOPELESS_SHARE * tolerance(engine, telescope).unwrap_or(0.0)
}

/// The tolerance in the units of the sum; `None` for a budget.
fn tolerance(engine: &Engine, telescope: &TelescopingSum) -> Option<f64> {
    let absolute = Scaled::from(engine.tolerance_at(0.0).filter(|_| !engine.has_budget())?);
    if absolute == Scaled::ZERO {
        engine.tolerance_at(telescope.mean)
    } else {
        Some(absolute.in_units(telescope.exponent))
    }
}
