//! Models of several outputs, and functions of their means.

use varred::prelude::*;

use super::super::case::{Case, Method};
use super::super::dice::Dice;
use super::super::exact::{call_value, components, tail};

type Pair = Box<dyn Fn(&mut Draws) -> [f64; 2] + Send + Sync>;

/// The mean of a lognormal given an event, or under a lognormal weight.
pub fn ratio(dice: &mut Dice, method: Method) -> Case {
    let draws = dice.size(2, 12);
    let directions = dice.directions(2, draws);
    let sigma = dice.scale(0.1, 0.8);
    let correlation = dice.between(-0.95, 0.95);
    let is_conditional = dice.chance(0.5);
    let barrier = dice.between(-1.0, 2.5);
    let tilt = dice.scale(0.1, 1.0);
    let model: Pair = Box::new(move |d| {
        let [x, other, ..] = components(&directions, d);
        let y = correlation * x + (1.0 - correlation * correlation).sqrt() * other;
        let weight = if is_conditional { f64::from(x > barrier) } else { (tilt * x).exp() };
        [weight * (sigma * y).exp(), weight]
    });
    let shift = sigma * correlation;
    let factor = if is_conditional { tail(barrier - shift) / tail(barrier) } else { (shift * tilt).exp() };
    let quotient: fn(&[f64]) -> f64 = |means| means[0] / means[1];
    Case {
        estimator: method.on(Derived::new(model, quotient), draws, dice),
        truths: vec![(0.5 * sigma * sigma).exp() * factor],
        rarest: if is_conditional { tail(barrier) } else { (-(tilt + sigma).powi(2)).exp() },
        about: format!(
            "{draws} draws, σ {sigma:.3}, conditional {is_conditional}, beyond {barrier:.3}, tilt {tilt:.3}"
        ),
    }
}

#[derive(Clone, Copy, Debug)]
enum Payoff {
    Forward,
    Call,
    Digital,
}

/// A payoff on one of two independent prices, struck `moneyness` deviations out.
#[derive(Debug)]
struct Claim {
    payoff: Payoff,
    asset: usize,
    moneyness: f64,
}

/// Two to six forwards, calls and digitals.
pub fn several(dice: &mut Dice, method: Method) -> Case {
    let draws = dice.size(2, 20);
    let directions = dice.directions(2, draws);
    let sigma = dice.scale(0.1, 0.6);
    let count = dice.count(2, 6);
    let claims = dice.list(count, |dice| Claim {
        payoff: [Payoff::Forward, Payoff::Call, Payoff::Digital][dice.count(0, 2)],
        asset: dice.count(0, 1),
        moneyness: dice.between(-1.5, 2.8),
    });
    let value = |claim: &Claim| match claim.payoff {
        Payoff::Forward => (0.5 * sigma * sigma).exp(),
        Payoff::Call => call_value(sigma, claim.moneyness),
        Payoff::Digital => tail(claim.moneyness),
    };
    let truths = claims.iter().map(value).collect();
    let rarest = claims.iter().map(|claim| tail(claim.moneyness.abs())).fold(1.0, f64::min);
    let about = format!("{draws} draws, σ {sigma:.3}, {claims:.3?}");
    let model = move |d: &mut Draws| {
        let normals = components(&directions, d);
        let paid = |claim: &Claim| {
            let z = normals[claim.asset];
            match claim.payoff {
                Payoff::Forward => (sigma * z).exp(),
                Payoff::Call => ((sigma * z).exp() - (sigma * claim.moneyness).exp()).max(0.0),
                Payoff::Digital => f64::from(z > claim.moneyness),
            }
        };
        claims.iter().map(paid).collect::<Vec<f64>>()
    };
    Case { estimator: method.on(model, draws, dice), truths, rarest, about }
}
