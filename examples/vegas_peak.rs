//! A sharp peak in four dimensions by VEGAS, and the trained grid used again for a related integral.

use varred::prelude::*;

fn main() -> Result<(), varred::Error> {
    let cube = [(0.0, 1.0); 4];
    let distance_squared = |x: &[Lanes]| x.iter().fold(Lanes::splat(0.0), |sum, &x| sum + (x - 0.5).powi(2));
    let height = |x: &[Lanes]| (-100.0 * distance_squared(x)).exp();
    let vegas = Vegas::new(Integral::vectorized(height, cube), 4);

    let exact = (std::f64::consts::PI / 100.0).powi(2);
    let mass = vegas.estimate(&Run::relative_tolerance(1e-4).seed(1))?;
    println!("mass           {mass}");
    assert!((mass.mean - exact).abs() < 4.0 * mass.std_err);

    let grid = vegas.learn(&Run::evaluations(20_000).seed(2))?;
    let moment = Integral::vectorized(|x: &[Lanes]| distance_squared(x) * height(x), cube);
    let moment = Sobol::new(grid.apply(moment), 4).estimate(&Run::evaluations(100_000).seed(3))?;
    println!("second moment  {moment}");
    assert!((moment.mean - 0.02 * exact).abs() < 4.0 * moment.std_err);
    Ok(())
}
