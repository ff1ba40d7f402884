//! The mass and the centre of mass of a piece of a torus whose density is e^5z.

use varred::prelude::*;

fn main() -> Result<(), varred::Error> {
    // With s = e^5z / 5 in place of z, the density becomes the Jacobian and drops out.
    let moments = |point: &[f64]| {
        let x = point[0];
        let y = point[1];
        let z = (5.0 * point[2]).ln() / 5.0;
        let inside = z * z + (x.hypot(y) - 3.0).powi(2) <= 1.0;
        if inside { [1.0, x, y, z] } else { [0.0; 4] }
    };
    let limits = [(1.0, 4.0), (-3.0, 4.0), ((-5f64).exp() / 5.0, 5f64.exp() / 5.0)];
    let all =
        Sobol::new(Integral::new(moments, limits), 3).estimate_all(&Run::evaluations(1_000_000).seed(1))?;

    println!("mass      {}", all[0]);
    assert!((all[0].mean - 218.894_359_5).abs() < 4.0 * all[0].std_err);
    for (output, axis, exact) in [(1, 'x', 2.365_792_4), (2, 'y', 0.101_317_2), (3, 'z', 0.722_629_6)] {
        let centre = all.ratio(output, 0)?;
        println!("centre {axis}  {centre}");
        assert!((centre.mean - exact).abs() < 4.0 * centre.std_err);
    }
    Ok(())
}
