//! Showing results: comparison tables, pictures, progress bars and stored forms.

#[cfg(feature = "progress")]
mod bar;
mod comparison;
mod indices;
#[cfg(feature = "plot")]
pub mod plot;
#[cfg(feature = "serde")]
mod stored;
mod table;

pub use comparison::{Comparison, ComparisonRow, compare};
