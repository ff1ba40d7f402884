//! What a model gives for one batch of independent units: samples, pairs or groups.

use std::ops::Range;

use super::layout::Layout;
use super::ln_scale::LnScale;
use crate::numerics::Scaled;
use crate::simd::{Lanes, WIDTH, dispatch, exp_in_kernel};
use crate::wire::{Wire, wire_struct};

/// One number for each lane: `value` × exp(`ln_scale`).
///
/// Each term has its own scale, so that large weights on zero values cannot drown the values that count.
#[derive(Clone, Debug)]
pub(crate) struct Term {
    pub value: Lanes,
    /// Meaningless unless the batch is weighted.
    pub ln_scale: LnScale,
}

wire_struct!(Term { value, ln_scale });

impl Wire for Lanes {
    fn put(&self, words: &mut Vec<u64>) {
        words.extend(self.0.map(f64::to_bits));
    }

    fn take(words: &mut &[u64]) -> Option<Self> {
        let head: [u64; WIDTH] = words.split_off(..WIDTH)?.try_into().ok()?;
        Some(Self(head.map(f64::from_bits)))
    }
}

impl Term {
    pub fn unscaled(value: Lanes) -> Self {
        Self { value, ln_scale: LnScale::default() }
    }

    /// Another value at the same scale.
    pub fn with_value(&self, value: Lanes) -> Self {
        Self { value, ln_scale: self.ln_scale.clone() }
    }

    /// Becomes `own` × self + `factor` × `other`. Scales of zero give the bits of the unweighted form.
    pub fn combine(&mut self, own: f64, factor: f64, other: &Self, weighted: bool) {
        let value = &mut self.value.0;
        let ln_scale = &mut self.ln_scale;
        dispatch(
            #[inline(always)]
            || {
                if !weighted {
                    for (a, b) in value.iter_mut().zip(&other.value.0) {
                        *a = own * *a + factor * b;
                    }
                    return;
                }
                let ln_scale = &mut ln_scale.0;
                let other_scale = &other.ln_scale.0;
                for lane in 0..WIDTH {
                    let a = own * value[lane];
                    let b = factor * other.value.0[lane];
                    let gap = ln_scale[lane] - other_scale[lane];
                    let leads = b == 0.0 || (a != 0.0 && gap >= 0.0);
                    let fade = exp_in_kernel(-gap.abs());
                    value[lane] = if leads { a + b * fade } else { a * fade + b };
                    ln_scale[lane] = if leads { ln_scale[lane] } else { other_scale[lane] };
                }
            },
        );
    }
}

/// An evaluation that failed far out, and was left out.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Lost {
    pub lane: usize,
    pub ln_weight: f64,
}

wire_struct!(Lost { lane, ln_weight });

/// A substream's column, and the spare dimension of a design that steers it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct SpareDraw {
    pub dimension: usize,
    pub column: u64,
}

wire_struct!(SpareDraw { dimension, column });

/// The terms of one batch.
#[derive(Clone, Debug, Default)]
pub(crate) struct Samples {
    /// The outputs, then the controls.
    pub terms: Vec<Term>,
    pub outputs: usize,
    /// The unit's weight as one term, or nothing where every weight is 1.
    pub weight: Vec<Term>,
    /// Where a unit averages several evaluations: the outputs of one of them, for the crude variance.
    pub singles: Vec<Term>,
    /// Where two evaluations are coupled: half their sum and half their difference. For a level of a hierarchy: the
    /// fine and the coarse value of each output.
    pub pair: Vec<Term>,
    /// For quantiles: the output and then the weight of each evaluation in the unit.
    pub kept: Vec<Term>,
    /// Whether a proposal left out part of its target's support.
    pub misses_support: bool,
    /// A bit for each lane that drew a pole of both its target and its proposal, and whose weight is a guess.
    pub unweighed: u64,
    /// A bit for each lane whose case took no draw of its own, and so is constant.
    pub fixed_cases: u64,
    pub lost: Vec<Lost>,
    /// Those that the lanes have taken, in any order.
    pub spare_draws: Vec<SpareDraw>,
}

