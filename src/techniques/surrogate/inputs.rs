//! The draws that a fit reads.

use std::sync::Arc;

use crate::engine::Engine;
use crate::model::{Design, DrawTable};
use crate::numerics::polynomials::{Basis, Coordinate, MOST_DRAWS};
use crate::simd::{self, Lanes, WIDTH};
use crate::stats::{Block, SpareDraw, first_spare_draws};

/// The first columns, and then the first draws of substreams that the design has steered.
#[derive(Clone)]
pub(super) struct Inputs {
    columns: usize,
    spare: Vec<SpareDraw>,
}

impl Inputs {
    pub fn new(columns: usize, blocks: &[Block]) -> Self {
        let batches = blocks.iter().flat_map(|block| block.batches);
        let mut spare = first_spare_draws(batches.map(|batch| &batch.spare_draws));
        // Draws that share a dimension are not independent.
        spare.dedup_by_key(|draw| draw.dimension);
        Self { columns: columns.min(MOST_DRAWS - spare.len()), spare }
    }

    pub fn read(&self, table: &mut DrawTable, input: usize, basis: Basis) -> Lanes {
        match (input.checked_sub(self.columns), basis) {
            (None, Basis::Legendre) => table.uniforms(input as u64),
            (None, Basis::Hermite) => table.normals(input as u64),
            (Some(spare), Basis::Legendre) => simd::uniforms(table.spare_bits(self.spare[spare])),
            (Some(spare), Basis::Hermite) => simd::normals(table.spare_bits(self.spare[spare])),
        }
    }

    /// Those of every unit of some blocks, in order.
    pub fn coordinates(
        &self,
        engine: &Engine,
        design: &Arc<dyn Design>,
        blocks: &[Block],
    ) -> Vec<Coordinate> {
        let mut coordinates = vec![Coordinate::default(); self.columns + self.spare.len()];
        let mut table = DrawTable::new(Some(Arc::clone(design)));
        for block in blocks {
            for offset in (0..block.len).step_by(WIDTH) {
                table.start(engine.place(block.stage, block.first + offset as u64), 0..WIDTH);
                let lanes = WIDTH.min(block.len - offset);
                for (input, coordinate) in coordinates.iter_mut().enumerate() {
                    coordinate.uniforms.extend(&self.read(&mut table, input, Basis::Legendre).0[..lanes]);
                    coordinate.normals.extend(&self.read(&mut table, input, Basis::Hermite).0[..lanes]);
                }
            }
        }
        coordinates
    }
}
