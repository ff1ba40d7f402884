//! The fast sine transform S(i) = Σₖ cₖ sin(i θₖ), for i from 1 to n and θₖ = (2k + 1) π / 2n.
//!
//! For an even n, the even points are the transform of half the size of cₖ − cₙ₋₁₋ₖ. The odd points are the sums of
//! neighbours in that of (cₖ + cₙ₋₁₋ₖ) / 2 cos θₖ. This is the halving of B. G. Lee's cosine transform (1984). It goes
//! on until the size is odd, and a matrix does the rest.

use std::f64::consts::FRAC_PI_2;

use super::matrix::Matrix;
use super::value::Value;

#[derive(Clone, Debug)]
pub(super) struct SineTransform {
    /// For each halving, the 1 / 2 cos θ of each pair.
    halvings: Vec<Vec<f64>>,
    odd: Option<Matrix>,
}

/// θₖ, or a multiple of it.
pub(super) fn angle(k: usize, size: usize, multiple: usize) -> f64 {
    FRAC_PI_2 * ((2 * k + 1) * multiple % (4 * size)) as f64 / size as f64
}

impl SineTransform {
    /// The transform, and where it expects each coefficient. That order makes the points come out in theirs.
    pub fn new(size: usize) -> (Self, Vec<usize>) {
        let odd_size = size >> size.trailing_zeros();
        let sine = |row: usize, k: usize| libm::sin(angle(k, odd_size, row + 1));
        let odd = (odd_size > 1).then(|| Matrix::from_fn(odd_size, odd_size, sine));
        let mut halvings = Vec::new();
        let mut places: Vec<usize> = (0..odd_size).collect();
        while places.len() < size {
            let mut factors = vec![0.0; places.len()];
            for (k, place) in places.iter().enumerate() {
                factors[*place] = 0.5 / libm::cos(angle(k, 2 * places.len(), 1));
            }
            halvings.insert(0, factors);
            let partners = places.iter().rev().map(|place| 2 * place + 1);
            places = places.iter().map(|place| 2 * place).chain(partners).collect();
        }
        (Self { halvings, odd }, places)
    }

    /// Transforms `width` interleaved sequences in place.
    #[inline(always)]
    pub fn apply<V: Value>(&self, values: &mut [V], width: usize) {
        let (doubles, single) = self.halvings.as_chunks::<2>();
        for (step, [inner, outer]) in doubles.iter().enumerate() {
            let run = width << (2 * step);
            for ((four, [first, last]), between) in
                values.chunks_exact_mut(4 * run).zip(inner.as_chunks::<2>().0).zip(outer)
            {
                let (early, late) = four.split_at_mut(2 * run);
                let (a, b) = early.split_at_mut(run);
                let (c, d) = late.split_at_mut(run);
                for at in 0..run {
                    V::butterflies(&mut a[at], &mut b[at], &mut c[at], &mut d[at], [*first, *last, *between]);
                }
            }
        }
        for factors in single {
            let run = width << (2 * doubles.len());
            for (pair, factor) in values.chunks_exact_mut(2 * run).zip(factors) {
                let (first, second) = pair.split_at_mut(run);
                for (a, b) in first.iter_mut().zip(second) {
                    V::butterfly(a, b, *factor);
                }
            }
        }
        if let Some(odd) = &self.odd {
            odd.apply(values, width << self.halvings.len());
        }
        for (depth, factors) in self.halvings.iter().enumerate().rev() {
            let run = width << depth;
            for pair in (1..factors.len()).rev() {
                let (earlier, own) = values[2 * (pair - 1) * run..][..3 * run].split_at_mut(2 * run);
                for (own, earlier) in own.iter_mut().zip(earlier) {
                    own.add_from(earlier);
                }
            }
        }
    }
}
