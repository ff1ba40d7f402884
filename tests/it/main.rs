//! The crate's checks, through its public interface alone. One binary, so that they build quickly.

mod support;

mod any_argument;
mod catalogue;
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
