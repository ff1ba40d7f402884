//! The exponential quantile of a single draw, from a table of logarithms and with no division.
//!
//! A tail 2⁻ᵏ m, with m from ½ to 1, lies a share r below the end c of its row. Its quantile is
//! k ln 2 − ln c − ln(1 − r), a sum in which nothing cancels.

use std::f64::consts::LN_2;

use super::uniform::to_uniform;

const ROW_BITS: u32 = 8;
const ROWS: usize = 1 << ROW_BITS;
const MANTISSA_BITS: u32 = f64::MANTISSA_DIGITS - 1;
const WITHIN_ROW: u64 = (1 << (MANTISSA_BITS - ROW_BITS)) - 1;
/// The biased exponent of a number from ½ to 1.
const HALF_EXPONENT: i64 = 1022;

#[derive(Clone, Copy)]
struct Row {
    /// The share r for each step of the mantissa.
    step: f64,
    /// −ln c.
    hazard: f64,
}

static TABLE: [Row; ROWS] = {
    let mut table = [Row { step: 0.0, hazard: 0.0 }; ROWS];
    let mut row = 0;
    while row < ROWS {
        let end = (ROWS + row + 1) as f64 / (2 * ROWS) as f64;
        table[row] = Row { step: 0.5 * f64::EPSILON / end, hazard: 2.0 * atanh((1.0 - end) / (1.0 + end)) };
        row += 1;
    }
    table
};

/// For an `x` up to a third.
const fn atanh(x: f64) -> f64 {
    let mut sum = 0.0;
    let mut term = 20;
    while term > 0 {
        sum = (sum + 1.0 / (2 * term + 1) as f64) * (x * x);
        term -= 1;
    }
    x + x * sum
}

/// The exponential quantile of [`to_uniform`], within 4 ulp.
#[inline(always)]
pub(crate) fn to_exponential(bits: u64) -> f64 {
    let tail = to_uniform(!bits).to_bits();
    let halvings = HALF_EXPONENT - (tail >> MANTISSA_BITS) as i64;
    let row = TABLE[(tail >> (MANTISSA_BITS - ROW_BITS)) as usize % ROWS];
    let r = ((!tail & WITHIN_ROW) + 1) as i64 as f64 * row.step;
    let square = r * r;
    let series = (0.5 + r * (1.0 / 3.0)) + square * ((0.25 + r * 0.2) + square * (1.0 / 6.0));
    (halvings as f64 * LN_2 + row.hazard) + (r + square * series)
}

#[cfg(test)]
mod tests {
    use approx::assert_ulps_eq;

    use super::*;
    use crate::simd::mix;

    #[test]
    fn it_is_the_logarithm_of_the_tail_at_every_scale() {
        for bits in (0..100_000).map(|case| mix(case) >> (case % 64)).flat_map(|bits| [bits, !bits]) {
            assert_ulps_eq!(to_exponential(bits), -to_uniform(!bits).ln(), epsilon = 0.0, max_ulps = 4);
        }
    }
}
