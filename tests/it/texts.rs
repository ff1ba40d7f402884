//! Classic problems with exact values, and the gain that each technique is known to have on them.
//!
//! A gain is checked against an independent crude run, and so is the one that the estimate reports. At these
//! sizes each tolerance on a gain is more than six of its standard errors: false alarms are below 1 in 10⁸.

use std::f64::consts::{E, PI, SQRT_2};

use varred::prelude::*;

use crate::support::*;

fn run() -> Run {
    Run::evaluations(2_000_000).seed(1)
}

#[track_caller]
fn assert_gain(estimator: impl Estimator, crude: impl Model, truth: f64, gain: f64) -> Estimate {
    let estimate = estimator.estimate(&run()).unwrap();
    assert_agrees(&estimate, truth);
    assert_close(estimate.gain_over(&Crude::new(crude).estimate(&run().seed(2)).unwrap()), gain, 0.03);
    estimate.gain.inspect(|reported| assert_close(*reported, gain, 0.03));
    estimate
}

fn exp_u(d: &mut Draws) -> f64 {
    d.uniform().exp()
}

fn exp_u_with_control(d: &mut Draws) -> (f64, [f64; 1]) {
    let u = d.uniform();
    (u.exp(), [u])
}

fn pi_by_hits(d: &mut Draws) -> f64 {
    4.0 * f64::from(d.uniform().powi(2) + d.uniform().powi(2) <= 1.0)
}

#[test]
fn crude_sampling_has_the_known_variance() {
    let estimate = assert_gain(Crude::new(exp_u), exp_u, E - 1.0, 1.0);
    assert_close(estimate.std_err.powi(2) * 2e6, 0.242036, 0.01);
}

#[test]
fn mirroring() {
    type Problem = (fn(&mut Draws) -> f64, f64, f64);
    let problems: [Problem; 5] = [
        (exp_u, E - 1.0, 30.93),
        (|d| d.uniform().powi(2), 1.0 / 3.0, 8.0),
        (|d| -d.uniform().ln(), 1.0, 2.816),
        (|d| (d.uniform() - 0.5).powi(2), 1.0 / 12.0, 0.5),
        (|d| d.exponential().powi(2).ln_1p(), 0.686755923, 2.973),
    ];
    for (model, truth, gain) in problems {
        let estimate = assert_gain(Antithetic::new(model), model, truth, gain);
        assert_close(1.0 + estimate.details.pair_correlation.unwrap(), 1.0 / gain, 0.03);
        assert_eq!(
            matches!(estimate.warnings[..], [Warning::MirroringHarms { .. }]),
            gain < 1.0,
            "{estimate}"
        );
    }
}

#[test]
fn one_control_with_each_source_of_coefficients() {
    let controlled = ControlVariates::new(exp_u_with_control, [0.5]);
    let best = 12.0 * (1.5 - 0.5 * E);
    for variant in [
        controlled.clone(),
        controlled.clone().pilot(5_000),
        controlled.clone().coefficients([best]),
        controlled.clone().known_covariance([1.0 / 12.0]),
    ] {
        let details = assert_gain(variant, exp_u, E - 1.0, 61.43).details;
        assert_close(details.coefficients[0], best, 0.015);
        assert_close(1.0 - details.r_squared.unwrap(), 1.0 / 61.43, 0.03);
    }
    // The difference estimator leaves Var(e^U − U).
    let left = 0.242036 + 1.0 / 12.0 - best / 6.0;
    assert_gain(controlled.coefficients([1.0]), exp_u, E - 1.0, 0.242036 / left);
}

