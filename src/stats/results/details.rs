//! What the techniques report besides the estimate.

use super::advice::Advice;

/// What the techniques in a run measured or learnt. Each field is empty unless its technique took part.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Details {
    /// The correlation within mirrored pairs, for the first output. Mirroring gains 1 / (1 + correlation).
    pub pair_correlation: Option<f64>,
    /// (Σw)² / Σw² over the weights. A good proposal for a rare event makes this small, and that is no fault.
    pub effective_sample_size: Option<f64>,
    /// The mean of the weights. For an unnormalized target it estimates the normalizing constant.
    pub mean_weight: Option<f64>,
    /// The logarithm of the mean weight, which stays right where that underflows.
    pub ln_mean_weight: Option<f64>,
    /// The β in mean − β·(controls − known means). A control that adds nothing has 0.
    pub coefficients: Vec<f64>,
    /// The share of the variance that the controls removed. Where the model has none, that which a
    /// [`Surrogate`](crate::surrogate::Surrogate), or the polynomial of Sobol' indices, explains at points that it was not fitted to.
    pub r_squared: Option<f64>,
    /// The number of samples in each stratum, pilots left out, where the allocation was learnt or given,
    /// and empty where it was proportional.
    /// [`Stratified::allocation`](crate::stratified::Stratified::allocation) takes it as it is. Of several outputs,
    /// the first carries it. In multilevel splitting, the paths of a replicate that start below the first level and at each.
    pub allocation: Vec<f64>,
    /// The levels of a multilevel run, from level 0 on.
    pub levels: Vec<Level>,
    /// How those levels change from one to the next.
    pub rates: Option<Rates>,
    /// The estimated size of the bias that the finest level, or the step of a derivative, leaves. The interval allows for it;
    /// `std_err` does not.
    pub bias: Option<f64>,
    /// The step of a [derivative](crate::gradient::Gradient) in one parameter.
    pub difference_step: Option<f64>,
    /// The models of a [`Multifidelity`](crate::multifidelity::Multifidelity) run, from model 0 on.
    pub fidelities: Vec<Fidelity>,
    /// The levels of the score that subset simulation or multilevel splitting passed through. In the former, the last is the threshold.
    pub thresholds: Vec<f64>,
    /// The steps of a [`Process`](crate::Process) that sorted chains or multilevel splitting took, the pilot's included.
    pub steps: Option<u64>,
    /// The branches in each group of a splitting run.
    pub branches: Option<u64>,
    /// The independent replicates of a design. In a multilevel run, those of level 0.
    pub replicates: Option<u64>,
    /// What [`Auto`](crate::auto::Auto) chose, in one line for people to read.
    pub choice: Option<String>,
    /// Where `Auto` or `Vegas` moved samples away from places in which it had seen nothing: the probability of a
    /// region that could still hide there. Its search would have met a likelier one, at the run's confidence.
    /// In multilevel splitting, that of the highest level which the pilot reached.
    pub unexplored: Option<f64>,
    /// The likeliest reason why `Auto` gained little, where the way in which the model takes its draws shows that.
    pub advice: Vec<Advice>,
    /// The seeds of the runs that were [pooled](crate::Estimate::pool).
    pub pooled_seeds: Vec<u64>,
}

/// One level of a [`Multilevel`](crate::multilevel::Multilevel) run.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Level {
    /// The calls of the model at this level.
    pub evaluations: u64,
    /// The mean of fine − coarse; at level 0, of the fine value.
    pub mean: f64,
    /// The variance of one such difference.
    pub variance: f64,
    /// The cost of one call.
    pub cost: f64,
}

/// One model of a [`Multifidelity`](crate::multifidelity::Multifidelity) run.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Fidelity {
    /// The calls of this model that the answer rests on, each in full whatever its cost. 0 if it was dropped.
    pub calls: u64,
    /// Its calls in the pilot, which come on top of those.
    pub pilot_calls: u64,
    /// The cost of one call, as given.
    pub cost: f64,
    /// Its correlation with model 0 in the pilot. `None` if either did not vary there, or it took no part.
    pub correlation: Option<f64>,
}

/// The powers of two by which levels change, fitted on the finest five above level 0.
///
/// If the variance falls faster than the cost grows, an error ε costs ε⁻², as if there were no bias.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Rates {
    /// The α in |mean| ∝ 2^(−α × level). `None` unless two of those levels have a mean other than zero.
    pub mean: Option<f64>,
    /// The β in variance ∝ 2^(−β × level). `None` unless two of them vary.
    pub variance: Option<f64>,
    /// The γ in cost ∝ 2^(γ × level).
    pub cost: f64,
}
