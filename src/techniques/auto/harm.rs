//! Whether a candidate leaves one of several outputs more variance than plain Sobol' points do.

use super::recipe::Recipe;
use super::trial::Showing;

/// Two trials of one variance differ by this factor about once in 50.
const NOISE: f64 = 3.0;
/// About as seldom do they differ by this factor at both of their sizes.
const NOISE_AT_BOTH_SIZES: f64 = 1.7;

pub(super) fn harms(recipe: &Recipe, own: &[Showing], plain: &[Showing]) -> bool {
    let is_harmed = |(own, plain): (&Showing, &Showing)| {
        if !plain.is_seen {
            // Learnt weights may starve an output that is too rare to be judged.
            return recipe.is_learnt() && !own.is_seen;
        }
        let loss = own.ratio / plain.ratio;
        let coarse_loss = own.coarse_ratio / plain.coarse_ratio;
        // Weights and mirroring can double a variance. Little is lost if chance refuses them, since a rotation remains.
        let is_sure = !recipe.only_rotates() || coarse_loss > NOISE_AT_BOTH_SIZES;
        loss > if is_sure { NOISE_AT_BOTH_SIZES } else { NOISE }
    };
    own.iter().zip(plain).any(is_harmed)
}
