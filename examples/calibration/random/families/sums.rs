//! Sums of claims, with tails from light to infinite variance.

use super::super::case::Mean;
use super::super::dice::Dice;

/// Lognormal claims that arrive as a Poisson process, so that the number of draws varies.
pub fn compound(dice: &mut Dice) -> Mean {
    let rate = dice.scale(0.02, 10.0);
    let sigma = dice.between(0.2, 1.2);
    Mean {
        draws: 2 * rate.ceil() as usize + 4,
        truth: rate * (0.5 * sigma * sigma).exp(),
        rarest: 1.0 / (1.0 + (sigma * sigma).exp() / rate),
        about: format!("rate {rate:.3}, σ {sigma:.3}"),
        model: Box::new(move |d| {
            let mut time = d.exponential();
            let mut total = 0.0;
            while time < rate {
                total += (sigma * d.normal()).exp();
                time += d.exponential();
            }
            total
        }),
    }
}

/// Lognormals with a common factor.
pub fn lognormal(dice: &mut Dice) -> Mean {
    let terms = dice.size(1, 20);
    let typical = dice.scale(0.1, 1.3);
    let sigmas = dice.list(terms, |dice| typical * dice.between(0.6, 1.2));
    let correlation = dice.between(0.0, 0.8);
    let common_weight = correlation.sqrt();
    let own_weight = (1.0 - correlation).sqrt();
    Mean {
        draws: terms + 1,
        truth: sigmas.iter().map(|sigma| (0.5 * sigma * sigma).exp()).sum(),
        rarest: sigmas.iter().map(|sigma| (-sigma * sigma).exp()).fold(1.0, f64::min),
        about: format!("σ near {typical:.3}, correlation {correlation:.2}"),
        model: Box::new(move |d| {
            let common = common_weight * d.normal();
            sigmas.iter().map(|sigma| (sigma * (common + own_weight * d.normal())).exp()).sum()
        }),
    }
}

/// Pareto claims. A fifth of these models have no variance.
pub fn pareto(dice: &mut Dice) -> Mean {
    let terms = dice.size(1, 10);
    let index = dice.scale(1.5, 6.0);
    Mean {
        draws: terms,
        truth: terms as f64 * index / (index - 1.0),
        rarest: 1.0,
        about: format!("index {index:.3}"),
        model: Box::new(move |d| (0..terms).map(|_| (d.exponential() / index).exp()).sum()),
    }
}
