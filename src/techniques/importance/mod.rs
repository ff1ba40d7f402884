//! Importance sampling: draw from a proposal q in place of the target p, and weight each sample by p / q.
//!
//! The best proposal is in proportion to |f| p, so it helps most where the output lives in a small part of the
//! target, as a rare event does. It harms, without bound, if the proposal's tails are lighter than those of
//! |f| p. The run then warns of a [heavy tail](crate::Warning::HeavyTail) or of the
//! [mean weight](crate::Warning::MeanWeight). [`Details`](crate::Details) reports the effective sample size and
//! the mean weight.
//!
//! | Form | Estimator | Use it when |
//! |---|---|---|
//! | the default | Σ w f / n, unbiased | the target is normalized |
//! | [`self_normalized`](Importance::self_normalized) | Σ w f / Σ w, with a bias of order 1/n | it is not |
//! | [`defensive`](Importance::defensive) | q takes in a share α of p, so w ≤ 1/α | the proposal is in doubt |
//! | [`mixed_with`](Importance::mixed_with) | q is a mixture | several regions matter |
//! | [`what_if`](Importance::what_if) | one weight for each target | the target is uncertain |
//!
//! ```
//! use varred::prelude::*;
//! use varred::statrs::distribution::Normal;
//!
//! // P(|Z| > 4), with a proposal on each side.
//! let (target, right, left) = (Normal::standard(), Normal::new(4.0, 1.0)?, Normal::new(-4.0, 1.0)?);
//! let tails = Importance::new(target, right, |x: f64| x.abs() > 4.0).mixed_with(0.5, left);
//! let e = tails.estimate(&Run::evaluations(100_000).seed(1))?;
//! assert!((e.mean - 6.334_248e-5).abs() < 4.0 * e.std_err);
//! assert!(e.gain.unwrap() > 3_000.0);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! A point that rounds onto a pole of the proposal, as 5% of those of Beta(2, 0.08) do, gets the ratio of the masses that
//! round to it. That works in one dimension; elsewhere the run [warns](crate::Warning::RoundedOntoPole).
//!
//! To change the law of a path step by step, call [`Draws::importance`] inside any model.
//!
//! Source: A. B. Owen, *Monte Carlo theory, methods and examples* (2013), chapter 9.

mod ln_density;
mod proposals;
mod what_if;

use std::fmt;
use std::sync::Arc;

pub use ln_density::LnDensity;

use self::proposals::{Proposals, TabulatedProposal, ln_densities};
use self::what_if::Ratios;
use crate::engine::estimator;
use crate::error::{Result, require, require_within};
use crate::model::{
    Density, Draws, Evaluator, LN_CROWDED, LaneDraws, LaneProposal, MAX_OUTPUTS, Output, Pilots, Prepare,
    Prepared, Proposal, RealLine, Shape, Vectorized, ln_rounded, real_line,
};
use crate::simd::Lanes;
use crate::stats::Samples;

/// Shows a target as a proposal, which only the caller of [`Importance::defensive`] knows it to be.
type AsProposal<T> = for<'a> fn(&'a T) -> &'a (dyn Proposal<Point = <T as Density>::Point> + Sync + 'a);

type Shared<X> = Arc<dyn Proposal<Point = X> + Send + Sync>;

/// The mean of a function under a target, from samples of a proposal. See the [module](self).
///
/// # Errors
///
/// If a share is neither 0 nor from 10⁻⁹ to 1, or the shares sum to more than 1; if a proposal's parameters
/// define no distribution; if there is no target, or targets times outputs exceed 10,000; if several targets are
/// self-normalized; and those of every [`Estimator`](crate::Estimator::estimate).
#[must_use]
pub struct Importance<T: Density, P, F> {
    targets: Vec<T>,
    proposal: P,
    function: F,
    others: Vec<(f64, Shared<T::Point>)>,
    defensive: Option<(f64, AsProposal<T>)>,
    self_normalized: bool,
}

