//! A model as the engine sees it: something that fills a batch of samples.

use std::sync::Arc;

use super::draws::Draws;
use super::output::{MAX_OUTPUTS, Write};
use crate::error::{Result, require_within};
use crate::stats::{MAX_CONTROLS, Reduction, Samples, Summary};

/// A simulation that any technique can run.
///
/// A model is one of:
/// - a closure or function `Fn(&mut Draws) -> impl Output + Sync`; see [`Output`](crate::Output);
/// - a [`Vectorized`](crate::Vectorized) closure, or an [`Integral`](crate::inputs::Integral);
/// - a [`Process`](crate::Process), which goes in steps;
/// - a [`Batched`](crate::Batched), [`WithScratch`](crate::WithScratch) or [`Fallible`](crate::Fallible) one;
/// - a technique that changes what one sample is, or how samples become an answer, such as
///   [`Antithetic`](crate::antithetic::Antithetic) or [`ControlVariates`](crate::control_variates::ControlVariates).
///
/// Techniques that place the points, such as [`Sobol`](crate::sobol::Sobol), are not models: they go outermost.
///
/// ```compile_fail,E0277
/// use varred::prelude::*;
///
/// Antithetic::new(LatinHypercube::new(|d: &mut Draws| d.uniform(), 1));
/// ```
///
/// Techniques take a model by value. To use one several times, return `impl Model + Clone`; to store one, box a
/// `dyn Fn(&mut Draws) -> f64 + Send + Sync`, which can also be lent, or box the whole `dyn Estimator`.
///
/// | The compiler says | Do this |
/// |---|---|
/// | type annotations needed (E0282), or trait bounds were not satisfied (E0599) | write the closure's argument as `d: &mut Draws` |
/// | expected `&mut Draws`, found `&mut LaneDraws` (E0631) | wrap the closure in `Vectorized::new` |
/// | `dyn Error` cannot be sent between threads safely (E0277) | wrap a plain closure in `Fallible::new`; elsewhere turn the error into a `String` |
/// | this closure implements `FnMut`, not `Fn` (E0525) | keep what it changes in a `WithScratch` |
///
/// This trait is sealed.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a model",
    label = "expected a closure like `|d: &mut Draws| d.uniform()`",
    note = "models are taken by value: clone one to use it twice, or box a `dyn Fn(&mut Draws) -> f64 + Sync`",
    note = "a technique that places the points (`Stratified`, `LatinHypercube`, `Sobol`, ...) must be outermost"
)]
#[allow(private_bounds)]
pub trait Model: Prepare {}

pub(crate) trait Prepare: Sync {
    /// Checks the arguments, runs the pilots if there are any, and gives what the engine samples.
    fn prepare(&self, pilots: &mut dyn Pilots) -> Result<Prepared<'_>>;
}

/// What a model may ask of the engine before the main run.
pub(crate) trait Pilots {
    /// The evaluations left in a budget; `None` in a run to a tolerance.
    fn budget(&self) -> Option<u64>;

    /// The evaluations left below the budget or the ceiling.
    fn room(&self) -> u64;

    /// The evaluations with which a run to a tolerance starts.
    fn first_round(&self) -> Option<u64>;

    /// The half-width that the run asks of an output at this mean, if it asks for one.
    fn tolerance_at(&self, output: usize, mean: f64) -> Option<f64>;

    /// Says that the answers are functions of the outputs, so that no tolerance is an output's own.
    fn expect_derived_answers(&mut self);

    /// The share of their size that learnt steps of finite differences keep. It falls if their bias has held up a tolerance.
    fn step_share(&mut self) -> f64;

    /// Refuses a budget above `evaluations`, or lowers the ceiling of a run to a tolerance to that.
    fn cap(&mut self, evaluations: u64, reason: &str) -> Result<()>;

    /// Summarizes about `evaluations` evaluations on independent draws, from a stage of their own.
    fn pilot(&mut self, model: &Prepared, evaluations: u64) -> Result<Summary>;
}

/// Fills the active lanes of a batch, or records a failure in the draws.
///
/// A lane's terms must depend on that lane alone, bit for bit, since a batch may be shared among threads.
/// After a failure the terms may be anything, and there may be none.
pub(crate) trait Sampler: Fn(&mut Draws, &mut Samples) + Sync {}

impl<F: Fn(&mut Draws, &mut Samples) + Sync> Sampler for F {}

/// A sampler that works through another.
pub(crate) trait Adapter: Fn(&dyn Sampler, &mut Draws, &mut Samples) + Sync {}

impl<F: Fn(&dyn Sampler, &mut Draws, &mut Samples) + Sync> Adapter for F {}

/// What is known of a model before it runs.
#[derive(Clone)]
pub(crate) struct Shape<'a> {
    /// The evaluations in one unit.
    pub cost: u64,
    /// The units that a run to a tolerance takes before it may stop, where fewer would hide part of the error.
    pub first_round: u64,
    /// If not 0, the first draw is cut into this many equal parts, between which a technique's weights jump.
    ///
    /// The cells of a net end at those seams, so they add no error.
    pub seams: usize,
    /// The numbers of outputs and of controls, where their types tell.
    pub outputs: Option<usize>,
    pub controls: Option<usize>,
    /// Whether a whole batch costs no more than one lane.
    pub vectorized: bool,
    /// If the model is batched, the evaluations that fill one call.
    pub call_size: Option<u64>,
    pub has_scratch: bool,
    /// See [`Prepared::with_own_lead`].
    pub has_own_lead: bool,
    /// The probabilities of the model's own cases, which can serve as strata.
    pub cases: Option<&'a [f64]>,
    pub reduction: Reduction<'a>,
}

impl Shape<'_> {
    pub fn of<D, O: Write<D>>() -> Result<Self> {
        require_within("outputs", O::OUTPUTS.unwrap_or(1), 1, MAX_OUTPUTS)?;
        require_within("controls", O::CONTROLS.unwrap_or(0), 0, MAX_CONTROLS)?;
        let reduction = Reduction::default();
        Ok(Self {
            cost: 1,
            first_round: 0,
            seams: 0,
            outputs: O::OUTPUTS,
            controls: O::CONTROLS,
            vectorized: false,
            call_size: None,
            has_scratch: false,
            has_own_lead: false,
            cases: None,
            reduction,
        })
    }

    pub fn units_per_call(&self) -> Option<u64> {
        self.call_size.map(|size| (size / self.cost).max(1))
    }
}

/// A model whose arguments are checked and whose pilots are done.
#[derive(Clone)]
pub(crate) struct Prepared<'a> {
    pub shape: Shape<'a>,
    pub sampler: Arc<dyn Sampler + Send + 'a>,
}

impl<'a> Prepared<'a> {
    pub fn new(shape: Shape<'a>, sampler: impl Sampler + Send + 'a) -> Self {
        Self { shape, sampler: Arc::new(sampler) }
    }

    /// For a change of measure that was learnt on this model alone, and so acts on the stream that it draws from first.
    pub fn with_own_lead(&self) -> Self {
        let mut model = self.adapt(|inner: &dyn Sampler, draws: &mut Draws, out: &mut Samples| {
            draws.with_own_lead(|draws| inner(draws, out));
        });
        model.shape.has_own_lead = true;
        model
    }

    /// The same shape, sampled through `adapter`.
    pub fn adapt(&self, adapter: impl Adapter + Send + 'a) -> Self {
        let inner = Arc::clone(&self.sampler);
        Self::new(self.shape.clone(), move |draws: &mut Draws, out: &mut Samples| {
            adapter(&*inner, draws, out)
        })
    }
}
