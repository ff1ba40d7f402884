//! One component of a mixture: a rising map of each standard normal, and the density that results.

use crate::simd::{Lanes, WIDTH, dispatch, ln, normal_quantile};
use crate::wire::wire_struct;

/// Products of this many slopes stay in range, and save most of the logarithms.
const FACTORS: usize = 16;
/// With h = √(1 + Z²): the mean of h − 1, the variance of h, and three times the covariance of h and Z².
const BEND_MEAN: f64 = 0.3545;
const BEND_VARIANCE: f64 = 0.1653;
const BEND_SKEWNESS: f64 = 1.695;
const MOST_SKEW: f64 = 0.6;
/// This takes a variance of 0.6 to 0.8, and so the tail index of the weights from 0.4 to 0.2.
const EASING: f64 = 1.15;

/// One part of a [`Mixture`](super::Mixture): a region that the proposal samples.
// It takes a standard normal x to `centre` + `scale` × (x + `skew` × (√(1 + x²) − 1)), for each draw apart.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Component {
    /// The probability that a sample comes from this component.
    pub share: f64,
    /// Its median, in standard deviations of each draw as a normal.
    pub centre: Vec<f64>,
    /// Its standard deviation, where it has no skew.
    pub(crate) scale: Vec<f64>,
    /// The upper tail is 1 + skew times as wide as the scale says, and the lower 1 − skew times.
    pub(crate) skew: Vec<f64>,
    /// Whether it instead stretches the normals' far tails, so that about one draw of each sample lies far out.
    pub(crate) long_tails: bool,
}

wire_struct!(Component { share, centre, scale, skew, long_tails });

/// Where long tails begin, and the factor by which they are stretched.
pub(super) fn knee_and_stretch(dimensions: usize) -> (f64, f64) {
    let knee = -normal_quantile(0.5 / (dimensions + 2) as f64);
    // A normal overshoots the knee by about 1 / (knee + 0.6), so the stretched one does by about 1.8.
    (knee, 1.8 * (knee + 0.6))
}

fn least_scale(least_variance: f64, skew: f64) -> f64 {
    least_variance.sqrt() / (1.0 + 0.5 * skew.abs())
}

impl Component {
    pub(crate) fn round(share: f64, centre: Vec<f64>, scale: f64) -> Self {
        Self {
            share,
            scale: vec![scale; centre.len()],
            skew: vec![0.0; centre.len()],
            centre,
            long_tails: false,
        }
    }

    /// Its mirror image in the origin.
    pub(super) fn opposite(&self, share: f64) -> Self {
        let negated = |values: &[f64]| values.iter().map(|value| -value).collect();
        Self { share, centre: negated(&self.centre), skew: negated(&self.skew), ..self.clone() }
    }

    /// Gives a coordinate about these moments, but keeps its longer tail at least as wide as `least_variance`.
    pub(crate) fn set_moments(
        &mut self,
        column: usize,
        [mean, variance, skewness]: [f64; 3],
        least_variance: f64,
    ) {
        let skew = (skewness / BEND_SKEWNESS).clamp(-MOST_SKEW, MOST_SKEW);
        let fitted = (variance / (1.0 + BEND_VARIANCE * skew * skew)).sqrt();
        let scale = fitted.max(least_scale(least_variance, skew));
        self.centre[column] = mean - BEND_MEAN * skew * fitted;
        self.scale[column] = scale;
        self.skew[column] = skew;
    }

    /// Widens what is somewhat narrower than the standard normal.
    ///
    /// Matching the spread is best for the cross-entropy, but too narrow a tail costs far more variance than too wide.
    pub(crate) fn ease(&mut self, least_variance: f64) {
        for (scale, skew) in self.scale.iter_mut().zip(&self.skew) {
            // What sits on its bound is wider than its points already. What is far narrower has no tail to cover.
            if *scale > least_scale(least_variance, *skew) && (0.5..1.0).contains(scale) {
                *scale = (EASING * *scale).min(1.0);
            }
        }
    }

