//! Calling the user's own function, and checking what it returns.

use std::ops::Range;
use std::sync::OnceLock;

use super::draws::Draws;
use super::lane_draws::LaneDraws;
use super::output::{MAX_OUTPUTS, Output, Row, Write};
use super::sampler::{Model, Pilots, Prepare, Prepared, Shape};
use crate::error::{Cause, Result};
use crate::simd::{Lanes, WIDTH, dispatch};
use crate::stats::{Layout, MAX_CONTROLS, Samples, Term};

/// Past this, the logarithm of a weight has no digits left after its point.
pub(crate) const MAX_LN_WEIGHT: f64 = 1e15;

/// A failure that this crate has found in a model, and that the model did not return.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub(super) struct OwnFault(pub String);

/// Why a sample has failed.
pub(crate) struct Fault {
    pub problem: String,
    pub source: Option<Cause>,
}

impl Fault {
    pub fn of_error(error: Cause) -> Self {
        match error.downcast::<OwnFault>() {
            Ok(own) => Self { problem: own.0, source: None },
            Err(source) => Self { problem: format!("it returned an error: {source}"), source: Some(source) },
        }
    }

    /// For a logarithm of a weight that is NaN or too large.
    pub fn of_weight(draws: &Draws, lane: usize, ln_weight: f64) -> Self {
        let refusal = draws.batch.refusals.iter().find(|refusal| refusal.lanes >> lane & 1 == 1);
        let hint = "is the target's density NaN there, or the proposal's zero?";
        let of_weight = || format!("the logarithm of its weight is {ln_weight:e}; {hint}");
        Self { problem: refusal.map_or_else(of_weight, |refusal| refusal.problem.clone()), source: None }
    }
}

/// Runs a user's function over a batch, and holds it to the layout of its first answer.
#[derive(Default)]
pub(crate) struct Evaluator {
    layout: OnceLock<Layout>,
    /// The first answer that took no draw.
    without_draws: OnceLock<Vec<f64>>,
}

struct Writer<'a> {
    evaluator: &'a Evaluator,
    out: &'a mut Samples,
    /// The layout of `out`, once it has one.
    layout: Option<Layout>,
    /// Whether the type of the answer fixes its layout.
    fixed: bool,
    lane: usize,
    refused: Option<Layout>,
}

impl<D> Row<D> for Writer<'_> {
    #[inline(always)]
    fn open(&mut self, layout: Layout) -> Option<(&mut [Term], usize)> {
        if !self.fixed && self.layout != Some(layout) {
            let fits = (1..=MAX_OUTPUTS).contains(&layout.outputs) && layout.controls <= MAX_CONTROLS;
            if !fits || *self.evaluator.layout.get_or_init(|| layout) != layout {
                self.refused = Some(layout);
                return None;
            }
            self.layout = Some(layout);
            self.out.reset(layout);
        }
        Some((&mut self.out.terms, self.lane))
    }
}

impl Evaluator {
    #[inline(always)]
    fn writer<'a, D, O: Write<D>>(&'a self, out: &'a mut Samples) -> Writer<'a> {
        let layout = O::OUTPUTS.zip(O::CONTROLS).map(|(outputs, controls)| Layout { outputs, controls });
        out.reset(layout.or_else(|| self.layout.get().copied()).unwrap_or_default());
        Writer { evaluator: self, out, layout, fixed: layout.is_some(), lane: 0, refused: None }
    }

