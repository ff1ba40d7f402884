//! The pilot: each output's scale, and a polynomial whose own indices are known exactly.
//!
//! The same samples are then taken of the polynomial, and only what the model's differ by is averaged. It was fitted to other
//! points, so a poor fit biases nothing.

use std::ops::Range;

use super::points::{Blend, Point};
use crate::engine::{Engine, SampleSet};
use crate::error::Result;
use crate::learners::{PilotValues, observe_columns};
use crate::model::{DrawTable, Draws, Prepared, Sampler};
use crate::numerics::polynomials::{Basis, Coordinate, Expansion, IsLate, MOST_DRAWS, Sites, fit_until};
use crate::numerics::{median, variance};
use crate::point_sets::SobolNets;
use crate::simd::{Lanes, WIDTH};
use crate::stats::{Samples, Whole};

/// A first fit has so many points for each draw, or this many if that is more, and at most this part of the room.
const FIRST_POINTS_PER_DRAW: u64 = 8;
const FIRST_POINTS: u64 = 128;
const FIRST_DIVISOR: u64 = 4;
/// If it leaves less than this share of some output's variance, a second has up to half of the room, and so many points.
const PROMISING: f64 = 0.4;
const MOST_POINTS: u64 = 1 << 11;
const MOST_POINTS_TO_TOLERANCE: u64 = 1 << 9;
/// A fit that leaves more than this share is not used, and one that leaves less than this needs no more points.
const USEFUL: f64 = 0.5;
const AMPLE: f64 = 1e-12;
/// With fewer points or more outputs than this, the pilot only finds the scale.
const LEAST_TO_FIT: u64 = 16;
const MOST_FITTED_OUTPUTS: usize = 16;
pub(super) const LEAST_POINTS: u64 = 2;

pub(super) struct Fit {
    /// In the output's standardized units.
    pub expansion: Expansion,
    /// Its variance alone in each group, then in all that each takes part in, and then its whole variance.
    pub parts: Vec<f64>,
    /// The share of the variance that it is expected to leave.
    pub risk: f64,
    points: u64,
    peak: f64,
}

/// That of one output.
pub(super) struct Control {
    /// Half of the output's median, and of its spread, so that no difference overflows.
    half_centre: f64,
    half_spread: f64,
    pub fit: Option<Fit>,
}

impl Control {
    fn new(PilotValues { values, unit }: &PilotValues) -> Self {
        let centre = median(values);
        let sizes = [variance(values).sqrt(), centre.abs()].map(|size| (*unit * size * 0.5).to_f64());
        let half_spread = sizes.into_iter().find(|size| size.is_normal()).unwrap_or(0.5);
        Self { half_centre: (*unit * centre * 0.5).to_f64(), half_spread, fit: None }
    }

    pub fn whole(&self) -> Whole {
        Whole {
            risk: self.fit.as_ref().map(|fit| fit.risk),
            fitted_points: self.fit.as_ref().map_or(0, |fit| fit.points),
            peak: self.fit.as_ref().map_or(0.0, |fit| fit.peak),
        }
    }

    pub fn standardized(&self, values: Lanes) -> Lanes {
        (0.5 * values - self.half_centre) / self.half_spread
    }
}

/// `values` must not be much above 1 in size.
fn fitted(coordinates: &[Coordinate], values: &[f64], groups: &[Vec<bool>], is_late: IsLate) -> Option<Fit> {
    let own = fit_until(&Sites::new(coordinates, &Vec::from_iter(0..values.len())), values, is_late);
    let risk = (own.noise + own.doubt) / variance(values);
    let part = |members: &[bool], is_counted: fn(usize, usize) -> bool| {
        let counts = own.expansion.terms.iter().filter(|(product, _)| {
            let factors = product.factors();
            is_counted(factors.iter().filter(|factor| members[factor.draw()]).count(), factors.len())
        });
        counts.map(|(_, coefficient)| coefficient * coefficient).sum::<f64>()
    };
    let alone = groups.iter().map(|members| part(members, |inside, all| inside == all));
    let with_others = groups.iter().map(|members| part(members, |inside, _| inside > 0));
    let parts = alone.chain(with_others).chain([own.expansion.variance()]).collect();
    let peak = values.iter().map(|value| value * value).fold(0.0, f64::max) / variance(values);
    (risk < USEFUL).then_some(Fit {
        expansion: own.expansion,
        parts,
        risk,
        points: values.len() as u64,
        peak,
    })
}

