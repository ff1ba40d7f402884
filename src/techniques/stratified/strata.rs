//! How the draws divide into strata.

use crate::error::{Error, Result, require, require_finite, require_probabilities, require_within};
use crate::measures::{ChangeOfMeasure, Rotation};
use crate::model::{MAX_STEERED_DRAWS, Prepared};

const MAX_STRATA: usize = 1 << 25;
/// The narrowest cell that the 2⁵² possible values of a draw fill evenly enough.
const NARROWEST: f64 = 1e-12;

#[derive(Clone, Debug, PartialEq)]
enum Division {
    Equal(usize),
    Cuts(Vec<f64>),
    Probabilities(Vec<f64>),
    Cases,
}

/// A division of a model's first draws, for [`Stratified`](super::Stratified).
///
/// [`normal`](crate::Draws::normal) and [`Inversion`](crate::inputs::Inversion) rise with their draw, so strata
/// of a draw are strata by the quantiles of whatever distribution it becomes. To cut at values, cut at their
/// probabilities: `Strata::cuts([1.0, 2.5].map(|x| gamma.cdf(x)))`.
///
/// ```
/// use varred::prelude::*;
///
/// // The end point of a walk is the sum of its steps, so stratify along (1, …, 1).
/// let positive_part = |d: &mut Draws| (0..16).map(|_| d.normal() / 4.0).sum::<f64>().max(0.0);
/// let strata = Strata::grid([100]).along([1.0; 16]);
/// let e = Stratified::new(positive_part, strata).estimate(&Run::evaluations(10_000).seed(1))?;
/// assert!((e.mean - 0.398_942_28).abs() < 4.0 * e.std_err);
/// assert!(e.gain.unwrap() > 100.0);
/// # Ok::<(), varred::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Strata {
    axes: Vec<Division>,
    directions: Vec<Vec<f64>>,
}

impl Strata {
    fn of(axes: Vec<Division>) -> Self {
        Self { axes, directions: Vec::new() }
    }

    /// Equal cells: the k-th number says into how many the k-th draw is cut.
    pub fn grid(cells: impl IntoIterator<Item = usize>) -> Self {
        Self::of(cells.into_iter().take(MAX_STEERED_DRAWS + 1).map(Division::Equal).collect())
    }

    /// Cuts the first draw at these rising points between 0 and 1.
    ///
    /// A stratum is at least 10⁻¹² wide, or empty. For rarer ones, use [`cases`](Self::cases).
    pub fn cuts(cuts: impl AsRef<[f64]>) -> Self {
        Self::of(vec![Division::Cuts(cuts.as_ref().to_vec())])
    }

    /// Cuts the first draw into intervals of these probabilities, in order.
    pub fn probabilities(probabilities: impl AsRef<[f64]>) -> Self {
        Self::of(vec![Division::Probabilities(probabilities.as_ref().to_vec())])
    }

    /// The [`Cases`](super::Cases) of the model: strata given as probabilities and a sampler.
    pub fn cases() -> Self {
        Self::of(vec![Division::Cases])
    }

    /// Each of these strata, divided by `next` on the draws that follow.
    pub fn by(mut self, next: Self) -> Self {
        self.axes.extend(next.axes);
        self.directions.extend(next.directions);
        self
    }

    /// Divides the component of the model's first normal draws along `direction`, in place of the first draw.
    ///
    /// A second call gives the direction of the second axis, made perpendicular to the first, and so on.
    pub fn along(mut self, direction: impl AsRef<[f64]>) -> Self {
        self.directions.push(direction.as_ref().to_vec());
        self
    }

    fn rotation(&self) -> Option<Rotation> {
        Some(Rotation::new(self.directions.first()?.len(), self.directions.iter().map(Vec::as_slice)))
    }

    /// The model on draws whose first lie along the directions.
    pub(super) fn orient<'a>(&self, model: Prepared<'a>) -> Prepared<'a> {
        self.rotation().map_or_else(|| model.clone(), |rotation| rotation.steer(&model))
    }

    /// The checked cells; `None` if they are the model's cases.
    pub(crate) fn grid_of_cells(&self) -> Result<Option<Cells>> {
        if self.axes == [Division::Cases] && self.directions.is_empty() {
            return Ok(None);
        }
        require_within("the number of axes of the strata", self.axes.len(), 1, MAX_STEERED_DRAWS)?;
        for direction in &self.directions {
            require_within("the length of direction", direction.len(), 1, MAX_STEERED_DRAWS)?;
            require_finite("direction", direction)?;
            let usable = direction.len() == self.directions[0].len() && direction.iter().any(|x| *x != 0.0);
            require(
                usable,
                "direction",
                format_args!("zero or of another length"),
                "nonzero, and as long as the first",
            )?;
        }
        let mut axes = self.axes.iter().map(Axis::new).collect::<Result<Vec<_>>>()?;
        let count = axes.iter().map(|axis| axis.cells as f64).product::<f64>();
        require(
            count <= MAX_STRATA as f64,
            "the number of strata",
            count,
            format_args!("at most {MAX_STRATA}"),
        )?;
        let mut stride = 1;
        for axis in axes.iter_mut().rev() {
            axis.stride = stride;
            stride *= axis.cells;
        }
        Ok(Some(Cells { axes, of_cases: false }))
    }
}

