//! Measuring a candidate on a few small replicates of Sobol' points.

use std::ops::Range;

use super::survey::{CrudeVariance, Survey, effective_hits};
use crate::engine::{Engine, PointSet, SampleSet};
use crate::error::Result;
use crate::learners::{PilotValues, observe};
use crate::measures::STRATA;
use crate::model::Prepared;
use crate::numerics::{mean, variance};
use crate::point_sets::SobolNets;
use crate::simd::{exp, ln};

pub(super) const REPLICATES: u64 = 16;
/// Gains beyond this are rounding, and count as equal.
const MOST_GAIN: f64 = 1e24;
/// Means that spread by so few roundings are equal.
const ROUNDINGS: f64 = 4.0;
/// With fewer effective samples than this, a variance is mostly luck.
const LEAST_HITS: f64 = 10.0;

/// Gains over the model on independent draws. Of several outputs, the geometric mean, which no one of them can hold down.
#[derive(Clone, Copy, Debug)]
pub(super) struct Score {
    pub gain: f64,
    /// The gain, with credit for how fast it grows with the points. Final replicates are far larger.
    pub promise: f64,
}

#[derive(Clone, Debug)]
pub(super) struct Trial {
    pub score: Score,
    pub tangents: Vec<Showing>,
}

/// How one tangent did in a trial.
#[derive(Clone, Copy, Debug)]
pub(super) struct Showing {
    /// Its variance, as a share of that of crude sampling.
    pub ratio: f64,
    /// The same for smaller replicates, of which there are more.
    pub coarse_ratio: f64,
    /// Whether enough samples counted for that to mean anything.
    pub is_seen: bool,
}

/// The variance for each evaluation of the means of runs of `size` points, over that of crude sampling.
fn variance_ratio(
    PilotValues { values, unit }: &PilotValues,
    crude_variance: CrudeVariance,
    size: u64,
    cost: u64,
) -> f64 {
    let means: Vec<f64> = values.chunks(size as usize).map(mean).collect();
    let magnitude = values.iter().map(|value| value.abs()).sum::<f64>() / values.len() as f64;
    let spread = variance(&means);
    let variance = spread * (size * cost) as f64;
    let ratio = match crude_variance {
        _ if magnitude == 0.0 => 1.0,
        _ if spread.sqrt() <= ROUNDINGS * f64::EPSILON * magnitude => 0.0,
        CrudeVariance::Relative(relative) => variance / (magnitude * magnitude * relative),
        CrudeVariance::Absolute(absolute) if absolute.value == 0.0 => MOST_GAIN,
        CrudeVariance::Absolute(absolute) => (*unit * *unit * variance / absolute).to_f64(),
    };
    ratio.clamp(1.0 / MOST_GAIN, MOST_GAIN)
}

/// Scores a model on one replicate of `points` points for each of the `stages`.
pub(super) fn trial(
    engine: &mut Engine,
    model: &Prepared,
    survey: &Survey,
    nets: &SobolNets,
    stages: Range<u64>,
    points: u64,
) -> Result<Trial> {
    let sample_set = SampleSet { design: Some(nets.design(0..points)), ..SampleSet::new(stages, 0..points) };
    let values = observe(engine, model, &sample_set, &survey.tangents)?;
    let ratios = |size: u64| -> Vec<f64> {
        let each = values.iter().zip(&survey.crude_variances);
        each.map(|(values, &crude_variance)| variance_ratio(values, crude_variance, size, model.shape.cost))
            .collect()
    };
    // Each run of a power of two of points is a scrambled net too, so smaller designs come for nothing.
    let coarse = (points / 16).max(STRATA as u64).min(points / 2);
    let fine = ratios(points);
    let coarse = ratios(coarse);
    let showing = |(tangent, seen): (usize, &PilotValues)| Showing {
        ratio: fine[tangent],
        coarse_ratio: coarse[tangent],
        is_seen: effective_hits(&seen.values) >= LEAST_HITS,
    };
    let tangents: Vec<Showing> = values.iter().enumerate().map(showing).collect();
    let overall = |ratios: &[f64]| {
        // One chance hit on a rare output must not outweigh what the others show.
        let counted = |at: usize| {
            if tangents[at].is_seen || !survey.has_several() { ratios[at] } else { ratios[at].min(1.0) }
        };
        geometric_mean(&survey.served().map(counted).collect::<Vec<_>>())
    };
    let gain = 1.0 / overall(&fine);
    let growth = overall(&coarse) / overall(&fine);
    Ok(Trial { score: Score { gain, promise: gain * growth.clamp(1.0, 256.0).sqrt() }, tangents })
}

fn geometric_mean(values: &[f64]) -> f64 {
    match values {
        [only] => *only,
        _ => exp(mean(&values.iter().map(|value| ln(*value)).collect::<Vec<_>>())),
    }
}
