//! A run in progress: its seed, what it has spent, and who works on it.

use std::mem::replace;
use std::ops::Range;

use super::aim::Aim;
use super::checkpoint::Keeper;
use super::clock::{self, Clock};
use super::exchange::Ranks;
use super::price::Account;
use super::progress::Watch;
use super::refinement::{ROOM_FACTOR, Refinement};
use super::run::Run;
use super::threads::Threads;
use super::timetable::Timetable;
use crate::error::{Result, require};
use crate::model::{Place, Prepared, Usage};
use crate::stats::{Estimate, Estimates, Evidence, Layout, Links, conclude};

/// Pilots count their stages from here, so that the main run's draws do not depend on them.
const FIRST_PILOT_STAGE: u64 = 1_000_000_000;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Phase {
    /// The work gives something other than estimates, and cuts itself short.
    Learning,
    Estimating,
    BrokenOff,
    /// The work under way is being left for an attempt that fits the time.
    Resizing,
    WrappingUp,
}

/// What the watchers see while a sweep is under way.
pub(super) enum View {
    Preview,
    /// The sweep is only a part of the answer. These are the estimates from before it, if there are any.
    Standing(Option<Estimates>),
}

/// The work for which a technique's pilots were sized, in evaluations.
#[derive(Clone, Copy)]
pub(super) struct PilotScale {
    /// Those spent before the technique began.
    pub opening: u64,
    /// Those that its first aim took, once that is met.
    pub first_aim: Option<u64>,
}

pub(crate) struct Engine<'r> {
    pub(super) run: &'r Run,
    pub(super) seed: u64,
    /// The run's aim. With a checkpoint, one of the earlier aims that it extends may come first.
    pub(super) aim: Aim,
    pub(super) aim_number: usize,
    /// Whether the work under way has no tolerance to meet, as a pilot has none.
    pub(super) has_budget: bool,
    pub(super) spent: u64,
    /// Those of a process, where a technique takes them one by one.
    pub(super) steps: u64,
    pub(super) account: Account,
    /// What had been spent when the pilot under way began.
    opening: u64,
    /// The most evaluations that the technique can take, that the aim allows of those, and that the work under way may reach.
    pub(super) cap: u64,
    pub(super) ceiling: u64,
    pub(super) limit: u64,
    pub(super) is_in_pilot: bool,
    is_model_costly: bool,
    pub(super) view: View,
    pub(super) next_stages: [u64; 2],
    pub(super) single_output: bool,
    pub(super) has_derived_answers: bool,
    /// `None` unless the technique's pilots grow with its aim.
    pub(super) pilot_scale: Option<PilotScale>,
    pub(super) phase: Phase,
    pub(super) refinement: Refinement,
    /// The most evaluations that any part of the technique has said it cannot do without.
    pub(super) least_needed: u64,
    pub(super) varies_without_draws: bool,
    /// What each of the models whose draws are being noted has taken, from the outermost on.
    pub(super) usage: Vec<Usage>,
    pub(super) threads: Threads,
    pub(super) ranks: Ranks,
    pub(super) watch: Watch<'r>,
    pub(super) clock: Clock,
    pub(super) timetable: Option<Timetable>,
    pub(super) keeper: Option<Box<Keeper>>,
    /// Whether a watcher or a pause has taken the run off its course.
    pub(super) has_stopped: bool,
    /// Whether a pause has found no estimate, and the run now makes one.
    pub(super) has_paused: bool,
    /// The evaluations at which this call left the journal behind.
    pub(super) resumed_at: Option<u64>,
    pub(super) is_out_of_time: bool,
}

impl<'r> Engine<'r> {
    pub(super) fn new(run: &'r Run) -> Result<Self> {
        let reads_clock = run.duration_limit().is_some() || run.checkpoint.is_some();
        Ok(Self {
            run,
            seed: 0,
            aim: run.aim.clone(),
            aim_number: 0,
            has_budget: true,
            spent: 0,
            steps: 0,
            account: Account::default(),
            opening: 0,
            cap: u64::MAX,
            ceiling: 0,
            limit: 0,
            is_in_pilot: false,
            is_model_costly: false,
            view: View::Preview,
            next_stages: [0, FIRST_PILOT_STAGE],
            single_output: false,
            has_derived_answers: false,
            pilot_scale: None,
            phase: Phase::Learning,
            refinement: Refinement::default(),
            least_needed: 0,
            varies_without_draws: false,
            usage: Vec::new(),
            threads: Threads::ALONE,
            clock: Clock { started: reads_clock.then(clock::now), earlier: 0.0 },
            ranks: Ranks::connect(run.cluster.as_ref())?,
            watch: Watch::new(&run.watchers),
            timetable: None,
            keeper: None,
            has_stopped: false,
            has_paused: false,
            resumed_at: None,
            is_out_of_time: false,
        })
    }

