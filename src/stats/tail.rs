//! The largest contributions of a run, and the tail index fitted to them.

use super::strip::ACCUMULATORS;
use crate::wire::wire_struct;

/// How many values a tail keeps.
const KEPT: usize = 100;

/// The largest values seen, in descending order.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Tail {
    pub largest: Vec<f64>,
}

wire_struct!(Tail { largest });

impl Tail {
    /// The tail of `sign` × `values`, leaving out what is at most `floor`.
    ///
    /// `ends` holds the extreme of each residue class, so that most values are never looked at.
    pub fn above(floor: f64, sign: f64, values: &[f64], ends: &[f64; ACCUMULATORS]) -> Self {
        let mut largest = Vec::new();
        for (class, _) in ends.iter().enumerate().filter(|(_, end)| sign * **end > floor) {
            let members = values.iter().skip(class).step_by(ACCUMULATORS);
            // Adding zero turns −0 into 0, which would otherwise sort apart.
            largest.extend(members.map(|value| sign * value + 0.0).filter(|value| *value > floor));
        }
        if largest.len() > KEPT {
            largest.select_nth_unstable_by(KEPT, |a, b| b.total_cmp(a));
            largest.truncate(KEPT);
        }
        largest.sort_unstable_by(|a, b| b.total_cmp(a));
        Self { largest }
    }

    /// What a value must exceed to matter to any tail that this one is merged into.
    pub fn floor(&self) -> f64 {
        self.largest.get(KEPT - 1).copied().unwrap_or(f64::NEG_INFINITY)
    }

    pub fn merge(&mut self, other: &Self) {
        if other.largest.first().is_some_and(|&first| first > self.floor()) {
            self.largest.extend(&other.largest);
            self.largest.sort_by(|a, b| b.total_cmp(a));
            self.largest.truncate(KEPT);
        }
    }

    /// The shape k of a generalized Pareto law fitted to the tail of `count` values.
    ///
    /// Moments of order 1/k and above are infinite. The estimator is the posterior mean of Zhang and
    /// Stephens (Technometrics 51, 2009). `None` where too few distinct values lie in the tail.
    pub fn pareto_k(&self, count: u64) -> Option<f64> {
        let size = self.largest.len().min(count as usize / 5);
        let threshold = self.largest[..size].last()?;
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
        Some(shape(sum / total)).filter(|k| k.is_finite())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn exact_pareto_quantiles_give_their_index() {
        for k in [0.2, 0.7, 1.5] {
            let largest = (0..KEPT).map(|rank| ((rank as f64 + 0.5) / 1e4).powf(-k)).collect();
            let fitted = Tail { largest }.pareto_k(10_000).unwrap();
            assert!((fitted - k).abs() < 0.05, "{fitted} for {k}");
        }
    }

    #[test]
    fn ties_give_no_index() {
        assert_eq!(Tail { largest: vec![1.0; KEPT] }.pareto_k(10_000), None);
    }
}
