//! Wider normals. The weights then fade in the tails, where Sobol' points do worst.

use super::change_of_measure::{ChangeOfMeasure, Weights, steered};
use crate::model::Prepared;
use crate::simd::Lanes;
use crate::simd::ln;
use crate::wire::wire_struct;

/// The scale is 1 + this / √draws. No weight exceeds the product of the scales, which is under 5 for up to 8 draws.
const WIDENING: f64 = 0.6;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct WiderNormals {
    pub draws: usize,
}

wire_struct!(WiderNormals { draws });

impl WiderNormals {
    fn scale(self) -> f64 {
        1.0 + WIDENING / (self.draws as f64).sqrt()
    }

    /// `squares` is the sum of those of the normals before they are widened.
    fn ln_weights_at(self, squares: Lanes) -> Lanes {
        let scale = self.scale();
        self.draws as f64 * ln(scale) - 0.5 * (scale * scale - 1.0) * squares
    }
}

impl ChangeOfMeasure for WiderNormals {
    fn steer<'a>(&self, model: &Prepared<'a>) -> Prepared<'a> {
        let wider = *self;
        let scale = self.scale();
        steered(model, self.draws, move |table| {
            let mut squares = Lanes::splat(0.0);
            for column in 0..wider.draws {
                let normals = table.normals(column as u64);
                squares += normals * normals;
                table.set_normals(column, &(scale * normals));
            }
            Some(wider.ln_weights_at(squares))
        })
    }

    fn weights(&self) -> Weights {
        Weights::Fixed
    }

    fn ln_weights(&self, normals: &mut [Lanes]) -> Lanes {
        let widened = &mut normals[..self.draws];
        widened.iter_mut().for_each(|z| *z /= self.scale());
        self.ln_weights_at(widened.iter().fold(Lanes::splat(0.0), |sum, &z| sum + z * z))
    }
}
