//! The six families of A. Genz, "Testing multidimensional integration routines" (1984), in 1 to 10 draws.

use std::f64::consts::{SQRT_2, TAU};

use varred::prelude::*;

use super::super::case::Mean;
use super::super::dice::Dice;
use super::super::exact::{bell_area, integral_to_infinity};

/// How sharply the function changes along one axis, and where.
#[derive(Clone, Copy, Debug)]
struct Axis {
    rate: f64,
    centre: f64,
}

/// Axes whose rates average from `least` to `most`.
fn axes(dice: &mut Dice, least: f64, most: f64) -> Vec<Axis> {
    let draws = dice.size(1, 10);
    let typical = dice.scale(least, most);
    dice.list(draws, |dice| Axis { rate: typical * dice.between(0.2, 1.8), centre: dice.between(0.0, 1.0) })
}

/// A product of one `factor` for each axis, given the integrals of a factor and of its square.
fn product(
    axes: Vec<Axis>,
    factor: fn(Axis, f64) -> f64,
    area: fn(Axis) -> f64,
    square_area: fn(Axis) -> f64,
) -> Mean {
    Mean {
        draws: axes.len(),
        truth: axes.iter().map(|axis| area(*axis)).product(),
        rarest: axes.iter().map(|axis| area(*axis).powi(2) / square_area(*axis)).product(),
        about: format!("{axes:.4?}"),
        model: Box::new(move |d: &mut Draws| axes.iter().map(|axis| factor(*axis, d.uniform())).product()),
    }
}

pub fn oscillatory(dice: &mut Dice) -> Mean {
    let axes = axes(dice, 0.5, 10.0);
    let phase = TAU * axes[0].centre;
    let middle = phase + axes.iter().map(|axis| 0.5 * axis.rate).sum::<f64>();
    let damping: f64 = axes.iter().map(|axis| (0.5 * axis.rate).sin() / (0.5 * axis.rate)).product();
    Mean {
        draws: axes.len(),
        truth: middle.cos() * damping,
        rarest: 1.0,
        about: format!("{axes:.4?}"),
        model: Box::new(move |d| {
            (phase + axes.iter().map(|axis| axis.rate * d.uniform()).sum::<f64>()).cos()
        }),
    }
}

pub fn product_peak(dice: &mut Dice) -> Mean {
    fn both_sides(axis: Axis, side: fn(f64) -> f64) -> f64 {
        (side(axis.rate * axis.centre) + side(axis.rate * (1.0 - axis.centre))) / axis.rate
    }
    product(
        axes(dice, 0.7, 15.0),
        |axis, x| 1.0 / (1.0 + (axis.rate * (x - axis.centre)).powi(2)),
        |axis| both_sides(axis, f64::atan),
        |axis| both_sides(axis, |t| 0.5 * (t.atan() + t / (1.0 + t * t))),
    )
}

pub fn corner_peak(dice: &mut Dice) -> Mean {
    let axes = axes(dice, 0.05, 2.0);
    let power = axes.len() as i32 + 1;
    // (1 + s)^−k is the mean of exp(−sT) over a gamma T of shape k, and that factors over the axes.
    let moment = |power: i32| {
        let factors =
            |t: f64| axes.iter().map(|axis| -(-axis.rate * t).exp_m1() / (axis.rate * t)).product::<f64>();
        let ln_gamma = libm::lgamma(power.into());
        integral_to_infinity(|t| (f64::from(power - 1) * t.ln() - t - ln_gamma).exp() * factors(t))
    };
    Mean {
        draws: axes.len(),
        truth: moment(power),
        rarest: moment(power).powi(2) / moment(2 * power),
        about: format!("{axes:.4?}"),
        model: Box::new(move |d| {
            (1.0 + axes.iter().map(|axis| axis.rate * d.uniform()).sum::<f64>()).powi(-power)
        }),
    }
}

pub fn gaussian(dice: &mut Dice) -> Mean {
    product(
        axes(dice, 0.7, 10.0),
        |axis, x| (-(axis.rate * (x - axis.centre)).powi(2)).exp(),
        |axis| bell_area(axis.centre, 1.0 / (SQRT_2 * axis.rate)),
        |axis| bell_area(axis.centre, 0.5 / axis.rate),
    )
}

pub fn continuous(dice: &mut Dice) -> Mean {
    fn area(Axis { rate, centre }: Axis) -> f64 {
        -((-rate * centre).exp_m1() + (-rate * (1.0 - centre)).exp_m1()) / rate
    }
    product(
        axes(dice, 0.7, 15.0),
        |axis, x| (-axis.rate * (x - axis.centre).abs()).exp(),
        area,
        |axis| area(Axis { rate: 2.0 * axis.rate, ..axis }),
    )
}

pub fn discontinuous(dice: &mut Dice) -> Mean {
    fn area(Axis { rate, centre }: Axis) -> f64 {
        (rate * centre).exp_m1() / rate
    }
    let mut axes = axes(dice, 0.2, 3.0);
    // Only the first two axes are cut.
    axes.iter_mut().skip(2).for_each(|axis| axis.centre = 1.0);
    product(
        axes,
        |axis, x| if x < axis.centre { (axis.rate * x).exp() } else { 0.0 },
        area,
        |axis| area(Axis { rate: 2.0 * axis.rate, ..axis }),
    )
}
