//! A long run that survives being killed: start it again, and it goes on from its file.
//!
//! ```sh
//! timeout -s KILL 1.5 target/release/examples/resume pricing.checkpoint
//! target/release/examples/resume pricing.checkpoint
//! ```
//!
//! A second argument limits this call to so many seconds. If they do not suffice, it exits with status 75.

use std::error::Error;
use std::process::ExitCode;
use std::time::Duration;

use varred::Checkpoint;
use varred::prelude::*;

/// By convention, the status of a program that should be tried again later.
const TRY_AGAIN: u8 = 75;

/// An Asian call on 1,000 prices.
fn asian_call(d: &mut Draws) -> f64 {
    let mut price = 100.0;
    let prices = (0..1_000).map(|_| {
        price *= (3e-5 + 0.2 * 1e-3f64.sqrt() * d.normal()).exp();
        price
    });
    (prices.sum::<f64>() / 1e3 - 100.0).max(0.0) * (-0.05f64).exp()
}

fn main() -> Result<ExitCode, Box<dyn Error>> {
    let mut arguments = std::env::args().skip(1);
    let mut run = Run::evaluations(1 << 19).seed(7);
    if let Some(file) = arguments.next() {
        if let Ok(so_far) = Checkpoint::read(&file) {
            eprintln!("going on after {} evaluations", so_far.evaluations);
        }
        run = run.checkpoint(file);
    }
    if let Some(seconds) = arguments.next() {
        run = run.max_duration(Duration::try_from_secs_f64(seconds.parse()?)?);
    }
    let price = Auto::new(asian_call).estimate(&run)?;
    println!("{price:.12}");
    Ok(if price.stop == Stop::Time { TRY_AGAIN.into() } else { ExitCode::SUCCESS })
}
