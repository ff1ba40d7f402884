//! Inputs on which a textbook implementation gives a wrong number, and the right answer to each.

use std::error::Error as _;
use std::sync::atomic::{AtomicU64, Ordering};

use varred::Error;

use varred::prelude::*;

use crate::support::*;

fn run(evaluations: u64) -> Run {
    Run::evaluations(evaluations).seed(1)
}

fn uniform(d: &mut Draws) -> f64 {
    d.uniform()
}

fn with_control(d: &mut Draws) -> (f64, [f64; 1]) {
    let u = d.uniform();
    (u.exp(), [u])
}

/// The same model under each kind of design and of unit.
fn under_each<M: Model + Clone>(model: M, run: &Run) -> Vec<Estimate> {
    let estimators: [&dyn Estimator; 5] = [
        &Crude::new(model.clone()),
        &Antithetic::new(model.clone()),
        &Stratified::new(model.clone(), Strata::cuts([0.3])).neyman(100),
        &Stratified::new(model.clone(), Strata::grid([7])).adaptive(),
        &LatinHypercube::new(model, 1),
    ];
    estimators.iter().map(|estimator| estimator.estimate(run).unwrap()).collect()
}

#[test]
fn no_hit_gives_a_binomial_bound_and_a_warning() {
    for e in under_each(|d: &mut Draws| d.normal() > 7.0, &run(1_000)) {
        assert_eq!((e.mean, e.ci.low, e.warnings.as_slice()), (0.0, 0.0, &[Warning::NoVariation][..]));
        assert!((0.003..0.008).contains(&e.ci.high) && e.std_err > 0.0, "{e}");
    }
    let certain = Crude::new(|d: &mut Draws| d.normal() > -5000.0).estimate(&run(1_000)).unwrap();
    assert!(certain.mean == 1.0 && certain.ci.high == 1.0 && (0.996..0.997).contains(&certain.ci.low));
}

#[test]
fn a_few_hits_give_the_exact_binomial_interval() {
    let calls = AtomicU64::new(0);
    let e =
        Crude::new(|_: &mut Draws| calls.fetch_add(1, Ordering::Relaxed) < 2).estimate(&run(1_500)).unwrap();
    assert_close(e.ci.low, 1.615136e-4, 1e-5);
    assert_close(e.ci.high, 4.808078e-3, 1e-5);
    assert!(matches!(e.warnings[..], [Warning::FewContributors { .. }, Warning::VariesWithoutDraws]));
}

#[test]
fn infinite_variance_warns_with_its_tail_index() {
    let estimates =
        over_seeds(&Crude::new(|d: &mut Draws| d.uniform().powf(-0.7)), &Run::evaluations(20_000), 200);
    let index = |e: &Estimate| {
        e.warnings
            .iter()
            .find_map(|w| if let Warning::HeavyTail { pareto_k, .. } = w { Some(*pareto_k) } else { None })
    };
    let indices: Vec<f64> = estimates.iter().filter_map(index).collect();
    assert!(indices.len() > 150 && estimates.iter().filter(|e| !e.warnings.is_empty()).count() > 185);
    assert_close(mean_and_error(indices).0, 0.7, 0.12);
}

#[test]
fn a_wrong_known_mean_is_named() {
    let two = |d: &mut Draws| {
        let u = d.uniform();
        let v = d.uniform();
        ((u + v).exp(), [u, v])
    };
    let wrong = ControlVariates::new(two, [0.5, 0.6]);
    for model in [wrong.clone(), wrong.pilot(100)] {
        for e in under_each(model, &run(10_000)) {
            assert!(matches!(e.warnings[..], [Warning::KnownMean { control: 1, declared: 0.6, .. }]), "{e}");
        }
    }
}

#[test]
fn strata_or_replicates_that_agree_do_not_claim_an_error_of_zero() {
    let step = |d: &mut Draws| d.uniform() < 0.7003;
    let estimators: [&dyn Estimator; 2] =
        [&Stratified::new(step, Strata::grid([100])), &LatinHypercube::new(step, 1).replicates(30)];
    for estimator in estimators {
        let e = estimator.estimate(&run(300)).unwrap();
        assert!(!e.warnings.is_empty() && e.ci.contains(0.7003) && e.std_err > 1e-4, "{e}");
    }
}

