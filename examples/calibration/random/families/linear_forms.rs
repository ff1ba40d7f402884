//! Functions of one linear form in up to 60 normal draws.

use super::super::case::Mean;
use super::super::dice::Dice;
use super::super::exact::{call_value, component, tail};

fn direction(dice: &mut Dice) -> Vec<f64> {
    let draws = dice.size(1, 60);
    dice.direction(draws)
}

pub fn call(dice: &mut Dice) -> Mean {
    let direction = direction(dice);
    let sigma = dice.scale(0.05, 0.8);
    let moneyness = dice.between(-1.5, 3.3);
    let strike = (sigma * moneyness).exp();
    Mean {
        draws: direction.len(),
        truth: call_value(sigma, moneyness),
        rarest: tail(moneyness),
        about: format!("σ {sigma:.3}, struck at {moneyness:.3}"),
        model: Box::new(move |d| ((sigma * component(&direction, d)).exp() - strike).max(0.0)),
    }
}

pub fn digital(dice: &mut Dice) -> Mean {
    let direction = direction(dice);
    let barrier = dice.between(-2.0, 3.7);
    Mean {
        draws: direction.len(),
        truth: tail(barrier),
        rarest: tail(barrier.abs()),
        about: format!("beyond {barrier:.3}"),
        model: Box::new(move |d| f64::from(component(&direction, d) > barrier)),
    }
}

pub fn exponential(dice: &mut Dice) -> Mean {
    let direction = direction(dice);
    let sigma = dice.scale(0.1, 1.6);
    Mean {
        draws: direction.len(),
        truth: (0.5 * sigma * sigma).exp(),
        rarest: (-sigma * sigma).exp(),
        about: format!("σ {sigma:.3}"),
        model: Box::new(move |d| (sigma * component(&direction, d)).exp()),
    }
}
