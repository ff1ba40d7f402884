//! The cross-entropy method. What it shares with subset simulation is in `rare_events`.

use varred::prelude::*;

use crate::rare_events::{FOUR_BRANCH, OTHERS, REFERENCE, RP110, TAIL};
use crate::support::{assert_agrees, assert_honest_error, assert_unbiased, over_seeds};

fn budget(evaluations: u64) -> Run {
    Run::evaluations(evaluations).seed(1)
}

/// The errors are under half the bound, so false alarms are below 1 in a million.
#[test]
#[ignore = "slow"]
fn reference_problems_are_within_three_percent() {
    for problem in REFERENCE {
        let record = problem.record(&problem.cross_entropy(), &Run::evaluations(100_000), 20);
        assert!(record.error < 0.03, "{}: {}", problem.name, record.error);
        assert!(record.estimates.iter().all(|e| e.evaluations <= 100_000));
    }
}

#[test]
#[ignore = "slow"]
fn other_shapes_agree() {
    for problem in OTHERS.iter().filter(|problem| problem.dimensions <= 20) {
        let e = problem.cross_entropy().estimate(&budget(100_000)).unwrap();
        assert_agrees(&e, problem.truth);
        assert!(e.relative_error() < 0.03, "{}: {e}", problem.name);
    }
}

/// False alarms: about 1 in 1,000.
#[test]
#[ignore = "slow"]
fn intervals_hold_with_a_hidden_region() {
    let record = RP110.record(&RP110.cross_entropy(), &Run::evaluations(20_000), 300);
    assert_unbiased(&record.estimates, RP110.truth);
    assert!((0.9..0.99).contains(&record.held), "{}", record.held);
    assert!(record.warned <= 0.03, "{}", record.warned);
}

#[test]
#[ignore = "slow"]
fn a_hidden_region_is_found_among_idle_draws() {
    assert_agrees(&CrossEntropy::new(RP110.score, 100, 0.0).estimate(&budget(100_000)).unwrap(), RP110.truth);
}

/// A run loses a region less than once in 50, so false alarms are under 1 in 1,000.
#[test]
#[ignore = "slow"]
fn several_regions_among_many_draws_are_all_kept() {
    let plane =
        |d: &mut Draws| (0..8).map(|k| if k % 2 == 0 { d.normal() } else { -d.normal() }).sum::<f64>();
    let score = |d: &mut Draws| (0..6).map(|_| plane(d) / 8f64.sqrt()).fold(f64::MIN, f64::max);
    let truth = 1.0 - (1.0 - TAIL.truth).powi(6);
    let estimates = over_seeds(&CrossEntropy::new(score, 48, 4.0), &Run::evaluations(25_000), 30);
    let lost = estimates.iter().filter(|e| e.mean < truth - 4.5 * e.std_err).count();
    assert!(lost <= 4, "{lost} runs lost a region");
    // A wide error would hide a loss. That of crude sampling is 46%.
    assert!(estimates.iter().filter(|e| e.relative_error() < 0.2).count() >= 26);
}

#[test]
fn the_proposal_has_a_component_in_every_region() {
    let proposal = FOUR_BRANCH.cross_entropy().learn(&budget(50_000)).unwrap();
    for corner in [[2.1, 2.1], [-2.1, -2.1], [2.5, -2.5], [-2.5, 2.5]] {
        let near = |centre: &[f64]| (centre[0] - corner[0]).hypot(centre[1] - corner[1]) < 1.0;
        assert!(proposal.learnt().iter().any(|component| near(&component.centre)), "{corner:?}");
    }
    let learnt: f64 = proposal.learnt().iter().map(|component| component.share).sum();
    assert!(0.5 < learnt && learnt < 1.0, "{learnt}");
}

#[test]
fn a_learnt_proposal_nests_under_any_design() {
    let method = FOUR_BRANCH.cross_entropy();
    let truth = FOUR_BRANCH.truth;
    let model = method.learn(&budget(50_000)).unwrap().apply(FOUR_BRANCH.score, FOUR_BRANCH.threshold);
    let designs: [&(dyn Estimator + Sync); 4] = [
        &model,
        &Antithetic::new(model.clone()),
        &Stratified::new(model.clone(), Strata::grid([20])),
        &Sobol::new(model.clone(), 2),
    ];
    for design in designs {
        let estimates = over_seeds(design, &Run::evaluations(2_048), 200);
        assert_unbiased(&estimates, truth);
        assert_honest_error(&estimates, truth);
        assert!(estimates[0].relative_error() < 0.06);
    }
    let other = method.learn(&budget(5_000)).unwrap().apply(TAIL.score, TAIL.threshold);
    assert_unbiased(&over_seeds(&other, &Run::evaluations(4_000), 200), TAIL.truth);
}

#[test]
fn draws_beyond_the_dimensions_bring_no_bias() {
    let score = |d: &mut Draws| 0.96 * d.normal() + 0.28 * d.substream(1).normal();
    assert_unbiased(
        &over_seeds(&CrossEntropy::new(score, 1, 4.0), &Run::evaluations(5_000), 100),
        TAIL.truth,
    );
}

#[test]
fn a_probability_below_the_range_of_f64() {
    let e = CrossEntropy::new(TAIL.score, 1, 40.0).estimate(&budget(1_000_000)).unwrap();
    assert!((e.ln_mean() + 804.608_442).abs() < 6.0 * e.relative_error() && e.relative_error() < 0.01, "{e}");
}

#[test]
fn an_impossible_event_has_no_proposal() {
    let error = CrossEntropy::new(|d: &mut Draws| d.uniform(), 1, 2.0).learn(&budget(5_000)).unwrap_err();
    assert!(matches!(error, varred::Error::Undefined { .. }), "{error}");
}
