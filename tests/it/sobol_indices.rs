//! Which inputs a variance comes from.

use std::f64::consts::PI;
use std::sync::atomic::{AtomicU64, Ordering};

use varred::prelude::*;

use crate::gradient::{assert_all_held, assert_all_refused};
use crate::support::*;

fn ishigami_at([x, y, z]: [f64; 3]) -> f64 {
    x.sin() + 7.0 * y.sin().powi(2) + 0.1 * z.powi(4) * x.sin()
}

fn angles(d: &mut Draws) -> [f64; 3] {
    [(); 3].map(|()| PI * (2.0 * d.uniform() - 1.0))
}

fn ishigami(d: &mut Draws) -> f64 {
    ishigami_at(angles(d))
}

fn ishigami_indices() -> [f64; 6] {
    let first = 0.5 * (1.0 + 0.02 * PI.powi(4)).powi(2);
    let second = 49.0 / 8.0;
    let joint = 0.01 * PI.powi(8) * (1.0 / 18.0 - 1.0 / 50.0);
    [first, second, 0.0, first + joint, second, joint].map(|part| part / (first + second + joint))
}

/// No polynomial fits it. Of its variance of 1.5, the first draw has 0.25 alone, the next two 1 together, and the fourth 0.25.
fn rough(d: &mut Draws) -> f64 {
    let mut comb = || f64::from((37.0 * d.uniform()).fract() < 0.5);
    comb() + (2.0 * comb() - 1.0) * (2.0 * comb() - 1.0) + comb()
}

/// For five draws, the last of which it never takes.
const ROUGH_INDICES: [f64; 10] = {
    let [sixth, two_thirds] = [1.0 / 6.0, 2.0 / 3.0];
    [sixth, 0.0, 0.0, sixth, 0.0, sixth, two_thirds, two_thirds, sixth, 0.0]
};

/// Sobol' points without the polynomial have errors of 0.05 here.
#[test]
fn a_smooth_model_needs_few_evaluations() {
    let all = assert_all_held(&SobolIndices::new(ishigami, 3), 600, &ishigami_indices());
    assert!(all.iter().all(|e| e.std_err < 1e-5 && e.details.r_squared.unwrap() > 0.999_999), "{all:?}");
}

/// Of 200 runs, 24 miss once in 10,000 tries at 5%.
#[test]
fn intervals_hold_on_a_rough_model_with_a_large_mean() {
    let shifted = SobolIndices::new(|d: &mut Draws| 1e6 + rough(d), 5);
    let all = outputs_over_seeds(&shifted, &Run::evaluations(6_000), 200);
    for (index, (estimates, truth)) in all.iter().zip(ROUGH_INDICES).enumerate() {
        assert!(estimates.iter().filter(|e| !e.ci.contains(truth)).count() < 24, "{}", estimates[0]);
        assert!(estimates.iter().filter(|e| !e.warnings.is_empty()).count() < 24, "{}", estimates[0]);
        if index % 5 == 4 {
            assert!(estimates.iter().all(|e| e.mean == 0.0 && e.ci.high < 0.01), "{}", estimates[0]);
        } else {
            assert_honest_error(estimates, truth);
            assert!(true_error(estimates, truth) < 0.05);
        }
    }
}

#[test]
fn a_small_index_has_a_small_error() {
    let model = |d: &mut Draws| 1e-3 * (2.0 * f64::from(d.uniform() < 0.5) - 1.0) + rough(d) / 1.5f64.sqrt();
    let share = 1e-6 / (1.0 + 1e-6);
    let all = assert_all_held(&SobolIndices::new(model, 5).group("slight", [0]), 8_000, &[share, share]);
    assert!(all.iter().all(|e| e.relative_error() < 0.1), "{all:?}");
}

#[test]
fn the_units_of_the_output_do_not_matter() {
    for scale in [1e-300, -1.0, 4e307] {
        assert_all_held(&SobolIndices::new(|d: &mut Draws| scale * rough(d), 5), 6_000, &ROUGH_INDICES);
    }
}

#[test]
fn groups_may_overlap_and_other_draws_are_noise() {
    let grouped =
        SobolIndices::new(rough, 4).group("pair", [1, 2]).group("first two", 0..2).group("all", 0..4);
    assert_all_held(&grouped, 20_000, &[2.0 / 3.0, 1.0 / 6.0, 1.0, 2.0 / 3.0, 5.0 / 6.0, 1.0]);
    assert_all_held(&SobolIndices::new(rough, 2), 20_000, &[1.0 / 6.0, 0.0, 1.0 / 6.0, 2.0 / 3.0]);
    let noisy = |d: &mut Draws| d.normal() * (1.0 + d.substream(4).normal()) + d.substream(5).normal();
    assert_all_held(&SobolIndices::new(noisy, 1), 20_000, &[1.0 / 3.0, 2.0 / 3.0]);
}

