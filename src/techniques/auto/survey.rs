//! A first look at a model on independent draws: how many it takes, what to aim at, and how it varies.

use super::probe::{Target, Values, observe, sample};
use crate::engine::{Engine, Plan};
use crate::error::{Error, Result};
use crate::model::{Draws, Prepared, Sampler};
use crate::numerics::{Scaled, mean, median, variance};
use crate::simd::Lanes;
use crate::stats::{Layout, Reduction, Samples};

const MOST_DRAWS: usize = 4_096;
/// Of more outputs than this, an evenly spaced choice is watched.
const MOST_TARGETS: usize = 32;
/// With fewer effective samples than this, a variance is too noisy to compare with.
const FEW_HITS: f64 = 40.0;

/// The variance of a target on independent draws, for each evaluation.
#[derive(Clone, Copy, Debug)]
pub(super) enum Baseline {
    Absolute(Scaled),
    /// Over the square of the mean size. A pilot that misses a rare value cannot look good by this measure.
    Relative(f64),
}

pub(super) struct Survey {
    /// The most draws that a sample took, and a number that covers the bulk of them.
    pub most_draws: usize,
    pub usual_draws: usize,
    pub targets: Vec<Target>,
    /// Whether there is a target for every answer.
    pub complete: bool,
    pub baselines: Vec<Baseline>,
    /// Each target's values, less the offset, and the stage that they are from.
    pub values: Vec<Values>,
    pub stage: u64,
    /// The usual value of a lone output that strays from it seldom or slightly; otherwise 0.
    pub offset: f64,
}

/// (Σ|x|)² / Σx²: for an indicator, the hits.
pub(super) fn effective_hits(values: &[f64]) -> f64 {
    let (sum, squares) = values.iter().fold((0.0, 0.0), |(sum, squares), x| (sum + x.abs(), squares + x * x));
    if squares > 0.0 { sum * sum / squares } else { 0.0 }
}

fn count_draws(engine: &mut Engine, model: &Prepared, units: u64) -> Result<Vec<f64>> {
    let mut counter = model.adapt(|inner: &dyn Sampler, draws: &mut Draws, out: &mut Samples| {
        inner(draws, out);
        out.reset(Layout { outputs: 1, controls: 0 });
        out.terms[0].value = Lanes(draws.table().used.map(|used| used.min(MOST_DRAWS as u64) as f64));
    });
    counter.shape.reduction = Reduction::default();
    let (Values { values, unit }, _) = sample(engine, &counter, &vec![(0, 1.0.into())], units)?;
    Ok(values.into_iter().map(|count| (unit * count).to_f64()).collect())
}

/// The targets, and whether they cover all answers. `None` if the answers have no slopes yet.
fn targets(engine: &mut Engine, model: &Prepared, units: u64) -> Result<Option<(Vec<Target>, bool)>> {
    let units = if model.shape.reduction.is_plain() { (units / 8).min(64) } else { units };
    let estimates = match engine.trial(units * model.shape.cost, |engine| engine.independent(model)) {
        Err(Error::Undefined { .. }) => return Ok(None),
        estimates => estimates?,
    };
    let outputs = (0..estimates.len()).step_by(estimates.len().div_ceil(MOST_TARGETS));
    let targets: Option<Vec<Target>> =
        outputs.map(|output| estimates.slopes(output).map(Vec::from)).collect();
    Ok(targets.map(|targets| (targets, estimates.len() <= MOST_TARGETS)))
}

impl Survey {
    /// Takes a little over `units` samples, or twice that if the answers are not plain means.
    pub fn take(engine: &mut Engine, model: &Prepared, units: u64) -> Result<Option<Self>> {
        let Some((targets, complete)) = targets(engine, model, units)? else { return Ok(None) };
        let counts = count_draws(engine, model, (units / 8).min(256))?;
        let most_draws = counts.iter().fold(1.0, |most, count| count.max(most)) as usize;
        let usual_draws = most_draws.min(3 * mean(&counts) as usize + 8);

        let plan = Plan::new(engine.stages(1), 0..units);
        let mut values = observe(engine, model, &plan, &targets)?;
        let mut offset = 0.0;
        if let ([Values { values, unit }], true) = (&mut values[..], model.shape.reduction.is_plain()) {
            let usual = median(values);
            let strays: Vec<f64> = values.iter().map(|value| value - usual).collect();
            let amount = (*unit * usual).to_f64();
            let seldom = effective_hits(&strays) < 0.25 * effective_hits(values);
            let slight = variance(&strays).sqrt() < 0.01 * usual.abs();
            if amount.is_normal() && (seldom || slight) {
                (*values, offset) = (strays, amount);
            }
        }
        let cost = model.shape.cost as f64;
        let baseline = |Values { values, unit }: &Values| match effective_hits(values) {
            hits if hits < FEW_HITS.min(units as f64 / 8.0) => {
                // The survey may have had bad luck, and that must not pass for a candidate's gain.
                let most_hits = hits + 2.0 * hits.sqrt() + 2.0;
                Baseline::Relative(cost * (units as f64 / most_hits - 1.0))
            }
            _ => Baseline::Absolute(*unit * *unit * (cost * variance(values))),
        };
        let (baselines, stage) = (values.iter().map(baseline).collect(), plan.stages.start);
        Ok(Some(Self { most_draws, usual_draws, targets, complete, baselines, values, stage, offset }))
    }
}
