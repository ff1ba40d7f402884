//! What a scout brings back.

/// A sample at which the model is not zero.
#[derive(Clone, Debug)]
pub(crate) struct Find {
    pub normals: Vec<f64>,
    pub ln_size: f64,
    /// How many scouts came here for each unit of probability, as a logarithm.
    pub ln_sampled: f64,
}

impl Find {
    /// The part of the model's mean size that it stands for, as a logarithm.
    pub fn ln_mass(&self) -> f64 {
        self.ln_size - self.ln_sampled
    }
}
