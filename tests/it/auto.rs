//! `Auto` on every kind of model. Each `assert_agrees` has false alarms of 1 in 100,000.

use std::f64::consts::{E, PI};
use std::sync::atomic::{AtomicU64, Ordering};

use varred::prelude::*;
use varred::rand_distr::{Gamma, StandardNormal};

use crate::support::*;

#[path = "../../examples/auto_benchmark/models.rs"]
mod models;

/// The mean of max(Z, 0).
const HALF_NORMAL: f64 = 0.398_942_280_401_432_7;

fn budget(power: u32) -> Run {
    Run::evaluations(1 << power).seed(1)
}

fn walk(d: &mut Draws, steps: u32) -> f64 {
    (0..steps).map(|_| d.normal()).sum::<f64>() / f64::from(steps).sqrt()
}

fn call(d: &mut Draws) -> f64 {
    walk(d, 12).max(0.0)
}

/// Asserts that the estimate is right, and that it reports at least this gain.
#[track_caller]
fn assert_gains(model: impl Model, truth: f64, gain: f64) {
    let (e, plan) = Auto::new(model).estimate_with_plan(&budget(16)).unwrap();
    assert_agrees(&e, truth);
    assert!(e.gain.unwrap() > gain, "{e} gains {:?}\n{plan}", e.gain);
}

#[test]
fn the_plain_asian_option_gains_ten_thousand() {
    // The gain is some 30 times the bound, so the error of four seeds cannot fail by chance.
    let estimates = over_seeds(&Auto::new(models::asian), &budget(18), 4);
    let gain = 65.2 / f64::from(1 << 18) / true_error(&estimates, 5.836_85).powi(2);
    assert!(gain > 10_000.0, "{gain}");
}

#[test]
#[ignore = "slow"]
fn the_models_of_the_benchmark_get_their_values() {
    for problem in models::main_set().into_iter().chain(models::held_out()) {
        println!("{}", problem.name);
        assert_agrees(&Auto::new(problem.model).estimate(&budget(15)).unwrap(), problem.truth);
    }
}

#[test]
#[ignore = "slow"]
fn noise_keeps_most_of_its_budget() {
    // On noise every design is as good as independent draws, so the gain is the share that the pilots leave.
    let rare = |d: &mut Draws| f64::from(models::hash(d) < 0.002);
    for (model, evaluations) in
        [(models::hash as fn(&mut Draws) -> f64, 9_000), (models::hash, 100_000), (rare, 100_000)]
    {
        for seed in 0..16 {
            let (e, plan) =
                Auto::new(model).estimate_with_plan(&Run::evaluations(evaluations).seed(seed)).unwrap();
            assert_eq!(plan.choice(), "Sobol'", "{plan}");
            assert!(e.evaluations - plan.pilot_evaluations() > evaluations * 5 / 6, "{e}\n{plan}");
        }
    }
}

#[test]
#[ignore = "slow"]
fn intervals_hold_on_an_easy_model() {
    let estimates = over_seeds(&Auto::new(|d: &mut Draws| (0.5 * walk(d, 4)).exp()), &budget(14), 400);
    let truth = 0.125f64.exp();
    assert_unbiased(&estimates, truth);
    // Of 400 intervals that hold 95% of the time, fewer than 361 do so about once in 20,000.
    let held = estimates.iter().filter(|e| e.ci.contains(truth)).count();
    let warned = estimates.iter().filter(|e| !e.warnings.is_empty()).count();
    assert!((361..398).contains(&held) && warned <= 24, "{held} held, {warned} warned");
}

#[test]
fn learnt_weights_leave_no_bias_and_an_honest_error() {
    let estimates = over_seeds(&Auto::new(|d: &mut Draws| walk(d, 6) > 1.0), &budget(15), 200);
    assert!(estimates.iter().any(|e| e.details.choice.as_ref().unwrap().contains("strata")));
    assert_unbiased(&estimates, 0.158_655_253_931_457);
    assert_honest_error(&estimates, 0.158_655_253_931_457);
}

#[test]
fn any_number_of_draws_will_do() {
    let constant = Auto::new(|_: &mut Draws| 3.0).estimate(&budget(15)).unwrap();
    assert!(constant.mean == 3.0 && constant.warnings.contains(&Warning::NoVariation));
    let never = Auto::new(|d: &mut Draws| d.uniform() > 2.0).estimate(&budget(15)).unwrap();
    assert!(never.mean == 0.0 && never.ci.high > 0.0 && never.warnings.contains(&Warning::NoVariation));
    let terms_to_pass_one = |d: &mut Draws| {
        let mut sum = 0.0;
        (1..)
            .find(|_| {
                sum += d.uniform();
                sum > 1.0
            })
            .map_or(0.0, f64::from)
    };
    assert_gains(terms_to_pass_one, E, 5.0);
    assert_agrees(
        &Auto::new(|d: &mut Draws| walk(d, 5_000).max(0.0)).estimate(&budget(13)).unwrap(),
        HALF_NORMAL,
    );
}

