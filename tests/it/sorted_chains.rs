//! Array-RQMC.

use std::ops::ControlFlow::{Break, Continue};
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering};

use varred::prelude::*;

use crate::processes::*;
use crate::support::*;

fn place(walk: &Walk) -> f64 {
    walk.place
}

#[test]
fn neighbours_by_the_key_take_one_draw_from_each_cell() {
    let seen = Mutex::new(Vec::new());
    let step = |first: &mut f64, d: &mut Draws| {
        seen.lock().unwrap().push([*first, d.uniform()]);
        Break(0.0)
    };
    let process = Process::new(|d: &mut Draws| d.normal(), step);
    SortedChains::new(process, |first: &f64| *first)
        .estimate(&Run::evaluations(16 * 256).seed(1).threads(1))
        .unwrap();
    for replicate in seen.into_inner().unwrap().chunks_mut(256) {
        replicate.sort_by(|a, b| a[0].total_cmp(&b[0]));
        for run in [2, 16, 256].into_iter().flat_map(|size| replicate.chunks(size)) {
            let mut cells: Vec<usize> = run.iter().map(|[_, u]| (u * run.len() as f64) as usize).collect();
            cells.sort_unstable();
            assert_eq!(cells, Vec::from_iter(0..run.len()));
        }
    }
}

/// The true gains are about 4,000 and 3,000. From 15 degrees of freedom, one of 1,000 comes once in 10,000.
#[test]
fn a_queue_and_a_walk_gain_thousands() {
    let above_five = fifty_moves(|place, d| place + d.normal(), |place| f64::from(place > 5.0));
    let run = Run::evaluations(1 << 18).seed(1);
    let queue = SortedChains::new(mean_wait(), place).estimate(&run).unwrap();
    let walk = SortedChains::new(above_five, place).estimate(&run).unwrap();
    for (e, truth) in [(queue, MEAN_WAIT), (walk, 0.142_330_609)] {
        assert_agrees(&e, truth);
        assert!(e.gain.unwrap() > 1_000.0 && e.warnings.is_empty(), "{e:?}");
        assert_eq!((e.evaluations, e.details.replicates), (1 << 18, Some(16)));
    }
}

/// Plain Sobol' points gain about 10 here, and these keys 75 or more. From 15 degrees of freedom, 30 comes once in 1,000.
#[test]
fn substreams_and_keys_of_several_numbers_gain_too() {
    let run = Run::evaluations(1 << 15).seed(1);
    let apart = fifty_moves(
        |wait, d| (wait + 0.8 * d.substream(3).exponential() - d.substream(0).exponential()).max(0.0),
        |wait| wait,
    );
    let sine = |walk: &Walk| (1e3 * walk.total).sin();
    for estimator in [
        &SortedChains::new(apart, place) as &dyn Estimator,
        &SortedChains::new(mean_wait(), |walk: &Walk| [walk.total, walk.place]),
        &SortedChains::new(mean_wait(), |walk: &Walk| [sine(walk), walk.place, walk.total]),
        &SortedChains::new(mean_wait(), |walk: &Walk| [walk.place, sine(walk), 0.0, walk.total]),
    ] {
        let e = estimator.estimate(&run).unwrap();
        assert_agrees(&e, MEAN_WAIT);
        assert!(e.gain.unwrap() > 30.0, "{e:?}");
    }
}

/// Crude sampling has an error of 0.065 here, and 200 seeds give one to 5%.
#[test]
#[ignore = "slow"]
fn a_poor_key_only_loses_the_gain() {
    let run = Run::evaluations(1_024);
    let crude = true_error(&over_seeds(&Crude::new(mean_wait()), &run, 200), MEAN_WAIT);
    let keys: [fn(&Walk) -> f64; 3] = [|_| 0.0, |walk| (1e3 * walk.place).sin(), |walk| walk.place.min(1e-3)];
    for key in keys {
        let estimates = over_seeds(&SortedChains::new(mean_wait(), key), &run, 200);
        assert_unbiased(&estimates, MEAN_WAIT);
        assert_honest_error(&estimates, MEAN_WAIT);
        assert!(true_error(&estimates, MEAN_WAIT) < 1.25 * crude);
    }
}

#[test]
fn paths_of_any_length_and_weight_are_unbiased_with_an_honest_error() {
    let tilted = |place: &mut i32, d: &mut Draws| {
        let is_up = d.uniform() < 0.55;
        d.reweight(f64::ln(if is_up { 0.3 / 0.55 } else { 0.7 / 0.45 }));
        *place += if is_up { 1 } else { -1 };
        if *place == 0 || *place == 8 { Break(*place == 8) } else { Continue(()) }
    };
    let weighted = SortedChains::new(Process::new(|_: &mut Draws| 1, tilted), height);
    let plain = SortedChains::new(ruin(4, |top, _| top), height);
    for (estimator, truth) in
        [(&weighted as &(dyn Estimator + Sync), chance_of_top(8)), (&plain, chance_of_top(4))]
    {
        let estimates = over_seeds(estimator, &Run::evaluations(10_000), 400);
        assert_unbiased(&estimates, truth);
        assert_honest_error(&estimates, truth);
    }
}

