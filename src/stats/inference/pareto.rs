//! The law of a tail, fitted to the largest values.

use crate::simd::{Lanes, WIDTH, dispatch};

/// From this tail index on there is no variance.
pub(super) const INFINITE_VARIANCE: f64 = 0.5;
/// A fitted index above this, about one standard error, is taken for a power tail.
const POWER_TAIL: f64 = 0.08;
/// Fewer distinct values than this give no index worth having.
const LEAST_EXCESSES: usize = 15;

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

    pub fn is_power(&self) -> bool {
        self.k > POWER_TAIL
    }

    /// The law of the first `most` of some values in descending order. `None` where too few of them are distinct.
    ///
    /// The estimator is the posterior mean of Zhang and Stephens (Technometrics 51, 2009), in their θ = −k / scale.
    pub fn fit(largest: &[f64], most: usize) -> Option<Self> {
        let threshold = *largest[..largest.len().min(most)].last()?;
        let excesses: Vec<f64> = largest.iter().map(|x| x - threshold).take_while(|x| *x > 0.0).collect();
        if excesses.len() < LEAST_EXCESSES {
            return None;
        }
        let n = excesses.len() as f64;
        let quartile = excesses[excesses.len() * 3 / 4];
        let index_at = |theta: f64| sum_of_logarithms(&excesses, -theta) / n;
        let m = 20 + n.sqrt() as u32;
        let node = |j: u32| {
            let spread = 1.0 - (f64::from(m) / (f64::from(j) - 0.5)).sqrt();
            let theta = 1.0 / excesses[0] + spread / (3.0 * quartile);
            let k = index_at(theta);
            Node { theta, ln_likelihood: n * (libm::log(-theta / k) - k - 1.0) }
        };
        let nodes: Vec<Node> = (1..=m).map(node).filter(|node| node.ln_likelihood.is_finite()).collect();
        let best = nodes.iter().map(|node| node.ln_likelihood).fold(f64::NEG_INFINITY, f64::max);
        let mut weighted_sum = 0.0;
        let mut total_weight = 0.0;
        for node in &nodes {
            let weight = libm::exp(node.ln_likelihood - best);
            weighted_sum += node.theta * weight;
            total_weight += weight;
        }
        let theta = weighted_sum / total_weight;
        let k = index_at(theta);
        k.is_finite().then(|| Self { k, scale: -k / theta, threshold, count: n })
    }
}

/// Σ ln(1 + `slope` × excess). A run of thousands of outputs spends most of its conclusion here.
fn sum_of_logarithms(excesses: &[f64], slope: f64) -> f64 {
    let mut sums = Lanes::default();
    for some in excesses.chunks(WIDTH) {
        let batch = Lanes::padded(some);
        dispatch(
            #[inline(always)]
            || {
                let change = slope * batch;
                let sum = 1.0 + change;
                // The last term restores what rounding took from a small change.
                sums += sum.ln() + (change - (sum - 1.0)) / sum;
            },
        );
    }
    sums.0.iter().sum()
}

/// A point of the grid that the posterior is taken on.
struct Node {
    theta: f64,
    ln_likelihood: f64,
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn exact_pareto_quantiles_give_their_index() {
        for k in [0.2, 0.7, 1.5] {
            let largest: Vec<f64> = (0..256).map(|rank| ((f64::from(rank) + 0.5) / 1e4).powf(-k)).collect();
            let fitted = Pareto::fit(&largest, 256).unwrap();
            assert!((fitted.k - k).abs() < 0.05, "{fitted:?} for {k}");
            assert!((fitted.once_in(4.0) / 4e4f64.powf(k)).ln().abs() < 0.2 * k, "{fitted:?} for {k}");
        }
    }

    #[test]
    fn ties_give_no_index() {
        assert_eq!(Pareto::fit(&[1.0; 256], 256), None);
    }
}
