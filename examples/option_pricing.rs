//! Prices an arithmetic Asian call four ways, each with the same number of paths.

use varred::prelude::*;

const FIXINGS: usize = 64;
const SPOT: f64 = 100.0;
const STRIKE: f64 = 100.0;
const RATE: f64 = 0.05;
const VOLATILITY: f64 = 0.2;
/// The same call on the geometric average has a closed form.
const GEOMETRIC_PRICE: f64 = 5.620_434_432;

fn main() -> Result<(), varred::Error> {
    let times: Vec<f64> = (1..=FIXINGS).map(|i| i as f64 / FIXINGS as f64).collect();
    let brownian = Brownian::principal_components(times.iter().copied())?;
    let drift = RATE - VOLATILITY * VOLATILITY / 2.0;
    let discount = (-RATE).exp();

    // The payoff, and the geometric one as its control.
    let payoffs = Vectorized::new(
        #[inline(always)]
        |d: &mut LaneDraws| {
            let mut path = [Lanes::default(); FIXINGS];
            brownian.fill(d, &mut path)?;
            let mut sum = Lanes::default();
            let mut log_sum = Lanes::default();
            for (w, time) in path.iter().zip(&times) {
                let log_return = drift * time + VOLATILITY * *w;
                sum += log_return.exp();
                log_sum += log_return;
            }
            let payoff = |growth: Lanes| discount * (SPOT * growth - STRIKE).max(0.0);
            Ok::<_, varred::Error>((payoff(sum / FIXINGS as f64), payoff((log_sum / FIXINGS as f64).exp())))
        },
    );
    let controlled = ControlVariates::new(payoffs, [GEOMETRIC_PRICE]);
    let uncontrolled = controlled.clone().coefficients([0.0]);

    let run = Run::evaluations(1 << 18).seed(1);
    let crude = uncontrolled.estimate(&run)?;
    println!("{:<20}{crude}", "crude");
    for (name, estimate) in [
        ("geometric control", controlled.estimate(&run)?),
        ("Sobol'", Sobol::new(uncontrolled, brownian.draws()).estimate(&run)?),
        ("Sobol' and control", Sobol::new(controlled, brownian.draws()).estimate(&run)?),
    ] {
        println!("{name:<20}{estimate}, gain {:.0}", estimate.gain_over(&crude));
        assert!((estimate.mean - 5.836_85).abs() < 5.0 * estimate.std_err + 2e-5);
        assert!(estimate.gain_over(&crude) > 1_000.0);
    }
    Ok(())
}
