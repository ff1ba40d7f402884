//! The error of one quantity, its interval, and the reasons to doubt them.

use super::column::{Column, GROUPS};
use super::estimate::{Estimate, Figures};
use super::evidence::{Evidence, Linear};
use super::extremes::{Extremes, contributors};
use super::interval::{clopper_pearson, skewed_reach, wilson};
use super::jackknife::Overfit;
use super::regression::Penalty;
use super::tail::Pareto;
use super::warning::Warning;
use crate::numerics::{Scaled, critical_value};

/// With fewer independent units than this, nothing can be said of their shape.
const FEW_UNITS: u64 = 12;
/// A smaller sample than this shows too little of its tail, so its skew has to speak for it.
const SMALL_SAMPLE: u64 = 100;
/// With fewer contributors than this, the variance is too uncertain to use.
const FEW_CONTRIBUTORS: f64 = 10.0;
/// Under a tail that is known to be light, the interval allows for the largest values, and this many are enough.
const FEW_UNDER_LIGHT_TAIL: f64 = 2.5;
/// A tail index counts only with fewer contributors than this: otherwise the mean is near normal anyway.
const TAIL_CONTRIBUTORS: f64 = 40.0;
/// From this tail index on there is no variance.
const INFINITE_VARIANCE: f64 = 0.5;
/// A fitted index above this, about one standard error, is taken for a power tail.
const POWER_TAIL: f64 = 0.08;
/// The standard errors by which one sample must move an estimate to skew it, and to decide a design's error.
const TELLING_PULL: f64 = 0.2;
const DECIDING_PULL: f64 = 0.4;
/// The interval leaves room for a value that comes once in this many runs.
const RARER_VALUE: f64 = 4.0;
/// The mean of what lies beyond the largest value grows without bound as the index nears 1, so this much counts.
const MOST_INDEX: f64 = 0.7;
/// Where covariances cancel to this share of their size, too few digits of a variance are left.
const CANCELLED: f64 = 1e-11;

/// The shape of a quantity's error, from its deviations.
#[derive(Clone, Copy, Debug)]
pub(super) struct Spread {
    pub std_err: Scaled,
    pub freedom: f64,
    /// Of the estimate, not of one sample.
    pub skewness: f64,
    /// The effective number of deviations that carry the variance.
    pub contributors: f64,
    /// The same without the largest, which alone is no sign of trouble.
    pub other_contributors: f64,
    pub varies: bool,
    /// What fitted coefficients add to the estimate, on average.
    pub bias: Scaled,
}

impl Evidence {
    pub(super) fn spread(&self, quantity: &Linear, penalty: Penalty) -> Spread {
        let units = &self.units;
        let (projection, count) = (units.project(quantity), units.count() as f64);
        let mut groups = units.groups(&projection);
        let squares: f64 = groups.iter().map(|d| d * d).sum();
        let mut variance = units.covariance(&projection, &projection);
        let mut freedom = (units.freedom() - penalty.fitted) as f64;
        let size: f64 =
            projection.slopes.iter().map(|&(k, slope)| slope.abs() * units.scatter(k, k).sqrt()).sum();
        if variance < CANCELLED * size * size * units.covariance_factor() {
            // Group sums cancel before they are squared, so they keep twice the digits.
            variance = squares * units.covariance_factor();
            freedom = freedom.min((GROUPS - 1) as f64);
        }
        let rounding = self.rounding(quantity).in_units(projection.exponent);
        let varies = (variance * count).sqrt() > 2.0 * rounding && squares > 0.0;
        let source = if penalty.pooled { self.samples() } else { units };
        let overfit =
            if varies { Overfit::of(quantity, source, projection.exponent) } else { Overfit::default() };
        let total = (variance * penalty.inflation).max(variance + overfit.variance);
        let std_err = Scaled::new(total.sqrt().max(rounding), projection.exponent);
        let bias = Scaled::new(overfit.bias, projection.exponent);
        if !varies {
            return Spread {
                std_err,
                freedom,
                skewness: 0.0,
                contributors: 0.0,
                other_contributors: 0.0,
                varies,
                bias,
            };
        }
        if overfit.variance > 0.0 {
            let share = overfit.variance / (variance + overfit.variance);
            let own = contributors(overfit.variance, overfit.deviations.iter().copied()).0;
            freedom = ((1.0 - share).powi(2) / freedom + share * share / own).recip().min(freedom);
        }
        let scale = (squares / variance).sqrt();
        groups.extend(overfit.deviations.iter().map(|deviation| scale * deviation));
        let squares = squares + scale * scale * overfit.variance;
        let skewness = groups.iter().map(|d| d * d * d).sum::<f64>() / (squares * squares.sqrt());
        let (contributors, other_contributors) = contributors(squares, groups.iter().copied());
        if units.within.is_some() {
            // Welch and Satterthwaite's count, for strata of unequal variance.
            freedom = freedom.min(3.0 * contributors * freedom / count).max(1.0);
        }
        Spread { std_err, freedom, skewness, contributors, other_contributors, varies, bias }
    }

