//! Inputs to models: distributions by inversion, copulas, tilts, Brownian paths and integrals.

mod axis;
mod copula;
mod gaussian;
mod integral;
mod inversion;
mod laws;
mod proposals;
mod tilt;

pub use copula::{Copula, Correlation};
pub use gaussian::{Brownian, CorrelatedNormals, NormalDraws};
pub use integral::Integral;
pub use inversion::{Inversion, Invertible, Variate};
pub use tilt::Tilt;

pub(crate) use laws::{Law, student_quantile};
