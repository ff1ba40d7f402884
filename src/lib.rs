//! Monte Carlo variance reduction.

mod error;

pub use error::Error;
pub use {nalgebra, rand, rand_distr, statrs};
