//! What a run is after: a budget, a tolerance or a time, within some bounds.

use std::time::Duration;

use super::tolerance::Tolerance;
use crate::error::{Result, require, require_within};
use crate::wire::{Wire, wire_enum, wire_struct};

/// The largest budget or ceiling: every count up to it is exact in an `f64`.
const MAX_EVALUATIONS: u64 = 1 << 53;
const DEFAULT_CEILING: u64 = 1_000_000_000;
pub(crate) const USUAL_FIRST_ROUND: u64 = 1024;
const COSTLY_FIRST_ROUND: u64 = 128;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Goal {
    Evaluations(u64),
    /// The same for every output.
    Tolerance(Tolerance),
    /// Those that the aim lists.
    Tolerances,
    Duration(Duration),
}

wire_enum!(Goal { 0 => Evaluations(budget), 1 => Tolerance(tolerance), 2 => Tolerances, 3 => Duration(time) });

impl Wire for Duration {
    fn put(&self, words: &mut Vec<u64>) {
        (self.as_secs(), self.subsec_nanos()).put(words);
    }

    fn take(words: &mut &[u64]) -> Option<Self> {
        let (seconds, nanoseconds) = <(u64, u32)>::take(words)?;
        Self::from_secs(seconds).checked_add(Self::from_nanos(nanoseconds.into()))
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Aim {
    pub goal: Goal,
    pub(super) tolerances: Vec<Tolerance>,
    pub(super) min_evaluations: Option<u64>,
    pub(super) max_evaluations: Option<u64>,
}

wire_struct!(Aim { goal, tolerances, min_evaluations, max_evaluations });

impl Aim {
    pub(super) fn at(goal: Goal) -> Self {
        Self { goal, tolerances: Vec::new(), min_evaluations: None, max_evaluations: None }
    }

    pub(super) fn has_tolerance(&self) -> bool {
        matches!(self.goal, Goal::Tolerance(_) | Goal::Tolerances)
    }

    pub(super) fn duration(&self) -> Option<Duration> {
        if let Goal::Duration(duration) = self.goal { Some(duration) } else { None }
    }

    pub(super) fn evaluation_limit(&self) -> u64 {
        match self.goal {
            Goal::Evaluations(budget) => budget,
            Goal::Duration(_) => MAX_EVALUATIONS,
            _ => self.max_evaluations.unwrap_or(DEFAULT_CEILING),
        }
    }

    pub(super) fn tolerance_of(&self, output: usize) -> Tolerance {
        match self.goal {
            Goal::Evaluations(_) | Goal::Duration(_) => Tolerance::None,
            Goal::Tolerance(tolerance) => tolerance,
            Goal::Tolerances => self.tolerances.get(output).copied().unwrap_or(Tolerance::None),
        }
    }

    /// Whether the run serves an output, as it does all but those that decline a tolerance.
    pub(super) fn serves(&self, output: usize) -> bool {
        self.goal != Goal::Tolerances || self.tolerance_of(output) != Tolerance::None
    }

    pub(super) fn first_round(&self) -> u64 {
        self.min_evaluations.unwrap_or(USUAL_FIRST_ROUND)
    }

    pub(super) fn first_costly_round(&self) -> u64 {
        self.min_evaluations.unwrap_or(COSTLY_FIRST_ROUND)
    }

    /// Whether all that an `earlier` aim asks lies on the way to this one.
    pub(super) fn lies_beyond(&self, earlier: &Self) -> bool {
        let outputs = self.tolerances.len().max(earlier.tolerances.len()).max(1);
        let is_tighter =
            (0..outputs).all(|output| self.tolerance_of(output).implies(earlier.tolerance_of(output)));
        let is_of_one_kind = self.has_tolerance() == earlier.has_tolerance()
            && self.duration().is_some() == earlier.duration().is_some();
        is_of_one_kind
            && is_tighter
            && self.duration() >= earlier.duration()
            && self.evaluation_limit() >= earlier.evaluation_limit()
    }

    pub(super) fn check_tolerances(&self, outputs: usize) -> Result<()> {
        let count = self.tolerances.len();
        let fits = self.goal != Goal::Tolerances || count == outputs;
        require(
            fits,
            "tolerances",
            format_args!("a list of {count}"),
            format_args!("a list of {outputs}, one for each output"),
        )
    }

    pub(super) fn check(&self) -> Result<()> {
        if !self.has_tolerance() {
            require_within("evaluations", self.evaluation_limit(), 2, MAX_EVALUATIONS)?;
            let allowed = "left out of a run with a budget or a duration";
            for (name, bound) in
                [("min_evaluations", self.min_evaluations), ("max_evaluations", self.max_evaluations)]
            {
                require(bound.is_none(), name, bound.unwrap_or(0), allowed)?;
            }
            return require(self.duration() != Some(Duration::ZERO), "duration", Duration::ZERO, "positive");
        }
        let all = || (0..self.tolerances.len().max(1)).map(|output| self.tolerance_of(output));
        all().try_for_each(Tolerance::check)?;
        let asks = all().any(|tolerance| tolerance != Tolerance::None);
        require(asks, "tolerances", &self.tolerances, "a list with a tolerance for some output")?;
        require_within("max_evaluations", self.evaluation_limit(), 2, MAX_EVALUATIONS)?;
        require_within("min_evaluations", self.min_evaluations.unwrap_or(2), 2, self.evaluation_limit())
    }
}
