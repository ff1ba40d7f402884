//! Scrambled Sobol' points: spread the first draws evenly, in all their dimensions together.
//!
//! The first 2ᵐ points put equally many into each box of a large family. On a smooth function of a few draws the
//! variance then falls nearly as n⁻³, and on any function of finite variance faster than n⁻¹. The first draws are
//! spread best, so take those that matter most first: for a path, use a bridge or principal components. It gains
//! little where many draws interact, or where a sampler rejects draws.
//!
//! Each replicate is scrambled on its own, by Owen's nested uniform scramble. That makes every point uniform and
//! a replicate's mean nearly normal, and the error comes from the replicates. A replicate has a power of two of
//! points, from the first on and at most 2³², and a run to a tolerance doubles it, or adds a few replicates
//! where that is enough. The sequence fixes the first 32
//! bits of a draw; the rest are pseudo-random.
//!
//! ```
//! use varred::prelude::*;
//!
//! let model = |d: &mut Draws| (d.uniform() * d.uniform()).exp();
//! let e = Sobol::new(model, 2).estimate(&Run::tolerance(1e-6).seed(1))?;
//! assert!((e.mean - 1.317_902_151).abs() < 4.0 * e.std_err);
//! assert!(e.evaluations < 1_000_000); // crude sampling needs about 10¹²
//! # Ok::<(), varred::Error>(())
//! ```
//!
//! Sources: S. Joe and F. Y. Kuo, "Constructing Sobol sequences with better two-dimensional projections", *SIAM
//! J. Sci. Comput.* 30 (2008), whose direction numbers these are; A. B. Owen, "Randomly permuted (t,m,s)-nets and
//! (t,s)-sequences", in *Monte Carlo and Quasi-Monte Carlo Methods in Scientific Computing* (1995).

use super::replicated::replicated_estimator;
use crate::point_sets::SobolNets;

replicated_estimator! {
    /// The mean of a model over independent scrambles of Sobol' points. See the [module](self).
    ///
    /// # Errors
    ///
    /// If the dimensions are not from 1 to 21,201, or the replicates not from 2 to 100,000; if the budget is less
    /// than the replicates; and those of every [`Estimator`](crate::Estimator::estimate).
    pub struct Sobol;
    /// The default is 16 or more, so that little of a budget is left over. With a fixed number, up to half is.
    replicates of SobolNets
}
