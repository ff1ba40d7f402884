//! The change of variable from a draw to one axis of an integral.

use crate::error::{Result, require};
use crate::simd::{Lanes, WIDTH, dispatch};

/// Puts the quartiles of the whole line one scale from the centre.
const QUARTILE: f64 = 1.5;

/// Leaves room for the farthest point, which is some 10¹⁶ scales away.
const MAX_SCALE: f64 = 1e290;
/// A length of this share of another is lost beside it, but for a few digits.
const NEGLIGIBLE_SHARE: f64 = 1e-9;

/// Where the points of an axis gather.
#[derive(Clone, Copy, Debug)]
pub(super) struct Bulk {
    pub centre: f64,
    pub scale: f64,
}

/// A rising map from (0, 1) to the inside of an interval.
#[derive(Clone, Copy, Debug)]
pub(super) struct Axis {
    low: f64,
    high: f64,
    /// `None` for a linear map.
    curve: Option<Curve>,
}

/// x = `centre` + `reach` · t / (1 − t²), for t from `first` to `last`.
#[derive(Clone, Copy, Debug)]
struct Curve {
    centre: f64,
    reach: f64,
    first: f64,
    last: f64,
}

impl Axis {
    /// `low` must not exceed `high`.
    pub fn new(low: f64, high: f64, bulk: Option<Bulk>) -> Result<Self> {
        if let Some(Bulk { centre, scale }) = bulk {
            let inside = centre.is_finite() && (low..=high).contains(&centre);
            require(inside, "centre", centre, format_args!("finite, and from {low} to {high}"))?;
            require(scale > 0.0 && scale <= MAX_SCALE, "scale", scale, "positive and at most 1e290")?;
        }
        if low == high {
            let at = if low.is_finite() { low } else { 0.0 };
            return Ok(Self { low: at, high: at, curve: None });
        }
        let default = || {
            let centre = [low, high].into_iter().find(|limit| limit.is_finite()).unwrap_or(0.0);
            // Far from zero, steps of 1 would round away.
            Bulk { centre, scale: (NEGLIGIBLE_SHARE * centre.abs()).clamp(1.0, MAX_SCALE) }
        };
        let bulk = bulk.or_else(|| (low.is_infinite() || high.is_infinite()).then(default));
        // A scale that dwarfs the interval leaves the map linear.
        let curve =
            bulk.filter(|bulk| NEGLIGIBLE_SHARE * bulk.scale < high - low).map(|Bulk { centre, scale }| {
                let reach = QUARTILE * scale;
                let position = |x: f64| {
                    let y = ((x - centre) / reach).clamp(-1e30, 1e30);
                    y / (0.5 + libm::hypot(0.5, y))
                };
                Curve { centre, reach, first: position(low), last: position(high) }
            });
        Ok(Self { low, high, curve })
    }

    /// The part of the Jacobian that every point shares, as two factors, since their product may overflow.
    pub fn length_factors(&self) -> [f64; 2] {
        match self.curve {
            Some(curve) => [curve.reach, curve.last - curve.first],
            None if (self.high - self.low).is_finite() => [self.high - self.low, 1.0],
            None => [0.5 * self.high - 0.5 * self.low, 2.0],
        }
    }

    /// Turns uniforms into coordinates, and multiplies `stretch` by the rest of the Jacobian.
    pub fn map(&self, values: &mut Lanes, stretch: &mut Lanes) {
        let Self { low, high, curve } = *self;
        // A function may be singular at a limit, so no point may round onto one.
        let least = low.next_up().min(high);
        let most = high.next_down().max(low);
        let inside = move |x: f64| {
            let x = if x > least { x } else { least };
            if x < most { x } else { most }
        };
        dispatch(
            #[inline(always)]
            move || {
                let Some(Curve { centre, reach, first, last }) = curve else {
                    return values.0.iter_mut().for_each(|u| *u = inside(low * (1.0 - *u) + high * *u));
                };
                for lane in 0..WIDTH {
                    let u = values.0[lane];
                    let width = last - first;
                    let t = first + u * width;
                    let steepness = 1.0 / (((1.0 + first) + u * width) * ((1.0 - last) + (1.0 - u) * width));
                    values.0[lane] = inside(centre + reach * t * steepness);
                    stretch.0[lane] *= (1.0 + t * t) * steepness * steepness;
                }
            },
        );
    }
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;

    use super::*;

    const INFINITY: f64 = f64::INFINITY;

    fn axes() -> Vec<Axis> {
        let bulk = Some(Bulk { centre: 3.0, scale: 0.1 });
        let limits = [(1.0, 4.0), (2.0, INFINITY), (-INFINITY, 5.0), (-INFINITY, INFINITY)];
        limits
            .iter()
            .flat_map(|&(low, high)| [None, bulk].map(|f| Axis::new(low, high, f).unwrap()))
            .collect()
    }

    fn mapped(axis: &Axis, mut values: Lanes) -> (Lanes, Lanes) {
        let mut stretch = Lanes::splat(axis.length_factors().iter().product());
        axis.map(&mut values, &mut stretch);
        (values, stretch)
    }

    #[test]
    fn the_jacobian_is_the_slope_of_the_map() {
        let uniforms = Lanes::from_fn(|lane| (lane as f64 + 0.5) / WIDTH as f64);
        for axis in axes() {
            let slope = (mapped(&axis, uniforms + 1e-6).0 - mapped(&axis, uniforms - 1e-6).0) / 2e-6;
            assert_relative_eq!(slope.0[..], mapped(&axis, uniforms).1.0[..], max_relative = 1e-6);
        }
    }

    #[test]
    fn the_extreme_draws_stay_strictly_inside() {
        let edge = f64::EPSILON / 2.0;
        for axis in axes() {
            let (x, stretch) =
                mapped(&axis, Lanes::from_fn(|lane| if lane == 0 { edge } else { 1.0 - edge }));
            assert!(axis.low < x.0[0] && x.0[0] < x.0[1] && x.0[1] < axis.high, "{axis:?}");
            assert!(stretch.0.iter().all(|stretch| stretch.is_normal()), "{axis:?}");
        }
    }
}
