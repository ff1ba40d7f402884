//! Quantiles and expected shortfalls, from the kept values of a run.

use super::checks::{any_far_failures, missing_support, rounded_onto_pole};
use super::evidence::Evidence;
use super::means::conclude_means;
use super::reduction::{Quantiles, Reduction};
use super::replay::Record;
use super::tail_sums::TailSums;
use crate::error::{Error, Result};
use crate::numerics::{Scaled, critical_value};
use crate::simd::Lanes;
use crate::stats::results::{Estimate, Estimates, Figures, Warning};

pub(super) fn conclude_quantiles(
    wanted: Quantiles,
    evidence: &Evidence,
    reduction: &Reduction,
    level: f64,
    evaluations: u64,
) -> Result<Estimates> {
    evidence.require_defined()?;
    let record = Record::of(evidence);
    let total = evidence.normalizer(reduction.self_normalized).value * record.units as f64;
    let of_means = Reduction { quantiles: None, ..reduction.clone() };
    let conclude = |replayed: Evidence| conclude_means(replayed, &of_means, level, evaluations);
    let judge = Judge { evidence, record: &record, conclude: &conclude };
    let mut tails = [None, None];
    let estimate = |&probability: &f64| {
        let is_upper = probability >= 0.5;
        let sign = if is_upper { 1.0 } else { -1.0 };
        let tail = tails[usize::from(is_upper)]
            .get_or_insert_with(|| TailSums::new(record.weighted_values(), record.gap, sign, total.ln()));
        let mut estimate = if wanted.shortfall {
            judge.shortfall(tail, probability)?
        } else {
            judge.quantile(tail, probability)?
        };
        let checks = [missing_support, rounded_onto_pole, any_far_failures];
        estimate.warnings.extend(checks.iter().filter_map(|check| check(evidence.samples())));
        Ok(estimate)
    };
    wanted.levels.iter().map(estimate).collect::<Result<_>>().map(Estimates::separate)
}

/// Turns each question about a quantile into one about a mean.
struct Judge<'a> {
    evidence: &'a Evidence,
    record: &'a Record<'a>,
    conclude: &'a dyn Fn(Evidence) -> Result<Estimates>,
}

impl Judge<'_> {
    fn quantile(&self, tail: &TailSums, probability: f64) -> Result<Estimate> {
        let at = tail.finite_value_at(probability)?;
        let indicators =
            |value: Lanes| [(tail.sign * value).gt(at), (tail.sign * value).ge(at)].map(Lanes::from);
        let beyond = (self.conclude)(self.record.replay(indicators))?;
        Ok(woodruff(&beyond, tail, probability.min(1.0 - probability), self.evidence))
    }

    fn shortfall(&self, tail: &TailSums, probability: f64) -> Result<Estimate> {
        let at = tail.finite_value_at(probability)?;
        if self.record.weighted_values().any(|(value, _)| value == f64::INFINITY) {
            return Err(Error::undefined("some outputs are infinite, and so is their shortfall"));
        }
        let from = |quantile: f64| {
            let excess = (self.conclude)(
                self.record.replay(|value| [value.gt(quantile).select(value - quantile, 0.0)]),
            )?
            .single()?;
            Ok::<_, Error>(shortfall(excess, quantile, 1.0 - probability))
        };
        let mut estimate = from(tail.sign * at)?;
        // Across the gap beside an atom, an error in the quantile matters to first order.
        if tail.is_atom(at) {
            let lowest = self.quantile(tail, probability)?.ci.low;
            if lowest.is_finite() && lowest < tail.sign * at {
                estimate.ci.low = estimate.ci.low.min(from(lowest)?.ci.low);
            }
        }
        Ok(estimate)
    }
}

/// Puts other figures in an estimate that keeps its warnings and details.
fn with_figures(source: Estimate, figures: Figures) -> Estimate {
    let fresh = Estimate::from_figures(figures, source.ci.level, source.degrees_of_freedom);
    Estimate {
        mean: fresh.mean,
        std_err: fresh.std_err,
        ci: fresh.ci,
        beyond_range: fresh.beyond_range,
        ..source
    }
}

/// Beyond this, the sums of a shortfall could overflow.
const LARGEST_PLAIN_EXPONENT: i64 = 1_000;

/// q + E(Y − q)⁺ / mass. That is least at the true quantile, so an error in q matters only to second order.
fn shortfall(excess: Estimate, quantile: f64, mass: f64) -> Estimate {
    let Figures { mean, std_err, low, high, exponent } = excess.figures();
    let sizes = [mean, std_err, low, high].map(|x| Scaled::new(x, exponent) / mass);
    let quantile = Scaled::from(quantile);
    let exponent = (sizes[0].exponent.max(quantile.exponent) - LARGEST_PLAIN_EXPONENT).max(0);
    let [mean, std_err, low, high] = sizes.map(|size| size.in_units(exponent));
    let quantile = quantile.in_units(exponent);
    with_figures(
        excess,
        Figures { mean: quantile + mean, std_err, low: quantile + low, high: quantile + high, exponent },
    )
}

/// Woodruff's interval: that of the tail's probability, carried through the estimated distribution function.
///
/// `beyond` estimates the tail without and with the quantile itself, which differ where values tie.
fn woodruff(beyond: &[Estimate], tail: &TailSums, mass: f64, evidence: &Evidence) -> Estimate {
    let distance = |estimate: &Estimate| (!estimate.has_varied(), (estimate.mean - mass).abs());
    let mut source = beyond[usize::from(distance(&beyond[1]) <= distance(&beyond[0]))].clone();
    let t = critical_value(source.ci.level, source.degrees_of_freedom);
    let is_weighted = evidence.samples().weight_column().is_some();
    let reach = if !evidence.is_independent() {
        (source.ci.high - source.mean).max(source.mean - source.ci.low)
    } else if is_weighted || !evidence.samples().pair.is_empty() {
        t * source.std_err
    } else {
        t * (mass * (1.0 - mass) / evidence.samples().count() as f64).sqrt()
    };
    let near = tail.value_at(mass + reach, 0);
    let far = tail.value_at(mass - reach, 1);
    let (low, high) = if tail.sign > 0.0 { (near, far) } else { (-far, -near) };
    let has_width = (high - low).is_finite() && low < high;
    if !evidence.is_independent() && !is_weighted && has_width {
        // A design that pins the tail's count down to a few points has done its job.
        source
            .warnings
            .retain(|warning| !matches!(warning, Warning::NoVariation | Warning::FewContributors { .. }));
    } else if source.warnings.is_empty() && !(high - low).is_finite() {
        source.warnings.push(Warning::FewContributors {
            count: (mass / source.std_err).powi(2).min(source.evaluations as f64),
        });
    }
    let mean = tail.sign * tail.value_at(mass, 0);
    with_figures(source, Figures { mean, std_err: (0.5 * high - 0.5 * low) / t, low, high, exponent: 0 })
}