    pub fn seed(&self) -> u64 {
        self.seed
    }

    /// Where the batch that begins at unit `first` of a stage lies, for making its draws again.
    pub fn place(&self, stage: u64, first: u64) -> Place {
        Place::new(self.seed, stage, first)
    }

    pub fn confidence(&self) -> f64 {
        self.run.confidence
    }

    /// What the answers of this run may combine an output of the model with.
    pub fn links(&self, model: &Prepared) -> Links {
        let reduction = &model.shape.reduction;
        Links {
            other_outputs: self.run.covariance,
            weight: reduction.self_normalized || reduction.weight_control,
        }
    }

    /// The evaluations that a run to a tolerance takes before it may stop.
    pub fn first_round(&self) -> u64 {
        if self.is_model_costly { self.aim.first_costly_round() } else { self.aim.first_round() }
    }

    /// Lets a run to a tolerance stop sooner, unless the user has said when it may.
    pub fn expect_costly_model(&mut self) {
        self.is_model_costly = true;
    }

    /// The half-width that the run asks of an output at this mean, if it asks for one.
    pub fn tolerance_at(&self, output: usize, mean: f64) -> Option<f64> {
        self.aim.tolerance_of(output).at(mean)
    }

    /// Whether the bias of a finite difference should end the rounds here.
    pub(super) fn is_held_up_by_bias(&mut self, estimates: &[Estimate]) -> bool {
        let has_room = self.phase == Phase::Estimating && self.room() / ROOM_FACTOR >= self.spent;
        self.refinement.is_held_up(estimates, |output, mean| self.aim.tolerance_of(output).at(mean), has_room)
    }

    /// Checks that a list of tolerances has one for each of so many outputs.
    pub fn check_tolerances(&self, outputs: usize) -> Result<()> {
        // A checkpoint must not take in an aim that will be refused.
        self.run.aim.check_tolerances(outputs)
    }

    /// Checks that the run can take so many outputs.
    pub fn check_outputs(&self, outputs: usize) -> Result<()> {
        Estimates::check_single(if self.single_output { outputs } else { 1 })?;
        self.check_tolerances(outputs)
    }

    /// Whether an output has a say in the run: all have but those that decline a tolerance.
    pub fn serves(&self, output: usize) -> bool {
        self.aim.serves(output)
    }

    /// The evaluations spent so far; in a pilot, by the pilot.
    pub fn spent(&self) -> u64 {
        self.spent - self.opening
    }

    pub fn steps(&self) -> u64 {
        self.steps
    }

    pub fn wants_single_output(&self) -> bool {
        self.single_output
    }

    /// The evaluations that may still be spent.
    pub fn room(&self) -> u64 {
        self.limit.saturating_sub(self.spent)
    }

    /// Whether pilots should be cut short, since a watcher wants the run to end, or they have had their time.
    pub fn should_stop(&self) -> bool {
        self.watch.stop_agreed || self.timetable.is_some_and(|timetable| timetable.cuts_pilots())
    }

    /// Whether estimates may be wanted before the run's end.
    pub fn is_watched(&self) -> bool {
        self.watch.active
    }

    pub fn has_budget(&self) -> bool {
        self.has_budget
    }

    /// Fails unless `needed` more evaluations fit. `purpose` completes "at least … ".
    pub fn require_room(&mut self, needed: u64, purpose: impl std::fmt::Display) -> Result<()> {
        self.require_room_after(0, needed, purpose)
    }

    /// The same after a pilot of [this size](Self::pilot_size).
    pub fn require_room_after(
        &mut self,
        pilot: u64,
        needed: u64,
        purpose: impl std::fmt::Display,
    ) -> Result<()> {
        let is_pilot_least = self.is_short_of_room();
        self.least_needed =
            self.least_needed.max(needed.saturating_add(if is_pilot_least { pilot } else { 0 }));
        let needed = needed.saturating_add(pilot);
        let name = if self.aim.has_tolerance() { "max_evaluations" } else { "evaluations" };
        let least = self.spent.saturating_add(needed);
        require(needed <= self.room(), name, self.limit, format_args!("at least {least} {purpose}"))
    }

