//! The samples of a stratified run that are kept for its error: see [`Excerpt`].

use std::sync::Arc;

use super::allocation::FEWEST;
use super::pass::Pass;
use crate::engine::{Excerpts, most_rows};
use crate::model::{Design, Prepared};
use crate::stats::{Block, Excerpt, Positions, Rows};

pub(super) enum SamplesKept {
    /// Evenly spaced over the cells.
    OfCells(Excerpts),
    /// The first of each case that takes draws.
    OfCases {
        rows: Vec<Arc<Rows>>,
        case_of_rows: Vec<usize>,
        /// All samples of each case so far, and those that are kept.
        counts: Vec<u64>,
        kept: Vec<u64>,
    },
}

impl SamplesKept {
    pub fn new(of_cases: bool, strata: usize) -> Self {
        if !of_cases {
            return Self::OfCells(Excerpts::default());
        }
        Self::OfCases {
            rows: Vec::new(),
            case_of_rows: Vec::new(),
            counts: vec![0; strata],
            kept: vec![0; strata],
        }
    }

    /// The rows of a block that are wanted.
    pub fn choose(&self, pass: &Pass, block: &Block, factors: &[f64]) -> Vec<Rows> {
        match self {
            Self::OfCells(excerpts) => excerpts.spaced(pass.units(), block, factors),
            Self::OfCases { kept, .. } => {
                let each = (most_rows(block) / kept.len() as u64).max(FEWEST);
                let places = pass.leading_places(block, |case| each.saturating_sub(kept[case]));
                Rows::of(block, places, factors).into_iter().collect()
            }
        }
    }

    /// Takes in the rows that were chosen from a whole pass.
    pub fn add(&mut self, chosen: Vec<Rows>, pass: &Arc<Pass>, model: &Prepared, seed: u64) {
        match self {
            Self::OfCells(excerpts) => {
                excerpts.add(chosen, &(Arc::clone(pass) as Arc<dyn Design>), model, seed)
            }
            Self::OfCases { rows, case_of_rows, counts, kept } => {
                counts.iter_mut().zip(pass.counts()).for_each(|(all, count)| *all += count);
                for unit in
                    chosen.iter().flat_map(|rows| rows.places.iter().map(|place| rows.first + *place as u64))
                {
                    let case = pass.stratum_of(unit);
                    case_of_rows.push(case);
                    kept[case] += 1;
                }
                rows.extend(chosen.into_iter().map(Arc::new));
            }
        }
    }

    /// Whether a stratum is a case whose samples took no draws.
    pub fn is_fixed(&self, stratum: usize) -> bool {
        matches!(self, Self::OfCases { counts, kept, .. } if counts[stratum] > 0 && kept[stratum] == 0)
    }

    pub fn excerpt(&self) -> Option<Arc<Excerpt>> {
        match self {
            Self::OfCells(excerpts) => excerpts.excerpt(),
            Self::OfCases { rows, case_of_rows, counts, .. } => {
                let positions = Positions::Cases { of_rows: case_of_rows.clone(), counts: counts.clone() };
                Some(Arc::new(Excerpt::new(rows.clone(), positions)))
            }
        }
    }
}
