//! An Asian call with its delta, vega and gamma, from the same paths, each to a tolerance of its own.

use varred::prelude::*;

const FIXINGS: u32 = 64;
const SPOT: f64 = 100.0;
const STRIKE: f64 = 100.0;
const RATE: f64 = 0.05;
const VOLATILITY: f64 = 0.2;
const BUMP: f64 = 1.0;

fn price_and_greeks(d: &mut Draws) -> [f64; 4] {
    let step = 1.0 / f64::from(FIXINGS);
    let mut motion = 0.0;
    let mut average = 0.0;
    let mut average_by_volatility = 0.0;
    for time in (1..=FIXINGS).map(|fixing| f64::from(fixing) * step) {
        motion += step.sqrt() * d.normal();
        let price = SPOT * ((RATE - 0.5 * VOLATILITY * VOLATILITY) * time + VOLATILITY * motion).exp();
        average += step * price;
        average_by_volatility += step * price * (motion - VOLATILITY * time);
    }
    let payoff = |spot: f64| (average * spot / SPOT - STRIKE).max(0.0);
    let is_exercised = f64::from(average > STRIKE);
    // Delta and vega are derivatives along the path. The payoff has no second one, so gamma comes from bumps.
    let gamma = (payoff(SPOT + BUMP) - 2.0 * payoff(SPOT) + payoff(SPOT - BUMP)) / (BUMP * BUMP);
    [payoff(SPOT), is_exercised * average / SPOT, is_exercised * average_by_volatility, gamma]
        .map(|x| x * (-RATE).exp())
}

fn main() -> Result<(), varred::Error> {
    let tolerances =
        [Tolerance::Absolute(2e-4), Tolerance::Relative(1e-3), Tolerance::Relative(1e-3), Tolerance::None];
    let all = Auto::new(price_and_greeks).estimate_all(&Run::tolerances(tolerances).seed(1))?;
    for (name, e) in ["price", "delta", "vega", "gamma"].iter().zip(&all) {
        println!("{name:<6} {e}, gain {:.0}", e.gain.unwrap_or(0.0));
    }
    assert!((all[0].mean - 5.836_85).abs() < 4e-4 && all[0].gain.is_some_and(|gain| gain > 2_000.0));
    assert!(all.iter().all(|e| e.stop == Stop::Tolerance && e.gain.is_some_and(|gain| gain > 10.0)));
    Ok(())
}
