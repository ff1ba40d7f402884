//! A fitted polynomial as a control, on its own and under `Auto`.

#[path = "../../examples/costly_benchmark/models.rs"]
mod models;

use std::ops::ControlFlow;
use std::sync::Mutex;

use varred::prelude::*;
use varred::surrogate::Basis;

use crate::support::*;

/// The mean of exp(U V).
const PRODUCT: f64 = 1.317_902_151_454_404;

fn product(d: &mut Draws) -> f64 {
    (d.uniform() * d.uniform()).exp()
}

/// Each gain is a hundred times below the usual one, which the squared errors of four seeds never are.
#[test]
fn engineering_models_gain_thousands_from_200_evaluations() {
    for (problem, least) in models::ALL.iter().zip([1e4, 1e6, 1e6]) {
        let run = Run::evaluations(200);
        for estimator in [
            &Surrogate::new(problem.model, problem.draws) as &(dyn Estimator + Sync),
            &Auto::new(problem.model),
        ] {
            let estimates = over_seeds(estimator, &run, 4);
            let gain = problem.variance / 200.0 / true_error(&estimates, problem.mean).powi(2);
            assert!(gain > least, "{}: {gain}", problem.name);
            estimates.iter().for_each(|e| {
                assert!(e.evaluations == 200 && e.warnings.is_empty() && e.gain.unwrap() > least)
            });
        }
    }
}

#[test]
#[ignore = "slow"]
fn under_auto_the_error_does_not_rise_again_on_larger_budgets() {
    let [borehole, ..] = models::ALL;
    for budget in [1_000, 8_000, 70_000] {
        let e = Auto::new(borehole.model).estimate(&Run::evaluations(budget).seed(1)).unwrap();
        assert_agrees(&e, borehole.mean);
        assert!(e.gain.unwrap() > 1e6 && e.details.choice.as_ref().unwrap().contains("surrogate"), "{e:?}");
    }
}

/// A fit that had seen the points that it is used on would be biased here by several of the errors over all seeds.
#[test]
fn a_poor_fit_biases_nothing_and_its_error_is_not_understated() {
    let rough = |d: &mut Draws| (d.uniform() + d.uniform() - 1.2).max(0.0).sqrt();
    // The density of the sum is 2 − s there.
    let truth = 0.8f64.powf(2.5) * 4.0 / 15.0;
    let estimates = over_seeds(&Surrogate::new(rough, 2), &Run::evaluations(48), 800);
    assert_unbiased(&estimates, truth);
    // 95% falls below 91.5% once in 100,000.
    assert!(estimates.iter().filter(|e| e.ci.contains(truth) || !e.warnings.is_empty()).count() > 732);
    let reported = mean_and_error(estimates.iter().map(|e| e.std_err.powi(2))).0;
    assert!((0.8..3.0).contains(&(reported / true_error(&estimates, truth).powi(2))), "{reported}");
}

/// 95% falls below 85% of 150 once in 100,000. Without room for what lies beyond the samples, about 70% hold.
#[test]
#[ignore = "slow"]
fn the_interval_has_room_for_a_tail_that_the_fit_has_not_met() {
    let growth = |d: &mut Draws| (d.exponential() / 4.0).exp();
    let call = |d: &mut Draws| d.normal().max(0.0);
    for (model, truth) in [(growth as fn(&mut Draws) -> f64, 4.0 / 3.0), (call, 0.398_942_280_401_432_7)] {
        let estimates = over_seeds(&Surrogate::new(model, 1), &Run::evaluations(100), 150);
        assert!(estimates.iter().filter(|e| e.ci.contains(truth)).count() >= 128);
    }
}

/// The runs share their points, so the ratio is good to about a tenth.
#[test]
#[ignore = "slow"]
fn where_no_polynomial_helps_it_is_as_good_as_its_points() {
    let noise = |d: &mut Draws| (1e9 * d.uniform() * d.uniform()).fract();
    let step = |d: &mut Draws| f64::from(d.uniform() < 0.3);
    for (model, truth) in [(noise as fn(&mut Draws) -> f64, 0.5), (step, 0.3)] {
        let error = |estimator: &(dyn Estimator + Sync)| {
            true_error(&over_seeds(estimator, &Run::evaluations(300), 100), truth)
        };
        let ratio = (error(&Auto::new(model)) / error(&Sobol::new(model, 2))).powi(2);
        assert!(ratio < 1.4, "{ratio}");
    }
}

