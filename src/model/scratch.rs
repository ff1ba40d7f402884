//! Models with state of each thread's own.

use std::any::Any;
use std::cell::RefCell;
use std::fmt;
use std::sync::{Arc, Weak};

use super::draws::Draws;
use super::evaluator::Evaluator;
use super::lane_draws::LaneDraws;
use super::output::Output;
use super::sampler::{Model, Pilots, Prepare, Prepared, Shape};
use super::vectorized::Vectorized;
use crate::error::Result;
use crate::stats::Samples;

/// A model with state of each thread's own: a buffer, a solver, or a connection to another program.
///
/// The state need be neither `Send` nor `Sync`. A thread makes it when it first calls the model, keeps it through all
/// pilots, and drops it when the run ends. (A thread of a rayon pool that the caller is in drops it once it is free.)
///
/// Which samples a thread gets depends on timing. So the output must depend on the draws alone, and not on what
/// earlier calls have left in the state.
///
/// ```
/// use varred::prelude::*;
///
/// let median = WithScratch::new(Vec::new, |buffer: &mut Vec<f64>, d: &mut Draws| {
///     buffer.clear();
///     buffer.extend((0..5).map(|_| d.uniform()));
///     buffer.sort_by(f64::total_cmp);
///     buffer[2]
/// });
/// let e = Sobol::new(median, 5).estimate(&Run::evaluations(4_096).seed(1))?;
/// assert!((e.mean - 0.5).abs() < 4.0 * e.std_err);
/// # Ok::<(), varred::Error>(())
/// ```
#[derive(Clone, Copy)]
#[must_use]
pub struct WithScratch<I, F> {
    make: I,
    function: F,
}

impl<I, F> WithScratch<I, F> {
    /// Makes a model of `function`, whose state comes from `make`.
    pub fn new<S: 'static, O: Output>(make: I, function: F) -> Self
    where
        I: Fn() -> S + Sync,
        F: Fn(&mut S, &mut Draws) -> O + Sync,
    {
        Self { make, function }
    }
}

impl<I, F> WithScratch<I, Vectorized<F>> {
    /// The same, for a function that works on [`Lanes`](crate::Lanes).
    pub fn vectorized<S: 'static, O: Output<LaneDraws>>(make: I, function: F) -> Self
    where
        I: Fn() -> S + Sync,
        F: Fn(&mut S, &mut LaneDraws) -> O + Sync,
    {
        Self { make, function: Vectorized { function } }
    }
}

/// A state, and the prepared model that it belongs to.
struct Kept {
    owner: Weak<()>,
    state: Box<dyn Any>,
}

thread_local! {
    static KEPT: RefCell<Vec<Kept>> = const { RefCell::new(Vec::new()) };
}

/// Drops this thread's states whose run has ended.
pub(crate) fn drop_ended_scratch() {
    let ended = |kept: &RefCell<Vec<Kept>>| -> Vec<Kept> {
        kept.borrow_mut().extract_if(.., |kept| kept.owner.strong_count() == 0).collect()
    };
    drop(KEPT.try_with(ended));
}

/// A sampler that lends `sample` this thread's state. That is out of the list meanwhile, since runs may nest.
fn lending<'a, S: 'static>(
    shape: Shape<'a>,
    make: &'a (impl Fn() -> S + Sync),
    sample: impl Fn(&Evaluator, &mut S, &mut Draws, &mut Samples) + Send + Sync + 'a,
) -> Prepared<'a> {
    let evaluator = Evaluator::default();
    let owner = Arc::new(());
    let sampler = move |draws: &mut Draws, out: &mut Samples| {
        let is_own = |kept: &mut Kept| kept.owner.as_ptr() == Arc::as_ptr(&owner);
        let own = KEPT.try_with(|kept| kept.borrow_mut().extract_if(.., is_own).next()).ok().flatten();
        let mut own = own.unwrap_or_else(|| Kept { owner: Arc::downgrade(&owner), state: Box::new(make()) });
        sample(&evaluator, own.state.downcast_mut().expect("an owner has one type of state"), draws, out);
        // A thread that is ending has no list any more, and drops the state here.
        _ = KEPT.try_with(|kept| kept.borrow_mut().push(own));
    };
    Prepared::new(Shape { has_scratch: true, ..shape }, sampler)
}

impl<S: 'static, O: Output, I: Fn() -> S + Sync, F: Fn(&mut S, &mut Draws) -> O + Sync> Model
    for WithScratch<I, F>
{
}

impl<S: 'static, O: Output, I: Fn() -> S + Sync, F: Fn(&mut S, &mut Draws) -> O + Sync> Prepare
    for WithScratch<I, F>
{
    fn prepare(&self, _: &mut dyn Pilots) -> Result<Prepared<'_>> {
        Ok(lending(Shape::of::<Draws, O>()?, &self.make, |evaluator, state, draws, out| {
            evaluator.each_sample(
                draws,
                out,
                #[inline(always)]
                |draws| (self.function)(state, draws),
            );
        }))
    }
}

impl<S: 'static, O: Output<LaneDraws>, I: Fn() -> S + Sync, F: Fn(&mut S, &mut LaneDraws) -> O + Sync> Model
    for WithScratch<I, Vectorized<F>>
{
}

impl<S: 'static, O: Output<LaneDraws>, I: Fn() -> S + Sync, F: Fn(&mut S, &mut LaneDraws) -> O + Sync> Prepare
    for WithScratch<I, Vectorized<F>>
{
    fn prepare(&self, _: &mut dyn Pilots) -> Result<Prepared<'_>> {
        let shape = Shape { vectorized: true, ..Shape::of::<LaneDraws, O>()? };
        Ok(lending(shape, &self.make, |evaluator, state, draws, out| {
            draws.batch.rewind();
            evaluator.all_lanes(
                draws,
                out,
                #[inline(always)]
                |draws| (self.function.function)(state, draws),
            );
        }))
    }
}

impl<I, F> fmt::Debug for WithScratch<I, F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("WithScratch").finish_non_exhaustive()
    }
}
