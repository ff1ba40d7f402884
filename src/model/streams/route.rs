//! Which steered column, if any, stands for a draw of a stream.
//!
//! No route depends on the values that a sample has drawn. So a draw plays the same part in every sample and every
//! system, and no two draws share a column.

use std::sync::Arc;

use super::layout::{MAIN, Name, StreamLayout};

/// What there is to share out.
#[derive(Clone, Copy)]
pub(crate) struct Steering {
    /// The first columns, which a design or a change of measure places.
    pub columns: u64,
    /// The dimensions of the design, and the [`spare_levels`] after those.
    pub dimensions: u64,
    pub spare_levels: u32,
}

/// Where the first `count` draws of the stream that begins at column `start` come from.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Route {
    pub start: u64,
    count: u64,
    source: Source,
}

#[derive(Clone, Copy, Debug, Default)]
enum Source {
    #[default]
    Itself,
    /// The spare dimensions of the stream of this rank among the others.
    Spare(u32),
    /// The columns of the layout, from this entry on.
    Listed(u32),
}

pub(crate) enum Target {
    Column(u64),
    /// So many dimensions past those that the design was asked for.
    Spare(u64),
}

impl Route {
    #[inline(always)]
    pub fn covers(&self, column: u64) -> bool {
        column.wrapping_sub(self.start) < self.count
    }
}

/// Numbers the pairs by the doublings in both, so that long streams and many streams alike get low dimensions.
fn spare_dimension(rank: u64, position: u64) -> u64 {
    let [rank_digits, position_digits] = [rank, position].map(|index| (index + 1).ilog2());
    let level = rank_digits + position_digits;
    let in_earlier_levels = (u64::from(level) << level) + 1 - (1 << level);
    let rank_rest = rank + 1 - (1 << rank_digits);
    let position_rest = position + 1 - (1 << position_digits);
    in_earlier_levels + (u64::from(rank_digits) << level) + (rank_rest << position_digits) + position_rest
}

/// The levels of [`spare_dimension`] that so many dimensions hold whole.
pub(crate) fn spare_levels(spare: u64) -> u32 {
    (1..).take_while(|levels| spare_dimension(0, (1 << levels) - 1) <= spare).count() as u32
}

/// The draws of a stream that lie within so many levels.
fn spare_draws(rank: u64, levels: u32) -> u64 {
    (1 << levels.saturating_sub(rank.saturating_add(1).ilog2())) - 1
}

/// Which stream has the first columns. It is the one of the model's first draw, wherever anything is steered.
///
/// Nothing random comes before that draw, so its stream is the same in every sample.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Lead {
    #[default]
    Unseen,
    Main,
    Substream(u64),
}

/// How a model's streams share the steered columns.
#[derive(Clone, Debug, Default)]
pub(crate) struct Routing {
    layout: Option<Arc<StreamLayout>>,
    lead: Lead,
    /// Whether substreams have some of the first columns.
    displaces_main: bool,
    /// Whether another system steers draws that this one must share.
    pub shares_steered_draws: bool,
    pub has_substreams: bool,
}

impl Routing {
    pub fn follow(&mut self, layout: &Arc<StreamLayout>) {
        self.layout.get_or_insert_with(|| Arc::clone(layout));
        self.set_lead(Lead::Main);
    }

    /// Gives the earlier lead.
    pub fn set_lead(&mut self, lead: Lead) -> Lead {
        self.displaces_main = self.layout.is_some() || matches!(lead, Lead::Substream(_));
        std::mem::replace(&mut self.lead, lead)
    }

    /// Leaves the lead to the main stream, unless a substream has taken it.
    #[inline(always)]
    pub fn settle(&mut self) {
        if self.lead == Lead::Unseen {
            self.lead = Lead::Main;
        }
    }

    #[inline(always)]
    pub fn displaces_main(&self) -> bool {
        self.displaces_main
    }

    /// Notes a sample's first visit to a substream, and says whether that takes the lead.
    pub(super) fn opens(&mut self, (_, number): Name, is_first_draw: bool, steering: Steering) -> bool {
        let is_steered = steering.columns > 0 || self.shares_steered_draws;
        let leads = self.lead == Lead::Unseen && is_first_draw && is_steered;
        if leads {
            self.set_lead(Lead::Substream(number));
        }
        self.settle();
        self.has_substreams = true;
        leads
    }

    /// For the stream whose own columns begin at `start`.
    pub(super) fn route(&self, name: Name, start: u64, steering: Steering) -> Route {
        if let Some(layout) = &self.layout {
            let entries = layout.entries(name);
            return Route {
                start,
                count: entries.len() as u64,
                source: Source::Listed(entries.start as u32),
            };
        }
        let rank = match (name, self.lead) {
            (MAIN, _) => 0,
            ((0, number), Lead::Substream(lead)) if number == lead => return Route::default(),
            ((0, number), Lead::Substream(lead)) if number < lead => number + 1,
            ((0, number), _) => number,
            _ => return Route { start, ..Route::default() },
        };
        let count = steering.dimensions.min(spare_draws(rank, steering.spare_levels));
        Route { start, count, source: Source::Spare(rank as u32) }
    }

    /// For a column that the route covers.
    #[inline]
    pub fn target(&self, route: &Route, column: u64) -> Target {
        let position = column - route.start;
        match (route.source, &self.layout) {
            (Source::Spare(rank), _) => Target::Spare(spare_dimension(rank.into(), position)),
            (Source::Listed(first), Some(layout)) => {
                Target::Column(layout.column(first as usize + position as usize))
            }
            _ => Target::Column(column),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_draws_of_all_streams_fill_the_spare_dimensions_once() {
        for (spare, filled) in [(1, 1), (4, 1), (5, 5), (48, 17), (21_200, 20_481)] {
            let of_rank = |rank: u64| {
                (0..spare_draws(rank, spare_levels(spare))).map(move |at| spare_dimension(rank, at))
            };
            let mut dimensions: Vec<u64> = (0..5_000).chain([u64::MAX]).flat_map(of_rank).collect();
            dimensions.sort_unstable();
            assert_eq!(dimensions, (0..filled).collect::<Vec<_>>());
        }
    }
}
