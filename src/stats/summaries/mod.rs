//! Gathering samples into summaries that merge, in memory that does not grow with them.

mod block;
mod block_room;
mod buffer;
mod column;
mod excerpt;
mod flat_column;
mod folds;
mod kept;
mod layout;
mod links;
mod ln_scale;
mod merge;
mod moments;
mod samples;
mod scan;
mod sparse;
mod summary;
mod tail;

pub(crate) use block::{BLOCK, Block, Within};
pub(super) use column::Column;
pub(super) use excerpt::BINS;
pub(crate) use excerpt::{Excerpt, Positions, Rows, SEARCHED_DRAWS, first_spare_draws};
pub(super) use folds::Folds;
pub(super) use kept::{Gap, KeptBlock, Restored};
pub(crate) use layout::{Layout, MAX_CONTROLS};
pub(super) use links::LINKED_OUTPUTS;
pub(crate) use links::Links;
pub(crate) use merge::Merge;
pub(crate) use moments::Moments;
pub(crate) use samples::{Lost, Samples, SpareDraw, Term};
pub(super) use scan::GROUPS;
pub(crate) use sparse::Sparse;
pub(crate) use summary::Summary;
pub(super) use tail::Tail;
