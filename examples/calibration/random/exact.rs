//! The arithmetic behind the known answers. None of it comes from the crate.

use std::f64::consts::{PI, SQRT_2, TAU};

use varred::prelude::*;

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// P(Z > t).
pub fn tail(t: f64) -> f64 {
    0.5 * libm::erfc(t / SQRT_2)
}

pub fn normal_density(z: f64) -> f64 {
    (-0.5 * z * z).exp() / TAU.sqrt()
}

/// The t with P(Z > t) = `probability`.
pub fn tail_point(probability: f64) -> f64 {
    solve(|t| probability - tail(t), -40.0, 40.0)
}

/// Where a rising function passes zero.
pub fn solve(rising: impl Fn(f64) -> f64, mut low: f64, mut high: f64) -> f64 {
    for _ in 0..80 {
        let middle = low.midpoint(high);
        if rising(middle) < 0.0 { low = middle } else { high = middle }
    }
    high
}

/// E (exp(σZ) − exp(σt))⁺: a call that is struck `t` deviations out.
pub fn call_value(sigma: f64, t: f64) -> f64 {
    (0.5 * sigma * sigma).exp() * tail(t - sigma) - (sigma * t).exp() * tail(t)
}

/// ∫ exp(−(x − centre)² / 2σ²) dx over the unit interval.
pub fn bell_area(centre: f64, sigma: f64) -> f64 {
    sigma * TAU.sqrt() * (1.0 - tail(centre / sigma) - tail((1.0 - centre) / sigma))
}

/// ∫ f over (0, ∞), for a smooth f that falls exponentially, by the double-exponential rule of Takahasi and Mori.
pub fn integral_to_infinity(f: impl Fn(f64) -> f64) -> f64 {
    const STEP: f64 = 1.0 / 128.0;
    let term = |node: i32| {
        let t = f64::from(node) * STEP;
        let x = (0.5 * PI * t.sinh()).exp();
        f(x) * x * 0.5 * PI * t.cosh()
    };
    (-512..=320).map(term).sum::<f64>() * STEP
}

/// The most directions of [`components`].
pub const MOST_DIRECTIONS: usize = 6;

/// A standard normal along `direction`, from as many normal draws as that has entries.
pub fn component(direction: &[f64], d: &mut Draws) -> f64 {
    direction.iter().map(|weight| weight * d.normal()).sum()
}

/// The components of one normal vector along each of some directions.
pub fn components(directions: &[Vec<f64>], d: &mut Draws) -> [f64; MOST_DIRECTIONS] {
    let mut sums = [0.0; MOST_DIRECTIONS];
    for draw in 0..directions[0].len() {
        let z = d.normal();
        sums.iter_mut().zip(directions).for_each(|(sum, direction)| *sum += direction[draw] * z);
    }
    sums
}
