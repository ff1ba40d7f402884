//! Quantiles of runs so long that most values are dropped, against those of all the values.

use std::sync::Mutex;

use varred::prelude::*;

use crate::support::*;

const LEVELS: [f64; 3] = [0.002, 0.9, 0.999];
const SHIFT: f64 = 0.5;

#[derive(Clone, Copy)]
struct Sample {
    value: f64,
    weight: f64,
}

/// A normal, which may be drawn from a shifted law, and rounded so that it ties.
fn draw(d: &mut Draws, is_weighted: bool, is_rounded: bool) -> Sample {
    let z = d.normal() + if is_weighted { SHIFT } else { 0.0 };
    let ln_weight = if is_weighted { SHIFT * (0.5 * SHIFT - z) } else { 0.0 };
    d.reweight(ln_weight);
    Sample { value: if is_rounded { (8.0 * z).floor() } else { z }, weight: ln_weight.exp() }
}

/// The least value with at least the level's share of the weights at or below it, summed from the nearer end.
fn quantile_of(sorted: &[Sample], level: f64) -> f64 {
    let tail = level.min(1.0 - level) * sorted.len() as f64;
    let mut sum = 0.0;
    let mut passes = |sample: &&Sample| {
        sum += sample.weight;
        if level < 0.5 { sum > tail - 1e-6 } else { sum > tail + 1e-6 }
    };
    if level < 0.5 { sorted.iter().find(&mut passes) } else { sorted.iter().rev().find(&mut passes) }
        .unwrap()
        .value
}

#[test]
#[ignore = "slow"]
fn the_answers_are_those_of_all_the_values() {
    for (is_weighted, is_rounded) in [(false, false), (true, false), (false, true)] {
        let seen = Mutex::new(Vec::new());
        let model = |d: &mut Draws| {
            let sample = draw(d, is_weighted, is_rounded);
            seen.lock().unwrap().push(sample);
            sample.value
        };
        let sorted = || {
            let mut all = std::mem::take(&mut *seen.lock().unwrap());
            all.sort_by(|a, b| a.value.total_cmp(&b.value));
            all
        };
        let levels = Quantile::several(&model, LEVELS);
        let estimators: [&dyn Estimator; 5] = [
            &levels,
            &Antithetic::new(levels.clone()),
            &Sobol::new(levels.clone(), 1),
            &LatinHypercube::new(levels.clone(), 1),
            &Stratified::new(levels.clone(), Strata::grid([8])),
        ];
        let run = Run::evaluations(1_200_016).seed(1).threads(1);
        for estimator in estimators {
            let found = estimator.estimate_all(&run).unwrap();
            let all = sorted();
            for (e, level) in found.iter().zip(LEVELS) {
                assert_eq!(e.mean, quantile_of(&all, level), "{e}");
                assert!(e.ci.half_width().is_finite() && (is_rounded || e.warnings.is_empty()), "{e}");
            }
        }
        let shortfall = Quantile::new(&model, 0.99).expected_shortfall().estimate(&run).unwrap();
        let all = sorted();
        let mean_of = |of: &dyn Fn(&Sample) -> f64| all.iter().map(of).sum::<f64>() / all.len() as f64;
        let quantile = quantile_of(&all, 0.99);
        let excess = |sample: &Sample| sample.weight * (sample.value - quantile).max(0.0) / 0.01;
        assert_close(shortfall.mean, quantile + mean_of(&excess), 1e-12);
        let variance = mean_of(&|sample| excess(sample).powi(2)) - mean_of(&excess).powi(2);
        assert_close(shortfall.std_err, (variance / all.len() as f64).sqrt(), 1e-5);
        assert_close(shortfall.details.mean_weight.unwrap_or(1.0), mean_of(&|sample| sample.weight), 1e-12);
    }
}

#[test]
#[ignore = "slow"]
fn threads_change_no_bit() {
    let levels = Quantile::several(|d: &mut Draws| draw(d, true, false).value, LEVELS);
    let run = Run::evaluations(300_000);
    assert_reproducible(&levels, &run);
    assert_reproducible(&Sobol::new(levels.clone(), 1), &run);
    assert_reproducible(&Stratified::new(levels, Strata::grid([8])).adaptive(), &run);
}

#[test]
fn wide_intervals_and_tiny_levels_keep_their_ends() {
    let noise = Quantile::new(|d: &mut Draws| (1e9 * d.uniform()).fract(), 0.9);
    let in_two = over_seeds(&Sobol::new(noise, 1).replicates(2), &Run::evaluations(1 << 17), 12);
    assert!(in_two.iter().all(|e| e.std_err.is_finite()));
    let far = |d: &mut Draws| {
        let z = d.normal() - 28.0;
        d.reweight(28.0 * (z + 14.0));
        z
    };
    for e in
        over_seeds(&Quantile::new(far, 0.5 * libm::erfc(28.0 / 2f64.sqrt())), &Run::evaluations(200_000), 6)
    {
        assert!(e.std_err < 1e-3, "{e}");
        assert_agrees(&e, -28.0);
    }
}