#[test]
fn pi_with_each_subset_of_three_controls() {
    let means =
        [0.5, (2.0 - SQRT_2).powi(2) / 2.0, (SQRT_2 - 1.0).powi(2) / 2.0 - (SQRT_2 - 1.0).powi(3) / 3.0];
    let subsets: [(&[usize], f64); 7] = [
        (&[0], 0.727),
        (&[1], 0.242),
        (&[2], 1.0),
        (&[0, 1], 0.222),
        (&[0, 2], 0.619),
        (&[1, 2], 0.181),
        (&[0, 1, 2], 0.175),
    ];
    for (subset, left) in subsets {
        let model = |d: &mut Draws| {
            let x = d.uniform();
            let y = d.uniform();
            let s = x + y;
            let all =
                [f64::from(s <= 1.0), f64::from(s >= SQRT_2), (s - 1.0) * f64::from(1.0 < s && s < SQRT_2)];
            (4.0 * f64::from(x * x + y * y <= 1.0), subset.iter().map(|&k| all[k]).collect::<Vec<_>>())
        };
        let known: Vec<f64> = subset.iter().map(|&k| means[k]).collect();
        assert_gain(ControlVariates::new(model, known), pi_by_hits, PI, 1.0 / left);
    }
}

#[test]
fn european_call_controlled_by_the_final_price() {
    let both = |d: &mut Draws| {
        let price = 100.0 * (0.03 + 0.2 * d.normal()).exp();
        ((price - 100.0).max(0.0) * (-0.05f64).exp(), [price])
    };
    assert_gain(
        ControlVariates::new(both, [100.0 * 0.05f64.exp()]),
        |d: &mut Draws| both(d).0,
        10.45058357,
        6.883,
    );
}

#[test]
fn ten_strata_with_each_allocation() {
    assert_gain(Stratified::new(exp_u, Strata::grid([10])), exp_u, E - 1.0, 91.01);
    let power = |d: &mut Draws| d.uniform().powi(10);
    let strata = Stratified::new(power, Strata::grid([10]));
    assert_gain(strata.clone(), power, 1.0 / 11.0, 9.768);
    let learnt = assert_gain(strata.clone().neyman(5_000), power, 1.0 / 11.0, 47.85).details.allocation;
    assert_eq!(learnt.iter().sum::<f64>(), 1_995_000.0);
    assert_gain(strata.clone().allocation(&learnt), power, 1.0 / 11.0, 47.85);
    assert_gain(strata.adaptive(), power, 1.0 / 11.0, 47.85);
}

#[test]
fn post_stratification_gains_as_proportional_strata_do() {
    let labelled = |d: &mut Draws| {
        let u = d.uniform();
        (u.exp(), (10.0 * u) as usize)
    };
    assert_gain(PostStratified::new(labelled, [0.1; 10]), exp_u, E - 1.0, 91.01);
}

/// The slope of the logarithm of the true variance against that of the evaluations, from 2⁶ to 2¹² of them.
///
/// From 400 seeds at each end, its standard error is 0.025.
fn variance_rate<T: Estimator + Sync>(estimator: impl Fn(usize) -> T, truth: f64) -> f64 {
    let error = |n: usize| true_error(&over_seeds(&estimator(n), &Run::evaluations(n as u64), 400), truth);
    2.0 * (error(1 << 12) / error(1 << 6)).log2() / 6.0
}

#[test]
fn one_point_a_stratum_has_variance_as_the_inverse_cube() {
    let one_each = |n: usize| Stratified::new(exp_u, Strata::grid([n]));
    assert!((variance_rate(one_each, E - 1.0) + 3.0).abs() < 0.15);
    // Neighbouring strata differ by h, and hold h²/12 each, so the reported variance is 7 times the true one.
    let estimates = over_seeds(&one_each(3001), &Run::evaluations(3001), 400);
    assert_close(estimates[0].std_err / true_error(&estimates, E - 1.0), 7f64.sqrt(), 0.2);
    assert!(estimates.iter().all(|e| e.evaluations == 3001 && e.ci.contains(E - 1.0)));
}

#[test]
fn a_latin_hypercube_removes_the_additive_part() {
    let additive = |d: &mut Draws| d.uniform().exp() + d.uniform().powi(2) + d.uniform();
    let rate = variance_rate(|_| LatinHypercube::new(additive, 3).replicates(2), E - 1.0 + 5.0 / 6.0);
    assert!((rate + 3.0).abs() < 0.15, "{rate}");

    // With 4,000 replicates the gain has a standard error of 2.3%.
    let product = |d: &mut Draws| (0..5).map(|_| d.uniform()).sum::<f64>().exp();
    let estimate = LatinHypercube::new(product, 5)
        .replicates(4_000)
        .estimate(&Run::evaluations(8_000_000).seed(1))
        .unwrap();
    assert_agrees(&estimate, 14.97862632);
    assert_close(estimate.gain.unwrap(), 6.619, 0.14);
}

