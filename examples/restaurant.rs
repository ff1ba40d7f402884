//! How many guests does a restaurant turn away at lunch? The long morning hardly matters, so it is reused.

use varred::prelude::*;

const TABLES: u32 = 20;
/// How many parties a table serves in an hour.
const TURNOVER: f64 = 1.5;

/// Runs the room for some hours of steady arrivals. Gives the tables taken in the end, and the parties lost.
fn serve(mut taken: u32, hours: f64, arrivals: f64, d: &mut Draws) -> (u32, u32) {
    let mut time = 0.0;
    let mut lost = 0;
    loop {
        let rate = arrivals + TURNOVER * f64::from(taken);
        time += d.exponential() / rate;
        if time > hours {
            return (taken, lost);
        }
        match (d.uniform() * rate < arrivals, taken < TABLES) {
            (true, true) => taken += 1,
            (true, false) => lost += 1,
            (false, _) => taken -= 1,
        }
    }
}

/// The tables taken at noon, after the night and the morning.
fn until_noon(d: &mut Draws) -> u32 {
    serve(serve(0, 10.0, 18.0, d).0, 2.0, 15.0, d).0
}

/// The parties lost from noon until two.
fn lunch(at_noon: &u32, d: &mut Draws) -> u32 {
    let periods = [(0.5, 20.0), (1.0, 45.0), (0.5, 20.0)];
    let after = |(taken, lost), (hours, arrivals)| {
        let (taken, more) = serve(taken, hours, arrivals, d);
        (taken, lost + more)
    };
    periods.into_iter().fold((*at_noon, 0), after).1
}

fn main() -> Result<(), varred::Error> {
    let whole_day = |d: &mut Draws| lunch(&until_noon(d), d);
    // The costs are the typical numbers of events before and after noon.
    let split = Splitting::new(until_noon, lunch).costs(410.0, 110.0);
    let table = compare(
        &Run::evaluations(50_000).seed(1),
        &[("crude", &Crude::new(whole_day)), ("splitting", &split)],
    )?;
    println!("{table}");
    let branches = table.rows[1].estimate.details.branches.unwrap_or(1);
    println!("{branches} lunches follow each morning");
    assert!(table.agrees() && branches > 3);
    Ok(())
}
