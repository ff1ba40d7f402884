//! Plain mathematics that knows nothing of models or runs.

mod beta;
mod cholesky;
mod gamma;
mod gamma_of_normal;
mod incomplete;
mod inverse_gaussian;
mod lobatto;
mod logarithms;
pub(crate) mod polynomials;
mod scaled;
mod shrinkage;
mod student;
mod sums;
mod tails;

pub(crate) use beta::{UnitBeta, shares};
pub(crate) use cholesky::Cholesky;
pub(crate) use gamma::UnitGamma;
pub(crate) use gamma_of_normal::GammaOfNormal;
pub(crate) use incomplete::{BELOW_ROUNDING, SHAPES, deviance, ln_peak};
pub(crate) use inverse_gaussian::inverse_gaussian_quantile;
pub(crate) use lobatto::Lobatto;
pub(crate) use logarithms::{
    LN_ROOT_TAU, ln_one_plus_square, ln_power, ln_quotient, ln_sum_exp, ln_sum_exp_of_lanes,
};
pub(crate) use scaled::{NO_EXPONENT, Scaled, shift};
pub(crate) use shrinkage::shrink;
pub(crate) use student::critical_value;
pub(crate) use sums::{
    add_multiple, columns, dot, geometric_mean, mean, median, normalized, quantile, rising_order, total,
    variance,
};
pub(crate) use tails::Tails;
