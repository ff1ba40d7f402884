//! A rank-1 lattice rule: put the first draws on a randomly shifted lattice.
//!
//! Point i is the fractional part of φ(i) z + Δ, where φ reverses the binary digits of i, z is a fixed vector and
//! Δ is uniform. The baker's transform 1 − |2x − 1| then folds each coordinate, which makes any model periodic. On
//! a smooth, bounded function of a few draws the variance falls nearly as n⁻⁴. For jumps, and for unbounded inputs
//! such as normals, [Sobol' points](crate::sobol) usually do better, and their replicates are closer to normal.
//!
//! Each replicate has a shift of its own, and the error comes from the replicates. A replicate has a power of two
//! of points, at most 2²⁰; a run to a tolerance doubles it, and then adds replicates. The folded points already
//! come in mirrored pairs, so [`Antithetic`](crate::antithetic::Antithetic) adds nothing on the steered draws.
//!
//! The lattice fixes the first 31 bits of a draw; the rest are pseudo-random. Its points share the digits below
//! their spacing, and rand reads low bits for `shuffle` and small integers. So for rand, and for techniques that steer
//! the draws further, the fold is bent a little. That is smooth, and makes every digit vary from point to point.
//!
//! ```
//! use varred::prelude::*;
//!
//! let model = |d: &mut Draws| (d.uniform() * d.uniform()).exp();
//! let e = Lattice::new(model, 2).estimate(&Run::evaluations(1 << 18).seed(1))?;
//! assert!((e.mean - 1.317_902_151_454).abs() < 4.0 * e.std_err);
//! assert!(e.gain.unwrap() > 1e6);
//! # Ok::<(), varred::Error>(())
//! ```
//!
//! Sources: R. Cools, F. Y. Kuo and D. Nuyens, "Constructing embedded lattice rules for multivariate integration",
//! *SIAM J. Sci. Comput.* 28 (2006). The vector is Kuo's `lattice-33002-1024-1048576.9125`, made for 2¹⁰ to 2²⁰
//! points. F. J. Hickernell, "Obtaining O(N^(−2+ε)) convergence for lattice quadrature rules" (2002).

use super::replicated::replicated_estimator;
use crate::point_sets::Lattices;

replicated_estimator! {
    /// The mean of a model over independent shifts of a lattice. See the [module](self).
    ///
    /// # Errors
    ///
    /// If the dimensions are not from 1 to 9,125, or the replicates not from 2 to 100,000; if the budget is less
    /// than the replicates; and those of every [`Estimator`](crate::Estimator::estimate).
    pub struct Lattice;
    /// The default is 32 or more, so that little of a budget is left over. With a fixed number, up to half is.
    replicates of Lattices
}