    /// Stages that nothing has drawn from yet.
    pub fn stages(&mut self, count: u64) -> Range<u64> {
        let next = &mut self.next_stages[usize::from(self.is_in_pilot)];
        *next += count;
        *next - count..*next
    }

    /// Runs `work` as a pilot: on stages of its own, with a budget of its own, out of the watchers' sight.
    pub fn as_pilot<T>(&mut self, budget: u64, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let budget = budget.min(self.room());
        let had_budget = replace(&mut self.has_budget, true);
        let opening = replace(&mut self.opening, self.spent);
        let limit = replace(&mut self.limit, self.spent + budget);
        let was_in_pilot = replace(&mut self.is_in_pilot, true);
        let result = work(self);
        self.has_budget = had_budget;
        self.opening = opening;
        self.limit = limit;
        self.is_in_pilot = was_in_pilot;
        result
    }

    /// Runs `work`, in which each call of a model counts for `price` evaluations.
    pub fn at_price<T>(&mut self, price: f64, work: impl FnOnce(&mut Self) -> T) -> T {
        let before = self.account.price.replace(price);
        let result = work(self);
        self.account.price = before;
        result
    }

    /// The most calls at a price that fit in the room.
    pub fn affordable(&self, price: f64) -> u64 {
        self.account.affordable(price, self.room())
    }

    /// Runs `work`, whose samples are only a part of the answer. Meanwhile the watchers see these `estimates`.
    pub fn showing<T>(&mut self, estimates: Option<Estimates>, work: impl FnOnce(&mut Self) -> T) -> T {
        let view = replace(&mut self.view, View::Standing(estimates));
        let result = work(self);
        self.view = view;
        result
    }

    /// The results of so many tasks, in their order, from all threads of this rank.
    pub fn in_parallel<T: Send>(&self, tasks: usize, task: &(dyn Fn(usize) -> T + Sync)) -> Result<Vec<T>> {
        let some = |part: Range<u64>, _: &dyn Fn() -> bool| Ok(part.map(|own| task(own as usize)).collect());
        self.threads.share(0..tasks as u64, some, |all: &mut Vec<T>, later| all.extend(later))
    }

    /// Runs `work`, and gives what its samples have noted of their draws under the number that it is handed.
    pub fn with_notes<T>(&mut self, work: impl FnOnce(&mut Self, usize) -> Result<T>) -> Result<(T, Usage)> {
        self.usage.push(Usage::default());
        let result = work(self, self.usage.len() - 1);
        let usage = self.usage.pop().unwrap_or_default();
        Ok((result?, usage))
    }

    /// Runs `work` on a model that may have several outputs, even if the run wants one.
    pub fn with_any_outputs<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let single_output = replace(&mut self.single_output, false);
        let result = work(self);
        self.single_output = single_output;
        result
    }

    /// Checks that a model can be run to the end, as far as that shows before its first call.
    pub fn check(&mut self, model: &Prepared, independent: bool) -> Result<()> {
        let shape = &model.shape;
        let reduction = &model.shape.reduction;
        shape.controls.map_or(Ok(()), |controls| reduction.check_controls(controls))?;
        if let Some(outputs) = shape.outputs {
            reduction.check(Layout { outputs, controls: reduction.known_means.len() }, self.single_output)?;
            if reduction.is_plain() {
                self.check_tolerances(outputs)?;
            }
        }
        reduction.check_covariance_holds(independent && reduction.coupling.is_none())?;
        let units = 2 + reduction.fitted() as u64;
        self.require_room(
            units.saturating_mul(shape.cost),
            format_args!("for the {units} samples that an error needs"),
        )
    }

    /// The estimates from `evidence`, with this run's seed and count.
    pub fn conclude(&self, model: &Prepared, evidence: Evidence) -> Result<Estimates> {
        let mut estimates = conclude(evidence, &model.shape.reduction, self.run.confidence, self.spent())?;
        estimates.each_mut().for_each(|estimate| estimate.seed = self.seed);
        Ok(estimates)
    }

    /// Tells the watchers how many evaluations a run to a tolerance now expects in all.
    pub fn expect(&mut self, evaluations: f64) {
        self.watch.expected_evaluations = (evaluations as u64).min(self.ceiling);
    }
}
