//! Models that are written for rand, which may read any of a draw's bits.

use std::sync::LazyLock;

use rand::RngExt;
use varred::prelude::*;
use varred::vegas::Grid;

use crate::consumers::{self, Model, Technique, assert_consumers};
use crate::support::*;

/// The error of a design or a mirror, over that of crude sampling, where it cannot help.
const LOSS: f64 = 4.0;
/// Weights that suit another model multiply a consumer's mean too, and not just its spread.
const LOSS_TO_WEIGHTS: f64 = 25.0;

macro_rules! under {
    ($($(#[$note:meta])* $name:ident, $loss:expr, |$model:ident| $estimator:expr;)*) => {$(
        #[test]
        $(#[$note])*
        fn $name() {
            let technique: Technique = &|$model, run| $estimator.estimate(run).unwrap();
            assert_consumers(stringify!($name), technique, &consumers::all(), $loss);
        }
    )*};
}

static GRID: LazyLock<Grid> = LazyLock::new(|| {
    let slope = |d: &mut Draws| (2.0 * d.uniform() - d.uniform()).exp();
    Vegas::new(slope, 2).learn(&Run::evaluations(20_000).seed(1)).unwrap()
});

/// Its first bins are four times as wide as even ones, so that they would drop two whole bits.
static DYADIC_GRID: LazyLock<Grid> = LazyLock::new(|| {
    let edge =
        |edge: i32| f64::from(if edge <= 128 { 32 * edge } else { 4096 + (edge - 128) * 32 / 7 }) / 8192.0;
    Grid::from_edges([(0..=1024).map(edge).collect::<Vec<_>>()]).unwrap()
});

/// A proposal whose point is the model's value, so that the model runs on the draws that a mixture leaves it.
struct Through<'a>(Model<'a>);

impl Density for Through<'_> {
    type Point = f64;

    fn ln_density(&self, _: &f64) -> f64 {
        0.0
    }
}

impl Proposal for Through<'_> {
    fn draw(&self, d: &mut Draws) -> f64 {
        self.0(d)
    }
}

fn mixed(model: Model<'_>) -> impl Estimator + varred::Model {
    Importance::new(Through(model), Through(model), |x: f64| x).defensive(0.9375)
}

under! {
    crude, LOSS, |model| Crude::new(model);
    mirrored, LOSS, |model| Antithetic::new(model);
    strata, LOSS, |model| Stratified::new(model, Strata::grid([64, 16]));
    unequal_strata, LOSS, |model| Stratified::new(model, Strata::cuts([0.001, 0.25, 0.9]));
    strata_on_a_direction, LOSS, |model| Stratified::new(model, Strata::grid([32]).along([1.0, 2.0]));
    hypercube, LOSS, |model| LatinHypercube::new(model, 3);
    sobol, LOSS, |model| Sobol::new(model, 3);
    lattice, LOSS, |model| Lattice::new(model, 3);
    mirrored_lattice, LOSS, |model| Lattice::new(Antithetic::new(model), 3);
    mixture, LOSS, |model| mixed(model);
    mixture_on_a_lattice, LOSS, |model| Lattice::new(mixed(model), 3);
    grid, LOSS_TO_WEIGHTS, |model| GRID.apply(model);
    dyadic_grid, LOSS_TO_WEIGHTS, |model| Sobol::new(DYADIC_GRID.apply(model), 3);
    grid_on_a_lattice, LOSS_TO_WEIGHTS, |model| Lattice::new(DYADIC_GRID.apply(model), 3);
    vegas, LOSS_TO_WEIGHTS, |model| Vegas::new(model, 2);
    #[ignore = "slow"]
    auto, LOSS, |model| Auto::new(model);
    splitting, LOSS, |model| Splitting::new(|_: &mut Draws| (), |(): &(), d: &mut Draws| model(d)).branches(4);
    substream, LOSS, |model| Sobol::new(|d: &mut Draws| d.substream(3).with(model), 3);
}

/// False alarms: 1 in 100,000 for each.
#[test]
fn a_rare_event_in_rands_low_bits_has_its_probability() {
    let score = |d: &mut Draws| {
        let bits: u64 = d.random();
        -(bits as f64 / 2f64.powi(64)).ln() + f64::from(bits & 3 == 0) + d.exponential()
    };
    let beyond = |x: f64| (1.0 + x) * (-x).exp();
    let run = Run::evaluations(100_000).seed(1);
    let truth = 0.25 * beyond(11.0) + 0.75 * beyond(12.0);
    assert_agrees(&CrossEntropy::new(score, 2, 12.0).estimate(&run).unwrap(), truth);
    assert_agrees(&SubsetSimulation::new(score, 2, 12.0).estimate(&run).unwrap(), truth);
}

/// More than 36 misses in 400 come once in 5,000 tries at a rate of 5%.
#[test]
fn a_lattices_interval_holds_on_a_small_integer() {
    let model = |d: &mut Draws| d.uniform() + f64::from(d.random::<u8>() == 0);
    let estimates = over_seeds(&Lattice::new(model, 2), &Run::evaluations(16_384), 400);
    assert!(estimates.iter().filter(|e| !e.ci.contains(0.5 + 1.0 / 256.0)).count() <= 36);
}

#[test]
fn a_lattice_keeps_its_rate_on_rands_floats() {
    let model =
        |d: &mut Draws| (d.random::<f64>() * d.sample(rand::distr::Uniform::new(0.0, 1.0).unwrap())).exp();
    let e = Lattice::new(model, 2).estimate(&Run::evaluations(1 << 18).seed(1)).unwrap();
    assert_agrees(&e, 1.317_902_151_454_404);
    assert!(e.gain.unwrap() > 1e6, "{e:?}");
}
