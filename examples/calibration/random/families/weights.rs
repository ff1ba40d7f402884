//! Importance sampling from proposals of the user's own, some of them a little too narrow.

use varred::prelude::*;
use varred::statrs::distribution::{Beta, Normal};

use super::super::case::{Case, Method};
use super::super::dice::Dice;
use super::super::exact::tail;

/// A normal tail, from a normal near it.
fn shifted(dice: &mut Dice, method: Method) -> Case {
    let barrier = dice.between(0.5, 5.0);
    let centre = barrier + dice.between(-1.0, 0.7);
    let deviation = dice.scale(0.75, 2.0);
    let proposal = Normal::new(centre, deviation).expect("the deviation is positive");
    let model = Importance::new(Normal::standard(), proposal, move |x: f64| x > barrier);
    Case {
        estimator: method.on(model, 1, dice),
        truths: vec![tail(barrier)],
        rarest: tail((barrier - centre) / deviation),
        about: format!("beyond {barrier:.3}, from {proposal}"),
    }
}

/// The mean of a beta law from another, whose poles may hold mass that rounds onto 1.
fn between_poles(dice: &mut Dice, method: Method) -> Case {
    let shapes = [dice.scale(0.5, 4.0), dice.scale(0.05, 4.0)];
    let proposed = shapes.map(|shape| shape * dice.between(0.5, 1.2));
    let [target, proposal] =
        [shapes, proposed].map(|[a, b]| Beta::new(a, b).expect("the shapes are positive"));
    let identity: fn(f64) -> f64 = |x| x;
    let model = Importance::new(target, proposal, identity);
    let is_normalized = dice.chance(0.5);
    Case {
        estimator: method.on(if is_normalized { model.self_normalized() } else { model }, 1, dice),
        truths: vec![shapes[0] / (shapes[0] + shapes[1])],
        rarest: 0.1,
        about: format!("{target} from {proposal}, self-normalized {is_normalized}"),
    }
}

pub fn proposal(dice: &mut Dice, method: Method) -> Case {
    if dice.chance(0.5) { shifted(dice, method) } else { between_poles(dice, method) }
}
