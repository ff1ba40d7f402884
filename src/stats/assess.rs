//! The error of one quantity, its interval, and the reasons to doubt them.

use super::column::{Column, GROUPS};
use super::estimate::{Estimate, Figures};
use super::evidence::{Evidence, Linear};
use super::interval::{clopper_pearson, wilson};
use super::regression::Penalty;
use super::scaled::Scaled;
use super::student::critical_value;
use super::warning::Warning;

/// With fewer independent units than this, nothing can be said of their shape.
const FEW_UNITS: u64 = 12;
/// A smaller sample than this shows too little of its tail, so its skew has to speak for it.
const SMALL_SAMPLE: u64 = 100;
/// With fewer contributors than this, the variance is too uncertain to use.
const FEW_CONTRIBUTORS: f64 = 10.0;
/// A tail index counts only with fewer contributors than this: otherwise the mean is near normal anyway.
const TAIL_CONTRIBUTORS: f64 = 40.0;
/// The least skewness that is assumed of one replicate under a power tail.
const LEAST_TAIL_SKEW: f64 = 1.3;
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
}

/// (Σd²)² / Σd⁴ with all deviations and without the largest. `squares` may cover more than those listed.
fn contributors(squares: f64, deviations: impl Iterator<Item = f64>) -> (f64, f64) {
    let (mut largest, mut others) = (0.0f64, 0.0);
    for share in deviations.map(|d| d * d / squares) {
        let lesser = share.min(largest);
        others += lesser * lesser;
        largest = largest.max(share);
    }
    let rest = 1.0 - largest;
    (1.0 / (largest * largest + others), if others > 0.0 { rest * rest / others } else { 0.0 })
}

impl Evidence {
    pub(super) fn spread(&self, quantity: &Linear, penalty: Penalty) -> Spread {
        let units = &self.units;
        let (projection, count) = (units.project(quantity), units.count() as f64);
        let groups = units.groups(&projection);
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
        let std_err = Scaled::new((variance * penalty.inflation).sqrt().max(rounding), projection.exponent);
        if !varies {
            return Spread {
                std_err,
                freedom,
                skewness: 0.0,
                contributors: 0.0,
                other_contributors: 0.0,
                varies,
            };
        }
        let (contributors, other_contributors) = contributors(squares, groups.iter().copied());
        if units.within.is_some() {
            // Welch and Satterthwaite's count, for strata of unequal variance.
            freedom = freedom.min(3.0 * contributors * freedom / count).max(1.0);
        }
        let skewness = groups.iter().map(|d| d * d * d).sum::<f64>() / (squares * squares.sqrt());
        Spread { std_err, freedom, skewness, contributors, other_contributors, varies }
    }

    /// The estimate of a quantity, with the warnings that its deviations call for.
    pub(super) fn assess(&self, quantity: &Linear, penalty: Penalty, level: f64) -> Estimate {
        let (mut spread, count) = (self.spread(quantity, penalty), self.units.count());
        let lone = match quantity.slopes[..] {
            [(column, slope)]
                if slope == 1.0.into() && quantity.value == self.units.moments(column).mean() =>
            {
                Some(column)
            }
            _ => None,
        };
        if let Some(side) = lone.and_then(|column| self.skewing_tail(column, &spread)) {
            spread.skewness = side * (side * spread.skewness).max(LEAST_TAIL_SKEW / (count as f64).sqrt());
        }
        // Few units have few contributors even when they are normal.
        let freedom = self.units.freedom() as f64;
        let enough = FEW_CONTRIBUTORS.min(freedom / 8.0).min(0.65 * freedom.sqrt());
        let concentrated = spread.contributors < enough
            && (spread.other_contributors < 1.5 * enough || spread.contributors < 0.2 * enough);
        let mut figures =
            Figures::around(quantity.value, spread.std_err, level, spread.freedom, spread.skewness);
        let mut warnings = Vec::new();
        if !spread.varies {
            figures = self.unseen(figures, lone, quantity, level);
            warnings.push(Warning::NoVariation);
        } else if let Some(binomial) =
            lone.and_then(|column| self.binomial(column, figures, level, concentrated))
        {
            figures = binomial;
            warnings.extend(concentrated.then_some(Warning::FewContributors { count: spread.contributors }));
        } else if let Some(pareto_k) = self.heavy_tail(quantity, &spread, lone.is_some()) {
            warnings.push(Warning::HeavyTail { pareto_k });
        } else if concentrated {
            warnings.push(Warning::FewContributors { count: spread.contributors });
        }
        let left = (self.units.freedom() + 1).min(count) - penalty.fitted;
        let lopsided = self.is_independent()
            && count < SMALL_SAMPLE
            && spread.skewness.abs() > 0.3
            && warnings.is_empty();
        warnings.extend((left < FEW_UNITS || lopsided).then_some(Warning::FewSamples { count: left }));
        Estimate { warnings, ..Estimate::from_figures(figures, level, spread.freedom) }
    }

    /// The side, ±1, of a power tail whose largest values decide the error of a design.
    ///
    /// The replicates are then skewed, but too few to show it in just those runs that lack a large value.
    fn skewing_tail(&self, column: usize, spread: &Spread) -> Option<f64> {
        let samples = self.pooled.as_ref()?;
        let Column { moments, upper, lower, .. } = &samples.columns[column];
        let reaches = [upper.greatest() - moments.mean, lower.greatest() + moments.mean];
        let (side, tail) = if reaches[0] > reaches[1] { (1.0, upper) } else { (-1.0, lower) };
        let one_sample = reaches[0].max(reaches[1]) / samples.count() as f64;
        let decides = one_sample > 0.5 * spread.std_err.in_units(moments.exponent);
        (decides && tail.sorted().pareto_k(samples.count())? > 0.15).then_some(side)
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
        let index = |column: &Column| {
            let center = if samples.within.is_some() { 0.0 } else { column.moments.mean };
            // Strata of unequal spread look like a heavy tail when they are mixed.
            let enough = if samples.within.is_some() { 2.0 * FEW_CONTRIBUTORS } else { TAIL_CONTRIBUTORS };
            let (squares, enough) = (column.moments.squares, enough.min(samples.count() as f64 / 5.0));
            let reaches = [column.upper.greatest() - center, column.lower.greatest() + center];
            if squares == 0.0 || reaches[0].max(reaches[1]).powi(2) * enough < squares {
                return None;
            }
            let sides = [(column.upper.sorted(), center), (column.lower.sorted(), -center)];
            let beyond = sides
                .iter()
                .flat_map(|(tail, center)| tail.largest.iter().map(move |x| (x - center).max(0.0)));
            let (all, others) = contributors(squares, beyond);
            if all.max(others) >= enough && all >= FEW_CONTRIBUTORS.min(enough / 4.0) {
                return None;
            }
            let index = sides[usize::from(reaches[1] > reaches[0])].0.pareto_k(samples.count());
            // The error of a design comes mostly from the tail, so there a lighter one does as much harm.
            index.filter(|k| *k > if self.pooled.is_some() { 0.45 } else { 0.5 })
        };
        let outputs = quantity.slopes.iter().filter(|(column, _)| *column < samples.layout.outputs);
        outputs.filter_map(|(column, _)| index(&samples.columns[*column])).reduce(f64::max)
    }
}
