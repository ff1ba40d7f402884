use approx::assert_relative_eq;

use super::triangle::InverseRoot;
use super::*;
use crate::simd::{Lanes, WIDTH, mix, to_normal, to_uniform};

fn coordinates(draws: usize, count: usize) -> Vec<Coordinate> {
    let of_draw = |draw: usize| {
        let bits = || (0..count).map(move |point| mix(mix(draw as u64 + 1) ^ point as u64));
        Coordinate { uniforms: bits().map(to_uniform).collect(), normals: bits().map(to_normal).collect() }
    };
    (0..draws).map(of_draw).collect()
}

fn fit_to(points: &[Coordinate], model: impl Fn(usize) -> f64) -> Fitted {
    let all: Vec<usize> = (0..points[0].uniforms.len()).collect();
    fit(&Sites::new(points, &all), &all.iter().copied().map(model).collect::<Vec<_>>())
}

#[test]
fn a_polynomial_in_both_forms_is_found_exactly() {
    let x = coordinates(4, 150);
    let model = |i: usize| x[0].uniforms[i].powi(3) * x[2].normals[i].powi(2) + x[3].normals[i];
    let Fitted { expansion, .. } = fit_to(&x, model);
    assert_eq!(
        [0, 2, 3].map(|draw| expansion.bases[draw]),
        [Basis::Legendre, Basis::Hermite, Basis::Hermite]
    );
    assert_relative_eq!(expansion.mean, 0.25, epsilon = 1e-9);
    assert_relative_eq!(expansion.variance(), 3.0 / 7.0 - 1.0 / 16.0 + 1.0, epsilon = 1e-9);
    let deviations = expansion.deviations(|draw, basis| {
        Lanes::from_fn(
            |lane| if basis == Basis::Hermite { x[draw].normals[lane] } else { x[draw].uniforms[lane] },
        )
    });
    (0..WIDTH).for_each(|lane| assert_relative_eq!(deviations.0[lane] + 0.25, model(lane), epsilon = 1e-8));
}

#[test]
fn an_interaction_is_found_without_its_parts() {
    let x = coordinates(12, 120);
    let Fitted { expansion, .. } = fit_to(&x, |i| (x[4].uniforms[i] - 0.5) * (x[9].uniforms[i] - 0.5));
    assert_relative_eq!(expansion.terms[0].1, 1.0 / 12.0, epsilon = 1e-9);
    assert_relative_eq!(expansion.variance(), 1.0 / 144.0, epsilon = 1e-9);
}

#[test]
fn noise_and_constants_are_hardly_fitted() {
    let x = coordinates(8, 400);
    let noise = fit_to(&x, |i| to_normal(mix(!(i as u64))));
    assert!(noise.expansion.variance() < 0.05 && (0.8..1.2).contains(&noise.noise));
    assert!(fit_to(&x, |_| 3.0).expansion.terms.is_empty());
}

#[test]
fn the_root_inverts_as_nalgebra_does() {
    for size in [1, 2, 7, 32, 33, 70] {
        let entry = |i: usize, j: usize| 1.0 / (1 + i + j) as f64 + f64::from(i == j);
        let matrix = nalgebra::DMatrix::from_fn(size, size, entry);
        let inverse = matrix.clone().try_inverse().unwrap();
        let root = InverseRoot::new(size, entry);
        assert_relative_eq!(root.diagonal()[..], inverse.diagonal().as_slice(), epsilon = 1e-11);
        assert_relative_eq!(
            root.solve(&vec![1.0; size])[..],
            inverse.column_sum().as_slice(),
            epsilon = 1e-11
        );
        assert_relative_eq!(root.quadratic_forms(&vec![&[1.0][..]; size])[0], inverse.sum(), epsilon = 1e-11);
        assert_relative_eq!(root.ln_determinant(), matrix.determinant().ln(), epsilon = 1e-11);
    }
}
