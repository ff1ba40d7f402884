//! Models in steps, whose state a technique can see.

use std::fmt;
use std::ops::ControlFlow;

use super::draws::Draws;
use super::evaluator::{Evaluator, OwnFault, adopt};
use super::output::Output;
use super::sampler::{Model, Pilots, Prepare, Prepared, Shape};
use crate::error::{Cause, Result, require};
use crate::stats::Samples;

const DEFAULT_MAX_STEPS: u64 = 10_000_000;

/// A model in steps: a first state, and a step that goes on or ends with the output.
///
/// It is an ordinary model under every technique, and one evaluation is one whole path.
/// [`SortedChains`](crate::sorted_chains::SortedChains) and
/// [`MultilevelSplitting`](crate::multilevel_splitting::MultilevelSplitting) also see the state between steps.
///
/// The state may be of any `Clone` type, and never leaves its thread. It must hold all that the rest of the path depends on,
/// the time included, and a clone must share nothing that a step changes. A step may take any number of draws, and may
/// [reweight](Draws::reweight) its path. See [`StepOutput`] for what it returns.
///
/// ```
/// use std::ops::ControlFlow::{Break, Continue};
/// use varred::prelude::*;
///
/// // The throws of a die until the first six.
/// let throws = Process::new(
///     |_: &mut Draws| 0,
///     |count: &mut u32, d: &mut Draws| {
///         *count += 1;
///         if d.uniform() < 1.0 / 6.0 { Break(*count) } else { Continue(()) }
///     },
/// );
/// let e = Auto::new(throws).estimate(&Run::evaluations(10_000).seed(1))?;
/// assert!((e.mean - 6.0).abs() < 4.0 * e.std_err);
/// # Ok::<(), varred::Error>(())
/// ```
///
/// # Errors
///
/// A run fails if [`max_steps`](Self::max_steps) is 0, or a path has not ended by then.
#[derive(Clone, Copy)]
#[must_use]
pub struct Process<A, B> {
    first: A,
    step: B,
    max_steps: u64,
}

impl<A, B> Process<A, B> {
    /// `first` draws the first state, and `step` is then called on it until it breaks.
    pub fn new<S: Clone, R: StepOutput>(first: A, step: B) -> Self
    where
        A: Fn(&mut Draws) -> S + Sync,
        B: Fn(&mut S, &mut Draws) -> R + Sync,
    {
        Self { first, step, max_steps: DEFAULT_MAX_STEPS }
    }

    /// A path that has not ended after so many steps ends the run with an [error](crate::Error::Model). The default is 10⁷.
    pub fn max_steps(self, max_steps: u64) -> Self {
        Self { max_steps, ..self }
    }
}

/// What a step of a [`Process`] may return.
///
/// | Value | Meaning |
/// |---|---|
/// | `ControlFlow::Continue(())` | the path goes on |
/// | `ControlFlow::Break(output)` | it ends with any [`Output`] |
/// | a `Result` of those, so that `?` works within the step | `Err` ends the run with [`Error::Model`](crate::Error::Model) |
///
/// This trait is sealed.
#[diagnostic::on_unimplemented(
    message = "a step cannot return `{Self}`",
    note = "return `ControlFlow::Continue(())` or `ControlFlow::Break(output)`, or a `Result` of them"
)]
#[allow(private_bounds)]
pub trait StepOutput: IntoFlow {}

pub(crate) trait IntoFlow {
    type Output: Output;

    fn into_flow(self) -> Result<ControlFlow<Self::Output>, Cause>;
}

impl<O: Output> StepOutput for ControlFlow<O> {}

impl<O: Output> IntoFlow for ControlFlow<O> {
    type Output = O;

    #[inline(always)]
    fn into_flow(self) -> Result<Self, Cause> {
        Ok(self)
    }
}

impl<O: Output, E: Into<Cause>> StepOutput for Result<ControlFlow<O>, E> {}

impl<O: Output, E: Into<Cause>> IntoFlow for Result<ControlFlow<O>, E> {
    type Output = O;

    #[inline(always)]
    fn into_flow(self) -> Result<ControlFlow<O>, Cause> {
        self.map_err(Into::into)
    }
}

