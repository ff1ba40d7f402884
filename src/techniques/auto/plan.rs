//! What the pilots chose, and running it.

use std::borrow::Cow;
use std::fmt;
use std::ops::{ControlFlow, Range};
use std::sync::Arc;

use super::findings::Findings;
use super::fit_scope;
use super::recipe::Recipe;
use super::sizing::ReplicateCount;
use super::survey::laid_out;
use crate::engine::{Engine, PointSet, Replicates, Review, Technique, debug_fields, estimator};
use crate::error::Result;
use crate::measures::ChangeOfMeasure;
use crate::model::{Design, Model, Prepared, StreamLayout};
use crate::point_sets::SobolNets;
use crate::stats::{Advice, Estimates, UnseenMass};
use crate::techniques::surrogate::{CrossFitted, Scope};
use crate::wire::{wire_enum, wire_struct};

/// With fewer samples than this, the draws are independent, unless there is a surrogate.
const LEAST_FOR_REPLICATES: u64 = 256;
const INDEPENDENT: &str = "independent draws";
/// The draws that are steered where no pilot has counted them.
const UNCOUNTED_DRAWS: usize = 256;

/// One line of a plan's report.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Tried {
    pub name: String,
    /// In each replicate. 0 if it had no trial, and its gain is a forecast.
    pub points: u64,
    pub gain: f64,
    pub verdict: Verdict,
}

wire_struct!(Tried { name, points, gain, verdict });

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Verdict {
    Admitted,
    NeglectsARegion,
    HarmsAnOutput,
}

wire_enum!(Verdict { 0 => Admitted, 1 => NeglectsARegion, 2 => HarmsAnOutput });

/// What [`Auto`](super::Auto) tried and chose. `Display` gives a report.
///
/// A plan suits any model that is like the one it was made for, such as the same option at another strike. No
/// plan biases the estimate of any model. If the pilots found a region that the plan seldom meets, the error allows for
/// the same share of any mean. A quantile, and a self-normalized or [`Batched`](crate::Batched) model, go without
/// preintegration.
///
/// With the feature `serde` it can be stored, by `to_json`.
///
/// The report's gains are over independent draws, on replicates of the few points shown. They are rough, they err
/// low for a rare event, and the final gain is often far larger. Those that come twice ran again in a final.
#[derive(Clone, Debug, PartialEq)]
pub struct Plan {
    pub(super) recipe: Recipe,
    pub(super) surrogate: Option<Scope>,
    /// How many draws the points steer.
    pub(super) dimensions: usize,
    /// The order of those draws, where there are substreams.
    pub(super) layout: Option<Arc<StreamLayout>>,
    pub(super) replicates: ReplicateCount,
    pub(super) tried: Vec<Tried>,
    pub(super) pilot_evaluations: u64,
    /// Why nothing was tried.
    pub(super) excuse: Option<Cow<'static, str>>,
    /// Whether the run that it was made for is too small for replicates.
    pub(super) is_independent: bool,
    pub(super) findings: Findings,
    pub(super) advice: Vec<Advice>,
}

wire_struct!(Plan {
    recipe,
    surrogate,
    dimensions,
    layout,
    replicates,
    tried,
    pilot_evaluations,
    excuse,
    is_independent,
    findings,
    advice
});

/// Sobol' points in at least so many replicates.
struct Nets(SobolNets, u64);

impl PointSet for Nets {
    fn default_replicates(&self) -> u64 {
        self.1
    }

    fn max_points(&self) -> u64 {
        self.0.max_points()
    }

    fn doubles(&self) -> bool {
        true
    }

    fn design(&self, points: Range<u64>) -> Arc<dyn Design> {
        self.0.design(points)
    }
}

impl Plan {
    /// Plain Sobol' points, chosen without a trial.
    pub(super) fn safe(excuse: &'static str) -> Self {
        Self::untried(Some(excuse))
    }

    pub(super) fn untried(excuse: Option<&'static str>) -> Self {
        Self {
            recipe: Recipe::default(),
            surrogate: None,
            dimensions: UNCOUNTED_DRAWS,
            replicates: ReplicateCount::Usual,
            tried: Vec::new(),
            pilot_evaluations: 0,
            excuse: excuse.map(Cow::Borrowed),
            is_independent: false,
            findings: Findings::default(),
            layout: None,
            advice: Vec::new(),
        }
    }

    /// Without the findings that hold only for the run that it was made in.
    pub(super) fn for_like_models(self) -> Self {
        Self { findings: Findings { unseen: self.findings.unseen, ..Findings::default() }, ..self }
    }

    /// An estimator that follows this plan on `model`, and runs no pilot to choose.
    ///
    /// A budget too small for replicates, of under 256 samples, is spent on independent draws instead. A plan with a
    /// surrogate fits that anew, and needs only 32.
    pub fn apply<M: Model>(&self, model: M) -> Planned<M> {
        Planned { plan: self.clone(), model }
    }

    /// The choice in one line, for people to read. Its wording may change.
    pub fn choice(&self) -> String {
        match self.surrogate {
            _ if self.is_independent => INDEPENDENT.into(),
            Some(_) => self.recipe.with_surrogate(),
            None => self.recipe.to_string(),
        }
    }

    /// The evaluations that choosing took.
    pub fn pilot_evaluations(&self) -> u64 {
        self.pilot_evaluations
    }

