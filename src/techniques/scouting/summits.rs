//! The local maxima among scattered points.
//!
//! The foot of a second peak may be far too low to matter, and still be higher than all around it. So the nearest
//! higher point is unusually far from it: M. Preuss, "Niching the CMA-ES via nearest-better clustering" (2010).

use super::scouts::Find;
use crate::simd::normal_cdf;

/// A local maximum lies this many times as far from any higher point as points do on average.
const ISOLATION: f64 = 1.7;
/// The work grows with the square of the points.
const MOST_POINTS: usize = 512;

/// The highest point, and then the other local maxima from the most isolated on.
pub(super) fn local_maxima(finds: &[Find]) -> Vec<&Find> {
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
    let mut maxima: Vec<(f64, &Find)> =
        distances.into_iter().zip(points).filter(|(distance, _)| *distance > ISOLATION * usual).collect();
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
            local_maxima(&finds)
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
