//! Correlated normals and Brownian paths: linear maps of normal draws, done in place in the caller's buffer.

mod brownian;
mod construction;
mod factor;
mod matrix;
mod multivariate;
mod sine;
mod value;

pub use brownian::Brownian;
pub use multivariate::CorrelatedNormals;
pub use value::NormalDraws;

pub(super) use matrix::MAX_ROWS;
pub(super) use value::{Value, require_length};