    /// The likeliest reason why the gain is small, where the way in which the model takes its draws shows that.
    pub fn advice(&self) -> &[Advice] {
        &self.advice
    }

    /// Whether rounds under an `earlier` plan are as good as rounds under this one.
    pub(super) fn samples_as(&self, earlier: &Self) -> bool {
        let are_plain = self.recipe.steps.is_empty() && earlier.recipe.steps.is_empty();
        let adds_surrogate = self.surrogate.is_some() && earlier.surrogate.is_none();
        are_plain && !adds_surrogate && self.layout == earlier.layout && self.dimensions <= earlier.dimensions
    }

    fn surrogate_for(&self, model: &Prepared) -> Option<Scope> {
        self.surrogate.filter(|_| fit_scope::suits(&model.shape))
    }

    /// Whether what is left of the run is too little for replicates.
    pub(super) fn has_no_room(&self, engine: &Engine, model: &Prepared) -> bool {
        let cost = self.recipe.suited_to(&model.shape).steer(model).shape.cost;
        (engine.room() / model.shape.cost < LEAST_FOR_REPLICATES && self.surrogate_for(model).is_none())
            || engine.room() / cost < 2 * self.replicates.on(&model.shape)
    }

    /// Follows the plan to the engine's budget or tolerance.
    pub(super) fn run(&self, engine: &mut Engine, model: &Prepared) -> Result<Estimates> {
        let estimates = self.run_under(engine, model, &mut |_, _, _| Ok(ControlFlow::Continue(())))?;
        Ok(estimates.expect("only a review gives a run up"))
    }

    /// The same, or `None` if the `review` gives the run up.
    pub(super) fn run_under(
        &self,
        engine: &mut Engine,
        model: &Prepared,
        review: Review,
    ) -> Result<Option<Estimates>> {
        if self.has_no_room(engine, model) {
            let mut model = model.clone();
            model.shape.reduction.details.choice = Some(INDEPENDENT.into());
            return engine.independent(&model).map(Some);
        }
        let recipe = self.recipe.suited_to(&model.shape);
        let mut steered = recipe.steer(&laid_out(model, self.layout.as_ref()));
        steered.shape.reduction.details.choice = Some(recipe.to_string());
        let nets =
            Nets(SobolNets::new(self.dimensions + recipe.extra_draws())?, self.replicates.on(&model.shape));
        let Some(scope) = self.surrogate_for(model) else {
            let mut rounds = Replicates::new(engine, &nets, None)?.ready(engine, &steered)?;
            return engine.drive_under(&steered, &mut rounds, review);
        };
        let mut rounds = CrossFitted::new(engine, &nets, &steered, scope)?;
        let mut estimates = engine.drive_under(&steered, &mut rounds, review)?;
        for estimate in estimates.iter_mut().flat_map(Estimates::each_mut).filter(|_| rounds.has_fit()) {
            estimate.details.choice = Some(recipe.with_surrogate());
        }
        Ok(estimates)
    }
}

impl fmt::Display for Plan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "chosen: {}", self.choice())?;
        self.advice.iter().try_for_each(|advice| write!(f, "\nadvice: {advice}"))?;
        if let Some(excuse) = &self.excuse {
            return write!(f, "\nnothing else was tried: {excuse}");
        }
        let evaluations = self.pilot_evaluations;
        let draws = self.dimensions;
        write!(f, "\npilots: {evaluations} evaluations; draws steered: {draws}")?;
        write!(
            f,
            "\nthe best run again on more points; plain Sobol' is kept unless another is clearly better"
        )?;
        write!(f, "\n{:>10}  {:>6}  candidate", "pilot gain", "points")?;
        self.tried.iter().try_for_each(|Tried { name, points, gain, verdict }| {
            let verdict = match verdict {
                Verdict::Admitted => "",
                Verdict::NeglectsARegion => " (marked down: it neglects a region)",
                Verdict::HarmsAnOutput => " (rejected: it harms an output)",
            };
            let points = if *points == 0 { "none".into() } else { points.to_string() };
            match gain {
                ..1e6 => write!(f, "\n{gain:>10.1}  {points:>6}  {name}{verdict}"),
                _ => write!(f, "\n{gain:>10.1e}  {points:>6}  {name}{verdict}"),
            }
        })
    }
}

/// A model under a [`Plan`], from [`Plan::apply`].
///
/// # Errors
///
/// Those of every [`Estimator`](crate::Estimator::estimate).
#[derive(Clone)]
#[must_use]
pub struct Planned<M> {
    plan: Plan,
    model: M,
}

impl<M: Model> Technique for Planned<M> {
    fn execute(&self, engine: &mut Engine) -> Result<Estimates> {
        let mut model = super::prepare(&self.model, engine)?;
        // A like model has a like share of its mean in what the plan neglects. Only an offset ties that to one scale.
        let unseen = self.plan.findings.unseen;
        let has_offset = self.plan.recipe.offsets.iter().any(|offset| *offset != 0.0);
        model.shape.reduction.unseen = UnseenMass { of: unseen.of.filter(|_| has_offset), ..unseen };
        self.plan.run(engine, &model)
    }
}

estimator!([M: Model] Planned<M>);
debug_fields!(Planned<M> { plan });
