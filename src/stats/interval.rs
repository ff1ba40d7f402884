//! Confidence intervals, and the rules that give their ends.

use libm::{cbrt, exp, lgamma, log, log1p};

use crate::numerics::critical_value;

/// A confidence interval. It need not be symmetric about the estimate.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Interval {
    /// The lower end.
    pub low: f64,
    /// The upper end.
    pub high: f64,
    /// The share of runs in which such an interval holds the true value, such as 0.95.
    pub level: f64,
}

impl Interval {
    /// Whether `value` lies in the interval, ends included.
    pub fn contains(&self, value: f64) -> bool {
        self.low <= value && value <= self.high
    }

    /// Half the distance between the ends.
    pub fn half_width(&self) -> f64 {
        0.5 * self.high - 0.5 * self.low
    }
}

/// How many standard errors the interval reaches below and above an estimate with the given skewness.
///
/// This is Student's interval, stretched on the side of the long tail by Hall's cubic transformation
/// (JRSS B 54, 1992). The other side is not shortened: the skewness is itself an estimate.
pub(crate) fn skewed_reach(level: f64, freedom: f64, skewness: f64) -> (f64, f64) {
    let t = critical_value(level, freedom);
    let skew = skewness.abs();
    let long = if skew < 1e-6 { t } else { t.max(3.0 * (1.0 - cbrt(1.0 - skew * (t + skew / 6.0))) / skew) };
    if skewness > 0.0 { (t, long) } else { (long, t) }
}

/// Wilson's score interval for a binomial probability.
pub(super) fn wilson(hits: u64, trials: u64, level: f64) -> (f64, f64) {
    let (k, n, z) = (hits as f64, trials as f64, critical_value(level, f64::INFINITY));
    let reach = z * (k * (n - k) / n + 0.25 * z * z).sqrt();
    ((k + 0.5 * z * z - reach) / (n + z * z), (k + 0.5 * z * z + reach) / (n + z * z))
}

/// The exact interval of Clopper and Pearson. Its cost grows with the lesser of the hits and the misses.
pub(super) fn clopper_pearson(hits: u64, trials: u64, level: f64) -> (f64, f64) {
    if hits > trials / 2 {
        let (low, high) = clopper_pearson(trials - hits, trials, level);
        return (1.0 - high, 1.0 - low);
    }
    let (n, tail) = (trials as f64, 0.5 * (1.0 - level));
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
        let (mut low, mut high) = (-90.0, 0.0);
        for _ in 0..48 {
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

    #[test]
    fn exact_binomial_ends_match_their_closed_forms() {
        let (low, high) = clopper_pearson(0, 1000, 0.95);
        assert_eq!(low, 0.0);
        assert_relative_eq!(high, 1.0 - 0.025f64.powf(1e-3), max_relative = 1e-9);
        assert_relative_eq!(clopper_pearson(1, 1000, 0.95).0, 1.0 - 0.975f64.powf(1e-3), max_relative = 1e-9);
        assert_relative_eq!(clopper_pearson(10, 10, 0.9).0, 0.05f64.powf(0.1), max_relative = 1e-9);
    }

    #[test]
    fn skew_stretches_the_side_of_the_long_tail() {
        let (below, above) = skewed_reach(0.95, 1e9, 0.01);
        let z: f64 = 1.959963987;
        assert_relative_eq!(below, z, max_relative = 1e-8);
        assert_relative_eq!(above, z + 0.01 * (2.0 * z * z + 1.0) / 6.0, epsilon = 3e-4);
        assert_eq!(skewed_reach(0.95, 1e9, -0.01), (above, below));
    }
}
