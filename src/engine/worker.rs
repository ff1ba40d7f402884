//! The sampling loop of one thread.

use std::mem::take;
use std::ops::Range;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};

use super::checkpoint::{Witness, Witnesses, fingerprint};
use super::sample_set::{SampleSet, Span};
use super::stack::Stack;
use crate::error::{Error, Result, require};
use crate::model::{Call, Draws, Failure, Place, Prepared, Usage};
use crate::simd::WIDTH;
use crate::stats::{BLOCK, Block, Layout, Links, Merge, Samples};
use crate::wire::wire_struct;

/// With more outputs than this, a block would overflow the cache. So it is reduced in parts of so many batches.
const MANY_OUTPUTS: usize = 64;
const SHORT_PART: usize = 4;

/// Reduces a block. The second argument is a summary that the result will be merged with, if there is one.
pub(super) type Collect<'a, C> = &'a (dyn Fn(&Block, Option<&C>) -> C + Sync);

/// Takes pieces as they are done.
pub(super) type Keep<'a> = &'a mut dyn FnMut(Vec<Sampled>) -> Result<()>;

/// Some lanes of one batch: the unit of work where there are too few blocks to go round.
#[derive(Clone, Debug)]
pub(super) struct Piece {
    pub block: u64,
    pub batch: usize,
    pub lanes: Range<usize>,
}

wire_struct!(Piece { block, batch, lanes });

/// A piece that has been sampled, with what was noted of its draws.
#[derive(Clone)]
pub(super) struct Sampled {
    pub piece: Piece,
    pub samples: Samples,
    pub usage: Vec<Usage>,
}

wire_struct!(Sampled { piece, samples, usage });

/// Some blocks that have been reduced, with the same.
pub(super) struct Reduced<C> {
    pub stack: Stack<C>,
    pub usage: Vec<Usage>,
}

wire_struct!(Reduced<C> { stack, usage });

impl<C: Merge> Reduced<C> {
    pub fn new() -> Self {
        Self { stack: Stack::new(), usage: Vec::new() }
    }

    pub fn append(&mut self, later: Self) {
        self.stack.append(later.stack);
        Usage::merge_each(&mut self.usage, later.usage);
    }
}

/// Where some lanes of one batch lie.
struct Spot {
    block: Place,
    batch: usize,
    lanes: Range<usize>,
}

pub(super) struct Job<'a, C> {
    pub sample_set: &'a SampleSet<'a>,
    pub model: &'a Prepared<'a>,
    pub collect: Collect<'a, C>,
    pub links: Links,
    pub seed: u64,
    pub single_output: bool,
    /// Whether the run has not called the model yet.
    pub is_first: bool,
    /// The layout of every block so far.
    pub layout: OnceLock<Layout>,
    pub varies_without_draws: AtomicBool,
    /// For a checkpoint.
    pub witnesses: Option<Witnesses>,
}

pub(super) fn require_layout(first: Layout, later: Layout) -> Result<()> {
    let given = format_args!("one whose output changes length");
    require(first == later, "model", given, "one that keeps its length")
}

