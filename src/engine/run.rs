//! How long a run goes on, and where.

use std::fmt;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use super::aim::{Aim, Goal};
use super::exchange::Connect;
use super::pools::MAX_THREADS;
use super::progress::{Progress, Watcher};
use super::tolerance::Tolerance;
use crate::error::{Result, require, require_within};
use crate::stats::Estimate;

/// The stacks that may be asked for, in bytes.
const LEAST_STACK: u64 = 1 << 20;
const MOST_STACK: u64 = 1 << 40;

/// What to spend on an estimate: a budget of evaluations, a time, or whatever a tolerance takes.
///
/// One seed gives the same bits on any number of threads or ranks, and on any instruction set, unless a
/// [time](Self::duration) steers the run. Seeded values may change from one release of this crate to the next.
///
/// ```
/// use varred::prelude::*;
///
/// let crude = Crude::new(|d: &mut Draws| d.uniform().exp());
/// assert_eq!(crude.estimate(&Run::evaluations(1_000))?.evaluations, 1_000);
///
/// let e = crude.estimate(&Run::tolerance(0.01).confidence(0.99).seed(7))?;
/// assert_eq!(e.stop, Stop::Tolerance);
/// assert!(e.ci.half_width() <= 0.01);
/// # Ok::<(), varred::Error>(())
/// ```
///
/// # Stopping at a tolerance
///
/// The run grows in rounds until both ends of every output's interval lie within its tolerance. Luck cannot
/// end it early. It takes at least [`min_evaluations`](Self::min_evaluations); seeing no variation at all
/// never meets a tolerance; and while a [`Warning`](crate::Warning) stands that more samples could cure, it
/// goes on for up to 16 times as long. An output that is constant beside others keeps its warning, and holds them
/// up only in that way, and only if its own interval is too wide.
#[derive(Clone)]
#[must_use]
pub struct Run {
    pub(crate) aim: Aim,
    pub(crate) max_duration: Option<Duration>,
    pub(crate) checkpoint: Option<PathBuf>,
    pub(crate) confidence: f64,
    pub(crate) seed: Option<u64>,
    pub(crate) threads: Option<usize>,
    pub(crate) stack_size: Option<usize>,
    pub(crate) covariance: bool,
    pub(crate) watchers: Vec<Watcher>,
    pub(crate) cluster: Option<Connect>,
}

impl Run {
    fn new(aim: Aim) -> Self {
        Self {
            aim,
            max_duration: None,
            checkpoint: None,
            confidence: 0.95,
            seed: None,
            threads: None,
            stack_size: None,
            covariance: false,
            watchers: Vec::new(),
            cluster: None,
        }
    }

    /// At most this many evaluations of the model, pilots included: from 2 to 2⁵³.
    ///
    /// A mirrored pair costs two, a splitting group its branches, and a cheap call of a
    /// [`Multifidelity`](crate::multifidelity::Multifidelity) its share of one. A design rounds down to what it can use.
    pub fn evaluations(evaluations: u64) -> Self {
        Self::new(Aim::at(Goal::Evaluations(evaluations)))
    }

    /// Until the half-width of the interval is at most `tolerance`.
    pub fn tolerance(tolerance: f64) -> Self {
        Self::new(Aim::at(Goal::Tolerance(Tolerance::Absolute(tolerance))))
    }

    /// Until the half-width of the interval is at most `tolerance` times the size of the estimate.
    pub fn relative_tolerance(tolerance: f64) -> Self {
        Self::new(Aim::at(Goal::Tolerance(Tolerance::Relative(tolerance))))
    }

    /// Until each output meets a tolerance of its own. There must be one for each output, and not all `None`.
    ///
    /// ```
    /// use varred::prelude::*;
    ///
    /// let moments = |d: &mut Draws| [d.uniform(), 1e6 * d.exponential(), d.normal()];
    /// let run = Run::tolerances([Tolerance::Absolute(0.01), Tolerance::Relative(0.01), Tolerance::None]);
    /// let all = Crude::new(moments).estimate_all(&run.seed(1))?;
    /// assert!(all[0].ci.half_width() <= 0.01 && all[1].ci.half_width() <= 0.01 * all[1].mean);
    /// # Ok::<(), varred::Error>(())
    /// ```
    pub fn tolerances(tolerances: impl AsRef<[Tolerance]>) -> Self {
        Self::new(Aim { tolerances: tolerances.as_ref().to_vec(), ..Aim::at(Goal::Tolerances) })
    }

