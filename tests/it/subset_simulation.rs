//! Subset simulation. What it shares with the cross-entropy method is in `rare_events`.

use std::sync::atomic::{AtomicU64, Ordering};

use varred::prelude::*;

use crate::rare_events::{OTHERS, REFERENCE, RP110, TAIL};
use crate::support::{assert_agrees, assert_close, assert_honest_error, assert_unbiased, over_seeds};

fn budget(evaluations: u64) -> Run {
    Run::evaluations(evaluations).seed(1)
}

/// The largest errors are about 17%, so false alarms are about 1 in 100.
#[test]
fn reference_problems_meet_their_targets() {
    for problem in REFERENCE.iter().filter(|problem| problem.name != RP110.name) {
        let record = problem.record(&problem.subset_simulation(), &Run::evaluations(100_000), 20);
        let target = if problem.truth > 1e-4 { 0.1 } else { 0.25 };
        assert!(record.error < target, "{}: {}", problem.name, record.error);
    }
}

#[test]
#[ignore = "slow"]
fn other_shapes_agree() {
    for problem in OTHERS {
        assert_agrees(&problem.subset_simulation().estimate(&budget(100_000)).unwrap(), problem.truth);
    }
}

/// False alarms: about 1 in 200.
#[test]
fn intervals_hold() {
    let record = TAIL.record(&TAIL.subset_simulation(), &Run::evaluations(20_000), 1_000);
    assert_unbiased(&record.estimates, TAIL.truth);
    assert_honest_error(&record.estimates, TAIL.truth);
    assert!((0.93..=0.98).contains(&record.held), "{}", record.held);
    assert!(record.warned <= 0.03, "{}", record.warned);
}

/// About 3% of runs miss without a warning, so false alarms are about 1 in 500.
#[test]
#[ignore = "slow"]
fn a_misleading_score_holds_or_warns() {
    let record = RP110.record(&RP110.subset_simulation(), &Run::evaluations(100_000), 200);
    assert!(record.misled <= 0.07, "{}", record.misled);
}

#[test]
fn ties_bring_no_bias() {
    let method = SubsetSimulation::new(|d: &mut Draws| d.normal().floor(), 1, 3.0);
    let estimates = over_seeds(&method, &Run::evaluations(20_000), 400);
    assert_unbiased(&estimates, TAIL.truth);
    assert_honest_error(&estimates, TAIL.truth);
    assert_eq!(estimates[0].details.thresholds, [0.0, 1.0, 2.0, 3.0]);
}

#[test]
fn draws_beyond_the_dimensions_bring_no_bias() {
    let score = |d: &mut Draws| 0.96 * d.normal() + 0.28 * d.substream(1).normal();
    let estimates = over_seeds(&SubsetSimulation::new(score, 1, 4.0), &Run::evaluations(20_000), 400);
    assert_unbiased(&estimates, TAIL.truth);
    assert_honest_error(&estimates, TAIL.truth);
}

#[test]
#[ignore = "slow"]
fn an_event_in_unsteered_draws_warns() {
    let score = |d: &mut Draws| 0.28 * d.normal() + 0.96 * d.normal();
    let e = SubsetSimulation::new(score, 1, 4.0).estimate(&budget(100_000)).unwrap();
    assert!(e.warnings.contains(&Warning::UnsteeredDraws), "{e}");
}

#[test]
#[ignore = "slow"]
fn the_count_of_evaluations_is_true() {
    let calls = AtomicU64::new(0);
    let score = |d: &mut Draws| {
        calls.fetch_add(1, Ordering::Relaxed);
        d.normal()
    };
    let e = SubsetSimulation::new(score, 1, 5.0).estimate(&budget(54_321)).unwrap();
    assert_eq!(e.evaluations, calls.into_inner());
    assert!((54_000..=54_321).contains(&e.evaluations), "{e}");
}

/// Over 430 levels one or two families are left, so only the order of magnitude is known, and it says so.
#[test]
#[ignore = "slow"]
fn a_probability_below_the_range_of_f64() {
    let run = budget(10_000_000).confidence(0.9999);
    let e = SubsetSimulation::new(TAIL.score, 1, 40.0).estimate(&run).unwrap();
    assert!(e.mean == 0.0 && e.ln_ci().contains(-804.608_442), "{e}");
    assert_close(e.ln_mean(), -804.608_442, 0.01);
    assert!(matches!(e.warnings[..], [Warning::FewFamilies { .. }]), "{e}");
}