    /// Calls `evaluate` for each active lane. It must first move the draws to that lane.
    #[inline(always)]
    pub fn each_lane<O: Write<Draws>>(
        &self,
        draws: &mut Draws,
        out: &mut Samples,
        mut evaluate: impl FnMut(&mut Draws, usize) -> O,
    ) {
        let mut writer = self.writer::<Draws, O>(out);
        draws.batch.weighted = false;
        draws.far_failures.left_out = 0;
        let Range { start, end } = draws.table().active;
        let notes_usage = u64::from(draws.usage.is_some());
        for lane in start..end.min(WIDTH) {
            writer.lane = lane;
            let written = evaluate(draws, lane).write(&mut writer);
            if written.is_err() || writer.refused.is_some() {
                let knows_layout =
                    writer.fixed || !(draws.far_failures.is_first_sweep || writer.out.terms.is_empty());
                if written.is_err() && knows_layout && draws.leaves_out(lane) {
                    continue;
                }
                self.refuse(draws, lane, written, writer.refused);
                break;
            }
            if draws.ln_weight.to_bits() | notes_usage != 0 {
                note_sample(draws, lane);
            }
        }
        self.note_draws(draws, out);
        let is_finite = dispatch(
            #[inline(always)]
            || is_finite(out),
        );
        if draws.batch.weighted || !is_finite || draws.far_failures.left_out != 0 {
            finish(draws, out);
        }
    }

    /// Calls `evaluate` for each active lane, from its first draw.
    #[inline(always)]
    pub fn each_sample<O: Write<Draws>>(
        &self,
        draws: &mut Draws,
        out: &mut Samples,
        mut evaluate: impl FnMut(&mut Draws) -> O,
    ) {
        self.each_lane(
            draws,
            out,
            #[inline(always)]
            |draws, lane| {
                draws.start(lane);
                evaluate(draws)
            },
        );
    }

    #[inline(always)]
    fn note_draws(&self, draws: &mut Draws, out: &Samples) {
        let table = &mut draws.batch.table;
        table.routing.settle();
        if let Some(usage) = &mut draws.usage {
            usage.is_steered |= table.steering().columns > 0;
        }
        // A model that takes no draw in one sample has nothing to tell the samples apart by.
        if !draws.has_drawn() {
            draws.varies_without_draws |= self.has_varied(draws.batch.table.active.clone(), out);
        }
    }

    #[cold]
    fn has_varied(&self, mut lanes: Range<usize>, out: &Samples) -> bool {
        let answer = |lane: usize| out.terms.iter().map(move |term| term.value.0[lane]);
        lanes.any(|lane| {
            let first = self.without_draws.get_or_init(|| answer(lane).collect());
            answer(lane).zip(first).any(|(own, first)| own.total_cmp(first).is_ne())
        })
    }

    /// Calls `evaluate` once for all lanes, with the cursor where it is.
    #[inline(always)]
    pub fn all_lanes<O: Write<LaneDraws>>(
        &self,
        draws: &mut Draws,
        out: &mut Samples,
        evaluate: impl FnOnce(&mut LaneDraws) -> O,
    ) {
        let mut writer = self.writer::<LaneDraws, O>(out);
        if draws.table().active.is_empty() {
            return;
        }
        draws.batch.weighted = false;
        draws.far_failures.left_out = 0;
        let (written, finite) = dispatch(
            #[inline(always)]
            || {
                let written = evaluate(&mut draws.batch).write(&mut writer);
                (written, is_finite(writer.out))
            },
        );
        if written.is_err() || writer.refused.is_some() {
            let lane = draws.table().active.start;
            self.refuse(draws, lane, written, writer.refused);
        }
        if let Some(usage) = &mut draws.usage {
            usage.add(&draws.batch.cursor, draws.batch.table.active.len() as u64);
        }
        self.note_draws(draws, out);
        if draws.batch.weighted || !finite {
            finish(draws, out);
        }
    }

    #[cold]
    fn refuse(&self, draws: &mut Draws, lane: usize, written: Result<(), Cause>, layout: Option<Layout>) {
        let Layout { outputs, controls } = layout.unwrap_or_default();
        let returned = format!("it returned {outputs} outputs and {controls} controls");
        match (written, self.layout.get()) {
            (Err(error), _) => {
                let Fault { problem, source } = Fault::of_error(error);
                draws.fail(lane, problem, source);
            }
            (_, Some(Layout { outputs, controls })) => {
                let problem =
                    format!("{returned}, but {outputs} and {controls} elsewhere; the length must not change");
                draws.fail(lane, problem, None);
            }
            _ => {
                let limits =
                    format!("1 to {MAX_OUTPUTS} outputs and at most {MAX_CONTROLS} controls are allowed");
                draws.fail(lane, format!("{returned}, but {limits}"), None);
            }
        }
    }
}

