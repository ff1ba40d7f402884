//! Training a VEGAS grid.

mod memory;
mod refine;
mod training;

pub(crate) use training::Training;
