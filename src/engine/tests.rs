//! Time limits, on a clock that only the model moves.

use std::ops::ControlFlow::{Break, Continue};
use std::time::{Duration, Instant};

use super::clock::TEST_TIME;
use crate::Checkpoint;
use crate::prelude::*;

const CALL: Duration = Duration::from_millis(1);

fn spend(time: Duration) {
    TEST_TIME.set(TEST_TIME.get().map(|now| now + time));
}

fn smooth(d: &mut Draws) -> f64 {
    spend(CALL);
    (d.uniform() + 0.5 * d.normal()).exp()
}

/// The estimate, and the share of `time` that it took.
fn timed(estimator: &dyn Estimator, run: &Run, time: Duration) -> (Estimate, f64) {
    let start = Instant::now();
    TEST_TIME.set(Some(start));
    let all = estimator.estimate_all(&run.clone().threads(1).seed(1)).unwrap();
    (all[0].clone(), (TEST_TIME.take().unwrap() - start).div_duration_f64(time))
}

fn estimators() -> Vec<(&'static str, Box<dyn Estimator>)> {
    let levels = |level: usize, d: &mut Draws| {
        spend(CALL * ((1 << level) - 1));
        let value = smooth(d);
        let step = 0.25f64.powi(level as i32);
        (value * (1.0 + step), value * (1.0 + 4.0 * step))
    };
    let fidelities = |fidelity: usize, d: &mut Draws| smooth(d).powf(1.0 - 0.3 * fidelity as f64);
    let climb = Process::new(smooth, |height: &mut f64, d: &mut Draws| {
        spend(CALL / 8);
        *height += d.exponential() - 1.5;
        if (0.0..7.0).contains(height) { Continue(()) } else { Break(height.max(0.0)) }
    });
    let controlled = |d: &mut Draws| (smooth(d), [d.uniform()]);
    vec![
        ("crude", Box::new(Crude::new(smooth))),
        ("a long pilot", Box::new(ControlVariates::new(controlled, [0.5]).pilot(1 << 20))),
        ("strata", Box::new(Stratified::new(smooth, Strata::grid([7, 3])).neyman(300))),
        ("hypercube", Box::new(LatinHypercube::new(smooth, 2))),
        ("Sobol'", Box::new(Sobol::new(Antithetic::new(smooth), 2))),
        ("quantile", Box::new(Quantile::new(smooth, 0.9))),
        ("Vegas", Box::new(Vegas::new(smooth, 2))),
        ("cross-entropy", Box::new(CrossEntropy::new(smooth, 2, 12.0))),
        ("subset simulation", Box::new(SubsetSimulation::new(smooth, 2, 12.0))),
        ("multilevel", Box::new(Multilevel::new(levels))),
        ("multifidelity", Box::new(Multifidelity::new(fidelities, [1.0, 0.3, 0.07]))),
        ("surrogate", Box::new(Surrogate::new(smooth, 2))),
        ("indices", Box::new(SobolIndices::new(smooth, 2))),
        ("gradient", Box::new(Gradient::new(|p: &[f64], d: &mut Draws| (p[0] * smooth(d)).min(4.0), [1.5]))),
        ("sorted chains", Box::new(SortedChains::new(climb, |height: &f64| *height))),
        ("multilevel splitting", Box::new(MultilevelSplitting::new(climb, |height: &f64| *height))),
        ("auto", Box::new(Auto::new(smooth))),
    ]
}

/// False alarms: below 1 in 100,000.
fn assert_agree(a: &Estimate, b: &Estimate, name: &str) {
    let reach = |e: &Estimate| {
        let critical = |level| Estimate::new(0.0, 1.0, e.degrees_of_freedom, level).unwrap().ci.high;
        e.figures().reach() * critical(0.99999) / critical(0.95)
    };
    assert!((a.mean - b.mean).abs() < reach(a).hypot(reach(b)), "{name}: {a}, {b}");
}

#[test]
fn every_estimator_ends_within_a_tenth_of_its_time() {
    let mut misses = Vec::new();
    for (name, estimator) in estimators() {
        let budget = if name == "a long pilot" { 1 << 21 } else { 50_000 };
        let reference = estimator.estimate_all(&Run::evaluations(budget).seed(2)).unwrap()[0].clone();
        for time in [3, 40].map(Duration::from_secs) {
            let limited =
                [Run::evaluations(100_000_000), Run::tolerance(1e-300)].map(|run| run.max_duration(time));
            for (goal, run) in [Run::duration(time)].iter().chain(&limited).enumerate() {
                let (e, share) = timed(&estimator, run, time);
                assert_agree(&e, &reference, name);
                assert_eq!(e.warnings.contains(&Warning::ToleranceNotMet), goal == 2, "{name}");
                let is_right = e.stop == Stop::Time && (0.9..1.1).contains(&share);
                misses.extend((!is_right).then_some((name, time, goal, share, e.stop)));
            }
        }
    }
    assert!(misses.is_empty(), "{misses:?}");
}

