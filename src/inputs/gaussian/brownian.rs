//! Brownian paths on a grid of times.

use super::construction::{Construction, Input, Transform};
use super::factor::Factor;
use super::matrix::Matrix;
use super::value::{NormalDraws, require_length};
use crate::error::{Error, Result, require, require_within};
use crate::simd::dispatch;

/// The most numbers in a path.
const MAX_SIZE: usize = 1 << 22;

/// A standard Brownian motion at given times, or several that are [`correlated`](Self::correlated).
///
/// All three constructions give exactly the same law. They differ in what the first draws decide, and so in what
/// a design gains.
///
/// | Construction | The first draw gives | Suits |
/// |---|---|---|
/// | [`increments`](Self::increments) | the first step | crude sampling; it is the fastest |
/// | [`bridge`](Self::bridge) | the end point | strata of the end point; payoffs that it mostly decides |
/// | [`principal_components`](Self::principal_components) | 81% of the variance | averages along the path |
///
/// The motion starts from 0 at time 0. The times may start at 0 and may repeat; such points take no draw.
///
/// ```
/// use varred::prelude::*;
///
/// let brownian = Brownian::principal_components((1..=16).map(|i| f64::from(i) / 16.0))?;
/// let mean_square = |d: &mut Draws| {
///     let mut path = [0.0; 16]; // a vectorized model has `[Lanes::default(); 16]` here
///     brownian.fill(d, &mut path)?;
///     Ok::<_, varred::Error>(path.iter().map(|w| w * w / 16.0).sum::<f64>())
/// };
/// let e = Sobol::new(mean_square, brownian.draws()).estimate(&Run::evaluations(1 << 14).seed(1))?;
/// assert!((e.mean - 17.0 / 32.0).abs() < 4.0 * e.std_err);
/// # Ok::<(), varred::Error>(())
/// ```
///
/// Source: P. Glasserman, *Monte Carlo Methods in Financial Engineering* (2004), section 3.1.
#[derive(Clone, Debug)]
pub struct Brownian {
    construction: Construction,
    /// For each time, how many distinct positive times there are up to it.
    ranks: Vec<usize>,
    /// What turns independent motions into correlated ones.
    mixing: Option<Matrix>,
    motions: usize,
    /// Where each draw goes in the buffer.
    inputs: Vec<Input>,
}

impl Brownian {
    /// Each draw gives the next step.
    ///
    /// # Errors
    ///
    /// If a time is negative, not finite or less than the one before; if none is positive; or if there are more
    /// than 2²².
    pub fn increments(times: impl IntoIterator<Item = f64>) -> Result<Self> {
        Self::new(times, |times| Ok(Construction::increments(times)))
    }

    /// The first draw gives the end point, and each later one the middle point of a gap, the coarsest gaps first.
    ///
    /// # Errors
    ///
    /// As for [`increments`](Self::increments).
    pub fn bridge(times: impl IntoIterator<Item = f64>) -> Result<Self> {
        Self::new(times, |times| Ok(Construction::bridge(times)))
    }

    /// Each draw gives the shape that explains most of what is left of ∫ W² dt, taken by the trapezoidal rule.
    ///
    /// On an even grid the shapes are sines, and a path of n steps costs n log n if n is a power of two. Other
    /// even grids cost n times the odd part of n. An uneven grid costs n² for each path, and n³ to set up.
    ///
    /// # Errors
    ///
    /// As for [`increments`](Self::increments), and if an uneven grid, or the odd part of an even one, has more
    /// than 2,048 steps.
    pub fn principal_components(times: impl IntoIterator<Item = f64>) -> Result<Self> {
        Self::new(times, Construction::principal_components)
    }

