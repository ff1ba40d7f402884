//! The weights of samples, of which most come through a grid and a few ignore it.

use crate::simd::{Lanes, dispatch, ln};

/// The share of the samples that ignore the grid. A power of two, so that Sobol' points split evenly.
pub(crate) const UNIFORM_SHARE: f64 = 1.0 / 32.0;
const STEERED_SHARE: f64 = 1.0 - UNIFORM_SHARE;
/// The square of a larger slope would overflow.
const MOST_LN_SLOPE: f64 = 300.0;

/// One over the grid's own density at each point of a batch.
pub(super) enum Slopes {
    Plain(Lanes),
    /// On many axes, their product needs a logarithm.
    Ln(Lanes),
}

impl Slopes {
    /// The logarithm of one over the density of both kinds of sample together.
    pub fn ln_spacings(self) -> Lanes {
        match self {
            Self::Plain(slope) => (slope / (UNIFORM_SHARE * slope + STEERED_SHARE)).ln(),
            Self::Ln(ln_slope) => {
                let ln_slope = ln_slope.min(MOST_LN_SLOPE);
                ln_slope - (UNIFORM_SHARE * ln_slope.exp() + STEERED_SHARE).ln()
            }
        }
    }

    /// The log weights, where `unsteered` has a bit for each lane that ignored the grid.
    ///
    /// The two kinds share each place by the squares of their densities: the power heuristic of Veach and Guibas
    /// (1995). In plain proportion, the rare unsteered sample that lands on a narrow peak would count in full, and a
    /// run that had none would be low by more than it could see.
    #[inline(always)]
    pub fn ln_weights(self, unsteered: u64) -> Lanes {
        let by_kind = |if_unsteered: Lanes, if_steered: f64| {
            Lanes::from_fn(|lane| if unsteered >> lane & 1 == 1 { if_unsteered.0[lane] } else { if_steered })
        };
        let squares =
            |slope: Lanes| (UNIFORM_SHARE * slope) * (UNIFORM_SHARE * slope) + STEERED_SHARE * STEERED_SHARE;
        match self {
            Self::Plain(slope) => dispatch(
                #[inline(always)]
                || slope * (by_kind(UNIFORM_SHARE * slope, STEERED_SHARE) / squares(slope)),
            )
            .max(f64::MIN_POSITIVE)
            .ln(),
            Self::Ln(ln_slope) => {
                let ln_slope = ln_slope.min(MOST_LN_SLOPE);
                ln_slope + by_kind(ln(UNIFORM_SHARE) + ln_slope, ln(STEERED_SHARE))
                    - squares(ln_slope.exp()).ln()
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;

    use super::*;

    #[test]
    fn both_kinds_of_sample_together_count_each_place_once() {
        let ln_slopes = Lanes::from_fn(|lane| lane as f64 - 30.0);
        let forms: [fn(Lanes) -> Slopes; 2] = [|ln| Slopes::Plain(ln.exp()), Slopes::Ln];
        for form in forms {
            let [steered, unsteered] = [0, u64::MAX].map(|lanes| form(ln_slopes).ln_weights(lanes).exp());
            let counted = STEERED_SHARE * steered / ln_slopes.exp() + UNIFORM_SHARE * unsteered;
            assert_relative_eq!(counted.0[..], Lanes::splat(1.0).0[..], epsilon = 1e-12);
        }
    }
}
