//! The bins of one axis.

use crate::simd::WIDTH;

pub(crate) const BINS: usize = 1024;

/// A narrower bin would hold too few of the values that a draw can take.
pub(crate) const NARROWEST: f64 = 1e-13;

/// The ends of one axis's bins, rising from 0 to 1.
pub(crate) type Edges = [f64; BINS + 1];

/// Each lane's bin on one axis.
pub(crate) type Bins = [u16; WIDTH];

pub(super) fn even_edges() -> Edges {
    std::array::from_fn(|edge| edge as f64 / BINS as f64)
}
