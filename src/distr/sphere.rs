//! Uniform points of the circle and the sphere, and of what they enclose. Each dimension takes one draw.

use rand_distr::num_traits::Float;

use super::sampling::{distribution, narrow, tails};
use crate::simd::{exp, ln, sin_cos_of_turns, to_uniform};

/// A point at `radius` from the origin of the plane.
#[inline(always)]
fn at_radius(radius: f64, bits: u64) -> [f64; 2] {
    let [sine, cosine] = sin_cos_of_turns(to_uniform(bits) - 0.5);
    [radius * cosine, radius * sine]
}

/// By Archimedes, the height of a uniform point of the sphere is uniform.
#[inline(always)]
fn on_sphere(height_bits: u64, angle_bits: u64) -> [f64; 3] {
    let height = tails(height_bits);
    let [x, y] = at_radius(2.0 * (height.lower * height.upper).sqrt(), angle_bits);
    [x, y, height.lower - height.upper]
}

/// A uniform point of the unit circle, from a draw for its angle.
#[derive(Clone, Copy, Debug)]
pub struct UnitCircle;

distribution!([F: Float] UnitCircle => [F; 2], |_, next| at_radius(1.0, next()).map(narrow));

/// A uniform point of the unit disc, from draws for its radius and then its angle.
#[derive(Clone, Copy, Debug)]
pub struct UnitDisc;

distribution!([F: Float] UnitDisc => [F; 2], |_, next| at_radius(to_uniform(next()).sqrt(), next()).map(narrow));

/// A uniform point of the unit sphere, from draws for its last coordinate and then its angle around that axis.
#[derive(Clone, Copy, Debug)]
pub struct UnitSphere;

distribution!([F: Float] UnitSphere => [F; 3], |_, next| on_sphere(next(), next()).map(narrow));

/// A uniform point of the unit ball, from a draw for its radius and then those of a [`UnitSphere`].
#[derive(Clone, Copy, Debug)]
pub struct UnitBall;

distribution!([F: Float] UnitBall => [F; 3], |_, next| {
    let radius = exp(ln(to_uniform(next())) / 3.0);
    on_sphere(next(), next()).map(|coordinate| narrow(radius * coordinate))
});
