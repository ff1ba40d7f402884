//! What every run promises: the same bits everywhere, honest budgets, tolerances and watchers.

use std::collections::HashSet;
use std::ops::ControlFlow;
use std::process::Command;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Barrier, Mutex};

use varred::prelude::*;

use crate::catalogue::{Entry, every_estimator};
use crate::support::*;

#[test]
fn threads_and_watchers_change_no_bit() {
    for (name, estimator) in every_estimator() {
        println!("{name}");
        assert_reproducible(&estimator, &Run::evaluations(3_001));
    }
}

#[test]
#[ignore = "slow"]
fn threads_and_watchers_change_no_bit_of_longer_runs() {
    for (name, estimator) in every_estimator() {
        println!("{name}");
        for run in [Run::evaluations(70_000), Run::relative_tolerance(0.02)] {
            assert_reproducible(&estimator, &run);
        }
    }
}

/// The instruction set is fixed for a process, so this test starts itself once for each.
#[test]
fn instruction_sets_change_no_bit() {
    let results = || {
        let run = Run::evaluations(20_000).seed(3);
        every_estimator()
            .iter()
            .map(|(_, e)| format!("result {:?}\n", e.estimate(&run).unwrap()))
            .collect::<String>()
    };
    if std::env::var_os("VARRED_TEST_CHILD").is_some() {
        return println!("\n{}", results());
    }
    let own = results();
    for level in instruction_sets() {
        let child = Command::new(std::env::current_exe().unwrap())
            .args(["--exact", "engine::instruction_sets_change_no_bit", "--nocapture"])
            .envs([("VARRED_TEST_CHILD", "1"), ("VARRED_SIMD", level)])
            .output()
            .unwrap();
        assert!(String::from_utf8(child.stdout).unwrap().contains(&own), "{level} differs");
    }
}