#[test]
fn a_limit_that_is_far_off_changes_no_bit() {
    let time = Duration::from_secs(1_000_000);
    for (name, estimator) in estimators().into_iter().filter(|(name, _)| *name != "a long pilot") {
        for run in [Run::evaluations(20_000), Run::relative_tolerance(0.05)] {
            let limited = timed(&estimator, &run.clone().max_duration(time), time).0;
            assert_eq!(limited, timed(&estimator, &run, time).0, "{name}");
        }
    }
}

#[test]
fn a_slow_model_gets_at_most_one_call_past_the_time() {
    let estimators: [&dyn Estimator; 3] = [&Crude::new(smooth), &Sobol::new(smooth, 2), &Auto::new(smooth)];
    for (estimator, calls) in estimators.into_iter().flat_map(|e| [3, 7, 20, 50].map(|calls| (e, calls))) {
        let time = CALL * calls - CALL / 2;
        let (e, _) = timed(estimator, &Run::duration(time), time);
        assert!(
            e.stop == Stop::Time && (calls * 3 / 5..=calls).contains(&(e.evaluations as u32)),
            "{calls}: {e:?}"
        );
    }
}

/// The variance of a net falls fast, so this fails if the time has gone to replicates in the place of points.
#[test]
fn auto_keeps_a_quarter_of_its_gain() {
    let call = Auto::new(|d: &mut Draws| {
        spend(CALL);
        (0..16).map(|_| 0.25 * d.normal()).sum::<f64>().exp().max(1.1)
    });
    let kept = [2, 5, 13, 34, 89].map(Duration::from_secs).map(|time| {
        let (e, _) = timed(&call, &Run::duration(time), time);
        e.gain_over(&call.estimate(&Run::evaluations(e.evaluations).seed(1)).unwrap())
    });
    assert!(crate::numerics::geometric_mean(kept.into_iter()) > 0.25, "{kept:?}");
}

fn fresh_file(name: &str) -> std::path::PathBuf {
    std::env::temp_dir().join(format!("varred-{name}-{}.checkpoint", std::process::id()))
}

#[test]
fn pauses_change_no_bit_and_end_on_time() {
    let file = fresh_file("pauses");
    let time = Duration::from_secs(7);
    for (name, estimator) in estimators().into_iter().filter(|(name, _)| *name != "a long pilot") {
        let run = Run::evaluations(40_000);
        let paused = run.clone().checkpoint(&file).max_duration(time);
        let calls = std::iter::repeat_with(|| timed(&estimator, &paused, time)).take(50);
        let parts: Vec<_> = calls.take_while(|(e, _)| e.stop == Stop::Time).collect();
        assert!((3..50).contains(&parts.len()), "{name}: {}", parts.len());
        let whole = timed(&estimator, &run, time).0;
        for (part, share) in &parts {
            assert!((0.9..1.1).contains(share), "{name}: {share}");
            assert!(part.std_err >= 0.0 && part.mean.is_finite(), "{name}");
        }
        assert_eq!(Checkpoint::read(&file).unwrap().estimates[0], whole, "{name}");
        std::fs::remove_file(&file).unwrap();
    }
}

#[test]
#[ignore = "slow"]
fn a_duration_counts_all_calls_on_its_file_and_can_be_extended() {
    let file = fresh_file("durations");
    let time = Duration::from_secs(30);
    for (name, estimator) in estimators() {
        let run = Run::duration(time).checkpoint(&file);
        let (_, first) = timed(&estimator, &run.clone().max_duration(time / 2), time);
        assert!(!Checkpoint::read(&file).unwrap().finished, "{name}");
        let (whole, second) = timed(&estimator, &run, time);
        assert!(
            whole.stop == Stop::Time && (0.9..1.1).contains(&(first + second)),
            "{name}: {first}, {second}"
        );
        let (again, third) = timed(&estimator, &run, time);
        assert!(again == whole && third < 0.02, "{name}: {third}, {again}, {whole}");
        let (longer, fourth) = timed(&estimator, &Run::duration(3 * time).checkpoint(&file), 2 * time);
        assert!(
            longer.evaluations > 2 * whole.evaluations && (0.85..1.15).contains(&fourth),
            "{name}: {fourth}"
        );
        std::fs::remove_file(&file).unwrap();
    }
}