impl<T: Density, P: Proposal<Point = T::Point>, F> Importance<T, P, F> {
    /// The mean of `function` under `target`, from samples of `proposal`.
    ///
    /// Where the target's density is zero, the function is still called, but may return NaN.
    pub fn new<O: Output>(target: T, proposal: P, function: F) -> Self
    where
        F: Fn(T::Point) -> O + Sync,
    {
        Self::of([target], proposal, function)
    }

    /// The means of `function` under each of the `targets`, from one sample and one call for each point.
    ///
    /// [`estimate_all`](crate::Estimator::estimate_all) lists the outputs of each target in turn. Each has its
    /// own error, gain and warnings, and differences between them gain from the shared points. The effective
    /// sample size and the mean weight are those of the average of the targets' weights, and raise no warning.
    /// Controls are weighted for the first target, so give their means under that one.
    ///
    /// ```
    /// use varred::prelude::*;
    /// use varred::statrs::distribution::Exp;
    ///
    /// let rates = [0.8, 1.0, 1.25];
    /// let lifetimes = Importance::what_if(rates.map(|rate| Exp::new(rate).unwrap()), Exp::new(0.5)?, |x: f64| x);
    /// for (rate, e) in rates.iter().zip(&lifetimes.estimate_all(&Run::evaluations(10_000).seed(1))?) {
    ///     assert!((e.mean - 1.0 / rate).abs() < 4.0 * e.std_err);
    /// }
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn what_if<O: Output>(targets: impl IntoIterator<Item = T>, proposal: P, function: F) -> Self
    where
        F: Fn(T::Point) -> O + Sync,
    {
        Self::of(targets, proposal, function)
    }

    fn of(targets: impl IntoIterator<Item = T>, proposal: P, function: F) -> Self {
        let targets = targets.into_iter().take(MAX_OUTPUTS + 1).collect();
        Self { targets, proposal, function, others: Vec::new(), defensive: None, self_normalized: false }
    }

    /// Divides by the sum of the weights, so that the target need not be normalized. See [`LnDensity`].
    ///
    /// The mean weight then estimates the normalizing constant. It does badly on rare events, since the
    /// denominator needs samples from all of the target.
    pub fn self_normalized(self) -> Self {
        Self { self_normalized: true, ..self }
    }

    /// Draws a `share` of the samples from the target itself, which keeps every weight below 1 / `share`.
    ///
    /// A share of 0.1 to 0.5 is usual. Several targets divide it equally.
    pub fn defensive(self, share: f64) -> Self
    where
        T: Proposal + Sync,
    {
        Self { defensive: Some((share, |target| target)), ..self }
    }

    /// Draws a `share` of the samples from another proposal, of any type. The first keeps what is left.
    ///
    /// Every sample is weighted by the density of the whole mixture. The first draw picks the component, and is
    /// then stretched back over (0, 1) for that component to use, so designs still gain.
    pub fn mixed_with(
        mut self,
        share: f64,
        proposal: impl Proposal<Point = T::Point> + Send + Sync + 'static,
    ) -> Self {
        self.others.push((share, Arc::new(proposal)));
        self
    }

    fn mixture(&self) -> Result<Proposals<'_, T::Point>>
    where
        P: Sync,
    {
        let mut others: Vec<(f64, TabulatedProposal<_>)> = Vec::new();
        for (share, proposal) in &self.others {
            Proposals::<T::Point>::check_share(*share)?;
            others.push((*share, TabulatedProposal::new(&**proposal)?));
        }
        if let Some((share, as_proposal)) = self.defensive {
            Proposals::<T::Point>::check_share(share)?;
            for target in &self.targets {
                others
                    .push((share / self.targets.len() as f64, TabulatedProposal::new(as_proposal(target))?));
            }
        }
        Proposals::new(TabulatedProposal::new(&self.proposal)?, others, self.targets.iter().map(T::support))
    }