#[test]
fn the_gain_on_a_nearly_certain_event_is_over_its_own_variance() {
    let failure = 1.349_898_031_630_1e-3;
    for e in over_seeds(&Auto::new(|d: &mut Draws| walk(d, 3) < 3.0), &budget(16), 8) {
        let crude_variance = e.gain.unwrap() * e.std_err.powi(2) * e.evaluations as f64;
        assert!((0.5..2.0).contains(&(crude_variance / failure)), "{crude_variance} from {e}");
    }
}

#[test]
#[ignore = "slow"]
fn jumps_peaks_and_rare_values_gain() {
    assert_gains(|d: &mut Draws| walk(d, 10) > 1.0, 0.158_655_253_931_457, 30.0);
    assert_gains(|d: &mut Draws| walk(d, 3) > 3.0, 1.349_898_031_630_1e-3, 30.0);
    assert_gains(|d: &mut Draws| walk(d, 3) < 3.0, 1.0 - 1.349_898_031_630_1e-3, 30.0);
    let peak = |d: &mut Draws| (-200.0 * (0..4).map(|_| (d.uniform() - 0.5).powi(2)).sum::<f64>()).exp();
    assert_gains(peak, (PI / 200.0).powi(2), 1_000.0);
}

#[test]
fn rejection_samplers_and_substreams_stay_right() {
    let gamma = Gamma::new(2.5, 1.0).unwrap();
    let rejecting = |d: &mut Draws| d.sample(gamma) + d.sample::<f64>(StandardNormal).powi(2) + 5.0 * call(d);
    assert_gains(rejecting, 3.5 + 5.0 * HALF_NORMAL, 1.0);
    assert_gains(|d: &mut Draws| d.substream(1).uniform().exp(), E - 1.0, 10.0);
}

#[test]
fn a_model_keeps_its_own_techniques() {
    let with_control = |d: &mut Draws| {
        let x = walk(d, 12);
        (x.max(0.0), [x])
    };
    assert_gains(ControlVariates::new(with_control, [0.0]), HALF_NORMAL, 300.0);
    assert_gains(ControlVariates::new(with_control, [0.0]).pilot(500), HALF_NORMAL, 300.0);
    assert_gains(Antithetic::new(call), HALF_NORMAL, 300.0);
    let weighted = |d: &mut Draws| {
        let x = 4.0 + walk(d, 5);
        d.reweight(8.0 - 4.0 * x);
        x > 4.0
    };
    assert_gains(weighted, 3.167_124_183_312e-5, 1e5);
    let split = Splitting::new(call, |x: &f64, d: &mut Draws| x + d.normal()).branches(2);
    assert_gains(split, HALF_NORMAL, 30.0);
    let lanes =
        |d: &mut LaneDraws| ((0..16).fold(Lanes::splat(0.0), |sum, _| sum + d.normal()) * 0.25).max(0.0);
    assert_gains(Vectorized::new(lanes), HALF_NORMAL, 1_000.0);
}

#[test]
fn several_outputs_functions_and_quantiles() {
    let moments = |d: &mut Draws| {
        let x = call(d);
        [x, 1e60 * x * x]
    };
    let (all, _) = Auto::new(moments).estimate_all_with_plan(&budget(16)).unwrap();
    for (e, truth) in all.iter().zip([HALF_NORMAL, 0.5e60]) {
        assert_agrees(e, truth);
        assert!(e.gain.unwrap() > 100.0, "{all}");
    }
    let ratio = Auto::new(Derived::new(moments, |mean| mean[0] / mean[1])).estimate(&budget(16)).unwrap();
    assert_agrees(&ratio, HALF_NORMAL / 0.5e60);
    assert!(ratio.relative_error() < 5e-4, "{ratio}");
    let many = Auto::new(|d: &mut Draws| vec![call(d); 100]).estimate_all(&budget(15)).unwrap();
    assert_agrees(&many[99], HALF_NORMAL);
    let (quantile, plan) = Auto::new(Quantile::new(call, 0.975)).estimate_with_plan(&budget(15)).unwrap();
    assert_agrees(&quantile, 1.959_963_985);
    assert!(plan.pilot_evaluations() > 0 && quantile.gain.unwrap() > 30.0, "{quantile:?}");
}