#[test]
fn luck_does_not_meet_a_tolerance() {
    let lottery = Crude::new(|d: &mut Draws| 50.0 * f64::from(d.uniform() < 0.001));
    for e in over_seeds(&lottery, &Run::tolerance(0.01).min_evaluations(16), 50) {
        assert!(e.evaluations > 40_000 && (e.mean - 0.05).abs() < 0.03, "{e}");
    }
    let never = Crude::new(|d: &mut Draws| d.normal() > 7.0);
    for run in [Run::relative_tolerance(0.1), Run::tolerance(0.1)] {
        assert_eq!(never.estimate(&run.max_evaluations(1 << 20).seed(1)).unwrap().stop, Stop::Ceiling);
    }
}

#[test]
#[ignore = "slow"]
fn a_tolerance_out_of_reach_ends_at_the_default_ceiling() {
    let centred = Vectorized::new(|d: &mut LaneDraws| d.uniform() - 0.5);
    let e = Crude::new(centred).estimate(&Run::relative_tolerance(0.01).seed(1)).unwrap();
    assert_eq!(
        (e.stop, e.evaluations, e.warnings),
        (Stop::Ceiling, 1_000_000_000, vec![Warning::ToleranceNotMet])
    );
}

#[test]
fn a_large_mean_or_an_extreme_scale_leaves_the_error_as_it_was() {
    let squared = |d: &mut Draws| d.uniform().powi(2);
    let plain = under_each(squared, &run(20_000));
    for (offset, scale) in [(1e9, 1.0), (0.0, 1e200), (0.0, 1e-200), (0.0, -1e307), (0.0, 1e-300)] {
        for (e, plain) in
            under_each(|d: &mut Draws| offset + scale * squared(d), &run(20_000)).iter().zip(&plain)
        {
            assert_close((e.mean - offset) / scale, plain.mean, 1e-3);
            assert_close(e.std_err / scale.abs(), plain.std_err, 0.02);
            assert!(e.warnings.is_empty(), "{e}");
        }
    }
    let both = Crude::new(|d: &mut Draws| [1.0, 1e60].map(|scale| scale * d.uniform()))
        .estimate_all(&run(20_000))
        .unwrap();
    both.iter().for_each(|e| assert_close(e.relative_error(), (1.0f64 / 3.0 / 20_000.0).sqrt(), 0.03));
}

#[test]
fn a_common_scale_of_the_weights_passes_through_every_design() {
    let scaled = |d: &mut Draws| {
        d.reweight(-2000.0);
        d.uniform().powi(2)
    };
    for (e, plain) in under_each(scaled, &run(5_000))
        .iter()
        .zip(under_each(|d: &mut Draws| d.uniform().powi(2), &run(5_000)))
    {
        assert!((e.ln_mean() + 2000.0 - plain.mean.ln()).abs() < 1e-9 && e.warnings.is_empty(), "{e}");
        assert_close(e.relative_error(), plain.relative_error(), 1e-6);
        assert!((e.ln_ci().high + 2000.0 - plain.ci.high.ln()).abs() < 1e-9);
    }
}

#[test]
fn misses_with_the_largest_weights_do_not_set_the_scale() {
    let far = |d: &mut Draws| {
        let z = d.normal();
        d.reweight(-1000.0 * z - 500_000.0);
        z > 0.0
    };
    for e in under_each(far, &run(400_000)) {
        assert!(
            (e.ln_mean() + 500_007.826_695).abs() < 5.0 * e.relative_error() && e.relative_error() < 0.1,
            "{e}"
        );
    }
}

#[test]
fn a_value_of_weight_zero_is_ignored_unless_all_are() {
    let half = |d: &mut Draws| {
        let u = d.uniform();
        d.reweight(if u < 0.4 { f64::NEG_INFINITY } else { 0.0 });
        (u - 0.4).sqrt()
    };
    under_each(half, &run(20_000)).iter().for_each(|e| assert_agrees(e, 0.4 * 0.6f64.sqrt()));
    let none = |d: &mut Draws| {
        d.reweight(f64::NEG_INFINITY);
        1.0
    };
    assert_refused(&Crude::new(none), &run(100), "weight zero");
    assert_refused(&Crude::new(none), &Run::tolerance(0.1).max_evaluations(100_000), "weight zero");
}