    /// Takes the densities again, as means over what rounds to a point, where the proposal has a pole.
    ///
    /// `points` are those of the lanes from `first` on. It gives the targets' densities, and the lanes that stay infinite.
    #[cold]
    fn at_poles(
        &self,
        line: Option<RealLine<T::Point>>,
        mixture: &Proposals<T::Point>,
        points: &[T::Point],
        first: usize,
        ln_proposal: &mut Lanes,
    ) -> (Vec<Lanes>, u64) {
        let mut ln_targets: Vec<Lanes> =
            self.targets.iter().map(|target| ln_densities(target, points, first)).collect();
        let mut unweighed = 0;
        for (lane, x) in (first..).zip(points) {
            if ln_proposal.0[lane] > LN_CROWDED {
                ln_proposal.0[lane] = mixture.ln_rounded(line.as_ref(), x);
                for (target, ln_target) in self.targets.iter().zip(&mut ln_targets) {
                    ln_target.0[lane] = ln_rounded(line.as_ref(), target, x);
                    unweighed |= u64::from(ln_target.0[lane] == f64::INFINITY) << lane;
                }
            }
        }
        (ln_targets, unweighed)
    }

    fn shape<'a>(&self, mut shape: Shape<'a>) -> Result<Shape<'a>> {
        let targets = self.targets.len();
        require_within("the number of targets", targets, 1, MAX_OUTPUTS / shape.outputs.unwrap_or(1))?;
        let allowed = "left out with several targets; return 1 as a further output, and take ratios";
        require(targets == 1 || !self.self_normalized, "self_normalized", format_args!("set"), allowed)?;
        shape.outputs = shape.outputs.map(|outputs| outputs * targets);
        shape.reduction.self_normalized = self.self_normalized;
        // A target that is rare under the proposal leaves the average weight tame, and yet far from 1.
        shape.reduction.unit_weight = !self.self_normalized && targets == 1;
        shape.reduction.several_targets = targets > 1;
        Ok(shape)
    }
}

impl<T: Density<Point = f64>, P: LaneProposal, F> Importance<T, P, Vectorized<F>> {
    /// [`new`](Self::new) for a function of many points at once. See [`Vectorized`].
    ///
    /// Further components of a mixture are drawn at scalar speed.
    pub fn vectorized<O: Output<LaneDraws>>(target: T, proposal: P, function: F) -> Self
    where
        F: Fn(Lanes) -> O + Sync,
    {
        Self::of([target], proposal, Vectorized { function })
    }

    /// [`what_if`](Self::what_if) for a function of many points at once.
    pub fn vectorized_what_if<O: Output<LaneDraws>>(
        targets: impl IntoIterator<Item = T>,
        proposal: P,
        function: F,
    ) -> Self
    where
        F: Fn(Lanes) -> O + Sync,
    {
        Self::of(targets, proposal, Vectorized { function })
    }
}

