//! Inputs to models: distributions by inversion, tilts, Brownian paths and integrals.