wire_struct!(Samples {
    terms,
    outputs,
    weight,
    singles,
    pair,
    kept,
    misses_support,
    unweighed,
    fixed_cases,
    lost,
    spare_draws
});

impl Samples {
    pub fn weighted(&self) -> bool {
        !self.weight.is_empty()
    }

    pub fn layout(&self) -> Layout {
        Layout { outputs: self.outputs, controls: self.terms.len() - self.outputs }
    }

    /// Starts an unweighted batch. The values are left over from the last one.
    #[inline(always)]
    pub fn reset(&mut self, layout: Layout) {
        let others = self.weight.len() | self.singles.len() | self.pair.len() | self.kept.len();
        self.outputs = layout.outputs;
        if others != 0 || self.terms.len() != layout.outputs + layout.controls {
            self.keep_only_terms(layout.outputs + layout.controls);
        }
    }

    #[inline(never)]
    fn keep_only_terms(&mut self, count: usize) {
        self.terms.resize_with(count, || Term::unscaled(Lanes([0.0; WIDTH])));
        self.weight.clear();
        self.singles.clear();
        self.pair.clear();
        self.kept.clear();
    }

    fn all_terms(&mut self) -> impl Iterator<Item = &mut Term> {
        [&mut self.terms, &mut self.weight, &mut self.singles, &mut self.pair, &mut self.kept]
            .into_iter()
            .flatten()
    }

    fn make_weighted(&mut self) {
        if !self.weighted() {
            self.all_terms().for_each(|term| term.ln_scale = LnScale::default());
            self.weight.push(Term::unscaled(Lanes([1.0; WIDTH])));
        }
    }

    /// Makes both weighted if either is, so that their terms can be combined.
    pub fn align(&mut self, other: &mut Self) -> bool {
        let weighted = self.weighted() || other.weighted();
        if weighted {
            self.make_weighted();
            other.make_weighted();
        }
        weighted
    }

    /// Multiplies each lane by exp(`ln_weight`). A weight of zero erases the lane, NaN included.
    pub fn reweight(&mut self, ln_weight: &Lanes) {
        self.make_weighted();
        for Term { value, ln_scale } in self.all_terms() {
            let ln_scale = &mut ln_scale.0;
            dispatch(
                #[inline(always)]
                || {
                    for ((value, ln_scale), ln_weight) in value.0.iter_mut().zip(ln_scale).zip(&ln_weight.0) {
                        let erased = *ln_weight == f64::NEG_INFINITY;
                        *value = if erased { 0.0 } else { *value };
                        *ln_scale += if erased { 0.0 } else { *ln_weight };
                    }
                },
            );
        }
    }

    /// Takes `unit` times some values off an output, whatever its weights.
    pub fn subtract(&mut self, output: usize, values: Lanes, unit: Scaled) {
        self.keep_singles();
        if unit.to_f64().is_normal() {
            let weighted = self.weighted();
            self.terms[output].combine(1.0, -unit.to_f64(), &Term::unscaled(values), weighted);
        } else {
            self.make_weighted();
            self.terms[output].combine(
                1.0,
                -1.0,
                &Term { value: values, ln_scale: Lanes::splat(unit.ln()).into() },
                true,
            );
        }
    }

    /// Gives weight zero to the lanes that have a bit in `lanes`, whatever they hold.
    #[cold]
    pub fn erase(&mut self, lanes: u64) {
        self.make_weighted();
        for term in self.all_terms() {
            for lane in (0..WIDTH).filter(|lane| lanes >> lane & 1 == 1) {
                term.value.0[lane] = 0.0;
                term.ln_scale.0[lane] = 0.0;
            }
        }
    }

    /// The largest log weight that each lane has left out, so that a unit of many evaluations counts once.
    pub fn ln_lost(&self) -> Option<Lanes> {
        let mut largest = (!self.lost.is_empty()).then(|| Lanes::splat(f64::NEG_INFINITY))?;
        self.lost.iter().for_each(|lost| largest.0[lost.lane] = largest.0[lost.lane].max(lost.ln_weight));
        Some(largest)
    }

