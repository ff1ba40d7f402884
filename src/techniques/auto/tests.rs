//! Rand's consumers under each step that `Auto` can choose.

#[path = "../../../tests/it/consumers.rs"]
mod consumers;

use self::consumers::assert_consumers;
use crate::error::Result;
use crate::measures::{ChangeOfMeasure, GradedStrata, Mirror, Rotation, Weights, WiderNormals};
use crate::model::{Pilots, Prepare, Prepared};
use crate::prelude::*;

struct Changed<'a>(&'a dyn ChangeOfMeasure, consumers::Model<'a>);

impl Model for Changed<'_> {}

impl Prepare for Changed<'_> {
    fn prepare(&self, pilots: &mut dyn Pilots) -> Result<Prepared<'_>> {
        Ok(self.0.steer(&self.1.prepare(pilots)?))
    }
}

#[test]
fn rand_has_its_laws_under_every_step() {
    let pilot = Run::evaluations(20_000).seed(1);
    let sum = |d: &mut Draws| d.normal() + d.normal();
    let steps: [(&str, &dyn ChangeOfMeasure); 8] = [
        ("two directions", &Rotation::new(3, [[1.0, 2.0, 3.0].as_slice(), &[1.0, 0.0, 0.0]])),
        ("one direction", &Rotation::new(2, [[1.0, -1.0].as_slice()])),
        ("strata", &GradedStrata::around(0.5, 0.6)),
        ("a grid", &Vegas::new(|d: &mut Draws| sum(d).exp(), 2).learn(&pilot).unwrap()),
        ("a proposal", &CrossEntropy::new(sum, 2, 4.0).learn(&pilot).unwrap()),
        ("wider normals", &WiderNormals { draws: 2 }),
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