pub(super) struct Pilot<'a> {
    pub model: &'a Prepared<'a>,
    pub nets: &'a SobolNets,
    pub dimensions: usize,
    pub groups: &'a [Vec<bool>],
}

impl Pilot<'_> {
    /// Each output's values at some points of a stage, and the draws of those points.
    fn observe(&self, engine: &mut Engine, stage: u64, points: Range<u64>) -> Result<Vec<PilotValues>> {
        let placed = self.model.adapt(|inner: &dyn Sampler, draws: &mut Draws, out: &mut Samples| {
            let point = Point::new(draws.table(), self.nets, self.dimensions, 0);
            Blend { own: &point, traded: None }.evaluate(inner, draws, out);
        });
        engine.with_any_outputs(|engine| {
            observe_columns(engine, &placed, &SampleSet::new(stage..stage + 1, points))
        })
    }

    fn coordinates(&self, engine: &Engine, stage: u64, count: u64) -> Vec<Coordinate> {
        let mut coordinates = vec![Coordinate::default(); self.dimensions.min(MOST_DRAWS)];
        let mut table = DrawTable::new(None);
        for first in (0..count).step_by(WIDTH) {
            table.start(engine.place(stage, first), 0..WIDTH);
            let point = Point::new(&table, self.nets, coordinates.len(), 0);
            let lanes = WIDTH.min((count - first) as usize);
            for (draw, coordinate) in coordinates.iter_mut().enumerate() {
                coordinate.uniforms.extend(&point.read(draw, Basis::Legendre).0[..lanes]);
                coordinate.normals.extend(&point.read(draw, Basis::Hermite).0[..lanes]);
            }
        }
        coordinates
    }

    /// Fits each output to its standardized values so far, if there is time.
    fn fit(
        &self,
        engine: &mut Engine,
        stage: u64,
        controls: &mut [Control],
        values: &[Vec<f64>],
    ) -> Result<()> {
        let coordinates = self.coordinates(engine, stage, values[0].len() as u64);
        let fits = engine.aside(|engine, is_late| {
            engine.in_parallel(values.len(), &|output| {
                fitted(&coordinates, &values[output], self.groups, is_late)
            })
        })?;
        controls.iter_mut().zip(fits.into_iter().flatten()).for_each(|(control, fit)| control.fit = fit);
        Ok(())
    }

    /// One control for each output, from at most `most` evaluations.
    pub fn run(&self, engine: &mut Engine, most: u64) -> Result<Vec<Control>> {
        let most = most.min(if engine.has_budget() { MOST_POINTS } else { MOST_POINTS_TO_TOLERANCE });
        let first = FIRST_POINTS
            .max(FIRST_POINTS_PER_DRAW * self.dimensions as u64)
            .min(engine.room() / FIRST_DIVISOR);
        // A later sweep must begin on a whole batch of the net.
        let first = if first < WIDTH as u64 {
            most.min(WIDTH as u64)
        } else {
            most.min(first - first % WIDTH as u64)
        };
        engine.as_pilot(most, |engine| {
            let stage = engine.stages(1).start;
            let seen = self.observe(engine, stage, 0..first)?;
            let mut controls: Vec<Control> = seen.iter().map(Control::new).collect();
            if first < LEAST_TO_FIT || controls.len() > MOST_FITTED_OUTPUTS {
                return Ok(controls);
            }
            let mut values = vec![Vec::new(); controls.len()];
            extend(&mut values, &controls, &seen);
            self.fit(engine, stage, &mut controls, &values)?;
            let is_promising = |control: &Control| {
                control.fit.as_ref().is_some_and(|fit| (AMPLE..PROMISING).contains(&fit.risk))
            };
            if first < most && controls.iter().any(is_promising) {
                extend(&mut values, &controls, &self.observe(engine, stage, first..most)?);
                self.fit(engine, stage, &mut controls, &values)?;
            }
            Ok(controls)
        })
    }
}

fn extend(values: &mut [Vec<f64>], controls: &[Control], seen: &[PilotValues]) {
    for ((values, control), seen) in values.iter_mut().zip(controls).zip(seen) {
        let standardized =
            |value: &f64| control.standardized(Lanes::splat((seen.unit * *value).to_f64())).0[0];
        values.extend(seen.values.iter().map(standardized));
    }
}
