//! Sobol' sequences, and their scrambles.

mod directions;
mod linear;
mod nets;
mod scramble;

pub(crate) use nets::SobolNets;
