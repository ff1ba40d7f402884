//! Families of randomized point sets, which estimators and pilots both sample on.

mod hypercube;
mod lattice;
mod sobol;

pub(crate) use hypercube::Hypercubes;
pub(crate) use lattice::Lattices;
pub(crate) use sobol::SobolNets;
