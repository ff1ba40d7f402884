//! The largest contributions of a run, and the tail index fitted to them.

use super::strip::ACCUMULATORS;
use crate::wire::wire_struct;

/// How many values a tail keeps. A fitted index k then has a standard error of (1 + k) / 16.
const KEPT: usize = 256;

/// The largest values seen, among some others and in no order: sorting waits until an index is wanted.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Tail {
    values: Vec<f64>,
    /// What a value must exceed to matter to any tail that this one is merged into.
    pub floor: f64,
}

wire_struct!(Tail { values, floor });

impl Default for Tail {
    fn default() -> Self {
        Self { values: Vec::new(), floor: f64::NEG_INFINITY }
    }
}

impl Tail {
    /// The tail of `sign` × `values`, leaving out what is at most `floor`.
    ///
    /// `ends` holds the extreme of each residue class, so that most values are never looked at.
    pub fn above(floor: f64, sign: f64, values: &[f64], ends: &[f64; ACCUMULATORS]) -> Self {
        let mut tail = Self::default();
        if ends.iter().filter(|end| sign * **end > floor).count() > ACCUMULATORS / 4 {
            tail.values.extend(values.iter().map(|value| sign * value).filter(|value| *value > floor));
            return tail;
        }
        for (class, _) in ends.iter().enumerate().filter(|(_, end)| sign * **end > floor) {
            let members = values.iter().skip(class).step_by(ACCUMULATORS);
            tail.values.extend(members.map(|value| sign * value).filter(|value| *value > floor));
        }
        tail
    }

    pub fn scale(&mut self, factor: f64) {
        self.values.iter_mut().for_each(|value| *value *= factor);
        self.floor = if self.floor.is_finite() { self.floor * factor } else { self.floor };
    }

    pub fn merge(&mut self, other: &Self) {
        self.floor = self.floor.max(other.floor);
        self.values.extend(&other.values);
        if self.values.len() > KEPT + KEPT / 2 {
            self.floor = *self.values.select_nth_unstable_by(KEPT - 1, |a, b| b.total_cmp(a)).1;
            self.values.truncate(KEPT);
            // Every level of the tree of summaries holds such a list.
            self.values.shrink_to(2 * KEPT);
        }
    }

    pub fn greatest(&self) -> f64 {
        self.values
            .iter()
            .fold(f64::NEG_INFINITY, |greatest, value| if *value > greatest { *value } else { greatest })
    }

    /// The largest values in descending order. Only these are the same however the samples were shared out.
    pub fn sorted(&self) -> Sorted {
        // Adding zero turns −0 into 0, which would otherwise sort apart.
        let mut largest: Vec<f64> = self.values.iter().map(|value| value + 0.0).collect();
        largest.sort_unstable_by(|a, b| b.total_cmp(a));
        largest.truncate(KEPT);
        Sorted { largest }
    }
}

#[derive(Debug, PartialEq)]
pub(super) struct Sorted {
    pub largest: Vec<f64>,
}

/// A generalized Pareto law, fitted to the `count` values of a run that lie above `threshold`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Pareto {
    /// Moments of order 1/k and above are infinite.
    pub k: f64,
    pub scale: f64,
    pub threshold: f64,
    pub count: f64,
}

impl Pareto {
    /// The value that is exceeded once in so many runs. k must not be zero.
    pub fn once_in(&self, runs: f64) -> f64 {
        self.threshold + self.scale * libm::expm1(self.k * libm::log(runs * self.count)) / self.k
    }

    /// By how much a value that exceeds `value` does so on average. k must be below 1.
    pub fn mean_excess(&self, value: f64) -> f64 {
        (self.scale + self.k * (value - self.threshold)) / (1.0 - self.k)
    }
}

impl Sorted {
    /// The law of the `most` largest values. `None` where too few of them are distinct.
    ///
    /// The estimator is the posterior mean of Zhang and Stephens (Technometrics 51, 2009).
    pub fn fit(&self, most: usize) -> Option<Pareto> {
        let threshold = *self.largest[..self.largest.len().min(most)].last()?;
        let excesses: Vec<f64> =
            self.largest.iter().map(|x| x - threshold).take_while(|x| *x > 0.0).collect();
        if excesses.len() < 15 {
            return None;
        }
        let (n, quartile) = (excesses.len() as f64, excesses[excesses.len() * 3 / 4]);
        let shape = |theta: f64| excesses.iter().map(|x| libm::log1p(-theta * x)).sum::<f64>() / n;
        let points = 20 + n.sqrt() as u32;
        let grid: Vec<(f64, f64)> = (1..=points)
            .map(|j| {
                let spread = 1.0 - (f64::from(points) / (f64::from(j) - 0.5)).sqrt();
                let theta = 1.0 / excesses[0] + spread / (3.0 * quartile);
                let k = shape(theta);
                (theta, n * (libm::log(-theta / k) - k - 1.0))
            })
            .filter(|(_, likelihood)| likelihood.is_finite())
            .collect();
        let best = grid.iter().map(|point| point.1).fold(f64::NEG_INFINITY, f64::max);
        let weighted = grid.iter().map(|(theta, likelihood)| (theta, libm::exp(likelihood - best)));
        let (sum, total) = weighted.fold((0.0, 0.0), |(sum, total), (theta, w)| (sum + theta * w, total + w));
        let (theta, k) = (sum / total, shape(sum / total));
        k.is_finite().then(|| Pareto { k, scale: -k / theta, threshold, count: n })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn exact_pareto_quantiles_give_their_index() {
        for k in [0.2, 0.7, 1.5] {
            let largest = (0..KEPT).map(|rank| ((rank as f64 + 0.5) / 1e4).powf(-k)).collect();
            let fitted = Sorted { largest }.fit(KEPT).unwrap();
            assert!((fitted.k - k).abs() < 0.05, "{fitted:?} for {k}");
            assert!((fitted.once_in(4.0) / 4e4f64.powf(k)).ln().abs() < 0.2 * k, "{fitted:?} for {k}");
        }
    }

    #[test]
    fn ties_give_no_index() {
        assert_eq!(Sorted { largest: vec![1.0; KEPT] }.fit(KEPT), None);
    }
}
