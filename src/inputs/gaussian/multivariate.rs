//! Normal vectors with a given mean and covariance.

use super::factor::Factor;
use super::matrix::Matrix;
use super::value::{NormalDraws, require_length};
use crate::error::{Result, require, require_finite};

/// A normal vector μ + A z, where A Aᵀ is the covariance and z are the model's next normal draws.
///
/// Both choices of A give the same law. Under a design, which spreads the first draws best,
/// [`principal_components`](Self::principal_components) usually gains more.
///
/// A covariance is a flat list, row after row, such as `matrix.as_slice()` of a `DMatrix` or `rows.as_flattened()`
/// of an array. It may be singular, and has at most 2,048 rows.
///
/// ```
/// use varred::prelude::*;
///
/// let pair = CorrelatedNormals::principal_components([1.0, 2.0], &[1.0, 0.8, 0.8, 4.0])?;
/// let product = |d: &mut Draws| {
///     let mut x = [0.0; 2];
///     pair.fill(d, &mut x).map(|()| x[0] * x[1])
/// };
/// let e = Sobol::new(product, pair.draws()).estimate(&Run::evaluations(1 << 14).seed(1))?;
/// assert!((e.mean - 2.8).abs() < 4.0 * e.std_err);
/// # Ok::<(), varred::Error>(())
/// ```
///
/// Source: P. Glasserman, *Monte Carlo Methods in Financial Engineering* (2004), section 2.3.3.
#[derive(Clone, Debug)]
pub struct CorrelatedNormals {
    mean: Vec<f64>,
    root: Matrix,
}

impl CorrelatedNormals {
    /// Each draw gives the next variable, given those before it. (If the covariance is too near singular for
    /// that order, the least explained variable comes next.) `covariance` goes row by row, as `as_flattened` gives it.
    ///
    /// # Errors
    ///
    /// If a number is not finite, the sizes differ or exceed the limit, or the covariance is not symmetric and
    /// positive semidefinite, to within 10⁻⁹ in its correlations.
    pub fn cholesky(mean: impl AsRef<[f64]>, covariance: impl AsRef<[f64]>) -> Result<Self> {
        let mean = mean.as_ref();
        let covariance = covariance.as_ref();
        Ok(Self { root: Self::checked(mean, covariance)?.matrix(), mean: mean.to_vec() })
    }

    /// Each draw moves the vector along the direction of most variance that is left.
    ///
    /// # Errors
    ///
    /// As for [`cholesky`](Self::cholesky).
    pub fn principal_components(mean: impl AsRef<[f64]>, covariance: impl AsRef<[f64]>) -> Result<Self> {
        let mean = mean.as_ref();
        let covariance = covariance.as_ref();
        Ok(Self { root: Self::checked(mean, covariance)?.principal()?.0.matrix(), mean: mean.to_vec() })
    }

    fn checked(mean: &[f64], covariance: &[f64]) -> Result<Factor> {
        require_finite("mean", mean)?;
        let factor = Factor::cholesky(covariance)?;
        let allowed = format_args!("a list of {}, one for each row of the covariance", factor.rows);
        require(mean.len() == factor.rows, "mean", format_args!("a list of {}", mean.len()), allowed)?;
        Ok(factor)
    }

    /// The numbers in a vector.
    pub fn size(&self) -> usize {
        self.mean.len()
    }

    /// The draws that a vector takes: the rank of the covariance.
    pub fn draws(&self) -> usize {
        self.root.columns
    }

    /// Draws a vector into `vector`: `f64` from [`Draws`](crate::Draws), and [`Lanes`](crate::Lanes) from
    /// [`LaneDraws`](crate::LaneDraws). Both give the same bits, and neither allocates.
    ///
    /// # Errors
    ///
    /// If the buffer's length is not [`size`](Self::size).
    #[inline(always)]
    pub fn fill<D: NormalDraws>(&self, draws: &mut D, vector: &mut [D::Value]) -> Result<()> {
        require_length("vector", vector.len(), self.size())?;
        for value in &mut vector[..self.draws()] {
            *value = draws.normal();
        }
        self.root.apply(vector, 1);
        for (value, mean) in vector.iter_mut().zip(&self.mean) {
            *value += *mean;
        }
        Ok(())
    }
}
