//! A proposal for a model's first draws, taken as normals: drawing from it, and its density.

mod component;

pub use component::Component;

use self::component::knee_and_stretch;
use super::change_of_measure::{ChangeOfMeasure, Weights};
use crate::model::{DrawTable, Draws, Prepared, Sampler};
use crate::numerics::ln_sum_exp_of_lanes;
use crate::simd::{Lanes, WIDTH, dispatch, ln, normal_quantiles};
use crate::stats::{Samples, Warning};
use crate::wire::wire_struct;

/// The components that are there whatever is learnt: the target, a wider normal, and one with long tails.
pub(crate) const DEFENSIVE: usize = 3;
/// The most learnt components.
pub(crate) const MAX_COMPONENTS: usize = 48;

/// A proposal that [`CrossEntropy::learn`](crate::cross_entropy::CrossEntropy::learn) has fitted.
#[derive(Clone, Debug, PartialEq)]
pub struct Mixture {
    pub(crate) components: Vec<Component>,
    /// What the pilot found that every estimate from this proposal must be told.
    pub(crate) doubts: Vec<Warning>,
}

wire_struct!(Mixture { components, doubts });

impl Mixture {
    /// The draws as they are.
    pub(crate) fn target(dimensions: usize) -> Self {
        Self { components: vec![Component::round(1.0, vec![0.0; dimensions], 1.0)], doubts: Vec::new() }
    }

    /// The defensive components alone.
    pub(crate) fn defensive(dimensions: usize) -> Self {
        let centred = |share, deviation| Component::round(share, vec![0.0; dimensions], deviation);
        // Any wider, and its weights would be of no use in many dimensions.
        let wide = centred(0.1, 1.0 + 2.0 / (dimensions as f64).sqrt());
        Self {
            components: vec![centred(0.8, 1.0), wide, Component { long_tails: true, ..centred(0.1, 1.0) }],
            doubts: Vec::new(),
        }
    }

    /// How many of a model's first draws it steers.
    pub fn dimensions(&self) -> usize {
        self.components[0].centre.len()
    }

    /// The components that were fitted to the event, if it is rare. Their centres show how it comes about.
    ///
    /// What their shares leave of 1 goes to the defensive components.
    pub fn learnt(&self) -> &[Component] {
        self.components.get(DEFENSIVE..).unwrap_or_default()
    }

    /// The mirror image of the largest learnt component. Limits on a size, such as |x| > c, have a region there.
    pub(crate) fn opposite_of_largest(&self, share: f64) -> Option<Component> {
        self.largest().map(|largest| largest.opposite(share))
    }

    pub(crate) fn largest(&self) -> Option<&Component> {
        self.learnt().iter().max_by(|a, b| a.share.total_cmp(&b.share))
    }

    pub(crate) fn normalize(&mut self) {
        let sum: f64 = self.components.iter().map(|component| component.share).sum();
        self.components.iter_mut().for_each(|component| component.share /= sum);
    }

    /// Whether it leaves the draws as they are.
    pub(crate) fn is_target(&self) -> bool {
        self.components.len() == 1
    }

    /// For each component, the logarithm of its share times its density over the standard normal's.
    pub(crate) fn ln_terms(&self, points: &[Lanes]) -> Vec<Lanes> {
        let mut terms = Vec::with_capacity(self.components.len());
        dispatch(
            #[inline(always)]
            || {
                for component in &self.components {
                    terms.push(component.ln_ratio(points) + ln(component.share));
                }
            },
        );
        terms
    }

    /// The logarithm of its density over the standard normal's.
    pub(crate) fn ln_ratio(&self, points: &[Lanes]) -> Lanes {
        ln_sum_exp_of_lanes(&self.ln_terms(points))
    }

    /// The component that each uniform picks, and the uniform that is left of it.
    #[inline(always)]
    fn pick(&self, uniforms: Lanes) -> ([&Component; WIDTH], Lanes) {
        let mut rest = uniforms;
        let mut passed = Lanes::splat(0.0);
        // With no branch, since none could be foreseen.
        for (index, component) in (0u32..).zip(&self.components[..self.components.len() - 1]) {
            let passes = passed.eq(f64::from(index)) & rest.ge(component.share);
            rest -= passes.select(component.share, 0.0);
            passed += passes.select(1.0, 0.0);
        }
        let picked = passed.0.map(|index| &self.components[index as usize]);
        let edge = 0.5 * f64::EPSILON;
        (picked, (rest / Lanes(picked.map(|component| component.share))).clamp(edge, 1.0 - edge))
    }

    /// The points that a batch of draws stands for. The first draw also picks the component.
    pub(crate) fn draw(&self, table: &mut DrawTable) -> Vec<Lanes> {
        let tails = knee_and_stretch(self.dimensions());
        let mut points = Vec::with_capacity(self.dimensions());
        dispatch(
            #[inline(always)]
            || {
                let (picked, rest) = self.pick(table.uniforms(0));
                for column in 0..self.dimensions() {
                    let normals =
                        if column == 0 { normal_quantiles(&rest) } else { table.normals(column as u64) };
                    points.push(Component::map_each(&picked, column, &normals, tails));
                }
            },
        );
        points
    }

    /// The model on draws from the mixture, without the weights that make up for it.
    pub(crate) fn steer_unweighted<'a>(&self, model: &Prepared<'a>) -> Prepared<'a> {
        self.adapt(model, false)
    }

    fn adapt<'a>(&self, model: &Prepared<'a>, weighted: bool) -> Prepared<'a> {
        let mixture = self.clone();
        model.adapt(move |inner: &dyn Sampler, draws: &mut Draws, out: &mut Samples| {
            let table = draws.table();
            let saved = table.open(mixture.dimensions());
            let points = mixture.draw(table);
            points.iter().enumerate().for_each(|(column, normals)| table.set_normals(column, normals));
            let ln_weight = -mixture.ln_ratio(&points);
            draws.steered(&ln_weight, |draws| inner(draws, out));
            draws.table().restore(saved);
            if weighted {
                out.reweight(&ln_weight);
            }
        })
    }
}

impl ChangeOfMeasure for Mixture {
    fn steer<'a>(&self, model: &Prepared<'a>) -> Prepared<'a> {
        let mut model = if self.is_target() { model.clone() } else { self.adapt(model, true) };
        model.shape.reduction.warnings.extend(self.doubts.clone());
        model
    }

    fn weights(&self) -> Weights {
        Weights::Learnt
    }

    fn ln_weights(&self, normals: &mut [Lanes]) -> Lanes {
        -self.ln_ratio(normals)
    }
}
