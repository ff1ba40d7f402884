//! Carrying on from a release with other draws.
//!
//! Its journal is of no use, but its estimates are those of an independent run. The rest is run under another seed, and
//! pooled with them. Under a design, a short run has far more variance for each evaluation, and would spoil a long one.
//! So a part that has less than a quarter of the work is left out.

use std::time::Duration;

use crate::engine::aim::{Aim, Goal};
use crate::error::Result;
use crate::stats::{Estimate, Stop, Warning};
use crate::wire::wire_struct;

const LEAST_SHARE: f64 = 0.25;

#[derive(Clone)]
pub(in crate::engine) struct Inheritance {
    /// Never empty.
    pub estimates: Vec<Estimate>,
    pub elapsed: Duration,
}

wire_struct!(Inheritance { estimates, elapsed });

fn meets_tolerance(estimates: &[Estimate], aim: &Aim) -> bool {
    let meets = |(output, estimate): (usize, &Estimate)| {
        !aim.serves(output) || aim.tolerance_of(output).excess(estimate.figures()) <= 1.0
    };
    estimates.iter().enumerate().all(meets)
}

impl Inheritance {
    pub fn evaluations(&self) -> u64 {
        self.estimates.first().map_or(0, |estimate| estimate.evaluations)
    }

    /// Whether there is too little left to do.
    pub fn suffices_for(&self, aim: &Aim) -> bool {
        let is_most_of = |done: f64, all: f64| done > (1.0 - LEAST_SHARE) * all;
        is_most_of(self.evaluations() as f64, aim.evaluation_limit() as f64)
            || match aim.goal {
                Goal::Evaluations(_) => false,
                Goal::Duration(duration) => is_most_of(self.elapsed.as_secs_f64(), duration.as_secs_f64()),
                _ => self.estimates.iter().any(Estimate::has_varied) && meets_tolerance(&self.estimates, aim),
            }
    }

    fn pooled_with(&self, own: &[Estimate]) -> Result<Vec<Estimate>> {
        let pooled = |(earlier, own): (&Estimate, &Estimate)| Estimate::pool(&[earlier.clone(), own.clone()]);
        self.estimates.iter().zip(own).map(pooled).collect()
    }

    /// The result where it [suffices](Self::suffices_for). The estimates of a `short` run only tell whether the model is the same.
    pub fn alone(&self, short: &[Estimate], aim: &Aim) -> Result<Vec<Estimate>> {
        let stop = match aim.goal {
            Goal::Evaluations(_) => Stop::Budget,
            Goal::Duration(_) => Stop::Time,
            _ if meets_tolerance(&self.estimates, aim) => Stop::Tolerance,
            _ => Stop::Ceiling,
        };
        Ok(concluded(&self.estimates, &self.pooled_with(short)?, self.evaluations(), stop, aim))
    }

    /// The estimates of the whole run, given those of this release, which has its `own` for each output.
    pub fn joined(&self, own: &[Estimate], aim: &Aim) -> Result<Vec<Estimate>> {
        let evaluations = self.evaluations().saturating_add(own[0].evaluations);
        let is_minor = |part: u64| (part as f64) < LEAST_SHARE * evaluations as f64;
        let pools = self.pooled_with(own)?;
        let joint = if is_minor(own[0].evaluations) { &self.estimates } else { &pools };
        let would_miss = own[0].stop == Stop::Tolerance && !meets_tolerance(joint, aim);
        let chosen = if is_minor(self.evaluations()) || would_miss { own } else { joint };
        Ok(concluded(chosen, &pools, evaluations, own[0].stop, aim))
    }
}

/// The `chosen` estimates as the run's result. Whatever was left out of them still has its say through the `pools`.
fn concluded(
    chosen: &[Estimate],
    pools: &[Estimate],
    evaluations: u64,
    stop: Stop,
    aim: &Aim,
) -> Vec<Estimate> {
    let is_unmet = aim.has_tolerance() && matches!(stop, Stop::Ceiling | Stop::Time);
    let of_output = |(output, (chosen, pool)): (usize, (&Estimate, &Estimate))| {
        let mut estimate = Estimate { evaluations, stop, ..chosen.clone() };
        estimate.warnings.retain(|warning| *warning != Warning::ToleranceNotMet);
        estimate.warnings.extend((is_unmet && aim.serves(output)).then_some(Warning::ToleranceNotMet));
        let disagreement =
            pool.warnings.iter().filter(|warning| matches!(warning, Warning::RunsDisagree { .. }));
        disagreement.for_each(|warning| warning.join(&mut estimate.warnings));
        estimate
    };
    chosen.iter().zip(pools).enumerate().map(of_output).collect()
}
