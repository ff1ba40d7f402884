//! Splitting on the state of a process.

use std::ops::ControlFlow::{Break, Continue};
use std::sync::atomic::{AtomicU64, Ordering};

use varred::prelude::*;

use crate::processes::*;
use crate::support::*;

fn warns_of(e: &Estimate, is_wanted: fn(&Warning) -> bool) -> bool {
    e.warnings.iter().any(is_wanted)
}

#[test]
fn a_walk_reaches_its_top_to_a_few_percent_in_ten_million_steps() {
    let e = MultilevelSplitting::new(ruin(30, |top, _| top), height)
        .estimate(&Run::evaluations(400_000).seed(1))
        .unwrap();
    assert_agrees(&e, chance_of_top(30));
    assert!(
        e.details.steps.unwrap() < 10_000_000 && e.relative_error() < 0.035 && e.warnings.is_empty(),
        "{e:?}"
    );
    assert!(e.details.thresholds.is_sorted() && e.details.allocation.len() == e.details.thresholds.len() + 1);
    let crude_variance = e.mean / e.evaluations as f64;
    assert_close(e.gain.unwrap(), crude_variance / e.std_err.powi(2), 1e-6);
}

#[test]
fn ties_jumps_and_weights_bring_no_bias_and_the_error_is_honest() {
    let weighted = |place: &mut i32, d: &mut Draws| {
        let u = d.uniform();
        d.reweight(f64::ln(if u < 0.4 {
            0.3 / 0.4
        } else if u < 0.9 {
            0.7 / 0.5
        } else {
            0.0
        }));
        *place += if u < 0.4 { 1 } else { -1 };
        if *place == 0 || *place == 10 { Break(1e-4 + f64::from(*place == 10)) } else { Continue(()) }
    };
    let plain = ruin(10, |top, _| 1e-4 + f64::from(top));
    let fine_levels: Vec<f64> = (5..36).map(|level| 0.25 * f64::from(level)).collect();
    for estimator in [
        &MultilevelSplitting::new(plain, height) as &(dyn Estimator + Sync),
        &MultilevelSplitting::new(plain, |place: &i32| f64::from(place / 3)),
        &MultilevelSplitting::new(plain, height).thresholds(fine_levels),
        &MultilevelSplitting::new(Process::new(|_: &mut Draws| 1, weighted), height),
    ] {
        let estimates = over_seeds(estimator, &Run::evaluations(8_000), 400);
        assert_unbiased(&estimates, 1e-4 + chance_of_top(10));
        assert_honest_error(&estimates, 1e-4 + chance_of_top(10));
        // Crude sampling has an error of 1.9 × 10⁻⁴.
        assert!(true_error(&estimates, 1e-4 + chance_of_top(10)) < 6e-5);
    }
}

#[test]
fn any_output_is_estimated() {
    let chance = chance_of_top(25);
    let outputs = ruin(25, |top, d| {
        let loss = f64::from(top) * d.exponential();
        vec![loss, f64::from(top), f64::from(!top), d.uniform() + 1e9 * loss, 3.0]
    });
    let all =
        MultilevelSplitting::new(outputs, height).estimate_all(&Run::evaluations(100_000).seed(1)).unwrap();
    for (e, truth) in all.iter().zip([chance, chance, 1.0 - chance, 0.5 + 1e9 * chance]) {
        assert_agrees(e, truth);
        assert!(e.relative_error() < 0.1 && e.warnings.is_empty(), "{e}");
    }
    assert_close(all[2].std_err, all[1].std_err, 1e-3);
    assert_eq!((all[4].mean, &all[4].warnings[..]), (3.0, &[Warning::NoVariation][..]));
    assert_agrees(&all.ratio(0, 1).unwrap(), 1.0);

    let loss = ruin(25, |top, d| f64::from(top) * d.exponential());
    let run = Run::evaluations(100_000).seed(2);
    let tail = MultilevelSplitting::new(DistributionFunction::new(loss, [1.0]).upper_tail(), height);
    assert_agrees(&tail.estimate(&run).unwrap(), chance * (-1f64).exp());
    assert_refused(
        &MultilevelSplitting::new(Quantile::new(loss, 0.99), height),
        &run,
        "`DistributionFunction`",
    );
}