    /// The best estimate that this much time allows. It ends with [`Stop::Time`](crate::Stop::Time).
    ///
    /// This is the one place where a clock steers sampling, so the seed does not repeat such a run. Pilots are sized to the
    /// time, and each round to the pace of the last. The size of a round is fixed before its samples are drawn, and a
    /// slow call is never dropped, so the clock does not choose among values.
    ///
    /// A run ends within about 10% of its time, or after one more call on each thread. It ends sooner at a limit of its
    /// method, with [`Stop::Ceiling`](crate::Stop::Ceiling). It takes longer where the technique needs that for any estimate, and
    /// fails if that is over twice the time plus 10 s.
    ///
    /// It takes no `min_evaluations` or `max_evaluations`. For a budget with a time limit, see [`max_duration`](Self::max_duration).
    ///
    /// ```
    /// use std::time::Duration;
    /// use varred::prelude::*;
    ///
    /// let call = |d: &mut Draws| (0..16).map(|_| 0.25 * d.normal()).sum::<f64>().max(0.0);
    /// assert_eq!(Auto::new(call).estimate(&Run::duration(Duration::from_millis(100)))?.stop, Stop::Time);
    /// # Ok::<(), varred::Error>(())
    /// ```
    pub fn duration(duration: Duration) -> Self {
        Self::new(Aim::at(Goal::Duration(duration)))
    }

    /// Ends any run after this much time, with [`Stop::Time`](crate::Stop::Time) and a valid estimate.
    ///
    /// Where its goal is out of reach, the run makes the most of the time, as under [`duration`](Self::duration). A limit that is
    /// far from binding changes no bit.
    ///
    /// With a [`checkpoint`](Self::checkpoint) it is a pause, and steers nothing. The same call again gets as much time again.
    pub fn max_duration(self, limit: Duration) -> Self {
        Self { max_duration: Some(limit), ..self }
    }

    /// Keeps the work in this file, so that the same call again goes on from there.
    ///
    /// The result has the bits of a run that was never interrupted, also on another number of threads or ranks. Without a seed, the
    /// run takes the file's. The file is replaced about once a second, and when the run ends: at its goal, by a watcher, at
    /// [`max_duration`](Self::max_duration), or on an `Err` of the model. It stays, for you to delete or to
    /// [read](crate::Checkpoint::read). A larger budget, a tighter tolerance or a longer duration extends the run.
    ///
    /// A file that is damaged, in use, or from another estimator, seed or model gives an
    /// [`Error::Checkpoint`](crate::Error::Checkpoint), and is left as it is. To tell the model, up to 32 stored samples are
    /// evaluated again, beyond the budget, and up to 1% of them if the output is an indicator. A change that shows in none of them goes unseen: give a new model a new file.
    ///
    /// ```
    /// use varred::prelude::*;
    ///
    /// let file = std::env::temp_dir().join(format!("doubling-{}.checkpoint", std::process::id()));
    /// let sobol = Sobol::new(|d: &mut Draws| d.uniform().exp(), 1);
    /// let rough = sobol.estimate(&Run::evaluations(1 << 12).checkpoint(&file))?;
    /// let fine = sobol.estimate(&Run::evaluations(1 << 16).checkpoint(&file))?;
    /// assert!(fine.seed == rough.seed && fine.std_err < rough.std_err / 16.0);
    /// std::fs::remove_file(file)?;
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn checkpoint(self, path: impl AsRef<Path>) -> Self {
        Self { checkpoint: Some(path.as_ref().into()), ..self }
    }

    /// The level of the interval, at least 10⁻⁶ and less than 1. The default is 0.95.
    pub fn confidence(self, confidence: f64) -> Self {
        Self { confidence, ..self }
    }

