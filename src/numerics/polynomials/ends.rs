//! What a fit in Legendre's basis may lack at the ends of a draw's range.
//!
//! A model of a normal or an exponential has no bound there. Legendre's polynomials can follow it up to the last point and
//! leave no residual, and yet miss what lies beyond. So a logarithm is tried at each end, as one more term of mean zero.
//! A close fit to a bounded model rules it out. Otherwise it moves the mean by about as much as may be missing.

use super::basis::Basis;
use super::columns::dot;
use super::posterior::Posterior;
use super::triangle::InverseRoot;
use crate::simd::ln;

/// So many draws are tried. The term's prior variance is this share of the variance that its draw has a part in.
const TRIED_DRAWS: usize = 16;
const PRIOR_SHARE: f64 = 0.5;

/// The mean square by which the fit's mean would move. `root` is that of its last solution.
pub(super) fn unseen_at_ends(fit: &Posterior, root: &InverseRoot) -> f64 {
    let ridge = &fit.ridge;
    let of_end = |term: Vec<f64>, prior_variance: f64| {
        let overlaps = ridge.overlaps_with(&term);
        let imitation = root.solve(&overlaps);
        let precision =
            (dot(&term, &term) - dot(&overlaps, &imitation)).max(0.0) + fit.noise / prior_variance;
        let coefficient = dot(&term, &ridge.residuals) / precision;
        (coefficient * coefficient + fit.noise / precision) * imitation[0] * imitation[0]
    };
    let of_draw = |(draw, variance): (usize, f64)| {
        let variables = ridge.sites.variables(draw, Basis::Legendre);
        let towards = |end: f64| variables.iter().map(|x| -ln(0.5 * (1.0 - end * x)) - 1.0).collect();
        of_end(towards(1.0), PRIOR_SHARE * variance) + of_end(towards(-1.0), PRIOR_SHARE * variance)
    };
    let is_bounded =
        |(draw, variance): &(usize, f64)| ridge.bases[*draw] == Basis::Legendre && *variance > 0.0;
    fit.draws_by_variance().into_iter().filter(is_bounded).take(TRIED_DRAWS).map(of_draw).sum()
}
