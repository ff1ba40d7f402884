//! Derivatives of a mean.

use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering};

use varred::prelude::*;
use varred::rand::RngExt;

use crate::support::*;

const AT: [f64; 2] = [100.0, 0.2];
/// By Black and Scholes: the price, delta, vega, gamma, volga and vanna.
const CALL: [f64; 6] =
    [10.450_583_572, 0.636_830_651, 37.524_034_69, 0.018_762_017, 9.850_059_107, -0.281_430_260];
const DIGITAL: [f64; 3] = [0.532_324_815, 0.018_762_017, -0.656_670_607];

fn last_price(p: &[f64], d: &mut Draws) -> f64 {
    p[0] * (0.05 - 0.5 * p[1] * p[1] + p[1] * d.normal()).exp()
}

fn call(p: &[f64], d: &mut Draws) -> f64 {
    (-0.05f64).exp() * (last_price(p, d) - 100.0).max(0.0)
}

fn digital(p: &[f64], d: &mut Draws) -> f64 {
    (-0.05f64).exp() * f64::from(last_price(p, d) > 100.0)
}

/// Asserts that each interval holds its truth, at a level that fails once in 100,000.
#[track_caller]
pub fn assert_all_held(estimator: &dyn Estimator, evaluations: u64, truths: &[f64]) -> Estimates {
    let all = estimator.estimate_all(&Run::evaluations(evaluations).confidence(1.0 - 1e-5).seed(1)).unwrap();
    assert_eq!(all.len(), truths.len());
    for (output, (e, truth)) in all.iter().zip(truths).enumerate() {
        assert!(e.ci.contains(*truth), "output {output}: {e} misses {truth}");
    }
    all
}

#[track_caller]
pub fn assert_all_refused(estimator: &dyn Estimator, words: &str) {
    let message = estimator.estimate_all(&Run::evaluations(4_000).seed(1)).unwrap_err().to_string();
    assert!(message.contains(words), "{message:?} does not mention {words:?}");
}

/// The true errors are a third of these bounds or less. From 8 seeds, three times the truth comes less than once in a million.
#[test]
fn auto_gives_the_greeks_of_a_call_and_a_digital() {
    for (payoff, truths, bounds) in
        [(call as fn(&[f64], &mut Draws) -> f64, &CALL[..3], [1e-3, 1e-3]), (digital, &DIGITAL, [0.01, 0.03])]
    {
        let all = outputs_over_seeds(&Auto::new(Gradient::new(payoff, AT)), &Run::evaluations(1 << 18), 8);
        for ((estimates, truth), bound) in all.iter().zip(truths).skip(1).zip(bounds) {
            assert!(true_error(estimates, *truth) < bound * truth.abs(), "{}", estimates[0]);
            assert!(estimates.iter().all(|e| e.warnings.is_empty()));
        }
    }
}

/// Of 200 runs, 24 miss once in 10,000 tries at 5%.
#[test]
fn intervals_hold_whether_the_model_is_smooth_kinked_or_jumps() {
    let growth = 0.05f64.exp();
    for (function, truths) in [
        (last_price as fn(&[f64], &mut Draws) -> f64, [100.0 * growth, growth, 0.0]),
        (call, [CALL[0], CALL[1], CALL[2]]),
        (digital, DIGITAL),
    ] {
        let all = outputs_over_seeds(&Gradient::new(function, AT), &Run::evaluations(20_000), 200);
        for (estimates, truth) in all.iter().zip(truths) {
            assert!(estimates.iter().filter(|e| !e.ci.contains(truth)).count() < 24, "{}", estimates[0]);
            assert!(estimates.iter().filter(|e| !e.warnings.is_empty()).count() < 24);
            assert_honest_error(estimates, truth);
        }
    }
}

