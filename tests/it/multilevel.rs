//! Multilevel Monte Carlo.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicU64, Ordering};

use proptest::prelude::*;
use varred::prelude::*;

use crate::support::*;

const CALL: f64 = 10.450_583_57;
const DIGITAL: f64 = 53.232_481_55;

/// A discounted payoff of the price after a year, by 2^level Euler steps.
fn euler(payoff: fn(Lanes) -> Lanes) -> impl Estimator + Sync {
    Multilevel::vectorized(move |level, d: &mut LaneDraws| {
        let step = 0.5f64.powi(level as i32);
        let mut fine = Lanes::splat(100.0);
        let mut coarse = Lanes::splat(100.0);
        let mut pending = Lanes::default();
        for index in 0..1 << level {
            let change = 0.05 * step + 0.2 * step.sqrt() * d.normal();
            fine *= 1.0 + change;
            if index % 2 == 1 {
                coarse *= 1.0 + pending + change;
            }
            pending = change;
        }
        (payoff(fine) * (-0.05f64).exp(), payoff(coarse) * (-0.05f64).exp())
    })
}

fn call(price: Lanes) -> Lanes {
    (price - 100.0).max(0.0)
}

fn digital(price: Lanes) -> Lanes {
    price.gt(100.0).select(100.0, 0.0)
}

/// U rounded down to ever finer grids. The mean tends to ½, and level l leaves a bias of 2^−(l + 2).
fn rounded(level: usize, d: &mut Draws) -> (f64, f64) {
    let u = d.uniform();
    let cells = (1u64 << level) as f64;
    ((u * 2.0 * cells).floor() / (2.0 * cells), (u * cells).floor() / cells)
}

/// A normal plus `offset(level)`, so that the corrections are constant.
fn shifted(offset: fn(i32) -> f64) -> Multilevel<impl Fn(usize, &mut Draws) -> (f64, f64) + Sync> {
    Multilevel::new(move |level: usize, d: &mut Draws| {
        let z = d.normal();
        (z + offset(level as i32), z + offset(level as i32 - 1))
    })
}

/// The levels are exact, so nothing here is left to chance.
#[test]
fn a_slowly_shrinking_bias_is_not_understated() {
    for rate in [0.25, 1.0 / 3.0, 0.4, 0.5] {
        let value = move |level: f64, z: f64| 1e-6 * z + 1.0 - (-rate * level).exp2();
        let model = move |level: usize, d: &mut Draws| {
            let z = d.normal();
            (value(level as f64, z), value(level as f64 - 1.0, z))
        };
        let e = Multilevel::new(model).max_level(40).estimate(&Run::tolerance(0.05).seed(1)).unwrap();
        assert!(e.ci.contains(1.0) && e.stop == Stop::Tolerance && e.warnings.is_empty(), "rate {rate}: {e}");
    }
}

fn cost(e: &Estimate) -> f64 {
    e.details.levels.iter().map(|level| level.cost * level.evaluations as f64).sum()
}

fn lacks_convergence(e: &Estimate) -> bool {
    e.warnings.iter().any(|warning| matches!(warning, Warning::BiasNotConverged { .. }))
}

/// A run whose interval fails about once in 100,000.
fn sure(run: Run) -> Run {
    run.confidence(1.0 - 1e-5).seed(1)
}

#[test]
fn the_report_adds_up() {
    let calls = [const { AtomicU64::new(0) }; 21];
    let counted = Multilevel::new(|level: usize, d: &mut Draws| {
        calls[level].fetch_add(1, Ordering::Relaxed);
        rounded(level, d)
    });
    let e = counted.estimate(&sure(Run::tolerance(2e-3))).unwrap();
    let levels = &e.details.levels;
    assert!(
        levels.iter().zip(&calls).all(|(level, calls)| level.evaluations == calls.load(Ordering::Relaxed))
    );
    assert_eq!(e.evaluations, calls.iter().map(|calls| calls.load(Ordering::Relaxed)).sum::<u64>());
    assert_close(levels.iter().map(|level| level.mean).sum(), e.mean, 1e-14);
    assert_close(levels.iter().map(|l| l.variance / l.evaluations as f64).sum(), e.std_err.powi(2), 1e-9);
    let bias = e.details.bias.unwrap();
    let rates = e.details.rates.unwrap();
    assert!((0.6..2.0).contains(&(bias / 0.5f64.powi(levels.len() as i32 + 1))), "{bias}");
    assert!(e.ci.contains(0.5) && e.ci.half_width() <= 2e-3);
    // The bias adds to a one-sided reach, but for 1.5 standard errors of the corrections, which add in squares.
    let errors =
        levels.iter().skip(1).rev().take(3).map(|level| (level.variance / level.evaluations as f64).sqrt());
    let noise = (1.5 * errors.fold(0.0, f64::max)).min(bias);
    assert!(e.ci.half_width() > (4.26 * e.std_err).hypot(0.96 * noise) + bias - noise);
    assert_eq!((e.stop, e.warnings.len()), (Stop::Tolerance, 0));
    assert_close(rates.variance.unwrap(), 2.0, 0.03);
    assert_close(rates.cost, 1.0, 1e-12);
}

