//! The ways to turn independent normals into a standard Brownian path on rising, positive times.

use std::collections::VecDeque;

use super::factor::{eigenvectors, rising};
use super::matrix::{MAX_ROWS, Matrix};
use super::sine::{SineTransform, angle};
use super::value::Value;
use crate::error::{Result, require};

/// A grid counts as even if no time is off by more than this share.
const EVEN: f64 = 1e-12;

/// Where one normal goes before the transform.
#[derive(Clone, Copy, Debug)]
pub(super) struct Input {
    pub place: usize,
    pub scale: f64,
}

/// A point of a bridge, with the two known points around it and their shares in its mean.
#[derive(Clone, Copy, Debug)]
pub(super) struct Midpoint {
    place: usize,
    neighbours: [(usize, f64); 2],
}

#[derive(Clone, Debug)]
pub(super) enum Transform {
    Sums,
    Bridge(Vec<Midpoint>),
    Sine(SineTransform),
    Dense(Matrix),
}

#[derive(Clone, Debug)]
pub(super) struct Construction {
    /// In the order of the draws.
    pub inputs: Vec<Input>,
    /// The relative size of each input's effect, for principal components.
    pub sizes: Option<Vec<f64>>,
    pub transform: Transform,
}

fn steps(times: &[f64]) -> impl Iterator<Item = f64> {
    times.iter().zip([0.0].iter().chain(times)).map(|(time, earlier)| time - earlier)
}

impl Construction {
    pub fn increments(times: &[f64]) -> Self {
        let inputs = steps(times).enumerate().map(|(place, step)| Input { place, scale: step.sqrt() });
        Self { inputs: inputs.collect(), sizes: None, transform: Transform::Sums }
    }

    pub fn bridge(times: &[f64]) -> Self {
        let last = times.len() - 1;
        let mut inputs = vec![Input { place: last, scale: times[last].sqrt() }];
        let mut midpoints = Vec::new();
        let mut gaps = VecDeque::from_iter(Some(0..last));
        while let Some(gap) = gaps.pop_front() {
            if gap.is_empty() {
                continue;
            }
            let place = (gap.start + gap.end - 1) / 2;
            let left = gap.start.checked_sub(1);
            let start = left.map_or(0.0, |left| times[left]);
            let end = times[gap.end];
            let before = times[place] - start;
            let after = end - times[place];
            let left_share = after / (end - start);
            inputs.push(Input { place, scale: (before * left_share).sqrt() });
            let left = left.map_or((gap.end, 0.0), |left| (left, left_share));
            midpoints.push(Midpoint { place, neighbours: [left, (gap.end, before / (end - start))] });
            gaps.extend([gap.start..place, place + 1..gap.end]);
        }
        Self { inputs, sizes: None, transform: Transform::Bridge(midpoints) }
    }

    pub fn principal_components(times: &[f64]) -> Result<Self> {
        let count = times.len();
        let end = times[times.len() - 1];
        let on_grid =
            |(k, time): (usize, &f64)| (time / end * count as f64 / (k + 1) as f64 - 1.0).abs() <= EVEN;
        let even = times.iter().enumerate().all(on_grid);
        let allowed = format_args!(
            "at most {MAX_ROWS} for principal components, or on an even grid a power of two times that; \
             a bridge takes more"
        );
        let dense = if even { count >> count.trailing_zeros() } else { count };
        require(dense <= MAX_ROWS, "the number of times", count, allowed)?;
        if even { Ok(Self::sines(count, end)) } else { Self::eigenfunctions(times, end) }
    }

    fn sines(count: usize, end: f64) -> Self {
        let (transform, places) = SineTransform::new(count);
        let unit = end.sqrt() * 0.5f64.sqrt() / count as f64;
        let sizes: Vec<f64> = (0..count).map(|k| 1.0 / libm::sin(0.5 * angle(k, count, 1))).collect();
        let inputs = places.into_iter().zip(&sizes).map(|(place, size)| Input { place, scale: unit * size });
        Self { inputs: inputs.collect(), sizes: Some(sizes), transform: Transform::Sine(transform) }
    }

    /// Rotates the increments to the axes of the trapezoidal rule for ∫ W² dt.
    fn eigenfunctions(times: &[f64], end: f64) -> Result<Self> {
        let count = times.len();
        let deviations: Vec<f64> = steps(times).map(f64::sqrt).collect();
        // An increment counts from the middle of its step to the end.
        let lasts: Vec<f64> =
            times.iter().zip(steps(times)).map(|(t, step)| (end - t + 0.5 * step) / end).collect();
        let product = |j: usize, k: usize| deviations[j] * deviations[k] / end * lasts[j.max(k)];
        let (directions, sizes) = eigenvectors(count, product)?;
        let path = |direction: &Vec<f64>| {
            let mut path: Vec<f64> =
                direction.iter().zip(&deviations).map(|(z, deviation)| z * deviation).collect();
            Transform::Sums.apply(&mut path, 1);
            rising(path)
        };
        let paths: Vec<Vec<f64>> = directions.iter().map(path).collect();
        Ok(Self {
            inputs: (0..count).map(|place| Input { place, scale: 1.0 }).collect(),
            sizes: Some(sizes),
            transform: Transform::Dense(Matrix::from_fn(count, count, |time, k| paths[k][time])),
        })
    }
}

impl Transform {
    /// Turns the inputs of `width` interleaved paths into those paths.
    #[inline(always)]
    pub fn apply<V: Value>(&self, values: &mut [V], width: usize) {
        match self {
            Self::Sums => {
                for at in width..values.len() {
                    let (earlier, rest) = values.split_at_mut(at);
                    rest[0].add_from(&earlier[at - width]);
                }
            }
            Self::Bridge(midpoints) => {
                for Midpoint { place, neighbours: [left, right] } in midpoints {
                    for path in 0..width {
                        let mean =
                            values[left.0 * width + path] * left.1 + values[right.0 * width + path] * right.1;
                        values[place * width + path].add_from(&mean);
                    }
                }
            }
            Self::Sine(transform) => transform.apply(values, width),
            Self::Dense(matrix) => matrix.apply(values, width),
        }
    }
}
