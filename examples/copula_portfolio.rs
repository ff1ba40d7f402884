//! The losses of five lines of insurance, with the same marginals and rank correlations under two copulas.
//!
//! The mean does not depend on the copula. The chance of a disaster does, by an order of magnitude.

use varred::prelude::*;
use varred::statrs::distribution::{Gamma, LogNormal, Poisson, Weibull};

const LINES: usize = 5;
const DISASTER: f64 = 150.0;

fn total_loss(copula: &Copula) -> impl Model + Copy {
    |d: &mut Draws| {
        let mut losses = [0.0; LINES];
        copula.fill(d, &mut losses).map(|()| losses.iter().sum::<f64>())
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let marginals = [
        Inversion::new(Gamma::new(2.0, 0.25)?)?,
        Inversion::new(Gamma::new(0.5, 0.125)?)?,
        Inversion::new(LogNormal::new(1.0, 0.5)?)?,
        Inversion::new(Weibull::new(1.0, 5.0)?)?,
        Inversion::new(Poisson::new(6.0)?)?.to_f64(),
    ];
    let exact_mean = 8.0 + 4.0 + 1.125f64.exp() + 5.0 + 6.0;
    let tau = |entry: usize| if entry / LINES == entry % LINES { 1.0 } else { 0.2 };
    let correlation = Correlation::kendall((0..LINES * LINES).map(tau).collect::<Vec<_>>());
    let copulas = [
        ("Gaussian", Copula::gaussian(correlation.clone(), marginals.clone())?),
        ("Student, 4 degrees of freedom", Copula::student(correlation, 4.0, marginals)?),
    ];

    let run = Run::evaluations(1 << 16).seed(1);
    let mut disasters = Vec::new();
    for (name, copula) in &copulas {
        let mean = Auto::new(total_loss(copula)).estimate(&run)?;
        let shortfall = Quantile::new(total_loss(copula), 0.995).expected_shortfall();
        let shortfall = Sobol::new(shortfall, copula.draws()).estimate(&run)?;
        let disaster = CrossEntropy::new(total_loss(copula), copula.draws(), DISASTER).estimate(&run)?;
        println!(
            "{name}\n  mean             {mean}\n  99.5% shortfall  {shortfall}\n  above {DISASTER}        {disaster}"
        );
        assert!(
            (mean.mean - exact_mean).abs() < 4.0 * mean.std_err && mean.gain.is_some_and(|gain| gain > 100.0)
        );
        assert!(disaster.relative_error() < 0.05);
        disasters.push(disaster.mean);
    }
    assert!(disasters[1] > 5.0 * disasters[0]);
    Ok(())
}
