//! The chance that an insurer is ever ruined, by a compound Poisson process that is tilted towards ruin.

use varred::prelude::*;
use varred::statrs::distribution::Exp;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let capital = 100.0;
    let premium = 1.25;
    let wait = Exp::new(1.0)?;
    let claim = Exp::new(1.0)?;

    // Under Lundberg's tilt claims come sooner and are larger, so that every path ends in ruin.
    let tilt = claim.rate() - wait.rate() / premium;
    let shorter = Exp::new(wait.rate() + premium * tilt)?;
    let larger = Exp::new(claim.rate() - tilt)?;
    let ruined = |d: &mut Draws| {
        let mut reserve = capital;
        while reserve >= 0.0 {
            reserve += premium * d.importance(&wait, &shorter) - d.importance(&claim, &larger);
        }
        true
    };
    let e = Crude::new(ruined).estimate(&Run::relative_tolerance(0.003).seed(1))?;

    let exact = wait.rate() / (claim.rate() * premium) * (-tilt * capital).exp();
    println!("ruin   {e}\nexact  {exact:.4e}");
    assert!((e.mean - exact).abs() < 4.0 * e.std_err);
    assert!(e.gain.is_some_and(|gain| gain > 1e10));
    Ok(())
}
