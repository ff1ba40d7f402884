//! The random numbers of one sample.

use std::fmt;
use std::sync::Arc;

use rand::SeedableRng;
use rand::distr::Distribution;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::call::Call;
use super::design::Design;
use super::far_failures::FarFailures;
use super::lane_draws::LaneDraws;
use super::raw_reads::is_raw_read;
use super::streams::{Lead, Route, Usage};
use super::table::{DrawTable, Failure, Form};
use crate::error::{Cause, Error, Snapshot};
use crate::simd::Lanes;
use crate::stats::Samples;

/// The random numbers of one sample. A model is a function of them.
///
/// Draw j of sample i depends on the seed, the stage, i and j, and on nothing else. A technique steers or
/// mirrors a model's first draws, so take the ones that matter most first. A model may take any number of
/// draws, and a different number each time.
///
/// `Draws` is a [`rand`] generator, and with the features `rand08` and `rand09` one of those versions too. Most
/// samplers of `rand_distr` and `statrs` reject some draws, though, which scrambles what a design has arranged.
/// [`uniform`](Self::uniform), [`normal`](Self::normal), [`exponential`](Self::exponential), the laws of
/// [`distr`](crate::distr) and [`Inversion`](crate::inputs::Inversion) take one draw each and rise with it, so they
/// gain from every technique.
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
    /// How the model takes its draws, while that is being noted.
    pub(crate) usage: Option<Box<Usage>>,
    /// What has been noted for the engine to collect, under the numbers that it gave out.
    pub(crate) noted: Vec<Usage>,
    pub(crate) varies_without_draws: bool,
    /// Set while the engine works on the pieces of one call of a [`Batched`](crate::Batched) model.
    pub(crate) call: Option<Call>,
    /// The outputs of paths that were advanced together. A process gives them in the place of paths of its own.
    pub(crate) ended_paths: Option<Box<Samples>>,
    /// Buffers for techniques that evaluate a model more than once.
    spare: Vec<Samples>,
}

impl Draws {
    /// The draws of the first sample of a crude run with this seed, for trying a model by hand.
    pub fn new(seed: u64) -> Self {
        Self::at(LaneDraws::new(seed), 0)
    }

    /// The draws on which a model failed with `error`. Call the model on them to see it fail again.
    ///
    /// `None` for other errors, for paths that advanced together, and on the ranks of a cluster that did not meet the failure themselves.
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
        LaneDraws::of_failure(error).map(|(batch, lane)| Self::at(batch, lane))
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

    /// A value from any distribution of [`rand`] 0.10. For one of an older version, write `law.sample(d)`.
    #[inline]
    pub fn sample<T>(&mut self, distribution: impl Distribution<T>) -> T {
        distribution.sample(self)
    }

