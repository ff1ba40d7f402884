//! Statistical assertions with stated false-alarm rates. Every seed is fixed.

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
    (0..count)
        .into_par_iter()
        .map(|seed| estimator.estimate(&run.clone().seed(seed).threads(1)).unwrap())
        .collect()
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
    let (real, real_error) = mean_and_error(estimates.iter().map(|e| (e.mean - truth).powi(2)));
    let (reported, reported_error) = mean_and_error(estimates.iter().map(|e| e.std_err.powi(2)));
    let noise = (real_error / real).hypot(reported_error / reported);
    let ratio = reported / real;
    assert!(
        ratio.ln().abs() <= 5.0 * noise,
        "the reported variance is {ratio:.3} times the real one (± {noise:.3})"
    );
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
