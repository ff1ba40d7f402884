//! Measuring a candidate on a few small replicates of Sobol' points.

use std::ops::Range;

use super::probe::{Values, observe};
use super::survey::{Baseline, Survey};
use crate::engine::{Engine, Plan, PointSet};
use crate::error::Result;
use crate::model::Prepared;
use crate::numerics::{mean, variance};
use crate::techniques::sobol::SobolNets;

pub(super) const REPLICATES: u64 = 16;
/// Gains beyond this are rounding, and count as equal.
const MOST_GAIN: f64 = 1e24;

/// Gains over the model on independent draws. Of several outputs, the harmonic mean.
#[derive(Clone, Copy, Debug)]
pub(super) struct Score {
    pub gain: f64,
    /// The gain, with credit for how fast it grows with the points. Final replicates are far larger.
    pub promise: f64,
    /// The target that gained least.
    pub weakest: usize,
}

/// The variance for each evaluation of the means of runs of `size` points, over the baseline.
fn variance_ratio(Values { values, unit }: &Values, baseline: Baseline, size: u64, cost: u64) -> f64 {
    let means: Vec<f64> = values.chunks(size as usize).map(mean).collect();
    let magnitude = values.iter().map(|value| value.abs()).sum::<f64>() / values.len() as f64;
    let spread = variance(&means);
    let variance = spread * (size * cost) as f64;
    let ratio = match baseline {
        _ if magnitude == 0.0 => 1.0,
        _ if spread.sqrt() <= 4.0 * f64::EPSILON * magnitude => 0.0,
        Baseline::Relative(relative) => variance / (magnitude * magnitude * relative),
        Baseline::Absolute(absolute) if absolute.value == 0.0 => MOST_GAIN,
        Baseline::Absolute(absolute) => (*unit * *unit * variance / absolute).to_f64(),
    };
    ratio.clamp(1.0 / MOST_GAIN, MOST_GAIN)
}

/// Scores a model on one replicate of `points` points for each of the `stages`.
pub(crate) fn score(
    engine: &mut Engine,
    model: &Prepared,
    survey: &Survey,
    nets: &SobolNets,
    (stages, points): (Range<u64>, u64),
) -> Result<Score> {
    let plan = Plan { design: Some(nets.design(0..points)), ..Plan::new(stages, 0..points) };
    let values = observe(engine, model, &plan, &survey.targets)?;
    let ratios = |size: u64| -> Vec<f64> {
        let each = values.iter().zip(&survey.baselines);
        each.map(|(values, &baseline)| variance_ratio(values, baseline, size, model.shape.cost)).collect()
    };
    // Each run of a power of two of points is a scrambled net too, so smaller designs come for nothing.
    let coarse = (points / 16).max(super::focus::CELLS as u64).min(points / 2);
    let (fine, coarse) = (ratios(points), ratios(coarse));
    let (gain, growth) = (1.0 / mean(&fine), mean(&coarse) / mean(&fine));
    let weakest = (0..fine.len()).max_by(|&a, &b| fine[a].total_cmp(&fine[b])).unwrap_or(0);
    Ok(Score { gain, promise: gain * growth.clamp(1.0, 256.0).sqrt(), weakest })
}
