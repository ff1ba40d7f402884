//! Inputs to models: distributions by inversion, tilts, Brownian paths and integrals.

mod axis;
mod gaussian;
mod integral;
mod laws;

pub use gaussian::{Brownian, MultivariateNormal, NormalDraws};
pub use integral::Integral;
