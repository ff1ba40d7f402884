//! `Auto` on several outputs, and on quantiles.

use varred::prelude::*;

use crate::support::*;

const HALF_NORMAL: f64 = 0.398_942_280_401_432_7;

fn run() -> Run {
    Run::evaluations(1 << 16).seed(1)
}

/// Two independent standard normals, each of all twelve draws.
fn two_sums(d: &mut Draws) -> [f64; 2] {
    let [a, b] = [(); 2].map(|()| (0..6).map(|_| d.normal()).sum::<f64>() / 12f64.sqrt());
    [a + b, a - b]
}

fn assert_each(all: &Estimates, truths: &[f64], least_gains: &[f64]) {
    for ((e, truth), least) in all.iter().zip(truths).zip(least_gains) {
        assert_agrees(e, *truth);
        assert!(e.gain.unwrap() > *least, "{e:?}");
    }
}

#[test]
fn an_output_that_nothing_helps_costs_the_others_little() {
    let model = |d: &mut Draws| {
        let [x, y] = two_sums(d);
        [(1e7 * x).sin(), x.max(0.0), y.max(0.0)]
    };
    assert_each(
        &Auto::new(model).estimate_all(&run()).unwrap(),
        &[0.0, HALF_NORMAL, HALF_NORMAL],
        &[0.2, 500.0, 500.0],
    );
}

#[test]
fn a_jump_gets_a_direction_beside_the_gradients() {
    let model = |d: &mut Draws| {
        let [x, y] = two_sums(d);
        [x.max(0.0), f64::from(y > 0.0)]
    };
    assert_each(&Auto::new(model).estimate_all(&run()).unwrap(), &[HALF_NORMAL, 0.5], &[200.0, 10.0]);
}

#[test]
fn no_rotation_is_taken_at_the_cost_of_an_output() {
    let model = |d: &mut Draws| {
        let z = [(); 8].map(|()| d.normal());
        [
            z.iter().sum::<f64>().max(0.0),
            z.iter().map(|z| f64::from(*z > 0.0)).sum::<f64>() + 0.01 * z[0].tanh(),
        ]
    };
    let (all, plan) = Auto::new(model).estimate_all_with_plan(&run()).unwrap();
    assert!(plan.to_string().contains("it harms an output"), "{plan}");
    assert_each(&all, &[8f64.sqrt() * HALF_NORMAL, 4.0], &[1.0, 1.0]);
    assert!(all[1].gain_over(&Sobol::new(model, 8).estimate_all(&run()).unwrap()[1]) > 0.5);
}

#[test]
#[ignore = "slow"]
fn hundreds_of_outputs_are_all_served() {
    let curve = |d: &mut Draws| {
        let x = two_sums(d)[0];
        (1..=300).map(|place| (f64::from(place) / 300.0 * x).exp()).collect::<Vec<_>>()
    };
    let truths: Vec<f64> = (1..=300).map(|place| (0.5 * (f64::from(place) / 300.0).powi(2)).exp()).collect();
    assert_each(&Auto::new(curve).estimate_all(&run()).unwrap(), &truths, &[1e4; 300]);
    assert_reproducible(
        &Auto::new(|d: &mut Draws| two_sums(d).map(|x| x.max(0.0))),
        &Run::evaluations(10_000),
    );
}

/// A lognormal loss, its 99% quantile, and the mean beyond that.
fn loss(d: &mut Draws) -> f64 {
    (0.5 * two_sums(d)[0]).exp()
}
const VALUE_AT_RISK: f64 = 3.200_074_007_942_962;
const SHORTFALL: f64 = 3.841_253_042_765_589;

/// Crude sampling has errors of 0.046 and 0.069 here. More than 13 misses in 100 come once in 2,000 tries at 5%.
#[test]
fn quantiles_and_shortfalls_gain_with_intervals_that_hold() {
    let quantile = Quantile::new(loss, 0.99);
    for (model, truth, most_error) in
        [(quantile.clone(), VALUE_AT_RISK, 0.009), (quantile.expected_shortfall(), SHORTFALL, 0.009)]
    {
        let estimates = over_seeds(&Auto::new(model), &Run::evaluations(1 << 14), 100);
        assert!(true_error(&estimates, truth) < most_error, "{}", true_error(&estimates, truth));
        assert!(estimates.iter().filter(|e| !e.ci.contains(truth)).count() <= 13);
    }
}

#[test]
fn either_tail_several_levels_mirrors_weights_and_infinities_are_served() {
    let truths = [1.0 / VALUE_AT_RISK, 1.0, VALUE_AT_RISK];
    let levels = Quantile::several(loss, [0.01, 0.5, 0.99]);
    assert_each(&Auto::new(levels.clone()).estimate_all(&run()).unwrap(), &truths, &[4.0; 3]);
    assert_reproducible(&Auto::new(Antithetic::new(levels)), &Run::evaluations(20_000));
    let shifted = |d: &mut Draws| {
        let x = two_sums(d)[0] + 1.0;
        d.reweight(0.5 - x);
        if x > 4.0 { f64::INFINITY } else { (0.5 * x).exp() }
    };
    assert_each(
        &Auto::new(Antithetic::new(Quantile::new(shifted, 0.99))).estimate_all(&run()).unwrap(),
        &[VALUE_AT_RISK],
        &[30.0],
    );
    let e = Auto::new(Quantile::new(loss, 0.99)).estimate(&Run::tolerance(1e-3).seed(1)).unwrap();
    assert_agrees(&e, VALUE_AT_RISK);
    assert!(e.evaluations < 2_000_000, "crude sampling needs 1.4e8: {e}");
}

#[test]
#[ignore = "slow"]
fn a_call_far_out_of_the_money_is_rotated_by_its_gradients() {
    let call = |d: &mut Draws| (two_sums(d)[0] - 2.0).max(0.0);
    assert_each(&Auto::new(call).estimate_all(&run()).unwrap(), &[8.490_702_616_829_67e-3], &[1e4]);
}
