//! The standard normal distribution.

use std::f64::consts::{FRAC_1_SQRT_2, SQRT_2, TAU};

pub(crate) fn normal_cdf(x: f64) -> f64 {
    0.5 * libm::erfc(-x * FRAC_1_SQRT_2)
}

pub(crate) fn ln_normal_cdf(x: f64) -> f64 {
    if x < -35.0 {
        let r = 1.0 / (x * x);
        -0.5 * x * x - libm::log(-x * TAU.sqrt() / (1.0 - r * (1.0 - r * (3.0 - 15.0 * r))))
    } else if x > 0.0 {
        libm::log1p(-normal_cdf(-x))
    } else {
        libm::log(normal_cdf(x))
    }
}

pub(crate) fn normal_quantile(p: f64) -> f64 {
    -SQRT_2 * statrs::function::erf::erfc_inv(2.0 * p)
}
