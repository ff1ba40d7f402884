//! Points that the level has left behind, and that lie in no direction which the mixture has learnt.
//!
//! Among many draws it takes several rounds to tell regions apart. The level may outrun one meanwhile, and then
//! these points are all that is left of it.

use super::pool::Point;
use crate::measures::{Component, Mixture};
use crate::numerics::dot;

/// The highest points that are kept, and those among them that give a direction.
const KEPT: usize = 128;
const AVERAGED: usize = 32;
/// A point is in a component's direction if it lies this many standard deviations out along it.
const ALONG: f64 = 2.0;
/// A direction must stand out from the noise by this many of its standard errors.
const STANDARD_ERRORS: f64 = 3.0;

/// In descending order of score.
#[derive(Default)]
pub(super) struct Strays(Vec<Point>);

fn distance(component: &Component) -> f64 {
    dot(&component.centre, &component.centre).sqrt()
}

impl Strays {
    /// Takes in the points that were left behind, and forgets all that `mixture` accounts for.
    pub fn update(&mut self, left_behind: Vec<Point>, mixture: &Mixture) {
        let distances: Vec<f64> = mixture.learnt().iter().map(distance).collect();
        let is_stray = |point: &Point| {
            let mut learnt = mixture.learnt().iter().zip(&distances);
            learnt.all(|(component, distance)| dot(&point.normals, &component.centre) < ALONG * distance)
        };
        self.0.extend(left_behind);
        self.0.sort_by(|a, b| b.score.total_cmp(&a.score));
        self.0 = self.0.drain(..).filter(is_stray).take(KEPT).collect();
    }

    /// A component in the direction that the highest strays share, if any, as far out as `mixture` has got.
    pub fn scout(&self, mixture: &Mixture, share: f64) -> Option<Component> {
        let highest = self.0.get(..AVERAGED)?;
        let width = mixture.dimensions();
        let mean =
            |column: usize| highest.iter().map(|point| point.normals[column]).sum::<f64>() / AVERAGED as f64;
        let centre: Vec<f64> = (0..width).map(mean).collect();
        // The squared length of a mean of standard normals is about `noise`.
        let noise = width as f64 / AVERAGED as f64;
        let signal = dot(&centre, &centre) - noise;
        let stretch = distance(mixture.largest()?) / signal.sqrt();
        (signal > 1.0 + STANDARD_ERRORS * noise * (2.0 / width as f64).sqrt())
            .then(|| Component::round(share, centre.iter().map(|z| stretch * z).collect(), 1.0))
    }
}