/// A [`Process`], alone or within techniques that only change how samples become an answer.
///
/// Those are [`ControlVariates`](crate::control_variates::ControlVariates), [`Derived`](crate::derived::Derived),
/// [`Quantile`](crate::quantile::Quantile), [`DistributionFunction`](crate::quantile::DistributionFunction) and
/// [`PostStratified`](crate::post_stratified::PostStratified). To return a process from a function, write
/// `impl Stepwise<State = YourState> + Clone`.
///
/// This trait is sealed.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a model in steps",
    note = "write it as a `Process`; only `ControlVariates`, `Derived`, `Quantile`, `DistributionFunction` and \
            `PostStratified` may go around that"
)]
#[allow(private_bounds)]
pub trait Stepwise: Model + HasSteps<<Self as Stepwise>::State> {
    /// What a path holds between steps.
    type State: Clone;
}

pub(crate) trait HasSteps<S> {
    fn steps(&self) -> &impl Steps<State = S>;
}

/// Makes a technique [`Stepwise`] if its field `model`, of type `M`, is. It must take no draws, and call that model once.
macro_rules! stepwise {
    ([$($generics:tt)*] $type:ty) => {
        impl<M: $crate::Stepwise, $($generics)*> $crate::Stepwise for $type {
            type State = M::State;
        }

        impl<M: $crate::Stepwise, $($generics)*> $crate::model::HasSteps<M::State> for $type {
            fn steps(&self) -> &impl $crate::model::Steps<State = M::State> {
                self.model.steps()
            }
        }
    };
}
pub(crate) use stepwise;

/// A process as techniques take it.
pub(crate) trait Steps: Sync {
    type State: Clone;
    type Output: Output;

    fn first(&self, draws: &mut Draws) -> Self::State;

    /// Takes a step of a path that has `taken` so many, and counts it.
    fn step(
        &self,
        state: &mut Self::State,
        taken: &mut u64,
        draws: &mut Draws,
    ) -> Result<ControlFlow<Self::Output>, Cause>;

    fn step_limit(&self) -> u64;
}

impl<S: Clone, R: StepOutput, A: Fn(&mut Draws) -> S + Sync, B: Fn(&mut S, &mut Draws) -> R + Sync> Steps
    for Process<A, B>
{
    type State = S;
    type Output = R::Output;

    #[inline(always)]
    fn first(&self, draws: &mut Draws) -> S {
        (self.first)(draws)
    }

    #[inline(always)]
    fn step(
        &self,
        state: &mut S,
        taken: &mut u64,
        draws: &mut Draws,
    ) -> Result<ControlFlow<R::Output>, Cause> {
        if *taken == self.max_steps {
            return Err(endless(self.max_steps));
        }
        *taken += 1;
        (self.step)(state, draws).into_flow()
    }

    fn step_limit(&self) -> u64 {
        self.max_steps
    }
}

#[cold]
fn endless(steps: u64) -> Cause {
    Box::new(OwnFault(format!(
        "its path has not ended after {steps} steps; let the step return `Break`, or raise `max_steps`"
    )))
}

#[inline(always)]
fn whole_path<P: Steps>(process: &P, draws: &mut Draws) -> Result<P::Output, Cause> {
    let mut state = process.first(draws);
    let mut taken = 0;
    loop {
        if let ControlFlow::Break(output) = process.step(&mut state, &mut taken, draws)? {
            return Ok(output);
        }
    }
}

impl<A, B> Model for Process<A, B> where Self: Prepare {}

impl<S: Clone, R: StepOutput, A: Fn(&mut Draws) -> S + Sync, B: Fn(&mut S, &mut Draws) -> R + Sync> Prepare
    for Process<A, B>
{
    fn prepare(&self, _: &mut dyn Pilots) -> Result<Prepared<'_>> {
        require(self.max_steps > 0, "max_steps", self.max_steps, "at least 1")?;
        let evaluator = Evaluator::default();
        let sampler = move |draws: &mut Draws, out: &mut Samples| match draws.ended_paths.take() {
            Some(ended) => adopt(*ended, draws, out),
            None => evaluator.each_sample(
                draws,
                out,
                #[inline(always)]
                |draws| whole_path(self, draws),
            ),
        };
        Ok(Prepared::new(Shape::of::<Draws, R::Output>()?, sampler))
    }
}

impl<S: Clone, R: StepOutput, A: Fn(&mut Draws) -> S + Sync, B: Fn(&mut S, &mut Draws) -> R + Sync> Stepwise
    for Process<A, B>
{
    type State = S;
}

impl<S: Clone, R: StepOutput, A: Fn(&mut Draws) -> S + Sync, B: Fn(&mut S, &mut Draws) -> R + Sync>
    HasSteps<S> for Process<A, B>
{
    fn steps(&self) -> &impl Steps<State = S> {
        self
    }
}

impl<A, B> fmt::Debug for Process<A, B> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Process").field("max_steps", &self.max_steps).finish_non_exhaustive()
    }
}
