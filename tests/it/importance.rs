//! Importance sampling. Each statistical check raises a false alarm about once in 100,000.
//!
//! The gains are exact, from closed forms or sums, and each tolerance on one is over six of its standard errors.

use std::f64::consts::{E, PI};

use proptest::prelude::*;
use varred::nalgebra::DVector;
use varred::prelude::*;
use varred::statrs::distribution::{
    self, Bernoulli, Binomial, Exp, Gamma, Laplace, Normal, Poisson, Uniform,
};

use crate::support::*;

const BEYOND_FOUR: f64 = 3.167_124_183e-5;

fn run() -> Run {
    Run::evaluations(200_000).seed(1)
}

fn normal(mean: f64, deviation: f64) -> Normal {
    Normal::new(mean, deviation).unwrap()
}

fn exp(rate: f64) -> Exp {
    Exp::new(rate).unwrap()
}

fn beyond(threshold: f64) -> Importance<Normal, Normal, impl Fn(f64) -> bool + Clone + Sync> {
    Importance::new(Normal::standard(), normal(threshold, 1.0), move |x: f64| x > threshold)
}

#[track_caller]
fn assert_good(estimator: impl Estimator, truth: f64, gain: f64) {
    let e = estimator.estimate(&run()).unwrap();
    assert_agrees(&e, truth);
    assert_close(e.gain.unwrap(), gain, 0.05);
    assert!(e.warnings.is_empty(), "{e}");
}

#[track_caller]
fn assert_ln_agrees(estimator: impl Estimator, ln_truth: f64, relative_error: f64) {
    let e = estimator.estimate(&run()).unwrap();
    assert!((e.ln_mean() - ln_truth).abs() < 4.5 * e.relative_error(), "{e}");
    assert_close(e.relative_error(), relative_error, 0.15);
    assert!(e.warnings.is_empty(), "{e}");
}

/// The density eˣ / (e − 1) on (0, 1).
struct Rising;

impl Density for Rising {
    type Point = f64;

    fn ln_density(&self, x: &f64) -> f64 {
        x - (E - 1.0).ln()
    }
}

impl Proposal for Rising {
    fn draw(&self, d: &mut Draws) -> f64 {
        ((E - 1.0) * d.uniform()).ln_1p()
    }
}

#[test]
fn the_classic_proposals_have_their_known_gains() {
    assert_good(Importance::new(Uniform::standard(), Rising, |x: f64| (x * x).exp()), 1.462_651_746, 17.75);
    assert_good(beyond(4.0), BEYOND_FOUR, 6999.0);
    let target = Poisson::new(5.0).unwrap();
    let tilted = Poisson::new(30.0).unwrap();
    assert_good(Importance::new(target, tilted, |n: u64| n >= 30), 2.817_517_616e-14, 3.9549e12);
    let sum = |d: &mut Draws| (0..10).map(|_| d.importance(&exp(1.0), &exp(0.25))).sum::<f64>() > 40.0;
    assert_good(Crude::new(sum), 3.925_932_226e-9, 2.1619e7);
    let target = Gamma::new(10.0, 1.0).unwrap();
    let tilted = Gamma::new(10.0, 0.25).unwrap();
    assert_good(Importance::new(target, tilted, |x: f64| x > 40.0), 3.925_932_226e-9, 2.1619e7);
}

#[test]
fn probabilities_below_the_range_of_a_float_keep_their_logarithm() {
    assert_ln_agrees(beyond(1000.0), -500_007.826_695, 0.0791);
    let target = Binomial::new(1.0 - 1e-8, 100).unwrap();
    let proposal = Binomial::new(0.02, 100).unwrap();
    assert_ln_agrees(Importance::new(target, proposal, |n: u64| n <= 1), -1_819.042_223, 0.00367);
}

