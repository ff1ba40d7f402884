//! Checking the winner against the scouts' finds. A candidate that has lost a region wins its heat by just that.

use super::contest::Contest;
use super::recipe::{Recipe, Step};
use crate::engine::Engine;
use crate::error::Result;
use crate::techniques::scouting::{Neglect, Scouts};
use crate::techniques::vegas::Training;

/// The heats' worth of samples that a grid gets, to take in what it has neglected.
const RETRAINING_HEATS: u64 = 12;
/// Once for the first finds, and once for the islands that a finer search then adds.
const MOST_RETRAININGS: u32 = 2;

/// What the audit has to say of the model that the pilots ran on, and of no other.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Findings {
    pub neglect: Neglect,
    /// See [`Details::unexplored`](crate::Details::unexplored).
    pub unexplored: Option<f64>,
}

/// Strikes learnt winners until one answers for every find. A grid in `training` gets another chance.
pub(super) fn audit(
    engine: &mut Engine,
    contest: &mut Contest,
    scouts: &mut Scouts,
    mut training: Option<Training>,
    units: u64,
) -> Result<Findings> {
    let mut retrainings = 0;
    loop {
        let (winner, _) = contest.winner();
        if winner.is_learnt() {
            scouts.comb(engine, units)?;
        } else if !scouts.has_peaks() {
            return Ok(Findings::default());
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
        if let Some(training) = training.as_mut().filter(|_| retrainings < MOST_RETRAININGS) {
            retrainings += 1;
            let evaluations =
                (RETRAINING_HEATS * contest.heat * contest.model.shape.cost).min(engine.room() / 4);
            training.heed(scouts.finds());
            training.run(engine, contest.model, evaluations / 2, evaluations)?;
            let grid = Recipe::default().then(Step::Grid(training.grid.clone()));
            if training.grid.is_uniform() {
                retrainings = MOST_RETRAININGS;
            } else if contest.winner().0.is_learnt() {
                contest.enter_late(engine, grid)?;
            } else {
                // Plain points that miss a peak have a better score than they deserve.
                contest.crown(grid);
            }
        }
        if !winner.is_learnt() && contest.winner().0 == winner {
            return Ok(findings);
        }
    }
}
