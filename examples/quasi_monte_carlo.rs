//! The mean flow of water through a borehole, under three designs, and then from a simulator outside the crate.

use std::f64::consts::TAU;

use varred::points::Points;
use varred::prelude::*;

/// The range of each input: two radii, two transmissivities, two heads, a length and a conductivity.
const RANGES: [(f64, f64); 8] = [
    (0.05, 0.15),
    (100.0, 50_000.0),
    (63_070.0, 115_600.0),
    (63.1, 116.0),
    (990.0, 1_110.0),
    (700.0, 820.0),
    (1_120.0, 1_680.0),
    (9_855.0, 12_045.0),
];

fn flow(point: &[f64]) -> f64 {
    let [well, reach, upper, lower, upper_head, lower_head, length, conductivity] =
        std::array::from_fn(|k| RANGES[k].0 + (RANGES[k].1 - RANGES[k].0) * point[k]);
    let resistance =
        (reach / well).ln() * (1.0 + upper / lower) + 2.0 * length * upper / (well * well * conductivity);
    TAU * upper * (upper_head - lower_head) / resistance
}

fn main() -> Result<(), varred::Error> {
    let model = |d: &mut Draws| flow(&RANGES.map(|_| d.uniform()));
    let seed = 1;
    let run = Run::evaluations(16 * 4096).seed(seed);
    let crude = Crude::new(model).estimate(&run)?;
    let sobol = Sobol::new(model, 8).replicates(16).estimate(&run)?;
    let lattice = Lattice::new(model, 8).estimate(&run)?;
    println!("crude    {crude}\nSobol'   {sobol}\nlattice  {lattice}");
    assert!((sobol.mean - lattice.mean).abs() < 5.0 * sobol.std_err.hypot(lattice.std_err));
    assert!(sobol.gain_over(&crude) > 1_000.0 && lattice.gain_over(&crude) > 1_000.0);

    // The same Sobol' points, for code that knows nothing of `Draws`.
    let points = Points::sobol(8, seed)?;
    let mut total = 0.0;
    for replicate in 0..16 {
        total += points.replicate(replicate).iter(0..4096)?.map(|point| flow(&point)).sum::<f64>();
    }
    assert!((total / (16.0 * 4096.0) - sobol.mean).abs() < 1e-9);
    Ok(())
}
