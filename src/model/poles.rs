//! The weight of a draw that rounds onto a pole of its proposal.
//!
//! Beta(2, 0.08) has 5% of its mass within 10⁻¹⁶ of 1. A draw that rounds to 1 stands for all of that, so its weight
//! is a ratio of two masses, where the ratio of the densities would be ∞ / ∞.

use std::f64::consts::LN_2;

use super::density::{Density, Internal, RealLine};
use crate::numerics::ln_sum_exp;

/// The second of the two points that give a pole's power lies this many times as far from it as the first.
const FARTHER: f64 = 16.0;
/// Beside zero they lie no nearer than this, where numbers still have all their digits.
const NEAREST: f64 = 1e-300;
/// Beyond this many steps from a pole, a density bends by under 10⁻⁴ within one.
const BESIDE: u32 = 32;
/// That near a pole which holds any mass, the log density rises by more than this in one step.
const LEAST_RISE: f64 = 0.005;
/// Below this log density, one number beside a pole at 1 stands for less than 10⁻⁹ of the mass.
pub(crate) const LN_CROWDED: f64 = 16.0;

/// The logarithm of the mean of a density over the numbers that round to `x`.
///
/// That is the density itself but at a pole and right beside one. It stays infinite off a `line`, and at a pole that
/// is no power.
pub(crate) fn ln_rounded<D: Density + ?Sized>(
    line: Option<&RealLine<D::Point>>,
    density: &D,
    x: &D::Point,
) -> f64 {
    let at_point = density.ln_density(x);
    let Some(line) = line else { return at_point };
    let ln_density = |position: f64| density.ln_density(&(line.point)(position));
    match at_point {
        f64::INFINITY => ln_mean_at_pole((line.position)(x), &ln_density),
        _ => at_point + ln_bend_beside_pole((line.position)(x), &ln_density).unwrap_or(0.0),
    }
}

/// What the mean adds to the density at `x`, as a logarithm, if a pole lies within a few steps.
fn ln_bend_beside_pole(x: f64, ln_density: &dyn Fn(f64) -> f64) -> Option<f64> {
    let here = ln_density(x);
    let is_steep = |next: &f64| ln_density(*next) - here > LEAST_RISE;
    let step = [x.next_down(), x.next_up()].into_iter().find(is_steep)? - x;
    let steps = (1..=BESIDE).map(f64::from).find(|steps| ln_density(x + steps * step) == f64::INFINITY)?;
    let power = 1.0 + (ln_density(x - (FARTHER - 1.0) * steps * step) - here) / libm::log(FARTHER);
    let mass_within = |half_steps: f64| libm::pow(1.0 + 0.5 * half_steps / steps, power) / power;
    Some(libm::log(steps * (mass_within(1.0) - mass_within(-1.0)))).filter(|bend| bend.is_finite())
}

fn ln_mean_at_pole(pole: f64, ln_density: &dyn Fn(f64) -> f64) -> f64 {
    let steps = [pole.next_down() - pole, pole.next_up() - pole];
    let ln_masses = steps.map(|step| {
        let distance = step.abs().max(NEAREST).copysign(step);
        let [near, far] = [1.0, FARTHER].map(|times| ln_density(pole + times * distance));
        let power = 1.0 + (far - near) / libm::log(FARTHER);
        if !(near.is_finite() && power > 0.0) {
            return f64::NEG_INFINITY;
        }
        let ln_half_step = libm::log(step.abs()) - LN_2;
        let ln_distance = libm::log(distance.abs());
        near + ln_distance + power * (ln_half_step - ln_distance) - libm::log(power)
    });
    let ln_mass = ln_sum_exp(ln_masses.into_iter());
    let ln_width = libm::log(steps[1] - steps[0]) - LN_2;
    if ln_mass.is_finite() { ln_mass - ln_width } else { f64::INFINITY }
}

/// The line that either density knows its points to lie on.
pub(crate) fn real_line<T, P>(target: &T, proposal: &P) -> Option<RealLine<T::Point>>
where
    T: Density + ?Sized,
    P: Density<Point = T::Point> + ?Sized,
{
    proposal.real_line(Internal).or_else(|| target.real_line(Internal))
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;

    use super::*;

    #[test]
    fn the_numbers_at_and_beside_a_pole_stand_for_its_mass() {
        let power = 0.07;
        let step = f64::EPSILON / 2.0;
        let ln_density =
            |x: f64| if x > 1.0 { f64::NEG_INFINITY } else { (power * (1.0 - x).powf(power - 1.0)).ln() };
        let within = |steps: f64| (steps * step).powf(power);
        // The step above 1 is twice that below.
        assert_relative_eq!(
            ln_mean_at_pole(1.0, &ln_density).exp() * 1.5 * step,
            within(0.5),
            max_relative = 1e-12
        );
        for steps in [1.0, 2.0, 30.0] {
            let x = 1.0 - steps * step;
            let mean = (ln_density(x) + ln_bend_beside_pole(x, &ln_density).unwrap()).exp();
            assert_relative_eq!(mean * step, within(steps + 0.5) - within(steps - 0.5), max_relative = 1e-10);
        }
        assert_eq!(ln_bend_beside_pole(0.999, &ln_density), None);
    }
}
