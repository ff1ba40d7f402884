//! Sobol' sequences, and their scrambles.

mod directions;
mod linear;
mod nets;

pub(crate) use nets::SobolNets;
