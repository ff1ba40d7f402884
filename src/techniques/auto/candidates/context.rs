//! What the candidates know of the model, and leave for each other.

use crate::engine::Engine;
use crate::error::Result;
use crate::learners::{Find, JumpBand, Tangent, Training};
use crate::measures::Rotation;
use crate::techniques::auto::recipe::{Recipe, Step};
use crate::techniques::auto::selection::Selection;
use crate::techniques::auto::survey::{CrudeVariance, effective_hits};

pub(super) struct Context<'s, 'a> {
    pub selection: &'s mut Selection<'a>,
    /// The answer that plain Sobol' points serve worst, which the candidates learn on.
    pub lead: usize,
    pub tangent: &'a Tangent,
    pub draws: usize,
    /// The share of the survey's samples that count for that answer.
    pub effective_share: f64,
    pub is_mostly_zero: bool,
    /// Whether the survey had too few hits to give a variance.
    pub is_sparse: bool,
    pub finds: &'s [Find],
    /// Where the model jumps, once that is known.
    pub jump: Option<JumpBand>,
    pub training: Option<Training>,
    pub has_tried_strata: bool,
    /// Whether no further candidate can help.
    pub is_over: bool,
}

impl<'s, 'a> Context<'s, 'a> {
    pub fn new(selection: &'s mut Selection<'a>, finds: &'s [Find]) -> Self {
        let survey = selection.survey;
        let lead = selection.lead();
        let values = &survey.values[lead].values;
        let zeros = values.iter().filter(|value| **value == 0.0).count();
        Self {
            selection,
            lead,
            tangent: &survey.tangents[lead],
            draws: survey.usual_draws,
            effective_share: effective_hits(values) / values.len() as f64,
            is_mostly_zero: 2 * zeros > values.len(),
            is_sparse: matches!(survey.crude_variances[lead], CrudeVariance::Relative(_)),
            finds,
            jump: None,
            training: None,
            has_tried_strata: false,
            is_over: false,
        }
    }

    /// Whether the one thing to learn first is where the model is not zero.
    pub fn has_unseen_event(&self) -> bool {
        let survey = self.selection.survey;
        let is_sparse =
            |tangent: usize| matches!(survey.crude_variances[tangent], CrudeVariance::Relative(_));
        survey.complete && survey.served().all(is_sparse) && self.is_mostly_zero
    }

    /// The evaluations of one sample.
    pub fn cost(&self) -> u64 {
        self.selection.model.shape.cost
    }

    /// Enters the rotation that puts these directions first.
    pub fn enter_rotation(
        &mut self,
        engine: &mut Engine,
        name: &'static str,
        directions: &[Vec<f64>],
    ) -> Result<()> {
        self.enter(engine, Step::new(name, Rotation::new(self.draws, directions.iter().map(Vec::as_slice))))
    }

    pub fn enter(&mut self, engine: &mut Engine, step: Step) -> Result<()> {
        self.selection.enter(engine, Recipe::of(step))
    }
}
