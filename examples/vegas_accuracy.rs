//! The true error and the time of VEGAS on Gaussian peaks, as CSV. `peers/vegas_accuracy.py` reads it.

use std::time::Instant;

use varred::prelude::*;
use varred::statrs::function::erf::erf;

const SEEDS: u64 = 20;

fn main() -> Result<(), varred::Error> {
    let budgets = [4, 8].into_iter().flat_map(|dimensions| {
        [100.0, 1_000.0].into_iter().flat_map(move |sharpness| {
            [10_000, 1_000_000].map(|budget| (dimensions, sharpness, Run::evaluations(budget)))
        })
    });
    println!("dimensions,sharpness,goal,evaluations,relative_error,seconds");
    for (dimensions, sharpness, run) in budgets.chain([(4, 100.0f64, Run::relative_tolerance(1e-4))]) {
        let peak = |x: &[Lanes]| {
            x.iter().fold(Lanes::splat(0.0), |sum, &x| sum - sharpness * (x - 0.5).powi(2)).exp()
        };
        let vegas = Vegas::new(Integral::vectorized(peak, vec![(0.0, 1.0); dimensions]), dimensions);
        let exact =
            ((std::f64::consts::PI / sharpness).sqrt() * erf(0.5 * sharpness.sqrt())).powi(dimensions as i32);
        let mut evaluations = 0;
        let mut squares = 0.0;
        let mut seconds = Vec::new();
        for seed in 0..SEEDS {
            let start = Instant::now();
            let e = vegas.estimate(&run.clone().seed(seed).threads(1))?;
            seconds.push(start.elapsed().as_secs_f64());
            evaluations += e.evaluations;
            squares += (e.mean / exact - 1.0).powi(2);
        }
        seconds.sort_by(f64::total_cmp);
        let error = (squares / SEEDS as f64).sqrt();
        let median = seconds[seconds.len() / 2];
        let goal = run.tolerance_at(1.0).unwrap_or(run.evaluation_limit() as f64);
        println!("{dimensions},{sharpness},{goal},{},{error:.3e},{median:.5}", evaluations / SEEDS);
        assert!(error < 0.01);
    }
    Ok(())
}
