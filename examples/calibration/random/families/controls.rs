//! Controls in such numbers that their coefficients can be overfitted.

use varred::prelude::*;

use super::super::case::{Case, Method};
use super::super::dice::Dice;
use super::super::exact::{call_value, dot, tail};

type Controlled = Box<dyn Fn(&mut Draws) -> (f64, Vec<f64>) + Send + Sync>;

struct Problem {
    model: Controlled,
    known_means: Vec<f64>,
    draws: usize,
    truth: f64,
    rarest: f64,
    about: String,
}

/// A power of a price, with calls or digitals at evenly spaced strikes as controls.
fn ladder(dice: &mut Dice) -> Problem {
    let sigma = dice.scale(0.1, 0.5);
    let power = dice.between(1.3, 2.5);
    let count = dice.size(2, 20);
    let reach = dice.between(1.0, 3.0);
    let are_calls = dice.chance(0.7);
    let noise = if dice.chance(0.5) { dice.scale(1e-3, 0.3) } else { 0.0 };
    let knots: Vec<f64> = (0..count).map(|k| reach * (2.0 * k as f64 / (count - 1) as f64 - 1.0)).collect();
    let strikes: Vec<f64> = knots.iter().map(|knot| (sigma * knot).exp()).collect();
    Problem {
        known_means: knots
            .iter()
            .map(|knot| if are_calls { call_value(sigma, *knot) } else { tail(*knot) })
            .collect(),
        draws: 2,
        truth: (0.5 * (sigma * power).powi(2)).exp(),
        rarest: tail(reach),
        about: format!(
            "{count} knots to {reach:.2}, calls {are_calls}, σ {sigma:.3}, power {power:.2}, noise {noise:.4}"
        ),
        model: Box::new(move |d| {
            let price = (sigma * d.normal()).exp();
            let control =
                |strike: &f64| if are_calls { (price - strike).max(0.0) } else { f64::from(price > *strike) };
            (price.powf(power) + noise * d.normal(), strikes.iter().map(control).collect())
        }),
    }
}

/// The exponential of a linear form, with each draw and its square as controls.
fn polynomials(dice: &mut Dice) -> Problem {
    let draws = dice.size(1, 20);
    let direction = dice.direction(draws);
    let sigma = dice.scale(0.1, 1.0);
    Problem {
        known_means: [vec![0.0; draws], vec![1.0; draws]].concat(),
        draws,
        truth: (0.5 * sigma * sigma).exp(),
        rarest: (-sigma * sigma).exp(),
        about: format!("{draws} draws and their squares, σ {sigma:.3}"),
        model: Box::new(move |d| {
            let normals: Vec<f64> = (0..draws).map(|_| d.normal()).collect();
            let controls = normals.iter().copied().chain(normals.iter().map(|z| z * z));
            ((sigma * dot(&direction, &normals)).exp(), controls.collect())
        }),
    }
}

pub fn many(dice: &mut Dice, method: Method) -> Case {
    let Problem { model, known_means, draws, truth, rarest, about } =
        if dice.chance(0.6) { ladder(dice) } else { polynomials(dice) };
    let estimator = method.on(ControlVariates::new(model, known_means), draws, dice);
    Case { estimator, truths: vec![truth], rarest, about }
}
