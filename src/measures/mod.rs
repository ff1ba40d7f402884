//! Changes to a model's draws that leave its mean as it is. Pilots learn most of them, and `Auto` chains them.

mod change_of_measure;
mod coarse_uniforms;
mod graded_strata;
mod grid;
mod measure;
mod mirror;
mod mixture;
mod preintegration;
mod radius;
mod rotation;
#[cfg(feature = "serde")]
mod stored;
mod wider_normals;

pub use grid::Grid;
pub use mixture::{Component, Mixture};

pub(crate) use change_of_measure::{ChangeOfMeasure, Weights, steered};
pub(crate) use coarse_uniforms::{NEGLIGIBLE_SHARE, coarse_uniforms};
pub(crate) use graded_strata::{GradedStrata, STRATA};
pub(crate) use grid::{BINS, Bins, Edges, NARROWEST, UNIFORM_SHARE};
pub(crate) use measure::Measure;
pub(crate) use mirror::Mirror;
pub(crate) use mixture::{DEFENSIVE, MAX_COMPONENTS};
pub(crate) use preintegration::{Bracket, LAST_CUT, Plateau, Preintegration};
pub(crate) use radius::{Norm, Radius};
pub(crate) use rotation::Rotation;
pub(crate) use wider_normals::WiderNormals;
