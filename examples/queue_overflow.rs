//! The chance that an M/M/1 queue fills its buffer before it next empties.

use varred::prelude::*;
use varred::statrs::distribution::Bernoulli;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let arrival_rate = 3.0;
    let service_rate = 7.0;
    let buffer = 30;

    // Simulate with the two rates swapped, so that the queue tends to grow.
    let arrival_first = Bernoulli::new(arrival_rate / (arrival_rate + service_rate))?;
    let swapped = Bernoulli::new(service_rate / (arrival_rate + service_rate))?;
    let overflows = |d: &mut Draws| {
        let mut waiting = 1;
        while 0 < waiting && waiting < buffer {
            waiting += if d.importance(&arrival_first, &swapped) == 1 { 1 } else { -1 };
        }
        waiting == buffer
    };
    let e = Crude::new(overflows).estimate(&Run::relative_tolerance(0.005).seed(1))?;

    let odds: f64 = service_rate / arrival_rate;
    let exact = (odds - 1.0) / (odds.powi(buffer) - 1.0);
    println!("overflow  {e}\nexact     {exact:.4e}");
    assert!((e.mean - exact).abs() < 4.0 * e.std_err);
    assert!(e.gain.is_some_and(|gain| gain > 1e10));
    Ok(())
}
