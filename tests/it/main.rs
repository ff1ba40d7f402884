//! The crate's checks, through its public interface alone. One binary, so that they build quickly.

mod support;

mod any_argument;
mod calibration;
mod catalogue;
mod distributions;
mod engine;
mod hard_inputs;
mod inversion;
mod lattice;
mod multilevel;
mod importance;
mod integral;
mod outputs;
mod paths;
#[cfg(feature = "plot")]
mod plot;
mod sobol;
#[cfg(feature = "serde")]
mod stored;
mod structure;
mod texts;
mod unbiased;
mod vegas;
