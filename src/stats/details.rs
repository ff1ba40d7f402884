//! What the techniques report besides the estimate.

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
    /// The share of the variance that the controls removed.
    pub r_squared: Option<f64>,
    /// The samples in each stratum, pilots left out, where the allocation was learnt or given.
    /// Of several outputs, the first carries it.
    pub allocation: Vec<u64>,
    /// The branches in each group of a splitting run.
    pub branches: Option<u64>,
    /// The independent replicates of a design.
    pub replicates: Option<u64>,
}