#[test]
fn pi_by_conditioning() {
    let conditional = Conditional::new(|d: &mut Draws| d.uniform(), |x: f64| 4.0 * (1.0 - x * x).sqrt());
    assert_eq!(assert_gain(conditional, pi_by_hits, PI, 3.383).gain, None);
}

#[test]
fn splitting_has_the_variance_of_its_groups() {
    let plain = Splitting::new(|d: &mut Draws| d.normal(), |x: &f64, d: &mut Draws| x + 5.0 * d.normal());
    let lanes = Splitting::vectorized(
        |d: &mut LaneDraws| d.normal(),
        |x: &Lanes, d: &mut LaneDraws| *x + 5.0 * d.normal(),
    );
    for branches in [1, 2, 8] {
        let whole = |d: &mut Draws| d.normal() + 5.0 * d.normal();
        let estimate = assert_gain(plain.branches(branches), whole, 0.0, 26.0 / (25 + branches) as f64);
        assert_eq!(lanes.branches(branches).estimate(&run()).unwrap(), estimate);
    }
    // The pilot's choice has a standard error of 6%.
    for (cost, best) in [(4.0, 10.0), (100.0, 50.0)] {
        let chosen = plain.costs(cost, 1.0).estimate(&run()).unwrap().details.branches.unwrap();
        assert_close(chosen as f64, best, 0.35);
    }
}

#[test]
fn renewals_by_walds_identity() {
    let renew = |d: &mut Draws| {
        let mut time = d.exponential();
        let mut count = 0;
        while time <= 50.0 {
            time += d.exponential();
            count += 1;
        }
        [f64::from(count), time - 50.0]
    };
    let run = Run::evaluations(400_000).seed(1);
    let direct = Derived::new(renew, |mean| mean[0]).estimate(&run).unwrap();
    let indirect = Derived::new(renew, |mean| 50.0 + mean[1] - 1.0).estimate(&run).unwrap();
    for (estimate, variance) in [(direct, 50.0), (indirect, 1.0)] {
        assert_agrees(&estimate, 50.0);
        assert_close(estimate.std_err.powi(2) * 4e5, variance, 0.03);
    }
}

/// When two machines finish the jobs, each taking the next as it falls free.
fn makespan(jobs: impl Iterator<Item = f64>) -> f64 {
    jobs.fold([0.0f64; 2], |[early, late], job| [(early + job).min(late), (early + job).max(late)])[1]
}

#[test]
fn job_scheduling_on_common_random_numbers() {
    for (jobs, shortest, longest) in [(&[1.0, 2.0, 5.0][..], 6.0, 5.0), (&[2.0, 9.0, 12.0, 14.0], 23.0, 21.0)]
    {
        assert_eq!(
            (makespan(jobs.iter().copied()), makespan(jobs.iter().rev().copied())),
            (shortest, longest)
        );
    }
    let system = |sign: f64| {
        move |d: &mut Draws| {
            let mut jobs: [f64; 30] = std::array::from_fn(|_| d.exponential().sqrt());
            jobs.sort_by(|a, b| (sign * a).total_cmp(&(sign * b)));
            makespan(jobs.into_iter())
        }
    };
    let run = Run::evaluations(400_000).seed(1);
    let common = CommonRandomNumbers::new(system(1.0), system(-1.0)).estimate(&run).unwrap();
    let apart = |d: &mut Draws| system(1.0)(d) - system(-1.0)(d);
    let apart = Crude::new(apart).estimate(&Run::evaluations(200_000).seed(2)).unwrap();
    assert_agrees(&apart, common.mean);
    let gain = (apart.std_err / common.std_err).powi(2);
    assert!(gain > 50.0, "{gain}");
    assert_close(common.gain.unwrap(), gain, 0.04);
}
