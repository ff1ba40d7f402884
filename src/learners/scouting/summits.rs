//! The local maxima among scattered points, and the summits that they lead to.
//!
//! The foot of a second peak may be far too low to matter, and still be higher than all around it. So the nearest
//! higher point is unusually far from it: M. Preuss, "Niching the CMA-ES via nearest-better clustering" (2010).

use super::find::Find;
use super::isotropic_normal::IsotropicNormal;
use super::point_reader::{FARTHEST, PointReader, ValueAndGradient};
use crate::engine::Engine;
use crate::error::Result;
use crate::numerics::dot;
use crate::simd::normal_cdf;

/// A local maximum lies this many times as far from any higher point as points do on average.
const ISOLATION: f64 = 1.7;
/// The work grows with the square of the points.
const MOST_POINTS: usize = 512;
/// In many draws all points are about equally far apart, so on a steep model the most isolated of this many are tried.
const HIGHEST: usize = 24;
/// A climb takes so many steps, and tries these lengths for each, in standard deviations.
const STEPS: u64 = 3;
const LENGTHS: [f64; 5] = [0.004, 0.02, 0.1, 0.4, 1.2];
/// Scouts around a summit spread this much wider than it does.
const WIDER: f64 = 1.25;

/// The samples that a climb takes.
pub(super) fn cost_of_climb(dimensions: usize) -> u64 {
    STEPS * (dimensions + 1 + LENGTHS.len()) as u64
}

/// The law of scouts around the summit above a point, where `reader` reads the logarithm of the model's size.
///
/// Each step goes up the gradient to the top of a parabola, which is exact for a round normal peak. A slope that
/// goes on into the tails has no summit.
pub(super) fn climb(
    engine: &mut Engine,
    reader: &PointReader,
    start: &[f64],
) -> Result<Option<IsotropicNormal>> {
    let mut place = start.to_vec();
    let mut width = None;
    for _ in 0..STEPS {
        let Some(ValueAndGradient { value, gradient }) = reader.slope(engine, &place)? else { break };
        let steepness = dot(&gradient, &gradient).sqrt();
        if !steepness.is_normal() {
            break;
        }
        let after = |length: f64| -> Vec<f64> {
            place
                .iter()
                .zip(&gradient)
                .map(|(z, slope)| (z + length * slope / steepness).clamp(-FARTHEST, FARTHEST))
                .collect()
        };
        let Some(values) = reader.at(engine, LENGTHS.len(), |index| after(LENGTHS[index]))? else { break };
        // Past the first fall there may be another peak.
        let rising = values.windows(2).take_while(|pair| pair[1] > pair[0]).count();
        let length = LENGTHS[rising];
        let gain = values[rising] - value;
        let variance = 0.5 * length * length / (steepness * length - gain);
        let farthest = LENGTHS.get(rising + 1).copied().unwrap_or(length);
        let bends = variance.is_normal() && variance > 0.0 && steepness * variance < farthest;
        let goes_on = rising + 1 == LENGTHS.len() && !bends;
        width = bends.then(|| variance.sqrt()).or(width).or(Some(length)).filter(|_| !goes_on);
        place = after(if bends { steepness * variance } else { length });
    }
    Ok(width.map(|width| IsotropicNormal { centre: place, deviation: (WIDER * width).min(1.0) }))
}

/// The highest point, and then the other local maxima from the most isolated on.
///
/// On a model that `is_steep`, points that may well be none follow them.
pub(super) fn local_maxima(finds: &[Find], is_steep: bool) -> Vec<&Find> {
    let mut points: Vec<&Find> = finds.iter().collect();
    points.sort_by(|a, b| b.ln_size.total_cmp(&a.ln_size));
    points.truncate(MOST_POINTS);
    let places: Vec<Vec<f64>> =
        points.iter().map(|find| find.normals.iter().map(|z| normal_cdf(*z)).collect()).collect();
    let to_higher = |rank: usize| {
        let square =
            |higher: &Vec<f64>| higher.iter().zip(&places[rank]).map(|(a, b)| (a - b) * (a - b)).sum();
        places[..rank].iter().map(square).fold(f64::INFINITY, f64::min).sqrt()
    };
    let distances: Vec<f64> = (0..points.len()).map(to_higher).collect();
    let usual = distances.iter().skip(1).sum::<f64>() / distances.len().saturating_sub(1).max(1) as f64;
    let may_be_one = |rank: &usize| distances[*rank] > ISOLATION * usual || (is_steep && *rank < HIGHEST);
    let mut maxima: Vec<(f64, &Find)> =
        (0..points.len()).filter(may_be_one).map(|rank| (distances[rank], points[rank])).collect();
    maxima.sort_by(|a, b| b.0.total_cmp(&a.0));
    maxima.into_iter().map(|(_, find)| find).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simd::normal_quantile;

    #[test]
    fn a_low_second_peak_is_a_maximum_and_a_slope_has_none() {
        let places = |ln_size: fn(f64) -> f64| {
            let find =
                |u: f64| Find { normals: vec![normal_quantile(u)], ln_size: ln_size(u), ln_sampled: 0.0 };
            let finds: Vec<Find> = (1..100).map(|step| find(f64::from(step) / 100.0)).collect();
            local_maxima(&finds, false)
                .iter()
                .map(|find| (100.0 * normal_cdf(find.normals[0])).round())
                .collect::<Vec<_>>()
        };
        assert_eq!(
            places(|u| (-1e3 * (u - 0.2).powi(2)).max(-200.0 - 1e4 * (u - 0.9).powi(2))),
            [20.0, 90.0]
        );
        assert_eq!(places(|u| u), [99.0]);
    }
}
