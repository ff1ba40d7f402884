//! The crate's checks, through its public interface alone. One binary, so that they build quickly.

mod consumers;
mod substreams;
mod support;

use varred::prelude::{Crude, Draws, Estimate, Estimator, Run};

mod advice;
mod any_argument;
mod api;
mod auto;
mod auto_budgets;
mod auto_jobs;
mod auto_tails;
mod batched;
mod catalogue;
mod checkpoint_files;
mod checkpoints;
mod copula;
mod cross_entropy;
mod distr;
mod distributions;
mod engine;
mod far_failures;
mod front_door;
mod gradient;
mod hard_inputs;
mod importance;
mod integral;
mod inversion;
mod lattice;
mod layout;
mod long_quantiles;
mod multifidelity;
mod multilevel;
mod multilevel_outputs;
mod multilevel_splitting;
mod nesting;
mod next_calls;
#[cfg(all(feature = "rand08", feature = "rand09"))]
mod older_rand;
mod outputs;
mod paths;
#[cfg(feature = "plot")]
mod plot;
mod pool;
mod processes;
mod rare_events;
mod scratch;
mod single_results;
mod sobol;
mod sobol_indices;
mod sorted_chains;
#[cfg(feature = "serde")]
mod stored;
#[cfg(feature = "serde")]
mod stored_pilots;
mod structure;
mod subset_simulation;
mod surrogate;
mod texts;
mod tolerances;
mod unbiased;
mod vegas;
mod wide_models;
mod with_rand;