    /// Records the outputs as they stand as one evaluation, unless an inner technique has.
    pub fn keep_singles(&mut self) {
        if self.singles.is_empty() {
            self.singles.extend_from_slice(&self.terms[..self.outputs]);
        }
    }

    /// Takes the singles and the pair of `other` in some lanes. Both must be weighted.
    pub fn take_singles(&mut self, other: &Self, is_taken: impl Fn(usize) -> bool) {
        for (term, from) in
            self.singles.iter_mut().zip(&other.singles).chain(self.pair.iter_mut().zip(&other.pair))
        {
            for lane in (0..WIDTH).filter(|lane| is_taken(*lane)) {
                term.value.0[lane] = from.value.0[lane];
                term.ln_scale.0[lane] = from.ln_scale.0[lane];
            }
        }
    }

    /// Records the first output and its weight, so that the run can sort them in the end.
    #[inline(always)]
    pub fn keep_value(&mut self) {
        if let Some(value) = self.terms.first() {
            self.kept.push(value.clone());
            match self.weight.first() {
                Some(weight) => self.kept.push(weight.clone()),
                None => self.kept.push(Term::unscaled(Lanes([1.0; WIDTH]))),
            }
        }
    }

    /// Records the first outputs of `self` and `other` as a coupled pair.
    pub fn keep_pair(&mut self, other: &mut Self) {
        let weighted = self.align(other);
        self.pair.clear();
        if let (Some(first), Some(second)) = (self.terms.first(), other.terms.first()) {
            self.pair.resize(2, first.clone());
            self.pair[0].combine(0.5, 0.5, second, weighted);
            self.pair[1].combine(0.5, -0.5, second, weighted);
        }
    }

    /// Moves the outputs, controls and weight a `share` of the way to those of `other`.
    pub fn blend(&mut self, share: f64, other: &mut Self) {
        let weighted = self.align(other);
        let own = self.terms.iter_mut().zip(&other.terms).chain(self.weight.iter_mut().zip(&other.weight));
        own.for_each(|(term, other)| term.combine(1.0 - share, share, other, weighted));
        self.kept.extend_from_slice(&other.kept);
    }

    /// Adds the outputs, controls and singles of the system `other`, whose weight gets a `share`.
    pub fn append(&mut self, share: f64, other: &mut Self) {
        self.align(other);
        let (outputs, controls) = other.terms.split_at(other.outputs);
        self.terms.splice(self.outputs..self.outputs, outputs.iter().cloned());
        self.terms.extend_from_slice(controls);
        self.outputs += other.outputs;
        self.singles.extend_from_slice(&other.singles);
        for (weight, other) in self.weight.iter_mut().zip(&other.weight) {
            weight.combine(1.0 - share, share, other, true);
        }
    }

    /// Removes the last `count` outputs, and subtracts them from each earlier set of that many.
    pub fn subtract_last(&mut self, count: usize) {
        let weighted = self.weighted();
        self.outputs -= count;
        let (systems, baseline) = self.terms.split_at_mut(self.outputs);
        for (term, base) in systems.iter_mut().zip(baseline[..count].iter().cycle()) {
            term.combine(1.0, -1.0, base, weighted);
        }
        self.terms.drain(self.outputs..self.outputs + count);
    }

    /// Takes over some lanes of the same batch, evaluated elsewhere.
    pub fn copy_lanes(&mut self, mut other: Self, lanes: Range<usize>) {
        let weighted = self.align(&mut other);
        if !(self.singles.is_empty() && other.singles.is_empty()) {
            self.keep_singles();
            other.keep_singles();
        }
        self.misses_support |= other.misses_support;
        self.unweighed |= other.unweighed;
        self.fixed_cases |= other.fixed_cases;
        self.lost.append(&mut other.lost);
        self.spare_draws.append(&mut other.spare_draws);
        for (term, from) in self.all_terms().zip(other.all_terms()) {
            term.value.0[lanes.clone()].copy_from_slice(&from.value.0[lanes.clone()]);
            if weighted {
                term.ln_scale.0[lanes.clone()].copy_from_slice(&from.ln_scale.0[lanes.clone()]);
            }
        }
    }
}
