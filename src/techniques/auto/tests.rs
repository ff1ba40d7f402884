//! The steps that `Auto` can choose, each by itself.

#[path = "../../../tests/it/consumers.rs"]
mod consumers;

use self::consumers::assert_consumers;
use crate::error::Result;
use crate::measures::{
    ChangeOfMeasure, GradedStrata, Mirror, Norm, Plateau, Preintegration, Radius, Rotation, Weights,
    WiderNormals,
};
use crate::model::{Pilots, Prepare, Prepared};
use crate::prelude::*;

struct Changed<'a>(&'a dyn ChangeOfMeasure, consumers::Model<'a>);

impl Model for Changed<'_> {}

impl Prepare for Changed<'_> {
    fn prepare(&self, pilots: &mut dyn Pilots) -> Result<Prepared<'_>> {
        Ok(self.0.steer(&self.1.prepare(pilots)?))
    }
}

fn lines(centre: f64, halvings: u32) -> Preintegration {
    let plateau = Plateau { output: 0, value: 0.0, other_value: None, sign: 1.0 };
    Preintegration { plateau, centre, scale: 0.5, halvings }
}

#[test]
#[ignore = "slow"]
fn rand_has_its_laws_under_every_step() {
    let pilot = Run::evaluations(20_000).seed(1);
    let sum = |d: &mut Draws| d.normal() + d.normal();
    let steps: [(&str, &dyn ChangeOfMeasure); 11] = [
        ("two directions", &Rotation::new(3, [[1.0, 2.0, 3.0].as_slice(), &[1.0, 0.0, 0.0]])),
        ("one direction", &Rotation::new(2, [[1.0, -1.0].as_slice()])),
        ("strata", &GradedStrata::around(0.5, 0.6)),
        ("a grid", &Vegas::new(|d: &mut Draws| sum(d).exp(), 2).learn(&pilot).unwrap()),
        ("a proposal", &CrossEntropy::new(sum, 2, 4.0).learn(&pilot).unwrap()),
        ("wider normals", &WiderNormals { draws: 2 }),
        ("a radius", &Radius { norm: Norm::SquaredNormals, draws: 2 }),
        ("a sum", &Radius { norm: Norm::Exponentials, draws: 2 }),
        ("preintegration", &lines(0.5, 2)),
        ("a mirror", &Mirror::All),
        ("a partial mirror", &Mirror::AllButFirst),
    ];
    for (name, step) in steps {
        let technique =
            |model: consumers::Model, run: &Run| Sobol::new(Changed(step, model), 3).estimate(run).unwrap();
        // Weights that were learnt for another model multiply a consumer's mean too, and not just its spread.
        let most_loss = if step.weights() == Weights::None { 4.0 } else { 25.0 };
        assert_consumers(name, &technique, &consumers::all(), most_loss);
    }
}

/// The true error over 200 seeds, after checking the mean and the intervals. False alarms: 1 in 2,000.
fn error_of_lines(lines: Preintegration, model: consumers::Model, truth: f64) -> f64 {
    const SEEDS: u32 = 200;
    let under = |seed: u32| {
        Sobol::new(Changed(&lines, model), 2).estimate(&Run::evaluations(1 << 15).seed(seed.into()))
    };
    let estimates: Vec<Estimate> = (0..SEEDS).map(|seed| under(seed).unwrap()).collect();
    let mean_of =
        |power: i32| estimates.iter().map(|e| (e.mean - truth).powi(power)).sum::<f64>() / f64::from(SEEDS);
    assert!(mean_of(1).abs() < 4.0 * (mean_of(2) / f64::from(SEEDS)).sqrt(), "{lines:?}: {}", mean_of(1));
    let missed = estimates.iter().filter(|e| !e.ci.contains(truth)).count();
    assert!(missed <= 21, "{lines:?}: {missed} missed");
    mean_of(2).sqrt()
}

fn beyond(z: f64) -> f64 {
    crate::simd::normal_cdf(-z)
}

fn flat_beyond(lines: Preintegration) -> Preintegration {
    Preintegration { plateau: Plateau { other_value: Some(1.0), ..lines.plateau }, ..lines }
}

#[test]
fn lines_are_unbiased_however_poor_their_guess() {
    let model = |d: &mut Draws| f64::from(0.8 * d.normal() + 0.6 * d.normal() > 1.0);
    let seeds = 0..200;
    let plain = seeds
        .clone()
        .map(|seed| Sobol::new(model, 2).estimate(&Run::evaluations(1 << 15).seed(seed)).unwrap());
    let of_plain = (plain.map(|e| (e.mean - beyond(1.0)).powi(2)).sum::<f64>() / seeds.count() as f64).sqrt();
    let of_lines = error_of_lines(flat_beyond(lines(1.0, 10)), &model, beyond(1.0));
    assert!(2.0 * of_lines < of_plain, "{of_lines}, {of_plain}");
    let backwards = Plateau { output: 0, value: 3.0, other_value: Some(-2.0), sign: -1.0 };
    for poor in [lines(-3.0, 1), Preintegration { plateau: backwards, ..lines(2.0, 3) }] {
        error_of_lines(poor, &model, beyond(1.0));
    }
}

#[test]
fn a_ragged_edge_shows_in_the_error() {
    // Within 10⁻⁴ of the edge a quarter of the points fail, so a line crosses many times there.
    let model = |d: &mut Draws| {
        let z = d.normal();
        f64::from(if (z - 2.0).abs() < 1e-4 { (1e7 * z).fract() < 0.25 } else { z > 2.0 })
    };
    let truth = 0.75 * beyond(2.0001) + 0.25 * beyond(1.9999);
    error_of_lines(flat_beyond(Preintegration { scale: 0.01, ..lines(2.0, 12) }), &model, truth);
}
