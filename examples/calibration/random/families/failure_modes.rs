//! A system that fails in any of several ways, whose margins are in unequal units.

use varred::prelude::*;

use super::super::case::{Case, Method, Plain};
use super::super::dice::Dice;
use super::super::exact::{components, tail};

pub const METHODS: &[Method] = &[Method::CrossEntropy, Method::SubsetSimulation];

/// It fails where a normal passes `distance`. With a power above 1, its score rises late.
#[derive(Debug)]
struct Mode {
    distance: f64,
    unit: f64,
    power: f64,
}

impl Mode {
    fn score(&self, z: f64) -> f64 {
        self.unit * ((z.abs() / self.distance).powf(self.power).copysign(z) - 1.0)
    }
}

pub fn unequal_units(dice: &mut Dice, method: Method) -> Case {
    let draws = dice.size(2, 40);
    let count = dice.count(1, draws.min(4));
    let directions = dice.directions(count, draws);
    let nearest = dice.between(1.8, 5.0);
    let modes = dice.list(count, |dice| Mode {
        distance: nearest + dice.between(0.0, 0.7),
        unit: dice.scale(0.3, 10.0),
        power: if dice.chance(0.3) { dice.between(1.0, 4.0) } else { 1.0 },
    });
    let ln_survival: f64 = modes.iter().map(|mode| (-tail(mode.distance)).ln_1p()).sum();
    let rarest = modes.iter().map(|mode| tail(mode.distance)).fold(1.0, f64::min);
    let about = format!("{draws} draws, {modes:.3?}");
    let score: Plain = Box::new(move |d| {
        modes.iter().zip(components(&directions, d)).map(|(mode, z)| mode.score(z)).fold(f64::MIN, f64::max)
    });
    let estimator: Box<dyn Estimator> = match method {
        Method::CrossEntropy => Box::new(CrossEntropy::new(score, draws, 0.0)),
        _ => Box::new(SubsetSimulation::new(score, draws, 0.0)),
    };
    Case { estimator, truths: vec![-ln_survival.exp_m1()], rarest, about }
}