#[test]
fn a_score_without_a_top_gets_levels_only_as_far_as_the_outcome() {
    // The highest point of the walk is at least 12.
    let step = |[place, highest]: &mut [i32; 2], d: &mut Draws| {
        *place += if d.uniform() < 0.3 { 1 } else { -1 };
        *highest = (*highest).max(*place);
        if *place == 0 { Break(*highest >= 12) } else { Continue(()) }
    };
    let split = MultilevelSplitting::new(Process::new(|_: &mut Draws| [1, 1], step), |state: &[i32; 2]| {
        height(&state[0])
    });
    let e = split.estimate(&Run::relative_tolerance(0.05).seed(1)).unwrap();
    assert_agrees(&e, chance_of_top(12));
    assert!(
        e.details.thresholds.iter().all(|level| *level <= 12.0) && e.details.unexplored.unwrap() < 1e-12,
        "{e:?}"
    );
    // Two runs in three end this soon. False alarms: 1 in 100,000.
    let estimates = over_seeds(&split, &Run::relative_tolerance(0.05), 30);
    assert!(estimates.iter().all(|e| e.stop == Stop::Tolerance));
    assert!(estimates.iter().filter(|e| e.evaluations < 100_000).count() >= 9);
}

#[test]
fn a_probability_below_the_range_of_f64() {
    let step = |wins: &mut i32, d: &mut Draws| match d.uniform() < 0.25 {
        true if *wins == 599 => Break(true),
        true => {
            *wins += 1;
            Continue(())
        }
        false => Break(false),
    };
    let split = MultilevelSplitting::new(Process::new(|_: &mut Draws| 0, step), height);
    let e = split
        .thresholds(Vec::from_iter((1..600).map(f64::from)))
        .estimate(&Run::evaluations(1_000_000).seed(1))
        .unwrap();
    assert!(
        (e.ln_mean() - 600.0 * 0.25f64.ln()).abs() < 5.0 * e.relative_error() && e.relative_error() < 0.2,
        "{e}"
    );
}

/// `output` hears whether the queues have filled their buffer.
fn tandem<O: varred::Output>(output: fn(bool, &mut Draws) -> O) -> impl Stepwise<State = [i32; 2]> + Copy {
    let step = move |queues: &mut [i32; 2], d: &mut Draws| {
        let [first, second] = [4.0 * f64::from(queues[0] > 0), 2.0 * f64::from(queues[1] > 0)];
        match d.uniform() * (1.0 + first + second) {
            ..1.0 => queues[0] += 1,
            event if event < 1.0 + first => *queues = [queues[0] - 1, queues[1] + 1],
            _ => queues[1] -= 1,
        }
        let total = queues[0] + queues[1];
        if total == 0 || total == 40 { Break(output(total == 40, d)) } else { Continue(()) }
    };
    Process::new(|_: &mut Draws| [1, 0], step)
}

/// Of 20 runs, 6 miss once in 3,000 tries at 5%.
#[test]
#[ignore = "slow"]
fn tandem_queues_hold_on_their_total_and_warn_on_the_wrong_queue() {
    let run = Run::evaluations(50_000);
    let good = over_seeds(
        &MultilevelSplitting::new(tandem(|is_full, _| is_full), |queues: &[i32; 2]| {
            f64::from(queues[0] + queues[1])
        }),
        &run,
        20,
    );
    assert!(good.iter().filter(|e| !e.ci.contains(1.818_989e-12) || !e.warnings.is_empty()).count() < 6);
    let skewed = over_seeds(
        &MultilevelSplitting::new(tandem(|is_full, _| is_full), |queues: &[i32; 2]| {
            f64::from(3 * queues[0] + queues[1])
        }),
        &run,
        8,
    );
    assert!(
        skewed
            .iter()
            .all(|e| warns_of(e, |own| matches!(own, Warning::FewFamilies { .. } | Warning::NoVariation)))
    );
    assert!(skewed.iter().any(|e| e.to_string().contains("the score may be poor")));
}

