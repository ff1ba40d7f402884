//! Models whose mass lies in several places, of which a learner may lose one.

use std::f64::consts::SQRT_2;
use std::ops::Range;

use super::super::case::Mean;
use super::super::dice::Dice;
use super::super::exact::{bell_area, components, tail};

const MOST_DRAWS: usize = 6;

type Sides = Vec<Range<f64>>;

/// The volume of a union of boxes, by inclusion and exclusion.
fn union_volume(boxes: &[&Sides]) -> f64 {
    let term = |subset: u32| {
        let members =
            || boxes.iter().enumerate().filter(move |(k, _)| subset >> k & 1 == 1).map(|(_, sides)| sides);
        let overlap = |axis: usize| {
            let start = members().map(|sides| sides[axis].start).fold(0.0, f64::max);
            let end = members().map(|sides| sides[axis].end).fold(1.0, f64::min);
            (end - start).max(0.0)
        };
        let sign = if subset.count_ones() % 2 == 1 { 1.0 } else { -1.0 };
        sign * (0..boxes[0].len()).map(overlap).product::<f64>()
    };
    (1..1 << boxes.len()).map(term).sum()
}

pub fn boxes(dice: &mut Dice) -> Mean {
    let draws = dice.size(1, MOST_DRAWS);
    let count = dice.count(2, 4);
    let boxes: Vec<Sides> = dice.list(count, |dice| {
        let volume = dice.scale(2e-4, 0.1);
        let shares = dice.probabilities(draws, 3.0);
        let side = |share: f64| {
            let length = volume.powf(share);
            let start = dice.between(0.0, 1.0 - length);
            start..start + length
        };
        shares.into_iter().map(side).collect()
    });
    let truth = union_volume(&boxes.iter().collect::<Vec<_>>());
    let added_by = |k: usize| {
        let others: Vec<&Sides> = boxes[..k].iter().chain(&boxes[k + 1..]).collect();
        truth - union_volume(&others)
    };
    Mean {
        draws,
        truth,
        // A box that lies within the others is no feature.
        rarest: (0..count).map(added_by).filter(|volume| *volume > 1e-12).fold(1.0, f64::min),
        about: format!("{boxes:.4?}"),
        model: Box::new(move |d| {
            let point: [f64; MOST_DRAWS] =
                std::array::from_fn(|axis| if axis < draws { d.uniform() } else { 0.0 });
            f64::from(boxes.iter().any(|sides| sides.iter().zip(&point).all(|(side, x)| side.contains(x))))
        }),
    }
}

pub fn half_spaces(dice: &mut Dice) -> Mean {
    let draws = dice.size(2, 30);
    let count = dice.count(2, draws.min(4));
    let directions = dice.directions(count, draws);
    let nearest = dice.between(1.0, 3.6);
    let gap = dice.scale(0.05, 2.0);
    let mut distance = || (nearest + dice.between(0.0, gap)).min(4.2);
    let mut safe: Vec<Range<f64>> = (0..count).map(|_| f64::NEG_INFINITY..distance()).collect();
    let opposite = distance();
    if dice.chance(0.3) {
        safe[0].start = -opposite;
    }
    let tails = safe.iter().flat_map(|safe| [tail(-safe.start), tail(safe.end)]);
    Mean {
        draws,
        truth: 1.0 - safe.iter().map(|safe| 1.0 - tail(-safe.start) - tail(safe.end)).product::<f64>(),
        rarest: tails.filter(|tail| *tail > 0.0).fold(1.0, f64::min),
        about: format!("safe within {safe:.3?}"),
        model: Box::new(move |d| {
            f64::from(safe.iter().zip(components(&directions, d)).any(|(safe, z)| !safe.contains(&z)))
        }),
    }
}

#[derive(Debug)]
struct Peak {
    centre: Vec<f64>,
    sigma: f64,
    mass: f64,
}

impl Peak {
    fn volume(&self, sigma: f64) -> f64 {
        self.centre.iter().map(|centre| bell_area(*centre, sigma)).product()
    }
}

pub fn peaks(dice: &mut Dice) -> Mean {
    let draws = dice.count(1, MOST_DRAWS);
    let count = dice.count(2, 4);
    let peaks = dice.list(count, |dice| Peak {
        centre: dice.list(draws, |dice| dice.between(0.1, 0.9)),
        // A Gaussian bell has (E f)² / E f² = (2σ√π)ᵈ.
        sigma: dice.scale(2e-4, 0.2).powf(1.0 / draws as f64) / 3.545,
        mass: dice.scale(0.1, 1.0),
    });
    let heights: Vec<f64> = peaks.iter().map(|peak| peak.mass / peak.volume(peak.sigma)).collect();
    let background = if dice.chance(0.3) { dice.scale(0.01, 1.0) } else { 0.0 };
    let share = |peak: &Peak| peak.volume(peak.sigma).powi(2) / peak.volume(peak.sigma / SQRT_2);
    Mean {
        draws,
        truth: background + peaks.iter().map(|peak| peak.mass).sum::<f64>(),
        rarest: peaks.iter().map(share).fold(1.0, f64::min),
        about: format!("on {background:.3}: {peaks:.4?}"),
        model: Box::new(move |d| {
            let point: [f64; MOST_DRAWS] =
                std::array::from_fn(|axis| if axis < draws { d.uniform() } else { 0.0 });
            let bell = |(peak, height): (&Peak, &f64)| {
                let square: f64 =
                    peak.centre.iter().zip(&point).map(|(centre, x)| (x - centre).powi(2)).sum();
                height * (-0.5 * square / (peak.sigma * peak.sigma)).exp()
            };
            background + peaks.iter().zip(&heights).map(bell).sum::<f64>()
        }),
    }
}