#[test]
fn a_walk_and_its_chain_in_continuous_time_reach_a_far_level() {
    let reaches = |up: &dyn Fn(&mut Draws) -> bool, d: &mut Draws| {
        let mut at = 1;
        while 0 < at && at < 30 {
            at += if up(d) { 1 } else { -1 };
        }
        at == 30
    };
    let step = Bernoulli::new(0.3).unwrap();
    let swapped = Bernoulli::new(0.7).unwrap();
    // Every hit has the same weight, and 4 in 7 of the paths hit.
    let truth = 1.217_966_036e-11;
    let gain = 4.0 / 3.0 / 1.217_966_036e-11;
    assert_good(Crude::new(|d: &mut Draws| reaches(&|d| d.importance(&step, &swapped) == 1, d)), truth, gain);
    let race = |d: &mut Draws| {
        let arrival = d.exponential() / 0.7;
        let service = d.exponential() / 0.3;
        // The total rate is unchanged, so only the winner's rate enters the ratio.
        d.reweight(if arrival < service { 0.3f64 / 0.7 } else { 0.7 / 0.3 }.ln());
        arrival < service
    };
    let e =
        Crude::new(|d: &mut Draws| reaches(&race, d)).estimate(&Run::evaluations(30_000).seed(1)).unwrap();
    assert_agrees(&e, truth);
    assert_close(e.gain.unwrap(), gain, 0.1);
}

#[test]
fn a_tilted_compound_poisson_process_is_ruined() {
    let ruined = |d: &mut Draws| {
        let mut capital = 100.0;
        while capital >= 0.0 {
            capital += 1.25 * d.importance(&exp(1.0), &exp(1.25)) - d.importance(&exp(1.0), &exp(0.8));
        }
        true
    };
    let e = Crude::new(ruined).estimate(&Run::evaluations(20_000).seed(1)).unwrap();
    assert_agrees(&e, 1.648_922_898e-9);
    // The weight is exp(−0.2 (100 + overshoot)), whose relative variance is 1/24.
    assert_close(e.gain.unwrap(), 24.0 / 1.648_922_898e-9, 0.1);
    assert!(e.warnings.is_empty(), "{e}");
}

#[test]
fn good_proposals_for_rare_events_hold_and_seldom_warn() {
    let estimates = over_seeds(&beyond(4.0), &Run::evaluations(2_000), 2_000);
    let held = estimates.iter().filter(|e| e.ci.contains(BEYOND_FOUR)).count();
    let warned = estimates.iter().filter(|e| !e.warnings.is_empty()).count();
    assert!((1_855..=1_945).contains(&held) && warned <= 60, "{held} held and {warned} warned");
}

#[test]
#[ignore = "slow"]
fn bad_proposals_hold_or_warn_and_a_defensive_share_mends_them() {
    for (proposal, power, truth) in [(normal(0.0, 0.5), 2, 1.0), (normal(3.0, 1.0), 1, 0.0)] {
        let bad = Importance::new(Normal::standard(), proposal, move |x: f64| x.powi(power));
        for estimator in [bad.clone(), bad.clone().self_normalized()] {
            let estimates = over_seeds(&estimator, &Run::evaluations(5_000), 200);
            let silent = estimates.iter().filter(|e| !e.ci.contains(truth) && e.warnings.is_empty()).count();
            assert!(silent <= 25, "{silent} of 200 miss without a warning under {estimator:?}, {proposal:?}");
        }
        let estimates = over_seeds(&bad.defensive(0.2), &Run::evaluations(2_000), 400);
        assert_unbiased(&estimates, truth);
        assert_honest_error(&estimates, truth);
    }
}

#[test]
fn missing_support_is_named_unless_a_mixture_covers_it() {
    let between = |low, high| Uniform::new(low, high).unwrap();
    let warns = |e: &dyn Estimator| e.estimate(&run()).unwrap().warnings.contains(&Warning::MissingSupport);
    let short = Importance::new(exp(1.0), between(0.0, 2.0), |x: f64| x);
    assert!(warns(&short) && warns(&short.clone().defensive(0.0)) && !warns(&short.defensive(0.1)));
    let halves = |from| {
        Importance::new(between(0.0, 2.0), between(0.0, 1.0), |x: f64| x).mixed_with(0.3, between(from, 2.0))
    };
    assert!(warns(&halves(1.5)) && !warns(&halves(1.0)));
}

#[test]
fn an_unnormalized_target_gives_its_mean_and_its_constant() {
    for offset in [0.0, -1000.0] {
        let target = LnDensity::new(move |x: &f64| offset - 0.5 * x * x).within(0.0, f64::INFINITY);
        // The root is NaN just where the weight is zero.
        let mean = Importance::new(target, normal(1.0, 1.5), |x: f64| x.sqrt().powi(2)).self_normalized();
        let e = mean.estimate(&run()).unwrap();
        assert_agrees(&e, (2.0 / PI).sqrt());
        assert!((e.details.ln_mean_weight.unwrap() - offset - 0.5 * (PI / 2.0).ln()).abs() < 0.02);
        assert!(e.warnings.is_empty(), "{e}");
    }
    let forgotten = Importance::new(LnDensity::new(|x: &f64| -0.5 * x * x), normal(0.0, 1.5), |x: f64| x * x);
    assert!(matches!(forgotten.estimate(&run()).unwrap().warnings[..], [Warning::MeanWeight { .. }]));
    assert_refused(&Importance::new(exp(1.0), normal(-100.0, 1.0), |x: f64| x), &run(), "weight zero");
    assert_refused(&Importance::new(LnDensity::new(|_: &f64| f64::NAN), exp(1.0), |x: f64| x), &run(), "NaN");
}

