//! `cargo test --release --example calibration`

mod coverage;
mod traps;
