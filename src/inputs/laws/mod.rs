//! Densities, tails and quantiles of the distributions of statrs.
//!
//! Only their parameters are read: statrs's own functions lose the far tails, and depend on the platform's `exp`.

mod beta_family;
mod bounded;
mod counts;
mod gamma_family;
mod law;
mod search;
mod simple_counts;
mod whole_line;

pub(crate) use beta_family::student_quantile;
pub(super) use beta_family::{NORMAL_FREEDOM, StudentTails};
pub(crate) use law::Law;
pub(super) use law::{Kind, LARGEST_COUNT};
pub(super) use whole_line::normal_parameters;
