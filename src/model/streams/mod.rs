//! A sample's streams: which draw comes next on each, and which steered column stands for it.

mod cursor;
mod layout;
mod route;
mod usage;

pub(crate) use cursor::Bookmark;
pub(super) use cursor::{Cursor, LOOKAHEAD_OPENING};
pub(crate) use layout::StreamLayout;
pub(super) use route::{Lead, Route, Routing, Steering, Target, spare_levels};
pub(crate) use usage::Usage;