    /// The estimate of a quantity, with the warnings that its deviations call for.
    pub(super) fn assess(&self, quantity: &Linear, penalty: Penalty, level: f64) -> Estimate {
        let (mut spread, count) = (self.spread(quantity, penalty), self.units.count());
        let floor = self.error_from_jumps(quantity, spread.std_err);
        let is_at_floor = floor > spread.std_err;
        // Strata that were laid around a jump are meant to leave nothing else, so their agreement is no surprise.
        if is_at_floor && !spread.varies && self.has_seams() {
            let figures = Figures::around(quantity.value, floor, level, spread.freedom, 0.0);
            return Estimate::from_figures(figures, level, spread.freedom);
        }
        if spread.varies {
            spread.std_err = self.error_with_thin_controls(quantity, spread.std_err.max(floor));
        }
        let lone = match quantity.slopes[..] {
            [(column, slope)]
                if slope == 1.0.into() && quantity.value == self.units.moments(column).mean() =>
            {
                Some(column)
            }
            _ => None,
        };
        let extremes = lone.filter(|_| spread.varies).map(|column| Extremes::of(self.samples(), column));
        let tail = extremes.as_ref().and_then(|extremes| self.telling_tail(extremes, &spread));
        let mut figures =
            Figures::around(quantity.value, spread.std_err, level, spread.freedom, spread.skewness);
        if let Some((extremes, tail)) = extremes.as_ref().zip(tail).filter(|(_, tail)| tail.k > POWER_TAIL) {
            let reach = self.reach_under_tail(extremes, tail, &spread, level);
            let end = figures.mean + extremes.side * reach * figures.std_err;
            (figures.low, figures.high) = (figures.low.min(end), figures.high.max(end));
        }
        let bias = spread.bias.in_units(figures.exponent);
        figures.low -= bias.max(0.0);
        figures.high -= bias.min(0.0);
        let few = self.few_contributors(&spread, extremes.as_ref(), tail).filter(|_| !is_at_floor);
        // Wilson's interval falls short for some shares of a few replicates, whatever the budget.
        let exact = few.is_some() || (self.pooled.is_some() && count < SMALL_SAMPLE);
        let mut warnings = Vec::new();
        if !spread.varies {
            figures = self.unseen(figures, lone, quantity, level);
            warnings.push(Warning::NoVariation);
        } else if let Some(binomial) = lone.and_then(|column| self.binomial(column, figures, level, exact)) {
            figures = binomial;
            warnings.extend(few);
        } else if let Some(pareto_k) = self.heavy_tail(quantity, &spread, lone.is_some()) {
            warnings.push(Warning::HeavyTail { pareto_k });
        } else {
            warnings.extend(few);
        }
        let left = (self.units.freedom() + 1).min(count) - penalty.fitted;
        let lopsided = self.is_independent()
            && count < SMALL_SAMPLE
            && spread.skewness.abs() > 0.3
            && warnings.is_empty();
        warnings.extend((left < FEW_UNITS || lopsided).then_some(Warning::FewSamples { count: left }));
        Estimate { warnings, ..Estimate::from_figures(figures, level, spread.freedom) }
    }

    /// The law of the tail, if its largest value moves the estimate by a good part of the error.
    fn telling_tail(&self, extremes: &Extremes, spread: &Spread) -> Option<Pareto> {
        let pull = extremes.pull(spread.std_err);
        let tells = if self.pooled.is_some() {
            pull > DECIDING_PULL
        } else {
            pull > TELLING_PULL && extremes.one_sided
        };
        tells.then(|| extremes.tail())?
    }

    /// The standard errors that an interval must reach on the side of a power tail.
    ///
    /// The runs that lack a large value understate the mean, the variance and the skew at once.
    fn reach_under_tail(&self, extremes: &Extremes, tail: Pareto, spread: &Spread, level: f64) -> f64 {
        let reach = |skewness: f64| skewed_reach(level, spread.freedom, skewness).1;
        if self.pooled.is_some() {
            // A design leaves to chance only the last cell. In a share e^−λ of runs, no point falls in the part of it
            // that λ are expected in, and the estimate lacks what those would have added.
            let expected = -libm::log(0.5 * (1.0 - level));
            let excess = Pareto { k: tail.k.min(MOST_INDEX), ..tail }.mean_excess(extremes.reach);
            return reach(0.0) + expected * extremes.pull(spread.std_err) * excess / extremes.reach;
        }
        // Where it would end, had the largest value been one of the tail's rarer ones.
        let rarer = Pareto { k: tail.k.min(INFINITE_VARIANCE), ..tail }.once_in(RARER_VALUE);
        let seen = extremes.pull(spread.std_err);
        let unseen = seen * (rarer / extremes.reach).max(1.0);
        let growth = (1.0 + unseen * unseen - seen * seen).sqrt();
        let cubes = extremes.side * spread.skewness + unseen * unseen * unseen - seen * seen * seen;
        unseen - seen + growth * reach(cubes / (growth * growth * growth))
    }