/// At a jump the best step falls as the fifth root of the budget, which is by 2.3 here.
#[test]
fn a_jump_keeps_a_large_step_which_shrinks_with_the_budget() {
    let step = |function: fn(&[f64], &mut Draws) -> f64, evaluations: u64| {
        let all = outputs_over_seeds(&Gradient::new(function, AT), &Run::evaluations(evaluations), 8);
        assert_eq!(all[0][0].details.difference_step, None);
        mean_and_error(all[1].iter().map(|e| e.details.difference_step.unwrap().ln())).0.exp()
    };
    let steps = [step(call, 1 << 22), step(digital, 1 << 22), step(digital, 1 << 16)];
    assert!(2.0 * steps[0] < steps[1] && 1.5 * steps[1] < steps[2], "{steps:?}");
}

/// A tiny step would see the slope of 1 alone, and be sure of it.
#[test]
fn a_jump_beside_a_smooth_part_is_not_lost() {
    let function = |p: &[f64], d: &mut Draws| p[0] + d.uniform() + f64::from(d.normal() < p[0] - 3.0);
    let all = assert_all_held(&Gradient::new(function, [3.0]), 100_000, &[4.0, 1.398_942_280]);
    assert!(all[1].ci.half_width() < 0.1, "{}", all[1]);
}

/// Steps of the parameter's own size would meet no jump. Of 200 runs, 24 miss once in 10,000 tries at 5%.
#[test]
fn a_jump_in_a_tiny_parameter_is_not_lost() {
    let cost = |p: &[f64], d: &mut Draws| {
        (10.0 - 5.0 * p[0]) * d.exponential() + 20.0 * f64::from(d.uniform() < p[0])
    };
    let slopes = &outputs_over_seeds(&Gradient::new(cost, [1e-6]), &Run::evaluations(30_000), 200)[1];
    assert!(slopes.iter().filter(|e| !e.ci.contains(15.0) || e.std_err > 10.0).count() < 24, "{}", slopes[0]);
}

#[test]
fn a_parameter_that_may_not_move_far_enough_to_show_a_jump_warns() {
    let function = |p: &[f64], d: &mut Draws| p[0] + 1e6 * (d.normal() + f64::from(1e6 * d.normal() < p[0]));
    let gradient = Gradient::new(function, [5.0]);
    let cramped = gradient.estimate_all(&Run::evaluations(50_000).seed(1)).unwrap();
    assert!(cramped[0].warnings.is_empty() && cramped[1].warnings.contains(&Warning::StepTooSmall));
    let free = assert_all_held(&gradient.bounds([(-1e9, 1e9)]), 50_000, &[500_007.0, 1.398_942_280]);
    assert!(free[1].warnings.is_empty() && free[1].std_err < 0.05, "{}", free[1]);
}

#[test]
fn an_output_that_another_holds_to_tiny_steps_warns() {
    let function = |p: &[f64], d: &mut Draws| {
        [p[0] + 1e-7 * d.normal(), p[0] + d.normal() + f64::from(d.normal() < p[0] - 3.0)]
    };
    let all = Gradient::new(function, [3.0]).estimate_all(&Run::evaluations(5_000).seed(1)).unwrap();
    assert_eq!([1, 3].map(|slope| all[slope].warnings.contains(&Warning::StepTooSmall)), [false, true]);
}

/// A step as long as the noise allows would span whole waves. Of 200 runs, 24 miss once in 10,000 tries at 5%.
#[test]
fn a_quick_wave_under_noise_gets_a_short_step() {
    let wave = |p: &[f64], d: &mut Draws| (50.0 * p[0] + 0.3 * d.normal()).sin() + 30.0 * d.normal();
    let slopes = &outputs_over_seeds(&Gradient::new(wave, [100.0]), &Run::evaluations(5_000), 200)[1];
    let truth = 50.0 * 5_000f64.cos() * (-0.045f64).exp();
    assert!(slopes.iter().filter(|e| !e.ci.contains(truth)).count() < 24, "{}", slopes[0]);
}

/// This sampler has another method on each side of 1, so even the tiniest step gives other draws. The true error is 0.05.
#[test]
fn paths_that_go_apart_at_any_step_keep_a_large_one_and_warn() {
    let gamma = |p: &[f64], d: &mut Draws| d.sample(varred::rand_distr::Gamma::new(p[0], 1.0).unwrap());
    let slopes = &outputs_over_seeds(&Gradient::new(gamma, [1.0]), &Run::evaluations(100_000), 16)[1];
    assert!(true_error(slopes, 1.0) < 0.2, "{}", slopes[0]);
    assert!(slopes.iter().all(|e| e.warnings.contains(&Warning::PathsDiverge)), "{}", slopes[0]);
}

