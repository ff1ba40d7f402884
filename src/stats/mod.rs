//! From samples to an answer. `inference` judges `summaries`, and makes `results` of them.

mod inference;
mod results;
#[cfg(feature = "serde")]
pub(crate) mod stored;
mod summaries;

pub use results::{Advice, Details, Estimate, Estimates, Fidelity, Interval, Level, Rates, Stop, Warning};

pub(crate) use inference::{
    Addend, Auxiliary, Baseline, CROSSINGS, Coefficients, Coupling, CrossFit, Differencing, Evidence,
    IndependentSum, JointSum, LEFT_OVER, MEETINGS, Margin, Part, Quantiles, Reduction, Scatter,
    SearchedOutput, StepDoubt, UnseenMass, Whole, biased_reach, common_exponent, conclude,
    fitted_on_replicates, largest_gap,
};
pub(crate) use results::Figures;
pub(crate) use summaries::{
    BLOCK, Block, Excerpt, Layout, Links, Lost, MAX_CONTROLS, Merge, Moments, Positions, Rows,
    SEARCHED_DRAWS, Samples, SpareDraw, Summary, Term, Within, first_spare_draws,
};