#[test]
fn the_fit_can_be_read() {
    let model = |d: &mut Draws| 1.0 + 3.0 * d.uniform() * d.normal() + 0.0 * d.uniform();
    let (e, fit) = Surrogate::new(model, 3).estimate_with_fit(&Run::evaluations(100).seed(1)).unwrap();
    assert!(e.ci.contains(1.0) && e.std_err < 1e-10 && e.warnings.is_empty(), "{e}");
    assert_eq!(
        (&fit.bases()[..2], fit.r_squared()),
        (&[Basis::Legendre, Basis::Hermite][..], e.details.r_squared)
    );
    let terms: Vec<_> = fit.terms().take(2).collect();
    assert_eq!((&terms[0].degrees[..], &terms[1].degrees[..]), (&[0, 1, 0][..], &[1, 1, 0][..]));
    for (value, expected) in [
        (terms[0].coefficient, 1.5),
        (fit.mean(), 1.0),
        (fit.variance(), 3.0),
        (fit.r_squared().unwrap(), 1.0),
    ] {
        assert_close(value, expected, 1e-9);
    }
    assert_close(fit.value([0.25, 0.975, 0.5]).unwrap(), 1.0 + 0.75 * 1.959_963_985, 1e-8);
    assert!(fit.value([0.5]).is_err() && fit.value([0.5, 1.0, 0.5]).is_err());
    assert!(fit.to_string().contains("P1(draw 0) H1(draw 1)"), "{fit}");
}

#[test]
fn every_call_counts_once_and_a_tolerance_takes_few() {
    for run in [Run::evaluations(208), Run::evaluations(9_216), Run::tolerance(1e-7)] {
        let seen = Mutex::new(Vec::new());
        let model = |d: &mut Draws| {
            let [u, v] = [d.uniform(), d.uniform()];
            seen.lock().unwrap().push(u.to_bits());
            (u * v).exp()
        };
        let e = Surrogate::new(model, 2).estimate(&run.clone().seed(1)).unwrap();
        let mut seen = seen.into_inner().unwrap();
        seen.sort_unstable();
        seen.dedup();
        assert_eq!(e.evaluations, seen.len() as u64);
        let is_as_asked = if e.stop == Stop::Tolerance {
            e.evaluations <= 256
        } else {
            e.evaluations == run.evaluation_limit()
        };
        assert!(is_as_asked, "{e}");
        assert_agrees(&e, PRODUCT);
    }
    let near = Auto::new(product).estimate(&Run::tolerance(1e-7).min_evaluations(64).seed(1)).unwrap();
    assert!(near.evaluations <= 256 && near.stop == Stop::Tolerance, "{near}");
}

#[test]
#[ignore = "slow"]
fn it_combines_with_outputs_functions_weights_controls_and_substreams() {
    let run = Run::evaluations(400).seed(1);
    let check = |estimator: &dyn Estimator, truths: &[f64]| {
        for (e, truth) in estimator.estimate_all(&run).unwrap().iter().zip(truths) {
            assert_agrees(e, *truth);
            assert!(e.relative_error() < 2e-5 && e.warnings.is_empty(), "{e}");
        }
    };
    let pair = |d: &mut Draws| [product(d), 1e6 + d.uniform().sin()];
    let second = 1e6 + 1.0 - 1f64.cos();
    check(&Surrogate::new(pair, 3), &[PRODUCT, second]);
    check(&Surrogate::new(Derived::new(pair, |mean| mean[0] / mean[1]), 3), &[PRODUCT / second]);
    check(&Surrogate::new(Antithetic::new(product), 2), &[PRODUCT]);
    check(&Surrogate::new(|d: &mut Draws| (d.uniform() * d.substream(2).uniform()).exp(), 1), &[PRODUCT]);
    check(
        &Surrogate::new(Vectorized::new(|d: &mut LaneDraws| (d.uniform() * d.uniform()).exp()), 2),
        &[PRODUCT],
    );
    let with_jump = |d: &mut Draws| {
        let jump = f64::from(d.uniform() < 0.3);
        (product(d) + jump, [jump])
    };
    check(&Surrogate::new(ControlVariates::new(with_jump, [0.3]).coefficients([1.0]), 3), &[PRODUCT + 0.3]);

    let far = |d: &mut Draws| {
        let u = d.uniform();
        d.reweight(u - 5_000.0);
        1.0 + u
    };
    let e = Surrogate::new(far, 1).estimate(&run).unwrap();
    assert!((e.ln_mean() + 4_999.0).abs() < 1e-8 && e.relative_error() < 1e-8, "{e}");
}

#[test]
fn a_watcher_sees_the_fitted_estimate_between_rounds() {
    let kink = |d: &mut Draws| (d.uniform() - d.uniform()).abs();
    let stop = |progress: &varred::Progress| {
        if progress.evaluations > 300 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    };
    let e = Surrogate::new(kink, 2).estimate(&Run::tolerance(1e-9).seed(1).watch(stop)).unwrap();
    assert!(e.stop == Stop::Requested && e.evaluations < 512 && e.details.r_squared.unwrap() > 0.9, "{e:?}");
    assert_agrees(&e, 1.0 / 3.0);
}

#[test]
fn what_cannot_be_fitted_is_refused() {
    let run = Run::evaluations(100).seed(1);
    assert_refused(&Surrogate::new(product, 0), &run, "dimensions");
    assert_refused(&Surrogate::new(product, 2), &Run::evaluations(15), "at least 16");
    assert_refused(&Surrogate::new(Quantile::new(product, 0.5), 2), &run, "quantile");
    let constant = Surrogate::new(|_: &mut Draws| 2.0, 1).estimate(&run).unwrap();
    assert_eq!((constant.mean, &constant.warnings[..]), (2.0, &[Warning::NoVariation][..]));
}