impl<T, P, F, O> Prepare for Importance<T, P, F>
where
    T: Density + Sync,
    P: Proposal<Point = T::Point> + Sync,
    F: Fn(T::Point) -> O + Sync,
    O: Output,
{
    fn prepare(&self, _: &mut dyn Pilots) -> Result<Prepared<'_>> {
        let shape = self.shape(Shape::of::<Draws, O>()?)?;
        let mixture = self.mixture()?;
        let evaluator = Evaluator::default();
        Ok(Prepared::new(shape, move |draws: &mut Draws, out: &mut Samples| {
            let mut ratios = Ratios::new(self.targets.len());
            mixture.with_choices(draws, |draws, choices| {
                // The points come first, so that their densities can be taken in vector instructions.
                let active = draws.table().active.clone();
                let mut ends = Vec::new();
                let mut own_weights = Lanes::splat(0.0);
                let draw = |lane: usize| {
                    draws.start(lane);
                    let x = mixture.draw(choices[lane], draws);
                    ends.extend(draws.usage.is_some().then(|| draws.batch.cursor.bookmark()));
                    own_weights.0[lane] = draws.ln_weight;
                    x
                };
                let points: Vec<T::Point> = active.clone().map(draw).collect();
                let mut ln_proposal = mixture.ln_density(&points, active.start);
                let largest_ratio = if ln_proposal.gt(LN_CROWDED).any() {
                    let line = real_line(&self.targets[0], &self.proposal);
                    let (targets, unweighed) =
                        self.at_poles(line, &mixture, &points, active.start, &mut ln_proposal);
                    draws.batch.unweighed |= unweighed;
                    ratios.keep(targets.into_iter(), &ln_proposal)
                } else {
                    let targets =
                        self.targets.iter().map(|target| ln_densities(target, &points, active.start));
                    ratios.keep(targets, &ln_proposal)
                };
                let ln_weight = own_weights + largest_ratio;
                let mut points = points.into_iter();
                evaluator.each_lane(draws, out, |draws, lane| {
                    draws.enter(lane);
                    ends.get(lane - active.start).inspect(|end| draws.batch.cursor.resume(end));
                    draws.reweight(ln_weight.0[lane]);
                    (self.function)(points.next().expect("each lane has a point"))
                });
            });
            ratios.spread(draws, out);
        }))
    }
}

impl<T, P, F, O> Prepare for Importance<T, P, Vectorized<F>>
where
    T: Density<Point = f64> + Sync,
    P: LaneProposal + Sync,
    F: Fn(Lanes) -> O + Sync,
    O: Output<LaneDraws>,
{
    fn prepare(&self, _: &mut dyn Pilots) -> Result<Prepared<'_>> {
        let shape = self.shape(Shape { vectorized: true, ..Shape::of::<LaneDraws, O>()? })?;
        let mixture = self.mixture()?;
        let evaluator = Evaluator::default();
        Ok(Prepared::new(shape, move |draws: &mut Draws, out: &mut Samples| {
            let mut ratios = Ratios::new(self.targets.len());
            mixture.with_choices(draws, |draws, choices| {
                let (x, mut ln_proposal) = mixture.draw_lanes(&self.proposal, choices, draws);
                let ln_weight = if ln_proposal.gt(LN_CROWDED).any() {
                    let (targets, unweighed) =
                        self.at_poles(Some(RealLine::ITSELF), &mixture, &x.0, 0, &mut ln_proposal);
                    draws.batch.unweighed |= unweighed;
                    ratios.keep(targets.into_iter(), &ln_proposal)
                } else {
                    ratios.keep(self.targets.iter().map(|target| target.ln_density_lanes(x)), &ln_proposal)
                };
                evaluator.all_lanes(
                    draws,
                    out,
                    #[inline(always)]
                    |draws| {
                        draws.reweight(ln_weight);
                        (self.function.function)(x)
                    },
                );
            });
            ratios.spread(draws, out);
        }))
    }
}

estimator!(
    model [T: Density + Sync, P: Proposal<Point = T::Point> + Sync, F: Fn(T::Point) -> O + Sync, O: Output]
    Importance<T, P, F>
);
estimator!(
    model [T: Density<Point = f64> + Sync, P: LaneProposal + Sync, F: Fn(Lanes) -> O + Sync, O: Output<LaneDraws>]
    Importance<T, P, Vectorized<F>>
);

impl<T: Density + Clone, P: Clone, F: Clone> Clone for Importance<T, P, F> {
    fn clone(&self) -> Self {
        Self {
            targets: self.targets.clone(),
            proposal: self.proposal.clone(),
            function: self.function.clone(),
            others: self.others.clone(),
            ..*self
        }
    }
}

impl<T: Density, P, F> fmt::Debug for Importance<T, P, F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Importance")
            .field("targets", &self.targets.len())
            .field("defensive", &self.defensive.map(|defensive| defensive.0))
            .field("self_normalized", &self.self_normalized)
            .finish_non_exhaustive()
    }
}