#[test]
fn degenerate_controls_give_the_answer_of_the_useful_ones() {
    let cluttered = |d: &mut Draws| {
        let u = d.uniform();
        (u.exp(), [7.0, 1e-150 * u, 0.0, u, 1e150 * (1.0 - u)])
    };
    let e =
        ControlVariates::new(cluttered, [7.0, 0.5e-150, 0.0, 0.5, 0.5e150]).estimate(&run(10_000)).unwrap();
    let clean = ControlVariates::new(with_control, [0.5]).estimate(&run(10_000)).unwrap();
    assert_close(e.mean, clean.mean, 1e-12);
    assert_close(e.std_err, clean.std_err, 1e-9);
    assert_close(e.degrees_of_freedom, clean.degrees_of_freedom, 1e-6);
    assert!(e.warnings.is_empty());
    assert_refused(&ControlVariates::new(cluttered, [0.5; 5]), &run(5), "evaluations");
}

#[test]
fn a_control_that_leaves_one_part_in_a_billion_still_has_an_honest_error() {
    let nearly = |d: &mut Draws| {
        let u = d.uniform();
        (u + 1e-9 * d.normal(), [u])
    };
    assert_honest_error(
        &over_seeds(&ControlVariates::new(nearly, [0.5]), &Run::evaluations(2_000), 400),
        0.5,
    );
    let exact = ControlVariates::new(|d: &mut Draws| (3.0 * with_control(d).1[0], [0.0]), [0.0])
        .estimate(&run(100))
        .unwrap();
    assert_eq!(exact.details.coefficients, [0.0]);
}

#[test]
fn degenerate_strata() {
    let flat_then_steep = |d: &mut Draws| (d.uniform() - 0.5).max(0.0);
    let e = Stratified::new(flat_then_steep, Strata::probabilities([0.5, 0.0, 0.5]))
        .neyman(100)
        .estimate(&run(10_000))
        .unwrap();
    assert_agrees(&e, 0.125);
    assert!(e.details.allocation[0] > 50.0 && e.details.allocation[1] == 0.0);
    assert_refused(&Stratified::new(uniform, Strata::grid([100])), &run(99), "100 strata");
    assert_refused(&Stratified::new(uniform, Strata::grid([10; 40])), &run(1 << 50), "number of strata");
    let rare = Cases::new(|case, d: &mut Draws| [1.0, 1e30][case] * d.uniform(), [1.0, 1e-30]);
    assert_agrees(&Stratified::new(rare, Strata::cases()).neyman(200).estimate(&run(10_000)).unwrap(), 1.0);
}

#[test]
fn an_empty_or_unknown_post_stratum_is_reported() {
    let labelled = |d: &mut Draws| (d.uniform(), d.uniform() < 1e-9);
    let e = PostStratified::new(labelled, [1.0 - 1e-9, 1e-9]).estimate(&run(1_000)).unwrap();
    assert!(matches!(e.warnings[..], [Warning::EmptyStratum { stratum: 1, .. }]), "{e}");
    assert_refused(
        &PostStratified::new(|d: &mut Draws| (d.uniform(), 2), [0.5, 0.5]),
        &run(100),
        "stratum 2",
    );
}

