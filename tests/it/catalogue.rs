//! One estimator of each kind, for checks that must hold for all of them.

use std::ops::ControlFlow::{Break, Continue};

use varred::prelude::*;
use varred::statrs::distribution::Normal;

pub type Entry = (&'static str, Box<dyn Estimator + Sync>);

fn smooth(d: &mut Draws) -> f64 {
    (d.uniform() + 0.5 * d.normal()).exp()
}

fn controlled(d: &mut Draws) -> (f64, [f64; 2]) {
    let u = d.uniform();
    let z = d.normal();
    ((u + 0.5 * z).exp(), [u, z])
}

/// Weighted in a few samples only, so that weighted and unweighted batches meet.
fn sometimes_weighted(d: &mut Draws) -> f64 {
    if d.uniform() < 0.003 {
        let ratio = 2.0 * d.uniform();
        d.reweight(ratio.ln());
    }
    smooth(d)
}

/// Lets an estimator that always has several outputs stand beside the others.
struct FirstOutput<E>(E);

impl<E: Estimator> Estimator for FirstOutput<E> {
    fn estimate(&self, run: &Run) -> Result<Estimate, varred::Error> {
        Ok(self.0.estimate_all(run)?[0].clone())
    }
}

pub fn every_estimator() -> Vec<Entry> {
    let vectorized =
        Vectorized::new(|d: &mut LaneDraws| (d.uniform() + 0.5 * d.normal()).exp() + d.exponential().sin());
    let split = Splitting::new(sometimes_weighted, |x: &f64, d: &mut Draws| x + d.substream(1).normal());
    let labelled = |d: &mut Draws| (smooth(d), d.uniform() < 0.25);
    let cases = Cases::new(|case, d: &mut Draws| (1 + case) as f64 * smooth(d), [0.9, 0.1]);
    let two_outputs = |d: &mut Draws| vec![smooth(d), d.exponential()];
    let batched = Batched::new(
        |d: &mut Draws| [d.substream(0).uniform(), d.substream(1).with(sometimes_weighted)],
        |inputs: &[[f64; 2]]| inputs.iter().map(|[u, x]| u + x).collect::<Vec<_>>(),
    );
    let with_scratch = WithScratch::new(Vec::new, |parts: &mut Vec<f64>, d: &mut Draws| {
        parts.splice(.., [smooth(d), d.substream(0).with(smooth)]);
        parts.iter().sum::<f64>()
    });
    let wide = Normal::new(0.5, 1.5).unwrap();
    let levels = |level: usize, d: &mut Draws| {
        let value = smooth(d);
        let step = 0.25f64.powi(level as i32);
        (value * (1.0 + step), value * (1.0 + 4.0 * step))
    };
    let fidelities = |fidelity: usize, d: &mut Draws| sometimes_weighted(d).powf(1.0 - 0.3 * fidelity as f64);
    let climb = Process::new(sometimes_weighted, |height: &mut f64, d: &mut Draws| {
        *height += d.exponential() - 1.5;
        if (0.0..7.0).contains(height) { Continue(()) } else { Break(height.max(0.0)) }
    });
    let gradient = Gradient::new(|p: &[f64], d: &mut Draws| (p[0] * sometimes_weighted(d)).min(4.0), [1.5]);
    vec![
        ("crude", Box::new(Crude::new(smooth))),
        ("vectorized", Box::new(Crude::new(vectorized))),
        ("weighted pairs", Box::new(Antithetic::new(sometimes_weighted))),
        ("controls", Box::new(ControlVariates::new(controlled, [0.5, 0.0]))),
        ("controls by a pilot", Box::new(ControlVariates::new(controlled, [0.5, 0.0]).pilot(200))),
        ("strata", Box::new(Stratified::new(sometimes_weighted, Strata::grid([7, 3])))),
        ("fine strata", Box::new(Stratified::new(vectorized, Strata::grid([1_201])))),
        ("Neyman strata", Box::new(Stratified::new(smooth, Strata::cuts([0.5, 0.9])).neyman(300))),
        ("adaptive cases", Box::new(Stratified::new(cases, Strata::cases()).adaptive())),
        ("strata on a direction", Box::new(Stratified::new(smooth, Strata::grid([16]).along([1.0, 2.0])))),
        ("post-strata", Box::new(PostStratified::new(labelled, [0.75, 0.25]))),
        (
            "hypercube",
            Box::new(LatinHypercube::new(Antithetic::new(ControlVariates::new(controlled, [0.5, 0.0])), 2)),
        ),
        (
            "importance",
            Box::new(
                Importance::new(Normal::standard(), wide, |x: f64| x * x).defensive(0.2).self_normalized(),
            ),
        ),
        ("Sobol'", Box::new(Sobol::new(vectorized, 3))),
        ("lattice", Box::new(Lattice::new(ControlVariates::new(controlled, [0.5, 0.0]), 2))),
        ("Vegas", Box::new(Vegas::new(vectorized, 3))),
        (
            "Vegas in strata",
            Box::new(
                Vegas::new(
                    Integral::new(|x: &[f64]| (-x[0] * x[0] - x[1]).exp(), [(-3.0, 3.0), (0.0, 2.0)]),
                    2,
                )
                .stratified(),
            ),
        ),
        ("cross-entropy", Box::new(CrossEntropy::new(smooth, 2, 7.0))),
        ("subset simulation", Box::new(SubsetSimulation::new(smooth, 2, 4.0))),
        ("multilevel", Box::new(Multilevel::new(levels))),
        ("multilevel on Sobol' points", Box::new(Multilevel::new(levels).sobol(2))),
        ("surrogate", Box::new(Surrogate::new(sometimes_weighted, 2))),
        ("multifidelity", Box::new(Multifidelity::new(fidelities, [1.0, 0.3, 0.07]))),
        (
            "sorted chains",
            Box::new(SortedChains::new(climb, |height: &f64| [*height, height.sin()]).max_paths(512)),
        ),
        (
            "multilevel splitting",
            Box::new(MultilevelSplitting::new(climb, |height: &f64| *height).max_paths(200)),
        ),
        ("auto", Box::new(Auto::new(sometimes_weighted))),
        ("batched", Box::new(Auto::new(Antithetic::new(batched.size(300))))),
        ("scratch", Box::new(Lattice::new(with_scratch, 2))),
        ("conditional", Box::new(Conditional::new(|d: &mut Draws| d.uniform(), |u: f64| (u + 0.125).exp()))),
        ("splitting", Box::new(split.costs(9.0, 1.0))),
        ("common draws", Box::new(CommonRandomNumbers::new(sometimes_weighted, |d: &mut Draws| d.uniform()))),
        ("ratio", Box::new(Derived::new(two_outputs, |mean| mean[0] / mean[1]))),
        ("elasticity", Box::new(Derived::new(gradient, |mean| 1.5 * mean[1] / mean[0]))),
        ("indices", Box::new(FirstOutput(SobolIndices::new(smooth, 2)))),
        (
            "quantile",
            Box::new(LatinHypercube::new(Antithetic::new(Quantile::new(sometimes_weighted, 0.9)), 2)),
        ),
        (
            "shortfall",
            Box::new(Stratified::new(Quantile::new(smooth, 0.9).expected_shortfall(), Strata::grid([9]))),
        ),
    ]
}
