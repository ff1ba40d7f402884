//! Markov chains that keep the law of the draws, given that the score lies above a level.

use std::sync::Arc;

use super::guides::Guides;
use crate::engine::{Engine, SampleSet};
use crate::error::Result;
use crate::learners::scores;
use crate::model::{DrawTable, Draws, Prepared, Sampler};
use crate::simd::{Bits, GOLDEN, Lanes, WIDTH, mix, to_uniform};
use crate::stats::Samples;
use crate::wire::wire_struct;

/// The share of moves that also propose new values for the draws that are not steered.
const RENEWING: f64 = 0.25;
/// A draw that no model reaches. The bits of it and of those after it make the random choices of a move.
const CHOICES: u64 = 1 << 61;
/// The share of accepted moves that the pilot tunes the steps to.
const ACCEPTANCE: f64 = 0.4;
/// The most numbers in the proposals of one sweep.
const SWEEP_NUMBERS: usize = 1 << 20;
/// Chains are held back if so many renewals were expected to be accepted, and under this share of them were.
const TELLING_RENEWALS: f64 = 30.0;
const HELD_BACK: f64 = 0.15;

/// All the draws of one sample.
#[derive(Clone)]
pub(super) struct Particle {
    pub normals: Arc<[f64]>,
    /// The start of the generator of all other draws.
    key: u64,
    pub score: f64,
    /// The independent sample that it descends from.
    pub ancestor: u64,
}

impl Particle {
    /// Whether two different states have the same score.
    pub fn ties_with(&self, other: &Self) -> bool {
        self.score == other.score && self.ancestor != other.ancestor
    }
}

/// How many moves were tried and accepted.
#[derive(Clone, Copy, Default)]
struct Rate {
    tried: f64,
    accepted: f64,
}

wire_struct!(Rate { tried, accepted });

/// How the chains of one level move. Both kinds of move leave the normal law as it is.
#[derive(Clone, Copy)]
pub(super) struct Kernel {
    /// The score stays above this.
    floor: f64,
    /// A glide takes each z to √(1 − step²) z + step × a standard normal. A jump redraws this share of them.
    steps: [f64; 2],
    /// The share of moves that are jumps.
    jumping: f64,
    /// Whether the steps follow the acceptance. That biases the chains, so only the pilot does it.
    tuning: bool,
    /// The glides and the jumps that kept the other draws, and the moves that renewed those.
    rates: [Rate; 3],
}

wire_struct!(Kernel { floor, steps, jumping, tuning, rates });

impl Kernel {
    /// A kernel that tunes itself, starting from the steps of the level before.
    ///
    /// Where the score is `discrete`, glides mostly cross the same few edges to and fro, so jumps take part.
    pub fn tuning(floor: f64, before: Option<Self>, discrete: bool) -> Self {
        let steps = before.map_or([0.8, 0.5], |before| before.steps);
        Self {
            floor,
            steps,
            jumping: if discrete { 0.6 } else { 0.0 },
            tuning: true,
            rates: Default::default(),
        }
    }

    pub fn frozen(self) -> Self {
        Self { tuning: false, rates: Default::default(), ..self }
    }

    /// Whether new values of the draws that are not steered were nearly always refused.
    pub fn is_held_back(&self) -> bool {
        let [glides, jumps, renewals] = self.rates;
        let expected = renewals.tried * (glides.accepted + jumps.accepted) / (glides.tried + jumps.tried);
        expected >= TELLING_RENEWALS && renewals.accepted < HELD_BACK * expected
    }

    /// Turns the fresh sample in a lane into a move from a particle.
    fn propose(&self, from: &Particle, batch: &mut Batch, lane: usize) {
        let key = batch.keys.0[lane];
        let choice =
            |number: usize| to_uniform(mix(key.wrapping_add((CHOICES + number as u64).wrapping_mul(GOLDEN))));
        let jumps = choice(0) < self.jumping;
        let renews = choice(1) < RENEWING;
        let width = from.normals.len();
        let draws = batch.columns.iter_mut().map(|column| &mut column.0[lane]).zip(from.normals.iter());
        if jumps {
            let surely = (choice(2) * width as f64) as usize;
            let kept = draws.enumerate().filter(|&(j, _)| j != surely && choice(3 + j) >= self.steps[1]);
            kept.for_each(|(_, (new, old))| *new = *old);
        } else {
            let step = self.steps[0];
            let memory = (1.0 - self.steps[0] * self.steps[0]).sqrt();
            draws.for_each(|(new, old)| *new = memory * old + step * *new);
        }
        batch.keys.0[lane] = if renews { key } else { from.key };
        batch.kinds[lane] = if renews { 2 } else { usize::from(jumps) };
    }

    /// Takes note of the moves of one sweep.
    fn record(&mut self, rates: [Rate; 3]) {
        for (all, latest) in self.rates.iter_mut().zip(rates) {
            all.tried += latest.tried;
            all.accepted += latest.accepted;
        }
        if self.tuning {
            for ((step, all), latest) in self.steps.iter_mut().zip(self.rates).zip(rates) {
                let surplus = latest.accepted - ACCEPTANCE * latest.tried;
                *step = (*step * libm::exp(2.0 * surplus / (all.tried + 10.0))).clamp(1e-12, 1.0);
            }
        }
    }
}

/// Proposals for a batch of lanes.
struct Batch {
    columns: Vec<Lanes>,
    keys: Bits,
    /// Which of a kernel's rates each counts towards.
    kinds: [usize; WIDTH],
}

