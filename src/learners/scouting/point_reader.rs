//! A model that gives one number for each sample, and may fail without ending the run.

use crate::engine::{Engine, SampleSet};
use crate::error::Result;
use crate::learners::score::scores;
use crate::model::{Draws, Prepared, Sampler};
use crate::numerics::columns;
use crate::simd::{Bits, Lanes, WIDTH, mix};
use crate::stats::{Layout, Reduction, Samples};

/// No scout goes farther out on any draw. A uniform is still 10⁻¹² from its end there.
pub(super) const FARTHEST: f64 = 7.0;
/// The step of forward differences, in standard deviations. It is far below any peak that scouts could find.
const STEP: f64 = 1e-5;
/// The most numbers in the points of one sweep.
const MOST_NUMBERS: usize = 1 << 20;

/// What a failure of the model means.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Failures {
    /// The samples are such as the run itself takes.
    EndTheRun,
    /// They lie where the run would hardly go, and the user never promised that the model works there.
    VoidTheRound,
}

/// The `reading` of each sample of a sample set. `None` if the round is void.
pub(super) fn read(
    engine: &mut Engine,
    model: &Prepared,
    sample_set: &SampleSet,
    failures: Failures,
    reading: &(dyn Fn(&mut Samples) -> Lanes + Sync),
) -> Result<Option<Vec<f64>>> {
    let mut reader = model.adapt(|inner: &dyn Sampler, draws: &mut Draws, out: &mut Samples| {
        inner(draws, out);
        let values = if draws.failure.is_some() { Lanes::splat(f64::NAN) } else { reading(out) };
        draws.failure.take_if(|failure| failure.is_excusable && failures == Failures::VoidTheRound);
        out.reset(Layout { outputs: 1, controls: 0 });
        out.terms[0].value = values;
    });
    reader.shape.reduction = Reduction::default();
    let values = engine.sweep(sample_set, &reader, |block, _| scores(block))?;
    // Which other lanes a failure takes with it depends on how threads share them, so none of them may count.
    Ok((!values.iter().any(|value| value.is_nan())).then_some(values))
}

/// A model that is read at chosen points. All share their other draws, so that they can be compared.
pub(super) struct PointReader<'a> {
    pub model: &'a Prepared<'a>,
    pub dimensions: usize,
    pub reading: &'a (dyn Fn(&mut Samples) -> Lanes + Sync),
}

pub(super) struct ValueAndGradient {
    pub value: f64,
    pub gradient: Vec<f64>,
}

impl PointReader<'_> {
    /// The reading at `count` points. `None` if the model fails at any.
    pub fn at(
        &self,
        engine: &mut Engine,
        count: usize,
        point: impl Fn(usize) -> Vec<f64>,
    ) -> Result<Option<Vec<f64>>> {
        let keys = Bits([mix(engine.seed()); WIDTH]);
        let sweep = (MOST_NUMBERS / self.dimensions).next_multiple_of(WIDTH);
        let mut values = Vec::with_capacity(count);
        for first in (0..count).step_by(sweep) {
            let points: Vec<Vec<f64>> = (first..count.min(first + sweep)).map(&point).collect();
            let batches: Vec<Vec<Lanes>> =
                points.chunks(WIDTH).map(|batch| columns(batch.iter().map(Vec::as_slice))).collect();
            let placed = self.model.adapt(|inner: &dyn Sampler, draws: &mut Draws, out: &mut Samples| {
                let table = draws.table();
                let batch = &batches[table.place.first as usize / WIDTH];
                table.set_keys(&keys);
                let saved = table.open(batch.len());
                batch.iter().enumerate().for_each(|(column, normals)| table.set_normals(column, normals));
                inner(draws, out);
                draws.table().restore(saved);
            });
            let sample_set = SampleSet::new(engine.stages(1), 0..points.len() as u64);
            let Some(more) = read(engine, &placed, &sample_set, Failures::VoidTheRound, self.reading)? else {
                return Ok(None);
            };
            values.extend(more);
        }
        Ok(Some(values))
    }

    /// By forward differences, which take one sample more than there are draws.
    pub fn slope(&self, engine: &mut Engine, point: &[f64]) -> Result<Option<ValueAndGradient>> {
        let moved = |index: usize| {
            (1..).zip(point).map(|(own, z)| if own == index { z + STEP } else { *z }).collect()
        };
        let slope = |values: Vec<f64>| ValueAndGradient {
            value: values[0],
            gradient: values[1..].iter().map(|value| (value - values[0]) / STEP).collect(),
        };
        Ok(self.at(engine, self.dimensions + 1, moved)?.map(slope))
    }
}
