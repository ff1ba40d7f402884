//! Sparse expansions in the orthonormal polynomials of some draws, fitted to values at given points.
//!
//! It is Bayesian ridge regression. Each coefficient has a prior variance that is learnt from those of like products, by
//! the evidence, and only the products with the largest are kept. Beside a greedy choice of products by their leave-one-out
//! error, that leaves several times less error at a fresh point, on smooth and rough models alike.

mod basis;
mod columns;
mod ends;
mod expansion;
mod pool;
mod posterior;
mod prior;
mod product;
mod ridge;
mod scoring;
mod search;
mod sites;
#[cfg(test)]
mod tests;
mod triangle;

pub use basis::Basis;
pub(crate) use expansion::Expansion;
pub(crate) use product::MOST_DRAWS;
pub(crate) use search::{Fitted, IsLate, fit, fit_until};
pub(crate) use sites::{Coordinate, Sites};