/// The cells of one draw.
#[derive(Clone, Debug)]
pub(super) struct Axis {
    cells: usize,
    /// How many strata lie between one cell and the next.
    stride: usize,
    /// Each cell's lower end and width; empty if the cells are equal.
    bounds: Vec<(f64, f64)>,
}

impl Axis {
    fn new(division: &Division) -> Result<Self> {
        let (name, widths) = match division {
            Division::Equal(cells) => {
                require_within("cells", *cells, 1, MAX_STRATA)?;
                return Ok(Self { cells: *cells, stride: 1, bounds: Vec::new() });
            }
            Division::Cuts(cuts) => {
                let ends = || [0.0].iter().chain(cuts).chain(&[1.0]);
                let widths: Vec<f64> = ends().zip(ends().skip(1)).map(|(low, high)| high - low).collect();
                if let Some(at) = widths.iter().position(|width| width.is_nan() || *width < 0.0) {
                    let at = at.min(cuts.len() - 1);
                    return Err(Error::argument(
                        "cuts",
                        format_args!("{} at index {at}", cuts[at]),
                        "rising from 0 to 1",
                    ));
                }
                ("cuts", widths)
            }
            Division::Probabilities(probabilities) => {
                require_probabilities("probabilities", probabilities)?;
                ("probabilities", probabilities.clone())
            }
            Division::Cases => return Err(Error::argument("strata", "cases with other axes", "cases alone")),
        };
        if let Some(width) = widths.iter().find(|width| **width > 0.0 && **width < NARROWEST) {
            let allowed = format_args!("at least {NARROWEST:e} wide; `Cases` can be rarer");
            return Err(Error::argument(name, format_args!("a list with a stratum {width:e} wide"), allowed));
        }
        Ok(Self::of_widths(&widths))
    }

    fn of_widths(widths: &[f64]) -> Self {
        let total = widths.iter().sum::<f64>();
        let mut low = 0.0;
        let bound = |width: &f64| {
            let bound = (low / total, width / total);
            low += width;
            bound
        };
        Self { cells: widths.len(), stride: 1, bounds: widths.iter().map(bound).collect() }
    }

    /// The lower end and the width of a stratum on this axis.
    #[inline]
    pub fn bounds(&self, stratum: usize) -> (f64, f64) {
        let cell = if self.stride == 1 && stratum < self.cells {
            stratum
        } else {
            stratum / self.stride % self.cells
        };
        let width = 1.0 / self.cells as f64;
        self.bounds.get(cell).copied().unwrap_or((cell as f64 * width, width))
    }
}

/// Strata that have been checked. They are numbered with the last axis counting fastest.
#[derive(Clone, Debug)]
pub(crate) struct Cells {
    pub(super) axes: Vec<Axis>,
    pub(super) of_cases: bool,
}

impl Cells {
    pub(super) fn of_cases(probabilities: Option<&[f64]>) -> Result<Self> {
        let missing =
            || Error::argument("strata", "`Strata::cases()`", "used on a model that is made of `Cases`");
        Ok(Self { axes: vec![Axis::of_widths(probabilities.ok_or_else(missing)?)], of_cases: true })
    }

    pub(crate) fn dimensions(&self) -> usize {
        self.axes.len()
    }

    /// The strata of positive probability.
    pub(crate) fn occupied(&self) -> u64 {
        let empty = |axis: &Axis| axis.bounds.iter().filter(|bound| bound.1 == 0.0).count();
        self.axes.iter().map(|axis| (axis.cells - empty(axis)) as u64).product()
    }

    pub(super) fn probabilities(&self) -> Vec<f64> {
        self.axes.iter().filter(|axis| axis.cells > 1).fold(vec![1.0], |earlier, axis| {
            let widths = || (0..axis.cells).map(|cell| axis.bounds(cell * axis.stride).1);
            earlier.iter().flat_map(|p| widths().map(move |width| p * width)).collect()
        })
    }
}
