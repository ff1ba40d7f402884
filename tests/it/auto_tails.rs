//! `Auto` on jumps and on the tails of sums, on models that its benchmark does not have.

use varred::prelude::*;
use varred::statrs::distribution::{Binomial, ChiSquared, ContinuousCDF, DiscreteCDF, Normal};

use crate::support::*;

fn beyond(z: f64) -> f64 {
    Normal::standard().sf(z)
}

/// Asserts this gain by the true error of 60 seeds, and gives the estimates.
///
/// More than 10 of 60 intervals miss once in 5,000 tries at 5%. Their mean square error is good to a factor of 1.3.
#[track_caller]
fn assert_probability(event: impl Model + Sync, truth: f64, least_gain: f64) -> Vec<Estimate> {
    let evaluations = 1 << 15;
    let estimates = over_seeds(&Auto::new(event), &Run::evaluations(evaluations), 60);
    let gain = truth * (1.0 - truth) / evaluations as f64 / true_error(&estimates, truth).powi(2);
    let missed = estimates.iter().filter(|e| !e.ci.contains(truth)).count();
    assert!(gain > least_gain && missed <= 10, "gain {gain}, {missed} missed");
    estimates
}

#[track_caller]
fn assert_mostly_chosen(estimates: &[Estimate], step: &str) {
    let chosen = estimates.iter().filter(|e| e.details.choice.as_ref().unwrap().contains(step)).count();
    assert!(2 * chosen > estimates.len(), "{step} was chosen {chosen} times");
}

#[test]
#[ignore = "slow"]
fn a_portfolio_with_a_common_factor_gains_hundreds() {
    const OBLIGORS: u64 = 120;
    const LIMIT: u64 = 45;
    let threshold = |factor: f64| -2.4 + 0.6 * factor;
    let defaults = |d: &mut Draws| {
        let own = threshold(d.normal());
        (0..OBLIGORS).filter(|_| d.normal() < own).count() as u64 > LIMIT
    };
    let given = |factor: f64| Binomial::new(beyond(-threshold(factor)), OBLIGORS).unwrap().sf(LIMIT);
    let nodes = (0..800).map(|node| 0.01 * f64::from(node));
    let truth =
        nodes.map(|z| 0.01 * given(z) * (-0.5 * z * z).exp()).sum::<f64>() / std::f64::consts::TAU.sqrt();
    assert_probability(defaults, truth, 200.0);
}

#[test]
#[ignore = "slow"]
fn either_tail_of_a_sum_of_unequal_exponentials_gains_hundreds() {
    // By Rényi's representation, this sum is the largest of eight exponentials.
    let sum = |d: &mut Draws| (1..=8).map(|rate| d.exponential() / f64::from(rate)).sum::<f64>();
    let below = |x: f64| (1.0 - (-x).exp()).powi(8);
    assert_probability(|d: &mut Draws| sum(d) < 0.5, below(0.5), 100.0);

    // About one run in 50 meets a hit of great weight, and says so. A mean square of 60 errors would follow those alone.
    let truth = 1.0 - below(9.0);
    let estimates = over_seeds(&Auto::new(|d: &mut Draws| sum(d) > 9.0), &Run::evaluations(1 << 15), 60);
    let hundredfold = 1.96 * (truth / f64::from(1 << 15) / 100.0).sqrt();
    let beyond = estimates.iter().filter(|e| (e.mean - truth).abs() > hundredfold).count();
    let missed = estimates.iter().filter(|e| !e.ci.contains(truth)).count();
    assert!(beyond <= 10 && missed <= 10, "{beyond} beyond the errors of a gain of 100, {missed} missed");
}

#[test]
fn a_distance_is_followed_along_its_radius() {
    let is_far = |d: &mut Draws| (0..30).map(|_| d.normal().powi(2)).sum::<f64>() > 50.0;
    let estimates = assert_probability(is_far, ChiSquared::new(30.0).unwrap().sf(50.0), 1e4);
    assert_mostly_chosen(&estimates, "radius of normals");
}

