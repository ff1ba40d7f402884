//! Pilots that learn a change of measure, and the search that audits them.

mod coverage;
mod gradients;
mod grid;
mod jump_band;
mod mixture;
mod probe;
mod residuals;
mod resolution;
mod score;
mod scouting;
mod strata;
mod usage;

pub(crate) use coverage::COVERAGE;
pub(crate) use gradients::{Smoothness, joint_smoothness};
pub(crate) use grid::Training;
pub(crate) use jump_band::JumpBand;
pub(crate) use mixture::{Aim, Learnt, learn_mixture};
pub(crate) use probe::{PilotValues, Seen, Tangent, observe};
pub(crate) use residuals::Residuals;
pub(crate) use resolution::{PROBES, unresolved_share};
pub(crate) use score::{exceeds, prepare_score, scores};
pub(crate) use scouting::{FailureMode, Find, Neglect, PEAKED_SHARE, Scouts, failure_modes};
pub(crate) use strata::refined_strata;
pub(crate) use usage::noting_usage;