#[test]
fn the_bias_of_self_normalization_falls_as_one_over_n() {
    // To first order it is −E[w (f − μ)] / n under the target, which is 4/(9n) here.
    let mean = Importance::new(exp(1.0), exp(0.5), |x: f64| x).self_normalized();
    for n in [16, 64] {
        let (bias, error) =
            mean_and_error(over_seeds(&mean, &Run::evaluations(n), 8_000).iter().map(|e| e.mean - 1.0));
        assert!(
            (bias - 4.0 / 9.0 / n as f64).abs() < 4.5 * error + 2.0 / (n * n) as f64,
            "{bias} ± {error} at {n}"
        );
    }
}

#[test]
fn a_mixture_of_different_types_keeps_the_gain_of_a_design() {
    let mixed = || {
        Importance::new(Normal::standard(), normal(1.0, 1.0), |x: f64| x * x)
            .mixed_with(0.25, Laplace::new(-1.0, 1.0).unwrap())
            .defensive(0.25)
    };
    let alone = mixed().estimate(&run()).unwrap();
    let sobol = Sobol::new(mixed(), 1).estimate(&run()).unwrap();
    [&alone, &sobol].into_iter().for_each(|e| assert_agrees(e, 1.0));
    assert!(sobol.gain_over(&alone) > 1e4, "{sobol} against {alone}");
}

#[test]
fn a_multivariate_mixture_finds_both_regions() {
    let at = |mean: [f64; 2]| {
        distribution::MultivariateNormal::new(mean.to_vec(), vec![1.0, 0.0, 0.0, 1.0]).unwrap()
    };
    let either = Importance::new(at([0.0, 0.0]), at([4.0, 0.0]), |x: DVector<f64>| x.max() > 4.0);
    let e = either.mixed_with(0.5, at([0.0, 4.0])).estimate(&run()).unwrap();
    assert_agrees(&e, BEYOND_FOUR * (2.0 - BEYOND_FOUR));
    assert!(e.gain.unwrap() > 3_000.0 && e.warnings.is_empty(), "{e}");
}

#[test]
fn other_techniques_nest_around_it() {
    let tail = beyond(4.0).defensive(0.1);
    let alone = tail.estimate(&run()).unwrap();
    let controlled =
        Importance::new(Normal::standard(), normal(4.0, 1.0), |x: f64| (x > 4.0, [x > 4.1])).defensive(0.1);
    let nested: [(&dyn Estimator, f64); 3] = [
        (&Stratified::new(tail.clone(), Strata::grid([100])), 10.0),
        (&Antithetic::new(tail.clone()), 1.1),
        (&ControlVariates::new(controlled, [2.065_750_691e-5]), 1.2),
    ];
    for (estimator, gain) in nested {
        let e = estimator.estimate(&run()).unwrap();
        assert_agrees(&e, BEYOND_FOUR);
        assert!(e.gain_over(&alone) > gain && e.warnings.is_empty(), "{e} against {alone}");
    }
    let offset = Importance::new(exp(1.0), exp(0.5), |x: f64| 100.0 + x);
    let e = ControlVariates::new(offset.clone(), []).weight_as_control().estimate(&run()).unwrap();
    assert_agrees(&e, 101.0);
    assert!(e.gain_over(&offset.estimate(&run()).unwrap()) > 1_000.0);
}

#[test]
fn each_target_of_a_what_if_gets_what_it_would_alone() {
    // The first two differ by a factor far beyond the range of a float.
    let targets = [normal(0.0, 1.0), normal(49.0, 1.0), normal(50.0, 0.8)];
    let outputs = |x: f64| [f64::from(x > 50.0), f64::from(x > 50.0) * x];
    let all = Importance::what_if(targets, normal(50.0, 1.0), outputs).estimate_all(&run()).unwrap();
    let alone = targets
        .map(|target| Importance::new(target, normal(50.0, 1.0), outputs).estimate_all(&run()).unwrap());
    assert_eq!(all.len(), 6);
    for (together, alone) in all.iter().zip(alone.iter().flatten()) {
        assert_eq!(
            (together.ln_mean(), together.relative_error()),
            (alone.ln_mean(), alone.relative_error())
        );
        assert_eq!((together.gain, &together.warnings), (alone.gain, &alone.warnings));
    }
    assert_agrees(&all[2], 0.158_655_254);
}

