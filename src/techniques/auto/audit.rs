//! Checking the winner against the scouts' finds. A candidate that has lost a region wins its heat by just that.

use super::contest::Contest;
use super::recipe::{Recipe, Step};
use crate::engine::Engine;
use crate::error::Result;
use crate::techniques::scouting::{Neglect, Scouts};
use crate::vegas::Training;

/// The heats' worth of samples that a grid gets, to take in what it has neglected.
const RETRAINING_HEATS: u64 = 12;

/// What the audit has to say of the model that the pilots ran on, and of no other.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Findings {
    pub neglect: Neglect,
    /// See [`Details::unexplored`](crate::Details::unexplored).
    pub unexplored: Option<f64>,
}

/// Strikes learnt winners until one answers for every find. A grid in `training` gets one more chance.
pub(super) fn audit(
    engine: &mut Engine,
    contest: &mut Contest,
    scouts: &mut Scouts,
    mut training: Option<Training>,
    units: u64,
) -> Result<Findings> {
    loop {
        let (winner, _) = contest.winner();
        if winner.is_learnt() {
            scouts.comb(engine, units)?;
        }
        let neglect = scouts.audit(engine, &winner, units)?;
        let findings =
            Findings { neglect, unexplored: winner.is_learnt().then(|| scouts.unexplored(engine)) };
        if !neglect.matters() {
            return Ok(findings);
        }
        if winner.is_learnt() {
            contest.strike(&winner);
        }
        if let Some(mut training) = training.take() {
            let evaluations =
                (RETRAINING_HEATS * contest.heat * contest.model.shape.cost).min(engine.room() / 4);
            training.heed(scouts.finds());
            training.run(engine, contest.model, evaluations / 2, evaluations)?;
            if !training.grid.is_uniform() {
                let grid = Recipe::default().then(Step::Grid(training.grid));
                // Plain points that miss a peak have a better score than they deserve.
                if !winner.is_learnt() && !scouts.audit(engine, &grid, units)?.matters() {
                    contest.crown(grid);
                    return Ok(Findings {
                        neglect: Neglect::default(),
                        unexplored: Some(scouts.unexplored(engine)),
                    });
                }
                contest.enter_late(engine, grid)?;
            }
        }
        if contest.winner().0 == winner {
            return Ok(findings);
        }
    }
}
