//! What the samples of all levels say so far: the estimate, its bias, and the variances to allocate by.

use super::decay::{Bias, Correction, Rate};
use super::model::{COARSE, CORRECTION, FINE};
use crate::numerics::{Scaled, critical_value};
use crate::simd::normal_cdf;
use crate::stats::{Estimate, Figures, Level, Moments, Rates, Summary, Warning};

/// A difference below this share of the values is rounding.
const ROUNDING: f64 = 1e-13;
/// A level's doubts become the estimate's once it carries this share of the variance.
const TELLING_SHARE: f64 = 0.2;
const FEW_CONTRIBUTORS: f64 = 10.0;
/// Two means contradict each other beyond this many standard errors.
const CONTRADICTION: f64 = 5.0;
/// A variance of so many squared roundings is none, and a mean of so many roundings is zero.
const ROUNDING_VARIANCE: f64 = 4.0;
const ROUNDING_MEAN: f64 = 8.0;

/// The samples of one level, and the estimate of its mean correction.
pub(super) struct Sampled {
    pub summary: Summary,
    pub correction: Estimate,
}

/// One level's correction, in the units of the sum.
struct LevelTerm {
    count: f64,
    mean: f64,
    /// Of one sample, as seen; zero if that is only rounding.
    variance: f64,
    /// The variance that the samples may have missed.
    hidden: f64,
    /// The variance to allocate by.
    planned: f64,
    /// The least size that is not rounding.
    resolution: f64,
}

impl LevelTerm {
    fn variance_of_mean(&self) -> f64 {
        (self.variance + self.hidden) / self.count
    }

    /// A level on which fine and coarse have always agreed may still hide a rare `jump` between them.
    fn correction(&self, summary: &Summary, jump: f64) -> Correction {
        let mean = if self.mean.abs() > self.resolution { self.mean } else { 0.0 };
        if self.variance == 0.0 && mean == 0.0 {
            let std_err = self.variance_of_mean().sqrt().max(jump / self.count);
            return Correction { mean, std_err, spread: 0.0, spread_noise: 0.0, is_thin: true };
        }
        if self.variance == 0.0 {
            return Correction { mean, std_err: 0.0, spread: mean.abs(), spread_noise: 0.0, is_thin: false };
        }
        let square = mean * mean + self.variance;
        let contributors = summary.contributors(CORRECTION);
        let from_mean = mean * self.variance_of_mean().sqrt() / square;
        let from_variance = 0.5 * self.variance / square / contributors.sqrt();
        Correction {
            mean,
            std_err: self.variance_of_mean().sqrt(),
            spread: square.sqrt(),
            spread_noise: libm::hypot(from_mean, from_variance),
            is_thin: contributors < FEW_CONTRIBUTORS,
        }
    }
}

/// All sizes are in units of 2^`exponent`.
pub(super) struct TelescopingSum<'a> {
    levels: &'a [Sampled],
    terms: Vec<LevelTerm>,
    variance_rate: Option<Rate>,
    pub exponent: i64,
    pub mean: f64,
    pub std_err: f64,
    /// How far sampling alone takes the interval below and above the mean.
    reaches: [f64; 2],
    pub bias: Bias,
    /// Whether too few samples of the finest level differ from the rest.
    pub is_thin: bool,
}

