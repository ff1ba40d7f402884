//! A quantile function as piecewise polynomials, found without a search.
//!
//! The exponent and the first four mantissa bits of the smaller tail choose the polynomial, so pieces shrink with the
//! tail and the error stays relative to it.

use crate::inputs::laws::{Kind, Law};
use crate::numerics::Tails;
use crate::simd::{Lanes, WIDTH, dispatch};

/// Rows for each side: 16 for each halving of the tail.
const ROWS: usize = 256;

/// Tables reach down to this tail, 2⁻¹⁷. Beyond it the law itself is inverted.
pub(super) const SMALLEST_TAIL: f64 = 0.5 / (1u64 << (ROWS / 16)) as f64;

/// The leading 16 bits of the tails in row 0, which ends at ½.
const FIRST_KEY: u64 = (0.5f64.to_bits() >> 48) - 1;

/// The error allowed in a tail, as a share of it.
const TOLERANCE: f64 = 2e-11;

/// Where a row is exact. With the middle first, the constant term is a quantile itself. With both ends, rows join.
const NODES: [f64; 8] = [0.0, -0.5, 0.5, -0.421875, 0.453125, -0.234375, 0.328125, 0.171875];

/// Where a row is checked: near the largest errors between the nodes.
const CHECKS: [f64; 4] = [-0.46875, -0.34375, -0.125, 0.40625];

/// A polynomial on [-½, ½] in one cache line, with its lowest power first.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
struct Row([f64; 8]);

impl Row {
    /// Stands where no polynomial fits, as across a gap or a kink.
    const MISSING: Self = Self([f64::NAN; 8]);

    /// The constant is added last, so that its rounding cannot undo a rise.
    #[inline(always)]
    fn at(&self, t: f64) -> f64 {
        let c = &self.0;
        let square = t * t;
        let low = c[1] * t + (c[2] + c[3] * t) * square;
        let high = (c[4] + c[5] * t) + (c[6] + c[7] * t) * square;
        c[0] + (low + high * (square * square))
    }

    /// Interpolates by divided differences.
    fn through(mut values: [f64; 8]) -> Self {
        for order in 1..8 {
            for i in (order..8).rev() {
                values[i] = (values[i] - values[i - 1]) / (NODES[i] - NODES[i - order]);
            }
        }
        for order in (0..7).rev() {
            for i in order..7 {
                values[i] -= NODES[order] * values[i + 1];
            }
        }
        Self(values)
    }

    /// A lower bound on the size of the slope. If it is positive, the row is monotone.
    fn least_slope(&self) -> f64 {
        self.0[1].abs() - (2..8).rev().fold(0.0, |sum, k| 0.5 * (sum + k as f64 * self.0[k].abs()))
    }

    fn fit(law: &dyn Law, row: usize, is_upper: bool) -> Self {
        let key = FIRST_KEY - row as u64;
        let start = f64::from_bits(key << 48);
        let end = f64::from_bits((key + 1) << 48);
        let exact = |t: f64| {
            let tail = start + (t + 0.5) * (end - start);
            law.quantile(if is_upper { Tails::above(tail) } else { Tails::below(tail) })
        };
        let fitted = Self::through(NODES.map(exact));
        let slope = fitted.least_slope();
        let rounding = if is_upper && law.kind() == Kind::Cumulative { 1e-15 } else { 0.0 };
        let allowed = (TOLERANCE * start + rounding) / (end - start) * slope;
        let fits = |&t: &f64| {
            let x = exact(t);
            (fitted.at(t) - x).abs() <= allowed + 2.0 * f64::EPSILON * x.abs()
        };
        if slope >= 0.0 && CHECKS.iter().all(fits) { fitted } else { Self::MISSING }
    }
}

/// The rows of both sides in turn, and then a missing one for all that lies beyond.
pub(super) struct Rows(Box<[Row; 2 * ROWS + 1]>);

/// The row of a pair of tails, and the place within it.
#[inline(always)]
fn locate(at: Tails) -> (usize, f64) {
    let bits = at.smaller().to_bits();
    let index = FIRST_KEY.wrapping_sub(bits >> 48) << 1 | u64::from(!at.is_lower());
    (index.min(2 * ROWS as u64) as usize, f64::from_bits(bits << 16 >> 12 | 1f64.to_bits()) - 1.5)
}

impl Rows {
    pub(super) fn new(law: &dyn Law) -> Self {
        let mut rows = Box::new([Row::MISSING; 2 * ROWS + 1]);
        let (low, high) = law.bounds();
        for (index, row) in rows[..2 * ROWS].iter_mut().enumerate() {
            let fitted = Row::fit(law, index / 2, index % 2 == 1);
            if [-0.5, 0.5].iter().all(|&t| (low..=high).contains(&fitted.at(t))) {
                *row = fitted;
            }
        }
        Self(rows)
    }

    /// The quantile, or NaN where the table has none.
    #[inline(always)]
    pub(super) fn get(&self, at: Tails) -> f64 {
        let (index, t) = locate(at);
        self.0[index].at(t)
    }

    /// [`get`](Self::get) at each lower tail. The first pass reads no row, so it vectorizes freely.
    pub(super) fn get_lanes(&self, lower: &Lanes) -> Lanes {
        dispatch(
            #[inline(always)]
            || {
                let mut indices = [0; WIDTH];
                let mut out = Lanes::splat(0.0);
                for ((index, t), &p) in indices.iter_mut().zip(&mut out.0).zip(&lower.0) {
                    (*index, *t) = locate(Tails::below(p));
                }
                for (&index, t) in indices.iter().zip(&mut out.0) {
                    *t = self.0[index].at(*t);
                }
                out
            },
        )
    }
}
