//! A run in progress: its seed, what it has spent, and who works on it.

use std::mem::replace;
use std::ops::{ControlFlow, Range};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::time::Instant;

use rand::TryRng;
use rand::rngs::SysRng;

use super::exchange::Ranks;
use super::price::Account;
use super::progress::Watch;
use super::refinement::{ROOM_FACTOR, Refinement};
use super::run::{Goal, Run};
use super::threads::Threads;
use crate::error::{Error, Result, require};
use crate::model::{Place, Prepared};
use crate::simd::check_instruction_set;
use crate::stats::{Estimate, Estimates, Evidence, Layout, Links, Stop, conclude};
use crate::wire::Wire;

/// Pilots count their stages from here, so that the main run's draws do not depend on them.
const FIRST_PILOT_STAGE: u64 = 1_000_000_000;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Phase {
    /// The work gives something other than estimates, and cuts itself short.
    Learning,
    Estimating,
    BrokenOff,
    WrappingUp,
}

/// What the watchers see while a sweep is under way.
enum View {
    Preview,
    /// The sweep is only a part of the answer. These are the estimates from before it, if there are any.
    Standing(Option<Estimates>),
}

pub(crate) struct Engine<'r> {
    pub(super) run: &'r Run,
    pub(super) seed: u64,
    /// The run's goal, or the budget of the pilot under way.
    pub(super) goal: Goal,
    pub(super) spent: u64,
    /// Those of a process, where a technique takes them one by one.
    pub(super) steps: u64,
    pub(super) account: Account,
    /// What had been spent when the pilot under way began.
    opening: u64,
    pub(super) limit: u64,
    is_in_pilot: bool,
    /// See [`first_round`](Self::first_round).
    first_round: u64,
    view: View,
    next_stages: [u64; 2],
    pub(super) single_output: bool,
    pub(super) has_derived_answers: bool,
    pub(super) phase: Phase,
    pub(super) refinement: Refinement,
    /// The most evaluations that any part of the technique has said it cannot do without.
    pub(super) least_needed: u64,
    pub(super) varies_without_draws: bool,
    pub(super) threads: Threads,
    pub(super) ranks: Ranks,
    pub(super) watch: Watch<'r>,
}

impl<'r> Engine<'r> {
    /// Does some `work` under a run. All ranks must give the same `name`, and find the same `estimates`.
    pub fn with<T>(
        run: &'r Run,
        name: &str,
        work: impl FnOnce(&mut Self) -> Result<T>,
        estimates: impl Fn(&T) -> &[Estimate],
    ) -> Result<T> {
        let budget = matches!(run.goal, Goal::Evaluations(_));
        let mut engine = Self {
            run,
            seed: 0,
            goal: run.goal,
            spent: 0,
            steps: 0,
            account: Account::default(),
            opening: 0,
            limit: run.evaluation_limit(),
            is_in_pilot: false,
            first_round: run.first_round(),
            view: View::Preview,
            next_stages: [0, FIRST_PILOT_STAGE],
            single_output: false,
            has_derived_answers: false,
            phase: Phase::Learning,
            refinement: Refinement::default(),
            least_needed: 0,
            varies_without_draws: false,
            threads: Threads::ALONE,
            ranks: Ranks::connect(run.cluster.as_ref())?,
            watch: Watch::new(&run.watchers, if budget { run.evaluation_limit() } else { run.first_round() }),
        };
        // The other ranks wait for this one, so they must hear of a panic before it goes on.
        let outcome = catch_unwind(AssertUnwindSafe(|| engine.start(name).and_then(|()| work(&mut engine))));
        let result = outcome.unwrap_or_else(|panic| {
            engine.ranks.report_panic(&*panic);
            resume_unwind(panic)
        });
        let means =
            |found: &T| estimates(found).iter().map(|estimate| estimate.figures()).collect::<Vec<_>>();
        let result = engine.ranks.finish(result, means);
        engine.watch.tell(result.as_ref().map_or(&[], estimates), engine.spent, true);
        result
    }

    fn start(&mut self, name: &str) -> Result<()> {
        self.run.check()?;
        check_instruction_set()?;
        let refused = |source: String| Error::System { action: "get a seed".into(), source: source.into() };
        self.seed = match self.run.seed {
            Some(seed) => seed,
            None => SysRng.try_next_u64().map_err(|error| refused(error.to_string()))?,
        };
        self.threads = Threads::of(self.run)?;
        let own = (self.seed, (self.watch.active, self.threads.count));
        let all = self.ranks.exchange(&(name, self.run.settings()), own)?;
        self.seed = all[0].0;
        self.watch.active = all.iter().any(|rank| rank.1.0);
        self.ranks.workers = all.iter().map(|rank| rank.1.1 as u64).sum();
        Ok(())
    }

