//! The picture of a model's importance weights.

use std::f64::consts::LN_10;

use plotters::prelude::*;

use super::SIZE;
use super::canvas::{Axis, Picture, colour};
use crate::engine::Goal;
use crate::engine::{Engine, Run, SampleSet};
use crate::error::{Result, require};
use crate::model::{Model, Pilots};
use crate::simd::WIDTH;
use crate::stats::Block;

const MAX_EVALUATIONS: u64 = 10_000_000;
const BINS: usize = 50;

/// Each unit's weight and the size of its first output's contribution, as decimal logarithms.
fn powers(block: &Block) -> Vec<(f64, f64)> {
    let unit = |unit: usize| {
        let weight = block.batches[unit / WIDTH].weight.first();
        let lane = unit % WIDTH;
        let (value, ln_scale) = block.term(unit, 0);
        let ln_weight = weight.map_or(0.0, |weight| weight.value.0[lane].ln() + weight.ln_scale.0[lane]);
        (ln_weight / LN_10, (value.abs().ln() + ln_scale) / LN_10)
    };
    (0..block.len).map(unit).collect()
}

/// A histogram of a model's weights on a logarithmic axis: where the samples are, and where the estimate is.
///
/// A sound proposal has the estimate's share where there are plenty of samples. If it sits far out to the
/// right, among a few, the interval cannot be trusted. Samples of weight zero are not drawn.
///
/// # Errors
///
/// If the run has a tolerance, or a budget above 10⁷; and those of the model.
pub fn weights(run: &Run, model: &impl Model) -> Result<String> {
    let sample = |engine: &mut Engine| {
        require(matches!(run.aim.goal, Goal::Evaluations(_)), "run", run.aim.goal, "one with a budget")?;
        engine.cap(MAX_EVALUATIONS, "since the picture keeps every weight")?;
        let model = model.prepare(engine)?;
        engine.check(&model, true)?;
        let sample_set = SampleSet::new(engine.stages(1), 0..engine.room() / model.shape.cost);
        engine.sweep(&sample_set, &model, |block, _| powers(block))
    };
    let samples = Engine::learn(run, &"weights", &sample)?;

    let x = &Axis::logarithmic("weight", samples.iter().map(|sample| sample.0));
    let step = (x.clamp(f64::MAX) - x.start()) / BINS as f64;
    let largest = samples.iter().map(|sample| sample.1).fold(f64::MIN, f64::max);
    let mut bins = [[0.0; BINS]; 2];
    for (weight, size) in samples.iter().filter(|sample| sample.0.is_finite()) {
        let bin = (((weight - x.start()) / step) as usize).min(BINS - 1);
        bins[0][bin] += 1.0;
        bins[1][bin] += 10f64.powf(size - largest);
    }
    let totals = [samples.len() as f64, bins[1].iter().sum::<f64>().max(1.0)];
    let shares = [0, 1].map(|series| bins[series].map(|sum| 100.0 * sum / totals[series]));
    let y = &Axis::linear("share (%)", shares.as_flattened().iter().map(|share| 1.05 * share).chain([0.0]));
    let legend =
        vec![("of the samples".into(), colour(0).mix(0.7)), ("of the estimate".into(), colour(1).mix(0.7))];
    Picture { title: "Importance weights", x, y, size: SIZE, legend }.render(|chart| {
        for (series, shares) in shares.iter().enumerate() {
            let edge = |bin: usize| x.start() + step * bin as f64;
            let bar = |(bin, share): (usize, &f64)| {
                Rectangle::new([(edge(bin), 0.0), (edge(bin + 1), *share)], colour(series).mix(0.7).filled())
            };
            chart.draw_series(shares.iter().enumerate().filter(|(_, share)| **share > 0.0).map(bar))?;
        }
        Ok(())
    })
}
