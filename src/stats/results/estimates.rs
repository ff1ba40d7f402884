//! The result of a run with several outputs, and smooth functions of them.

use std::ops::Deref;
use std::panic::RefUnwindSafe;
use std::sync::Arc;
use std::{fmt, slice, vec};

use nalgebra::DMatrix;

use super::estimate::{Estimate, Stop};
use super::warning::Warning;
use crate::error::{Error, Result, require, require_within};
use crate::numerics::Scaled;

/// What the estimates were made from, kept for functions of them. Each method gets those estimates.
pub(crate) trait JointLaw: Send + Sync + RefUnwindSafe {
    fn slopes(&self, output: usize) -> Option<&[(usize, Scaled)]>;

    fn covariance(&self, estimates: &[Estimate]) -> Result<DMatrix<f64>>;

    /// The sum of the outputs, each times its factor.
    fn combination(&self, estimates: &[Estimate], factors: &[Scaled]) -> Result<Estimate>;

    fn ratio(&self, estimates: &[Estimate], numerator: usize, denominator: usize) -> Result<Estimate>;

    fn function(&self, estimates: &[Estimate], function: &dyn Fn(&[f64]) -> f64) -> Result<Estimate>;
}

/// One [`Estimate`] for each output of a model, from the same samples. It reads as a slice of them.
///
/// The errors of the outputs are correlated. [`ratio`](Self::ratio) and [`function`](Self::function) take
/// that into account, by the delta method.
///
/// ```
/// use varred::prelude::*;
///
/// // The centre of mass of a rod whose density grows as x.
/// let rod = |d: &mut Draws| {
///     let x = d.uniform();
///     [x, x * x]
/// };
/// let all = Crude::new(rod).estimate_all(&Run::evaluations(100_000).seed(1))?;
/// let centre = all.ratio(1, 0)?;
/// assert!((centre.mean - 2.0 / 3.0).abs() < 4.0 * centre.std_err);
/// let variance = all.function(|mean| mean[1] - mean[0] * mean[0])?;
/// assert!((variance.mean - 1.0 / 12.0).abs() < 4.0 * variance.std_err);
/// # Ok::<(), varred::Error>(())
/// ```
#[derive(Clone)]
pub struct Estimates {
    estimates: Vec<Estimate>,
    joint_law: Option<Arc<dyn JointLaw>>,
}

impl Estimates {
    pub(crate) fn with_joint_law(estimates: Vec<Estimate>, joint_law: impl JointLaw + 'static) -> Self {
        Self { estimates, joint_law: Some(Arc::new(joint_law)) }
    }

    /// Estimates whose covariance is not known.
    pub(crate) fn separate(estimates: Vec<Estimate>) -> Self {
        Self { estimates, joint_law: None }
    }

    pub(crate) fn each_mut(&mut self) -> impl Iterator<Item = &mut Estimate> {
        self.estimates.iter_mut()
    }

    /// Says how many evaluations the run has taken.
    pub(crate) fn after(mut self, evaluations: u64) -> Self {
        self.each_mut().for_each(|estimate| estimate.evaluations = evaluations);
        self
    }

    /// Says why the run ended.
    pub(crate) fn ended(mut self, stop: Stop) -> Self {
        for estimate in &mut self.estimates {
            estimate.stop = stop;
            estimate.warnings.extend((stop == Stop::Ceiling).then_some(Warning::ToleranceNotMet));
        }
        self
    }

    /// How an output's estimate moves with the mean of each column, the weight last.
    pub(crate) fn slopes(&self, output: usize) -> Option<&[(usize, Scaled)]> {
        self.joint_law.as_ref()?.slopes(output)
    }

    pub(crate) fn combination(&self, factors: &[Scaled]) -> Result<Estimate> {
        self.joint_law()?.combination(self, factors)
    }

    /// The only estimate.
    pub(crate) fn single(mut self) -> Result<Estimate> {
        Self::check_single(self.len())?;
        Ok(self.estimates.swap_remove(0))
    }

    pub(crate) fn check_single(outputs: usize) -> Result<()> {
        let allowed = "one with a single output; `estimate_all` takes several";
        require(outputs == 1, "model", format_args!("one with {outputs} outputs"), allowed)
    }

    /// Holds another set of samples of one model to the same number of outputs.
    pub(crate) fn check_length(&self, outputs: usize) -> Result<()> {
        let given = format_args!("one with {outputs} outputs in some calls and {} in others", self.len());
        require(self.len() == outputs, "model", given, "one that keeps its length")
    }

    fn joint_law(&self) -> Result<&dyn JointLaw> {
        self.joint_law.as_deref().ok_or_else(|| Error::undefined("this estimator keeps no covariance"))
    }

    /// The covariance of the estimates. Its diagonal holds their squared standard errors.
    ///
    /// # Errors
    ///
    /// With more than 32 outputs, unless [`Run::keep_covariance`](crate::Run::keep_covariance) asked for it; and for
    /// estimators that keep none.
    pub fn covariance(&self) -> Result<DMatrix<f64>> {
        self.joint_law()?.covariance(self)
    }

    /// One output's mean over another's. It stays right where both lie beyond the range of an `f64`.
    ///
    /// # Errors
    ///
    /// If either output does not exist, the denominator's estimate is zero, or there is no
    /// [`covariance`](Self::covariance).
    pub fn ratio(&self, numerator: usize, denominator: usize) -> Result<Estimate> {
        require_within("numerator", numerator, 0, self.len() - 1)?;
        require_within("denominator", denominator, 0, self.len() - 1)?;
        self.joint_law()?.ratio(self, numerator, denominator)
    }

    /// A smooth function of the outputs' means. Its slopes are found by central differences.
    ///
    /// # Errors
    ///
    /// If the function is not finite at the means or next to them, a mean lies beyond the range of an
    /// `f64`, or there is no [`covariance`](Self::covariance).
    pub fn function(&self, function: impl Fn(&[f64]) -> f64) -> Result<Estimate> {
        self.joint_law()?.function(self, &function)
    }
}

impl From<Estimate> for Estimates {
    fn from(estimate: Estimate) -> Self {
        Self::separate(vec![estimate])
    }
}

/// Estimates whose covariance is not known, for an [`Estimator`](crate::Estimator) of your own.
impl FromIterator<Estimate> for Estimates {
    fn from_iter<I: IntoIterator<Item = Estimate>>(estimates: I) -> Self {
        Self::separate(estimates.into_iter().collect())
    }
}

impl AsRef<[Estimate]> for Estimates {
    fn as_ref(&self) -> &[Estimate] {
        &self.estimates
    }
}

impl Deref for Estimates {
    type Target = [Estimate];

    fn deref(&self) -> &[Estimate] {
        &self.estimates
    }
}

impl IntoIterator for Estimates {
    type Item = Estimate;
    type IntoIter = vec::IntoIter<Estimate>;

    fn into_iter(self) -> Self::IntoIter {
        self.estimates.into_iter()
    }
}

impl<'a> IntoIterator for &'a Estimates {
    type Item = &'a Estimate;
    type IntoIter = slice::Iter<'a, Estimate>;

    fn into_iter(self) -> Self::IntoIter {
        self.estimates.iter()
    }
}

impl fmt::Debug for Estimates {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.estimates.fmt(f)
    }
}

impl fmt::Display for Estimates {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (output, estimate) in self.iter().enumerate() {
            write!(f, "{}{output}: ", if output == 0 { "" } else { "\n" })?;
            estimate.write_before(self.get(output + 1), f)?;
        }
        Ok(())
    }
}
