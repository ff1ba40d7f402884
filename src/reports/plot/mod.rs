//! Pictures, as the text of an SVG file. Needs the feature `plot`, and no system font or library.
//!
//! They have a transparent background, and colours that read on light and on dark pages.
//!
//! ```
//! use varred::prelude::*;
//!
//! let model = |d: &mut Draws| d.uniform().exp();
//! let run = Run::evaluations(1 << 14).seed(1);
//! let svg = varred::plot::errors(&run, &[("crude", &Crude::new(model)), ("Sobol'", &Sobol::new(model, 1))])?;
//! assert!(svg.starts_with("<svg") && svg.contains("crude"));
//! # Ok::<(), varred::Error>(())
//! ```

mod canvas;
mod indices;
mod weights;

use std::f64::consts::LN_10;
use std::ops::ControlFlow;
use std::sync::mpsc;

use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use self::canvas::{Axis, MAX_SERIES, Picture, colour, label, text};
use super::comparison::{Comparison, three_digits};
use crate::engine::{Estimator, Goal, Run};
use crate::error::{Error, Result, require, require_finite, require_within};
use crate::numerics::Scaled;
use crate::stats::{Estimate, Figures};
pub use indices::indices;
pub use weights::weights;

const SIZE: (u32, u32) = (520, 340);
const MAX_POINTS: usize = 100_000;
/// A smaller budget gives too rough an error to draw.
const LEAST_BUDGET: u64 = 32;
/// A trace shows the run from this part of its evaluations on.
const SHOWN_GROWTH: u64 = 1000;
/// Estimates in these decades need no factor on their axis.
const PLAIN_DECADES: std::ops::Range<f64> = -3.0..6.0;
/// The end of an interval beyond this does not stretch its axis.
const FAR_END: f64 = 1e12;
/// More points than this are drawn smaller.
const MANY_POINTS: usize = 1_000;

fn log10_evaluations(estimate: &Estimate) -> f64 {
    (estimate.evaluations.max(1) as f64).log10()
}

/// The standard error against the evaluations, on logarithmic axes.
///
/// Each estimator runs at the budget of `run`, and at a half, a quarter and so on, down to 1/512 of it
/// or until it refuses. That costs twice the budget.
///
/// # Errors
///
/// If there are no estimators or more than 8, if the run has no budget or has a checkpoint, and those of the estimators.
pub fn errors(run: &Run, estimators: &[(&str, &dyn Estimator)]) -> Result<String> {
    require_within("the number of estimators", estimators.len(), 1, MAX_SERIES)?;
    require(matches!(run.aim.goal, Goal::Evaluations(_)), "run", run.aim.goal, "one with a budget")?;
    run.check_no_checkpoint()?;
    let mut curves = Vec::new();
    for (_, estimator) in estimators {
        let mut estimates = vec![estimator.estimate(run)?];
        for budget in (1..=9)
            .map(|halvings| run.evaluation_limit() >> halvings)
            .filter(|budget| *budget >= LEAST_BUDGET)
        {
            let mut smaller = run.clone();
            smaller.aim.goal = Goal::Evaluations(budget);
            match estimator.estimate(&smaller) {
                Err(Error::Argument { .. }) => break,
                estimate => estimates.push(estimate?),
            }
        }
        let points = estimates.iter().map(|e| (log10_evaluations(e), 0.5 * e.variance().ln() / LN_10));
        curves.push(points.filter(|point| point.1.is_finite()).collect::<Vec<_>>());
    }
    let x = &Axis::logarithmic("evaluations", curves.iter().flatten().map(|point| point.0));
    let y = &Axis::logarithmic("standard error", curves.iter().flatten().map(|point| point.1));
    let legend =
        estimators.iter().enumerate().map(|(k, (name, _))| (label(name), colour(k).into())).collect();
    Picture { title: "Error against work", x, y, size: SIZE, legend }.render(|chart| {
        for (k, curve) in curves.into_iter().enumerate() {
            chart.draw_series(LineSeries::new(curve, colour(k).filled().stroke_width(2)).point_size(3))?;
        }
        Ok(())
    })
}

