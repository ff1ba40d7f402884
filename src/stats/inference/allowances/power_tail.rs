//! Room on the side of a power tail. The runs that lack a large value understate the mean, the variance and the skew at once.

use crate::stats::inference::evidence::Evidence;
use crate::stats::inference::extremes::Extremes;
use crate::stats::inference::pareto::{INFINITE_VARIANCE, Pareto};
use crate::stats::inference::spread::Spread;
use crate::stats::results::{Figures, skewed_reach};

/// The standard errors by which one sample must move an estimate to skew it, and to decide a design's error.
const TELLING_PULL: f64 = 0.2;
const DECIDING_PULL: f64 = 0.4;
/// The interval leaves room for a value that comes once in this many runs.
const RARER_VALUE: f64 = 4.0;
/// The mean of what lies beyond the largest value grows without bound as the index nears 1, so this much counts.
const MOST_INDEX: f64 = 0.7;

/// The law of the tail, if its largest value moves the estimate by a good part of the error.
pub(crate) fn telling_tail(evidence: &Evidence, extremes: &Extremes, spread: &Spread) -> Option<Pareto> {
    let pull = extremes.pull(spread.std_err);
    let tells = if evidence.pooled.is_some() {
        pull > DECIDING_PULL
    } else {
        pull > TELLING_PULL && extremes.one_sided
    };
    tells.then(|| extremes.tail())?
}

pub(crate) fn room_for_power_tail(
    evidence: &Evidence,
    extremes: &Extremes,
    tail: Pareto,
    spread: &Spread,
    figures: Figures,
    level: f64,
) -> Figures {
    let reach = if evidence.pooled.is_some() { reach_of_replicates } else { reach_of_samples };
    let end = figures.mean + extremes.side * reach(extremes, tail, spread, level) * figures.std_err;
    Figures { low: figures.low.min(end), high: figures.high.max(end), ..figures }
}

/// A design leaves to chance only the last cell. In a share e^−λ of runs, no point falls in the part of it that λ are
/// expected in, and the estimate lacks what those would have added.
fn reach_of_replicates(extremes: &Extremes, tail: Pareto, spread: &Spread, level: f64) -> f64 {
    let expected = -libm::log(0.5 * (1.0 - level));
    let excess = Pareto { k: tail.k.min(MOST_INDEX), ..tail }.mean_excess(extremes.reach);
    let usual = skewed_reach(level, spread.freedom, 0.0).1;
    usual + expected * extremes.pull(spread.std_err) * excess / extremes.reach
}

/// Where the interval would end, had the largest value been one of the tail's rarer ones.
fn reach_of_samples(extremes: &Extremes, tail: Pareto, spread: &Spread, level: f64) -> f64 {
    let rarer = Pareto { k: tail.k.min(INFINITE_VARIANCE), ..tail }.once_in(RARER_VALUE);
    let seen = extremes.pull(spread.std_err);
    let unseen = seen * (rarer / extremes.reach).max(1.0);
    let growth = (1.0 + unseen * unseen - seen * seen).sqrt();
    let cubes = extremes.side * spread.skewness + unseen * unseen * unseen - seen * seen * seen;
    let skewness = cubes / (growth * growth * growth);
    unseen - seen + growth * skewed_reach(level, spread.freedom, skewness).1
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stats::inference::fixtures::{independent, quantiles_of, spread_of};

    #[test]
    fn only_the_side_of_a_power_tail_gets_room() {
        let evidence = independent(&quantiles_of(2_000, |u| -u.powf(-0.4)));
        let extremes = Extremes::of(evidence.samples(), 0);
        let spread = spread_of(&evidence);
        let tail = telling_tail(&evidence, &extremes, &spread).unwrap();
        let usual =
            Figures::around(evidence.column(0).value, spread.std_err, 0.95, spread.freedom, spread.skewness);
        let wider = room_for_power_tail(&evidence, &extremes, tail, &spread, usual, 0.95);
        // The largest of these values comes once in two runs, so that of one run in four is 2^0.4 times as large.
        let shift = (2f64.powf(0.4) - 1.0) * extremes.pull(spread.std_err) * usual.std_err;
        assert!(wider.low < usual.low - shift && wider.high == usual.high, "{usual:?}, {wider:?}");

        let bounded = independent(&quantiles_of(2_000, |u| u));
        assert_eq!(telling_tail(&bounded, &Extremes::of(bounded.samples(), 0), &spread_of(&bounded)), None);
    }
}
