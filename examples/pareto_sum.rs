//! The density and the tail of a sum of Pareto variables, by conditioning on all terms but one.

use varred::prelude::*;

const TERMS: usize = 4;
const INDEX: f64 = 1.5;

fn survival(x: f64) -> f64 {
    (1.0 + x.max(0.0)).powf(-INDEX)
}

fn density(x: f64) -> f64 {
    if x < 0.0 { 0.0 } else { INDEX * (1.0 + x).powf(-INDEX - 1.0) }
}

fn pareto(d: &mut Draws) -> f64 {
    (d.exponential() / INDEX).exp_m1()
}

fn main() -> Result<(), varred::Error> {
    let grid = [1.0, 2.0, 5.0, 10.0, 15.0, 100.0];
    let run = Run::evaluations(200_000).seed(1);
    // The sum and the largest of all terms but the last.
    let others = |d: &mut Draws| {
        (1..TERMS).map(|_| pareto(d)).fold((0.0, 0.0), |(sum, most), x| (sum + x, x.max(most)))
    };

    let densities = Conditional::new(others, |(sum, _)| grid.map(|x| density(x - sum))).estimate_all(&run)?;
    // Asmussen and Kroese: by symmetry, let the last term be the largest.
    let tail = |(sum, most): (f64, f64)| grid.map(|x| TERMS as f64 * survival(most.max(x - sum)));
    let tails = Conditional::new(others, tail).estimate_all(&run)?;
    let sum = |d: &mut Draws| (0..TERMS).map(|_| pareto(d)).sum::<f64>();
    let counted = DistributionFunction::new(sum, grid).upper_tail().estimate_all(&run.seed(2))?;

    println!("{:>5} {:>10} {:>10} {:>10} {:>7}", "x", "density", "P(S > x)", "counted", "gain");
    for (k, x) in grid.iter().enumerate() {
        let gain = tails[k].gain_over(&counted[k]);
        println!(
            "{x:>5} {:>10.5} {:>10.5} {:>10.5} {gain:>7.1}",
            densities[k].mean, tails[k].mean, counted[k].mean
        );
        assert!((tails[k].mean - counted[k].mean).abs() < 4.5 * tails[k].std_err.hypot(counted[k].std_err));
    }
    Ok(())
}
