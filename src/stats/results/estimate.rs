//! The result of a run.

use std::f64::consts::LN_2;
use std::ops::Range;

use super::details::Details;
use super::interval::{Interval, skewed_reach};
use super::warning::Warning;
use crate::error::{Result, require};
use crate::numerics::{Scaled, shift};

const CONFIDENCES: Range<f64> = 1e-6..1.0;

/// Why a run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Stop {
    /// It spent the budget of [`Run::evaluations`](crate::Run::evaluations).
    Budget,
    /// It met its tolerance.
    Tolerance,
    /// It reached [`Run::max_evaluations`](crate::Run::max_evaluations), or a limit of its method, first.
    Ceiling,
    /// The callback of [`Run::watch`](crate::Run::watch) ended it.
    Requested,
    /// The time of [`Run::duration`](crate::Run::duration) or [`Run::max_duration`](crate::Run::max_duration) was up.
    Time,
}

/// A mean, its standard error and the ends of its interval, in units of 2^`exponent`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Figures {
    pub mean: f64,
    pub std_err: f64,
    pub low: f64,
    pub high: f64,
    pub exponent: i64,
}

impl Figures {
    /// Student's interval, stretched for the estimator's skewness.
    pub fn around(mean: Scaled, std_err: Scaled, level: f64, freedom: f64, skewness: f64) -> Self {
        let exponent = mean.exponent.max(std_err.exponent);
        let mean = mean.in_units(exponent);
        let std_err = std_err.in_units(exponent);
        let (below, above) = skewed_reach(level, freedom, skewness);
        Self { mean, std_err, low: mean - below * std_err, high: mean + above * std_err, exponent }
    }

    /// Whether a run could have given them.
    pub fn are_possible(&self) -> bool {
        let has_mean = Scaled { value: self.mean, exponent: self.exponent }.is_possible();
        has_mean && self.std_err >= 0.0 && self.low <= self.high
    }

    /// The distance from the mean to the farther end.
    pub fn reach(&self) -> f64 {
        (self.high - self.mean).max(self.mean - self.low)
    }
}

/// An estimate of a mean, with its error and the reasons, if any, to doubt it.
///
/// `Display` shows as many digits as the error supports, or the precision of the format string, and then
/// each warning on a line of its own.
///
/// A value beyond the range of an `f64` leaves 0 or infinity in the fields. [`ln_mean`](Self::ln_mean),
/// [`ln_ci`](Self::ln_ci), [`relative_error`](Self::relative_error) and `Display` stay right.
///
/// ```
/// use varred::prelude::*;
///
/// // P(Z > 1000), from draws that are shifted by 1000.
/// let far_tail = |d: &mut Draws| {
///     let z = d.normal();
///     d.reweight(-1000.0 * z - 500_000.0);
///     z > 0.0
/// };
/// let e = Crude::new(far_tail).estimate(&Run::evaluations(1_000_000).seed(1))?;
/// assert_eq!(e.mean, 0.0);
/// assert!((e.ln_mean() + 500_007.826_695).abs() < 4.0 * e.relative_error());
/// assert!(e.to_string().contains("e-217151"));
/// # Ok::<(), varred::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// The estimate itself.
    pub mean: f64,
    /// Its standard error.
    pub std_err: f64,
    /// Its confidence interval.
    pub ci: Interval,
    /// The degrees of freedom behind the standard error.
    pub degrees_of_freedom: f64,
    /// The evaluations of the model, pilots included.
    pub evaluations: u64,
    /// The seed that repeats the run.
    pub seed: u64,
    /// Why the run ended.
    pub stop: Stop,
    /// The variance of crude sampling over this estimate's, at the same number of evaluations.
    ///
    /// It is estimated from the run itself. `None` where the run does not show it: for
    /// [`Conditional`](crate::conditional::Conditional), [`Multilevel`](crate::multilevel::Multilevel),
    /// [`Gradient`](crate::gradient::Gradient), [`SobolIndices`](crate::sobol_indices::SobolIndices), a function
    /// of means, no variation, or, under weights, a mean that is far larger than the spread.
    /// [`gain_over`](Self::gain_over) works for those. For a quantile it is the gain on the tail's probability, and
    /// for a shortfall on the mean excess.
    pub gain: Option<f64>,
    /// Reasons to doubt the interval. Empty in a sound run.
    pub warnings: Vec<Warning>,
    /// What the techniques measured or learnt.
    pub details: Details,
    /// The figures, where the fields above cannot hold them.
    pub(crate) beyond_range: Option<Figures>,
}

