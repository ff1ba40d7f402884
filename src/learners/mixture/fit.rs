//! Fitting a mixture to weighted points: expectation-maximization, with components added and pruned.

use crate::measures::{Component, DEFENSIVE, MAX_COMPONENTS, Mixture};
use crate::numerics::{ln_sum_exp_of_lanes, shrink, total};
use crate::simd::{Lanes, WIDTH, dispatch, exp, ln};

/// The steps of expectation-maximization before and after pruning.
const STEPS: [usize; 2] = [7, 2];
/// A variance starts from its bound, as if this many points had shown that.
const PRIOR_POINTS: f64 = 4.0;
/// Among more draws than this, that narrowing is shared out: a spread too small in all of them ruins the weights.
const NARROW_DRAWS: f64 = 4.0;
/// A smaller skewness is not worth its arithmetic.
const LEAST_SKEWNESS: f64 = 0.1;
/// What a component must earn beyond its parameters, in the same units.
const PRICE: f64 = 4.0;
/// Shares stay above this, so that their logarithms are finite.
const LEAST_SHARE: f64 = 1e-9;

/// Points in batches, each a list of columns, with weights that sum to 1. Spare lanes have weight 0.
pub(super) struct Cloud {
    pub batches: Vec<Vec<Lanes>>,
    pub weights: Vec<Lanes>,
}

/// How far a fit may go.
#[derive(Clone, Copy)]
pub(super) struct Bounds {
    /// The least variance. Fitted freely, it would be too small for the weights to have a variance.
    pub variance: f64,
    /// About the squared distance of the event from the origin.
    pub squared_distance: f64,
}

/// (Σw)² / Σw².
fn effective_count(weights: &[Lanes]) -> f64 {
    total(weights.iter().copied()).powi(2) / total(weights.iter().map(|&w| w * w))
}

impl Cloud {
    /// The mean, the variance and the third central moment of one coordinate, under weights that sum to `mass`.
    fn moments(&self, column: usize, weights: &[Lanes], mass: f64) -> [f64; 3] {
        let mut sums = [[0.0; WIDTH]; 3];
        dispatch(
            #[inline(always)]
            || {
                for (batch, weights) in self.batches.iter().zip(weights) {
                    for (lane, (z, weight)) in batch[column].0.iter().zip(&weights.0).enumerate() {
                        sums[0][lane] += weight * z;
                        sums[1][lane] += weight * z * z;
                        sums[2][lane] += weight * z * z * z;
                    }
                }
            },
        );
        let [mean, square, cube] = sums.map(|sums| sums.iter().sum::<f64>() / mass);
        [mean, (square - mean * mean).max(0.0), cube - mean * (3.0 * square - 2.0 * mean * mean)]
    }

    /// A component's `own` part of the weights, with the largest cut down until `wanted` points count, or half of its.
    ///
    /// A centre fitted to few points is noisy, which makes its next weights uneven, so that still fewer count.
    fn tempered(&self, own: &[Lanes], wanted: f64) -> Vec<Lanes> {
        let capped = |cap: f64| -> Vec<Lanes> {
            own.iter().zip(&self.weights).map(|(&own, &all)| own * (cap / all.max(cap))).collect()
        };
        let members =
            total(own.iter().zip(&self.weights).map(|(&own, &all)| own / all.max(f64::MIN_POSITIVE)));
        let wanted = wanted.min(0.5 * members);
        let mut weights = own.to_vec();
        let mut cap = self.weights.iter().flat_map(|weights| weights.0).fold(0.0, f64::max);
        while effective_count(&weights) < wanted {
            cap *= 0.5;
            weights = capped(cap);
        }
        weights
    }

    /// Fits a component to its part of the weights. Gives the likelihood that noise alone would earn it.
    fn refit(&self, component: &mut Component, weights: &[Lanes], bounds: Bounds) -> f64 {
        let width = component.centre.len();
        // Points that it shares with other components count in part only.
        let typical_weight =
            total(weights.iter().zip(&self.weights).map(|(&own, &all)| own * all)) / component.share;
        let weights = &self.tempered(weights, width as f64);
        let mass = total(weights.iter().copied());
        let points = effective_count(weights);
        let prior = libm::pow(bounds.variance, (NARROW_DRAWS / width as f64).min(1.0));
        let mut means = Vec::new();
        let mut ln_variances = Vec::new();
        let mut skewnesses = Vec::new();
        for column in 0..width {
            let [mean, variance, third] = self.moments(column, weights, mass);
            // The spread about a fitted mean lacks one point's worth, which the prior makes up.
            let variance = (points * variance + PRIOR_POINTS * prior + 1.0) / (points + PRIOR_POINTS);
            means.push(mean);
            ln_variances.push(ln(variance));
            skewnesses.push(third / (variance * variance.sqrt()) * points / (points + 5.0 * PRIOR_POINTS));
        }
        let typical = exp(ln_variances.iter().sum::<f64>() / width as f64);
        let parameters = shrink(&mut means, typical / points)
            + shrink(&mut ln_variances, 3.0 / (points + PRIOR_POINTS))
            + shrink(&mut skewnesses, 15.0 / points);
        for (column, skewness) in skewnesses.into_iter().enumerate() {
            let skewness = if skewness.abs() < LEAST_SKEWNESS { 0.0 } else { skewness };
            component.set_moments(
                column,
                [means[column], exp(ln_variances[column]), skewness],
                bounds.variance,
            );
        }
        (parameters + PRICE) * typical_weight
    }

