//! Dependent inputs: any marginals, joined by a Gaussian or a Student copula.

mod correlation;
mod student_ranks;

pub use correlation::Correlation;

use super::gaussian::{CorrelatedNormals, NormalDraws, Value, require_length};
use super::inversion::Inversion;
use super::laws::StudentTails;
use crate::error::{Error, Result, require, require_within};
use crate::numerics::{Tails, UnitGamma};
use crate::simd::{exp, ln};

/// With fewer degrees of freedom, the common scale leaves the range of an `f64` where techniques may take it.
const LEAST_FREEDOM: f64 = 1.0;
/// With more, the copula is the Gaussian one to the last digit.
const MOST_FREEDOM: f64 = 1e20;

/// A vector with given marginals and correlations.
///
/// Under a Gaussian copula extremes come alone, however strong the correlation. Under Student's they come together,
/// and the more so the fewer its degrees of freedom.
///
/// Each number takes one normal draw, and Student's copula one more, first, for the scale that all share. The draws
/// move the vector along its principal components, so the first ones matter most. Each number goes through its nearer
/// tail, and so keeps its digits as far out as a technique may take it, down to a probability of 10⁻³⁰⁰.
///
/// ```
/// use varred::prelude::*;
/// use varred::statrs::distribution::{Exp, Gamma};
///
/// let marginals = [Inversion::new(Gamma::new(2.0, 1.0)?)?, Inversion::new(Exp::new(0.5)?)?];
/// let claims = Copula::student(Correlation::kendall([1.0, 0.5, 0.5, 1.0]), 4.0, marginals)?;
/// let total = |d: &mut Draws| {
///     let mut x = [0.0; 2];
///     claims.fill(d, &mut x).map(|()| x[0] + x[1])
/// };
/// let e = Sobol::new(total, claims.draws()).estimate(&Run::evaluations(1 << 14).seed(1))?;
/// assert!((e.mean - 4.0).abs() < 4.0 * e.std_err);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// Source: A. J. McNeil, R. Frey and P. Embrechts, *Quantitative Risk Management* (2015), chapter 7.
#[derive(Clone, Debug)]
pub struct Copula {
    normals: CorrelatedNormals,
    student: Option<StudentTails>,
    marginals: Vec<Inversion>,
}

impl Copula {
    /// The Gaussian copula. A count becomes a marginal by [`Inversion::to_f64`].
    ///
    /// # Errors
    ///
    /// Unless there are from 1 to 2,048 marginals, and a row of the [`Correlation`] for each. If that is not symmetric
    /// with ones on its diagonal, or no such copula has it: the linear one must be positive semidefinite.
    pub fn gaussian(
        correlation: Correlation,
        marginals: impl IntoIterator<Item = Inversion>,
    ) -> Result<Self> {
        Self::new(&correlation, None, marginals)
    }

    /// Student's copula, with so many degrees of `freedom`.
    ///
    /// # Errors
    ///
    /// If `freedom` is not from 1 to 10²⁰, and those of [`gaussian`](Self::gaussian).
    pub fn student(
        correlation: Correlation,
        freedom: f64,
        marginals: impl IntoIterator<Item = Inversion>,
    ) -> Result<Self> {
        require_within("freedom", freedom, LEAST_FREEDOM, MOST_FREEDOM)?;
        Self::new(&correlation, Some(freedom), marginals)
    }

    fn new(
        correlation: &Correlation,
        freedom: Option<f64>,
        marginals: impl IntoIterator<Item = Inversion>,
    ) -> Result<Self> {
        let rows = correlation.rows()?;
        let marginals: Vec<Inversion> = marginals.into_iter().take(rows + 1).collect();
        let given = if marginals.len() > rows { "more".into() } else { marginals.len().to_string() };
        let allowed = format_args!("a list of {rows}, one for each row of the correlation");
        require(marginals.len() == rows, "marginals", format_args!("a list of {given}"), allowed)?;
        let normals =
            CorrelatedNormals::principal_components(vec![0.0; rows], correlation.linear_matrix(freedom));
        let normals = normals.map_err(|error| match error {
            Error::Argument { value, allowed, .. } => Error::argument(correlation.name(), value, allowed),
            other => other,
        })?;
        Ok(Self { normals, student: freedom.map(StudentTails::new), marginals })
    }

    /// The numbers in a vector.
    pub fn size(&self) -> usize {
        self.marginals.len()
    }

    /// The draws that a vector takes: the rank of the correlation, and one more under Student's copula.
    pub fn draws(&self) -> usize {
        self.normals.draws() + usize::from(self.student.is_some())
    }

    /// Draws a vector into `vector`: `f64` from [`Draws`](crate::Draws), and [`Lanes`](crate::Lanes) from
    /// [`LaneDraws`](crate::LaneDraws). Both give the same bits, and neither allocates.
    ///
    /// # Errors
    ///
    /// If the buffer's length is not [`size`](Self::size).
    pub fn fill<D: NormalDraws>(&self, draws: &mut D, vector: &mut [D::Value]) -> Result<()> {
        require_length("vector", vector.len(), self.size())?;
        let mut scales = D::Value::default();
        if let Some(student) = &self.student {
            scales = draws.normal();
            scales.numbers_mut().iter_mut().for_each(|z| *z = common_scale(student.freedom(), *z));
        }
        self.normals.fill(draws, vector)?;
        for (value, marginal) in vector.iter_mut().zip(&self.marginals) {
            for (z, scale) in value.numbers_mut().iter_mut().zip(scales.numbers()) {
                let at = self.student.as_ref().map_or_else(|| Tails::of_normal(*z), |law| law.at(*z * scale));
                *z = marginal.quantile_at(at.off_the_ends());
            }
        }
        Ok(())
    }
}

/// √(ν / χ²), which rises with its normal draw `z`.
fn common_scale(freedom: f64, z: f64) -> f64 {
    let shape = 0.5 * freedom;
    let ln_gamma = UnitGamma::new(shape).ln_invert(Tails::of_normal(-z).off_the_ends());
    exp(0.5 * (ln(shape) - ln_gamma))
}
