//! Rand's consumers under each step that `Auto` can choose.

#[path = "../../../tests/it/consumers.rs"]
mod consumers;

use self::consumers::assert_consumers;
use super::boundary::Slab;
use super::focus::Focus;
use super::recipe::Step;
use crate::error::Result;
use crate::model::{Pilots, Prepare, Prepared};
use crate::prelude::*;
use crate::techniques::rotation::Rotation;

struct Stepped<'a>(&'a Step, consumers::Model<'a>);

impl Model for Stepped<'_> {}

impl Prepare for Stepped<'_> {
    fn prepare(&self, pilots: &mut dyn Pilots) -> Result<Prepared<'_>> {
        Ok(self.0.apply(&self.1.prepare(pilots)?))
    }
}

#[test]
fn rand_has_its_laws_under_every_step() {
    let (pilot, sum) = (Run::evaluations(20_000).seed(1), |d: &mut Draws| d.normal() + d.normal());
    let steps = [
        Step::Components(Rotation::new(3, [[1.0, 2.0, 3.0].as_slice(), &[1.0, 0.0, 0.0]])),
        Step::Normal(Rotation::new(2, [[1.0, -1.0].as_slice()])),
        Step::Focus(Focus::around(&Slab { direction: vec![1.0], centre: 0.5, width: 0.2 })),
        Step::Grid(Vegas::new(|d: &mut Draws| sum(d).exp(), 2).learn(&pilot).unwrap()),
        Step::Proposal(CrossEntropy::new(sum, 2, 4.0).learn(&pilot).unwrap()),
        Step::Widen(2),
        Step::Mirror,
        Step::MirrorRest,
    ];
    for step in &steps {
        let technique =
            |model: consumers::Model, run: &Run| Sobol::new(Stepped(step, model), 3).estimate(run).unwrap();
        // Weights that were learnt for another model multiply a consumer's mean too, and not just its spread.
        let most_loss = if step.is_weighted() { 25.0 } else { 4.0 };
        assert_consumers(step.name(), &technique, &consumers::all(), most_loss);
    }
}
