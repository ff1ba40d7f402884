//! The points that a polynomial is fitted on, with each draw's polynomials there.

use std::cell::OnceCell;

use super::basis::Basis;
use super::columns::{multiply, update};
use super::product::{MOST_DEGREE, Product};

/// One draw of every point, in both bases.
#[derive(Clone, Default)]
pub(crate) struct Coordinate {
    pub uniforms: Vec<f64>,
    pub normals: Vec<f64>,
}

impl Coordinate {
    pub fn in_basis(&self, basis: Basis) -> &[f64] {
        match basis {
            Basis::Legendre => &self.uniforms,
            Basis::Hermite => &self.normals,
        }
    }
}

/// The polynomials of one draw in one basis. Each is worked out when it is first needed.
struct Family {
    basis: Basis,
    variable: Vec<f64>,
    by_degree: [OnceCell<Vec<f64>>; MOST_DEGREE + 1],
}

pub(crate) struct Sites {
    count: usize,
    ones: Vec<f64>,
    families: Vec<[Family; 2]>,
}

impl Sites {
    /// The points with these indices.
    pub fn new(coordinates: &[Coordinate], points: &[usize]) -> Self {
        let family = |coordinate: &Coordinate, basis: Basis| Family {
            basis,
            variable: points.iter().map(|point| basis.variable(coordinate.in_basis(basis)[*point])).collect(),
            by_degree: std::array::from_fn(|_| OnceCell::new()),
        };
        Self {
            count: points.len(),
            ones: vec![1.0; points.len()],
            families: coordinates.iter().map(|own| Basis::ALL.map(|basis| family(own, basis))).collect(),
        }
    }

    pub fn count(&self) -> usize {
        self.count
    }

    pub fn draws(&self) -> usize {
        self.families.len()
    }

    /// The x of a draw's polynomials at each point.
    pub(super) fn variables(&self, draw: usize, basis: Basis) -> &[f64] {
        &self.families[draw][basis as usize].variable
    }

    fn of_degree<'a>(&'a self, family: &'a Family, degree: usize) -> &'a [f64] {
        if degree == 0 {
            return &self.ones;
        }
        family.by_degree[degree].get_or_init(|| {
            let mut column = self.of_degree(family, degree - 1).to_vec();
            multiply(&mut column, &family.variable);
            let link = family.basis.link(degree - 1);
            let scale = family.basis.link(degree).recip();
            let before = self.of_degree(family, degree.saturating_sub(2));
            update(&mut column, before, |own, before| (own - link * before) * scale);
            column
        })
    }

    pub(super) fn product(&self, bases: &[Basis], product: &Product) -> Vec<f64> {
        let mut factors = product.factors().iter().map(|factor| {
            self.of_degree(&self.families[factor.draw()][bases[factor.draw()] as usize], factor.degree())
        });
        let mut column = factors.next().unwrap_or(&self.ones).to_vec();
        factors.for_each(|factor| multiply(&mut column, factor));
        column
    }
}