#[test]
fn a_checkpoint_is_never_much_more_than_a_second_behind() {
    let file = fresh_file("behind");
    let calls = std::sync::atomic::AtomicU64::new(0);
    let model = |d: &mut Draws| {
        let done = calls.fetch_add(1, std::sync::atomic::Ordering::Relaxed);
        if done.is_multiple_of(97) {
            let saved = Checkpoint::read(&file).map_or(Duration::ZERO, |so_far| so_far.elapsed);
            assert!(CALL * done as u32 - saved <= Duration::from_millis(1_200), "{done}: {saved:?}");
        }
        smooth(d)
    };
    timed(&Auto::new(model), &Run::evaluations(20_000).checkpoint(&file), CALL);
    std::fs::remove_file(&file).unwrap();
}

/// A slow call has a large value here. To drop the calls under way, or to stop on what they give, would bias the mean.
///
/// False alarms: 1 in 15,000 for the bias, and 0.3% for the coverage.
#[test]
fn a_time_that_depends_on_the_values_leaves_the_interval_valid() {
    let waiting = Crude::new(|d: &mut Draws| {
        let wait = d.exponential();
        spend(CALL.mul_f64(wait));
        wait
    });
    let run = Run::duration(1_000 * CALL).threads(1);
    TEST_TIME.set(Some(Instant::now()));
    let all: Vec<Estimate> =
        (0..2_000).map(|seed| waiting.estimate(&run.clone().seed(seed)).unwrap()).collect();
    TEST_TIME.take();
    // Whatever stops by the time has a bias of the order of 1/n, here a thirtieth of the error.
    let bias = all.iter().map(|e| e.mean - 1.0).sum::<f64>() / 2e3;
    assert!(bias.abs() < 1e-3 + 4.0 * (1e-3f64 / 2e3).sqrt(), "{bias}");
    assert!(all.iter().filter(|e| !e.ci.contains(1.0)).count() < 128);
}

#[test]
fn a_time_far_below_the_least_that_a_technique_needs_is_refused() {
    TEST_TIME.set(Some(Instant::now()));
    let run = Run::duration(Duration::from_secs(1)).threads(1);
    let error = Stratified::new(smooth, Strata::grid([100_000])).estimate(&run).unwrap_err().to_string();
    TEST_TIME.take();
    assert_eq!(
        error,
        "`duration` is 1s, but must be about 100s, for the 100000 evaluations that the technique needs"
    );
}

#[test]
fn a_budget_that_barely_misses_its_limit_keeps_most_of_the_time() {
    let time = Duration::from_secs(40);
    let one_pass = Stratified::new(smooth, Strata::grid([7, 3]));
    let fidelities =
        Multifidelity::new(|k: usize, d: &mut Draws| smooth(d).powf(1.0 - 0.3 * k as f64), [1.0, 0.99]);
    let estimators: [&dyn Estimator; 2] = [&one_pass, &fidelities];
    for (estimator, budget) in estimators.into_iter().flat_map(|e| [41_000, 50_000].map(|budget| (e, budget)))
    {
        let (e, share) = timed(estimator, &Run::evaluations(budget).max_duration(time), time);
        let ideal = estimator.estimate(&Run::evaluations(40_000).seed(1)).unwrap();
        assert!(share < 1.1 && e.std_err < 1.3 * ideal.std_err, "{budget}: {share}, {e}, {ideal}");
    }
}

#[test]
fn a_budget_far_beyond_its_limit_keeps_most_of_the_time() {
    let time = Duration::from_secs(40);
    for (name, estimator) in estimators() {
        let (limited, _) = timed(&estimator, &Run::evaluations(100_000_000).max_duration(time), time);
        let (ideal, _) = timed(&estimator, &Run::duration(time), time);
        assert!(2 * limited.evaluations > ideal.evaluations, "{name}: {limited:?}, {ideal:?}");
    }
}

#[test]
#[ignore = "slow"]
fn a_duration_on_a_file_loses_nothing_that_the_file_has() {
    let file = fresh_file("goals");
    let time = Duration::from_secs(30);
    let auto = Auto::new(smooth);
    let (finished, _) = timed(&auto, &Run::evaluations(60_000).checkpoint(&file), time);
    let (again, share) = timed(&auto, &Run::duration(time).checkpoint(&file), time);
    assert!(again.mean == finished.mean && again.stop == Stop::Time && share < 0.01);
    std::fs::remove_file(&file).unwrap();

    // The pause comes before the pilots have been sized.
    for (name, estimator) in estimators() {
        timed(&estimator, &Run::duration(time).max_duration(time / 100).checkpoint(&file), time);
        let (_, share) = timed(&estimator, &Run::duration(2 * time).checkpoint(&file), 2 * time);
        assert!((0.85..1.1).contains(&share), "{name}: {share}");
        std::fs::remove_file(&file).unwrap();
    }
}
