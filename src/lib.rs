//! Monte Carlo variance reduction.

mod error;
mod simd;

pub use error::Error;
pub use simd::{Lanes, Mask};
pub use {nalgebra, rand, rand_distr, statrs};