impl<C: Merge> Job<'_, C> {
    #[inline(always)]
    fn sample(
        &self,
        draws: &mut Draws,
        block: Place,
        batch: usize,
        lanes: Range<usize>,
        out: &mut Samples,
    ) -> Result<()> {
        let place = Place { first: block.first + (batch * WIDTH) as u64, ..block };
        let active = u64::MAX >> (WIDTH - lanes.len()) << lanes.start;
        draws.table().start(place, lanes.clone());
        (self.model.sampler)(draws, out);
        out.misses_support = take(&mut draws.batch.misses_support);
        out.unweighed = take(&mut draws.batch.unweighed) & active;
        out.fixed_cases = take(&mut draws.fixed_cases);
        out.lost.clear();
        out.spare_draws.clear();
        if let Some(witnesses) = self.witnesses.as_ref().filter(|_| draws.failure.is_none()) {
            witnesses.consider(out, place, lanes);
        }
        let notes =
            draws.far_failures.lost.len() | draws.batch.refusals.len() | draws.table().spare_draws().len();
        if notes == 0 && !draws.varies_without_draws && draws.failure.is_none() {
            return Ok(());
        }
        self.take_notes(draws, place, out)
    }

    /// Takes what few batches leave in their draws.
    #[inline(never)]
    fn take_notes(&self, draws: &mut Draws, place: Place, out: &mut Samples) -> Result<()> {
        out.lost.append(&mut draws.far_failures.lost);
        draws.batch.refusals.clear();
        out.spare_draws.extend_from_slice(draws.table().spare_draws());
        if draws.varies_without_draws {
            self.varies_without_draws.store(true, Ordering::Relaxed);
        }
        let Some(Failure { lane, problem, source, draws, .. }) = draws.failure.take() else { return Ok(()) };
        Err(Error::Model {
            seed: self.seed,
            stage: place.stage,
            sample: place.first + lane as u64,
            problem,
            source,
            draws,
        })
    }

    fn draws(&self) -> Draws {
        let mut draws = Draws::with_design(self.sample_set.design.clone());
        draws.far_failures.is_first_sweep = self.is_first;
        draws
    }

    /// Holds all blocks, of all ranks, to one layout.
    pub fn check_layout(&self, layout: Layout) -> Result<()> {
        require_layout(*self.layout.get_or_init(|| layout), layout)
    }

    fn place(&self, span: Span) -> Place {
        Place::new(self.seed, span.stage, span.first)
    }

    /// The batches that are reduced together.
    fn part_len(&self, layout: Layout) -> usize {
        let may_cut = self.sample_set.cut.is_none() && self.links.are_outputs_alone(layout);
        if may_cut && layout.outputs > MANY_OUTPUTS { SHORT_PART } else { BLOCK / WIDTH }
    }

    /// Reduces the units of a span, part by part, and merges them onto the parts of their block `so_far`.
    pub fn summarize(
        &self,
        span: Span,
        batches: &[Samples],
        mut so_far: Option<C>,
        earlier: Option<&C>,
    ) -> Result<C> {
        let layout = batches[0].layout();
        self.check_layout(layout)?;
        batches.iter().try_for_each(|batch| require_layout(layout, batch.layout()))?;
        self.model.shape.reduction.check(layout, self.single_output)?;
        let mut rest = span;
        for batches in batches.chunks(self.part_len(layout)) {
            let Span { stage, first, len } = rest.split_off_first(batches.len() * WIDTH);
            let part = (self.collect)(&Block { stage, first, len, batches }, so_far.as_ref().or(earlier));
            so_far = Some(part.after(so_far));
        }
        Ok(so_far.expect("a span has batches"))
    }

    /// Samples whole blocks, one after another, and adds them to those `reduced`. These hold all before any failure.
    ///
    /// The summary of some `earlier` steps spares it the values that are too small for their tails.
    pub fn blocks(
        &self,
        blocks: Range<u64>,
        earlier: Option<&C>,
        abandoned: &dyn Fn() -> bool,
        reduced: &mut Reduced<C>,
    ) -> Result<()> {
        let mut draws = self.draws();
        let mut batches = Vec::new();
        for block in blocks.take_while(|_| !abandoned()) {
            let mut rest = self.sample_set.span(block);
            let mut summary = None;
            while rest.len > 0 {
                let taken = self.sample_part(&mut draws, rest, &mut batches)?;
                let part = rest.split_off_first(taken * WIDTH);
                summary = Some(self.summarize(
                    part,
                    &batches[..taken],
                    summary,
                    reduced.stack.last().or(earlier),
                )?);
            }
            reduced.stack.push(block, summary.expect("a block has units"));
            Usage::merge_each(&mut reduced.usage, take(&mut draws.noted));
        }
        Ok(())
    }

    /// Samples the first part of a span into some `batches`, and tells how many it took.
    fn sample_part(&self, draws: &mut Draws, span: Span, batches: &mut Vec<Samples>) -> Result<usize> {
        let place = self.place(span);
        let mut count = span.len.div_ceil(WIDTH);
        let mut batch = 0;
        while batch < count {
            if batch == batches.len() {
                batches.push(Samples::default());
            }
            self.sample(draws, place, batch, 0..WIDTH.min(span.len - batch * WIDTH), &mut batches[batch])?;
            if batch == 0 {
                count = count.min(self.part_len(batches[0].layout()));
            }
            batch += 1;
        }
        Ok(count)
    }

    fn at_spot(&self, draws: &mut Draws, spot: &Spot) -> Result<Samples> {
        let mut out = Samples::default();
        self.sample(draws, spot.block, spot.batch, spot.lanes.clone(), &mut out).map(|()| out)
    }

    fn spot(&self, piece: &Piece) -> Spot {
        Spot {
            block: self.place(self.sample_set.span(piece.block)),
            batch: piece.batch,
            lanes: piece.lanes.clone(),
        }
    }

    /// Samples pieces one after another, and hands each to `keep` at once.
    pub fn pieces(&self, pieces: &[Piece], abandoned: &dyn Fn() -> bool, keep: Keep) -> Result<()> {
        let mut draws = self.draws();
        pieces.iter().take_while(|_| !abandoned()).try_for_each(|piece| {
            let samples = self.at_spot(&mut draws, &self.spot(piece))?;
            keep(vec![Sampled { piece: piece.clone(), samples, usage: take(&mut draws.noted) }])
        })
    }

    /// Samples some spots in the two passes of a [`Call`].
    fn in_one_call(&self, draws: &mut Draws, spots: &[Spot]) -> Result<Vec<Samples>> {
        let call = Call::default();
        let mut visit = |is_gathering: bool, (number, spot): (usize, &Spot)| {
            draws.call =
                Some(Call { is_gathering, piece: number, lanes: spot.lanes.clone(), ..call.clone() });
            self.at_spot(draws, spot)
        };
        spots.iter().enumerate().for_each(|spot| drop(visit(true, spot)));
        spots.iter().enumerate().map(|spot| visit(false, spot)).collect()
    }

    /// Samples the pieces that make up one call of a batched model. The first has the usage of all.
    pub fn call(&self, pieces: &[Piece]) -> Result<Vec<Sampled>> {
        let mut draws = self.draws();
        let all =
            self.in_one_call(&mut draws, &Vec::from_iter(pieces.iter().map(|piece| self.spot(piece))))?;
        let sampled = |(piece, samples): (&Piece, Samples)| Sampled {
            piece: piece.clone(),
            samples,
            usage: take(&mut draws.noted),
        };
        Ok(pieces.iter().zip(all).map(sampled).collect())
    }

    /// The fingerprints that some witnesses have now.
    pub fn hear(&self, witnesses: &[Witness]) -> Result<Vec<f64>> {
        let spot = |own: &Witness| {
            let first_lane = own.lanes.start.min(WIDTH - 1);
            let lanes = first_lane..own.lanes.end.clamp(first_lane + 1, WIDTH);
            Spot { block: Place::new(self.seed, own.stage, own.first), batch: 0, lanes }
        };
        let spots: Vec<Spot> = witnesses.iter().map(spot).collect();
        let mut draws = self.draws();
        let all = match self.model.shape.call_size {
            Some(_) => self.in_one_call(&mut draws, &spots)?,
            None => spots.iter().map(|spot| self.at_spot(&mut draws, spot)).collect::<Result<_>>()?,
        };
        Ok(all.iter().zip(&spots).map(|(samples, spot)| fingerprint(samples, spot.lanes.clone())).collect())
    }

    pub fn witnesses(&self) -> Vec<Witness> {
        let does_repeat = !self.varies_without_draws.load(Ordering::Relaxed);
        self.witnesses.as_ref().map_or(Vec::new(), |witnesses| witnesses.so_far(does_repeat))
    }
}
