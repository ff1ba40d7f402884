//! Vector kernels and [`Lanes`].
//!
//! Each kernel does the same operations in scalar form and on every instruction set, so it gives the same bits. Where
//! it fuses a product and a sum, it does so everywhere: in software on a CPU that cannot.

mod arithmetic;
#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod coefficients;
mod dispatch;
mod elementary;
mod exponential;
mod exponential_table;
mod functions;
mod lanes;
mod mask;
mod normal;
mod operators;
mod quantile_table;
mod random;
mod shuffles;
mod splitmix;
#[cfg(test)]
mod tests;
mod trigonometry;
mod uniform;

pub(crate) use dispatch::{check_instruction_set, dispatch};
pub(crate) use elementary::ln;
pub(crate) use exponential::{exp, exp_in_kernel};
pub(crate) use exponential_table::to_exponential;
pub use lanes::{Lanes, Operand};
pub use mask::Mask;
#[cfg(test)]
use normal::ln_normal_cdf;
pub(crate) use normal::{mills_ratio, normal_cdf, normal_quantile, normal_quantiles};
pub(crate) use random::{
    exponentials, mix_offset, normals, random_normals, random_uniforms, to_normal, uniforms,
};
pub(crate) use shuffles::{swap_lanes, write_rows};
pub(crate) use splitmix::{Bits, GOLDEN, STEPS, mix, sample_keys};
pub(crate) use trigonometry::sin_cos_of_turns;
pub(crate) use uniform::to_uniform;

/// The number of lanes. It is no part of the public API.
pub(crate) const WIDTH: usize = 64;
