//! Cheap models of unknown means as controls.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicU64, Ordering};

use varred::prelude::*;

use crate::support::*;

const COSTS: [f64; 5] = [1.0, 0.1, 0.01, 0.001, 0.0001];
const VARIANCE: f64 = 1.0 / 11.0 - 1.0 / 36.0;

fn monomials(fidelity: usize, d: &mut Draws) -> f64 {
    d.uniform().powi(5 - fidelity as i32)
}

/// The best nested allocation gains 21.7. The gain of 200 seeds is good to a factor of 1.15.
#[test]
fn monomials_gain_more_than_nested_samples_can() {
    let estimates = over_seeds(&Multifidelity::new(monomials, COSTS), &Run::evaluations(300), 200);
    assert_unbiased(&estimates, 1.0 / 6.0);
    assert_honest_error(&estimates, 1.0 / 6.0);
    let gain = VARIANCE / 300.0 / true_error(&estimates, 1.0 / 6.0).powi(2);
    assert!(gain > 60.0, "{gain}");
    assert_close(mean_and_error(estimates.iter().map(|e| e.gain.unwrap())).0, gain, 0.6);
}

#[test]
fn every_call_is_reported_and_charged_at_its_cost() {
    for budget in [2, 20, 40, 333, 5_000] {
        let calls = [const { AtomicU64::new(0) }; 4];
        let counted = |fidelity: usize, d: &mut Draws| {
            calls[fidelity].fetch_add(1, Ordering::Relaxed);
            monomials(fidelity, d)
        };
        let costs = [70.0, 9.0, 0.3, 80.0];
        let e = Multifidelity::new(counted, costs).estimate(&Run::evaluations(budget).seed(1)).unwrap();
        let calls = calls.map(AtomicU64::into_inner);
        assert_eq!(
            e.details.fidelities.iter().map(|own| own.calls + own.pilot_calls).collect::<Vec<_>>(),
            calls
        );
        let work: f64 = calls.iter().zip(costs).map(|(calls, cost)| *calls as f64 * cost / 70.0).sum();
        assert!(
            e.evaluations == work.ceil() as u64 && (budget - 1..=budget).contains(&e.evaluations),
            "{work}: {e}"
        );
        assert_eq!(calls[3], 0, "a dearer model is never called");
    }
}

/// A useless model is kept in at most one pilot of seventy, so five of forty are once in 3,000.
#[test]
fn a_useless_model_is_dropped_and_a_useful_one_may_have_other_units() {
    let models = |fidelity: usize, d: &mut Draws| {
        let z = d.normal();
        [z + 0.3 * d.normal(), d.normal(), 1e9 - 1e4 * z, 7.0][fidelity]
    };
    let estimates =
        over_seeds(&Multifidelity::new(models, [1.0, 0.001, 0.01, 0.001]), &Run::evaluations(1_000), 40);
    assert!(estimates.iter().filter(|e| e.details.fidelities[1].calls > 0).count() < 5);
    for e in &estimates {
        assert_agrees(e, 0.0);
        let [_, _, useful, constant] = e.details.fidelities[..] else { panic!() };
        assert!(useful.calls > 10_000 && useful.correlation.unwrap() < -0.9 && e.gain.unwrap() > 4.0);
        assert_eq!((constant.calls, constant.correlation), (0, None));
    }
}

/// 95% falls below 90% of 400 once in 50,000. Without room for unseen disagreements, about 60% hold.
#[test]
fn models_that_seldom_disagree_do_not_pass_for_equal() {
    let models = |fidelity: usize, d: &mut Draws| d.uniform() < [0.5, 0.48][fidelity];
    let estimates = over_seeds(&Multifidelity::new(models, [1.0, 1e-4]), &Run::evaluations(100), 400);
    assert!(estimates.iter().filter(|e| e.ci.contains(0.5)).count() >= 360);
}

