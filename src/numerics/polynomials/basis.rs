//! The orthonormal polynomials of one draw.

use std::ops::{Mul, Sub};

/// How a polynomial reads a draw.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Basis {
    /// As a uniform u, in Legendre's polynomials of 2u − 1.
    Legendre,
    /// As a standard normal, in Hermite's polynomials.
    Hermite,
}

impl Basis {
    pub(super) const ALL: [Self; 2] = [Self::Legendre, Self::Hermite];

    pub(super) fn other(self) -> Self {
        match self {
            Self::Legendre => Self::Hermite,
            Self::Hermite => Self::Legendre,
        }
    }

    /// The x of its polynomials, from the uniform or the normal that it reads.
    #[inline(always)]
    pub(super) fn variable<T: Mul<f64, Output = T> + Sub<f64, Output = T>>(self, draw: T) -> T {
        match self {
            Self::Legendre => draw * 2.0 - 1.0,
            Self::Hermite => draw,
        }
    }

    /// The bₖ in x pₖ₋₁ = bₖ pₖ + bₖ₋₁ pₖ₋₂, which gives each polynomial a mean square of 1.
    pub(super) fn link(self, degree: usize) -> f64 {
        let k = degree as f64;
        match self {
            Self::Legendre => (k * k / (4.0 * k * k - 1.0)).abs().sqrt(),
            Self::Hermite => k.sqrt(),
        }
    }
}
