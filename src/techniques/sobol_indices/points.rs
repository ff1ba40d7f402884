//! The two points of a sample, and those that take some draws from each.

use crate::model::{Design, DrawTable, Draws, Sampler};
use crate::numerics::polynomials::Basis;
use crate::point_sets::SobolNets;
use crate::simd::{Bits, Lanes, WIDTH, mix};
use crate::stats::Samples;

/// One of the two points of each lane.
pub(super) struct Point {
    /// What starts the generator of the draws that are not steered.
    keys: Bits,
    columns: Vec<Bits>,
}

impl Point {
    /// The one that lies in the nets' dimensions from `side` times `dimensions` on.
    pub fn new(table: &DrawTable, nets: &SobolNets, dimensions: usize, side: usize) -> Self {
        let keys = Bits(table.keys.0.map(|key| mix(key ^ mix(1 + side as u64))));
        let column = |draw: usize| {
            let mut bits = Bits([0; WIDTH]);
            nets.steer(table.place, side * dimensions + draw, &mut bits);
            bits
        };
        Self { columns: (0..dimensions).map(column).collect(), keys }
    }

    pub fn read(&self, draw: usize, basis: Basis) -> Lanes {
        read(&self.columns[draw], basis)
    }
}

fn read(bits: &Bits, basis: Basis) -> Lanes {
    match basis {
        Basis::Legendre => crate::simd::uniforms(bits),
        Basis::Hermite => crate::simd::normals(bits),
    }
}

/// A point with the draws of some `members` taken from another.
#[derive(Clone, Copy)]
pub(super) struct Blend<'p> {
    pub own: &'p Point,
    pub traded: Option<(&'p [bool], &'p Point)>,
}

impl Blend<'_> {
    fn column(&self, draw: usize) -> &Bits {
        &self.traded.filter(|(members, _)| members[draw]).map_or(self.own, |(_, other)| other).columns[draw]
    }

    pub fn read(&self, draw: usize, basis: Basis) -> Lanes {
        read(self.column(draw), basis)
    }

    /// Evaluates a model there, which must give no weights.
    pub fn evaluate(&self, inner: &dyn Sampler, draws: &mut Draws, out: &mut Samples) {
        let table = draws.table();
        table.set_keys(&self.own.keys);
        let saved = table.open(self.own.columns.len());
        (0..self.own.columns.len()).for_each(|draw| table.set_bits(draw, self.column(draw)));
        inner(draws, out);
        draws.table().restore(saved);
        let has_weight = |lane: &usize| {
            out.weight.iter().any(|own| own.value.0[*lane] != 1.0 || own.ln_scale.0[*lane] != 0.0)
        };
        if let Some(lane) = draws.table().active.clone().find(has_weight) {
            draws.fail(lane, "it carries a weight, but Sobol' indices need plain values".into(), None);
        }
    }
}
