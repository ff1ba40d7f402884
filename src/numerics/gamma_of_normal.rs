//! A gamma variate as a function of the normal of the same rank, from polynomials in the place of a search.

use std::f64::consts::PI;
use std::sync::OnceLock;

use super::gamma::UnitGamma;
use super::tails::Tails;
use crate::simd::{Lanes, WIDTH, ln};

/// The panels cover normals up to this size, and so all that a uniform draw can give.
const REACH: f64 = 8.5;
const PANEL_WIDTH: f64 = 0.5;
const PANELS: usize = (2.0 * REACH / PANEL_WIDTH) as usize;
/// On such a panel, a polynomial through so many points is exact to rounding.
const NODES: usize = 12;

/// The divided differences of the variate's logarithm over the nodes of a panel.
type Differences = [f64; NODES];

pub(crate) struct GammaOfNormal {
    law: UnitGamma,
    /// Chebyshev's, from 0 to 1.
    nodes: [f64; NODES],
    /// Each is fitted when first met, since a short run meets few.
    panels: [OnceLock<Differences>; PANELS],
}

impl GammaOfNormal {
    /// For a shape of ½ or more.
    pub fn new(law: UnitGamma) -> Self {
        let node = |k: usize| 0.5 - 0.5 * libm::cos(PI * (k as f64 + 0.5) / NODES as f64);
        Self { law, nodes: std::array::from_fn(node), panels: [const { OnceLock::new() }; PANELS] }
    }

    fn searched(&self, normal: f64) -> f64 {
        self.law.invert(Tails::of_normal(normal).off_the_ends())
    }

    /// Of the variate over the shape, whose logarithm is small and so keeps its last digits.
    #[cold]
    fn fit(&self, panel: usize) -> Differences {
        let at = |node: f64| ln(self.searched((panel as f64 + node) * PANEL_WIDTH - REACH) / self.law.shape);
        let mut differences = self.nodes.map(at);
        for order in 1..NODES {
            for k in (order..NODES).rev() {
                differences[k] =
                    (differences[k] - differences[k - 1]) / (self.nodes[k] - self.nodes[k - order]);
            }
        }
        differences
    }

    pub fn at(&self, normals: &Lanes) -> Lanes {
        let is_covered = |normal: f64| normal.abs() < REACH;
        let places =
            normals.map(|normal| if is_covered(normal) { (normal + REACH) / PANEL_WIDTH } else { 0.0 });
        let panels = places.0.map(|place| (place as usize).min(PANELS - 1));
        let within = Lanes::from_fn(|lane| places.0[lane] - panels[lane] as f64);
        let differences = panels.map(|panel| self.panels[panel].get_or_init(|| self.fit(panel)));
        // All lanes take each step of Newton's form together, so that their products overlap.
        let mut logarithms = Lanes::splat(0.0);
        for (k, node) in self.nodes.iter().enumerate().rev() {
            for (lane, differences) in differences.iter().enumerate() {
                logarithms.0[lane] = logarithms.0[lane] * (within.0[lane] - node) + differences[k];
            }
        }
        let mut variates = self.law.shape * logarithms.exp();
        for lane in (0..WIDTH).filter(|lane| !is_covered(normals.0[*lane])) {
            variates.0[lane] = self.searched(normals.0[lane]);
        }
        variates
    }
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;

    use super::*;

    #[test]
    fn it_is_the_quantile_at_every_shape_within_the_panels_and_beyond() {
        for shape in [0.5, 1.0, 1.5, 2.5, 10.0, 64.0, 600.0, 4096.0] {
            let table = GammaOfNormal::new(UnitGamma::new(shape));
            for first in (-640..640).step_by(WIDTH) {
                let normals = Lanes::from_fn(|lane| f64::from(first + lane as i32) / 64.0);
                for (variate, normal) in table.at(&normals).0.into_iter().zip(normals.0) {
                    // Far down, a step of one ulp in the normal moves the variate by this much too.
                    let allowed = 2e-14 * (1.0 + normal.min(0.0).powi(2) / (4.0 * shape));
                    assert_relative_eq!(
                        variate,
                        table.searched(normal),
                        epsilon = 0.0,
                        max_relative = allowed
                    );
                }
            }
        }
    }
}
