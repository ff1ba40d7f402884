//! The sine and cosine of moderate angles, without branches.

use std::f64::consts::{FRAC_2_PI, FRAC_PI_2};

use super::arithmetic::{ROUNDER, ordered_two_sum, polynomial, two_sum};
use super::coefficients::{COS, HALF_PI_PIECES, SIN};

/// A little under 2^20 quarter turns.
const MODERATE_ANGLE: f64 = 1.6e6;

/// Whether `x` is less than 2^20 quarter turns, so that [`shifted_sin`] can subtract them exactly.
#[inline(always)]
pub(super) fn is_moderate_angle(x: f64) -> bool {
    x.abs() < MODERATE_ANGLE
}

/// sin(x + `QUARTER_TURNS` π/2) for a moderate angle.
#[inline(always)]
pub(super) fn shifted_sin<const QUARTER_TURNS: u64>(x: f64) -> f64 {
    let rounded = x * FRAC_2_PI + ROUNDER;
    let k = rounded - ROUNDER;
    let (r, first_error) = two_sum(x - k * HALF_PI_PIECES[0], k * -HALF_PI_PIECES[1]);
    let (r, second_error) = two_sum(r, k * -HALF_PI_PIECES[2]);
    let error = first_error + second_error - k * HALF_PI_PIECES[3];

    let z = r * r;
    let (parabola, parabola_error) = ordered_two_sum(1.0, -0.5 * z);
    let sin = r + (r * z * polynomial(z, &SIN) + error * parabola);
    let cos = parabola + (z * z * polynomial(z, &COS) + (parabola_error - error * r));

    let quadrant = rounded.to_bits().wrapping_add(QUARTER_TURNS);
    let value = if quadrant & 1 == 0 { sin } else { cos };
    // The sums above lose the sign of a zero.
    if QUARTER_TURNS == 0 && x == 0.0 { x } else { f64::from_bits(value.to_bits() ^ (quadrant & 2) << 62) }
}

/// The sine and the cosine of so many `turns`, within 3 ulp. Whole quarters come off exactly, so this is quicker.
#[inline(always)]
pub(crate) fn sin_cos_of_turns(turns: f64) -> [f64; 2] {
    let rounded = 4.0 * turns + ROUNDER;
    let r = (4.0 * turns - (rounded - ROUNDER)) * FRAC_PI_2;
    let z = r * r;
    let within = [r + r * z * polynomial(z, &SIN), 1.0 - 0.5 * z + z * z * polynomial(z, &COS)];
    [0, 1].map(|quarters: u64| {
        let quadrant = rounded.to_bits().wrapping_add(quarters);
        f64::from_bits(within[(quadrant & 1) as usize].to_bits() ^ (quadrant & 2) << 62)
    })
}
