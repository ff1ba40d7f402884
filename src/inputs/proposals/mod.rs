//! The distributions of statrs as targets and proposals.

mod multivariate;
mod univariate;

pub(super) use multivariate::{correlate, whiten};