#[test]
fn the_scale_of_a_model_does_not_matter() {
    for scale in [1e-200, 1e200] {
        assert_gains(|d: &mut Draws| scale * call(d), scale * HALF_NORMAL, 1_000.0);
    }
    // Crude sampling has an error of 2 × 10⁻³ here.
    let offset = Auto::new(|d: &mut Draws| 1e9 + call(d)).estimate(&budget(16)).unwrap();
    assert_agrees(&offset, 1e9 + HALF_NORMAL);
    assert!(offset.std_err < 1e-4, "{offset}");
    let faint = |d: &mut Draws| {
        d.reweight(-5_000.0);
        call(d)
    };
    let e = Auto::new(faint).estimate(&budget(16)).unwrap();
    assert!(e.relative_error() < 2e-4 && (e.ln_mean() + 5_000.0 - HALF_NORMAL.ln()).abs() < 1e-3, "{e}");
}

#[test]
fn pilots_grow_with_the_work_that_a_tolerance_needs() {
    let to = |tolerance| Auto::new(call).estimate_with_plan(&Run::tolerance(tolerance).seed(1)).unwrap();
    let (near, few) = to(0.02);
    let (far, many) = to(2e-5);
    assert!(few.pilot_evaluations() < 1_000 && near.evaluations < 10_000, "{near}\n{few}");
    // Crude sampling needs 3 × 10⁹ evaluations.
    assert!(many.pilot_evaluations() > 1_000 && far.evaluations < 1_000_000, "{far}\n{many}");
    for e in [near, far] {
        assert_eq!(e.stop, Stop::Tolerance);
        assert_agrees(&e, HALF_NORMAL);
    }
}

#[test]
#[ignore = "slow"]
fn every_call_is_counted_within_the_budget() {
    for evaluations in [2, 3, 255, 256, 511, 512, 1_000, 3_071, 3_072, 8_191, 8_192, 12_345, 50_000] {
        for threshold in [-9.0, 1.0, 2.8] {
            let calls = AtomicU64::new(0);
            let counted = |d: &mut Draws| {
                calls.fetch_add(1, Ordering::Relaxed);
                Some(walk(d, 3)).filter(|x| *x > threshold).unwrap_or(0.0)
            };
            let (e, plan) =
                Auto::new(counted).estimate_with_plan(&Run::evaluations(evaluations).seed(1)).unwrap();
            assert_eq!(e.evaluations, calls.into_inner());
            assert!(e.evaluations <= evaluations && e.evaluations >= evaluations * 9 / 10, "{e}");
            assert!(plan.pilot_evaluations() <= evaluations / 4);
            assert_eq!(plan.pilot_evaluations() == 0, evaluations < 512);
        }
    }
}

#[test]
fn a_plan_runs_again_without_pilots_on_any_model() {
    let (first, plan) = Auto::new(call).estimate_with_plan(&budget(16)).unwrap();
    assert_eq!(Auto::new(call).learn(&budget(16)).unwrap(), plan);
    assert_eq!(Auto::new(call).estimate(&budget(16)).unwrap(), first);
    assert!(plan.to_string().starts_with("chosen: rotation to gradients"), "{plan}");
    let rest = Run::evaluations((1 << 16) - plan.pilot_evaluations()).seed(1);
    assert_eq!(plan.apply(call).estimate(&rest).unwrap().mean, first.mean);

    let rare = Auto::new(|d: &mut Draws| walk(d, 3) < 3.0).learn(&budget(16)).unwrap();
    for plan in [plan, rare] {
        assert_agrees(&plan.apply(|d: &mut Draws| d.uniform().exp()).estimate(&budget(14)).unwrap(), E - 1.0);
        let longer = Antithetic::new(|d: &mut Draws| walk(d, 40).max(0.0));
        assert_agrees(&plan.apply(longer).estimate(&budget(14)).unwrap(), HALF_NORMAL);
    }
}

#[test]
fn threads_change_no_bit() {
    assert_reproducible(&Auto::new(call), &budget(15));
    assert_reproducible(&Auto::new(call), &Run::tolerance(1e-4));
    for threshold in [1.0, 3.0] {
        assert_reproducible(&Auto::new(|d: &mut Draws| walk(d, 4) > threshold), &budget(16));
    }
}

#[test]
fn odd_arguments_and_failing_models_are_refused() {
    let unreached = |_: &mut Draws| -> [f64; 2] { unreachable!() };
    assert_refused(&Auto::new(unreached), &budget(16), "2 outputs");
    assert!(Auto::new(unreached).estimate_with_plan(&budget(16)).is_err());
    for run in
        [Run::evaluations(0), Run::evaluations(1), Run::tolerance(f64::NAN), budget(16).confidence(95.0)]
    {
        assert!(Auto::new(unreached).learn(&run).is_err());
    }
    let failing = |d: &mut Draws| if walk(d, 3) > 2.0 { f64::NAN } else { 1.0 };
    let error = Auto::new(failing).estimate(&budget(16)).unwrap_err();
    assert!(failing(&mut Draws::replay(&error).unwrap()).is_nan());
    let huge = Auto::new(call).learn(&Run::evaluations(u64::MAX >> 12).seed(1)).unwrap();
    assert!(huge.pilot_evaluations() <= 1 << 19);
}
