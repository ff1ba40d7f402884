//! Models that see a batch of samples at once.

use std::fmt;

use super::draws::Draws;
use super::evaluator::Evaluator;
use super::lane_draws::LaneDraws;
use super::output::{Output, Write};
use super::sampler::{Model, Pilots, Prepare, Prepared, Shape};
use crate::error::Result;
use crate::stats::Samples;

/// A model that works on many samples at once, in vector instructions.
///
/// Write the same formula over [`Lanes`](crate::Lanes) in place of `f64`, with
/// [`Mask::select`](crate::Mask::select) in place of `if`. It sees the same draws as the plain form, works
/// with every technique that takes a model, and needs no compiler flags: the instruction set is chosen at run
/// time, and does not change a bit of the result.
///
/// It helps most where every sample does the same arithmetic, as in a path of fixed length. A model with
/// many branches, or one that calls other code for each sample, gains little. Lanes must not influence each
/// other's values: use [`Mask::any`](crate::Mask::any) only to end a loop in which finished lanes stand still.
///
/// ```
/// use varred::prelude::*;
///
/// let call = Vectorized::new(|d: &mut LaneDraws| {
///     let price = 100.0 * (0.03 + 0.2 * d.normal()).exp();
///     (price - 100.0).max(0.0) * (-0.05f64).exp()
/// });
/// let e = Antithetic::new(call).estimate(&Run::evaluations(100_000).seed(1))?;
/// assert!((e.mean - 10.450_583_57).abs() < 4.0 * e.std_err);
/// # Ok::<(), varred::Error>(())
/// ```
#[derive(Clone, Copy)]
pub struct Vectorized<F> {
    pub(crate) function: F,
}

impl<F> Vectorized<F> {
    /// Makes a model of a function of [`LaneDraws`].
    pub fn new<O: Output<LaneDraws>>(function: F) -> Self
    where
        F: Fn(&mut LaneDraws) -> O + Sync,
    {
        Self { function }
    }
}

impl<F: Fn(&mut LaneDraws) -> O + Sync, O: Output<LaneDraws>> Model for Vectorized<F> {}

impl<F: Fn(&mut LaneDraws) -> O + Sync, O: Output<LaneDraws>> Prepare for Vectorized<F> {
    fn prepare(&self, _: &mut dyn Pilots) -> Result<Prepared<'_>> {
        // Calling through `&F` would put a shim in between, which is not inlined.
        vectorized(
            #[inline(always)]
            |draws: &mut LaneDraws| (self.function)(draws),
        )
    }
}

/// A function of a batch's draws, ready to run.
pub(crate) fn vectorized<'a, O: Write<LaneDraws>>(
    function: impl Fn(&mut LaneDraws) -> O + Send + Sync + 'a,
) -> Result<Prepared<'a>> {
    let evaluator = Evaluator::default();
    let sampler = move |draws: &mut Draws, out: &mut Samples| {
        draws.batch.rewind();
        #[allow(clippy::redundant_closure)]
        evaluator.all_lanes(
            draws,
            out,
            #[inline(always)]
            |draws| function(draws),
        );
    };
    Ok(Prepared::new(Shape { vectorized: true, ..Shape::of::<LaneDraws, O>()? }, sampler))
}

impl<F> fmt::Debug for Vectorized<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Vectorized").finish_non_exhaustive()
    }
}
