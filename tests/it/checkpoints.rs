//! Runs that go on from a file: the same bits, no work lost, and larger aims.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use varred::prelude::*;
use varred::{Checkpoint, Error};

use crate::catalogue::every_estimator;
use crate::support::*;

/// The most samples that a run evaluates again to tell its model.
const WITNESSES: u64 = 32;

fn stopped_at(run: &Run, count: u64) -> Run {
    run.clone().watch(
        move |p| if p.evaluations < count { ControlFlow::Continue(()) } else { ControlFlow::Break(()) },
    )
}

fn smooth(d: &mut Draws) -> f64 {
    (d.uniform() + d.uniform() * d.uniform()).exp()
}

#[test]
#[ignore = "slow"]
fn every_estimator_goes_on_to_the_same_bits_on_other_threads() {
    for (name, estimator) in every_estimator() {
        for run in [Run::evaluations(40_000), Run::relative_tolerance(0.004).max_evaluations(60_000)] {
            let run = run.seed(5);
            let whole = estimator.estimate(&run).unwrap();
            let file = TempFile::new();
            let run = run.checkpoint(&file);
            // The first stops lie in the pilots.
            for (thousandths, threads) in [(2, 1), (30, 3), (110, 2), (400, 1), (850, 3)] {
                let stopped = stopped_at(&run, whole.evaluations * thousandths / 1_000).threads(threads);
                estimator
                    .estimate(&stopped)
                    .unwrap_or_else(|error| panic!("{name} at {thousandths}: {error}"));
            }
            assert!(Checkpoint::read(&file).unwrap().evaluations >= whole.evaluations * 85 / 100, "{name}");
            assert_eq!(estimator.estimate(&run).unwrap(), whole, "{name}");
            let finished = file.bytes();
            assert_eq!(estimator.estimate(&run).unwrap(), whole, "{name}");
            assert!(file.bytes() == finished, "{name}");
            assert_eq!(Checkpoint::read(&file).unwrap().estimates[0], whole, "{name}");
        }
    }
}

/// Counts its calls, and fails at one in every so many.
struct Flaky {
    calls: AtomicU64,
    period: u64,
}

impl Flaky {
    fn call<T>(&self, value: T) -> Result<T, std::io::Error> {
        let fails = (self.calls.fetch_add(1, Relaxed) + 1).is_multiple_of(self.period);
        if fails { Err(std::io::Error::other("the licence server is down")) } else { Ok(value) }
    }
}

#[test]
fn a_failing_model_loses_no_more_than_the_blocks_under_way() {
    const BUDGET: u64 = 200_000;
    let flaky = [u64::MAX, 30_011].map(|period| Flaky { calls: 0.into(), period });
    let estimators = |flaky| -> Vec<Box<dyn Estimator + '_>> {
        let model = move |d: &mut Draws| Flaky::call(flaky, smooth(d) + d.substream(2).normal().abs());
        let levels = move |level: usize, d: &mut Draws| {
            let value = smooth(d);
            let step = 0.25f64.powi(level as i32);
            Flaky::call(flaky, (value * (1.0 + step), value * (1.0 + 4.0 * step)))
        };
        let outside = move |inputs: &[f64]| {
            inputs.iter().map(|x| Flaky::call(flaky, *x)).collect::<Result<Vec<f64>, _>>()
        };
        vec![
            Box::new(Crude::new(model)),
            Box::new(Sobol::new(Antithetic::new(model), 3)),
            Box::new(Stratified::new(model, Strata::grid([5, 5])).adaptive()),
            Box::new(Quantile::new(model, 0.9)),
            Box::new(Multilevel::new(levels)),
            Box::new(Lattice::new(Batched::new(smooth, outside).size(500), 3)),
        ]
    };
    let run = Run::evaluations(BUDGET).seed(3).threads(1);
    for (row, (sound, failing)) in estimators(&flaky[0]).iter().zip(estimators(&flaky[1])).enumerate() {
        flaky[1].calls.store(0, Relaxed);
        let file = TempFile::new();
        let mut failures = 0;
        let result = loop {
            match failing.estimate(&run.clone().checkpoint(&file)) {
                Err(Error::Model { .. }) if failures < 20 => failures += 1,
                result => break result.unwrap(),
            }
        };
        assert_eq!(result, sound.estimate(&run).unwrap(), "{row}");
        let repeated = flaky[1].calls.load(Relaxed) - result.evaluations;
        assert!(
            failures >= 6 && repeated <= failures * (1_024 + 2 * WITNESSES) * 2,
            "{row}: {repeated} in {failures}"
        );
    }
}