/// The running estimate of one run, in the band of its interval.
///
/// # Errors
///
/// Those of the estimator.
pub fn running(run: &Run, estimator: &dyn Estimator) -> Result<String> {
    let (sender, receiver) = mpsc::channel();
    let last = estimator.estimate(&run.clone().watch(move |progress| {
        _ = sender.send(progress.estimates.first().cloned());
        ControlFlow::Continue(())
    }))?;
    // The first looks are so wide that they would flatten the rest.
    let shown = |estimate: &Estimate| {
        estimate.evaluations >= last.evaluations / SHOWN_GROWTH && estimate.evaluations < last.evaluations
    };
    let estimates: Vec<Estimate> =
        receiver.try_iter().flatten().filter(shown).chain([last.clone()]).collect();

    let Figures { mean, std_err, exponent, .. } = last.figures();
    let size =
        Scaled::new(mean.abs().max(if std_err.is_finite() { std_err } else { 0.0 }), exponent).ln() / LN_10;
    let power = if size.is_finite() && !PLAIN_DECADES.contains(&size) { size.floor() } else { 0.0 };
    let row = |estimate: &Estimate| {
        let Figures { mean, low, high, exponent, .. } = estimate.figures();
        let unit = Scaled::exp(power * LN_10);
        (
            log10_evaluations(estimate),
            [low, mean, high].map(|value| (Scaled::new(value, exponent) / unit).to_f64().clamp(-1e12, 1e12)),
        )
    };
    let rows: Vec<(f64, [f64; 3])> = estimates.iter().map(row).collect();
    let x = &Axis::logarithmic("evaluations", rows.iter().map(|row| row.0));
    let title = if power == 0.0 { "estimate".into() } else { format!("estimate / 1e{power}") };
    let y = &Axis::linear(title, rows.iter().flat_map(|row| row.1).filter(|value| value.abs() < FAR_END));
    let band = colour(0).mix(0.3);
    let level = last.ci.percent();
    let legend = vec![("estimate".into(), colour(0).into()), (format!("{level}% interval"), band)];
    let edge = |k: usize| rows.iter().map(move |row| (row.0, y.clamp(row.1[k])));
    Picture { title: "The running estimate", x, y, size: SIZE, legend }.render(|chart| {
        chart.draw_series([Polygon::new(edge(0).chain(edge(2).rev()).collect::<Vec<_>>(), band.filled())])?;
        chart.draw_series(LineSeries::new(edge(1), colour(0).stroke_width(2)))?;
        chart.draw_series(edge(1).next_back().map(|end| Circle::new(end, 3, colour(0).filled()))).map(drop)
    })
}

/// Bars of each row's gain and efficiency, on a logarithmic axis.
///
/// # Errors
///
/// If the comparison has no rows.
pub fn efficiency(comparison: &Comparison) -> Result<String> {
    let rows = &comparison.rows;
    require(!rows.is_empty(), "comparison", format_args!("empty"), "one with a row")?;
    let powers = rows.iter().flat_map(|row| [row.gain.log10(), row.efficiency.log10()]);
    // Room is left for the number at the end of the longest bar.
    let most = powers.clone().filter(|power| power.is_finite()).fold(0.0, f64::max);
    let x = &Axis::logarithmic(
        format!("times better than {}", label(&rows[0].name)),
        powers.chain([0.0, 1.12 * most + 0.3]),
    );
    let y = &Axis::names(rows.iter().map(|row| label(&row.name)).collect());
    let legend = vec![("per evaluation".into(), colour(0).into()), ("per second".into(), colour(1).into())];
    Picture { title: "Variance saved", x, y, size: (SIZE.0, 20 + 48 * rows.len() as u32), legend }.render(
        |chart| {
            for (index, row) in rows.iter().enumerate() {
                for (series, value) in [row.gain, row.efficiency].into_iter().enumerate() {
                    let end = x.clamp(value.log10());
                    let top = 0.38 * (1.0 - series as f64) - index as f64;
                    chart.draw_series([Rectangle::new(
                        [(0.0, top - 0.02), (end, top - 0.36)],
                        colour(series).filled(),
                    )])?;
                    let style = text(15).pos(Pos::new(HPos::Left, VPos::Center));
                    chart.draw_series([EmptyElement::at((end.max(0.0), top - 0.19))
                        + Text::new(three_digits(value), (5, 0), style)])?;
                }
            }
            Ok(())
        },
    )
}

/// Sets of points in the unit square, such as two coordinates of some [`Points`](crate::points::Points).
///
/// # Errors
///
/// If there are no sets or more than 8, more than 100,000 points in one, or a point that is not finite.
pub fn points(sets: &[(&str, &[[f64; 2]])]) -> Result<String> {
    require_within("the number of sets", sets.len(), 1, MAX_SERIES)?;
    for (_, points) in sets {
        require_within("the number of points", points.len(), 0, MAX_POINTS)?;
        require_finite("points", points.as_flattened())?;
    }
    let along = |k: usize| {
        sets.iter().flat_map(|set| set.1).map(move |point| point[k].clamp(-1e12, 1e12)).chain([0.0, 1.0])
    };
    let x = &Axis::linear("first draw", along(0));
    let y = &Axis::linear("second draw", along(1));
    let legend = sets.iter().enumerate().map(|(k, (name, _))| (label(name), colour(k).into())).collect();
    Picture { title: "Points of a design", x, y, size: (400, 400), legend }.render(|chart| {
        for (k, (_, points)) in sets.iter().enumerate() {
            let radius = if points.len() > MANY_POINTS { 1 } else { 3 };
            chart.draw_series(
                points
                    .iter()
                    .map(|p| Circle::new((x.clamp(p[0]), y.clamp(p[1])), radius, colour(k).filled())),
            )?;
        }
        Ok(())
    })
}