impl<'a> TelescopingSum<'a> {
    /// `is_cut_off` if the model has no finer level.
    pub fn new(levels: &'a [Sampled], confidence: f64, is_cut_off: bool) -> Self {
        let size = |level: &Sampled| {
            (level.summary.moments(FINE).mean_square() + level.summary.moments(COARSE).mean_square()).sqrt()
        };
        let nonzero = levels.iter().map(size).filter(|size| *size != Scaled::ZERO);
        let exponent = nonzero.map(|size| size.exponent).max().unwrap_or(0);
        let term = |level: &Sampled| {
            let moments = level.summary.moments(CORRECTION);
            let variance = moments.variance().in_units(2 * exponent);
            let rounding = size(level).in_units(exponent) * f64::EPSILON;
            let variance = if variance > ROUNDING_VARIANCE * rounding * rounding { variance } else { 0.0 };
            let count = moments.count as f64;
            let mean = moments.mean().in_units(exponent);
            LevelTerm {
                count,
                mean,
                variance,
                hidden: 0.0,
                planned: variance,
                resolution: ROUNDING_MEAN * rounding,
            }
        };
        let mut terms: Vec<LevelTerm> = levels.iter().map(term).collect();
        let variances = terms.iter().zip(levels).skip(1).map(|(term, level)| {
            let is_known = term.variance > 0.0 && !is_doubted(level);
            (
                term.variance,
                if is_known { level.summary.contributors(CORRECTION).sqrt().recip() } else { 1.0 },
            )
        });
        let variance_rate = Rate::fit(&variances.collect::<Vec<_>>());
        let fine_variance = |level: &Sampled| level.summary.moments(FINE).variance().in_units(2 * exponent);
        let widest = levels.iter().map(fine_variance).fold(0.0, f64::max);
        let range = |level: &Sampled| level.summary.range(CORRECTION).in_units(exponent);
        // How far a rare correction may lie from the rest.
        let jump = levels[1..].iter().map(range).fold(2.0 * widest.sqrt(), f64::max);
        allow_for_rare_values(&mut terms, levels, widest, jump, variance_rate);

        let corrections: Vec<Correction> = terms
            .iter()
            .zip(levels)
            .skip(1)
            .map(|(term, level)| term.correction(&level.summary, jump))
            .collect();
        let bias = Bias::extrapolate(&corrections);
        let bias = if is_cut_off { bias.untested() } else { bias };
        let z = critical_value(confidence, f64::INFINITY);
        let mut squares = [0.0; 2];
        // Each side of the levels' own intervals adds in squares, which carries their skew over to the sum.
        for (term, level) in terms.iter().zip(levels) {
            let own = level.correction.figures();
            for (square, reach) in squares.iter_mut().zip([own.mean - own.low, own.high - own.mean]) {
                let reach = if term.variance > 0.0 {
                    Scaled::new(reach, own.exponent).in_units(exponent)
                } else {
                    0.0
                };
                *square += reach * reach + z * z * term.hidden / term.count;
            }
        }
        Self {
            mean: terms.iter().map(|term| term.mean).sum(),
            std_err: terms.iter().map(LevelTerm::variance_of_mean).sum::<f64>().sqrt(),
            reaches: squares.map(f64::sqrt),
            levels,
            terms,
            variance_rate,
            exponent,
            bias,
            is_thin: corrections.last().is_some_and(|finest| finest.is_thin),
        }
    }

    /// The reach of the interval from sampling alone.
    pub fn noise(&self) -> f64 {
        self.reaches[0].max(self.reaches[1])
    }

    pub fn planned_variances(&self) -> impl Iterator<Item = f64> {
        self.terms.iter().map(|term| term.planned)
    }

    /// Whether the bias is beyond estimate, or dominates the interval and exceeds what is `allowed`.
    pub fn is_biased(&self, allowed: f64) -> bool {
        self.bias.diverges || self.bias.evident > self.noise().max(allowed)
    }

    /// The estimate. A bias up to `allowed_bias` draws no warning.
    pub fn estimate(&self, costs: &[f64], allowed_bias: f64) -> Estimate {
        let last = &self.levels[self.levels.len() - 1].correction;
        let exponent = self.exponent;
        let mut std_err = self.std_err;
        let mut reaches = self.reaches;
        let mut warnings = Vec::new();
        if std_err == 0.0 {
            let unseen = self.levels[0].correction.figures();
            let in_units = |size: f64| Scaled::new(size, unseen.exponent).in_units(exponent).min(f64::MAX);
            [std_err, reaches[0], reaches[1]] =
                [unseen.std_err, unseen.mean - unseen.low, unseen.high - unseen.mean].map(in_units);
            warnings.push(Warning::NoVariation);
        }
        let share = |term: &LevelTerm| term.variance_of_mean() / (self.std_err * self.std_err);
        for (term, level) in self.terms.iter().zip(self.levels) {
            let seen = term.variance / term.count / (self.std_err * self.std_err);
            let tells = |warning: &&Warning| match warning {
                // The sum has about count / share² contributors, if this level's are its largest.
                Warning::FewContributors { count } => *count < FEW_CONTRIBUTORS * seen * seen,
                _ => !warning.delays_stop() || seen > TELLING_SHARE,
            };
            for warning in level.correction.warnings.iter().filter(tells) {
                let kind = std::mem::discriminant(warning);
                if *warning != Warning::NoVariation
                    && !warnings.iter().map(std::mem::discriminant).any(|own| own == kind)
                {
                    warnings.push(warning.clone());
                }
            }
        }
        let bias = Scaled::new(self.bias.size, exponent).to_f64();
        warnings.extend(
            self.is_biased(allowed_bias)
                .then_some(Warning::BiasNotConverged { level: self.levels.len() - 1, bias }),
        );
        warnings.extend(self.disagreement());

        // Welch and Satterthwaite's count.
        let freedom =
            self.terms.iter().map(|term| share(term) * share(term) / (term.count - 1.0)).sum::<f64>().recip();
        let freedom = if freedom.is_finite() { freedom } else { last.degrees_of_freedom };
        // The noise of the estimated bias is one more error, and adds in squares.
        let doubtful = critical_value(last.ci.level, f64::INFINITY) * self.bias.error;
        let [below, above] =
            reaches.map(|reach| biased_reach(libm::hypot(reach, doubtful), self.bias.size, last.ci.level));
        let low = self.mean - below;
        let high = self.mean + above;
        let figures = Figures { mean: self.mean, std_err, low, high, exponent };
        let mut estimate =
            Estimate { warnings, seed: last.seed, ..Estimate::from_figures(figures, last.ci.level, freedom) };
        estimate.details.bias = Some(bias);
        estimate.details.levels = self.levels.iter().zip(costs).map(report).collect();
        estimate.details.rates = Some(self.rates(&costs[1..self.levels.len()]));
        estimate
    }