/// One inflow can pass every level, so a few families are large. A run that has met none of them looks its best.
///
/// Of 150 runs, 18 miss once in 2,000 tries at 5%. The value is from a recursion over a grid of the level.
#[test]
#[ignore = "slow"]
fn a_loose_tolerance_does_not_stop_for_want_of_large_families() {
    const CAPACITY: f64 = 8.0;
    let dam = Process::new(
        |_: &mut Draws| (0.0, 0),
        |(level, month): &mut (f64, u32), d: &mut Draws| {
            *level = (*level + d.exponential() - 2.0).max(0.0);
            *month += 1;
            if *level > CAPACITY || *month == 24 { Break(*level > CAPACITY) } else { Continue(()) }
        },
    );
    let split = MultilevelSplitting::new(dam, |state: &(f64, u32)| state.0);
    let estimates = over_seeds(&split, &Run::relative_tolerance(0.3), 150);
    let silent = estimates.iter().filter(|e| e.warnings.is_empty());
    let misses: Vec<f64> =
        silent.map(|e| (e.mean - 3.628_82e-3).abs() / e.ci.half_width()).filter(|off| *off > 1.0).collect();
    assert!(misses.len() < 18 && misses.iter().all(|off| *off < 3.0), "{misses:?}");
}

#[test]
fn an_outcome_that_the_pilot_does_not_reach_is_warned_of() {
    let hidden = MultilevelSplitting::new(ruin(30, |top, d| d.uniform() + 1e11 * f64::from(top)), height);
    let e = hidden.estimate(&Run::evaluations(1_000).seed(1)).unwrap();
    assert!(warns_of(&e, |own| matches!(own, Warning::NoRareOutcome { .. })), "{e}");
    let impossible = MultilevelSplitting::new(ruin(8, |_, _| false), height)
        .estimate(&Run::tolerance(1e-9).seed(1))
        .unwrap();
    assert!(
        impossible.stop == Stop::Ceiling && impossible.warnings.contains(&Warning::NoVariation),
        "{impossible}"
    );
    assert!(impossible.evaluations < 1_000_000);
}

/// The pilot's first paths mostly take one step, and otherwise three, as an indicator would.
///
/// None of 100,000 other seeds lacks the warning. False alarms: under 1 in 60.
#[test]
fn a_count_of_steps_is_not_taken_for_the_rare_outcome() {
    let step = |[place, steps]: &mut [i32; 2], d: &mut Draws| {
        *place += if d.uniform() < 0.1 { 1 } else { -1 };
        *steps += 1;
        let cost = f64::from(*steps) + 1e10 * f64::from(*place == 12);
        if *place == 0 || *place == 12 { Break(cost) } else { Continue(()) }
    };
    let walk = Process::new(|_: &mut Draws| [1, 0], step);
    let split = MultilevelSplitting::new(walk, |state: &[i32; 2]| f64::from(state[0] / 4));
    for e in over_seeds(&split, &Run::evaluations(1_000), 500) {
        assert!(warns_of(&e, |own| matches!(own, Warning::NoRareOutcome { .. })), "{e}");
    }
}

/// By the score, the loss counts for nothing. But it also comes by accident, and so makes a sixth of the mean.
///
/// None of 10,000 other seeds is silent. False alarms: under 1 in 300.
#[test]
fn a_loss_that_only_the_pilot_has_met_is_warned_of() {
    let cost = ruin(30, |top, d| d.uniform() + 1e5 * f64::from(top || d.uniform() < 1e-6));
    let estimates = over_seeds(&MultilevelSplitting::new(cost, height), &Run::evaluations(20_000), 10);
    assert!(estimates.iter().all(|e| !e.warnings.is_empty()));
    assert!(estimates.iter().any(|e| e.warnings == [Warning::NeglectedRegion]));
}

