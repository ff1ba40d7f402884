//! Counting calls that cost more or less than one evaluation.

use crate::wire::wire_struct;

#[derive(Clone, Copy, Default)]
pub(super) struct Account {
    /// The evaluations that one call counts for, where that is not 1.
    pub price: Option<f64>,
    /// What rounding up has charged too much so far.
    credit: f64,
}

wire_struct!(Account { price, credit });

impl Account {
    /// The whole evaluations that so many more calls take.
    pub fn charge(&self, calls: u64) -> u64 {
        self.price.map_or(calls, |price| (calls as f64 * price - self.credit).ceil() as u64)
    }

    pub fn settle(&mut self, calls: u64) {
        if let Some(price) = self.price {
            self.credit += self.charge(calls) as f64 - calls as f64 * price;
        }
    }

    /// About the calls that so many evaluations pay for.
    pub fn calls_for(&self, evaluations: u64) -> u64 {
        self.price.map_or(evaluations, |price| (evaluations as f64 / price) as u64)
    }

    /// The most calls at a price that fit in so many evaluations.
    pub fn affordable(self, price: f64, room: u64) -> u64 {
        let account = Self { price: Some(price), ..self };
        let calls = ((room as f64 + self.credit) / price) as u64;
        (0..=calls).rev().find(|calls| account.charge(*calls) <= room).unwrap_or(0)
    }
}
