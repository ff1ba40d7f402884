//! Gauss–Lobatto quadrature. It samples both ends, so no jump can hide beside one.

use std::f64::consts::PI;

/// Nodes in [0, 1], and weights that sum to 1.
pub(crate) struct Lobatto<const N: usize>(pub(crate) [(f64, f64); N]);

impl<const N: usize> Lobatto<N> {
    /// Finds the extrema of the Legendre polynomial of degree N - 1 by Newton's method.
    pub(crate) fn new() -> Self {
        let degree = (N - 1) as f64;
        Self(std::array::from_fn(|node| {
            let mut x = -libm::cos(PI * node as f64 / degree);
            let mut value = 1.0;
            for _ in 0..12 {
                let mut previous = 1.0;
                value = x;
                for k in (2..N).map(|k| k as f64) {
                    (previous, value) = (value, ((2.0 * k - 1.0) * x * value - (k - 1.0) * previous) / k);
                }
                x -= (x * value - previous) / ((degree + 1.0) * value);
            }
            (0.5 * (1.0 + x), 1.0 / (degree * (degree + 1.0) * value * value))
        }))
    }

    /// The mean of `f` over [0, 1].
    pub(crate) fn mean(&self, mut f: impl FnMut(f64) -> f64) -> f64 {
        self.0.iter().map(|&(node, weight)| weight * f(node)).sum()
    }
}
