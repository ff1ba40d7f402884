//! The interval of units that take just two values.

use libm::{exp, lgamma, log, log1p};

use crate::numerics::{Scaled, critical_value};
use crate::stats::inference::evidence::Evidence;
use crate::stats::results::Figures;
use crate::stats::summaries::Column;

/// Fewer units than this may take two values by chance, unless those are 0 and 1.
const LEAST_UNITS: u64 = 12;
/// Wilson's interval falls short for some shares of fewer replicates than this, whatever the budget.
const FEW_REPLICATES: u64 = 100;
const ROUNDING: f64 = 1e-9;
/// An exact end is found by so many halvings of its logarithm, from this least one.
const HALVINGS: usize = 48;
const LEAST_LN_END: f64 = -90.0;

/// `None` unless the units of the column take just two values.
pub(crate) fn binomial_interval(
    evidence: &Evidence,
    column: usize,
    figures: Figures,
    level: f64,
    is_one_rare: bool,
) -> Option<Figures> {
    let Column { moments, least, greatest, .. } = evidence.units.columns[column];
    let count = moments.count;
    // Only two-valued data reach the Bhatia–Davis bound on the variance.
    let bound = (greatest - moments.mean) * (moments.mean - least) * count as f64;
    let has_more_values = moments.squares < bound * (1.0 - ROUNDING);
    let is_indicator = least == 0.0 && Scaled::new(greatest, moments.exponent) == 1.0.into();
    let may_be_chance = count < LEAST_UNITS && !is_indicator;
    if evidence.units.within.is_some() || has_more_values || may_be_chance {
        return None;
    }
    let range = greatest - least;
    let hits = ((moments.mean - least) / range * count as f64).round() as u64;
    let needs_exact = is_one_rare || (evidence.pooled.is_some() && count < FEW_REPLICATES);
    let (low, high) =
        if needs_exact { clopper_pearson(hits, count, level) } else { wilson(hits, count, level) };
    let end = |share: f64| Scaled::new(least + share * range, moments.exponent).in_units(figures.exponent);
    Some(Figures { low: end(low), high: end(high), ..figures })
}

/// Wilson's score interval for a binomial probability.
fn wilson(hits: u64, trials: u64, level: f64) -> (f64, f64) {
    let k = hits as f64;
    let n = trials as f64;
    let z = critical_value(level, f64::INFINITY);
    let reach = z * (k * (n - k) / n + 0.25 * z * z).sqrt();
    ((k + 0.5 * z * z - reach) / (n + z * z), (k + 0.5 * z * z + reach) / (n + z * z))
}

/// The exact interval of Clopper and Pearson. Its cost grows with the lesser of the hits and the misses.
pub(super) fn clopper_pearson(hits: u64, trials: u64, level: f64) -> (f64, f64) {
    if hits > trials / 2 {
        let (low, high) = clopper_pearson(trials - hits, trials, level);
        return (1.0 - high, 1.0 - low);
    }
    let n = trials as f64;
    let tail = 0.5 * (1.0 - level);
    let at_most = |k: u64, p: f64| {
        let mut ln_falling = 0.0;
        let mass = |j: f64| {
            let mass = exp(ln_falling - lgamma(j + 1.0) + j * log(p) + (n - j) * log1p(-p));
            ln_falling += log(n - j);
            mass
        };
        (0..=k).map(|j| j as f64).map(mass).sum::<f64>()
    };
    let solve = |k: u64, probability: f64| {
        let mut low = LEAST_LN_END;
        let mut high = 0.0;
        for _ in 0..HALVINGS {
            let middle = 0.5 * (low + high);
            if at_most(k, exp(middle)) > probability { low = middle } else { high = middle }
        }
        exp(high)
    };
    (if hits == 0 { 0.0 } else { solve(hits - 1, 1.0 - tail) }, solve(hits, tail))
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;

    use super::*;
    use crate::stats::inference::fixtures::{independent, quantiles_of};

    #[test]
    fn exact_binomial_ends_match_their_closed_forms() {
        let (low, high) = clopper_pearson(0, 1000, 0.95);
        assert_eq!(low, 0.0);
        assert_relative_eq!(high, 1.0 - 0.025f64.powf(1e-3), max_relative = 1e-9);
        assert_relative_eq!(clopper_pearson(1, 1000, 0.95).0, 1.0 - 0.975f64.powf(1e-3), max_relative = 1e-9);
        assert_relative_eq!(clopper_pearson(10, 10, 0.9).0, 0.05f64.powf(0.1), max_relative = 1e-9);
    }

    #[test]
    fn two_values_get_a_binomial_interval_and_three_do_not() {
        let figures = Figures { mean: 0.0, std_err: 0.0, low: 0.0, high: 0.0, exponent: 0 };
        let of = |model: fn(f64) -> f64| {
            binomial_interval(&independent(&quantiles_of(100, model)), 0, figures, 0.95, false)
        };
        assert_relative_eq!(
            of(|u| if u < 0.3 { 7.0 } else { 2.0 }).unwrap().high,
            2.0 + 5.0 * wilson(30, 100, 0.95).1
        );
        assert_eq!(of(|u| (3.0 * u).floor()), None);
    }
}