    /// A generator of its own, seeded by one draw, for a simulator that must own one.
    ///
    /// The run stays reproducible, and systems on common random numbers get the same generator. But no technique can
    /// steer its numbers, so take the inputs that matter most from these draws.
    ///
    /// ```
    /// use varred::prelude::*;
    /// use varred::rand::{Rng, RngExt};
    ///
    /// struct Coin {
    ///     rng: Box<dyn Rng>,
    /// }
    ///
    /// let toss = |d: &mut Draws| Coin { rng: Box::new(d.fork()) }.rng.random_bool(0.3);
    /// let e = Crude::new(toss).estimate(&Run::evaluations(10_000).seed(1))?;
    /// assert!((e.mean - 0.3).abs() < 4.0 * e.std_err);
    /// # Ok::<(), varred::Error>(())
    /// ```
    pub fn fork(&mut self) -> Xoshiro256PlusPlus {
        self.usage.iter_mut().for_each(|usage| usage.forks = true);
        Xoshiro256PlusPlus::seed_from_u64(self.bits())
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

    pub(crate) fn with_design(design: Option<Arc<dyn Design>>) -> Self {
        Self::at(LaneDraws::over(DrawTable::new(design)), 0)
    }

    fn at(batch: LaneDraws, lane: usize) -> Self {
        Self {
            batch,
            lane,
            ln_weight: 0.0,
            only_ordered: false,
            fixed_cases: 0,
            failure: None,
            far_failures: FarFailures::default(),
            usage: None,
            noted: Vec::new(),
            varies_without_draws: false,
            call: None,
            ended_paths: None,
            spare: vec![],
        }
    }

    #[inline(always)]
    pub(crate) fn table(&mut self) -> &mut DrawTable {
        &mut self.batch.table
    }

    pub(crate) fn lane(&self) -> usize {
        self.lane
    }

    /// Moves to the first draw of a lane.
    #[inline(always)]
    pub(crate) fn start(&mut self, lane: usize) {
        self.batch.rewind();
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
        let Self { batch: LaneDraws { cursor, table, .. }, lane, .. } = self;
        let (column, own_lane) = (cursor.next, *lane);
        let number = table.ready_number(form, column, own_lane).unwrap_or_else(
            #[inline(always)]
            || {
                let number = table.unready_number(form, &cursor.route, column, own_lane);
                *lane = own_lane;
                number
            },
        );
        // Written last, the lane and the column stay in registers for the next draw, though a call may come between.
        cursor.next = column.wrapping_add(1);
        number
    }

    #[inline(always)]
    pub(super) fn bits(&mut self) -> u64 {
        let column = self.batch.cursor.advance();
        self.batch.table.raw_bits_at(&self.batch.cursor.route, column, self.lane)
    }

    #[inline(always)]
    pub(super) fn note_raw_read(&mut self) {
        if self.usage.is_some() {
            self.batch.cursor.raw_reads += u64::from(is_raw_read());
        }
    }

    #[inline]
    pub(super) fn number_on(&mut self, substream: u64, form: Form) -> f64 {
        let LaneDraws { cursor, table, .. } = &mut self.batch;
        let steering = table.steering();
        match cursor.advance_on(substream, &mut table.routing, steering) {
            (column, route) if route.covers(column) => table.routed_number(form, route, column, self.lane),
            (column, route) => table.number_at(form, route, column, self.lane),
        }
    }

    #[inline]
    pub(super) fn bits_on(&mut self, substream: u64) -> u64 {
        let LaneDraws { cursor, table, .. } = &mut self.batch;
        let steering = table.steering();
        match cursor.advance_on(substream, &mut table.routing, steering) {
            (column, route) if route.covers(column) => table.routed_bits(route, column, self.lane),
            (column, route) => table.raw_bits_at(route, column, self.lane),
        }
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
        self.failure = Some(Failure { lane, problem, source, draws, is_excusable: true });
        self.batch.table.active.end = lane;
    }

    /// Runs `work` for outputs that may be infinite, since they are only compared.
    pub(crate) fn only_ordering(&mut self, work: impl FnOnce(&mut Self)) {
        let before = std::mem::replace(&mut self.only_ordered, true);
        work(self);
        self.only_ordered = before;
    }

    /// Runs `work` on draws that a learnt technique has replaced, and that it makes up for with these weights.
    #[inline]
    pub(crate) fn steered(&mut self, ln_weight: &Lanes, work: impl FnOnce(&mut Self)) {
        let outer = self.far_failures.ln_weight;
        self.far_failures.ln_weight = Some(outer.map_or(*ln_weight, |outer| outer + *ln_weight));
        work(self);
        self.far_failures.ln_weight = outer;
    }

    /// Runs `work` with the first columns for the stream that it draws from first, whatever other systems do.
    pub(super) fn with_own_lead(&mut self, work: impl FnOnce(&mut Self)) {
        let shared = self.table().routing.set_lead(Lead::Unseen);
        self.batch.cursor.route = Route::default();
        work(self);
        if shared != Lead::Unseen {
            self.table().routing.set_lead(shared);
            self.batch.cursor.route = Route::default();
        }
    }

    /// Lets the stream of the next draw take the first columns.
    pub(crate) fn offer_lead(&mut self) {
        self.table().routing.set_lead(Lead::Unseen);
        self.batch.cursor.route = Route::default();
    }

    /// Whether this sample has taken a draw, or any sample one of a substream.
    #[inline(always)]
    pub(crate) fn has_drawn(&self) -> bool {
        self.batch.cursor.next != 0 || self.batch.table.routing.has_substreams
    }

    /// Forgets what was noted of the lanes, and gives the number whose weight is a guess.
    pub(crate) fn end_batch(&mut self) -> u64 {
        self.batch.refusals.clear();
        std::mem::take(&mut self.batch.unweighed).count_ones().into()
    }

    /// Runs `work` on draws that a pilot has placed just to look, so that no failure there counts.
    pub(crate) fn exploring(&mut self, work: impl FnOnce(&mut Self)) {
        self.steered(&Lanes::splat(f64::NEG_INFINITY), work);
    }

    /// Leaves out a lane on which the model has failed, unless that must end the run.
    pub(super) fn leaves_out(&mut self, lane: usize) -> bool {
        self.far_failures.leaves_out(&mut self.batch.table, lane)
    }

    /// Lends a buffer for a second evaluation.
    pub(crate) fn with_spare<R>(&mut self, work: impl FnOnce(&mut Self, &mut Samples) -> R) -> R {
        let mut spare = self.spare.pop().unwrap_or_default();
        let result = work(self, &mut spare);
        self.spare.push(spare);
        result
    }
}