#[test]
fn a_slow_model_loses_no_call_but_the_one_that_failed() {
    let flaky = Flaky { calls: 0.into(), period: 41 };
    let model = |d: &mut Draws| {
        std::thread::sleep(Duration::from_millis(2));
        flaky.call(smooth(d))
    };
    let file = TempFile::new();
    let run = Run::evaluations(64).seed(1);
    assert!(matches!(
        Crude::new(model).estimate(&run.clone().threads(4).checkpoint(&file)),
        Err(Error::Model { .. })
    ));
    let so_far = Checkpoint::read(&file).unwrap();
    assert!(!so_far.finished && so_far.estimates[0].evaluations == so_far.evaluations, "{so_far:?}");
    let result = Crude::new(model).estimate(&run.clone().threads(3).checkpoint(&file)).unwrap();
    assert_eq!(result, Crude::new(smooth).estimate(&run).unwrap());
    assert_eq!(flaky.calls.load(Relaxed), 64 + 1 + 2, "the budget, the failure and two witnesses");
}

#[test]
fn a_file_without_a_seed_keeps_the_one_it_got() {
    let file = TempFile::new();
    let run = Run::evaluations(50_000).checkpoint(&file);
    let part = Auto::new(smooth).estimate(&stopped_at(&run, 20_000)).unwrap();
    let whole = Auto::new(smooth).estimate(&Run::evaluations(50_000).seed(part.seed)).unwrap();
    assert_eq!(Auto::new(smooth).estimate(&run).unwrap(), whole);
}

#[test]
#[ignore = "slow"]
fn every_estimator_extends_to_a_larger_budget_and_then_to_a_tolerance() {
    let mut poor = Vec::new();
    for (name, estimator) in every_estimator() {
        let file = TempFile::new();
        let at = |run: Run| {
            estimator
                .estimate(&run.seed(4).checkpoint(&file))
                .unwrap_or_else(|error| panic!("{name}: {error}"))
        };
        at(Run::evaluations(1 << 12));
        for budget in [1 << 14, 1 << 18] {
            let extended = at(Run::evaluations(budget));
            let fresh = estimator.estimate(&Run::evaluations(budget).seed(4)).unwrap();
            assert!(
                extended.stop == Stop::Budget && (budget * 9 / 10..=budget).contains(&extended.evaluations),
                "{name}"
            );
            // The errors are estimates, and a net may end with twice the replicates, of half the points.
            poor.extend(
                (extended.std_err > 3.0 * fresh.std_err).then(|| format!("{name}: {extended}, {fresh}")),
            );
            // False alarms: below 1 in 10,000 for each.
            let reach = 2.5 * extended.ci.half_width().hypot(fresh.ci.half_width());
            assert!((extended.mean - fresh.mean).abs() < reach, "{name}: {extended}, {fresh}");
            assert_eq!(at(Run::evaluations(budget)), extended, "{name}");
        }
        let tolerance = 0.8 * at(Run::evaluations(1 << 18)).ci.half_width();
        let tight = at(Run::tolerance(tolerance).max_evaluations(1 << 22));
        let is_met = tight.stop == Stop::Tolerance && tight.ci.half_width() <= tolerance;
        assert!(is_met || tight.warnings.contains(&Warning::ToleranceNotMet), "{name}: {tight}");
    }
    assert!(poor.is_empty(), "{poor:#?}");
}