#[test]
fn second_and_mixed_derivatives_follow_the_first() {
    let gradient = Gradient::new(call, AT);
    assert_all_held(&gradient.clone().second_derivatives(), 50_000, &CALL[..5]);
    let all =
        assert_all_held(&Sobol::new(gradient.mixed_derivatives().second_derivatives(), 1), 1 << 19, &CALL);
    assert!(all[3].relative_error() < 0.01 && all[5].relative_error() < 0.1, "{all:?}");
}

#[test]
fn parameters_of_any_size_work() {
    for scale in [1e-30, 1e-4, -1.0, 1e30] {
        let function =
            |p: &[f64], d: &mut Draws| (p[0] / scale + d.normal()).sin() + (p[1] + d.uniform()).exp();
        let wave = (-0.5f64).exp();
        let growth = std::f64::consts::E - 1.0;
        let truths = [wave * 1f64.sin() + growth, wave * 1f64.cos() / scale, growth];
        let all = assert_all_held(&Sobol::new(Gradient::new(function, [scale, 0.0]), 2), 100_000, &truths);
        assert!(all.iter().all(|e| e.relative_error() < 0.01), "{all:?}");
    }
}

/// A chance of 1e-9 must not set the scale. Were one pilot in 16 to end on too small a step, 7 of 16 would once in 50,000 tries.
#[test]
fn no_call_leaves_the_bounds() {
    for chance in [0.0, 1e-9, 0.3, 1.0] {
        let function = |p: &[f64], d: &mut Draws| {
            assert!((0.0..=1.0).contains(&p[0]), "{p:?}");
            f64::from(d.uniform() < p[0]) + f64::from(d.uniform() < p[0] * p[0])
        };
        let gradient = Gradient::new(function, [chance]).bounds([(0.0, 1.0)]);
        let slopes = &outputs_over_seeds(&gradient, &Run::evaluations(200_000), 16)[1];
        let is_good = |e: &&Estimate| (e.mean - 1.0 - 2.0 * chance).abs() < 0.4 && e.std_err < 0.1;
        assert!(slopes.iter().filter(is_good).count() > 9, "at {chance}: {}", slopes[0]);
    }
}

#[test]
fn without_bounds_a_parameter_keeps_its_sign_and_stays_where_the_function_works() {
    let keeps_sign = |p: &[f64], d: &mut Draws| {
        assert!(p[0] >= 0.005 && p[1] <= -50.0 && p[1] >= -150.0, "{p:?}");
        d.normal() < 50.0 * p[0] + 0.005 * p[1]
    };
    assert_all_held(&Gradient::new(keeps_sign, [0.01, -100.0]), 50_000, &[0.5, 19.947_114, 0.001_994_711_4]);
    let all_work = |p: &[f64], d: &mut Draws| (0..3).all(|_| d.random_bool(p[0]));
    assert_all_held(&Gradient::new(all_work, [0.95]), 50_000, &[0.857_375, 2.707_5]);
    let fails_above = |p: &[f64], d: &mut Draws| {
        if p[0] > 1.0 {
            Err("no chance is above 1")
        } else {
            Ok(f64::from(d.uniform() < p[0]) * d.exponential())
        }
    };
    assert_all_held(&Gradient::new(fails_above, [1.0]), 50_000, &[1.0, 1.0]);
    let nan_below = |p: &[f64], d: &mut Draws| (p[0].sqrt() * d.normal()).powi(2) + d.uniform();
    assert_all_held(&Gradient::new(nan_below, [0.0]), 50_000, &[0.5, 1.0]);
}

