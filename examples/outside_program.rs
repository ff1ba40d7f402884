//! A model that lives in another program, which is started once for each batch of inputs.
//!
//! That program reads a line for each cantilever beam, and writes how far its tip bends. So that this runs anywhere,
//! it is this same executable, with the argument `solve`.

use std::io::{self, BufRead, BufWriter, Write};
use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicU32, Ordering};

use varred::distr::{LogNormal, Normal, Uniform};
use varred::prelude::*;

type Outcome<T> = Result<T, Box<dyn std::error::Error + Send + Sync>>;

struct Beam {
    load: f64,
    stiffness: f64,
    length: f64,
}

fn solve() -> Outcome<()> {
    let mut output = BufWriter::new(io::stdout().lock());
    for line in io::stdin().lock().lines() {
        let numbers = line?.split(' ').map(str::parse).collect::<Result<Vec<f64>, _>>()?;
        let [load, stiffness, length] = numbers[..] else { return Err("a beam has three numbers".into()) };
        writeln!(output, "{}", load * length.powi(3) / (3.0 * stiffness))?;
    }
    Ok(output.flush()?)
}

fn call_solver(beams: &[Beam]) -> Outcome<Vec<f64>> {
    let text: String =
        beams.iter().map(|beam| format!("{} {} {}\n", beam.load, beam.stiffness, beam.length)).collect();
    let mut solver = Command::new(std::env::current_exe()?)
        .arg("solve")
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()?;
    let mut input = solver.stdin.take().ok_or("the solver has no input")?;
    // One thread writes while another reads, or both pipes could fill up.
    let writer = std::thread::spawn(move || input.write_all(text.as_bytes()));
    let output = solver.wait_with_output()?;
    if !output.status.success() {
        return Err(format!("the solver ended with {}", output.status).into());
    }
    writer.join().map_err(|_| "the writer has panicked")??;
    Ok(String::from_utf8(output.stdout)?.lines().map(str::parse).collect::<Result<_, _>>()?)
}

fn main() -> Outcome<()> {
    if std::env::args().nth(1).is_some_and(|argument| argument == "solve") {
        return solve();
    }
    let load = Normal::new(1_000.0, 100.0)?;
    let stiffness = LogNormal::from_mean_cv(2e5, 0.2)?;
    let length = Uniform::new(1.9, 2.1)?;
    let calls = AtomicU32::new(0);
    let bending = Batched::new(
        |d: &mut Draws| Beam {
            load: d.sample(load),
            stiffness: d.sample(stiffness),
            length: d.sample(length),
        },
        |beams: &[Beam]| {
            calls.fetch_add(1, Ordering::Relaxed);
            call_solver(beams)
        },
    );
    let e = Auto::new(bending.size(2_000)).estimate(&Run::evaluations(65_536).seed(1))?;

    let calls = calls.into_inner();
    let gain = e.gain.unwrap_or(0.0);
    // The mean cube of the length is 8.02, and the mean of one over the stiffness is 1.04 over its mean.
    let exact = 1_000.0 * 8.02 * 1.04 / (3.0 * 2e5);
    println!("bending  {e}\nexact    {exact:.8}\n{calls} starts of the solver, and a gain of {gain:.0}");
    assert!((e.mean - exact).abs() < 4.0 * e.std_err);
    assert!(calls <= 150 && gain > 1_000.0);
    Ok(())
}