#[test]
fn an_extended_net_has_the_points_of_a_fresh_one() {
    let calls = AtomicU64::new(0);
    let sobol = Sobol::new(|d: &mut Draws| smooth(d) + 0.0 * calls.fetch_add(1, Relaxed) as f64, 3);
    let file = TempFile::new();
    let extended = [10, 13, 18]
        .map(|power| sobol.estimate(&Run::evaluations(1 << power).seed(1).checkpoint(&file)).unwrap());
    assert!(calls.load(Relaxed) <= (1 << 18) + 2 * WITNESSES);
    let fresh = sobol.estimate(&Run::evaluations(1 << 18).seed(1)).unwrap();
    assert_close(extended[2].mean, fresh.mean, 1e-14);
    assert_close(extended[2].std_err, fresh.std_err, 1e-6);

    let file = TempFile::new();
    calls.store(0, Relaxed);
    let [rough, fine] =
        [1e-4, 1e-7].map(|size| sobol.estimate(&Run::tolerance(size).seed(1).checkpoint(&file)).unwrap());
    assert!(
        fine.stop == Stop::Tolerance && fine.ci.half_width() <= 1e-7 && fine.evaluations > rough.evaluations
    );
    assert!(calls.load(Relaxed) <= fine.evaluations + WITNESSES);
    assert!(fine.evaluations <= 2 * sobol.estimate(&Run::tolerance(1e-7).seed(1)).unwrap().evaluations);
}

/// The plan for the first budget gains under a hundred, and that for the last over a million.
#[test]
fn a_run_that_is_extended_in_steps_outgrows_its_plan() {
    let stop_loss = Auto::new(|d: &mut Draws| ((0..6).map(|_| d.exponential()).sum::<f64>() - 10.0).max(0.0));
    let file = TempFile::new();
    let extended =
        |power: u32| stop_loss.estimate(&Run::evaluations(1 << power).seed(1).checkpoint(&file)).unwrap();
    let all: Vec<Estimate> = (15..=20).map(extended).collect();
    assert!(all[0].gain.unwrap() < 1e3 && all[5].gain.unwrap() > 1e6, "{all:?}");
    assert_eq!(extended(20), all[5]);
}

#[test]
fn an_unfinished_run_extends_as_a_finished_one_does() {
    let auto = Auto::new(smooth);
    let [finished, unfinished] = [TempFile::new(), TempFile::new()];
    let run = |budget: u64, file: &TempFile| Run::evaluations(budget).seed(1).checkpoint(file);
    auto.estimate(&run(20_000, &finished)).unwrap();
    auto.estimate(&stopped_at(&run(20_000, &unfinished), 9_000)).unwrap();
    assert_refused(&auto, &run(10_000, &unfinished), "unfinished run");
    auto.estimate(&stopped_at(&run(70_000, &unfinished), 40_000)).unwrap();
    assert_eq!(
        auto.estimate(&run(70_000, &unfinished)).unwrap(),
        auto.estimate(&run(70_000, &finished)).unwrap()
    );
    assert_refused(&auto, &run(20_000, &finished), "more evaluations than this run allows");
}

#[test]
fn an_extension_heeds_its_floor_and_one_that_is_refused_leaves_no_trace() {
    let levels = Multilevel::new(|level: usize, d: &mut Draws| (smooth(d) * f64::from(level == 0), 0.0));
    let estimators: [&dyn Estimator; 3] = [&Crude::new(smooth), &Sobol::new(smooth, 3), &levels];
    for estimator in estimators {
        let file = TempFile::new();
        let run = Run::tolerance(0.1).seed(1).checkpoint(&file);
        assert!(estimator.estimate(&run).unwrap().evaluations < 50_000);
        assert!(estimator.estimate(&run.min_evaluations(50_000)).unwrap().evaluations >= 50_000);
    }
    let quantile = Quantile::new(smooth, 0.9);
    let file = TempFile::new();
    let run = |budget: u64| Run::evaluations(budget).seed(1).checkpoint(&file);
    quantile.estimate(&stopped_at(&run(9_000), 2_000)).unwrap();
    assert_refused(&quantile, &run(1 << 40), "at most 100000000");
    assert_eq!(quantile.estimate(&run(9_000)).unwrap().stop, Stop::Budget);
}