#[test]
fn every_call_counts() {
    let calls = AtomicU64::new(0);
    let counted = |p: &[f64], d: &mut Draws| {
        calls.fetch_add(1, Ordering::Relaxed);
        digital(p, d)
    };
    let gradient = Gradient::new(counted, AT);
    let tolerance = Run::relative_tolerance(0.2).max_evaluations(300_000);
    for run in [Run::evaluations(100), Run::evaluations(1_234), Run::evaluations(54_321), tolerance] {
        for estimator in
            [&gradient as &dyn Estimator, &gradient.clone().mixed_derivatives(), &Auto::new(gradient.clone())]
        {
            let e = estimator.estimate_all(&run.clone().seed(1)).unwrap()[0].clone();
            assert_eq!(e.evaluations, calls.swap(0, Ordering::Relaxed));
            assert!(e.evaluations <= run.evaluation_limit());
        }
    }
}

#[test]
fn the_pilot_takes_at_most_a_quarter_of_a_budget() {
    let spots = Mutex::new(Vec::new());
    let noted = |p: &[f64], d: &mut Draws| {
        spots.lock().unwrap().push(p[0]);
        digital(&[p[0], AT[1]], d)
    };
    let all = Gradient::new(noted, [AT[0]]).estimate_all(&Run::evaluations(20_000).seed(1)).unwrap();
    let moved = AT[0] + all[1].details.difference_step.unwrap();
    let samples = spots.into_inner().unwrap().iter().filter(|spot| **spot == moved).count();
    assert!((15_000..19_800).contains(&(5 * samples)), "{samples}");
}

#[test]
fn the_bias_of_a_given_step_is_allowed_for() {
    // Central differences of the cubic are off by the square of the step.
    let cubic = |p: &[f64], d: &mut Draws| p[0].powi(3) + 1e-6 * p[0] * d.normal();
    let all = assert_all_held(&Gradient::new(cubic, [2.0]).difference_steps([0.1]), 1_000, &[8.0, 12.0]);
    assert_eq!(all[1].details.difference_step, Some(0.1));
    assert_close(all[1].mean, 12.0, 1e-7);
    assert_close(all[1].details.bias.unwrap(), 2.0 * 0.01, 1e-6);
    // The derivative of this mean has a kink, so extrapolation leaves a bias.
    let kinked =
        |p: &[f64], d: &mut Draws| p[0] + p[0].max(0.0).powi(2) + 1e-6 * p[0] * d.normal() + d.uniform();
    let all = assert_all_held(&Gradient::new(kinked, [0.0]).difference_steps([0.1]), 1_000, &[0.5, 1.0]);
    assert!(all[1].mean > 1.03);
}

#[test]
fn a_step_that_is_far_too_large_warns_and_ends_a_run_to_a_tolerance() {
    let wave = Gradient::new(|p: &[f64], d: &mut Draws| (p[0] + 0.1 * d.normal()).sin(), [0.0])
        .difference_steps([1.5]);
    let run = Run::tolerances([Tolerance::None, Tolerance::Absolute(1e-3)]).seed(1);
    let slope = wave.estimate_all(&run).unwrap()[1].clone();
    assert!(slope.warnings.iter().any(|warning| matches!(warning, Warning::StepTooLarge { .. })), "{slope}");
    assert!(slope.stop == Stop::Ceiling && slope.evaluations < 1_000_000, "{slope:?}");
}

#[test]
fn steps_are_sized_to_a_tolerance() {
    let run = Run::tolerances([Tolerance::None, Tolerance::Relative(0.01), Tolerance::None])
        .confidence(0.9999)
        .seed(1);
    let delta = Auto::new(Gradient::new(digital, AT)).estimate_all(&run).unwrap()[1].clone();
    assert!(delta.stop == Stop::Tolerance && delta.ci.contains(DIGITAL[1]), "{delta}");
}

/// The bias of the pilot's steps holds up one run in seven here.
#[test]
#[ignore = "slow"]
fn a_run_that_its_steps_hold_up_starts_afresh() {
    let is_late =
        |p: &[f64], d: &mut Draws| p[1..].iter().map(|mean| mean * d.exponential()).sum::<f64>() > p[0];
    let gradient = Sobol::new(Gradient::new(is_late, [14.0, 4.0, 1.0, 3.0]), 3);
    let all = outputs_over_seeds(&gradient, &Run::relative_tolerance(0.1), 40);
    assert!(all.iter().flatten().all(|e| e.stop == Stop::Tolerance));
}