    /// What each lane's component makes of its standard normal.
    #[inline(always)]
    pub(super) fn map_each(
        components: &[&Self; WIDTH],
        column: usize,
        x: &Lanes,
        (knee, stretch): (f64, f64),
    ) -> Lanes {
        let bends = (1.0 + *x * *x).sqrt() - 1.0;
        let mut points = Lanes::splat(0.0);
        for (lane, own) in components.iter().enumerate() {
            let x = x.0[lane];
            let usual = own.centre[column] + own.scale[column] * (x + own.skew[column] * bends.0[lane]);
            let far = (knee + (x.abs() - knee) * stretch).copysign(x);
            points.0[lane] = if own.long_tails & (x.abs() > knee) { far } else { usual };
        }
        points
    }

    /// The logarithm of its density over the standard normal's, at a batch of points.
    pub(crate) fn ln_ratio(&self, points: &[Lanes]) -> Lanes {
        if self.long_tails {
            return long_tailed_ln_ratio(points);
        }
        dispatch(
            #[inline(always)]
            || {
                let mut sum = Lanes::splat(0.0);
                for (chunk, points) in points.chunks(FACTORS).enumerate() {
                    sum += self.ln_ratio_from(chunk * FACTORS, points);
                }
                sum
            },
        )
    }

    /// The part of up to [`FACTORS`] coordinates, from the `first` on.
    #[inline(always)]
    fn ln_ratio_from(&self, first: usize, points: &[Lanes]) -> Lanes {
        let mut exponents = [0.0; WIDTH];
        let mut slopes = [1.0; WIDTH];
        let mut scales = 1.0;
        let mut is_skewed = false;
        for (column, Lanes(z)) in (first..).zip(points) {
            let centre = self.centre[column];
            let scale = self.scale[column];
            let skew = self.skew[column];
            let precision = 1.0 / scale;
            let room = 1.0 - skew * skew;
            scales *= scale;
            if skew == 0.0 {
                for lane in 0..WIDTH {
                    let x = (z[lane] - centre) * precision;
                    exponents[lane] += z[lane] * z[lane] - x * x;
                }
                continue;
            }
            is_skewed = true;
            let widen = 1.0 / room;
            for lane in 0..WIDTH {
                let y = (z[lane] - centre) * precision + skew;
                let root = (y * y + room).sqrt();
                let x = (y - skew * root) * widen;
                exponents[lane] += z[lane] * z[lane] - x * x;
                slopes[lane] *= room * root / (root - skew * y);
            }
        }
        if is_skewed {
            0.5 * Lanes(exponents) - (Lanes(slopes) * scales).ln()
        } else {
            0.5 * Lanes(exponents) - ln(scales)
        }
    }
}

fn long_tailed_ln_ratio(points: &[Lanes]) -> Lanes {
    let (knee, stretch) = knee_and_stretch(points.len());
    let mut sums = [0.0; WIDTH];
    let squeeze = 1.0 / stretch;
    let ln_stretch = ln(stretch);
    dispatch(
        #[inline(always)]
        || {
            for z in points {
                for (sum, z) in sums.iter_mut().zip(&z.0) {
                    let x = knee + (z.abs() - knee) * squeeze;
                    *sum += if z.abs() > knee { 0.5 * (z * z - x * x) - ln_stretch } else { 0.0 };
                }
            }
        },
    );
    Lanes(sums)
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;

    use super::*;

    #[test]
    fn the_density_is_that_of_the_map() {
        let round = Component::round(1.0, vec![0.0; 20], 1.0);
        let mut skewed = round.clone();
        let tails = knee_and_stretch(20);
        (0..20).for_each(|j| skewed.set_moments(j, [j as f64, 0.1 * j as f64, 0.25 * j as f64 - 2.0], 0.5));
        let normal = |column: usize, lane: usize| 0.11 * ((7 * column + lane) % WIDTH) as f64 - 3.5;
        for component in [skewed, Component { long_tails: true, ..round }] {
            let map = |column: usize, x: f64| {
                Component::map_each(&[&component; WIDTH], column, &x.into(), tails).0[0]
            };
            let points: Vec<Lanes> =
                (0..20).map(|j| Lanes::from_fn(|lane| map(j, normal(j, lane)))).collect();
            for (lane, ln_ratio) in component.ln_ratio(&points).0.into_iter().enumerate() {
                let term = |j: usize| {
                    let x = normal(j, lane);
                    0.5 * (map(j, x).powi(2) - x * x) - ((map(j, x + 1e-5) - map(j, x - 1e-5)) / 2e-5).ln()
                };
                assert_relative_eq!(ln_ratio, (0..20).map(term).sum::<f64>(), epsilon = 1e-7);
            }
        }
    }
}
