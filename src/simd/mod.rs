//! Vector kernels and [`Lanes`].
//!
//! No kernel uses fused multiply-add, so each gives the same bits in scalar form and on every instruction set.

mod arithmetic;
mod coefficients;
mod dispatch;
mod elementary;
mod exponential_table;
mod functions;
mod lanes;
mod mask;
mod normal;
mod operators;
mod quantile_table;
mod random;
#[cfg(test)]
mod tests;
mod trigonometry;

pub(crate) use dispatch::{check_instruction_set, dispatch};
pub(crate) use elementary::{exp, ln};
pub(crate) use exponential_table::to_exponential;
pub use lanes::{Lanes, Operand};
pub use mask::Mask;
#[cfg(test)]
use normal::ln_normal_cdf;
pub(crate) use normal::{mills_ratio, normal_cdf, normal_quantile};
pub(crate) use random::{
    Bits, GOLDEN, STEPS, mix, mix_counters, mix_offset, normals, random_normals, random_uniforms, to_normal,
    to_uniform, uniforms,
};
pub(crate) use trigonometry::sin_cos_of_turns;

/// The number of lanes. It is no part of the public API.
pub(crate) const WIDTH: usize = 64;