#[test]
fn a_curved_jump_is_preintegrated() {
    let tilted = |d: &mut Draws| {
        let [x, y, z] = [d.normal(), d.normal(), d.normal()];
        (x + y + z) / 3f64.sqrt() > 1.0 + 0.02 * (x - y).powi(2)
    };
    let nodes = (-800..=800).map(|node| 0.01 * f64::from(node));
    let given = |v: f64| 0.01 * beyond(1.0 + 0.04 * v * v) * (-0.5 * v * v).exp();
    let truth = nodes.map(given).sum::<f64>() / std::f64::consts::TAU.sqrt();
    assert_mostly_chosen(&assert_probability(tilted, truth, 500.0), "preintegration");
    assert_reproducible(&Auto::new(tilted), &Run::evaluations(1 << 15));
}

#[test]
fn no_region_of_several_is_lost() {
    let any_of_three = |d: &mut Draws| [d.normal(), -d.normal(), d.normal()].iter().any(|z| *z > 3.4);
    assert_probability(any_of_three, 1.0 - (1.0 - beyond(3.4)).powi(3), 10.0);
}

/// The first rounds have seen one island, and may be exact on it. Of 100 runs, 3 miss grossly once in 5,000 tries at 0.1%.
#[test]
#[ignore = "slow"]
fn a_second_island_is_allowed_for_in_a_run_to_a_tolerance() {
    let islands = |d: &mut Draws| {
        let u = d.uniform();
        (0.313..0.314).contains(&u) || (0.75..0.759).contains(&u)
    };
    let estimates = over_seeds(&Auto::new(islands), &Run::tolerance(1e-4), 100);
    let gross =
        estimates.iter().filter(|e| (e.mean - 0.01).abs() > 3.0 * e.ci.half_width() && e.warnings.is_empty());
    assert!(gross.count() < 3);
}

/// A search for more islands would take most of this budget. Pilots alone leave 1.33 times the variance of `Sobol`, and 300
/// seeds give that ratio to 12%. False alarms: under 1 in 1,000.
#[test]
fn islands_in_one_draw_stay_on_plain_points() {
    let islands = |d: &mut Draws| {
        let u = d.uniform();
        (0.0352..0.0573).contains(&u) || (0.1658..0.1665).contains(&u)
    };
    let run = Run::evaluations(1 << 14);
    let error = |estimator: &(dyn Estimator + Sync)| true_error(&over_seeds(estimator, &run, 300), 0.0228);
    let ratio = (error(&Auto::new(islands)) / error(&Sobol::new(islands, 1))).powi(2);
    assert!(ratio < 2.0, "{ratio}");
}

/// Of 60 runs, 3 miss grossly far less than once in 10,000 tries at 0.1%.
#[test]
#[ignore = "slow"]
fn a_minor_region_is_allowed_for_in_every_output_and_by_a_stored_plan() {
    let fails = |d: &mut Draws| {
        f64::from([d.normal() - 3.0, d.normal() - 4.1, d.normal() - 9.0].iter().any(|z| *z > 0.0))
    };
    let truth = 1.0 - (1.0 - beyond(3.0)) * (1.0 - beyond(4.1));
    let is_gross = |e: &Estimate| (e.mean - truth).abs() > 3.0 * e.ci.half_width() && e.warnings.is_empty();
    let mut gross = [0; 3];
    for seed in 0..60 {
        let run = Run::evaluations(1 << 14).seed(seed);
        let again = Auto::new(fails).learn(&run).unwrap().apply(fails).estimate(&run).unwrap();
        let twice = Auto::new(|d: &mut Draws| [fails(d); 2]).estimate_all(&run).unwrap();
        gross
            .iter_mut()
            .zip([&again, &twice[0], &twice[1]])
            .for_each(|(count, e)| *count += u32::from(is_gross(e)));
    }
    assert!(gross.iter().all(|count| *count < 3), "{gross:?}");
}

#[test]
fn a_self_normalized_model_of_any_scale_stays_right_under_a_plan_with_lines() {
    let fails = |d: &mut Draws| d.exponential() + d.exponential() > 9.0;
    let run = Run::evaluations(1 << 15).seed(1);
    let plan = Auto::new(fails).learn(&run).unwrap();
    assert!(plan.choice().contains("preintegration"), "{plan}");
    let faint = LnDensity::new(|z: &f64| -50.0 - 0.5 * z * z);
    let model = Importance::new(faint, Normal::standard(), |z: f64| z > 2.0).self_normalized();
    assert_agrees(&plan.apply(model).estimate(&run).unwrap(), beyond(2.0));
}
