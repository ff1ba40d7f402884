//! The stored form of a comparison.

use std::time::Duration;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::comparison::{Comparison, ComparisonRow};
use crate::stats::Estimate;
use crate::stats::stored::{FORMAT, check_format, form, json_methods, stored_by};

stored_by! {
    ComparisonRow: StoredRow, "RowForm";
}

#[rustfmt::skip]
#[derive(Serialize, Deserialize)]
#[serde(remote = "ComparisonRow")]
struct RowForm {
    name: String,
    estimate: Estimate,
    time: Duration,
    #[serde(with = "form")] gain: f64,
    #[serde(with = "form")] efficiency: f64,
    disagrees_with: Vec<usize>,
}

#[derive(Serialize, Deserialize)]
struct ComparisonForm {
    format: u32,
    #[serde(with = "form")]
    rows: Vec<ComparisonRow>,
}

impl Serialize for Comparison {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        ComparisonForm { format: FORMAT, rows: self.rows.clone() }.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Comparison {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let ComparisonForm { format, rows } = ComparisonForm::deserialize(deserializer)?;
        check_format(format).map(|()| Self { rows })
    }
}

json_methods!(Comparison);
