//! π four ways: by hits, with controls, by conditioning, and in strata.

use std::f64::consts::{PI, SQRT_2};

use varred::prelude::*;

fn hit(x: f64, y: f64) -> f64 {
    4.0 * f64::from(x * x + y * y <= 1.0)
}

fn main() -> Result<(), varred::Error> {
    let hits = |d: &mut Draws| hit(d.uniform(), d.uniform());
    // Two triangles of known area: one inside the quarter circle, and one outside it.
    let with_triangles = |d: &mut Draws| {
        let x = d.uniform();
        let y = d.uniform();
        (hit(x, y), [x + y <= 1.0, x + y >= SQRT_2])
    };
    let areas = [0.5, (2.0 - SQRT_2).powi(2) / 2.0];
    let given_x = |x: f64| 4.0 * (1.0 - x * x).sqrt();

    let table = compare(
        &Run::evaluations(1_000_000).seed(1),
        &[
            ("hit or miss", &Crude::new(hits)),
            ("two controls", &ControlVariates::new(with_triangles, areas)),
            ("conditional", &Conditional::new(|d: &mut Draws| d.uniform(), given_x)),
            ("100 × 100 strata", &Stratified::new(hits, Strata::grid([100, 100]))),
        ],
    )?;
    println!("{table}");
    assert!(table.rows.iter().all(|row| (row.estimate.mean - PI).abs() < 4.5 * row.estimate.std_err));
    Ok(())
}