#[test]
fn samples_follow_the_given_costs() {
    let costs = (0..).map(|level| 9f64.powi(level));
    let e = Multilevel::new(rounded).costs(costs).estimate(&Run::evaluations(300_000).seed(1)).unwrap();
    assert_eq!((e.evaluations, e.stop), (300_000, Stop::Budget));
    // From one level to the next the deviation halves, and the root of the cost triples.
    assert_close(e.details.levels[1].evaluations as f64 / e.details.levels[2].evaluations as f64, 6.0, 0.05);
}

#[test]
fn the_european_call_costs_about_the_inverse_square_of_the_tolerance() {
    let [rough, fine] =
        [0.4, 0.05].map(|tolerance| euler(call).estimate(&sure(Run::tolerance(tolerance))).unwrap());
    assert!(rough.ci.contains(CALL) && fine.ci.contains(CALL) && fine.warnings.is_empty(), "{fine}");
    assert_close(fine.details.rates.unwrap().variance.unwrap(), 1.0, 0.1);
    let power = (cost(&fine) / cost(&rough)).ln() / 8f64.ln();
    assert!((1.7..2.4).contains(&power), "the cost grows as the power {power}");
}

#[test]
#[ignore = "slow"]
fn the_digital_options_variance_falls_as_the_root_of_the_step() {
    let e = euler(digital).estimate(&sure(Run::tolerance(0.5))).unwrap();
    assert!(e.ci.contains(DIGITAL) && e.warnings.is_empty(), "{e}");
    assert_close(e.details.rates.unwrap().variance.unwrap(), 0.5, 0.25);
}

#[test]
fn intervals_hold() {
    let all: [(&(dyn Estimator + Sync), _, _); 5] = [
        (&euler(call), Run::tolerance(0.6), CALL),
        (&euler(call), Run::evaluations(5_000), CALL),
        (&euler(digital), Run::tolerance(3.0), DIGITAL),
        (&euler(digital), Run::evaluations(5_000), DIGITAL),
        (&Multilevel::new(rounded), Run::relative_tolerance(0.02), 0.5),
    ];
    for (estimator, run, truth) in all {
        // At 95%, fewer than 177 of 200 hold about once in 10,000.
        let estimates = over_seeds(estimator, &run, 200);
        let held = estimates.iter().filter(|e| e.ci.contains(truth)).count();
        let warned = estimates.iter().filter(|e| !e.warnings.is_empty()).count();
        assert!(held >= 177 && warned <= 20, "{held} held and {warned} warned for {truth}");
    }
}

#[test]
fn the_error_is_honest_on_fixed_levels() {
    let estimates = over_seeds(&Multilevel::new(rounded).max_level(2), &Run::evaluations(3_000), 400);
    assert_unbiased(&estimates, 0.5 - 1.0 / 16.0);
    assert_honest_error(&estimates, 0.5 - 1.0 / 16.0);
    assert!(estimates.iter().all(lacks_convergence));
}

#[test]
fn a_bias_that_stays_is_reported() {
    let run = sure(Run::tolerance(1e-3));
    let cut_short = Multilevel::new(rounded).max_level(4).estimate(&run).unwrap();
    assert_eq!((cut_short.stop, cut_short.details.levels.len()), (Stop::Ceiling, 5));
    assert!(lacks_convergence(&cut_short) && cut_short.ci.contains(0.5), "{cut_short}");
    for offset in
        [|level| 1e-4 * f64::from(level), |level| 2f64.powi(level), |level| f64::from(level + 2).ln()]
    {
        let e = shifted(offset).estimate(&sure(Run::tolerance(0.05))).unwrap();
        assert!(lacks_convergence(&e), "{e}");
    }
}

#[test]
fn zero_and_constant_corrections() {
    let run = sure(Run::tolerance(0.03));
    for offset in
        [|_| 0.0, |level| 0.5f64.powi(level), |level| (-0.5f64).powi(level), |level| f64::from(level < 2)]
    {
        let e = shifted(offset).estimate(&run).unwrap();
        assert!(e.ci.contains(0.0) && e.stop == Stop::Tolerance && e.warnings.is_empty(), "{e}");
    }
    for value in [0.0, 3.0] {
        let constant = Multilevel::new(|_, _: &mut Draws| (value, value));
        let e = constant.estimate(&run.clone().max_evaluations(20_000)).unwrap();
        assert_eq!((e.mean, &e.warnings[..]), (value, &[Warning::NoVariation, Warning::ToleranceNotMet][..]));
    }
}

