//! The samples whose means are the parts of a variance.
//!
//! Take two points A and B, and for each group the two more that trade its draws. Changing the group's draws gives one difference
//! at A's other draws, and one at B's. Half of their product has the mean that the group explains alone, and a quarter of the sum of
//! their squares all that it takes part in. Both vanish with the group's effect, and neither sees the output's mean.

use std::sync::Arc;

use super::control::Control;
use super::points::{Blend, Point};
use crate::model::{Draws, MAX_OUTPUTS, Prepared, Sampler, Shape};
use crate::point_sets::SobolNets;
use crate::simd::Lanes;
use crate::stats::{Auxiliary, Baseline, Layout, MAX_CONTROLS, Reduction, Samples, Term};

/// The parts of a variance, for one output.
struct Sums {
    first_order: Vec<Lanes>,
    total: Vec<Lanes>,
    variance: Lanes,
}

impl Sums {
    /// From the values at A and B, and then at A and at B with each group's draws traded.
    fn of(values: &[Lanes]) -> Self {
        let [a, b] = [values[0], values[1]];
        let mut sums =
            Self { first_order: Vec::new(), total: Vec::new(), variance: 0.25 * (a - b) * (a - b) };
        let traded = values[2..].chunks(2);
        let share = 0.25 / traded.len() as f64;
        for pair in traded {
            let at_a = a - pair[0];
            let at_b = pair[1] - b;
            sums.first_order.push(0.5 * at_a * at_b);
            sums.total.push(0.25 * (at_a * at_a + at_b * at_b));
            sums.variance += share * (pair[0] - pair[1]) * (pair[0] - pair[1]);
        }
        sums
    }

    fn into_columns(self) -> impl Iterator<Item = Lanes> {
        self.first_order.into_iter().chain(self.total).chain([self.variance])
    }
}

pub(super) struct PickFreeze {
    pub nets: SobolNets,
    pub dimensions: usize,
    /// The members of each group.
    pub groups: Vec<Vec<bool>>,
    /// One for each output.
    pub controls: Vec<Control>,
}

impl PickFreeze {
    pub const MOST_INDICES: usize = MAX_OUTPUTS;
    pub const MOST_OUTPUTS: usize = MAX_CONTROLS;

    pub fn cost(groups: usize) -> u64 {
        2 + 2 * groups as u64
    }

    /// Each output's first-order and total parts, as shares of its variance.
    pub fn apply<'a>(self, model: &Prepared<'a>) -> Prepared<'a> {
        let run = 2 * self.groups.len();
        let shape = Shape {
            cost: Self::cost(self.groups.len()),
            outputs: Some(run * self.controls.len()),
            controls: Some(0),
            reduction: Reduction {
                auxiliary: Some(Auxiliary::Wholes(self.controls.iter().map(Control::whole).collect())),
                baseline: Baseline::Unknown,
                ..Reduction::default()
            },
            ..model.shape.clone()
        };
        let inner = Arc::clone(&model.sampler);
        Prepared::new(shape, move |draws: &mut Draws, out: &mut Samples| {
            draws.with_spare(|draws, own| self.sample(&*inner, draws, own, out));
        })
    }

    fn sample(&self, inner: &dyn Sampler, draws: &mut Draws, own: &mut Samples, out: &mut Samples) {
        let [a, b] = [0, 1].map(|side| Point::new(draws.table(), &self.nets, self.dimensions, side));
        let mut blends = vec![Blend { own: &a, traded: None }, Blend { own: &b, traded: None }];
        for members in &self.groups {
            blends.extend([
                Blend { own: &a, traded: Some((members, &b)) },
                Blend { own: &b, traded: Some((members, &a)) },
            ]);
        }
        let mut values = vec![Vec::with_capacity(blends.len()); self.controls.len()];
        for blend in &blends {
            blend.evaluate(inner, draws, own);
            values.iter_mut().zip(&own.terms).for_each(|(values, term)| values.push(term.value));
        }
        let run = 2 * self.groups.len();
        let outputs = run * self.controls.len();
        out.reset(Layout { outputs, controls: self.controls.len() });
        if draws.failure.is_some() {
            return;
        }
        for (output, (control, values)) in self.controls.iter().zip(values).enumerate() {
            let scaled: Vec<Lanes> = values.iter().map(|value| control.standardized(*value)).collect();
            let mut columns: Vec<Lanes> = Sums::of(&scaled).into_columns().collect();
            if let Some(fit) = &control.fit {
                let at = |blend: &Blend| fit.expansion.deviations(|draw, basis| blend.read(draw, basis));
                let fitted = Sums::of(&blends.iter().map(at).collect::<Vec<_>>()).into_columns();
                columns
                    .iter_mut()
                    .zip(fitted.zip(&fit.parts))
                    .for_each(|(own, (fitted, known))| *own = *own - fitted + *known);
            }
            let places = (output * run..).take(run).chain([outputs + output]);
            places.zip(columns).for_each(|(place, column)| out.terms[place] = Term::unscaled(column));
        }
    }
}
