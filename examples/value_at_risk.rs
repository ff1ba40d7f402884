//! The value at risk and expected shortfall of three correlated holdings, with draws pushed towards losses.

use varred::prelude::*;

const HOLDINGS: [f64; 3] = [500.0, 300.0, 200.0];
/// The lower triangle of a root of the covariance of ten-day log returns.
const ROOT: [[f64; 3]; 3] = [[0.04, 0.0, 0.0], [0.03, 0.04, 0.0], [0.02, 0.01, 0.06]];

fn loss(shocks: [f64; 3]) -> f64 {
    let log_return = |row: &[f64; 3]| row.iter().zip(shocks).map(|(root, shock)| root * shock).sum::<f64>();
    HOLDINGS.iter().zip(&ROOT).map(|(holding, row)| -holding * log_return(row).exp_m1()).sum()
}

fn main() -> Result<(), varred::Error> {
    // To first order, the loss grows fastest in this direction of the shocks.
    let slope: [f64; 3] =
        std::array::from_fn(|k| -(0..3).map(|asset| HOLDINGS[asset] * ROOT[asset][k]).sum::<f64>());
    let length = slope.iter().map(|x| x * x).sum::<f64>().sqrt();
    let shift = slope.map(|x| 3.0 * x / length);

    let plain = |d: &mut Draws| loss([d.normal(), d.normal(), d.normal()]);
    let shifted = |d: &mut Draws| {
        loss(shift.map(|shift| {
            let shock = shift + d.normal();
            d.reweight(shift * (0.5 * shift - shock));
            shock
        }))
    };

    let run = Run::evaluations(200_000).seed(1);
    let crude = Quantile::new(plain, 0.999);
    let pushed = Quantile::new(shifted, 0.999);
    for (measure, crude, pushed) in [
        ("value at risk", crude.clone(), pushed.clone()),
        ("expected shortfall", crude.expected_shortfall(), pushed.expected_shortfall()),
    ] {
        let in_strata = Stratified::new(pushed.clone(), Strata::grid([50]).along(slope));
        let table = compare(
            &run,
            &[("crude", &crude), ("importance", &pushed), ("importance in strata", &in_strata)],
        )?;
        println!("{measure} at 99.9%\n{table}\n");
        assert!(table.agrees() && table.rows[2].gain > 100.0);
    }
    Ok(())
}
