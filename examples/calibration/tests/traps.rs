//! Models that are built to mislead, each on 1,000 seeds: at most 7% miss silently, and 1% by three half-widths.
//!
//! An interval that misses in exactly 5% of runs fails the first bound with chance 0.2%.

use crate::traps::{self, Trap};

const SEEDS: u64 = 1_000;

#[track_caller]
fn assert_escaped(traps: Vec<Trap>) {
    for trap in traps {
        let outcome = trap.outcome(SEEDS);
        assert!(trap.is_escaped(&outcome), "{}: {outcome:?}", trap.name);
    }
}

#[test]
fn a_learner_loses_no_region() {
    assert_escaped(traps::lost_regions());
}

#[test]
fn replicates_that_agree_by_luck_leave_room_for_a_jump() {
    assert_escaped(traps::lucky_replicates());
}

#[test]
fn a_thin_or_quiet_stratum_is_not_taken_for_a_constant() {
    assert_escaped(traps::thin_strata());
}

#[test]
fn the_first_levels_are_not_trusted_with_the_bias() {
    assert_escaped(traps::hidden_biases());
}

#[test]
fn the_error_allows_for_overfitted_controls() {
    assert_escaped(traps::overfitted_controls());
}

#[test]
fn poles_keep_their_mass() {
    assert_escaped(traps::poles());
}

#[test]
fn harmless_models_seldom_warn() {
    assert_escaped(traps::harmless());
}
