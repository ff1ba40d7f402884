//! The weight of a draw that rounds onto a pole of its proposal.
//!
//! Beta(2, 0.08) has 5% of its mass within 10⁻¹⁶ of 1. A draw that rounds to 1 stands for all of that, so its weight
//! is a ratio of two masses, where the ratio of the densities would be ∞ / ∞.

use std::f64::consts::LN_2;

use super::density::{Density, Internal};

/// The second of the two points that give a pole's power lies this many times as far from it as the first.
const FARTHER: f64 = 16.0;
/// Beside zero they lie no nearer than this, where numbers still have all their digits.
const NEAREST: f64 = 1e-300;

/// How points that are real numbers turn into an `f64` and back.
#[derive(Debug)]
pub struct RealLine<X> {
    pub(crate) position: fn(&X) -> f64,
    pub(crate) point: fn(f64) -> X,
}

impl RealLine<f64> {
    pub(crate) const ITSELF: Self = Self { position: |x| *x, point: |x| x };
}

/// The logarithm of the mean of a density over the numbers that round to `x`.
///
/// That is the density itself wherever it is finite. It stays infinite off a `line`, and at a pole that is no power.
pub(crate) fn ln_rounded<D: Density + ?Sized>(
    line: Option<&RealLine<D::Point>>,
    density: &D,
    x: &D::Point,
) -> f64 {
    let at_point = density.ln_density(x);
    let Some(line) = line.filter(|_| at_point == f64::INFINITY) else { return at_point };
    let pole = (line.position)(x);
    let steps = [pole.next_down() - pole, pole.next_up() - pole];
    let ln_masses = steps.map(|step| {
        let distance = step.abs().max(NEAREST).copysign(step);
        let [near, far] =
            [1.0, FARTHER].map(|times| density.ln_density(&(line.point)(pole + times * distance)));
        let power = 1.0 + (far - near) / libm::log(FARTHER);
        if !(near.is_finite() && power > 0.0) {
            return f64::NEG_INFINITY;
        }
        let ln_half_step = libm::log(step.abs()) - LN_2;
        let ln_distance = libm::log(distance.abs());
        near + ln_distance + power * (ln_half_step - ln_distance) - libm::log(power)
    });
    let larger = ln_masses[0].max(ln_masses[1]);
    let ln_mass = larger + libm::log1p(libm::exp(ln_masses[0].min(ln_masses[1]) - larger));
    let ln_width = libm::log(steps[1] - steps[0]) - LN_2;
    if larger.is_finite() { ln_mass - ln_width } else { at_point }
}

/// The line that either density knows its points to lie on.
pub(crate) fn real_line<T, P>(target: &T, proposal: &P) -> Option<RealLine<T::Point>>
where
    T: Density + ?Sized,
    P: Density<Point = T::Point> + ?Sized,
{
    proposal.real_line(Internal).or_else(|| target.real_line(Internal))
}
