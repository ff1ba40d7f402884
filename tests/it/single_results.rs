//! Awkward runs that have one right result each.

use varred::prelude::*;
use varred::statrs::distribution::Beta;

use crate::support::*;

#[test]
fn a_constant_beside_another_output_does_not_hold_up_a_tolerance() {
    let run = Run::tolerance(1e-2).max_evaluations(1 << 24).seed(1);
    let all = Crude::new(|d: &mut Draws| [d.uniform(), 2.0]).estimate_all(&run).unwrap();
    // A uniform needs (1.96 / 0.01)² / 12, or 3,200.
    assert!(all[0].stop == Stop::Tolerance && all[0].evaluations < 5_000, "{}", all[0]);
    assert_eq!((&all[0].warnings[..], &all[1].warnings[..]), (&[][..], &[Warning::NoVariation][..]));
}

#[test]
fn a_deviation_comes_from_two_large_moments() {
    let moments = Crude::new(|d: &mut Draws| {
        let y = 1e3 + d.normal();
        [y, y * y]
    });
    let all = moments.estimate_all(&Run::evaluations(10_000).seed(1)).unwrap();
    let deviation = all.function(|m| (m[1] - m[0] * m[0]).sqrt()).unwrap();
    assert_agrees(&deviation, 1.0);
    assert_close(deviation.std_err, (0.5 / 10_000f64).sqrt(), 0.1);
    assert!(deviation.warnings.is_empty(), "{deviation}");
}

#[test]
fn a_regression_slope_comes_from_four_large_moments() {
    let moments = Crude::new(|d: &mut Draws| {
        let x = 1e3 + d.normal();
        let y = 2.0 * x + d.normal();
        [x, y, x * x, x * y]
    });
    let all = moments.estimate_all(&Run::evaluations(10_000).seed(1)).unwrap();
    let slope = all.function(|m| (m[3] - m[0] * m[1]) / (m[2] - m[0] * m[0])).unwrap();
    assert_agrees(&slope, 2.0);
    assert_close(slope.std_err, 0.01, 0.25);
}

#[test]
fn a_histogram_is_inverted_as_accurately_as_promised() {
    let height = |bin: usize| (bin % 2 + 1) as f64;
    let law = Inversion::from_density(move |x| height(x as usize), [0.0, 1_000.0]).unwrap();
    let below = |end: usize| (0..end).map(height).sum::<f64>();
    for end in 1..1_000 {
        assert!((law.cdf(end as f64) - below(end) / below(1_000)).abs() <= 1e-10, "at {end}");
    }
}

#[test]
fn a_quantile_stands_where_other_values_are_infinite() {
    let time = |d: &mut Draws| Some(d.uniform()).filter(|u| *u < 0.5).unwrap_or(f64::INFINITY);
    let run = Run::evaluations(10_000).seed(1);
    assert_agrees(&Quantile::new(time, 0.3).estimate(&run).unwrap(), 0.3);
    assert_agrees(&Sobol::new(Quantile::new(time, 0.3), 1).estimate(&run).unwrap(), 0.3);
    assert_refused(&Quantile::new(time, 0.7), &run, "infinite");
    assert_refused(&Quantile::new(time, 0.3).expected_shortfall(), &run, "infinite");
    assert_refused(&Crude::new(time), &run, "inf");
}

#[test]
fn a_plan_names_the_run_that_follows_it() {
    for (evaluations, choice) in
        [(20, "independent draws"), (200, "Sobol' + surrogate"), (1_000, "Sobol' + surrogate")]
    {
        let auto = Auto::new(|d: &mut Draws| d.uniform());
        let run = Run::evaluations(evaluations).seed(1);
        let (e, plan) = auto.estimate_with_plan(&run).unwrap();
        assert_eq!((e.details.choice.as_deref(), plan.choice().as_str()), (Some(choice), choice));
        assert!(plan.to_string().starts_with(&format!("chosen: {choice}\n")), "{plan}");
        assert_eq!(auto.learn(&run).unwrap(), plan);
    }
}