#[test]
fn bad_arguments_are_named_before_the_model_runs() {
    let model = |_: &mut Draws| -> f64 { panic!("the model ran") };
    let controlled = |d: &mut Draws| (model(d), [0.0; 3]);
    let crude = Crude::new(model);
    for (run, name) in [
        (run(0), "evaluations"),
        (run(1), "evaluations"),
        (run(100).confidence(95.0), "confidence"),
        (run(100).confidence(0.0), "confidence"),
        (run(100).confidence(f64::NAN), "confidence"),
        (Run::tolerance(-1.0), "tolerance"),
        (run(100).threads(0), "threads"),
        (run(100).max_evaluations(1_000), "max_evaluations"),
    ] {
        assert_refused(&crude, &run, name);
    }
    let three = ControlVariates::new(controlled, [0.0; 3]);
    let split = Splitting::new(model, |x: &f64, _: &mut Draws| *x);
    let cases: [(&dyn Estimator, &str); 14] = [
        (&Stratified::new(model, Strata::probabilities([0.5, 0.6])), "probabilities"),
        (&Stratified::new(model, Strata::cuts([0.6, 0.5])), "cuts"),
        (&Stratified::new(model, Strata::grid([2])).costs([1.0, 2.0]), "costs"),
        (&Stratified::new(model, Strata::grid([2])).adaptive().neyman(10), "allocation"),
        (&Stratified::new(model, Strata::cases()), "Cases"),
        (&Stratified::new(three.clone().pilot(20), Strata::grid([0])), "cells"),
        (&ControlVariates::new(controlled, [0.0; 2]), "known_means"),
        (&Crude::new(controlled), "ControlVariates"),
        (&three.clone().pilot(20).coefficients([1.0; 3]), "coefficients"),
        (&three.clone().pilot(1_000), "evaluations"),
        (&three.clone().known_covariance([1.0, 2.0, 0.0, 2.0, 1.0, 0.0, 0.0, 0.0, 1.0]), "known_covariance"),
        (
            &LatinHypercube::new(three.known_covariance([1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0]), 1),
            "known_covariance",
        ),
        (&split.branches(4).pilot(50), "branches"),
        (&Antithetic::new(Antithetic::new(model)), "mirrored"),
    ];
    cases.iter().for_each(|(estimator, name)| assert_refused(estimator, &run(1_000), name));
}

#[test]
fn the_first_failing_sample_is_reported_on_any_number_of_threads_and_can_be_replayed() {
    let fails = |d: &mut Draws| {
        let u = d.uniform();
        let v = d.uniform();
        if u > 0.999 { f64::NAN } else { u + v }
    };
    let estimators: [&dyn Estimator; 4] = [
        &Crude::new(fails),
        &Antithetic::new(fails),
        &LatinHypercube::new(fails, 2),
        &Stratified::new(fails, Strata::grid([5]).along([1.0, 1.0])),
    ];
    for (estimator, evaluations) in estimators.iter().flat_map(|e| [(e, 7_000), (e, 500_000)]) {
        let errors =
            [1, 2, 7].map(|threads| estimator.estimate(&run(evaluations).threads(threads)).unwrap_err());
        assert!(errors.iter().all(|error| error.to_string() == errors[0].to_string()));
        assert!(fails(&mut Draws::replay(&errors[2]).unwrap()).is_nan());
    }
    let Err(Error::Model { seed: 1, sample, .. }) = Crude::new(fails).estimate(&run(100_000)) else {
        panic!("no failure")
    };
    assert!(
        Crude::new(fails).estimate(&run(sample)).is_ok()
            && Crude::new(fails).estimate(&run(sample + 1)).is_err()
    );
}

#[test]
fn the_users_error_is_the_source() {
    let error = Crude::new(|_: &mut Draws| "one".parse::<f64>()).estimate(&run(100)).unwrap_err();
    assert!(error.source().unwrap().is::<std::num::ParseFloatError>());
    assert_refused(
        &Crude::new(Vectorized::new(|d: &mut LaneDraws| 1.0 / (d.uniform() - 0.5).max(0.0))),
        &run(100),
        "inf",
    );
    let bad_weight = |d: &mut Draws| {
        d.reweight(f64::NAN);
        1.0
    };
    assert_refused(&Crude::new(bad_weight), &run(100), "weight");
}

#[test]
#[should_panic(expected = "the model's own panic")]
fn a_panic_reaches_the_caller_and_ends_the_other_threads() {
    let calls = AtomicU64::new(0);
    let once = |d: &mut Draws| {
        if calls.fetch_add(1, Ordering::Relaxed) == 5_000 {
            panic!("the model's own panic")
        } else {
            d.uniform()
        }
    };
    _ = Crude::new(once).estimate(&run(1 << 50).threads(3));
}

#[test]
fn an_output_that_changes_length_is_an_error() {
    let ragged = |d: &mut Draws| vec![0.0; 1 + usize::from(d.uniform() > 0.999)];
    assert!(Antithetic::new(ragged).estimate_all(&run(50_000)).unwrap_err().to_string().contains("length"));
    assert!(Crude::new(|_: &mut Draws| Vec::<f64>::new()).estimate_all(&run(100)).is_err());
}