    /// Fixes the seed. Without one, the system gives one, and [`Estimate::seed`] reports it.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed: Some(seed), ..self }
    }

    /// Where a run to a tolerance gives up, with [`Stop::Ceiling`](crate::Stop::Ceiling). The default is 10⁹.
    pub fn max_evaluations(self, ceiling: u64) -> Self {
        Self { aim: Aim { max_evaluations: Some(ceiling), ..self.aim }, ..self }
    }

    /// The size of the first round of a run to a tolerance. The default is 1,024, or 128 for the estimators of costly
    /// models: [`Surrogate`](crate::surrogate::Surrogate) and [`Multifidelity`](crate::multifidelity::Multifidelity).
    /// [`SobolIndices`](crate::sobol_indices::SobolIndices) start with as many, and with at least 64 samples.
    ///
    /// Lower it for a slow model. Raise it if rare values may hide behind a small spread.
    pub fn min_evaluations(self, floor: u64) -> Self {
        Self { aim: Aim { min_evaluations: Some(floor), ..self.aim }, ..self }
    }

    /// Uses this many threads, from 1 to 1,024. With 1, the model runs on the caller's thread.
    ///
    /// The default is the current [rayon](https://docs.rs/rayon) pool: every core, unless you installed a pool.
    ///
    /// Runs nest: in a rayon loop, in another run's model, and on many threads at once. One that starts on a thread
    /// which is already sharing the work of another stays on that thread. All runs together start at most 1,024
    /// threads, and past that each gets one.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Some(threads), ..self }
    }

    /// Runs the model only on threads of the run's own, with stacks of this many bytes: from 1 MiB to 1 TiB.
    ///
    /// Without it, threads that this crate starts have 8 MiB, or `RUST_MIN_STACK` if that is more. The caller's own
    /// thread and pool have what they were given, which is 2 MiB for most.
    ///
    /// ```
    /// use varred::prelude::*;
    ///
    /// let on_a_large_array = |d: &mut Draws| std::hint::black_box([d.uniform(); 2_000_000])[0];
    /// let run = Run::evaluations(100).stack_size(64 << 20);
    /// assert_eq!(Crude::new(on_a_large_array).estimate(&run)?.evaluations, 100);
    /// # Ok::<(), varred::Error>(())
    /// ```
    pub fn stack_size(self, bytes: usize) -> Self {
        Self { stack_size: Some(bytes), ..self }
    }

    /// Keeps the covariance of more than 32 outputs, for [`Estimates::function`](crate::Estimates::function)
    /// and its kin. Time and memory then grow as the square of the outputs. Up to 32, it is always kept.
    pub fn keep_covariance(self) -> Self {
        Self { covariance: true, ..self }
    }

    /// Calls `callback` on the caller's thread as the run goes on, and once at its end. Calls add up.
    ///
    /// Watching does not change the result. The calls come about ten times a second or more, if the model allows it.
    ///
    /// `ControlFlow::Break` ends the run with [`Stop::Requested`](crate::Stop::Requested) and the latest valid
    /// estimate. If there is none yet, as in a pilot, the estimate comes from a short fresh run: a quarter of the
    /// evaluations so far and at most 2¹⁸, or twice the least that the technique needs if that is more. A run that
    /// has less than twice that left goes on instead, until it has an estimate.
    ///
    /// ```
    /// use std::ops::ControlFlow;
    /// use std::time::Duration;
    /// use varred::prelude::*;
    ///
    /// let run = Run::evaluations(1 << 40).watch(|progress| {
    ///     if progress.elapsed < Duration::from_millis(10) { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    /// });
    /// assert_eq!(Crude::new(|d: &mut Draws| d.normal()).estimate(&run)?.stop, Stop::Requested);
    /// # Ok::<(), varred::Error>(())
    /// ```
    pub fn watch(mut self, callback: impl FnMut(&Progress<'_>) -> ControlFlow<()> + Send + 'static) -> Self {
        self.watchers.push(Arc::new(Mutex::new(callback)));
        self
    }

    /// The most evaluations that the run may spend: its budget, the ceiling of a run to a tolerance, or 2⁵³ for a duration.
    ///
    /// This and the next five methods are for an [`Estimator`](crate::Estimator) of your own.
    pub fn evaluation_limit(&self) -> u64 {
        self.aim.evaluation_limit()
    }

    /// The most time that the run may take, if it has a [`duration`](Self::duration) or a [`max_duration`](Self::max_duration).
    pub fn duration_limit(&self) -> Option<Duration> {
        self.aim.duration().into_iter().chain(self.max_duration).min()
    }

    /// The half-width that is wanted of an estimate near `mean`, or of the first of several; `None` if that has no tolerance.
    pub fn tolerance_at(&self, mean: f64) -> Option<f64> {
        self.tolerance_of(0).at(mean)
    }

    /// What is asked of an output: [`Tolerance::None`] in a run with a budget or a duration, and past the end of a list.
    pub fn tolerance_of(&self, output: usize) -> Tolerance {
        self.aim.tolerance_of(output)
    }

    /// The level of the interval.
    pub fn confidence_level(&self) -> f64 {
        self.confidence
    }

    /// The seed, if one was fixed.
    pub fn fixed_seed(&self) -> Option<u64> {
        self.seed
    }

    /// What must be equal on all ranks.
    pub(crate) fn settings(&self) -> impl fmt::Debug {
        (&self.aim, self.max_duration, self.checkpoint.is_some(), self.confidence, self.seed, self.covariance)
    }

    /// For a call that makes several runs of it.
    pub(crate) fn check_no_checkpoint(&self) -> Result<()> {
        let allowed = "left out, since a file holds one run";
        self.checkpoint.as_ref().map_or(Ok(()), |path| require(false, "checkpoint", path, allowed))
    }

    pub(crate) fn check(&self) -> Result<()> {
        self.aim.check()?;
        require(self.max_duration != Some(Duration::ZERO), "max_duration", Duration::ZERO, "positive")?;
        Estimate::check_confidence(self.confidence)?;
        let stack_size = self.stack_size.map_or(LEAST_STACK, |bytes| bytes as u64);
        require_within("stack_size", stack_size, LEAST_STACK, MOST_STACK)?;
        require_within("threads", self.threads.unwrap_or(1), 1, MAX_THREADS)
    }
}

impl fmt::Debug for Run {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Run")
            .field("goal", &self.aim.goal)
            .field("tolerances", &self.aim.tolerances)
            .field("confidence", &self.confidence)
            .field("seed", &self.seed)
            .field("threads", &self.threads)
            .field("stack_size", &self.stack_size)
            .field("min_evaluations", &self.aim.min_evaluations)
            .field("max_evaluations", &self.aim.max_evaluations)
            .field("max_duration", &self.max_duration)
            .field("checkpoint", &self.checkpoint)
            .finish_non_exhaustive()
    }
}