#[test]
fn the_vectorized_form_agrees_and_all_forms_are_reproducible() {
    let targets = [normal(0.0, 1.0), normal(0.5, 1.0)];
    let proposal = normal(1.0, 2.0);
    let small = Run::evaluations(3_001);
    let plain =
        Importance::what_if(targets, proposal, |x: f64| x * x).mixed_with(0.2, exp(1.0)).defensive(0.3);
    let lanes = Importance::vectorized_what_if(targets, proposal, |x: Lanes| x * x)
        .mixed_with(0.2, exp(1.0))
        .defensive(0.3);
    let both = [plain.estimate_all(&run()).unwrap(), lanes.estimate_all(&run()).unwrap()];
    for (k, truth) in [1.0, 1.25].into_iter().enumerate() {
        assert_agrees(&both[0][k], truth);
        assert_close(both[1][k].mean, both[0][k].mean, 1e-12);
    }
    assert_reproducible(&Antithetic::new(plain), &small);
    assert_reproducible(&Antithetic::new(lanes), &small);
    assert_reproducible(&beyond(4.0), &Run::relative_tolerance(0.05));
    assert_good(
        Importance::vectorized(Normal::standard(), normal(4.0, 1.0), |x: Lanes| x.gt(4.0)),
        BEYOND_FOUR,
        6999.0,
    );
}

#[test]
fn bad_arguments_are_refused() {
    let many = |count| Importance::what_if(std::iter::repeat_n(exp(1.0), count), exp(0.5), |x: f64| x);
    assert_refused(&many(0), &run(), "number of targets");
    assert_refused(&many(usize::MAX), &run(), "number of targets");
    assert_refused(&many(2).self_normalized(), &run(), "`self_normalized`");
    assert_refused(&many(1).defensive(f64::NAN), &run(), "`share`");
    assert_refused(&many(1).defensive(0.6).mixed_with(0.6, exp(2.0)), &run(), "sum of the shares");
    let wide = Importance::what_if([exp(1.0); 200], exp(0.5), |x: f64| vec![x; 200]);
    assert_refused(&wide, &run(), "exceed 10000");
}

proptest! {
    #![proptest_config(seeded(8))]

    #[test]
    fn every_form_is_unbiased_with_an_honest_error(
        rate in -1.0..1.0f64, shift in -1.0..1.0, width in 1.0..2.0, shares in [0.0..0.5, 0.0..0.5],
    ) {
        let plain = Importance::new(Normal::standard(), normal(shift, width), move |x: f64| (rate * x).exp());
        let mixed = plain.clone().defensive(shares[0]).mixed_with(shares[1], exp(1.0));
        for estimator in [plain, mixed.clone(), mixed.self_normalized()] {
            let estimates = over_seeds(&estimator, &Run::evaluations(1_000), 300);
            assert_unbiased(&estimates, (0.5 * rate * rate).exp());
            assert_honest_error(&estimates, (0.5 * rate * rate).exp());
        }
    }
}

proptest! {
    #![proptest_config(seeded(1_000))]

    #[test]
    fn any_arguments_give_a_result_or_an_error(
        numbers in [any_number(), any_number(), any_number(), any_number(), any_number()], form in 0..8u8, budget in 0..200u64,
    ) {
        let [mean, deviation, low, high, share] = numbers;
        let proposal = Normal::new(mean, deviation).unwrap_or_default();
        let run = Run::evaluations(budget);
        let mut estimator = Importance::what_if([Normal::standard(), proposal].into_iter().take(1 + usize::from(form / 4)), proposal, f64::tanh);
        if form & 1 == 1 {
            estimator = estimator.defensive(share);
        }
        assert_sound(if form & 2 == 2 { estimator.mixed_with(high, exp(1.0)) } else { estimator }, &run);
        assert_sound(Importance::new(LnDensity::new(|x: &f64| share * x).within(low, high), proposal, f64::tanh).self_normalized(), &run);
    }
}
