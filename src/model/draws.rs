//! The random numbers of one sample.

use std::convert::Infallible;
use std::fmt;
use std::sync::Arc;

use rand::TryRng;
use rand::distr::Distribution;

use super::density::{Density, Proposal, covers};
use super::far_failures::FarFailures;
use super::lane_draws::LaneDraws;
use super::poles::real_line;
use super::substream::Substream;
use super::table::{Design, Failure, Form, Place, Table};
use crate::error::{Cause, Error, Snapshot};
use crate::simd::WIDTH;
use crate::stats::Samples;

/// The random numbers of one sample. A model is a function of them.
///
/// Draw j of sample i depends on the seed, the stage, i and j, and on nothing else. A technique steers or
/// mirrors a model's first draws, so take the ones that matter most first. A model may take any number of
/// draws, and a different number each time.
///
/// `Draws` is a [`rand`] generator, so every `rand` distribution works with [`sample`](Self::sample). Most
/// of those reject some draws, though, which scrambles what a design has arranged. [`uniform`](Self::uniform),
/// [`normal`](Self::normal), [`exponential`](Self::exponential) and [`Inversion`](crate::inputs::Inversion)
/// take one draw each and rise with it, so they gain from every technique.
///
/// ```
/// use varred::prelude::*;
///
/// let mut d = Draws::new(7);
/// let u = d.uniform();
/// assert!(0.0 < u && u < 1.0);
/// assert_eq!(u, Draws::new(7).uniform());
/// ```
#[derive(Debug)]
pub struct Draws {
    pub(crate) batch: LaneDraws,
    lane: usize,

    pub(crate) ln_weight: f64,
    /// Whether the outputs are only put in order, so that they may be infinite.
    pub(super) only_ordered: bool,
    /// See `Samples::fixed_cases`.
    pub(crate) fixed_cases: u64,
    pub(crate) failure: Option<Failure>,
    pub(crate) far_failures: FarFailures,
    /// Buffers for techniques that evaluate a model more than once.
    spare: Vec<Samples>,
}

impl Draws {
    /// The draws of the first sample of a crude run with this seed, for trying a model by hand.
    pub fn new(seed: u64) -> Self {
        let mut draws = Self::with_design(None);
        draws.table().start(Place::new(seed, 0, 0), 0..WIDTH);
        draws.start(0);
        draws
    }

    /// The draws on which a model failed with `error`. Call the model on them to see it fail again.
    ///
    /// `None` for other errors, and on the ranks of a cluster that did not meet the failure themselves.
    ///
    /// ```
    /// use varred::prelude::*;
    ///
    /// let model = |d: &mut Draws| (0.999 - d.uniform()).sqrt();
    /// let error = Sobol::new(model, 1).estimate(&Run::evaluations(100_000).seed(1)).unwrap_err();
    /// let mut d = Draws::replay(&error).unwrap();
    /// assert!(model(&mut d).is_nan());
    /// ```
    pub fn replay(error: &Error) -> Option<Self> {
        let Error::Model { draws: Snapshot(Some(snapshot)), .. } = error else { return None };
        let (table, lane) = snapshot.downcast_ref::<(Table, usize)>()?;
        let mut draws = Self::with_design(None);
        draws.batch.table = table.clone();
        draws.start(*lane);
        Some(draws)
    }

    /// A uniform number strictly between 0 and 1, on a grid of 2⁻⁵².
    #[inline(always)]
    pub fn uniform(&mut self) -> f64 {
        self.number(Form::Uniform)
    }

    /// A standard normal number: the quantile of one uniform draw.
    #[inline(always)]
    pub fn normal(&mut self) -> f64 {
        self.number(Form::Normal)
    }

    /// An exponential number of mean 1: the quantile of one uniform draw.
    #[inline(always)]
    pub fn exponential(&mut self) -> f64 {
        self.number(Form::Exponential)
    }

    /// A value from any [`rand`] distribution.
    #[inline]
    pub fn sample<T>(&mut self, distribution: impl Distribution<T>) -> T {
        distribution.sample(self)
    }

    /// A value drawn from `proposal` that counts as one from `target`: the sample takes on their ratio.
    ///
    /// Calls add up, so a path can change its law step by step and stop when it likes.
    ///
    /// ```
    /// use varred::prelude::*;
    /// use varred::statrs::distribution::Bernoulli;
    ///
    /// // A walk that steps up with probability 0.3 gets from 1 to 30 before 0.
    /// let (step, swapped) = (Bernoulli::new(0.3)?, Bernoulli::new(0.7)?);
    /// let reaches = |d: &mut Draws| {
    ///     let mut at = 1;
    ///     while 0 < at && at < 30 {
    ///         at += if d.importance(&step, &swapped) == 1 { 1 } else { -1 };
    ///     }
    ///     at == 30
    /// };
    /// let e = Crude::new(reaches).estimate(&Run::evaluations(10_000).seed(1))?;
    /// assert!((e.mean - 1.217966e-11).abs() < 4.0 * e.std_err);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[inline]
    pub fn importance<T, P>(&mut self, target: &T, proposal: &P) -> T::Point
    where
        T: Density + ?Sized,
        P: Proposal<Point = T::Point> + ?Sized,
    {
        let x = proposal.draw(self);
        self.batch.misses_support |= !covers(proposal.support(), target.support());
        let ln_proposal = proposal.ln_density(&x);
        let ln_weight = if ln_proposal == f64::INFINITY {
            self.batch.ln_ratio_at_pole(real_line(target, proposal), target, proposal, &x, self.lane)
        } else {
            ln_ratio(target.ln_density(&x), ln_proposal)
        };
        self.reweight(ln_weight);
        x
    }

