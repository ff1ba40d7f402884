//! One public module for each technique, and the parts that they share.

pub mod antithetic;
pub mod auto;
pub mod common_random_numbers;
pub mod conditional;
pub mod control_variates;
pub mod cross_entropy;
pub mod crude;
pub mod derived;
pub mod importance;
pub mod latin_hypercube;
pub mod lattice;
pub mod multilevel;
pub mod points;
pub mod post_stratified;
pub mod quantile;
pub mod sobol;
pub mod splitting;
pub mod stratified;
pub mod subset_simulation;
pub mod vegas;

mod residuals;
mod resolution;
mod rotation;
mod score;
mod scouting;

/// The most draws that a technique steers, unless its tables set a lower limit.
const MAX_STEERED_DRAWS: usize = 100_000;

/// Where a learner has seen nothing, it goes on sampling at least this share as densely as crude sampling would.
///
/// Whatever it moves away from there is a bet that nothing is there. At a half, winning the bet is worth at most a
/// factor of 2 more, and what crude sampling would meet ten times is still missed in under 1% of runs.
const COVERAGE: f64 = 0.5;

/// Implements `Debug` for a type that holds closures, showing the listed fields.
macro_rules! debug_fields {
    ($name:ident<$($parameter:ident),*> { $($field:ident),* }) => {
        impl<$($parameter),*> std::fmt::Debug for $name<$($parameter),*> {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.debug_struct(stringify!($name))$(.field(stringify!($field), &self.$field))*.finish_non_exhaustive()
            }
        }
    };
}
use debug_fields;
