//! What scouts tell the training, before it and after it.

use super::finish::MILD_DENSITY;
use crate::engine::Engine;
use crate::error::Result;
use crate::learners::{Neglect, Scouts, Training};
use crate::model::Prepared;

/// A grid that neglects a find trains again on this part of what is to come, or on twice that.
const RETRAINING_DIVISOR: u64 = 8;

pub(super) struct Audit<'a> {
    model: &'a Prepared<'a>,
    scouts: Option<Scouts<'a>>,
}

impl<'a> Audit<'a> {
    pub fn new(model: &'a Prepared<'a>) -> Self {
        Self { model, scouts: None }
    }

    fn scouts(&mut self, training: &Training) -> Result<&mut Scouts<'a>> {
        let fresh = || Scouts::new(self.model, training.residuals.clone(), training.grid.dimensions());
        let scouts = self.scouts.take().map_or_else(fresh, Ok)?;
        Ok(self.scouts.insert(scouts))
    }

    /// Where the model is peaked, gives the training all that scouts can find for a run of `units` samples.
    pub fn scout_ahead(&mut self, engine: &mut Engine, training: &mut Training, units: u64) -> Result<()> {
        // What to look for in any other model is known only after some training.
        if self.model.shape.outputs != Some(1) || !self.model.shape.reduction.is_plain() {
            return Ok(());
        }
        let scouts = self.scouts(training)?;
        if scouts.sees_peaks(engine, units)? {
            scouts.search_finely(engine, units)?;
            training.include_finds(scouts.finds());
        }
        Ok(())
    }

    /// What the grid neglects in a run of `units` samples, after more training if it needs that and `may_train`.
    pub fn neglect(
        &mut self,
        engine: &mut Engine,
        training: &mut Training,
        units: u64,
        may_train: bool,
    ) -> Result<Neglect> {
        if training.grid.peak() <= MILD_DENSITY {
            return Ok(Neglect::default());
        }
        let model = self.model;
        let scouts = self.scouts(training)?;
        scouts.search_finely(engine, units)?;
        let neglect = scouts.audit(engine, &training.grid, units)?;
        if !(may_train && neglect.matters()) {
            return Ok(neglect);
        }
        training.include_finds(scouts.finds());
        let more = units.saturating_mul(model.shape.cost).min(engine.room()) / RETRAINING_DIVISOR;
        training.run(engine, model, more, 2 * more)?;
        scouts.audit(engine, &training.grid, units)
    }

    /// The few finds on a lost peak mostly understate it, so a wide interval is no excuse.
    pub fn has_lost_a_peak(&self, neglect: Neglect) -> bool {
        neglect.is_main_region() && self.scouts.as_ref().is_some_and(Scouts::has_peaks)
    }

    /// See [`Details::unexplored`](crate::Details::unexplored).
    pub fn unexplored(&self, engine: &Engine, training: &Training) -> Option<f64> {
        self.scouts
            .as_ref()
            .filter(|_| training.grid.peak() > MILD_DENSITY)
            .map(|scouts| scouts.unexplored(engine))
    }
}