    fn new(
        times: impl IntoIterator<Item = f64>,
        construct: impl FnOnce(&[f64]) -> Result<Construction>,
    ) -> Result<Self> {
        let mut distinct = Vec::new();
        let mut ranks = Vec::new();
        let mut latest = 0.0;
        for (at, time) in times.into_iter().enumerate() {
            if at == MAX_SIZE {
                return Err(Error::argument(
                    "times",
                    "a longer list",
                    format_args!("at most {MAX_SIZE} long"),
                ));
            }
            let given = format_args!("{time} at index {at}");
            require(time >= latest && time.is_finite(), "times", given, "finite, and rising from 0")?;
            distinct.extend((time > latest).then_some(time));
            ranks.push(distinct.len());
            latest = time;
        }
        require(latest > 0.0, "times", format_args!("empty or all 0"), "a list with a positive time")?;
        let construction = construct(&distinct)?;
        Ok(Self { inputs: construction.inputs.clone(), construction, ranks, mixing: None, motions: 1 })
    }

    /// Several motions on the same times, such as those of correlated assets, with this `covariance` per unit of
    /// time. It is given as for a [`CorrelatedNormals`](super::CorrelatedNormals), and replaces any earlier one.
    ///
    /// A path then holds all motions at the first time, then all at the second, and so on. Increments use the
    /// Cholesky factor, and the other constructions the covariance's principal components.
    ///
    /// # Errors
    ///
    /// As for [`CorrelatedNormals::cholesky`](super::CorrelatedNormals::cholesky), and if a path would have
    /// more than 2²² numbers.
    pub fn correlated(self, covariance: impl AsRef<[f64]>) -> Result<Self> {
        let mut factor = Factor::cholesky(covariance.as_ref())?;
        let mut sizes = Vec::new();
        let motions = factor.rows;
        let in_time = &self.construction.inputs;
        require_within("times × motions", self.ranks.len().saturating_mul(motions), 1, MAX_SIZE)?;
        if !matches!(self.construction.transform, Transform::Sums) {
            (factor, sizes) = factor.principal()?;
        }
        let mut order: Vec<(usize, usize)> =
            (0..in_time.len()).flat_map(|k| (0..factor.columns.len()).map(move |j| (k, j))).collect();
        if let Some(shapes) = &self.construction.sizes {
            order.sort_by(|a, b| (shapes[b.0] * sizes[b.1]).total_cmp(&(shapes[a.0] * sizes[a.1])));
        }
        let input = |(k, j): (usize, usize)| Input { place: in_time[k].place * motions + j, ..in_time[k] };
        let inputs = order.into_iter().map(input).collect();
        Ok(Self { inputs, mixing: Some(factor.matrix()), motions, ..self })
    }

    /// The numbers in a path: one for each time and motion.
    pub fn size(&self) -> usize {
        self.ranks.len() * self.motions
    }

    /// The draws that a path takes.
    pub fn draws(&self) -> usize {
        self.inputs.len()
    }

    /// Draws a path into `path`: `f64` from [`Draws`](crate::Draws), and [`Lanes`](crate::Lanes) from
    /// [`LaneDraws`](crate::LaneDraws). Both give the same bits, and neither allocates.
    ///
    /// # Errors
    ///
    /// If the buffer's length is not [`size`](Self::size).
    pub fn fill<D: NormalDraws>(&self, draws: &mut D, path: &mut [D::Value]) -> Result<()> {
        require_length("path", path.len(), self.size())?;
        let motions = self.motions;
        let distinct = &mut path[..self.construction.inputs.len() * motions];
        if self.draws() < distinct.len() {
            // What a singular covariance leaves unused would else be the caller's, perhaps slow subnormals.
            distinct.fill(Default::default());
        }
        dispatch(
            #[inline(always)]
            || {
                for input in &self.inputs {
                    distinct[input.place] = draws.normal() * input.scale;
                }
                // A constant width lets the compiler drop the inner loops.
                if motions == 1 {
                    self.construction.transform.apply(distinct, 1);
                } else {
                    self.construction.transform.apply(distinct, motions);
                }
            },
        );
        if let Some(mixing) = &self.mixing {
            mixing.apply(distinct, 1);
        }
        for (time, rank) in self.ranks.iter().enumerate().rev().take_while(|(time, rank)| **rank <= *time) {
            match rank.checked_sub(1) {
                Some(source) => path.copy_within(source * motions..rank * motions, time * motions),
                None => path[time * motions..][..motions].fill(Default::default()),
            }
        }
        Ok(())
    }
}