fn instruction_sets() -> Vec<&'static str> {
    let mut levels = vec!["portable"];
    #[cfg(target_arch = "x86_64")]
    {
        levels
            .extend((is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma")).then_some("avx2"));
        levels.extend(
            (is_x86_feature_detected!("avx512vbmi2") && is_x86_feature_detected!("gfni")).then_some("avx512"),
        );
    }
    levels
}

#[test]
fn plain_and_vectorized_models_see_the_same_draws() {
    let plain = |d: &mut Draws| {
        (0..600).map(|_| d.normal()).sum::<f64>() * d.uniform() + d.substream(4).exponential()
    };
    let lanes = Vectorized::new(|d: &mut LaneDraws| {
        (0..600).map(|_| d.normal()).sum::<Lanes>() * d.uniform() + d.substream(4).exponential()
    });
    let run = Run::evaluations(3_000).seed(1);
    assert_eq!(Crude::new(plain).estimate(&run).unwrap(), Crude::new(lanes).estimate(&run).unwrap());
    assert_eq!(
        LatinHypercube::new(Antithetic::new(plain), 550).estimate(&run).unwrap(),
        LatinHypercube::new(Antithetic::new(lanes), 550).estimate(&run).unwrap()
    );
}

#[test]
fn a_run_without_a_seed_reports_one_that_repeats_it() {
    let crude = Crude::new(|d: &mut Draws| d.normal());
    let [first, second] = [0, 1].map(|_| crude.estimate(&Run::evaluations(100)).unwrap());
    assert_ne!(first.seed, second.seed);
    assert_eq!(crude.estimate(&Run::evaluations(100).seed(first.seed)).unwrap(), first);
}

#[test]
fn the_count_is_that_of_the_calls_and_within_the_budget() {
    let calls = AtomicU64::new(0);
    let model = |d: &mut Draws| d.uniform() + 0.0 * calls.fetch_add(1, Ordering::Relaxed) as f64;
    let controlled = |d: &mut Draws| (model(d), [d.uniform()]);
    let estimators: [&dyn Estimator; 11] = [
        &Crude::new(model),
        &Antithetic::new(model),
        &ControlVariates::new(controlled, [0.5]).pilot(100),
        &Stratified::new(Antithetic::new(model), Strata::grid([7])).neyman(101),
        &Stratified::new(model, Strata::grid([7])).adaptive(),
        &LatinHypercube::new(model, 1),
        &Splitting::new(|d: &mut Draws| d.normal(), |x: &f64, d: &mut Draws| x + model(d)),
        &Splitting::new(|d: &mut Draws| d.normal(), |x: &f64, d: &mut Draws| x + model(d)).branches(7),
        &Derived::new(CommonRandomNumbers::several([model, model], model), |mean| mean[0] + mean[1]),
        &Quantile::new(model, 0.5),
        &Conditional::new(model, |x: f64| x),
    ];
    for (estimator, budget) in estimators.iter().flat_map(|e| [(e, 1_001), (e, 54_321)]) {
        calls.store(0, Ordering::Relaxed);
        let count = estimator.estimate(&Run::evaluations(budget).seed(1).threads(3)).unwrap().evaluations;
        assert_eq!(count, calls.load(Ordering::Relaxed));
        assert!(count <= budget && count as f64 > 0.97 * budget as f64, "{count} of {budget}");
    }
}

#[test]
#[ignore = "slow"]
fn every_estimator_meets_a_tolerance_or_says_that_it_did_not() {
    for (name, estimator) in every_estimator() {
        let met = estimator.estimate(&Run::relative_tolerance(0.01).seed(1)).unwrap();
        assert_eq!(met.stop, Stop::Tolerance, "{name}");
        assert!(met.ci.half_width() <= 0.01 * met.mean.abs(), "{name}: {met}");
        let missed = estimator.estimate(&Run::tolerance(1e-300).max_evaluations(30_000).seed(1)).unwrap();
        assert_eq!(missed.stop, Stop::Ceiling, "{name}");
        assert!(
            missed.evaluations <= 30_000 && missed.warnings.contains(&Warning::ToleranceNotMet),
            "{name}"
        );
    }
}

#[test]
fn a_tolerance_takes_about_the_samples_that_it_needs() {
    let e = Crude::new(|d: &mut Draws| d.normal())
        .estimate(&Run::tolerance(2e-3).confidence(0.99).seed(1))
        .unwrap();
    let needed = (2.5758f64 / 2e-3).powi(2);
    assert!((0.99..1.2).contains(&(e.evaluations as f64 / needed)), "{e}");
}

#[test]
fn a_few_evaluations_use_every_thread_of_the_callers_pool() {
    // Each thread's first call waits for the other two, so the run ends only if all three take part.
    let seen = Mutex::new(HashSet::new());
    let all_three = Barrier::new(3);
    let model = |d: &mut Draws| {
        if seen.lock().unwrap().insert(std::thread::current().name().unwrap().to_owned()) {
            all_three.wait();
        }
        d.uniform()
    };
    let pool =
        rayon::ThreadPoolBuilder::new().num_threads(3).thread_name(|k| format!("own {k}")).build().unwrap();
    pool.install(|| Crude::new(model).estimate(&Run::evaluations(100))).unwrap();
    assert_eq!(*seen.lock().unwrap(), (0..3).map(|k| format!("own {k}")).collect());
}

#[test]
fn a_watcher_sees_the_work_rise_and_the_result_last() {
    let seen = Arc::new(Mutex::new(Vec::new()));
    let log = Arc::clone(&seen);
    let run = Run::evaluations(1_000_000).seed(1).watch(move |progress| {
        log.lock().unwrap().push((progress.evaluations, progress.estimates.to_vec(), progress.finished));
        ControlFlow::Continue(())
    });
    let result = Crude::new(|d: &mut Draws| d.uniform()).estimate(&run).unwrap();
    let seen = seen.lock().unwrap();
    assert!(seen.len() > 100 && seen.is_sorted_by(|a, b| a.0 < b.0 && !a.2));
    assert!(seen.iter().all(|(count, estimates, _)| estimates[0].evaluations == *count));
    assert_eq!(seen[seen.len() - 1], (1_000_000, vec![result], true));
}

#[test]
#[ignore = "slow"]
fn a_stopped_run_gives_a_valid_estimate() {
    let stop_at = |count| {
        move |p: &varred::Progress| {
            if p.evaluations < count { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        }
    };
    for (name, estimator) in every_estimator() {
        let whole = estimator.estimate(&Run::evaluations(400_000).seed(2)).unwrap();
        for (run, count) in [(Run::evaluations(2_000_000), 10_000), (Run::tolerance(1e-9), 50_000)] {
            let part = estimator.estimate(&run.seed(1).watch(stop_at(count))).unwrap();
            assert_eq!(part.stop, Stop::Requested, "{name}");
            assert!(part.evaluations < 1_500_000, "{name}");
            // False alarms: below 1 in 10,000 for each, even from two replicates.
            let unit = Estimate::new(0.0, 1.0, part.degrees_of_freedom, 0.9999).unwrap().ci.high;
            assert!(
                (part.mean - whole.mean).abs() < unit * part.std_err + 5.0 * whole.std_err,
                "{name}: {part}, {whole}"
            );
        }
    }
}

/// The count of evaluations stands for the time.
#[test]
#[ignore = "slow"]
fn a_stop_soon_ends_a_run_of_any_size() {
    let others: Vec<Entry> = vec![
        ("a long pilot", Box::new(Vegas::new(|d: &mut Draws| d.uniform().exp(), 1).pilot(1 << 36))),
        ("Neyman", Box::new(Stratified::new(|d: &mut Draws| d.normal(), Strata::grid([9])).neyman(1 << 36))),
        ("auto", Box::new(Auto::new(|d: &mut Draws| d.normal() + d.normal() > 5.0))),
    ];
    for (name, estimator) in every_estimator().into_iter().chain(others) {
        let budget = if matches!(name, "quantile" | "shortfall") { 100_000_000 } else { 1 << 40 };
        for count in [1, 30_000, 1_000_000] {
            let run = Run::evaluations(budget).seed(1).watch(move |progress| {
                if progress.evaluations < count { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
            });
            let e = estimator.estimate(&run).unwrap_or_else(|error| panic!("{name} at {count}: {error}"));
            assert_eq!(e.stop, Stop::Requested, "{name}");
            assert!(e.evaluations < 2 * count + 20_000 && e.mean.is_finite(), "{name} at {count}: {e:?}");
        }
    }
}

#[test]
fn a_sample_may_take_a_hundred_million_draws() {
    let long = |d: &mut Draws| (0..100_000_000).map(|_| d.uniform()).sum::<f64>() / 1e8;
    // The mean of 2·10⁸ uniforms has a standard error of 2·10⁻⁵.
    assert!((Crude::new(long).estimate(&Run::evaluations(2).seed(1)).unwrap().mean - 0.5).abs() < 1e-4);
}
