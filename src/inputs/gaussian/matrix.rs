//! Matrix times vector, in place. Both forms add their terms in the order of the columns, so they agree to the bit.

use super::value::Value;
use crate::simd::{Lanes, WIDTH, dispatch};

/// The most rows. The vector is copied to the stack.
pub(crate) const MAX_ROWS: usize = 2048;
/// Columns are padded to a multiple of this, and lanes are taken this many at a time.
const VECTOR: usize = 8;
/// The rows whose sums stay in registers together, for lanes.
const ROWS: usize = 4;

/// A matrix with no more columns than rows.
#[derive(Clone, Debug)]
pub(crate) struct Matrix {
    pub rows: usize,
    pub columns: usize,
    /// Column after column.
    entries: Vec<f64>,
}

impl Matrix {
    pub fn from_fn(rows: usize, columns: usize, entry: impl Fn(usize, usize) -> f64) -> Self {
        let height = rows.next_multiple_of(VECTOR);
        let padded = |at: usize| if at % height < rows { entry(at % height, at / height) } else { 0.0 };
        Self { rows, columns, entries: (0..height * columns).map(padded).collect() }
    }

    #[inline(always)]
    fn height(&self) -> usize {
        self.rows.next_multiple_of(VECTOR)
    }

    #[inline(always)]
    fn each_column(&self) -> impl Iterator<Item = &[f64]> {
        self.entries.chunks_exact(self.height())
    }

    /// Takes `values` as blocks of `rows` × `stride`, and multiplies each of the `stride` vectors of each block.
    ///
    /// A vector's first `columns` entries are read.
    pub fn apply<V: Value>(&self, values: &mut [V], stride: usize) {
        // The copy has to be zeroed first, so small matrices get a small one.
        match self.columns {
            0..=8 => self.apply_within::<V, 8>(values, stride),
            9..=128 => self.apply_within::<V, 128>(values, stride),
            _ => self.apply_within::<V, MAX_ROWS>(values, stride),
        }
    }

    #[inline(never)]
    fn apply_within<V: Value, const ROOM: usize>(&self, values: &mut [V], stride: usize) {
        dispatch(
            #[inline(always)]
            || {
                for block in values.chunks_exact_mut(self.rows * stride) {
                    for offset in 0..stride {
                        V::multiply::<ROOM>(self, &mut block[offset..], stride);
                    }
                }
            },
        );
    }

    /// Writes `COUNT` rows of the product, from row `first` on.
    #[inline(always)]
    fn write_rows<const COUNT: usize>(&self, first: usize, vector: &[f64], out: &mut [f64], stride: usize) {
        let mut sums = [0.0; COUNT];
        for (column, x) in self.each_column().zip(vector) {
            let entries = &column[first..first + COUNT];
            for row in 0..COUNT {
                sums[row] += entries[row] * x;
            }
        }
        for (row, sum) in (first..self.rows).zip(&sums) {
            out[row * stride] = *sum;
        }
    }
}

impl Value for f64 {
    #[inline(always)]
    fn numbers(&self) -> &[f64] {
        std::slice::from_ref(self)
    }

    #[inline(always)]
    fn numbers_mut(&mut self) -> &mut [f64] {
        std::slice::from_mut(self)
    }

    #[inline(always)]
    fn multiply<const ROOM: usize>(matrix: &Matrix, values: &mut [f64], stride: usize) {
        const LONG: usize = 4 * VECTOR;
        let mut vector = [0.0; ROOM];
        for (k, x) in vector[..matrix.columns].iter_mut().enumerate() {
            *x = values[k * stride];
        }
        let long_rows = matrix.height() / LONG * LONG;
        for first in (0..long_rows).step_by(LONG) {
            matrix.write_rows::<LONG>(first, &vector, values, stride);
        }
        for first in (long_rows..matrix.rows).step_by(VECTOR) {
            matrix.write_rows::<VECTOR>(first, &vector, values, stride);
        }
    }
}

impl Value for Lanes {
    #[inline(always)]
    fn numbers(&self) -> &[f64] {
        &self.0
    }

    #[inline(always)]
    fn numbers_mut(&mut self) -> &mut [f64] {
        &mut self.0
    }

    #[inline(always)]
    fn multiply<const ROOM: usize>(matrix: &Matrix, values: &mut [Lanes], stride: usize) {
        let mut vector = [[0.0; VECTOR]; ROOM];
        for part in 0..WIDTH / VECTOR {
            for (k, x) in vector[..matrix.columns].iter_mut().enumerate() {
                *x = values[k * stride].0.as_chunks().0[part];
            }
            for first in (0..matrix.rows).step_by(ROWS) {
                let mut sums = [[0.0; VECTOR]; ROWS];
                for (column, x) in matrix.each_column().zip(&vector) {
                    let entries = &column[first..first + ROWS];
                    for row in 0..ROWS {
                        for lane in 0..VECTOR {
                            sums[row][lane] += entries[row] * x[lane];
                        }
                    }
                }
                for (row, sum) in (first..matrix.rows).zip(&sums) {
                    values[row * stride].0.as_chunks_mut().0[part] = *sum;
                }
            }
        }
    }
}
