//! Learning a mixture by the cross-entropy method.

mod fit;
mod pool;
mod rounds;
mod strays;

pub(crate) use rounds::{Aim, Learnt, learn_mixture};
