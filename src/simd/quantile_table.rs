//! The normal quantile from a table of polynomials, with no separate case for the tails.
//!
//! The quantile of u is (u - ½) P(t). The exponent and the first four mantissa bits of the tail probability
//! min(u, 1 - u) choose P, and t is what the other bits add. `scripts/simd_tables.py` fits the table.

use bytemuck::cast;

/// The table covers tail probabilities from this, 2^-63, to ½.
pub(super) const SMALLEST_TAIL: f64 = 1.0 / (1u64 << 63) as f64;

const ROWS: usize = 1024;
const ROW_BYTES: usize = 64;

/// The bits of a tail probability that choose its row.
pub(super) const ROW_BITS: u64 = !0 << 48;
/// Shifted by this and masked by that, they are the byte at which the row starts.
pub(super) const START_SHIFT: i32 = (ROW_BITS.trailing_zeros() - ROW_BYTES.ilog2()) as i32;
pub(super) const ROW_STARTS: u64 = ((ROWS - 1) * ROW_BYTES) as u64;

/// The eight coefficients of each polynomial. A row is a cache line, and 99% of draws read 7 KB.
///
/// With a spare row at the end, any `u16` is a start within bounds, so a lookup needs no check.
#[repr(C, align(64))]
pub(super) struct Polynomials([[u8; 8]; (ROWS + 1) * 8]);

/// The even coefficients, then the odd ones.
pub(super) static BY_PARITY: Polynomials = Polynomials::with_powers([0, 2, 4, 6, 1, 3, 5, 7]);

impl Polynomials {
    pub const fn with_powers(powers: [usize; 8]) -> Self {
        let (numbers, _) = include_bytes!("normal_quantile.bin").as_chunks::<8>();
        let mut table = Self([[0; 8]; _]);
        let mut at = 0;
        while at < ROWS * 8 {
            table.0[at] = f64::from_le_bytes(numbers[at / 8 * 8 + powers[at % 8]]).to_ne_bytes();
            at += 1;
        }
        table
    }

    #[inline(always)]
    pub fn row_at(&self, start: u16) -> [f64; 8] {
        let row = self.0.as_flattened()[usize::from(start)..].first_chunk::<ROW_BYTES>();
        cast(*row.expect("the spare row follows"))
    }
}

#[inline(always)]
pub(super) fn row_start(tail: f64) -> u16 {
    (tail.to_bits() >> START_SHIFT & ROW_STARTS) as u16
}

#[inline(always)]
pub(super) fn within_row(tail: f64) -> f64 {
    tail - f64::from_bits(tail.to_bits() & ROW_BITS)
}

/// The quantile of `tail` divided by `tail` - ½. It is slow unless inlined into [`dispatch`](super::dispatch).
#[inline(always)]
pub(super) fn quantile_ratio(tail: f64) -> f64 {
    let [c0, c2, c4, c6, c1, c3, c5, c7] = BY_PARITY.row_at(row_start(tail));
    let t = within_row(tail);
    let square = t * t;
    let low = c3.mul_add(t, c2).mul_add(square, c1.mul_add(t, c0));
    let high = c7.mul_add(t, c6).mul_add(square, c5.mul_add(t, c4));
    high.mul_add(square * square, low)
}

/// The normal quantile of ½ + `centred`, where that sum is exact.
#[inline(always)]
pub(super) fn centred_quantile(centred: f64) -> f64 {
    centred * quantile_ratio(0.5 - centred.abs())
}