#[test]
#[ignore = "slow"]
fn several_outputs_meet_their_tolerances_and_have_a_ratio() {
    let models = |fidelity: usize, d: &mut LaneDraws| {
        let u = d.uniform();
        [u.powi(3 - fidelity as i32), (u * (1.0 + 0.2 * fidelity as f64)).exp(), Lanes::splat(1.0)]
    };
    let estimator = Multifidelity::vectorized(models, [1.0, 0.02, 0.005]);
    let run =
        Run::tolerances([Tolerance::Absolute(2e-3), Tolerance::Relative(1e-3), Tolerance::None]).threads(1);
    let all: Vec<Estimates> =
        (0..150).map(|seed| estimator.estimate_all(&run.clone().seed(seed)).unwrap()).collect();
    // Crude sampling needs 300,000.
    assert!(
        all.iter()
            .all(|all| all[0].stop == Stop::Tolerance && all[0].evaluations < 20_000 && all[2].mean == 1.0)
    );
    let ratio = 0.25 / (1f64.exp() - 1.0);
    assert_honest_error(&all.iter().map(|all| all.ratio(0, 1).unwrap()).collect::<Vec<_>>(), ratio);
    assert_close(
        all[0].function(|mean| mean[0] / mean[1]).unwrap().std_err,
        all[0].ratio(0, 1).unwrap().std_err,
        1e-6,
    );
    assert_close(all[0].covariance().unwrap()[(1, 1)], all[0][1].std_err.powi(2), 1e-12);
}

#[test]
fn a_difference_that_never_varied_says_so() {
    let capped = |fidelity: usize, d: &mut Draws| [monomials(fidelity, d); 2];
    let run = Run::evaluations(300).seed(1);
    let levels = |level: usize, d: &mut Draws| [(d.uniform() * 0.5f64.powi(level as i32), 0.0); 2];
    for estimator in [
        &Multifidelity::new(capped, COSTS) as &dyn Estimator,
        &Multilevel::new(levels),
        &Surrogate::new(|d: &mut Draws| [d.uniform().exp(); 2], 1),
    ] {
        let difference = estimator.estimate_all(&run).unwrap().function(|mean| mean[0] - mean[1]).unwrap();
        assert!(difference.warnings.contains(&Warning::NoVariation), "{difference}");
    }
}

#[test]
fn to_a_tolerance_the_pilot_grows_until_it_has_seen_the_event() {
    let models = |fidelity: usize, d: &mut Draws| d.uniform() < [0.01, 0.0101][fidelity];
    let run = Run::relative_tolerance(0.02).min_evaluations(16);
    for e in over_seeds(&Multifidelity::new(models, [1.0, 0.01]), &run, 8) {
        // Crude sampling needs 950,000.
        assert!(e.evaluations < 300_000, "{e}");
        assert_agrees(&e, 0.01);
    }
}

#[test]
fn a_stop_keeps_the_costly_calls_so_far() {
    let stop = |progress: &varred::Progress| {
        if progress.evaluations < 440 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    };
    let e = Multifidelity::new(monomials, COSTS)
        .estimate(&Run::evaluations(500).seed(1).threads(1).watch(stop))
        .unwrap();
    assert!(e.stop == Stop::Requested && e.evaluations < 470 && e.gain.unwrap() > 30.0, "{e}");
}

#[test]
fn bad_costs_and_unlike_models_are_refused() {
    let run = Run::evaluations(500).seed(1);
    assert_refused(&Multifidelity::new(monomials, []), &run, "number of costs");
    assert_refused(&Multifidelity::new(monomials, [1.0, 0.0]), &run, "0 at index 1");
    let growing = Multifidelity::new(|fidelity, d: &mut Draws| vec![d.uniform(); 1 + fidelity], [1.0, 0.1]);
    assert_refused(&growing, &run, "one model returned 1 outputs, and another 2");
    assert_refused(
        &Multifidelity::new(|_, d: &mut Draws| vec![d.uniform(); 2], [1.0, 0.1]),
        &run,
        "estimate_all",
    );
    let failing =
        |fidelity: usize, d: &mut Draws| if fidelity == 1 { Err("no licence") } else { Ok(d.uniform()) };
    assert_refused(&Multifidelity::new(failing, [1.0, 0.1]), &run, "no licence");
}
