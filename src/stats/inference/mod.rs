//! Judging summaries: the estimates, their intervals, and the reasons to doubt them.
//!
//! `conclude` is the way in. Each answer is a `Linear` quantity, which `assess` gives an error and an interval.

mod allowances;
mod assess;
mod auxiliary;
mod checks;
mod conclude;
mod cross_fit;
mod delta_method;
mod deviations;
mod differenced;
mod evidence;
mod extremes;
#[cfg(test)]
mod fixtures;
mod gain;
mod independent_sum;
mod jackknife;
mod joint_sum;
mod known_means;
mod linear;
mod means;
mod pareto;
mod pool;
mod quantiles;
mod reduction;
mod regression;
mod replay;
mod shares;
mod slopes;
mod spread;
mod tail_sums;
mod thinning;

pub(crate) use allowances::{CROSSINGS, largest_gap};
pub(crate) use auxiliary::{Auxiliary, Differencing, StepDoubt, Whole};
pub(crate) use conclude::conclude;
pub(crate) use cross_fit::{CrossFit, Scatter};
pub(crate) use differenced::LEFT_OVER;
pub(crate) use evidence::Evidence;
pub(crate) use evidence::{MEETINGS, SearchedOutput, UnseenMass};
pub(crate) use independent_sum::{Addend, IndependentSum, Margin, biased_reach, common_exponent};
pub(crate) use joint_sum::{JointSum, Part};
pub(crate) use reduction::{Baseline, Coefficients, Coupling, Quantiles, Reduction};
pub(crate) use regression::fitted_on_replicates;