impl Estimate {
    /// An estimate with Student's interval, for an [`Estimator`](crate::Estimator) of your own.
    ///
    /// The other fields start empty or zero, for you to set.
    ///
    /// # Errors
    ///
    /// If the mean is not finite, the error is negative or NaN, there is less than one degree of freedom,
    /// or the confidence is not at least 10⁻⁶ and less than 1.
    pub fn new(mean: f64, std_err: f64, degrees_of_freedom: f64, confidence: f64) -> Result<Self> {
        require(mean.is_finite(), "mean", mean, "finite")?;
        require(std_err >= 0.0, "std_err", std_err, "0 or more")?;
        require(degrees_of_freedom >= 1.0, "degrees_of_freedom", degrees_of_freedom, "1 or more")?;
        Self::check_confidence(confidence)?;
        let reach = skewed_reach(confidence, degrees_of_freedom, 0.0).0 * std_err;
        let figures = Figures { mean, std_err, low: mean - reach, high: mean + reach, exponent: 0 };
        Ok(Self::from_figures(figures, confidence, degrees_of_freedom))
    }

    pub(crate) fn check_confidence(confidence: f64) -> Result<()> {
        require(
            CONFIDENCES.contains(&confidence),
            "confidence",
            confidence,
            "at least 1e-6 and less than 1, such as 0.95",
        )
    }

    pub(crate) fn from_figures(figures: Figures, level: f64, degrees_of_freedom: f64) -> Self {
        let Figures { mean, std_err, low, high, exponent } = figures;
        let fits = |value: f64| !value.is_normal() || shift(value, exponent).is_normal();
        Self {
            mean: shift(mean, exponent),
            std_err: shift(std_err, exponent),
            ci: Interval { low: shift(low, exponent), high: shift(high, exponent), level },
            degrees_of_freedom,
            evaluations: 0,
            seed: 0,
            stop: Stop::Budget,
            gain: None,
            warnings: Vec::new(),
            details: Details::default(),
            beyond_range: (![mean, std_err, low, high].into_iter().all(fits)).then_some(figures),
        }
    }

    /// Takes the ends of these figures, which have the same mean and error.
    pub(crate) fn set_interval(&mut self, figures: Figures) {
        let Self { ci, beyond_range, .. } =
            Self::from_figures(figures, self.ci.level, self.degrees_of_freedom);
        self.ci = ci;
        self.beyond_range = beyond_range;
    }

    pub(crate) fn figures(&self) -> Figures {
        let Self { mean, std_err, ci: Interval { low, high, .. }, .. } = *self;
        self.beyond_range.unwrap_or(Figures { mean, std_err, low, high, exponent: 0 })
    }

    pub(crate) fn has_varied(&self) -> bool {
        !self.warnings.contains(&Warning::NoVariation)
    }

    pub(crate) fn scaled_mean(&self) -> Scaled {
        Scaled::new(self.figures().mean, self.figures().exponent)
    }

    pub(crate) fn variance(&self) -> Scaled {
        let std_err = Scaled::new(self.figures().std_err, self.figures().exponent);
        std_err * std_err
    }

    /// The standard error over the size of the mean; infinite for a mean of zero.
    pub fn relative_error(&self) -> f64 {
        let Figures { mean, std_err, .. } = self.figures();
        if mean == 0.0 { f64::INFINITY } else { std_err / mean.abs() }
    }

    /// The natural logarithm of the mean: −∞ for zero, and NaN for a negative mean, as with [`f64::ln`].
    pub fn ln_mean(&self) -> f64 {
        self.scaled_mean().ln()
    }

    /// The interval for [`ln_mean`](Self::ln_mean). An end at or below zero gives −∞.
    pub fn ln_ci(&self) -> Interval {
        let Figures { low, high, exponent, .. } = self.figures();
        let ln = |end: f64| libm::log(end.max(0.0)) + exponent as f64 * LN_2;
        Interval { low: ln(low), high: ln(high), level: self.ci.level }
    }

    /// How many times fewer evaluations this estimator needs than `other` for the same error.
    pub fn gain_over(&self, other: &Self) -> f64 {
        (other.variance() * other.evaluations as f64 / (self.variance() * self.evaluations as f64)).to_f64()
    }
}