#[test]
#[ignore = "slow"]
fn calls_that_pause_at_once_still_get_to_the_end() {
    for (name, estimator) in every_estimator() {
        let file = TempFile::new();
        let run = Run::evaluations(4_000).seed(1).threads(2);
        let paused = run.clone().checkpoint(&file).max_duration(Duration::from_nanos(1));
        let so_far = |_| {
            estimator.estimate(&paused).unwrap_or_else(|error| panic!("{name}: {error}"));
            Checkpoint::read(&file).ok().map(|so_far| (so_far.finished, so_far.evaluations))
        };
        let course: Vec<_> = (0..4).map(so_far).collect();
        assert!(course[3] > course[1] || course[3].is_some_and(|last| last.0), "{name}: {course:?}");
        assert_eq!(
            estimator.estimate(&run.clone().checkpoint(&file)).unwrap(),
            estimator.estimate(&run).unwrap(),
            "{name}"
        );
    }
}

#[test]
#[ignore = "slow"]
fn the_file_does_not_grow_with_the_samples() {
    let sum = |d: &mut Draws| d.normal() + d.normal();
    let estimators: [&dyn Estimator; 6] = [
        &Crude::new(smooth),
        &Sobol::new(smooth, 3),
        &Vegas::new(smooth, 3),
        &CrossEntropy::new(sum, 2, 6.0),
        &SubsetSimulation::new(sum, 2, 6.0),
        &Auto::new(smooth),
    ];
    for (row, estimator) in estimators.into_iter().enumerate() {
        let [small, large] = [200_000, 6_000_000].map(|budget| {
            let file = TempFile::new();
            estimator.estimate(&Run::evaluations(budget).seed(1).checkpoint(&file)).unwrap();
            file.bytes().len()
        });
        assert!(large < 2 * small && large < 500_000, "{row}: {small}, {large}");
    }
}

#[test]
fn pilots_alone_go_on_from_a_file_too() {
    let flaky = Flaky { calls: 0.into(), period: 7_001 };
    let vegas = Vegas::new(|d: &mut Draws| flaky.call(smooth(d)), 3);
    let file = TempFile::new();
    let run = Run::evaluations(10_000).seed(1);
    assert!(vegas.learn(&run.clone().checkpoint(&file)).is_err());
    assert_eq!(
        vegas.learn(&run.clone().checkpoint(&file)).unwrap(),
        Vegas::new(smooth, 3).learn(&run).unwrap()
    );
    let longer = vegas.learn(&Run::evaluations(12_000).checkpoint(&file));
    assert!(longer.unwrap_err().to_string().contains("cannot be extended"));
}

#[test]
fn times_are_checked_and_reported() {
    let crude = Crude::new(smooth);
    assert_refused(&crude, &Run::duration(Duration::ZERO), "`duration` is 0ns");
    assert_refused(&crude, &Run::tolerance(0.1).max_duration(Duration::ZERO), "`max_duration` is 0ns");
    assert_refused(&crude, &Run::duration(Duration::from_secs(1)).max_evaluations(9), "max_evaluations");
    assert_eq!(crude.estimate(&Run::evaluations(99).max_duration(Duration::MAX)).unwrap().stop, Stop::Budget);
    for (name, estimator) in every_estimator() {
        for run in [Run::duration(Duration::from_nanos(1)), Run::duration(Duration::from_millis(20))] {
            let e = estimator.estimate(&run).unwrap_or_else(|error| panic!("{name}: {error}"));
            assert!(matches!(e.stop, Stop::Time | Stop::Ceiling) && e.ci.contains(e.mean), "{name}: {e:?}");
        }
    }
    assert!(Auto::new(smooth).learn(&Run::duration(Duration::from_millis(50))).is_ok());
}
