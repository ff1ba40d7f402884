//! A run to a tolerance with a progress bar: `cargo run --release --features progress --example progress`.

use varred::prelude::*;

fn main() -> Result<(), varred::Error> {
    let longest_of_five = |d: &mut Draws| (0..5).map(|_| d.exponential()).fold(0.0, f64::max);
    let e = Crude::new(longest_of_five).estimate(&Run::tolerance(3e-4).seed(1).progress_bar())?;
    println!("{e}");
    assert!((e.mean - 137.0 / 60.0).abs() < 4.5 * e.std_err);
    Ok(())
}
