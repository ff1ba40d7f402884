//! Models that jump along single draws, where the replicates of a design can agree by luck.

use super::super::case::Mean;
use super::super::dice::Dice;
use super::super::exact::component;

/// A step of `size` where a draw is below `at`.
#[derive(Debug)]
struct Jump {
    draw: usize,
    at: f64,
    size: f64,
}

/// A sum of exp(rate × U) over the draws, with one to three steps.
pub fn jumps(dice: &mut Dice) -> Mean {
    let draws = dice.size(1, 8);
    let rates = dice.list(draws, |dice| dice.sign() * dice.scale(0.1, 2.0));
    let count = dice.size(1, 3);
    let jumps = dice.list(count, |dice| Jump {
        draw: dice.count(0, draws - 1),
        at: dice.between(0.01, 0.99),
        size: dice.sign() * dice.scale(0.03, 30.0),
    });
    let smooth: f64 = rates.iter().map(|rate| rate.exp_m1() / rate).sum();
    Mean {
        draws,
        truth: smooth + jumps.iter().map(|jump| jump.size * jump.at).sum::<f64>(),
        rarest: jumps.iter().map(|jump| jump.at.min(1.0 - jump.at)).fold(1.0, f64::min),
        about: format!("rates {rates:.3?}, {jumps:.5?}"),
        model: Box::new(move |d| {
            let term = |(draw, rate): (usize, &f64)| {
                let u = d.uniform();
                let passed = jumps.iter().filter(|jump| jump.draw == draw && u < jump.at);
                (rate * u).exp() + passed.map(|jump| jump.size).sum::<f64>()
            };
            rates.iter().enumerate().map(term).sum()
        }),
    }
}

/// A uniform that is rounded down to some steps, or an exponential to whole units, with or without noise.
pub fn stairs(dice: &mut Dice) -> Mean {
    let steps = dice.scale(1.2, 40.0);
    let noise = if dice.chance(0.5) { dice.scale(0.01, 3.0) } else { 0.0 };
    let is_geometric = dice.chance(0.4);
    let whole = steps.floor();
    let uniform_mean = (0.5 * whole * (whole - 1.0) + whole * (steps - whole)) / steps;
    Mean {
        draws: 2,
        truth: if is_geometric { 1.0 / (4.0 / steps).exp_m1() } else { uniform_mean },
        rarest: if is_geometric { (-4.0 / steps).exp() } else { (steps - whole) / steps },
        about: format!("{steps:.4} steps, geometric {is_geometric}, noise {noise:.3}"),
        model: Box::new(move |d| {
            let height = if is_geometric { 0.25 * d.exponential() } else { d.uniform() };
            (steps * height).floor() + noise * (d.uniform() - 0.5)
        }),
    }
}

/// The number of parts that fail, or whether at least some number do.
pub fn counts(dice: &mut Dice) -> Mean {
    let parts = dice.size(2, 20);
    let typical = dice.scale(0.003, 0.4);
    let chances = dice.list(parts, |dice| typical * dice.between(0.5, 1.5));
    let least = dice.chance(0.5).then(|| dice.count(1, parts.min(3)));
    let mut law = vec![0.0; parts + 1];
    law[0] = 1.0;
    for chance in &chances {
        for failed in (0..=parts).rev() {
            law[failed] =
                law[failed] * (1.0 - chance) + if failed > 0 { law[failed - 1] * chance } else { 0.0 };
        }
    }
    let truth = least.map_or(chances.iter().sum(), |least| law[least..].iter().sum());
    let mut sorted = chances.clone();
    sorted.sort_by(f64::total_cmp);
    Mean {
        draws: parts,
        truth,
        rarest: sorted[..least.unwrap_or(1)].iter().product::<f64>().min(least.map_or(1.0, |_| 1.0 - truth)),
        about: format!("at least {least:?} of {chances:.4?}"),
        model: Box::new(move |d| {
            let failed = chances.iter().filter(|chance| d.uniform() < **chance).count();
            least.map_or(failed as f64, |least| f64::from(failed >= least))
        }),
    }
}

/// A lognormal cost, and a loss that one draw of its own brings about, taken first or last.
pub fn rare_loss(dice: &mut Dice) -> Mean {
    let normals = dice.size(1, 8);
    let direction = dice.direction(normals);
    let sigma = dice.scale(0.03, 0.5);
    let chance = dice.scale(1e-4, 0.1);
    let loss = dice.scale(0.01, 3.0) / chance;
    let comes_first = dice.chance(0.5);
    let varies = dice.chance(0.3);
    Mean {
        draws: normals + 2,
        truth: (0.5 * sigma * sigma).exp() + chance * loss,
        rarest: chance,
        about: format!(
            "σ {sigma:.3}, {loss:.3} with chance {chance:.6}, first {comes_first}, varies {varies}"
        ),
        model: Box::new(move |d| {
            let early = comes_first.then(|| d.uniform());
            let cost = (sigma * component(&direction, d)).exp();
            let strikes = early.unwrap_or_else(|| d.uniform()) < chance;
            let severity = if varies { d.exponential() } else { 1.0 };
            cost + if strikes { loss * severity } else { 0.0 }
        }),
    }
}
