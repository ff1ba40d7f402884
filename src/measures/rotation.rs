//! Rotating a model's normal draws, so that chosen directions come first.

use std::hint::black_box;

use super::change_of_measure::{ChangeOfMeasure, Weights};
use crate::model::{Draws, Prepared, Sampler};
use crate::simd::{Lanes, WIDTH, dispatch};
use crate::stats::Samples;
use crate::wire::wire_struct;

/// A direction is new if more than this share of it lies at right angles to the earlier ones.
const LEAST_PART: f64 = 1e-9;
/// With a shorter normal than this, the direction is its axis already.
const LEAST_MIRROR: f64 = 1e-100;
/// So many lanes are reflected at a time, so that their sums fit into registers.
const STRIP: usize = 32;

/// An orthogonal map that takes axis k to the k-th of some directions, as a product of Householder reflections.
///
/// Standard normals stay standard normals under it, so the model's mean does not change.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Rotation {
    pub dimensions: usize,
    /// Normals of the mirrors, of squared length 2. Each leaves out the leading axes that it does not move.
    pub(super) mirrors: Vec<Vec<f64>>,
}

wire_struct!(Rotation { dimensions, mirrors });

impl Rotation {
    /// Each direction counts only for its part at right angles to the earlier ones, and is skipped if it has none.
    pub fn new<'a>(dimensions: usize, directions: impl IntoIterator<Item = &'a [f64]>) -> Self {
        let mut mirrors = Vec::<Vec<f64>>::new();
        let mut axis = 0;
        for direction in directions {
            let size = direction.iter().fold(0.0, |size, x| x.abs().max(size));
            let mut image: Vec<f64> = direction.iter().map(|x| x / size).collect();
            for mirror in &mirrors {
                let moved = &mut image[dimensions - mirror.len()..];
                let along: f64 = moved.iter().zip(mirror).map(|(x, m)| x * m).sum();
                moved.iter_mut().zip(mirror).for_each(|(x, m)| *x -= along * m);
            }
            let mut mirror = image.split_off(axis);
            let others: f64 = mirror.iter().skip(1).map(|x| x * x).sum();
            let length = mirror.first().map_or(0.0, |first| (first * first + others).sqrt());
            if length > LEAST_PART {
                // Parlett's form of the first entry less the length does not cancel.
                mirror[0] = if mirror[0] > 0.0 { -others / (mirror[0] + length) } else { mirror[0] - length };
                let norm = (0.5 * (mirror[0] * mirror[0] + others)).sqrt();
                mirrors.extend((norm > LEAST_MIRROR).then(|| mirror.iter().map(|x| x / norm).collect()));
                axis += 1;
            }
        }
        Self { dimensions, mirrors }
    }

    pub fn rotate(&self, normals: &mut [Lanes]) {
        self.reflect(self.mirrors.iter().rev(), normals);
    }

    fn reflect<'a>(&self, mirrors: impl Iterator<Item = &'a Vec<f64>> + Clone, normals: &mut [Lanes]) {
        dispatch(
            #[inline(always)]
            || {
                for strip in 0..WIDTH / STRIP {
                    for mirror in mirrors.clone() {
                        reflect_strip(mirror, &mut normals[self.dimensions - mirror.len()..], strip);
                    }
                }
            },
        );
    }
}

#[inline(always)]
fn reflect_strip(mirror: &[f64], moved: &mut [Lanes], strip: usize) {
    let mut along = [0.0; STRIP];
    for (z, &m) in moved.iter().zip(mirror) {
        // Otherwise the compiler takes several columns at a time, by gathers.
        let z = black_box(&z.0.as_chunks::<STRIP>().0[strip]);
        for lane in 0..STRIP {
            along[lane] += m * z[lane];
        }
    }
    for (z, &m) in moved.iter_mut().zip(mirror) {
        let z = black_box(&mut z.0.as_chunks_mut::<STRIP>().0[strip]);
        for lane in 0..STRIP {
            z[lane] -= m * along[lane];
        }
    }
}

impl ChangeOfMeasure for Rotation {
    fn weights(&self) -> Weights {
        Weights::None
    }

    fn ln_weights(&self, normals: &mut [Lanes]) -> Lanes {
        self.reflect(self.mirrors.iter(), normals);
        Lanes::splat(0.0)
    }

    fn steer<'a>(&self, model: &Prepared<'a>) -> Prepared<'a> {
        let rotation = self.clone();
        model.adapt(move |inner: &dyn Sampler, draws: &mut Draws, out: &mut Samples| {
            let table = draws.table();
            // Columns that are read before they are opened need not be kept.
            let mut normals: Vec<Lanes> =
                (0..rotation.dimensions as u64).map(|column| table.normals(column)).collect();
            let saved = table.open(rotation.dimensions);
            rotation.rotate(&mut normals);
            normals.iter().enumerate().for_each(|(column, normals)| table.set_normals(column, normals));
            inner(draws, out);
            draws.table().restore(saved);
        })
    }
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;

    use super::*;

    #[test]
    fn axes_go_to_the_directions_made_orthonormal() {
        let directions: [&[f64]; 3] = [&[3.0, 4.0, 0.0], &[6.0, 8.0, 0.0], &[3.0, 4.0, -2.0]];
        let mut axes: Vec<Lanes> = (0..3).map(|k| Lanes::from_fn(|lane| f64::from(lane == k))).collect();
        Rotation::new(3, directions).rotate(&mut axes);
        let image = |axis: usize| axes.iter().map(|z| z.0[axis]).collect::<Vec<_>>();
        assert_relative_eq!(image(0).as_slice(), [0.6, 0.8, 0.0].as_slice(), epsilon = 1e-15);
        assert_relative_eq!(image(1).as_slice(), [0.0, 0.0, -1.0].as_slice(), epsilon = 1e-15);
        assert_relative_eq!(image(2).iter().map(|x| x * x).sum::<f64>(), 1.0, epsilon = 1e-15);
    }
}