#[test]
fn a_batched_model_gives_the_bits_of_a_plain_one_and_every_call_counts() {
    let calls = AtomicU64::new(0);
    let batches = AtomicU64::new(0);
    let solve = |inputs: &[[f64; 3]]| {
        batches.fetch_add(1, Ordering::Relaxed);
        calls.fetch_add(inputs.len() as u64, Ordering::Relaxed);
        inputs.iter().copied().map(ishigami_at).collect::<Vec<_>>()
    };
    let run = Run::evaluations(1_000).seed(1).threads(1);
    let all = SobolIndices::new(Batched::new(angles, solve), 3).estimate_all(&run).unwrap();
    assert_eq!(all[..], SobolIndices::new(ishigami, 3).estimate_all(&run).unwrap()[..]);
    assert_eq!(all[0].evaluations, calls.into_inner());
    assert!(all[0].evaluations <= 1_000 && batches.into_inner() < 40);
}

#[test]
#[ignore = "slow"]
fn it_runs_to_a_tolerance_with_the_same_bits_on_any_threads() {
    let run = Run::tolerance(0.02).confidence(0.9999).seed(1);
    let indices = SobolIndices::new(rough, 5);
    for (e, truth) in indices.estimate_all(&run).unwrap().iter().zip(ROUGH_INDICES) {
        assert!(e.stop == Stop::Tolerance && e.ci.half_width() <= 0.02 && e.ci.contains(truth), "{e}");
    }
    assert_reproducible(&indices, &run);
    assert_reproducible(&SobolIndices::new(ishigami, 3), &Run::evaluations(700));
}

#[test]
fn the_table_names_each_input_and_output() {
    let model = |d: &mut Draws| {
        let [x, y] = [d.normal(), d.normal()];
        vec![x + 2.0 * y, x * y]
    };
    let sensitivity = SobolIndices::new(model, 2).names(["load", "wind\nspeed"]);
    let indices = sensitivity.indices(&Run::evaluations(20_000).seed(1)).unwrap();
    let table = format!("{indices:.2}");
    let lines: Vec<String> =
        table.lines().map(|line| line.split_whitespace().collect::<Vec<_>>().join(" ")).collect();
    assert_eq!(
        lines,
        [
            "input first order 95% interval total 95% interval",
            "output 0: load 0.20 [0.20, 0.20] 0.20 [0.20, 0.20]",
            "output 0: wind\\nspeed 0.80 [0.80, 0.80] 0.80 [0.80, 0.80]",
            "output 1: load 0.00 [0.00, 0.00] 1.00 [1.00, 1.00]",
            "output 1: wind\\nspeed 0.00 [0.00, 0.00] 1.00 [1.00, 1.00]",
        ]
    );
}

#[test]
fn bad_arguments_are_refused() {
    assert_refused(&SobolIndices::new(rough, 4), &Run::evaluations(1_000), "estimate_all");
    assert_all_refused(&SobolIndices::new(rough, 0), "`dimensions` is 0");
    assert_all_refused(&SobolIndices::new(rough, 2_000), "for a pilot and two samples");
    assert_all_refused(&SobolIndices::new(rough, 4).names(["one"]), "names");
    assert_all_refused(&SobolIndices::new(rough, 4).group("none", []), "none");
    assert_all_refused(&SobolIndices::new(rough, 4).group("endless", 0..), "a draw of a group` is 4");
    assert_all_refused(&SobolIndices::new(Antithetic::new(rough), 4), "plain values");
    assert_all_refused(&SobolIndices::new(|_: &mut Draws| 1.0, 2), "no variance");
    let weighted = |d: &mut Draws| {
        d.reweight(0.1);
        d.normal()
    };
    assert_all_refused(&SobolIndices::new(weighted, 1), "carries a weight");
}

/// A fit is all but exact at the samples, and much of the variance lies beyond them. Of 60 runs, 12 miss once in 25,000 tries at 5%.
#[test]
#[ignore = "slow"]
fn intervals_allow_for_a_long_tail_that_a_close_fit_misses() {
    let indices = SobolIndices::new(|d: &mut Draws| (d.normal() + 0.5 * d.normal()).exp(), 2);
    let first = &outputs_over_seeds(&indices, &Run::evaluations(30_000), 60)[0];
    let truth = 1f64.exp_m1() / 1.25f64.exp_m1();
    assert!(first.iter().filter(|e| !e.ci.contains(truth)).count() < 12, "{}", first[0]);
    assert!(first.iter().all(|e| e.ci.half_width() < 0.05), "{}", first[0]);
}