#[test]
#[ignore = "slow"]
fn techniques_that_only_change_the_answer_go_around_the_process() {
    // The end of a walk of normals, and its exponential.
    fn end<O: varred::Output>(output: fn(f64) -> O) -> impl Stepwise<State = Walk> {
        Process::new(
            |_: &mut Draws| Walk::default(),
            move |walk: &mut Walk, d: &mut Draws| {
                walk.place += 0.5 * d.normal();
                walk.time += 1;
                if walk.time == 4 { Break(output(walk.place)) } else { Continue(()) }
            },
        )
    }
    let run = Run::evaluations(200_000).seed(1);
    let growth = 0.5f64.exp();
    for (estimator, truth) in [
        (
            &SortedChains::new(ControlVariates::new(end(|z| (z.exp(), z)), [0.0]), place) as &dyn Estimator,
            growth,
        ),
        (&SortedChains::new(ControlVariates::new(end(|z| (z.exp(), z)), [0.0]).pilot(500), place), growth),
        (&SortedChains::new(PostStratified::new(end(|z| (z.exp(), z > 0.0)), [0.5, 0.5]), place), growth),
        (&SortedChains::new(Derived::new(end(|z| vec![z.exp(), z * z]), |m| m[0] / m[1]), place), growth),
        (&SortedChains::new(DistributionFunction::new(end(|z| z), [1.0]), place), 0.841_344_746),
        (&SortedChains::new(Quantile::new(end(|z| z / f64::from(z < 3.0)), 0.9), place), 1.281_551_566),
    ] {
        let e = estimator.estimate(&run).unwrap();
        assert_agrees(&e, truth);
        assert!(e.relative_error() < 6e-4, "{e}");
        assert_reproducible(estimator, &run);
    }
    assert_refused(&SortedChains::new(end(|z| vec![z, z]), place), &run, "estimate_all");
    assert_refused(
        &SortedChains::new(end(|z| vec![z; 1 + usize::from(z > 3.0)]), place),
        &run,
        "length must not change",
    );
}

#[test]
#[ignore = "slow"]
fn paths_and_steps_are_counted() {
    let [paths, steps] = [(); 2].map(|()| AtomicU64::new(0));
    let step = |_: &mut u64, d: &mut Draws| {
        steps.fetch_add(1, Ordering::Relaxed);
        if d.uniform() < 0.2 { Break(d.normal()) } else { Continue(()) }
    };
    let process = Process::new(|_: &mut Draws| paths.fetch_add(1, Ordering::Relaxed), step);
    for run in [Run::evaluations(2), Run::evaluations(54_321), Run::tolerance(1e-3)] {
        for max_paths in [1, 100, 1 << 24] {
            let e = SortedChains::new(process, |_: &u64| 0.0).max_paths(max_paths);
            let run = if run.tolerance_at(1.0).is_some() {
                run.clone().max_evaluations(300_000)
            } else {
                run.clone()
            };
            let e = e.estimate(&run.clone().seed(1)).unwrap();
            assert_eq!(e.evaluations, paths.swap(0, Ordering::Relaxed));
            assert_eq!(e.details.steps, Some(steps.swap(0, Ordering::Relaxed)));
            assert!(e.evaluations <= run.evaluation_limit());
        }
    }
}

/// Crude sampling takes 1.6 × 10⁷ paths.
#[test]
fn a_run_to_a_tolerance_grows_its_replicates() {
    let e = SortedChains::new(mean_wait(), place).estimate(&Run::tolerance(1e-3).seed(1)).unwrap();
    assert_agrees(&e, MEAN_WAIT);
    assert!(e.stop == Stop::Tolerance && e.evaluations < 300_000, "{e}");
}

/// Every replicate has 16 of its 64 paths below the jump, or seldom 17. Of 200 runs, 19 miss once in 300 tries at 5%.
#[test]
fn a_jump_that_no_replicate_crosses_is_allowed_for() {
    let step = |(time, shift): &mut (u32, f64), d: &mut Draws| {
        *time += 1;
        if *time == 2 {
            return Break(*shift + 1e-4 * d.uniform());
        }
        *shift = f64::from(d.uniform() < 0.251);
        Continue(())
    };
    let chains =
        SortedChains::new(Process::new(|_: &mut Draws| (0, 0.0), step), |state: &(u32, f64)| state.1);
    let estimates = over_seeds(&chains, &Run::evaluations(1_024), 200);
    assert!(estimates.iter().filter(|e| !e.ci.contains(0.251_05)).count() < 19);
}

#[test]
fn bad_arguments_are_refused() {
    let run = Run::evaluations(100);
    assert_refused(&SortedChains::new(mean_wait(), place).max_paths(0), &run, "`max_paths` is 0");
    assert_refused(&SortedChains::new(mean_wait(), |_: &Walk| [0.0; 5]), &run, "length of a key` is 5");
    assert_refused(&SortedChains::new(mean_wait(), |_: &Walk| [0.0; 0]), &run, "length of a key` is 0");
}
