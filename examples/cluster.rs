//! One program for a laptop and a cluster. It prints the same digits on any number of ranks.
//!
//! ```sh
//! cargo build --release --features mpi --example cluster
//! mpirun -n 2 target/release/examples/cluster
//! ```

use std::time::Instant;

use varred::prelude::*;

/// The mean wait of the first 200 customers of a single server at 90% load, and their mean service time.
fn queue(d: &mut Draws) -> (f64, [f64; 1]) {
    let mut wait = 0.0f64;
    let mut waits = 0.0;
    let mut services = 0.0;
    for _ in 0..200 {
        let service = 0.9 * d.exponential();
        waits += wait;
        services += service;
        wait = (wait + service - d.exponential()).max(0.0);
    }
    (waits / 200.0, [services / 200.0])
}

fn main() -> Result<(), varred::Error> {
    let wait = |d: &mut Draws| queue(d).0;
    let controlled = ControlVariates::new(queue, [0.9]);
    let budget = Run::evaluations(400_000);
    let tolerance = Run::tolerance(0.02);
    let jobs: [(&str, &dyn Estimator, &Run); 4] = [
        ("crude", &Crude::new(wait), &budget),
        ("controls by a pilot", &controlled.clone().pilot(2_000), &tolerance),
        ("Neyman strata", &Stratified::new(wait, Strata::grid([8, 8])).neyman(2_000), &tolerance),
        ("hypercube of pairs", &LatinHypercube::new(Antithetic::new(controlled), 400), &tolerance),
    ];
    let speaks = varred::cluster::rank()? == 0;
    for (name, estimator, run) in jobs {
        let started = Instant::now();
        let e = estimator.estimate(&run.clone().seed(2024).mpi())?;
        if speaks {
            println!("{name}: {:?} ± {:?} from {} evaluations", e.mean, e.std_err, e.evaluations);
            eprintln!("{name}: {:.3?} on {} ranks", started.elapsed(), varred::cluster::ranks()?);
        }
    }
    Ok(())
}
