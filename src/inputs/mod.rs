//! Inputs to models: distributions by inversion, tilts, Brownian paths and integrals.

mod axis;
mod integral;

pub use integral::Integral;
