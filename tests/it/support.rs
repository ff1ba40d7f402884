//! Statistical assertions with stated false-alarm rates. Every seed is fixed.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use rayon::prelude::*;
use varred::prelude::*;

/// Asserts that an estimate lies within 4.5 standard errors of the truth, widened for few degrees of freedom.
///
/// False alarms: about 1 in 100,000.
#[track_caller]
pub fn assert_agrees(estimate: &Estimate, truth: f64) {
    let unit = Estimate::new(0.0, 1.0, estimate.degrees_of_freedom, 1.0 - 1e-5).unwrap();
    let errors = (estimate.mean - truth).abs() / estimate.std_err;
    assert!(errors <= unit.ci.high, "{estimate} is {errors:.1} standard errors from {truth}");
}

/// Asserts that `value` is within a share `tolerance` of `expected`.
#[track_caller]
pub fn assert_close(value: f64, expected: f64, tolerance: f64) {
    assert!((value / expected - 1.0).abs() <= tolerance, "{value} is not within {tolerance} of {expected}");
}

/// The estimates under seeds `0..count`, each on one thread.
pub fn over_seeds(estimator: &(impl Estimator + Sync + ?Sized), run: &Run, count: u64) -> Vec<Estimate> {
    in_parallel(count, &|seed| estimator.estimate(&run.clone().seed(seed).threads(1)).unwrap())
}

/// Not generic, so that rayon is compiled once.
fn in_parallel(count: u64, estimate: &(dyn Fn(u64) -> Estimate + Sync)) -> Vec<Estimate> {
    (0..count).into_par_iter().map(estimate).collect()
}

/// Each output's estimates under seeds `0..count`.
pub fn outputs_over_seeds(estimator: &(dyn Estimator + Sync), run: &Run, count: u64) -> Vec<Vec<Estimate>> {
    let under = |seed: u64| estimator.estimate_all(&run.clone().seed(seed).threads(1)).unwrap();
    let all: Vec<Estimates> = (0..count).into_par_iter().map(under).collect();
    (0..all[0].len()).map(|output| all.iter().map(|own| own[output].clone()).collect()).collect()
}

/// The mean of some numbers, and its standard error.
pub fn mean_and_error(values: impl IntoIterator<Item = f64>) -> (f64, f64) {
    let values: Vec<f64> = values.into_iter().collect();
    let count = values.len() as f64;
    let mean = values.iter().sum::<f64>() / count;
    (mean, (values.iter().map(|x| (x - mean).powi(2)).sum::<f64>() / (count * (count - 1.0))).sqrt())
}

/// The root mean square distance of the estimates from the truth.
pub fn true_error(estimates: &[Estimate], truth: f64) -> f64 {
    mean_and_error(estimates.iter().map(|e| (e.mean - truth).powi(2))).0.sqrt()
}

/// Asserts that 100 or more estimates average to the truth. False alarms: about 1 in 100,000.
#[track_caller]
pub fn assert_unbiased(estimates: &[Estimate], truth: f64) {
    let (mean, error) = mean_and_error(estimates.iter().map(|e| e.mean));
    assert!((mean - truth).abs() <= 4.65 * error, "{mean} ± {error} over seeds, but the truth is {truth}");
}

/// Asserts that the reported variance is, on average, the real one, within 5 standard errors of the ratio.
///
/// With 400 near-normal estimates it accepts ratios from 0.7 to 1.4. False alarms: about 1 in 100,000.
#[track_caller]
pub fn assert_honest_error(estimates: &[Estimate], truth: f64) {
    let (ratio, noise) = reported_over_real(estimates, truth);
    assert!(
        ratio.ln().abs() <= 5.0 * noise,
        "the reported variance is {ratio:.3} times the real one (± {noise:.3})"
    );
}

/// The same on one side only, for an error that has room for what the samples cannot show.
#[track_caller]
pub fn assert_error_not_understated(estimates: &[Estimate], truth: f64) {
    let (ratio, noise) = reported_over_real(estimates, truth);
    assert!(
        ratio.ln() >= -5.0 * noise,
        "the reported variance is {ratio:.3} times the real one (± {noise:.3})"
    );
}

