//! Models that fail only far out, and laws that cannot be drawn from.

use rand_distr::Gumbel;
use varred::nalgebra::dvector;
use varred::prelude::*;
use varred::statrs::distribution::{
    Binomial, Categorical, Geometric, Multinomial, MultivariateNormal, Normal,
};
use varred::{Error, LaneProposal};

use crate::support::*;

fn gumbel(d: &mut Draws) -> f64 {
    d.sample(Gumbel::new(0.0, 1.0).unwrap())
}

/// Infinite once in 2²⁴ draws.
fn single_gumbel(d: &mut Draws) -> f64 {
    d.sample(Gumbel::<f32>::new(0.0, 1.0).unwrap()).into()
}

fn fails_far_out(e: &Estimate) -> Option<f64> {
    e.warnings.iter().find_map(|warning| match warning {
        Warning::FailsFarOut { probability, .. } => Some(*probability),
        _ => None,
    })
}

/// More than 9 misses in 40 come once in 50,000 tries at a rate of 5%.
#[track_caller]
fn assert_seldom_silent(estimates: &[Estimate], truth: f64) {
    let silent = estimates.iter().filter(|e| !e.ci.contains(truth) && e.warnings.is_empty());
    assert!(silent.count() <= 9, "{estimates:?}");
    assert!(estimates.iter().all(|e| (e.mean / truth - 1.0).abs() < 0.2), "{estimates:?}");
}

#[test]
#[ignore = "slow"]
fn learners_run_on_rand_distrs_gumbel() {
    let run = Run::evaluations(30_000);
    let tail = (-6f64).exp();
    let excess = tail - tail.powi(2) / 4.0 + tail.powi(3) / 18.0;
    for law in [gumbel, single_gumbel] {
        let call = move |d: &mut Draws| (law(d) - 6.0).max(0.0);
        assert_seldom_silent(&over_seeds(&Auto::new(call), &run, 40), excess);
        assert_seldom_silent(&over_seeds(&Vegas::new(call, 1), &run, 40), excess);
        let beyond = -(-(-10f64).exp()).exp_m1();
        assert_seldom_silent(&over_seeds(&CrossEntropy::new(law, 1, 10.0), &run, 40), beyond);
        let sum = move |d: &mut Draws| law(d) + 0.0 * d.normal();
        assert_unbiased(&over_seeds(&SubsetSimulation::new(sum, 2, 10.0), &run, 100), beyond);
    }
}

#[test]
fn what_is_left_out_is_told_if_it_matters() {
    let run = Run::evaluations(50_000).seed(1);
    let tail = |z: f64| 0.5 * libm::erfc(-z / 2f64.sqrt());
    let up_to = |limit: f64| move |d: &mut Draws| Some(d.normal()).filter(|z| *z < limit).ok_or("too far");
    let cut = CrossEntropy::new(up_to(6.3), 1, 6.0);
    let e = cut.estimate(&run).unwrap();
    assert_agrees(&e, tail(-6.0) - tail(-6.3));
    assert_close(fails_far_out(&e).unwrap(), tail(-6.3), 0.1);
    assert_reproducible(&cut, &Run::evaluations(3_000));

    let e = CrossEntropy::new(up_to(9.0), 1, 4.0).estimate(&run).unwrap();
    assert_agrees(&e, tail(-4.0));
    assert_eq!(e.warnings, []);
}

#[test]
fn a_mode_that_fails_in_the_pilot_is_told() {
    let score = |d: &mut Draws| {
        let [sound, broken] = [0, 1].map(|_| (0..25).map(|_| d.normal()).sum::<f64>() / 5.0);
        if broken > 5.0 { f64::NAN } else { sound.max(broken) }
    };
    for e in over_seeds(&CrossEntropy::new(score, 50, 5.5), &Run::evaluations(50_000), 4) {
        assert!(fails_far_out(&e).is_some(), "{e}");
    }
}

#[test]
fn a_group_of_branches_is_left_out_once() {
    let tail = |d: &mut Draws| (d.normal() - 4.0).max(0.0);
    let grid = Vegas::new(tail, 1).learn(&Run::evaluations(50_000).seed(1)).unwrap();
    let cut = |z: &f64, _: &mut Draws| if *z > 5.2 { f64::NAN } else { (z - 4.0).max(0.0) };
    let split = Splitting::new(|d: &mut Draws| d.normal(), cut).branches(50);
    let e = grid.apply(split).estimate(&Run::evaluations(2_000_000).seed(1)).unwrap();
    // P(Z > 5.2), from hundreds of samples.
    assert_close(fails_far_out(&e).unwrap(), 9.96e-8, 0.5);
}

#[test]
fn an_error_in_the_place_of_a_list_ends_alike_on_any_threads() {
    let grid =
        Vegas::new(|d: &mut Draws| d.normal() > 5.0, 1).learn(&Run::evaluations(50_000).seed(1)).unwrap();
    let list = |d: &mut Draws| Some(d.normal()).filter(|z| *z < 5.3).map(|z| vec![z > 5.0]).ok_or("too far");
    let on = |threads: usize| grid.apply(list).estimate(&Run::evaluations(2_000).seed(1).threads(threads));
    assert_eq!(
        format!("{:?}", on(1).map_err(|e| e.to_string())),
        format!("{:?}", on(7).map_err(|e| e.to_string()))
    );
    assert_reproducible(&Vegas::new(list, 1), &Run::evaluations(20_000));
}

#[test]
fn a_failure_that_crude_sampling_would_meet_ends_the_run() {
    let run = Run::evaluations(100_000).seed(1);
    let peak = |u: f64| (-1e5 * (u - 0.3).powi(2)).exp();
    let grid = Vegas::new(|d: &mut Draws| peak(d.uniform()), 1).learn(&run).unwrap();
    // Crude sampling would meet this hole 20 times, and a run that meets none comes once in 10⁸.
    let holed = |d: &mut Draws| Some(d.uniform()).filter(|u| (u - 0.3).abs() > 1e-4).map_or(f64::NAN, peak);
    assert!(matches!(grid.apply(holed).estimate(&run), Err(Error::Model { .. })));
}

#[test]
fn a_law_beyond_its_limits_never_gives_a_number() {
    fn assert_fails<P: Proposal + Sync>(law: P, name: &str) {
        let ignored = |d: &mut Draws| {
            law.draw(d);
            d.uniform()
        };
        assert_refused(&Crude::new(ignored), &Run::evaluations(100).seed(1), name);
    }
    let wide = Normal::new(0.0, f64::INFINITY).unwrap();
    assert_fails(Binomial::new(1e-16, 100_000_000_000_000_000).unwrap(), "Bin");
    assert_fails(Geometric::new(1e-15).unwrap(), "Geom");
    assert_fails(wide, "inf");
    assert_fails(Categorical::new(&[1.0, f64::INFINITY]).unwrap(), "Categorical");
    assert_fails(Multinomial::new_from_nalgebra(dvector![0.5, 0.5], u64::MAX).unwrap(), "Multinomial");
    assert_fails(MultivariateNormal::new(vec![f64::INFINITY], vec![1.0]).unwrap(), "MultivariateNormal");
    let compared = Vectorized::new(|d: &mut LaneDraws| wide.draw_lanes(d).gt(0.0));
    assert_refused(&Crude::new(compared), &Run::evaluations(100).seed(1), "not finite");
}
