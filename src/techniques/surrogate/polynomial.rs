//! A fit, as users read it.

use std::fmt;

use crate::error::{Result, require};
use crate::numerics::polynomials::{Basis, Expansion};
use crate::simd::{Lanes, normal_quantile};

/// `Display` lists so many terms.
const SHOWN_TERMS: usize = 12;

/// What a [`Surrogate`](super::Surrogate) has fitted to one output. `Display` gives its largest terms.
///
/// It is its mean plus a sum of terms. Each is a coefficient times one polynomial of each draw, in that draw's [`Basis`]
/// and scaled to a mean square of 1. So the terms are uncorrelated, and the square of a coefficient is its term's variance.
///
/// The draws are the model's first ones, and then those of its substreams. For a model with weights it is fitted to the
/// weighted output, and for one with controls to what they leave.
#[derive(Clone, Debug, PartialEq)]
pub struct Polynomial {
    expansion: Expansion,
    /// What a value of 1 in the expansion stands for.
    unit: f64,
    r_squared: Option<f64>,
}

/// One term of a [`Polynomial`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Term {
    /// Its coefficient.
    pub coefficient: f64,
    /// Its degree in each draw.
    pub degrees: Vec<usize>,
}

impl Polynomial {
    pub(super) fn new(expansion: Expansion, unit: f64, r_squared: Option<f64>) -> Self {
        Self { expansion, unit, r_squared }
    }

    /// Its own mean. That is near the model's, but biased and without an error, so use the estimate for that.
    pub fn mean(&self) -> f64 {
        self.unit * self.expansion.mean
    }

    /// Its own variance.
    pub fn variance(&self) -> f64 {
        self.unit * (self.unit * self.expansion.variance())
    }

    /// The share of the output's variance that such fits explain, at points that they were not fitted to.
    ///
    /// It can be a little below zero. `None` if the output did not vary.
    pub fn r_squared(&self) -> Option<f64> {
        self.r_squared
    }

    /// How it reads each draw.
    pub fn bases(&self) -> &[Basis] {
        &self.expansion.bases
    }

    /// Its terms, from the largest on.
    pub fn terms(&self) -> impl ExactSizeIterator<Item = Term> {
        self.expansion.terms.iter().map(|(product, coefficient)| Term {
            coefficient: self.unit * coefficient,
            degrees: (0..self.bases().len()).map(|draw| product.degree_in(draw)).collect(),
        })
    }

    /// Its value at some draws. Each is given as a uniform, so a normal z as Φ(z).
    ///
    /// # Errors
    ///
    /// Unless there is one for each of its [bases](Self::bases), strictly between 0 and 1.
    pub fn value(&self, uniforms: impl AsRef<[f64]>) -> Result<f64> {
        let uniforms = uniforms.as_ref();
        let draws = self.bases().len();
        let count = uniforms.len();
        let given = format_args!("a list of {count}");
        require(
            uniforms.len() == draws,
            "uniforms",
            given,
            format_args!("a list of {draws}, one for each draw"),
        )?;
        uniforms
            .iter()
            .try_for_each(|u| require(0.0 < *u && *u < 1.0, "uniforms", u, "strictly between 0 and 1"))?;
        let read = |draw: usize, basis: Basis| match basis {
            Basis::Legendre => Lanes::splat(uniforms[draw]),
            Basis::Hermite => Lanes::splat(normal_quantile(uniforms[draw])),
        };
        Ok(self.unit * (self.expansion.mean + self.expansion.deviations(read).0[0]))
    }
}

impl fmt::Display for Polynomial {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let terms = &self.expansion.terms;
        write!(f, "mean {:.6e} and {} terms", self.mean(), terms.len())?;
        if let Some(r_squared) = self.r_squared {
            write!(f, ", which leave {:.1e} of the variance", 1.0 - r_squared)?;
        }
        write!(f, "\n coefficient    share  term (P: Legendre's, of a uniform; H: Hermite's, of a normal)")?;
        for (product, coefficient) in terms.iter().take(SHOWN_TERMS) {
            let percent = 100.0 * coefficient * coefficient / self.expansion.variance();
            write!(f, "\n{:>12.4e} {percent:>7.3}% ", self.unit * coefficient)?;
            for factor in product.factors() {
                let family = if self.bases()[factor.draw()] == Basis::Hermite { 'H' } else { 'P' };
                write!(f, " {family}{}(draw {})", factor.degree(), factor.draw())?;
            }
        }
        Ok(())
    }
}