impl Batch {
    fn particle(&self, lane: usize, score: f64, ancestor: u64) -> Particle {
        let normals = self.columns.iter().map(|column| column.0[lane]).collect();
        Particle { normals, key: self.keys.0[lane], score, ancestor }
    }
}

/// A score, and how many of its draws are steered.
pub(super) struct Walker<'a> {
    pub score: Prepared<'a>,
    pub dimensions: usize,
    pub guides: Guides,
}

impl Walker<'_> {
    fn sweep_length(&self) -> usize {
        (SWEEP_NUMBERS / (self.dimensions + 1) / WIDTH).max(1) * WIDTH
    }

    /// Scores `count` fresh samples, after `shape` has had its way with each batch of them.
    fn evaluate(
        &self,
        engine: &mut Engine,
        count: usize,
        shape: impl Fn(usize, &mut Batch),
    ) -> Result<(Vec<Batch>, Vec<f64>)> {
        let sample_set = SampleSet::new(engine.stages(1), 0..count as u64);
        let mut table = DrawTable::new(None);
        let propose = |first: usize| {
            table.start(engine.place(sample_set.stages.start, first as u64), 0..WIDTH);
            let columns = (0..self.dimensions as u64).map(|column| table.normals(column)).collect();
            let mut batch = Batch { columns, keys: table.keys, kinds: [0; WIDTH] };
            shape(first, &mut batch);
            batch
        };
        let batches: Vec<Batch> = (0..count).step_by(WIDTH).map(propose).collect();
        let placed = self.score.adapt(|inner: &dyn Sampler, draws: &mut Draws, out: &mut Samples| {
            let table = draws.table();
            let Batch { columns, keys, .. } = &batches[table.place.first as usize / WIDTH];
            table.set_keys(keys);
            let saved = table.open(columns.len());
            columns.iter().enumerate().for_each(|(column, normals)| table.set_normals(column, normals));
            inner(draws, out);
            draws.table().restore(saved);
        });
        let mut scores = engine.sweep(&sample_set, &placed, |block, _| scores(block))?;
        drop(placed);
        batches
            .iter()
            .zip(scores.chunks_mut(WIDTH))
            .for_each(|(batch, scores)| self.guides.lift(&batch.columns, scores));
        Ok((batches, scores))
    }

    /// Takes `count` independent samples, and gives those above `level`.
    pub fn start(&self, engine: &mut Engine, count: u64, level: f64) -> Result<Vec<Particle>> {
        let mut kept = Vec::new();
        for first in (0..count).step_by(self.sweep_length()) {
            let length = self.sweep_length().min((count - first) as usize);
            let (batches, scores) = self.evaluate(engine, length, |_, _| {})?;
            for (i, score) in scores.into_iter().enumerate().filter(|(_, score)| *score > level) {
                kept.push(batches[i / WIDTH].particle(i % WIDTH, score, first + i as u64));
            }
        }
        Ok(kept)
    }

    /// Tries one move of each chain.
    fn advance(
        &self,
        engine: &mut Engine,
        chains: &mut [(u64, Particle)],
        kernel: &mut Kernel,
    ) -> Result<()> {
        let (batches, scores) = self.evaluate(engine, chains.len(), |first, batch| {
            let lanes = chains[first..].iter().take(WIDTH).enumerate();
            lanes.for_each(|(lane, (_, from))| kernel.propose(from, batch, lane));
        })?;
        let mut rates = [Rate::default(); 3];
        for (i, ((_, particle), score)) in chains.iter_mut().zip(scores).enumerate() {
            let batch = &batches[i / WIDTH];
            let lane = i % WIDTH;
            rates[batch.kinds[lane]].tried += 1.0;
            if score > kernel.floor {
                rates[batch.kinds[lane]].accepted += 1.0;
                *particle = batch.particle(lane, score, particle.ancestor);
            }
        }
        kernel.record(rates);
        Ok(())
    }

    /// Runs chains from `seeds` until they have `states` states in all, and gives those above `level`.
    ///
    /// A seed is the first state of its chain, and costs nothing. Every chain has the same expected length, so
    /// the share of the states above the level is unbiased, but for a term of order 1/n: the length depends on
    /// the number of seeds.
    pub fn spread(
        &self,
        engine: &mut Engine,
        seeds: Vec<Particle>,
        states: u64,
        kernel: &mut Kernel,
        level: f64,
    ) -> Result<Vec<Particle>> {
        let count = seeds.len() as u64;
        let stage = engine.stages(1).start;
        let offset = engine.place(stage, 0).shared_bits(0) % count;
        let before = |seed: u64| (seed * states + offset) / count;
        let mut chains: Vec<_> = (0..count).map(|seed| before(seed + 1) - before(seed)).zip(seeds).collect();
        let mut kept = Vec::new();
        for time in 0.. {
            chains.retain(|(length, _)| *length > time);
            if chains.is_empty() {
                break;
            }
            if time > 0 {
                chains
                    .chunks_mut(self.sweep_length())
                    .try_for_each(|some| self.advance(engine, some, kernel))?;
            }
            kept.extend(chains.iter().map(|chain| &chain.1).filter(|state| state.score > level).cloned());
        }
        // Relatives stay together, so that chains of the two lengths are shared evenly among families.
        kept.sort_by_key(|particle| particle.ancestor);
        Ok(kept)
    }
}
