//! The crate's checks, through its public interface alone. One binary, so that they build quickly.

mod support;

mod any_argument;
mod calibration;
mod catalogue;
#[cfg(feature = "plot")]
mod plot;
#[cfg(feature = "serde")]
mod stored;
mod engine;
mod hard_inputs;
mod lattice;
mod multilevel;
mod outputs;
mod paths;
mod sobol;
mod structure;
mod texts;
mod unbiased;
