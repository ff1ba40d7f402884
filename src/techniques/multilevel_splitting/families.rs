//! The samples of a replicate: each is all that descends from one first path.
//!
//! Whatever makes clones alike happens within a family. So a few large families show as a few large samples.

use super::clones::Descent;
use super::deviations::{own_weight, usual_values};
use super::leaps::{Leap, SINGLES_OF_LEAP};
use crate::numerics::Scaled;
use crate::simd::{Lanes, WIDTH};
use crate::stats::{Layout, Samples, Term};

pub(super) struct Families<'a> {
    count: usize,
    layout: Layout,
    usual: Vec<f64>,
    /// For each family: the sum of each column less its usual value, and then that of the weights less 1.
    sums: Vec<Scaled>,
    /// Over all families: each output's weighted square, and the shares.
    squares: Vec<Scaled>,
    shares: f64,
    leaps: &'a [Leap],
    /// For each leap and family: the weighted shares of the paths that have passed it.
    beyond: Vec<Vec<Scaled>>,
}

fn term(values: impl Iterator<Item = Scaled>) -> Term {
    let mut term = Term::unscaled(Lanes::splat(0.0));
    for (lane, value) in values.enumerate().filter(|(_, value)| *value != Scaled::ZERO) {
        if value.to_f64().is_normal() {
            term.value.0[lane] = value.to_f64();
        } else {
            term.value.0[lane] = value.value.signum();
            term.ln_scale.0[lane] = value.abs().ln();
        }
    }
    term
}

/// The `shares` of some families beyond a leap, and their squares.
fn singles_of_leap(shares: &[Scaled]) -> [Term; SINGLES_OF_LEAP] {
    let mut singles = [term(shares.iter().copied()), term(shares.iter().map(|share| *share * *share))];
    // A summary takes the root of a single's scale.
    singles.iter_mut().for_each(|single| *single.ln_scale *= 2.0);
    singles
}

impl<'a> Families<'a> {
    pub fn new(count: usize, leaps: &'a [Leap]) -> Self {
        Self {
            count,
            layout: Layout::default(),
            usual: Vec::new(),
            sums: Vec::new(),
            squares: Vec::new(),
            shares: 0.0,
            leaps,
            beyond: vec![vec![Scaled::ZERO; count]; leaps.len()],
        }
    }

    /// Takes in paths that have ended.
    pub fn add(&mut self, batch: &Samples, descents: &[Descent]) {
        let width = batch.terms.len() + 1;
        if self.sums.is_empty() {
            self.layout = batch.layout();
            self.usual = usual_values(batch, descents.len());
            self.sums = vec![Scaled::ZERO; self.count * width];
            self.squares = vec![Scaled::ZERO; batch.outputs];
        }
        let mut lanes = 0..;
        for alike in descents.chunk_by(|a, b| a.ln_share == b.ln_share) {
            let share = Scaled::exp(alike[0].ln_share);
            self.shares += share.to_f64() * alike.len() as f64;
            for (descent, lane) in alike.iter().zip(&mut lanes) {
                self.add_path(batch, lane, descent.ancestor as usize * width, share);
                self.add_leaps(batch, lane, descent.ancestor as usize, share);
            }
        }
    }

    fn add_path(&mut self, batch: &Samples, lane: usize, row: usize, share: Scaled) {
        let weight = batch.weighted().then(|| own_weight(batch, lane));
        let values = batch.terms.iter().map(|term| term.value.0[lane]).chain([1.0]);
        for (column, (value, usual)) in values.zip(self.usual.iter().chain(&[1.0])).enumerate() {
            let weighted = || weight.map_or(value.into(), |weight| weight * value);
            if value != *usual || weight.is_some() {
                self.sums[row + column] = self.sums[row + column] + (weighted() - *usual) * share;
            }
            if let Some(squares) = self.squares.get_mut(column).filter(|_| value != 0.0) {
                *squares = *squares + weighted() * value * share;
            }
        }
    }

    fn add_leaps(&mut self, batch: &Samples, lane: usize, family: usize, share: Scaled) {
        for (leap, beyond) in self.leaps.iter().zip(&mut self.beyond) {
            if leap.is_passed_by(batch.terms[leap.output].value.0[lane]) {
                beyond[family] = beyond[family] + own_weight(batch, lane) * share;
            }
        }
    }

    /// Hands each batch of families to `take`, with its length.
    pub fn into_batches(self, is_weighted: bool, mut take: impl FnMut(Samples, usize)) {
        let width = self.usual.len() + 1;
        // Unless the process has weights of its own, the shares add up to the first paths exactly.
        let mean_share = if is_weighted { self.shares / self.count as f64 } else { 1.0 };
        // These stand for single evaluations, of which only the mean square is used.
        let of_output = |squares: &Scaled| match *squares / self.count as f64 {
            Scaled::ZERO => Term::unscaled(Lanes::splat(0.0)),
            square => Term { value: Lanes::splat(1.0), ln_scale: Lanes::splat(square.ln()).into() },
        };
        let singles: Vec<Term> = self.squares.iter().map(of_output).collect();
        for (first, rows) in (0..).step_by(WIDTH).zip(self.sums.chunks(WIDTH * width)) {
            let len = rows.len() / width;
            let of_leaps = self.beyond.iter().flat_map(|shares| singles_of_leap(&shares[first..first + len]));
            let column = |(column, usual): (usize, &f64)| {
                term(rows.chunks(width).map(|row| row[column] + Scaled::from(*usual) * mean_share))
            };
            let batch = Samples {
                terms: self.usual.iter().enumerate().map(column).collect(),
                outputs: self.layout.outputs,
                weight: vec![column((width - 1, &1.0))],
                singles: singles.iter().cloned().chain(of_leaps).collect(),
                ..Samples::default()
            };
            take(batch, len);
        }
    }
}