    /// For each batch, the probability that each component drew each point.
    fn memberships(&self, mixture: &Mixture) -> Vec<Vec<Lanes>> {
        let of_batch = |points: &Vec<Lanes>| {
            let terms = mixture.ln_terms(points);
            let sum = ln_sum_exp_of_lanes(&terms);
            terms.iter().map(|&term| (term - sum).exp()).collect()
        };
        self.batches.iter().map(of_batch).collect()
    }

    /// One step of expectation-maximization. Gives what each component must earn to stay.
    fn step(&self, mixture: &mut Mixture, bounds: Bounds) -> Vec<f64> {
        let memberships = self.memberships(mixture);
        let update = |(k, component): (usize, &mut Component)| {
            let weights: Vec<Lanes> = memberships.iter().zip(&self.weights).map(|(m, &w)| m[k] * w).collect();
            component.share = total(weights.iter().copied()).max(LEAST_SHARE);
            match k {
                ..DEFENSIVE => 0.0,
                _ if component.share == LEAST_SHARE => 1.0,
                _ => self.refit(component, &weights, bounds),
            }
        };
        mixture.components.iter_mut().enumerate().map(update).collect()
    }

    /// Starts new components at the points that the mixture covers worst, for their weight.
    fn add_components(&self, mixture: &mut Mixture, bounds: Bounds) {
        let learnt = mixture.learnt().len();
        let mut covered: Vec<Lanes> = self.batches.iter().map(|points| mixture.ln_ratio(points)).collect();
        // In many dimensions most of a point is noise, and a component right on it would hold no other.
        let pull = bounds.squared_distance / (bounds.squared_distance + mixture.dimensions() as f64 - 1.0);
        let count = (4 + learnt / 2).min(MAX_COMPONENTS - learnt);
        for _ in 0..count {
            let needs = self.weights.iter().zip(&covered).flat_map(|(w, &covered)| (w.ln() - covered).0);
            let worst = needs.enumerate().max_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |worst| worst.0);
            let mean = self.batches[worst / WIDTH].iter().map(|z| pull * z.0[worst % WIDTH]).collect();
            let component = Component::round(0.5 / count as f64, mean, 1.0);
            for (covered, points) in covered.iter_mut().zip(&self.batches) {
                *covered = ln_sum_exp_of_lanes(&[*covered, component.ln_ratio(points) + ln(component.share)]);
            }
            mixture.components.push(component);
        }
    }

    /// Removes, newest first, the components that add less likelihood than their `dues`.
    fn prune(&self, mixture: &mut Mixture, dues: &[f64]) {
        let mut memberships = self.memberships(mixture);
        let sum = |lanes: &[Lanes]| lanes.iter().fold(Lanes::splat(1e-300), |sum, &m| sum + m);
        let shares = |memberships: &[Vec<Lanes>], k: usize| {
            total(memberships.iter().zip(&self.weights).map(|(m, &w)| w * m[k])).max(LEAST_SHARE)
        };
        for k in (DEFENSIVE..dues.len()).rev() {
            // The last one stays: the defensive components cannot climb.
            if mixture.learnt().len() == 1 {
                return;
            }
            // Its points go to the components that overlap it, whose shares grow to match.
            let mut without = memberships.clone();
            let mut others = mixture.clone();
            others.components.remove(k);
            let mut ln_change = 0.0;
            let mut normalize = |batch: &mut Vec<Lanes>, weights: Lanes| {
                let rest = sum(batch);
                batch.iter_mut().for_each(|m| *m /= rest);
                ln_change += total([weights * rest.ln()].into_iter());
            };
            for (batch, &weights) in without.iter_mut().zip(&self.weights) {
                let _ = batch.remove(k);
                normalize(batch, weights);
            }
            for (j, component) in others.components.iter_mut().enumerate() {
                let growth = shares(&without, j) / component.share;
                without.iter_mut().for_each(|batch| batch[j] *= growth);
                component.share *= growth;
            }
            without.iter_mut().zip(&self.weights).for_each(|(batch, &weights)| normalize(batch, weights));
            if -ln_change < dues[k] {
                memberships = without;
                *mixture = others;
            }
        }
    }

    /// Brings the mixture closer to the points, in cross-entropy. Its defensive components keep their shape.
    ///
    /// The `scouts` are tried as further components.
    pub fn fit(&self, mixture: &mut Mixture, scouts: Vec<Component>, bounds: Bounds) {
        let room = MAX_COMPONENTS - mixture.learnt().len();
        mixture.components.extend(mixture.opposite_of_largest(0.1).into_iter().chain(scouts).take(room));
        self.add_components(mixture, bounds);
        let mut dues = Vec::new();
        (0..STEPS[0]).for_each(|_| dues = self.step(mixture, bounds));
        self.prune(mixture, &dues);
        (0..STEPS[1]).for_each(|_| drop(self.step(mixture, bounds)));
    }
}
