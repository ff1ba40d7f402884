//! A quick part of the program: the first run of each fixed problem, and two random models of each kind.

use crate::tally::Tally;
use crate::{problems, random};

#[test]
fn intervals_hold_or_warn() {
    const SEEDS: u64 = 150;
    let all = problems::all();
    let tallies: Vec<Tally> =
        all.iter().map(|problem| Tally::of(problem, &problem.runs[0].1, SEEDS)).collect();
    for (problem, tally) in all.iter().zip(&tallies) {
        // A true share of 94% falls below 84% once in 100,000.
        assert!(
            tally.meets_target(problem.hard, 0.09) && tally.mean_width > 0.0,
            "{}: {tally:?}",
            problem.name
        );
    }
    // Over all easy problems the share is good to 0.6% even if they share their luck in fours, so an error that
    // is a fifth too small or a third too large shows here.
    let easy: Vec<&Tally> =
        all.iter().zip(&tallies).filter(|(problem, _)| !problem.hard).map(|pair| pair.1).collect();
    let mean = |of: fn(&Tally) -> f64| easy.iter().map(|tally| of(tally)).sum::<f64>() / easy.len() as f64;
    assert!((0.93..0.98).contains(&mean(|tally| tally.held)) && mean(|tally| tally.warned) < 0.01);
}

/// Some 1,600 runs, which may miss their targets by no more than chance. False alarms: 1 in 100.
#[test]
fn no_estimator_is_out_of_line_on_random_models() {
    assert!(random::report(random::Scale::Quick, 0..2, None).is_in_line);
}

/// Some 450 runs. False alarms: 2 in 100.
#[test]
fn no_estimator_of_costly_models_is_out_of_line() {
    assert!(random::report(random::Scale::Usual, 0..2, Some("Surrogate")).is_in_line);
    assert!(random::report(random::Scale::Costly, 0..1, None).is_in_line);
}

/// The true shares are 95% or more on 4,000 seeds, and 98% on 300. False alarms: under 1 in 10,000.
#[test]
fn a_pole_that_looks_harmless_is_allowed_for() {
    let all = problems::all();
    for (name, seeds) in
        [("Crude: U^−0.55", 4_000), ("Auto: U^−0.7", 300), ("Vegas: 1 / (1 − cos x cos y cos z)", 300)]
    {
        let problem = all.iter().find(|problem| problem.name == name).unwrap();
        let tally = Tally::of(problem, &problem.runs[0].1, seeds);
        assert!(tally.held_or_warned > 0.935, "{name}: {tally:?}");
    }
}
