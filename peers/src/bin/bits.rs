//! Writes the bits of draws to standard output until it is closed. `scripts/dieharder` tests them.

use std::error::Error;
use std::io::{self, BufWriter, Stdout, Write};
use std::sync::Mutex;

use rand::Rng;
use varred::prelude::*;

/// More than any test reads.
const SAMPLES: u64 = 1 << 50;
/// The draws of a sample, where there are several.
const DRAWS: usize = 8;

/// Runs samples in their order, and lets `write` pass on the draws of each.
fn stream(
    design: fn(Writer) -> Box<dyn Estimator>,
    samples: u64,
    write: fn(&mut Draws, &mut BufWriter<Stdout>) -> io::Result<()>,
) -> Result<(), Box<dyn Error>> {
    let out = Mutex::new(BufWriter::with_capacity(1 << 16, io::stdout()));
    let model = move |d: &mut Draws| write(d, &mut out.lock().expect("no writer panics")).map(|()| 0.0);
    match design(Box::new(model)).estimate(&Run::evaluations(samples).seed(1).threads(1)) {
        // The reader has had enough.
        Err(varred::Error::Model { .. }) => Ok(()),
        other => Ok(other.map(drop)?),
    }
}

type Writer = Box<dyn Fn(&mut Draws) -> io::Result<f64> + Send + Sync>;

fn whole(d: &mut Draws, out: &mut BufWriter<Stdout>) -> io::Result<()> {
    out.write_all(&d.next_u64().to_le_bytes())
}

fn main() -> Result<(), Box<dyn Error>> {
    let crude = |model: Writer| Box::new(Crude::new(model)) as _;
    let sobol = |model: Writer| Box::new(Sobol::new(model, DRAWS)) as _;
    match std::env::args().nth(1).as_deref() {
        Some("along") => stream(crude, SAMPLES, |d, out| {
            loop {
                whole(d, out)?;
            }
        }),
        Some("across") => stream(crude, SAMPLES, whole),
        Some("rows") => stream(crude, SAMPLES, |d, out| (0..DRAWS).try_for_each(|_| whole(d, out))),
        Some("sobol") => stream(sobol, 1 << 36, |d, out| {
            (0..DRAWS).try_for_each(|_| out.write_all(&(d.next_u64() as u32).to_le_bytes()))
        }),
        _ => Err("name a stream: along, across, rows or sobol".into()),
    }
}