    /// Warns if a handful of the units, or of the samples in all replicates, carry the variance.
    fn few_contributors(
        &self,
        spread: &Spread,
        extremes: Option<&Extremes>,
        tail: Option<Pareto>,
    ) -> Option<Warning> {
        // Few units have few contributors even when they are normal.
        let freedom = self.units.freedom() as f64;
        let index = extremes.and_then(Extremes::indices).map(|indices| *indices.end());
        let few = if index.is_some_and(|k| k < INFINITE_VARIANCE) {
            FEW_UNDER_LIGHT_TAIL
        } else {
            FEW_CONTRIBUTORS
        };
        let enough = few.min(freedom / 8.0).min(0.65 * freedom.sqrt());
        // Replicates that each follow the largest value of a light tail are about exponential, and have fewer still.
        let light = self.pooled.is_some() && tail.is_some_and(|tail| tail.k <= POWER_TAIL);
        let enough = if light { enough / 1.5 } else { enough };
        let concentrated = spread.contributors < enough
            && (spread.other_contributors < 1.5 * enough || spread.contributors < 0.2 * enough);
        // Replicates are too few to tell a handful of hits from plenty, so their samples have to.
        let among_samples = || {
            let enough = few.min(self.pooled.as_ref()?.count() as f64 / 16.0);
            extremes?.contributors_below(enough)
        };
        let count = if concentrated { spread.contributors } else { among_samples()? };
        Some(Warning::FewContributors { count })
    }

    /// With no spread in sight: room for an event rare enough to have been missed.
    fn unseen(&self, figures: Figures, lone: Option<usize>, quantity: &Linear, level: f64) -> Figures {
        let (samples, z) = (self.samples(), critical_value(level, f64::INFINITY));
        let missed = clopper_pearson(0, samples.count(), level).1;
        let ends = |column: &Column| {
            [column.least, column.greatest].map(|end| Scaled::new(end, column.moments.exponent))
        };
        match lone.map(|column| ends(&samples.columns[column])) {
            Some([least, greatest]) if least != greatest && !self.is_independent() => {
                let std_err =
                    Scaled::new(figures.std_err, figures.exponent) + (greatest - least) * (missed / z);
                Figures::around(quantity.value, std_err, level, f64::INFINITY, 0.0)
            }
            // Zeros, or ones, may be those of an indicator.
            _ if quantity.value == Scaled::ZERO && figures.std_err == 0.0 => {
                // The event may lie where the weights are largest.
                let heaviest =
                    samples.weight_column().map_or(1.0, |column| ends(&samples.columns[column])[1].to_f64());
                let missed = (missed * heaviest.max(1.0)).min(1.0);
                Figures { mean: 0.0, std_err: missed / z, low: 0.0, high: missed, exponent: 0 }
            }
            Some(ends) if ends == [1.0.into(); 2] => {
                Figures { mean: 1.0, std_err: missed / z, low: 1.0 - missed, high: 1.0, exponent: 0 }
            }
            _ => figures,
        }
    }

    /// A binomial interval, if the units take just two values.
    fn binomial(&self, column: usize, figures: Figures, level: f64, exact: bool) -> Option<Figures> {
        let Column { moments, least, greatest, .. } = self.units.columns[column];
        let (count, range) = (moments.count, greatest - least);
        // Only two-valued data reach the Bhatia–Davis bound on the variance.
        let bound = (greatest - moments.mean) * (moments.mean - least) * count as f64;
        let is_indicator = least == 0.0 && Scaled::new(greatest, moments.exponent) == 1.0.into();
        if self.units.within.is_some()
            || moments.squares < bound * (1.0 - 1e-9)
            || (count < FEW_UNITS && !is_indicator)
        {
            return None;
        }
        let hits = ((moments.mean - least) / range * count as f64).round() as u64;
        let (low, high) =
            if exact { clopper_pearson(hits, count, level) } else { wilson(hits, count, level) };
        let end =
            |share: f64| Scaled::new(least + share * range, moments.exponent).in_units(figures.exponent);
        Some(Figures { low: end(low), high: end(high), ..figures })
    }

    /// The tail index of an output behind the quantity, if it says that the variance is infinite.
    fn heavy_tail(&self, quantity: &Linear, spread: &Spread, lone: bool) -> Option<f64> {
        // A control or a denominator may cancel the tail, and then the deviations are not concentrated.
        if !lone && self.pooled.is_none() && spread.other_contributors >= TAIL_CONTRIBUTORS {
            return None;
        }
        let samples = self.samples();
        // Under a design the interval makes room for the tail, until a handful of samples are all that counts.
        let enough = if self.pooled.is_some() { FEW_CONTRIBUTORS } else { TAIL_CONTRIBUTORS };
        let index = |column: usize| {
            let extremes = Extremes::of(samples, column);
            extremes.contributors_below(enough.min(samples.count() as f64 / 5.0))?;
            extremes.indices().map(|indices| *indices.start()).filter(|k| *k > INFINITE_VARIANCE)
        };
        let outputs = quantity.slopes.iter().filter(|(column, _)| *column < samples.layout.outputs);
        outputs.filter_map(|(column, _)| index(*column)).reduce(f64::max)
    }
}
