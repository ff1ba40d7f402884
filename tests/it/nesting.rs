//! Runs within rayon's loops, within other runs, and on many threads at once.

use std::process::Command;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering};

use rayon::prelude::*;
use varred::Error;
use varred::prelude::*;

fn smooth(d: &mut Draws) -> f64 {
    d.uniform().exp()
}

fn mean_on(run: Run) -> f64 {
    Crude::new(smooth).estimate(&run).unwrap().mean
}

/// Runs a test in a process of its own, where a stack may overflow and threads can be counted.
fn is_alone(test: &str, environment: &[(&str, &str)]) -> bool {
    if std::env::var_os("VARRED_TEST_CHILD").is_some() {
        return true;
    }
    let child = Command::new(std::env::current_exe().unwrap())
        .args(["--include-ignored", "--exact", &format!("nesting::{test}"), "--test-threads=1"])
        .env("VARRED_TEST_CHILD", "1")
        .envs(environment.iter().copied())
        .output()
        .unwrap();
    assert!(String::from_utf8_lossy(&child.stdout).contains("1 passed"), "{child:?}");
    false
}

/// Zero where the system does not say.
fn threads_now() -> u64 {
    std::fs::read_dir("/proc/self/task").map_or(0, |tasks| tasks.count() as u64)
}

#[test]
#[ignore = "slow"]
fn a_sweep_of_runs_keeps_its_stack_and_its_threads() {
    if !is_alone("a_sweep_of_runs_keeps_its_stack_and_its_threads", &[("RAYON_NUM_THREADS", "4")]) {
        return;
    }
    let most_threads = AtomicU64::new(0);
    for threads in [Some(3), None] {
        let run = |seed: u64| Run::evaluations(5_000).seed(seed);
        let one = |seed: u64| {
            most_threads.fetch_max(threads_now(), Ordering::Relaxed);
            mean_on(threads.map_or(run(seed), |threads| run(seed).threads(threads)))
        };
        let means: Vec<f64> = (0..3_000).into_par_iter().map(one).collect();
        assert!((0..).zip(means).all(|(seed, mean)| mean == mean_on(run(seed).threads(1))));
    }
    // Each of four workers has three threads and one that waits, and as many may still be ending.
    assert!(most_threads.into_inner() <= 2 + 4 + 2 * 4 * 4);
}

#[test]
#[ignore = "slow"]
fn a_model_may_start_runs() {
    let nested = |threads: usize| {
        let model =
            |d: &mut Draws| mean_on(Run::evaluations(3_000).seed(d.uniform().to_bits()).threads(threads));
        Crude::new(model).estimate(&Run::evaluations(2_000).seed(1).threads(threads)).unwrap()
    };
    assert_eq!(nested(4), nested(1));
    let in_the_pool = |d: &mut Draws| mean_on(Run::evaluations(3_000).seed(d.uniform().to_bits()));
    assert_eq!(Crude::new(in_the_pool).estimate(&Run::evaluations(2_000).seed(1)).unwrap(), nested(1));
}

#[test]
fn many_threads_may_start_runs_at_once() {
    if !is_alone("many_threads_may_start_runs_at_once", &[]) {
        return;
    }
    let callers = 16;
    let most_threads = AtomicU64::new(0);
    let all_started = std::sync::Barrier::new(callers as usize);
    let run = || {
        let has_waited = std::sync::Once::new();
        let model = |d: &mut Draws| {
            has_waited.call_once(|| {
                all_started.wait();
                most_threads.fetch_max(threads_now(), Ordering::Relaxed);
            });
            smooth(d)
        };
        Crude::new(model).estimate(&Run::evaluations(20_000).seed(1).threads(100)).unwrap().mean
    };
    let alone = mean_on(Run::evaluations(20_000).seed(1).threads(1));
    std::thread::scope(|scope| (0..callers).for_each(|_| _ = scope.spawn(|| assert_eq!(run(), alone))));
    assert!(most_threads.into_inner() <= 2 + 1024 + 2 * callers);
}

#[test]
fn a_run_in_a_drop_during_unwinding_takes_all_its_samples() {
    struct Estimates<'a>(&'a Mutex<f64>);
    impl Drop for Estimates<'_> {
        fn drop(&mut self) {
            *self.0.lock().unwrap() = mean_on(Run::evaluations(500_000).seed(1));
        }
    }
    let pool = rayon::ThreadPoolBuilder::new().num_threads(2).build().unwrap();
    let mean = Mutex::new(0.0);
    let unwinds = || {
        let _estimates = Estimates(&mean);
        std::panic::resume_unwind(Box::new(()))
    };
    assert!(pool.install(|| std::panic::catch_unwind(unwinds)).is_err());
    assert_eq!(
        *mean.lock().unwrap_or_else(|mean| mean.into_inner()),
        mean_on(Run::evaluations(500_000).seed(1))
    );
}

#[test]
fn a_model_with_a_large_array_runs_on_any_threads() {
    if !is_alone("a_model_with_a_large_array_runs_on_any_threads", &[("RAYON_NUM_THREADS", "2")]) {
        return;
    }
    let three_megabytes = |d: &mut Draws| std::hint::black_box(&[d.uniform(); 375_000])[7];
    let run = Run::evaluations(200).seed(1);
    let expected = Crude::new(|d: &mut Draws| d.uniform()).estimate(&run.clone().threads(1)).unwrap();
    for run in [run.clone().threads(2), run.clone(), run.threads(1).stack_size(4 << 20)] {
        assert_eq!(Crude::new(three_megabytes).estimate(&run).unwrap(), expected);
    }
}

#[test]
fn threads_that_the_system_refuses_give_an_error() {
    if !is_alone(
        "threads_that_the_system_refuses_give_an_error",
        &[("RUST_MIN_STACK", "4611686018427387904")],
    ) {
        return;
    }
    for run in [Run::evaluations(5_000), Run::evaluations(5_000).threads(2)] {
        assert!(matches!(Crude::new(smooth).estimate(&run), Err(Error::System { .. })));
    }
}