/// The ratio of the variances, and its relative error.
fn reported_over_real(estimates: &[Estimate], truth: f64) -> (f64, f64) {
    let (real, real_error) = mean_and_error(estimates.iter().map(|e| (e.mean - truth).powi(2)));
    let (reported, reported_error) = mean_and_error(estimates.iter().map(|e| e.std_err.powi(2)));
    (reported / real, (real_error / real).hypot(reported_error / reported))
}

/// Asserts that an estimator is refused with a message that holds `words`.
#[track_caller]
pub fn assert_refused(estimator: &(impl Estimator + ?Sized), run: &Run, words: &str) {
    let message = estimator.estimate(run).expect_err("it should be refused").to_string();
    assert!(message.contains(words), "{message:?} does not mention {words:?}");
}

/// Asserts that one seed gives the same estimate, to the last bit, on 1, 2 and 7 threads and when watched.
#[track_caller]
pub fn assert_reproducible(estimator: &(impl Estimator + ?Sized), run: &Run) {
    let on = |run: Run| estimator.estimate_all(&run.seed(11)).unwrap().to_vec();
    let alone = on(run.clone().threads(1));
    for threads in [2, 7] {
        assert_eq!(on(run.clone().threads(threads)), alone, "on {threads} threads");
    }
    assert_eq!(
        on(run.clone().threads(3).watch(|_| std::ops::ControlFlow::Continue(()))),
        alone,
        "when watched"
    );
}

/// A property test that tries the same cases every time.
pub fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        max_shrink_iters: 0,
        ..ProptestConfig::default()
    }
}

/// Numbers of every class, and often an ordinary one.
pub fn any_number() -> impl Strategy<Value = f64> + Clone {
    let sizes = [f64::NAN, f64::INFINITY, 0.0, 1.0, f64::MAX, 5e-324, 1e-300, 1e300, 1.0 - 1e-16];
    let edges: Vec<f64> = sizes.into_iter().flat_map(|size| [size, -size]).collect();
    prop_oneof![3 => prop::sample::select(edges), 1 => prop::num::f64::ANY, 1 => Just(0.5), 1 => Just(1.0), 3 => 0.0..1.0, 2 => -3.0..3.0]
}

/// Asserts an error, or estimates within the budget and without NaN.
#[track_caller]
pub fn assert_sound(estimator: impl Estimator, run: &Run) {
    assert_no_nan(&estimator, run);
}

#[track_caller]
fn assert_no_nan(estimator: &dyn Estimator, run: &Run) {
    let run = if run.fixed_seed().is_some() { run.clone() } else { run.clone().seed(1).threads(1) };
    for e in estimator.estimate_all(&run).iter().flatten() {
        let numbers = [e.mean, e.std_err, e.degrees_of_freedom, e.gain.unwrap_or(0.0), e.relative_error()];
        assert!(
            !numbers.iter().any(|x| x.is_nan()) && e.ci.low <= e.ci.high && !e.to_string().is_empty(),
            "{e:?}"
        );
        assert!(e.evaluations <= run.evaluation_limit(), "{e:?}");
    }
}

/// A path in a folder of its own, which goes when this does.
pub struct TempFile {
    pub path: std::path::PathBuf,
}

impl TempFile {
    pub fn new() -> Self {
        static COUNT: std::sync::atomic::AtomicU64 = std::sync::atomic::AtomicU64::new(0);
        let number = COUNT.fetch_add(1, std::sync::atomic::Ordering::Relaxed);
        let folder = std::env::temp_dir().join(format!("varred-test-{}-{number}", std::process::id()));
        std::fs::create_dir_all(&folder).unwrap();
        Self { path: folder.join("run.checkpoint") }
    }

    pub fn bytes(&self) -> Vec<u8> {
        std::fs::read(&self.path).unwrap()
    }

    pub fn with(bytes: &[u8]) -> Self {
        let file = Self::new();
        std::fs::write(&file.path, bytes).unwrap();
        file
    }
}

impl AsRef<std::path::Path> for TempFile {
    fn as_ref(&self) -> &std::path::Path {
        &self.path
    }
}

impl Drop for TempFile {
    fn drop(&mut self) {
        std::fs::remove_dir_all(self.path.parent().unwrap()).unwrap();
    }
}