    fn rates(&self, costs: &[f64]) -> Rates {
        let cost = Rate::fit(&costs.iter().map(|cost| (*cost, 0.0)).collect::<Vec<_>>());
        Rates {
            mean: self.bias.rate.map(|rate| rate.value),
            variance: self.variance_rate.map(|rate| rate.value),
            cost: cost.map_or(0.0, |rate| -rate.value),
        }
    }

    /// The first level whose coarse mean is not the fine mean of the level below.
    fn disagreement(&self) -> Option<Warning> {
        self.levels.windows(2).zip(1..).find_map(|(pair, level)| {
            let fine = pair[0].summary.moments(FINE);
            let coarse = pair[1].summary.moments(COARSE);
            let mean = |moments: &Moments| moments.mean().in_units(self.exponent);
            // Both should have one variance, and a small sample is more likely to understate it.
            let variance = [fine, coarse].map(|moments| moments.variance().in_units(2 * self.exponent));
            let fewest = fine.count.min(coarse.count) as f64;
            let error =
                (variance[0].max(variance[1]) * (1.0 / fine.count as f64 + 1.0 / coarse.count as f64)).sqrt();
            let allowed = CONTRADICTION * (1.0 + 8.0 / fewest) * error + ROUNDING;
            ((mean(fine) - mean(coarse)).abs() > allowed).then(|| Warning::LevelsDisagree {
                level,
                coarse: coarse.mean().to_f64(),
                fine_below: fine.mean().to_f64(),
            })
        })
    }
}

/// How far an interval must reach on both sides to hold an error of known `bias`, whose noise alone needs `reach`.
///
/// This is the quantile of a folded normal. Adding the two would be too much: a bias that brings the error closer to
/// one end takes it away from the other.
fn biased_reach(reach: f64, bias: f64, level: f64) -> f64 {
    let deviation = reach / critical_value(level, f64::INFINITY);
    let missed = |extra: f64| normal_cdf(-extra / deviation) + normal_cdf(-(extra + 2.0 * bias) / deviation);
    if !(bias > 0.0 && deviation.is_normal()) {
        return reach + bias;
    }
    let mut low = 0.0;
    let mut high = reach;
    for _ in 0..40 {
        let middle = 0.5 * (low + high);
        if missed(middle) > 1.0 - level { low = middle } else { high = middle }
    }
    bias + high
}

fn is_doubted(level: &Sampled) -> bool {
    level.correction.warnings.iter().any(Warning::delays_stop)
}

/// Where a level has shown too few of its large values, expects of it what the level below predicts.
///
/// The error takes on no more of that than three `jump`s could have hidden.
fn allow_for_rare_values(
    terms: &mut [LevelTerm],
    levels: &[Sampled],
    widest: f64,
    jump: f64,
    rate: Option<Rate>,
) {
    if terms.iter().all(|term| term.variance == 0.0) {
        return;
    }
    let shrink = libm::exp2(rate.map_or(0.0, |rate| rate.least()).clamp(0.25, 4.0));
    let mut predicted = widest;
    for (term, level) in terms.iter_mut().zip(levels) {
        if term.variance == 0.0 || is_doubted(level) {
            term.planned = term.variance.max(predicted);
            term.hidden = (term.planned - term.variance).min(3.0 * jump * jump / term.count);
        }
        predicted = term.planned / shrink;
    }
}

fn report((level, cost): (&Sampled, &f64)) -> Level {
    let moments = level.summary.moments(CORRECTION);
    Level {
        evaluations: moments.count,
        mean: moments.mean().to_f64(),
        variance: moments.variance().to_f64(),
        cost: *cost,
    }
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;

    use super::*;

    #[test]
    fn a_small_bias_adds_in_squares_and_a_large_one_to_a_one_sided_reach() {
        let z = 1.959_963_985;
        assert_relative_eq!(biased_reach(z, 0.1, 0.95), z * 1.01f64.sqrt(), max_relative = 1e-4);
        assert_relative_eq!(biased_reach(z, 5.0, 0.95), 5.0 + 1.644_853_627, max_relative = 1e-8);
        assert_eq!((biased_reach(z, 0.0, 0.95), biased_reach(0.0, 2.0, 0.95)), (z, 2.0));
    }
}
