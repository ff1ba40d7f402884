//! Answers other than the mean of an output. Each is a model, and so runs under every technique.

pub mod derived;
pub mod quantile;