/// A tenth of the runs have no pair on one side of the jump. False alarms: under 1 in 10,000 at 95%.
#[test]
fn a_jump_that_cancels_in_every_mirrored_pair_is_allowed_for() {
    let model = |d: &mut Draws| {
        let u = d.uniform();
        0.1 * u * u + 10.0 * f64::from(u > 0.4977)
    };
    let truth = 0.1 / 3.0 + 5.023;
    let estimates = over_seeds(&Antithetic::new(model), &Run::evaluations(1_000), 1_000);
    let silent = estimates.iter().filter(|e| e.warnings.is_empty() && !e.ci.contains(truth)).count();
    assert!(silent <= 78, "{silent}");
}

/// A design is so accurate here that the 16 numbers next to 1 matter.
#[test]
fn the_numbers_beside_a_pole_get_their_true_weights() {
    let [target, proposal] = [0.07, 0.045].map(|shape| Beta::new(1.0, shape).unwrap());
    let e = Auto::new(Importance::new(target, proposal, |x: f64| x))
        .estimate(&Run::evaluations(1 << 18).seed(1))
        .unwrap();
    assert_agrees(&e, 1.0 / 1.07);
    assert!(e.std_err < 3e-6 && e.warnings.is_empty(), "{e}");
}

#[test]
fn a_learner_says_how_large_a_region_could_still_hide() {
    let run = Run::evaluations(16_384).seed(1);
    let island = |d: &mut Draws| (d.uniform() - 0.3).abs().max((d.uniform() - 0.3).abs()) < 0.03;
    // Half of the budget goes into one net, and a region of probability 3 / n escapes n points one time in twenty.
    assert_close(
        Vegas::new(island, 2).estimate(&run).unwrap().details.unexplored.unwrap(),
        3.0 / 8_192.0,
        0.1,
    );
    let tail = Auto::new(|d: &mut Draws| d.normal() > 3.0).estimate(&run).unwrap();
    assert_close(tail.details.unexplored.unwrap(), 3.0 / 512.0, 0.01);
    assert_eq!(
        Vegas::new(|d: &mut Draws| d.uniform().exp(), 1).estimate(&run).unwrap().details.unexplored,
        None
    );
}

#[test]
fn a_model_may_fail_where_only_scouts_go() {
    let score = |d: &mut Draws| Some(d.normal()).filter(|z| *z > -5.5).unwrap_or(f64::NAN);
    let method = SubsetSimulation::new(score, 1, 4.0);
    let run = Run::evaluations(20_000).seed(1);
    assert_agrees(&method.estimate(&run).unwrap(), 3.167_124e-5);
    assert_reproducible(&method, &run);
}

/// Ten modes among 30 draws, in units from 1 to 10. Each holds a tenth of the probability.
#[test]
#[ignore = "slow"]
fn modes_in_unequal_units_are_found_among_many_draws() {
    let score = |d: &mut Draws| {
        let mode = |unit: u32| f64::from(unit) * ((d.normal() + d.normal() + d.normal()) / 3f64.sqrt() - 5.0);
        (1..=10).map(mode).fold(f64::MIN, f64::max)
    };
    let run = Run::evaluations(100_000);
    let truth = 10.0 * 2.866_516e-7;
    assert_unbiased(&over_seeds(&SubsetSimulation::new(score, 30, 0.0), &run, 100), truth);
    let estimates = over_seeds(&CrossEntropy::new(score, 30, 0.0), &run, 10);
    assert!(true_error(&estimates, truth) < 0.05 * truth, "{}", true_error(&estimates, truth) / truth);
}

/// More than 7 silent misses in 40 come once in 1,400 tries at a rate of 5%. Without the warning there are about 20.
#[test]
#[ignore = "slow"]
fn a_search_for_modes_that_is_cut_short_warns() {
    let highest =
        |d: &mut Draws| (0..10).map(|_| d.normal() + d.normal() + d.normal()).fold(f64::MIN, f64::max);
    let estimates =
        over_seeds(&CrossEntropy::new(highest, 30, 4.5 * 3f64.sqrt()), &Run::evaluations(10_000), 40);
    let silent = estimates.iter().filter(|e| e.warnings.is_empty() && !e.ci.contains(3.397_621e-5)).count();
    assert!(silent <= 7, "{silent}");
}