/// Whether all lanes are, even those that are not active.
#[inline(always)]
fn is_finite(samples: &Samples) -> bool {
    let mut is_finite = true;
    for term in &samples.terms {
        is_finite &= term.value.all_within(f64::MAX);
    }
    is_finite
}

/// Keeps a sample's weight, and its usage if that is being noted.
#[inline(never)]
fn note_sample(draws: &mut Draws, lane: usize) {
    if let Some(usage) = &mut draws.usage {
        usage.add(&draws.batch.cursor, 1);
    }
    if draws.ln_weight.to_bits() == 0 {
        return;
    }
    if !draws.batch.weighted {
        draws.batch.reweight(0.0);
    }
    draws.batch.ln_weight.0[lane % WIDTH] = draws.ln_weight;
}

/// Takes over samples that were written with infinite outputs allowed, and checks them as a model's own.
pub(super) fn adopt(samples: Samples, draws: &mut Draws, out: &mut Samples) {
    *out = samples;
    draws.batch.weighted = false;
    finish(draws, out);
}

/// Applies the weights, and fails the first lane with a number that is not finite.
fn finish(draws: &mut Draws, out: &mut Samples) {
    if draws.batch.weighted {
        let ln_weight = &mut draws.batch.ln_weight;
        ln_weight
            .0
            .iter_mut()
            .for_each(|ln| *ln = if *ln < -MAX_LN_WEIGHT { f64::NEG_INFINITY } else { *ln });
        out.reweight(ln_weight);
        if let Some((lane, ln)) = first_beyond(draws, &out.weight[0].ln_scale, MAX_LN_WEIGHT) {
            draws.fail(lane, Fault::of_weight(draws, lane, ln).problem, None);
        }
    }
    for (column, term) in out.terms.iter().enumerate() {
        let limit = if draws.only_ordered && column < out.outputs { f64::INFINITY } else { f64::MAX };
        if let Some((lane, value)) = first_beyond(draws, &term.value, limit) {
            let problem = match column.checked_sub(out.outputs) {
                Some(control) => format!("it returned {value} for control {control}"),
                None if out.outputs > 1 => format!("it returned {value} for output {column}"),
                None => format!("it returned {value}"),
            };
            draws.fail(lane, problem, None);
        }
    }
    if draws.far_failures.left_out != 0 {
        out.erase(draws.far_failures.left_out);
    }
}

/// The first active lane that is NaN or larger in size than `limit`, and cannot be left out.
#[inline(always)]
fn first_beyond(draws: &mut Draws, values: &Lanes, limit: f64) -> Option<(usize, f64)> {
    if dispatch(
        #[inline(always)]
        move || values.all_within(limit),
    ) {
        return None;
    }
    let active = draws.batch.table.active.clone();
    let fails =
        |&(lane, value): &(usize, f64)| (value.is_nan() || value.abs() > limit) && !draws.leaves_out(lane);
    active.map(|lane| (lane, values.0[lane])).find(fails)
}

/// A function of one sample's draws, ready to run.
pub(crate) fn plain<'a, O: Write<Draws>>(
    function: impl Fn(&mut Draws) -> O + Send + Sync + 'a,
) -> Result<Prepared<'a>> {
    let evaluator = Evaluator::default();
    let sampler = move |draws: &mut Draws, out: &mut Samples| {
        // Calling through a reference would put a shim in between, which is not inlined.
        #[allow(clippy::redundant_closure)]
        evaluator.each_sample(
            draws,
            out,
            #[inline(always)]
            |draws| function(draws),
        );
    };
    Ok(Prepared::new(Shape::of::<Draws, O>()?, sampler))
}

impl<F: Fn(&mut Draws) -> O + Sync, O: Output> Model for F {}

impl<F: Fn(&mut Draws) -> O + Sync, O: Output> Prepare for F {
    fn prepare(&self, _: &mut dyn Pilots) -> Result<Prepared<'_>> {
        plain(
            #[inline(always)]
            |draws: &mut Draws| (*self)(draws),
        )
    }
}
