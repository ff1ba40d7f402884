//! Latin hypercube sampling: stratify each of the first draws on its own, all at once.
//!
//! Among the n points of a replicate, each steered draw falls once into each of n equal intervals. That
//! removes the part of the model that is a sum of functions of single draws, in any dimension. It does nothing
//! for their interactions, but it never harms by more than a factor n / (n − 1).
//!
//! The points depend on each other, so the error comes from independent replicates. A run to a tolerance adds
//! a new, larger hypercube to each replicate in every round.
//!
//! ```
//! use varred::prelude::*;
//!
//! let model = |d: &mut Draws| (0..5).map(|_| d.uniform()).sum::<f64>().exp();
//! let e = LatinHypercube::new(model, 5).replicates(200).estimate(&Run::evaluations(100_000).seed(1))?;
//! assert!((e.mean - 14.978_626).abs() < 4.0 * e.std_err);
//! assert!(e.gain.unwrap() > 4.0); // it tends to 6.6
//! # Ok::<(), varred::Error>(())
//! ```
//!
//! Source: A. B. Owen, *Monte Carlo theory, methods and examples* (2013), section 10.3.

use super::replicated::replicated_estimator;
use crate::point_sets::Hypercubes;

replicated_estimator! {
    /// The mean of a model over replicates of a Latin hypercube. See the [module](self).
    ///
    /// # Errors
    ///
    /// If the dimensions are not from 1 to 100,000, or the replicates not from 2 to 100,000; if the budget is less
    /// than the replicates; and those of every [`Estimator`](crate::Estimator::estimate).
    pub struct LatinHypercube;
    /// The default is about 32.
    replicates of Hypercubes
}
