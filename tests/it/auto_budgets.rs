//! `Auto` on small budgets, and where plain Sobol' points are best.

use varred::prelude::*;

use crate::support::*;

const HALF_NORMAL: f64 = 0.398_942_280_401_432_7;

fn call(d: &mut Draws) -> f64 {
    (0..40).map(|_| d.normal()).sum::<f64>().max(0.0) / 40f64.sqrt()
}

/// The mean square error of 100 seeds is good to a factor of 1.5, and the gains here grow faster than that.
#[test]
fn the_gain_grows_from_a_thousand_evaluations_on() {
    let variance = 0.5 - HALF_NORMAL * HALF_NORMAL;
    let mut least = 100.0;
    for evaluations in [1_000, 3_000, 9_000] {
        let estimates = over_seeds(&Auto::new(call), &Run::evaluations(evaluations), 100);
        let gain = variance / evaluations as f64 / true_error(&estimates, HALF_NORMAL).powi(2);
        assert!(gain > least, "{gain} at {evaluations}");
        assert_unbiased(&estimates, HALF_NORMAL);
        assert_honest_error(&estimates, HALF_NORMAL);
        least = gain;
    }
}

/// Each ratio of errors is good to a factor of 1.2, so one that is truly 1.33 passes 2.5 about once in 2,000.
#[test]
#[ignore = "slow"]
fn stairs_sums_over_the_draws_and_many_controls_lose_little_to_plain_points() {
    let failures = |d: &mut Draws| (0..12).filter(|_| d.uniform() < 0.011).count();
    let rare_loss = |d: &mut Draws| {
        let loss = if d.uniform() < 0.003 { 100.0 } else { 0.0 };
        loss + (0..6).map(|_| 0.1 * d.normal()).sum::<f64>().exp()
    };
    let powers = |d: &mut Draws| {
        let u = [(); 3].map(|()| d.uniform());
        (u.iter().sum::<f64>().sin(), u.iter().flat_map(|u| [*u, u * u]).collect::<Vec<_>>())
    };
    let controlled = ControlVariates::new(powers, [0.5, 1.0 / 3.0].repeat(3));
    fn assert_near_sobol(model: impl Model + Clone + Sync, draws: usize, truth: f64) {
        let error = |estimator: &(dyn Estimator + Sync)| {
            true_error(&over_seeds(estimator, &Run::evaluations(1 << 14), 120), truth)
        };
        let ratio = (error(&Auto::new(model.clone())) / error(&Sobol::new(model, draws))).powi(2);
        assert!(ratio < 2.5, "{ratio}");
    }
    let stairs = |d: &mut Draws| (2.3 * d.uniform()).floor() + 0.0 * d.uniform();
    assert_near_sobol(stairs, 2, 1.6 / 2.3);
    assert_near_sobol(failures, 12, 0.132);
    assert_near_sobol(rare_loss, 7, 0.3 + 0.03f64.exp());
    assert_near_sobol(controlled, 3, 1.5f64.sin() * (2.0 * 0.5f64.sin()).powi(3));
}

#[test]
#[ignore = "slow"]
fn a_run_to_a_tolerance_keeps_its_first_rounds_where_nothing_is_better() {
    let noise = |d: &mut Draws| (1e9 * d.uniform() * d.uniform()).fract();
    for seed in 0..8 {
        let run = Run::tolerance(1e-3).seed(seed);
        let (e, plan) = Auto::new(noise).estimate_with_plan(&run).unwrap();
        let plain = Sobol::new(noise, 2).estimate(&run).unwrap();
        assert_eq!((e.mean, e.ci), (plain.mean, plain.ci));
        assert_eq!(e.evaluations, plain.evaluations + plan.pilot_evaluations());
        assert!((1..plain.evaluations * 15 / 100).contains(&plan.pilot_evaluations()), "{e}\n{plan}");
        assert_eq!(Auto::new(noise).learn(&run).unwrap(), plan);
    }
}
