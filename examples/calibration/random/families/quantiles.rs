//! Quantiles and shortfalls of losses that rise with one normal, and may have atoms.

use varred::prelude::*;

use super::super::case::{Case, Method, Plain};
use super::super::dice::Dice;
use super::super::exact::{call_value, component, normal_density, tail, tail_point};

#[derive(Clone, Copy, Debug)]
enum Loss {
    Normal,
    Pareto {
        index: f64,
    },
    /// A lognormal between a deductible and a limit, given in deviations. Both are atoms.
    Layer {
        sigma: f64,
        deductible: f64,
        limit: f64,
    },
    /// A normal that is rounded down to a multiple of `unit`.
    Rounded {
        unit: f64,
    },
}

impl Loss {
    fn drawn(dice: &mut Dice) -> Self {
        match dice.count(0, 4) {
            0 => Self::Normal,
            1 => Self::Pareto { index: dice.scale(2.2, 6.0) },
            2 => Self::Rounded { unit: dice.scale(0.02, 0.7) },
            _ => {
                let deductible = dice.between(-1.0, 2.0);
                Self::Layer {
                    sigma: dice.scale(0.2, 1.0),
                    deductible,
                    limit: deductible + dice.scale(0.5, 6.0),
                }
            }
        }
    }

    fn at(self, z: f64) -> f64 {
        match self {
            Self::Normal => z,
            Self::Pareto { index } => tail(z).powf(-1.0 / index),
            Self::Layer { sigma, deductible, limit } => (sigma * z.clamp(deductible, limit)).exp(),
            Self::Rounded { unit } => unit * (z / unit).floor(),
        }
    }

    /// The mean of what the loss exceeds its value at `z` by.
    fn mean_excess(self, z: f64) -> f64 {
        match self {
            Self::Normal => normal_density(z) - z * tail(z),
            Self::Pareto { index } => tail(z) * self.at(z) / (index - 1.0),
            Self::Layer { sigma, deductible, limit } => {
                call_value(sigma, z.clamp(deductible, limit)) - call_value(sigma, limit)
            }
            Self::Rounded { unit } => {
                let beyond = (1..).map(|step| tail(self.at(z) + unit * f64::from(step)));
                unit * beyond.take_while(|tail| *tail > 1e-30).sum::<f64>()
            }
        }
    }

    /// The chance of a loss above the one at `z`, if there can be any.
    fn chance_beyond(self, z: f64) -> f64 {
        match self {
            Self::Layer { deductible, .. } => tail(z.max(deductible)),
            Self::Rounded { unit } => tail(self.at(z) + unit),
            _ => tail(z),
        }
    }
}

fn case(dice: &mut Dice, method: Method, is_shortfall: bool) -> Case {
    let draws = dice.size(1, 10);
    let direction = dice.direction(draws);
    let loss = Loss::drawn(dice);
    let beyond = dice.scale(0.002, if is_shortfall { 0.3 } else { 0.9 });
    let z = tail_point(beyond);
    let model: Plain = Box::new(move |d| loss.at(component(&direction, d)));
    let quantile = Quantile::new(model, 1.0 - beyond);
    Case {
        estimator: method.on(
            if is_shortfall { quantile.expected_shortfall() } else { quantile },
            draws,
            dice,
        ),
        truths: vec![loss.at(z) + if is_shortfall { loss.mean_excess(z) / beyond } else { 0.0 }],
        rarest: loss.chance_beyond(z).min(1.0 - beyond),
        about: format!("{draws} draws, {loss:.3?}, {beyond:.4} beyond"),
    }
}

pub fn quantile(dice: &mut Dice, method: Method) -> Case {
    case(dice, method, false)
}

pub fn shortfall(dice: &mut Dice, method: Method) -> Case {
    case(dice, method, true)
}
