//! Joining independent runs.

use varred::prelude::*;

use crate::support::*;

/// 400 pools of so many runs.
fn pools(estimator: &(impl Estimator + Sync), budget: u64, runs: usize) -> Vec<Estimate> {
    let all = over_seeds(estimator, &Run::evaluations(budget), 400 * runs as u64);
    all.chunks(runs).map(|runs| Estimate::pool(runs).unwrap()).collect()
}

fn disagrees(pool: &Estimate) -> bool {
    pool.warnings.iter().any(|warning| matches!(warning, Warning::RunsDisagree { .. }))
}

/// False alarms: 33 or more misses of 400 have a chance of 0.4% at a rate of 5%, and 4 or more alarms one of 0.08%.
#[track_caller]
fn assert_sound_pools(pools: &[Estimate], truth: f64) {
    let misses = pools.iter().filter(|pool| !pool.ci.contains(truth)).count();
    let alarms = pools.iter().filter(|pool| disagrees(pool)).count();
    assert!(misses < 33 && alarms < 4, "{misses} misses, {alarms} alarms");
    assert_unbiased(pools, truth);
}

#[test]
fn pools_of_skewed_rare_and_replicated_runs_hold() {
    // Weights from the runs' own variances would put this 20% too low.
    let skewed = pools(&Crude::new(|d: &mut Draws| d.normal().exp()), 30, 20);
    assert_sound_pools(&skewed, 0.5f64.exp());
    assert_honest_error(&skewed, 0.5f64.exp());
    // Most of these runs see no hit.
    assert_sound_pools(&pools(&Crude::new(|d: &mut Draws| d.uniform() < 0.005), 100, 60), 0.005);
    let few_replicates = pools(&Sobol::new(|d: &mut Draws| d.uniform().exp(), 1).replicates(4), 64, 12);
    assert_sound_pools(&few_replicates, std::f64::consts::E - 1.0);
    assert!(few_replicates.iter().all(|pool| pool.degrees_of_freedom > 3.0));
}

#[test]
fn runs_count_by_their_evaluations() {
    let crude = Crude::new(|d: &mut Draws| d.normal());
    let [short, long] =
        [1_000, 3_000].map(|budget| crude.estimate(&Run::evaluations(budget).seed(budget)).unwrap());
    let pool = Estimate::pool(&[short.clone(), long.clone()]).unwrap();
    assert_close(pool.mean, 0.25 * short.mean + 0.75 * long.mean, 1e-12);
    assert_close(pool.std_err, (0.25 * short.std_err).hypot(0.75 * long.std_err), 1e-12);
    assert_close(pool.gain.unwrap(), 1.0, 1e-9);
    assert_eq!((pool.evaluations, &pool.details.pooled_seeds[..]), (4_000, &[1_000, 3_000][..]));
    assert_eq!(Estimate::pool(std::slice::from_ref(&long)).unwrap(), long);
}

#[test]
fn a_pool_keeps_warnings_and_a_common_bias() {
    let never = over_seeds(&Crude::new(|d: &mut Draws| d.normal() > 9.0), &Run::evaluations(1_000), 10);
    let pool = Estimate::pool(&never).unwrap();
    assert_eq!(pool.warnings, [Warning::NoVariation]);
    assert!((3.0..4.5).contains(&(pool.ci.high * 10_000.0)), "{pool}");

    let levels = |level: usize, d: &mut Draws| {
        let value = 1.0 + 0.1 * d.normal();
        let step = 0.5f64.powi(level as i32);
        (value * (1.0 + step), value * (1.0 + 2.0 * step))
    };
    let runs = over_seeds(&Multilevel::new(levels).max_level(5), &Run::evaluations(20_000), 50);
    let pool = Estimate::pool(&runs).unwrap();
    assert!(pool.ci.contains(1.0) && (pool.mean - 1.0).abs() > 20.0 * pool.std_err, "{pool}");
}

#[test]
fn runs_of_different_models_disagree() {
    let at = |shift: f64, seed| {
        Crude::new(move |d: &mut Draws| d.normal() + shift).estimate(&Run::evaluations(10_000).seed(seed))
    };
    assert!(disagrees(&Estimate::pool(&[at(0.0, 1).unwrap(), at(0.1, 2).unwrap()]).unwrap()));
    let exact = |value: f64| Estimate::new(value, 0.0, 9.0, 0.95).unwrap();
    assert!(disagrees(&Estimate::pool(&[exact(1.0), exact(2.0)]).unwrap()));
    // A precise run is not at odds with a rough one for lying far from their mean.
    let precise =
        Sobol::new(|d: &mut Draws| d.normal(), 1).estimate(&Run::evaluations(1 << 14).seed(3)).unwrap();
    assert!(!disagrees(&Estimate::pool(&[precise, at(0.0, 1).unwrap()]).unwrap()));
}

#[test]
fn a_pool_reaches_beyond_the_range_of_an_f64() {
    let far_tail = |d: &mut Draws| {
        let z = d.normal();
        d.reweight(-1000.0 * z - 500_000.0);
        z > 0.0
    };
    let runs = over_seeds(&Crude::new(far_tail), &Run::evaluations(200_000), 9);
    let pool = Estimate::pool(&runs).unwrap();
    assert!((pool.ln_mean() + 500_007.826_695).abs() < 4.0 * pool.relative_error());
    assert!(pool.relative_error() < 0.5 * runs[0].relative_error());
}

#[test]
fn what_is_not_independent_or_not_alike_is_refused() {
    let crude = Crude::new(|d: &mut Draws| d.normal());
    let run = |budget, seed| crude.estimate(&Run::evaluations(budget).seed(seed)).unwrap();
    let both = Estimate::pool(&[run(100, 1), run(100, 2)]).unwrap();
    let by_hand = Estimate::new(0.0, 1.0, 9.0, 0.95).unwrap();
    let mut broken = run(100, 3);
    broken.mean = f64::NAN;
    for (runs, words) in [
        (vec![], "at least one"),
        (vec![run(100, 1), run(100, 2), run(100, 1)], "entries 0 and 2 share the seed 1"),
        (vec![run(100, 1), run(200, 1)], "share the seed"),
        (vec![both, run(100, 2)], "share the seed 2"),
        (vec![by_hand.clone(), by_hand.clone()], "independent"),
        (vec![run(100, 1), by_hand], "only some count"),
        (vec![run(100, 1), broken], "with a mean"),
        (
            vec![run(100, 1), crude.estimate(&Run::evaluations(100).seed(2).confidence(0.9)).unwrap()],
            "single level",
        ),
    ] {
        let error = Estimate::pool(&runs).unwrap_err().to_string();
        assert!(error.contains(words), "{error}");
    }
}
