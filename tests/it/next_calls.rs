//! The calls that version 0.2.0 adds, spelt as every later release must accept them.

use std::ops::ControlFlow::{Break, Continue};
use std::time::Duration;

use varred::distr::{Distribution, Gamma, Normal}; // in place of `use rand_distr::{...}`
use varred::prelude::*;
use varred::rand::Rng;

/// A simulator that was written for rand, and knows nothing of this crate.
fn simulate<R: Rng + ?Sized>(rng: &mut R) -> f64 {
    let shape: f64 = Normal::new(0.0f64, 0.1).unwrap().sample(rng).exp();
    Gamma::new(shape, 2.0).unwrap().sample(rng)
}

#[test]
#[expect(clippy::clone_on_copy, reason = "a process whose closures capture a list is only `Clone`")]
fn the_calls_compile_and_run() -> Result<(), Box<dyn std::error::Error>> {
    let run = Run::evaluations(100_000).seed(7);
    Auto::new(|d: &mut Draws| simulate(d) + simulate(&mut d.substream(1))).estimate(&run)?;

    // A generator that the simulator may own: a `Xoshiro256PlusPlus`, seeded by one draw.
    Crude::new(|d: &mut Draws| simulate(&mut Box::new(d.fork()))).estimate(&run)?;

    // State of each thread's own, which need not be `Send` or `Sync`.
    let buffered = WithScratch::new(Vec::<f64>::new, |buffer: &mut Vec<f64>, d: &mut Draws| {
        buffer.clear();
        buffer.extend((0..5).map(|_| d.normal()));
        buffer.sort_by(f64::total_cmp);
        buffer[3]
    });
    Auto::new(buffered).estimate(&run)?;

    // Draw inputs one by one, and evaluate many at once: another program, a GPU, a cluster's queue.
    let batched = Batched::new(
        |d: &mut Draws| [d.uniform(), d.normal()],
        |inputs: &[[f64; 2]]| inputs.iter().map(|[u, z]| u * z * z).collect::<Vec<f64>>(),
    );
    Auto::new(batched.size(1_000)).estimate(&run)?;

    // Few evaluations of a costly model of three draws. The indices: first-order for each draw, then total for each.
    let costly = |d: &mut Draws| (d.uniform() + d.uniform() * d.uniform()).exp();
    Surrogate::new(costly, 3).estimate(&Run::evaluations(200))?;
    assert_eq!(SobolIndices::new(costly, 3).estimate_all(&run)?.len(), 6);

    // Model 0 is the one that counts; the others are cheap and have unknown means. The list gives the cost of a call.
    // A budget is counted in calls of model 0, the others at their cost.
    let models = |fidelity: usize, d: &mut Draws| d.uniform().powi(5 - fidelity as i32);
    Multifidelity::new(models, [1.0, 0.1, 0.01]).estimate(&Run::evaluations(500))?;

    // The mean, and then its derivative in each parameter. It is a model.
    let call = |p: &[f64], d: &mut Draws| (p[0] * (p[1] * d.normal()).exp() - 100.0).max(0.0);
    assert_eq!(Auto::new(Gradient::new(call, [100.0, 0.2])).estimate_all(&run)?.len(), 3);

    // A model in steps: a first state, and a step that goes on or ends with the output.
    let queue = Process::new(
        |_: &mut Draws| 1,
        |waiting: &mut i32, d: &mut Draws| {
            *waiting += if d.uniform() < 0.3 { 1 } else { -1 };
            if *waiting == 0 || *waiting == 30 { Break(*waiting == 30) } else { Continue(()) }
        },
    );
    Crude::new(queue.clone()).estimate(&run)?;
    SortedChains::new(queue.clone(), |waiting: &i32| f64::from(*waiting)).estimate(&run)?;
    MultilevelSplitting::new(queue, |waiting: &i32| f64::from(*waiting)).estimate(&run)?;

    // Long runs. The same call again goes on from the file. No feature is needed.
    let file = std::env::temp_dir().join(format!("next-calls-{}.checkpoint", std::process::id()));
    let first = Auto::new(costly).estimate(&run.clone().checkpoint(&file))?;
    let second = Auto::new(costly).estimate(&Run::duration(Duration::from_millis(200)))?;
    println!("{}", Estimate::pool(&[first, second])?);
    Ok(std::fs::remove_file(file)?)
}
