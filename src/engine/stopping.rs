//! When a run to a tolerance may stop.

use std::ops::ControlFlow;

use super::state::Engine;
use super::tolerance::Tolerance;
use crate::model::Prepared;
use crate::numerics::critical_value;
use crate::stats::{Estimate, Estimates, Figures, Stop, Warning};

/// How many times longer a run goes on, within its tolerance, while it has a warning that samples may cure.
const PATIENCE: u64 = 16;
/// How many times longer a run must go on for a sign of a heavy tail to count as a false alarm.
const FORGOTTEN: u64 = 8;
/// Each look at the interval is a chance to stop on luck, so rounds grow by at least this factor.
const LEAST_GROWTH: f64 = 1.15;
pub(super) const MOST_GROWTH: f64 = 8.0;
/// A round aims this much past the tolerance, so that noise seldom calls for one more.
const OVERSHOOT: f64 = 1.03;
/// A forecast of more growth than this is rough, so a round takes only this share of it.
const FAR_OFF: f64 = 3.0;
const CAUTIOUS_SHARE: f64 = 0.75;
/// With an interval this many times too wide, a net doubles its points whatever a closer look would show.
const SURE_EXCESS: f64 = 1.5;
/// An interval reaches about two standard errors.
const CRITICAL_SQUARE: f64 = 4.0;
/// The share of its degrees of freedom that an interval from replicates keeps, when it also decides the stop.
const FREEDOM_KEPT: f64 = 2.0 / 3.0;

#[derive(Debug, Default)]
pub(crate) struct Stopping {
    /// The evaluations at which the tolerance has been met ever since.
    met_since: Option<u64>,
    /// The latest sign of a heavy tail, among samples or families, with its output and the evaluations then.
    heavy_tail: Option<(usize, Warning, u64)>,
}

impl Stopping {
    /// Breaks if the tolerance is met. Otherwise gives the factor by which independent samples should grow.
    pub fn judge(&mut self, engine: &mut Engine, estimates: &[Estimate]) -> ControlFlow<(), f64> {
        let served = || estimates.iter().enumerate().filter(|(output, _)| engine.serves(*output));
        let excess_of = |(output, estimate): (usize, &Estimate)| engine.excess(output, estimate);
        // An output that has not varied may never do so. It can delay the others, but not decide for them.
        let is_in_doubt = |(output, estimate): (usize, &Estimate)| match estimate.has_varied() {
            true => estimate.warnings.iter().any(Warning::delays_stop),
            false => excess_of((output, estimate)) > 1.0,
        };
        let varying = served().filter(|(_, estimate)| estimate.has_varied());
        let excess = varying.map(excess_of).reduce(f64::max).unwrap_or(f64::INFINITY);
        let spent = engine.spent();
        for (output, estimate) in served() {
            let sign = estimate.warnings.iter().find(|warning| warning.shows_heavy_tail());
            self.heavy_tail = sign.map(|sign| (output, sign.clone(), spent)).or(self.heavy_tail.take());
        }
        // A heavy tail hides in just those rounds whose interval is too narrow, so a sign of it has to wear off.
        self.heavy_tail.take_if(|(_, _, seen)| spent >= FORGOTTEN * *seen);
        if excess > 1.0 {
            self.met_since = None;
            let needed = OVERSHOOT * excess * excess;
            engine.expect(needed * spent as f64);
            let growth = if needed > FAR_OFF { CAUTIOUS_SHARE * needed } else { needed };
            return ControlFlow::Continue(growth.clamp(LEAST_GROWTH, MOST_GROWTH));
        }
        let doubted = self.heavy_tail.is_some() || served().any(is_in_doubt);
        if doubted && spent < PATIENCE * *self.met_since.get_or_insert(spent) && engine.room() >= spent {
            engine.expect(2.0 * spent as f64);
            return ControlFlow::Continue(2.0);
        }
        ControlFlow::Break(())
    }

    /// The estimates of a run that ends here, with any doubt that has not worn off.
    pub fn end(self, mut estimates: Estimates, stop: Stop) -> Estimates {
        if let Some((output, sign, _)) = self.heavy_tail
            && let Some(estimate) =
                estimates.each_mut().nth(output).filter(|e| !e.warnings.iter().any(Warning::delays_stop))
        {
            estimate.warnings.push(sign);
        }
        for estimate in estimates.each_mut() {
            estimate.set_interval(allow_for_luck(estimate));
        }
        estimates.ended(stop)
    }
}

impl Engine<'_> {
    /// How many times too wide an output's interval still is.
    pub fn excess(&self, output: usize, estimate: &Estimate) -> f64 {
        self.aim.tolerance_of(output).excess(allow_for_luck(estimate))
    }

    /// Whether the run must go on and cannot end in this round, however much wider the intervals should be.
    pub(super) fn is_far_off(&self, model: &Prepared, estimates: &[Estimate]) -> bool {
        let is_far = |(output, estimate): (usize, &Estimate)| {
            self.aim.serves(output) && estimate.has_varied() && self.excess(output, estimate) > SURE_EXCESS
        };
        // The bias of a derivative can end a run at any width.
        model.shape.reduction.auxiliary.is_none() && estimates.iter().enumerate().any(is_far)
    }

    /// The evaluations that a tolerance takes if the error of a pilot falls as that of independent samples.
    pub fn forecast(&self, pilot: &Estimates) -> u64 {
        let each = pilot.iter().enumerate().filter(|(_, estimate)| estimate.has_varied()).map(
            |(output, estimate)| {
                let excess = match self.aim.tolerance_of(output) {
                    Tolerance::Absolute(size) => estimate.std_err / size,
                    Tolerance::Relative(share) => estimate.relative_error() / share,
                    Tolerance::None => 0.0,
                };
                if excess.is_nan() {
                    u64::MAX
                } else {
                    (CRITICAL_SQUARE * excess * excess * estimate.evaluations as f64) as u64
                }
            },
        );
        each.max().unwrap_or(u64::MAX)
    }
}

/// The figures, with room for the chance that a few replicates agreed by luck, and that this ended the run.
///
/// The loss of confidence falls as one over the degrees of freedom, as Student's own correction does.
fn allow_for_luck(estimate: &Estimate) -> Figures {
    let figures = estimate.figures();
    let freedom = estimate.degrees_of_freedom;
    if estimate.details.replicates.is_none() || !estimate.has_varied() {
        return figures;
    }
    let critical = |freedom: f64| critical_value(estimate.ci.level, freedom.max(1.0));
    let stretch = critical(FREEDOM_KEPT * freedom) / critical(freedom);
    let end = |end: f64| figures.mean + stretch * (end - figures.mean);
    Figures { low: end(figures.low), high: end(figures.high), ..figures }
}
