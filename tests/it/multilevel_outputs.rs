//! Multilevel Monte Carlo with several outputs, and on Sobol' points.

use varred::prelude::*;

use crate::support::*;

/// exp(Z / 2) and its square, each with a bias and a noise that halve with the level.
fn moments(level: usize, d: &mut Draws) -> [(f64, f64); 2] {
    let value = (0.5 * d.normal()).exp();
    let noise = 1.0 + d.normal();
    let [fine, coarse] =
        [0, 1].map(|coarser| value * (1.0 + 0.1 * noise * 0.5f64.powi(level as i32 - coarser)));
    [(fine, coarse), (fine * fine, coarse * coarse)]
}

fn truths() -> [f64; 2] {
    [0.125f64.exp(), 0.5f64.exp()]
}

fn work(e: &Estimate) -> f64 {
    e.details.levels.iter().map(|level| level.evaluations as f64 * level.cost).sum()
}

/// At this confidence, an interval fails once in 100,000.
#[test]
#[ignore = "slow"]
fn each_output_meets_its_own_tolerance_and_functions_of_them_hold() {
    for estimator in [Multilevel::new(moments), Multilevel::new(moments).sobol(2)] {
        let run = |tolerances: [Tolerance; 2]| Run::tolerances(tolerances).confidence(0.99999).seed(1);
        let all =
            estimator.estimate_all(&run([Tolerance::Absolute(0.05), Tolerance::Relative(0.01)])).unwrap();
        assert!(
            all.iter().zip(truths()).all(|(e, truth)| e.ci.contains(truth) && e.stop == Stop::Tolerance),
            "{all}"
        );
        assert!(all[1].ci.half_width() <= 0.01 * all[1].mean);
        let variance = all.function(|mean| mean[1] - mean[0] * mean[0]).unwrap();
        assert!(
            variance.ci.contains(0.5f64.exp() - 0.25f64.exp()) && variance.std_err < all[1].std_err,
            "{variance}"
        );
        assert!(all.ratio(1, 0).unwrap().ci.contains(0.375f64.exp()));

        let first_alone = estimator.estimate_all(&run([Tolerance::Absolute(0.05), Tolerance::None])).unwrap();
        assert!(first_alone[0].evaluations * 4 < all[0].evaluations);
        assert_refused(&estimator, &Run::evaluations(1_000), "estimate_all");
    }
}

#[test]
fn a_list_of_one_is_a_pair_and_lists_must_keep_their_length() {
    let run = Run::evaluations(5_000).seed(1);
    let pair = Multilevel::new(|level, d: &mut Draws| moments(level, d)[0]).estimate(&run).unwrap();
    assert_eq!(
        Multilevel::new(|level, d: &mut Draws| vec![moments(level, d)[0]]).estimate(&run).unwrap(),
        pair
    );
    let growing = Multilevel::new(|level, d: &mut Draws| vec![moments(level, d)[0]; 1 + level]);
    assert!(growing.estimate_all(&run).unwrap_err().to_string().contains("keeps its length"));
}

/// The mean work of 20 seeds is good to a tenth. Independent draws take 100 times more for the tighter tolerance.
#[test]
fn on_sobol_points_the_work_grows_clearly_slower_than_the_square() {
    let estimator = Multilevel::new(|level, d: &mut Draws| moments(level, d)[0]).sobol(2);
    let mean_work = |tolerance: f64| {
        mean_and_error(over_seeds(&estimator, &Run::tolerance(tolerance), 20).iter().map(work)).0
    };
    let growth = mean_work(1e-4) / mean_work(1e-3);
    assert!(growth < 30.0, "{growth}");
}

#[test]
fn on_sobol_points_the_error_is_honest_and_a_budget_is_nearly_spent() {
    // The levels end exactly, so there is no bias.
    let exact = |level: usize, d: &mut Draws| {
        let [u, v] = [d.uniform(), d.uniform()];
        let at = |level: usize| (u * v).exp() + [u - v, 0.3 * (u - v).abs(), 0.0][level.min(2)];
        (at(level), at(level.saturating_sub(1)))
    };
    let estimates = over_seeds(&Multilevel::new(exact).sobol(2), &Run::evaluations(20_000), 200);
    assert_unbiased(&estimates, 1.317_902_151_454_404);
    assert!(estimates.iter().all(|e| (18_000..=20_000).contains(&e.evaluations)));
    let independent = Multilevel::new(exact).estimate(&Run::evaluations(20_000).seed(1)).unwrap();
    let error = true_error(&estimates, 1.317_902_151_454_404);
    assert!(error < 0.1 * independent.std_err);
    assert!(mean_and_error(estimates.iter().map(|e| e.std_err.powi(2))).0 > 0.6 * error * error);
}