/// The score leads away, so the loss of 1.8 on average mostly comes out far less than the noise.
///
/// None of 3,000 other seeds warns of the first output alone. False alarms: under 1 in 100.
#[test]
fn noise_does_not_hide_how_few_families_have_met_a_loss() {
    let costs = tandem(|is_full, d| [f64::from(is_full), 100.0 * d.uniform() + 1e12 * f64::from(is_full)]);
    let split = MultilevelSplitting::new(costs, |queues: &[i32; 2]| f64::from(2 * queues[0] + queues[1]));
    let has_few = |e: &Estimate| warns_of(e, |own| matches!(own, Warning::FewFamilies { .. }));
    let runs = (0..10).map(|seed| split.estimate_all(&Run::evaluations(50_000).seed(seed)).unwrap());
    let doubted: Vec<_> = runs.filter(|all| has_few(&all[0])).collect();
    assert!(!doubted.is_empty() && doubted.iter().all(|all| has_few(&all[1])), "{doubted:?}");
}

/// The weights are so near to 1 that their noise is less than the chance of a zero, which is 6 in 10,000.
#[test]
fn a_rare_zero_beside_weighted_ones_is_warned_of() {
    const RISE: f64 = 0.3;
    const TILTED: f64 = 0.3005;
    let step = |place: &mut i32, d: &mut Draws| {
        let rises = d.uniform() < TILTED;
        d.reweight(f64::ln(if rises { RISE / TILTED } else { (1.0 - RISE) / (1.0 - TILTED) }));
        *place += if rises { 1 } else { -1 };
        if *place == 0 || *place == 9 { Break(*place == 0) } else { Continue(()) }
    };
    let split = MultilevelSplitting::new(Process::new(|_: &mut Draws| 1, step), height);
    let estimates = over_seeds(&split, &Run::evaluations(3_000), 100);
    let warned = estimates.iter().filter(|e| warns_of(e, |own| matches!(own, Warning::NoRareOutcome { .. })));
    // The pilot's first paths meet a zero in 2% of runs. False alarms: under 1 in 10,000.
    assert!(warned.count() >= 88);
}

#[test]
#[ignore = "slow"]
fn clones_count_against_the_budget_and_steps_are_reported() {
    struct Counted<'a>(i32, &'a AtomicU64);
    impl Clone for Counted<'_> {
        fn clone(&self) -> Self {
            self.1.fetch_add(1, Ordering::Relaxed);
            Self(self.0, self.1)
        }
    }
    let [paths, steps] = [(); 2].map(|()| AtomicU64::new(0));
    let step = |state: &mut Counted, d: &mut Draws| {
        steps.fetch_add(1, Ordering::Relaxed);
        state.0 += if d.uniform() < 0.3 { 1 } else { -1 };
        if state.0 == 0 || state.0 == 9 { Break(state.0 == 9) } else { Continue(()) }
    };
    let split = MultilevelSplitting::new(
        Process::new(|_: &mut Draws| Counted(1, &paths).clone(), step),
        |state: &Counted| height(&state.0),
    );
    let given =
        split.clone().thresholds([3.0, 5.0, 7.0]).estimate(&Run::evaluations(10_000).seed(1)).unwrap();
    assert_eq!(given.evaluations, paths.load(Ordering::Relaxed));
    assert_eq!(given.details.steps, Some(steps.swap(0, Ordering::Relaxed)));
    for budget in [500, 777, 54_321] {
        let e = split.estimate(&Run::evaluations(budget).seed(1)).unwrap();
        assert_eq!(e.details.steps, Some(steps.swap(0, Ordering::Relaxed)));
        assert!(e.evaluations <= budget && e.evaluations > budget / 2, "{e}");
    }
}

#[test]
fn bad_arguments_are_refused() {
    let split = MultilevelSplitting::new(ruin(9, |top, _| top), height);
    assert_refused(&split, &Run::evaluations(499), "at least 500");
    let run = Run::evaluations(5);
    assert_refused(&split.clone().max_paths(1 << 25), &run, "`max_paths`");
    assert_refused(&split.clone().thresholds([2.0, 3.0]), &run, "at least 6");
    for thresholds in [&[3.0, 2.0][..], &[2.0, 2.0], &[f64::NAN]] {
        assert_refused(&split.clone().thresholds(thresholds), &run, "numbers that rise");
    }
}