#[test]
fn levels_that_contradict_each_other_are_named() {
    let faulty = Multilevel::new(|level: usize, d: &mut Draws| {
        let (fine, coarse) = rounded(level, d);
        (fine, coarse + if level == 2 { 0.05 } else { 0.0 })
    });
    let e = faulty.estimate(&Run::tolerance(2e-3).seed(1)).unwrap();
    assert!(matches!(e.warnings[..], [Warning::LevelsDisagree { level: 2, .. }]), "{e}");
}

#[test]
#[ignore = "slow"]
fn weights_and_scales_change_only_the_unit() {
    let run = Run::relative_tolerance(0.01).seed(1);
    let plain = Multilevel::new(rounded).estimate(&run).unwrap();
    for (scale, ln_weight) in [(1e200, 0.0), (1e-200, 0.0), (1.0, -5000.0), (1.0, 5000.0)] {
        let scaled = Multilevel::new(|level: usize, d: &mut Draws| {
            let (fine, coarse) = rounded(level, d);
            d.reweight(ln_weight);
            (scale * fine, scale * coarse)
        });
        let e = scaled.estimate(&run).unwrap();
        assert!((e.ln_mean() - f64::ln(scale) - ln_weight - plain.ln_mean()).abs() < 1e-3, "{e}");
        assert_close(e.relative_error(), plain.relative_error(), 0.01);
    }
    let tilted = Multilevel::new(|level: usize, d: &mut Draws| {
        let x = 4.0 + d.normal();
        d.reweight(8.0 - 4.0 * x);
        (x > 4.0 + 0.5f64.powi(level as i32 + 2), x > 4.0 + 0.5f64.powi(level as i32 + 1))
    });
    assert!(tilted.estimate(&sure(Run::relative_tolerance(0.1))).unwrap().ci.contains(3.167_124_183e-5));
}

#[test]
fn results_repeat_in_both_forms() {
    let run = Run::tolerance(5e-3);
    assert_reproducible(&Multilevel::new(rounded), &run);
    assert_reproducible(&euler(digital), &Run::evaluations(20_000));
    let vectorized = Multilevel::vectorized(|level, d: &mut LaneDraws| {
        let u = d.uniform();
        let cells = (1u64 << level) as f64;
        ((u * 2.0 * cells).map(f64::floor) / (2.0 * cells), (u * cells).map(f64::floor) / cells)
    });
    let run = run.seed(1);
    assert_eq!(vectorized.estimate(&run).unwrap(), Multilevel::new(rounded).estimate(&run).unwrap());
}

#[test]
fn a_watcher_or_the_ceiling_ends_a_run() {
    let multilevel = Multilevel::new(rounded);
    let endless = sure(Run::tolerance(1e-300)).max_evaluations(50_000);
    let e = multilevel.estimate(&endless).unwrap();
    assert!(e.stop == Stop::Ceiling && e.evaluations == 50_000 && e.ci.contains(0.5), "{e}");
    let e = multilevel.estimate(&endless.watch(|_| ControlFlow::Break(()))).unwrap();
    assert!(e.stop == Stop::Requested && e.evaluations < 2_000 && e.ci.contains(0.5), "{e}");
}

#[test]
fn faults_are_named() {
    let run = Run::evaluations(1_000).seed(1);
    assert_refused(&Multilevel::new(rounded), &Run::evaluations(5), "at least 6");
    assert_refused(&Multilevel::new(rounded).max_level(61), &run, "max_level");
    assert_refused(&Multilevel::new(rounded).costs([1.0; 4]).max_level(4), &run, "5 or more");
    assert_refused(&Multilevel::new(|_, d: &mut Draws| (d.uniform(), f64::NAN)), &run, "stage 1");
    assert_refused(&Multilevel::new(|_, _: &mut Draws| Err::<(f64, f64), _>("no mesh")), &run, "no mesh");
}

proptest! {
    #![proptest_config(seeded(600))]

    #[test]
    fn any_arguments_give_an_estimate_or_an_error(
        costs in prop::collection::vec(any_number(), 2..6), tolerance in prop::option::of(any_number()),
        scale in any_number(), limit in 0..2000u64,
    ) {
        let scaled = Multilevel::new(|level: usize, d: &mut Draws| {
            let (fine, coarse) = rounded(level, d);
            (scale * fine, scale * coarse)
        });
        let run = tolerance.map_or(Run::evaluations(limit), |t| Run::tolerance(t).max_evaluations(limit).min_evaluations(6));
        if let Ok(e) = scaled.costs(costs).estimate(&run.seed(1).threads(1)) {
            prop_assert!(e.evaluations <= limit && e.ci.low <= e.mean && e.mean <= e.ci.high && e.std_err >= 0.0, "{e:?}");
        }
    }
}
