//! The lattice rule. The checks that cover it together with Sobol' points are with those.

use std::f64::consts::{E, PI};

use varred::points::Points;
use varred::prelude::*;

use crate::sobol::{
    EXP_OF_PRODUCT, assert_calibrated, assert_nests, assert_random_low_bits, exp_of_product, rows,
};
use crate::support::*;

#[test]
fn points_are_a_shifted_and_folded_lattice() {
    let points = rows(&Points::lattice(4, 3).unwrap(), 0..1000);
    for (dimension, generator) in [1.0, 182_667.0, 213_731.0, 255_351.0].into_iter().enumerate() {
        let fits = |shift: f64| {
            points.iter().zip(0u32..).all(|(point, index)| {
                let x = (f64::from(index.reverse_bits()) / 2f64.powi(32) * generator + shift).fract();
                (1.0 - (2.0 * x - 1.0).abs() - point[dimension]).abs() < 2e-9
            })
        };
        let half = points[0][dimension] / 2.0;
        assert!(fits(half) || fits(1.0 - half), "dimension {dimension}");
    }
}

#[test]
fn low_cosines_are_integrated_exactly() {
    let waves = |d: &mut Draws| 1.0 + (3.0 * PI * d.uniform()).cos() * (2.0 * PI * d.uniform()).cos();
    let e = Lattice::new(waves, 2).estimate(&Run::evaluations(1 << 15).seed(1)).unwrap();
    assert!((e.mean - 1.0).abs() < 1e-10);
    assert_agrees(&e, 1.0);
}

#[test]
fn intervals_hold() {
    assert_calibrated(&Lattice::new(exp_of_product, 2), &Run::evaluations(1024), EXP_OF_PRODUCT);
    assert_calibrated(&Lattice::new(|d: &mut Draws| d.uniform().exp(), 1), &Run::tolerance(3e-5), E - 1.0);
}

#[test]
fn variance_falls_as_the_fourth_power_on_a_smooth_function() {
    let lattice = Lattice::new(|d: &mut Draws| d.uniform().exp(), 1);
    let error = |n| true_error(&over_seeds(&lattice, &Run::evaluations(n), 100), E - 1.0);
    assert_close(error(256) / error(4096), 256.0, 0.55); // 4.5 standard errors
}

#[test]
fn other_techniques_nest() {
    assert_nests!(Lattice);
}

#[test]
fn low_bits_are_random() {
    assert_random_low_bits!(Lattice);
}

#[test]
fn results_repeat() {
    assert_reproducible(&Lattice::new(exp_of_product, 2), &Run::evaluations(50_000));
    assert_reproducible(&Lattice::new(exp_of_product, 2), &Run::tolerance(1e-4).min_evaluations(64));
}

#[test]
fn limits_are_named() {
    assert_refused(&Lattice::new(exp_of_product, 9126), &Run::evaluations(100), "9125");
    let past_the_end = Points::lattice(1, 1).unwrap().fill(1 << 20..(1 << 20) + 1, &mut [0.0]);
    assert!(past_the_end.unwrap_err().to_string().contains("1048576"));
}
