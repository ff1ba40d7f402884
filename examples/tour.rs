//! The nine classical techniques, each on a problem that suits it, on every core.
//!
//! The gain is the variance of crude sampling over the technique's, at the same number of evaluations. For splitting it is at the
//! same number of draws, since its branches cost far less than a whole path.

use std::f64::consts::{E, PI};
use std::time::Instant;

use varred::prelude::*;
use varred::statrs::distribution::Normal;

const ASIAN: f64 = 5.83685;
const GEOMETRIC_ASIAN: f64 = 5.620_434_432;
const WALK_STEPS: usize = 200;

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

fn run() -> Run {
    Run::evaluations(1 << 21).seed(2024)
}

fn reported(e: &Estimate) -> f64 {
    e.gain.unwrap_or(f64::NAN)
}

/// The gain of splitting for each draw. A crude path takes the whole walk and the jump, and branches share their walk.
fn for_each_draw(e: &Estimate) -> f64 {
    let branches = e.details.branches.unwrap_or(1) as f64;
    reported(e) * (WALK_STEPS as f64 + 1.0) / (WALK_STEPS as f64 / branches + 1.0)
}

/// Prints one line.
fn show(
    names: [&str; 2],
    estimator: impl Estimator,
    exact: f64,
    gain_of: impl Fn(&Estimate) -> f64,
) -> Result<(), varred::Error> {
    let started = Instant::now();
    let e = estimator.estimate(&run())?;
    let time = started.elapsed();
    let gain = gain_of(&e);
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
    show(["crude", "Asian-64, vectorized"], Crude::new(arithmetic), ASIAN, reported)?;
    show(["antithetic", "Asian-64, vectorized"], Antithetic::new(arithmetic), ASIAN, reported)?;

    let tail = Importance::new(Normal::standard(), Normal::new(4.0, 1.0)?, |x: f64| x > 4.0);
    show(["importance", "P(Z > 4)"], tail, 3.167_124_183e-5, reported)?;

    let controlled = ControlVariates::new(
        Vectorized::new(
            #[inline(always)]
            |d: &mut LaneDraws| asian(d),
        ),
        [GEOMETRIC_ASIAN],
    );
    show(["control variates", "Asian-64, vectorized"], controlled, ASIAN, reported)?;

    let strata = Stratified::new(european(100.0), Strata::grid([100])).neyman(10_000);
    show(["stratified", "European call"], strata, 10.450_583_57, reported)?;

    let product = |d: &mut Draws| (0..5).map(|_| d.uniform()).sum::<f64>().exp();
    show(
        ["Latin hypercube", "exp(U₁ + … + U₅)"],
        LatinHypercube::new(product, 5).replicates(256),
        (E - 1.0).powi(5),
        reported,
    )?;

    let hits = Crude::new(|d: &mut Draws| 4.0 * f64::from(d.uniform().powi(2) + d.uniform().powi(2) <= 1.0))
        .estimate(&run())?;
    let conditional = Conditional::new(|d: &mut Draws| d.uniform(), |x: f64| 4.0 * (1.0 - x * x).sqrt());
    show(["conditional", "π"], conditional, PI, |e| e.gain_over(&hits))?;

    // A walk of small steps, and then one large jump.
    let walk = |d: &mut Draws| (0..WALK_STEPS).map(|_| d.normal()).sum::<f64>() / (WALK_STEPS as f64).sqrt();
    let split = Splitting::new(walk, |x: &f64, d: &mut Draws| (x + 5.0 * d.normal()).max(0.0))
        .costs(WALK_STEPS as f64, 1.0);
    show(["splitting", "slow walk, quick jump"], split, (13.0 / PI).sqrt(), for_each_draw)?;

    let spread = CommonRandomNumbers::new(european(100.0), european(101.0));
    show(["common random numbers", "call spread 100–101"], spread, 0.522_953_54, reported)?;
    println!("\nA gain is for each evaluation, and that of splitting for each draw.");
    Ok(())
}