    /// Multiplies the sample's weight by exp(`ln_ratio`), for a likelihood ratio worked out by hand.
    ///
    /// −∞ gives the sample weight zero, and then its value does not matter, even if it is NaN. A total
    /// that is NaN or above 10¹⁵ is an error of the run.
    #[inline(always)]
    pub fn reweight(&mut self, ln_ratio: f64) {
        self.ln_weight += ln_ratio;
    }

    /// The logarithm of the sample's weight so far.
    pub fn ln_weight(&self) -> f64 {
        self.ln_weight
    }

    /// A numbered stream of this sample, which goes on where it last left off.
    ///
    /// Give each source of randomness its own, and two systems see the same arrivals however differently
    /// they serve them. Substreams are mirrored with the main stream, but no design steers them.
    ///
    /// ```
    /// use varred::prelude::*;
    ///
    /// let (mut a, mut b) = (Draws::new(1), Draws::new(1));
    /// b.uniform();
    /// b.substream(2).normal();
    /// assert_eq!(a.substream(1).uniform(), b.substream(1).uniform());
    /// ```
    #[inline]
    pub fn substream(&mut self, number: u64) -> Substream<'_> {
        Substream { draws: self, number }
    }

    pub(crate) fn with_design(design: Option<Arc<dyn Design>>) -> Self {
        Self {
            batch: LaneDraws::over(Table::new(design)),
            lane: 0,

            ln_weight: 0.0,
            only_ordered: false,
            fixed_cases: 0,
            failure: None,
            far_failures: FarFailures::default(),
            spare: vec![],
        }
    }

    #[inline(always)]
    pub(crate) fn table(&mut self) -> &mut Table {
        &mut self.batch.table
    }

    pub(crate) fn lane(&self) -> usize {
        self.lane
    }

    /// Moves to the first draw of a lane.
    #[inline(always)]
    pub(crate) fn start(&mut self, lane: usize) {
        self.batch.cursor.rewind();
        self.enter(lane);
    }

    /// Moves to a lane with a fresh weight, leaving the cursor where it is.
    #[inline(always)]
    pub(crate) fn enter(&mut self, lane: usize) {
        self.lane = lane;

        self.ln_weight = 0.0;
    }

    #[inline(always)]
    fn number(&mut self, form: Form) -> f64 {
        let column = self.batch.cursor.advance();
        self.batch.table.number_at(form, column, self.lane)
    }

    #[inline(always)]
    fn bits(&mut self) -> u64 {
        let column = self.batch.cursor.advance();
        self.batch.table.raw_bits_at(column, self.lane)
    }

    /// Fails this sample, which drew from a law that cannot be drawn from.
    #[cold]
    pub(crate) fn refuse(&mut self, law: &dyn fmt::Display) {
        self.batch.note_refusal(1 << self.lane, law);
        self.reweight(f64::NAN);
    }

    /// Records that an active lane failed. Only earlier lanes stay active, so the first failure wins.
    #[cold]
    pub(crate) fn fail(&mut self, lane: usize, problem: String, source: Option<Cause>) {
        let draws = Snapshot(Some(Arc::new((self.batch.table.clone(), lane))));
        self.failure = Some(Failure { lane, problem, source, draws });
        self.batch.table.active.end = lane;
    }

    /// Runs `work` for outputs that may be infinite, since they are only compared.
    pub(crate) fn only_ordering(&mut self, work: impl FnOnce(&mut Self)) {
        let before = std::mem::replace(&mut self.only_ordered, true);
        work(self);
        self.only_ordered = before;
    }

    /// Lends a buffer for a second evaluation.
    pub(crate) fn with_spare<R>(&mut self, work: impl FnOnce(&mut Self, &mut Samples) -> R) -> R {
        let mut spare = self.spare.pop().unwrap_or_default();
        let result = work(self, &mut spare);
        self.spare.push(spare);
        result
    }
}

/// The logarithm of a ratio of densities at a point that the proposal drew.
///
/// Equal infinities arise where a draw rounds onto the edge of both supports. Those points keep weight 1, and at a
/// pole the run warns of them.
#[inline(always)]
pub(crate) fn ln_ratio(ln_target: f64, ln_proposal: f64) -> f64 {
    if ln_target == ln_proposal { 0.0 } else { ln_target - ln_proposal }
}

impl TryRng for Draws {
    type Error = Infallible;

    #[inline]
    fn try_next_u32(&mut self) -> Result<u32, Infallible> {
        // The high bits are the ones that a design steers.
        Ok((self.bits() >> 32) as u32)
    }

    #[inline(always)]
    fn try_next_u64(&mut self) -> Result<u64, Infallible> {
        Ok(self.bits())
    }

    fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), Infallible> {
        for chunk in bytes.chunks_mut(8) {
            chunk.copy_from_slice(&self.bits().to_be_bytes()[..chunk.len()]);
        }
        Ok(())
    }
}
