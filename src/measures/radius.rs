//! Polar coordinates: the first draw sets the size of all draws together, and the next ones their direction.
//!
//! The sum of independent gamma variates is independent of their shares in it. Half a squared normal is one, and so is an
//! exponential. So the draws keep their law, and no weight is needed.

use super::change_of_measure::{ChangeOfMeasure, Weights, steered};
use crate::model::{DrawTable, Prepared};
use crate::numerics::{GammaOfNormal, UnitGamma};
use crate::simd::{Lanes, dispatch};
use crate::wire::{wire_enum, wire_struct};

/// What is summed over the draws.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Norm {
    SquaredNormals,
    Exponentials,
}

wire_enum!(Norm { 0 => SquaredNormals, 1 => Exponentials });

/// It takes one draw more than the model does.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Radius {
    pub norm: Norm,
    pub draws: usize,
}

wire_struct!(Radius { norm, draws });

impl Radius {
    fn law(self) -> UnitGamma {
        let each = if self.norm == Norm::Exponentials { 1.0 } else { 0.5 };
        UnitGamma::new(each * self.draws as f64)
    }

    fn place(self, sizes: &GammaOfNormal, table: &mut DrawTable) {
        let wanted = sizes.at(&table.normals(0));
        dispatch(
            #[inline(always)]
            || {
                let mut direction = Vec::with_capacity(self.draws);
                let mut sum = Lanes::splat(0.0);
                for column in 1..self.draws as u64 + 1 {
                    if self.norm == Norm::Exponentials {
                        direction.push(table.exponentials(column));
                        sum += direction[direction.len() - 1];
                    } else {
                        let z = table.normals(column);
                        direction.push(z);
                        sum += 0.5 * z * z;
                    }
                }
                if self.norm == Norm::Exponentials {
                    let factor = -wanted / sum;
                    for (column, x) in direction.iter().enumerate() {
                        table.set_uniforms(column, &(1.0 - (factor * *x).exp()));
                    }
                } else {
                    let factor = (wanted / sum).sqrt();
                    for (column, z) in direction.iter().enumerate() {
                        table.set_normals(column, &(factor * *z));
                    }
                }
            },
        );
        // That column went into the direction, and a long sample may yet read it.
        let fresh = table.side_uniforms(SIDE_DRAW);
        table.set_uniforms(self.draws, &fresh);
    }
}

const SIDE_DRAW: u64 = 1;

impl ChangeOfMeasure for Radius {
    fn steer<'a>(&self, model: &Prepared<'a>) -> Prepared<'a> {
        let radius = *self;
        let sizes = GammaOfNormal::new(self.law());
        steered(model, self.draws + 1, move |table| {
            radius.place(&sizes, table);
            None
        })
    }

    fn weights(&self) -> Weights {
        Weights::None
    }

    /// Only the first draw is undone, since the direction has lost its own length.
    fn ln_weights(&self, normals: &mut [Lanes]) -> Lanes {
        let part = |z: Lanes| match self.norm {
            Norm::SquaredNormals => 0.5 * z * z,
            Norm::Exponentials => -(-z).normal_cdf().ln(),
        };
        let sum = normals[..self.draws].iter().fold(Lanes::splat(0.0), |sum, z| sum + part(*z));
        let law = self.law();
        normals[0] = sum.map(|sum| law.tails(sum.max(f64::MIN_POSITIVE)).off_the_ends().normal());
        Lanes::splat(0.0)
    }
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;

    use super::*;
    use crate::model::Place;
    use crate::simd::WIDTH;

    #[test]
    fn the_first_draw_is_the_rank_of_the_sum() {
        for norm in [Norm::SquaredNormals, Norm::Exponentials] {
            let radius = Radius { norm, draws: 5 };
            let mut table = DrawTable::new(None);
            table.start(Place::new(1, 0, 0), 0..WIDTH);
            let first = table.normals(0);
            let _saved = table.open(6);
            radius.place(&GammaOfNormal::new(radius.law()), &mut table);
            let mut normals: Vec<Lanes> = (0..5).map(|column| table.normals(column)).collect();
            let _ = radius.ln_weights(&mut normals);
            assert_relative_eq!(normals[0].0.as_slice(), first.0.as_slice(), epsilon = 1e-8);
        }
    }
}
