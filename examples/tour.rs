//! The nine classical techniques, each on a problem that suits it, on every core.
//!
//! The gain is the variance of crude sampling over the technique's, at the same number of evaluations.

use std::f64::consts::{E, PI};
use std::time::Instant;

use varred::prelude::*;
use varred::statrs::distribution::Normal;

const ASIAN: f64 = 5.83685;
const GEOMETRIC_ASIAN: f64 = 5.620_434_432;

/// Calls on the arithmetic and the geometric mean of 64 prices: S₀ = K = 100, r = 0.05, σ = 0.2, one year.
#[inline(always)]
fn asian(d: &mut LaneDraws) -> (Lanes, Lanes) {
    let [mut log_price, mut prices, mut log_prices] = [Lanes::splat(0.0); 3];
    for _ in 0..64 {
        log_price += 0.03 / 64.0 + 0.2 / 8.0 * d.normal();
        prices += log_price.exp();
        log_prices += log_price;
    }
    let call = |mean: Lanes| (100.0 * mean - 100.0).max(0.0) * (-0.05f64).exp();
    (call(prices / 64.0), call((log_prices / 64.0).exp()))
}

fn european(strike: f64) -> impl Fn(&mut Draws) -> f64 + Copy {
    move |d| (100.0 * (0.03 + 0.2 * d.normal()).exp() - strike).max(0.0) * (-0.05f64).exp()
}

/// Prints one line. `crude` gives the gain where the run cannot show it itself.
fn show(
    names: [&str; 2],
    estimator: impl Estimator,
    exact: f64,
    crude: Option<&dyn Estimator>,
) -> Result<(), varred::Error> {
    let run = Run::evaluations(1 << 21).seed(2024);
    let started = Instant::now();
    let e = estimator.estimate(&run)?;
    let time = started.elapsed();
    let gain = match crude {
        Some(crude) => e.gain_over(&crude.estimate(&run)?),
        None => e.gain.unwrap_or(f64::NAN),
    };
    let [technique, problem] = names;
    let text = e.to_string();
    let interval = text.split(" (95%)").next().unwrap_or(&text);
    let shown =
        if exact != 0.0 && exact.abs() < 1e-3 { format!("{exact:.4e}") } else { format!("{exact:.5}") };
    println!("{technique:<23}{problem:<23}{interval:<23}{shown:>10}{gain:>10.1}{time:>9.0?}");
    e.warnings.iter().for_each(|warning| println!("  warning: {warning}"));
    assert!((e.mean - exact).abs() < 4.5 * e.std_err);
    Ok(())
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!(
        "{:<23}{:<23}{:<23}{:>10}{:>10}{:>9}",
        "technique", "problem", "estimate (95%)", "exact", "gain", "time"
    );
    let arithmetic = Vectorized::new(
        #[inline(always)]
        |d: &mut LaneDraws| asian(d).0,
    );
    show(["crude", "Asian-64, vectorized"], Crude::new(arithmetic), ASIAN, None)?;
    show(["antithetic", "Asian-64, vectorized"], Antithetic::new(arithmetic), ASIAN, None)?;

    let tail = Importance::new(Normal::standard(), Normal::new(4.0, 1.0)?, |x: f64| x > 4.0);
    show(["importance", "P(Z > 4)"], tail, 3.167_124_183e-5, None)?;

    let controlled = ControlVariates::new(
        Vectorized::new(
            #[inline(always)]
            |d: &mut LaneDraws| asian(d),
        ),
        [GEOMETRIC_ASIAN],
    );
    show(["control variates", "Asian-64, vectorized"], controlled, ASIAN, None)?;

    let strata = Stratified::new(european(100.0), Strata::grid([100])).neyman(10_000);
    show(["stratified", "European call"], strata, 10.450_583_57, None)?;

    let product = |d: &mut Draws| (0..5).map(|_| d.uniform()).sum::<f64>().exp();
    show(
        ["Latin hypercube", "exp(U₁ + … + U₅)"],
        LatinHypercube::new(product, 5).replicates(256),
        (E - 1.0).powi(5),
        None,
    )?;

    let hits = Crude::new(|d: &mut Draws| 4.0 * f64::from(d.uniform().powi(2) + d.uniform().powi(2) <= 1.0));
    let conditional = Conditional::new(|d: &mut Draws| d.uniform(), |x: f64| 4.0 * (1.0 - x * x).sqrt());
    show(["conditional", "π"], conditional, PI, Some(&hits))?;

    // A walk of 200 small steps, and then one large jump. Splitting saves time, not evaluations.
    let walk = |d: &mut Draws| (0..200).map(|_| d.normal()).sum::<f64>() / 200f64.sqrt();
    let split =
        Splitting::new(walk, |x: &f64, d: &mut Draws| (x + 5.0 * d.normal()).max(0.0)).costs(200.0, 1.0);
    show(["splitting", "slow walk, quick jump"], split, (13.0 / PI).sqrt(), None)?;

    let spread = CommonRandomNumbers::new(european(100.0), european(101.0));
    show(["common random numbers", "call spread 100–101"], spread, 0.522_953_54, None)?;
    println!("\nSplitting gains in time, not in evaluations: see the example `restaurant`.");
    Ok(())
}