    /// What each rank has found of a `subject`.
    pub fn on_all_ranks<T: Wire>(&mut self, subject: &str, own: T) -> Result<Vec<T>> {
        self.ranks.exchange(&subject, own)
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
        self.first_round
    }

    /// Lets a run to a tolerance stop sooner, unless the user has said when it may.
    pub fn expect_costly_model(&mut self) {
        self.first_round = self.run.first_costly_round();
    }

    /// The half-width that the run asks of an output at this mean, if it asks for one.
    pub fn tolerance_at(&self, output: usize, mean: f64) -> Option<f64> {
        self.run.tolerance_of(output).at(mean)
    }

    /// Whether the bias of a finite difference should end the rounds here.
    pub(super) fn is_held_up_by_bias(&mut self, estimates: &[Estimate]) -> bool {
        let has_room = self.phase == Phase::Estimating && self.room() / ROOM_FACTOR >= self.spent;
        self.refinement.is_held_up(estimates, |output, mean| self.run.tolerance_of(output).at(mean), has_room)
    }

    /// Checks that a list of tolerances has one for each of so many outputs.
    pub fn check_tolerances(&self, outputs: usize) -> Result<()> {
        self.run.check_tolerances(outputs)
    }

    /// Checks that the run can take so many outputs.
    pub fn check_outputs(&self, outputs: usize) -> Result<()> {
        Estimates::check_single(if self.single_output { outputs } else { 1 })?;
        self.check_tolerances(outputs)
    }

    /// Whether an output has a say in the run: all have but those that decline a tolerance.
    pub fn serves(&self, output: usize) -> bool {
        self.run.serves(output)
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

    /// Whether a watcher wants the run to end, so that pilots should be cut short.
    pub fn should_stop(&self) -> bool {
        self.watch.stop_agreed
    }

    pub fn is_watched(&self) -> bool {
        self.watch.active
    }

    pub fn has_budget(&self) -> bool {
        matches!(self.goal, Goal::Evaluations(_))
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
        let is_pilot_least = self.phase == Phase::WrappingUp;
        self.least_needed =
            self.least_needed.max(needed.saturating_add(if is_pilot_least { pilot } else { 0 }));
        let needed = needed.saturating_add(pilot);
        let name =
            if matches!(self.run.goal, Goal::Evaluations(_)) { "evaluations" } else { "max_evaluations" };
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
        let goal = replace(&mut self.goal, Goal::Evaluations(budget));
        let opening = replace(&mut self.opening, self.spent);
        let limit = replace(&mut self.limit, self.spent + budget);
        let was_in_pilot = replace(&mut self.is_in_pilot, true);
        let result = work(self);
        self.goal = goal;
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

    /// Tells the watchers how things stand. If they want the run to end, it breaks with `preview`'s estimates.
    ///
    /// Where there are none, it may [break off](Self::is_broken_off) with an error.
    pub fn report_progress(
        &mut self,
        preview: impl FnOnce(&Self) -> Option<Estimates>,
    ) -> Result<ControlFlow<Estimates>> {
        if !self.watch.active {
            return Ok(ControlFlow::Continue(()));
        }
        let began = Instant::now();
        let estimates = match &self.view {
            _ if self.is_in_pilot => None,
            View::Preview => preview(self),
            View::Standing(estimates) => estimates.clone().map(|estimates| estimates.after(self.spent)),
        };
        self.watch.tell(estimates.as_deref().unwrap_or_default(), self.spent, false);
        let own = (self.watch.stop_requested, self.watch.next_step(began, self.spent));
        let all = self.ranks.exchange(&"stop", own)?;
        self.watch.stop_agreed = all.iter().any(|(stop_requested, _)| *stop_requested);
        self.watch.longest_step = all.iter().map(|(_, step)| *step).min().unwrap_or(0);
        self.watch.begin_step(self.spent);
        match estimates {
            _ if !self.watch.stop_agreed => Ok(ControlFlow::Continue(())),
            Some(estimates) => Ok(ControlFlow::Break(estimates.ended(Stop::Requested))),
            None => self.break_off().map(ControlFlow::Continue),
        }
    }

    /// Tells the watchers how many evaluations a run to a tolerance now expects in all.
    pub fn expect(&mut self, evaluations: f64) {
        self.watch.expected_evaluations = (evaluations as u64).min(self.run.evaluation_limit());
    }
}