#[test]
#[ignore = "slow"]
fn weights_outputs_and_designs_combine_with_it() {
    // A normal tail by a shift, and a chance that acts through the weight alone.
    let weighted = |p: &[f64], d: &mut Draws| {
        let z = d.normal() + 5.0;
        d.reweight(12.5 - 5.0 * z);
        let is_up = d.uniform() < 0.5;
        d.reweight((2.0 * if is_up { p[1] } else { 1.0 - p[1] }).ln());
        vec![f64::from(z > p[0]), f64::from(z > p[0] && is_up)]
    };
    let [tail, density] = [2.866_515_719e-7, 1.486_719_515e-6];
    let truths = [tail, -density, 0.0, 0.3 * tail, -0.3 * density, tail];
    let gradient = Gradient::new(weighted, [5.0, 0.3]);
    for estimator in [
        &gradient as &dyn Estimator,
        &Antithetic::new(gradient.clone()),
        &Stratified::new(gradient.clone(), Strata::grid([20, 2])),
        &LatinHypercube::new(gradient.clone(), 2),
        &Lattice::new(gradient.clone(), 2),
        &Vegas::new(gradient.clone(), 2),
        &Auto::new(gradient.clone()),
    ] {
        let all = assert_all_held(estimator, 200_000, &truths);
        assert!(all[4].relative_error() < 0.1, "{}", all[4]);
        assert_reproducible(estimator, &Run::evaluations(20_000));
    }
}

#[test]
fn a_function_of_derivatives_allows_for_their_bias() {
    let elasticity =
        Derived::new(Gradient::new(digital, AT).difference_steps([4.0, 0.01]), |m| 100.0 * m[1] / m[0]);
    let all = assert_all_held(&Sobol::new(elasticity, 1), 1 << 18, &[100.0 * DIGITAL[1] / DIGITAL[0]]);
    assert!(all[0].details.bias.unwrap() > all[0].std_err, "{:?}", all[0]);
}

#[test]
fn lanes_give_the_bits_of_a_plain_function() {
    let plain = Gradient::new(|p: &[f64], d: &mut Draws| (p[0] * d.uniform() - p[1]).max(0.0), [2.0, 0.5]);
    let lanes =
        Gradient::vectorized(|p: &[f64], d: &mut LaneDraws| (p[0] * d.uniform() - p[1]).max(0.0), [2.0, 0.5]);
    let run = Run::evaluations(30_000).seed(1);
    assert_eq!(plain.estimate_all(&run).unwrap()[..], lanes.estimate_all(&run).unwrap()[..]);
}

#[test]
fn bad_arguments_are_refused() {
    let gradient = Gradient::new(call, AT);
    assert_refused(&gradient, &Run::evaluations(1_000), "estimate_all");
    assert_all_refused(&Gradient::new(call, []), "number of parameters");
    assert_all_refused(&Gradient::new(call, [100.0, f64::NAN]), "parameters");
    assert_all_refused(&Gradient::new(call, [1.0; 50]).mixed_derivatives(), "number of derivatives");
    assert_all_refused(&gradient.clone().difference_steps([1.0]), "one for each parameter");
    assert_all_refused(&gradient.clone().difference_steps([1e-300, 0.01]), "move parameter 0");
    assert_all_refused(&gradient.clone().bounds([(0.0, 200.0), (0.3, 1.0)]), "holds parameter 1");
    assert_all_refused(
        &gradient.clone().bounds([(99.0, 101.0), (0.0, 1.0)]).difference_steps([1.0, 0.01]),
        "within its bounds",
    );
    assert_all_refused(&Gradient::new(|p: &[f64], d: &mut Draws| (p[0], d.normal()), [1.0]), "no controls");
    let only_there = |p: &[f64], d: &mut Draws| if p[0] == 1.0 { d.normal() } else { f64::NAN };
    assert_all_refused(&Gradient::new(only_there, [1.0]), "at the parameters");
}
