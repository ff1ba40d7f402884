//! Fifty calls from the same paths, from deep in the money to so far out that one path in 4,000 pays.

use varred::prelude::*;
use varred::statrs::distribution::{ContinuousCDF, Normal};

const STEPS: u32 = 16;
const VOLATILITY: f64 = 0.2;

/// Black's formula, for a forward of 1.
fn exact(strike: f64) -> f64 {
    let lower = -strike.ln() / VOLATILITY - 0.5 * VOLATILITY;
    Normal::standard().cdf(lower + VOLATILITY) - strike * Normal::standard().cdf(lower)
}

fn main() -> Result<(), varred::Error> {
    let strikes: Vec<f64> = (0..50).map(|place| 0.5 + 0.03 * f64::from(place)).collect();
    let calls = |d: &mut Draws| {
        let motion = (0..STEPS).map(|_| d.normal()).sum::<f64>() / f64::from(STEPS).sqrt();
        let price = (VOLATILITY * motion - 0.5 * VOLATILITY * VOLATILITY).exp();
        strikes.iter().map(|strike| (price - strike).max(0.0)).collect::<Vec<f64>>()
    };
    let (all, plan) = Auto::new(calls).estimate_all_with_plan(&Run::evaluations(1 << 16).seed(1))?;
    println!("{}", plan.choice());
    for (strike, e) in strikes.iter().zip(&all).step_by(7) {
        println!("strike {strike:.2}  {e}, gain {:.0}", e.gain.unwrap_or(0.0));
    }
    for (strike, e) in strikes.iter().zip(&all) {
        assert!((e.mean - exact(*strike)).abs() < 6.0 * e.std_err && e.gain.is_some_and(|gain| gain > 500.0));
    }
    Ok(())
}
