//! The pilot rounds: raise a level towards the threshold, and refit the mixture to the points above it.

use super::fit::Bounds;
use super::pool::{Point, Pool};
use super::strays::Strays;
use crate::engine::{Engine, SampleSet};
use crate::error::Result;
use crate::learners::resolution::unresolved_share;
use crate::learners::score::scores;
use crate::learners::scouting::{FailureMode, FailureModes, failure_modes};
use crate::measures::{Component, DEFENSIVE, Mixture, coarse_uniforms};
use crate::model::{DrawTable, Prepared};
use crate::numerics::Scaled;
use crate::simd::{WIDTH, exp, ln};
use crate::stats::{Block, Warning};
use crate::wire::wire_struct;

/// The rounds that a budget is cut into. Most events need fewer than half of them.
const PLANNED_ROUNDS: u64 = 20;
const MAX_ROUNDS: usize = 200;
/// The rounds that go on refining and exploring once the threshold is reached.
const REFINING_ROUNDS: usize = 4;
/// They go on for this many more points for each number in the centres of further regions, which settle slowly.
const POINTS_PER_NUMBER: usize = 16;
const LEAST_ROUND: u64 = 100;
/// The most numbers in the points of one round.
const ROUND_NUMBERS: u64 = 1 << 21;
/// The least shares of the defensive components, while learning and in the end.
const EXPLORING: [f64; DEFENSIVE] = [0.02, 0.14, 0.12];
const DEFENDING: [f64; DEFENSIVE] = [0.04, 0.08, 0.05];
/// The share of a round that goes back to a region which the level may have outrun.
const SCOUTING: f64 = 0.12;
/// Above this probability, the draws are best left as they are.
const COMMON: f64 = 0.25;
/// Failures count from this share of the event's probability on, which is about the best error in several draws.
const TELLING_LOSS: f64 = 1e-3;
/// So many points above a plateau show where to go.
const ABOVE_PLATEAU: usize = 8;
/// The part of the learnt shares that is spread evenly, while learning and in the end.
const EXPLORING_EVENNESS: f64 = 0.3;
const DEFENDING_EVENNESS: f64 = 0.1;
/// The share of a round that looks on the opposite side.
const OPPOSITE_SHARE: f64 = 0.04;
/// Each stall lowers the points that a level needs by this factor, down to this many.
const EASING: f64 = 0.7;
const LEAST_WANTED: f64 = 5.0;
/// Each round on a plateau widens the search by this much, for up to so many rounds.
const WIDENING: f64 = 0.2;
const MOST_WIDENINGS: i32 = 15;

/// What a proposal should draw.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Aim {
    /// The points at which the first output, a score without weights, exceeds this threshold.
    Above(f64),
    /// The points with an output other than zero, in proportion to the size of the largest.
    Size,
}

/// What the pilot found.
#[derive(Clone, Debug)]
pub(crate) struct Learnt {
    pub mixture: Mixture,
    /// Whether it was fitted to the event itself. If not, it is still a valid proposal.
    pub reached: bool,
    /// The highest score seen.
    pub highest: f64,
}

wire_struct!(Learnt { mixture, reached, highest });

struct Sampled {
    /// Those above the level.
    points: Vec<Point>,
    /// The probability of the draws on which the model failed.
    lost: f64,
}

/// Takes a round from `proposal`.
fn sample(
    engine: &mut Engine,
    model: &Prepared,
    proposal: &Mixture,
    aim: Aim,
    round: usize,
    size: u64,
    level: f64,
) -> Result<Sampled> {
    let ln_sizes = |block: &Block| {
        let ln_size = |(value, ln_scale): (f64, f64)| libm::log(value.abs()) + ln_scale;
        let outputs = |unit| (0..block.layout().outputs).map(move |output| ln_size(block.term(unit, output)));
        (0..block.len).map(|unit| outputs(unit).fold(f64::NEG_INFINITY, f64::max)).collect()
    };
    let sample_set = SampleSet::new(engine.stages(1), 0..size);
    let collect = |block: &Block, _: Option<&_>| {
        let values = if aim == Aim::Size { ln_sizes(block) } else { scores(block) };
        (values, vec![block.lost_weight(None)])
    };
    let (values, lost) = engine.sweep(&sample_set, &proposal.steer_unweighted(model), collect)?;
    let mut table = DrawTable::new(None);
    let mut points = Vec::new();
    for (batch, values) in values.chunks(WIDTH).enumerate() {
        table.start(engine.place(sample_set.stages.start, (batch * WIDTH) as u64), 0..WIDTH);
        let columns = proposal.draw(&mut table);
        for (lane, &value) in values.iter().enumerate() {
            let (score, ln_size) = match aim {
                Aim::Above(_) => (value, 0.0),
                Aim::Size if value.is_finite() => (1.0, value),
                Aim::Size => (0.0, 0.0),
            };
            if score > level {
                let normals = columns.iter().map(|column| column.0[lane]).collect();
                points.push(Point { normals, score, ln_size, round, ln_weight: 0.0 });
            }
        }
    }
    Ok(Sampled { points, lost: (lost.into_iter().sum::<Scaled>() / size as f64).to_f64() })
}

/// Gives the defensive components their `least` shares, and lesser regions more than their due.
///
/// A region that matters little at one level may matter most at the next.
fn balanced(fitted: &Mixture, least: [f64; DEFENSIVE], evenness: f64) -> Mixture {
    let mut mixture = fitted.clone();
    let learnt = fitted.learnt().len() as f64;
    for (k, component) in mixture.components.iter_mut().enumerate() {
        let fair = (1.0 - least.iter().sum::<f64>()) * ((1.0 - evenness) * component.share);
        let extra = || (1.0 - least.iter().sum::<f64>()) * evenness / learnt;
        component.share = fair + least.get(k).copied().unwrap_or_else(extra);
    }
    mixture.normalize();
    mixture
}

/// Learns a proposal for the first `dimensions` draws of `model`, as a pilot of at most `budget` evaluations.
///
/// It spends about half of them, unless the event is hard to reach.
pub(crate) fn learn_mixture(
    engine: &mut Engine,
    model: &Prepared,
    dimensions: usize,
    aim: Aim,
    budget: u64,
) -> Result<Learnt> {
    let climb = engine.as_pilot(budget, |engine| {
        let units = engine.room() / model.shape.cost;
        let width = dimensions as u64;
        let most = (5_000 + 50 * width).min(ROUND_NUMBERS / width);
        let size = (units / PLANNED_ROUNDS).max(LEAST_ROUND + 4 * width).min(units / 4).clamp(1, most);
        let threshold = if let Aim::Above(threshold) = aim { threshold } else { 0.0 };
        let mut climb = Climb::new(dimensions, threshold, size);
        for round in 0..(units / size).min(MAX_ROUNDS as u64) as usize {
            let proposal = climb.proposal();
            let Sampled { points, lost } = sample(engine, model, &proposal, aim, round, size, climb.level)?;
            climb.lost = climb.lost.max(lost);
            climb.pool.add(round, size, &proposal, points);
            climb.advance();
            if climb.refined == 1 && aim != Aim::Size {
                climb.search =
                    failure_modes(engine, model, dimensions, threshold, exp(climb.ln_probability))?;
            }
            if engine.room() / model.shape.cost < size || engine.should_stop() {
                break;
            }
            let numbers = climb.fitted.learnt().len().saturating_sub(1) * dimensions;
            if climb.refined > REFINING_ROUNDS + POINTS_PER_NUMBER * numbers / size as usize {
                break;
            }
        }
        Ok(climb)
    })?;
    let mut mixture = balanced(&climb.fitted, DEFENDING, DEFENDING_EVENNESS);
    mixture.components[DEFENSIVE..].iter_mut().for_each(|component| component.ease(climb.least_variance));
    mixture.components.extend(climb.at_lost_modes());
    mixture.normalize();
    if climb.common {
        mixture = Mixture::target(dimensions);
    } else if aim != Aim::Size {
        mixture.doubts.extend(coarse_uniforms(unresolved_share(engine, model, &climb.pool.weighted())?));
        let may_lack_modes = climb.search.may_lack_some(climb.fitted.learnt().len());
        mixture.doubts.extend(may_lack_modes.then_some(Warning::NeglectedRegion));
        // The proposal turns away from where the score fails, so the main run may never see that.
        let tells = climb.lost > TELLING_LOSS * exp(climb.ln_probability);
        mixture.doubts.extend(tells.then_some(Warning::FailsFarOut { probability: climb.lost }));
    }
    Ok(Learnt { mixture, reached: climb.level == climb.threshold, highest: climb.highest })
}

/// The state of the pilot.
struct Climb {
    threshold: f64,
    level: f64,
    highest: f64,
    pool: Pool,
    strays: Strays,
    /// The ways of failing that a search has found, once the threshold is reached.
    search: FailureModes,
    fitted: Mixture,
    /// The effective points that a level should have above it.
    wanted: f64,
    /// The rounds since the level last rose, and those among them that saw next to nothing but a plateau.
    stalls: i32,
    blind: i32,
    refined: usize,
    common: bool,
    ln_probability: f64,
    least_variance: f64,
    /// The most probability on which any round has seen the model fail.
    lost: f64,
}

impl Climb {
    fn new(dimensions: usize, threshold: f64, size: u64) -> Self {
        Self {
            threshold,
            level: f64::NEG_INFINITY,
            highest: f64::NEG_INFINITY,
            pool: Pool::default(),
            strays: Strays::default(),
            search: FailureModes::default(),
            fitted: Mixture::defensive(dimensions),
            wanted: (4.0 * dimensions as f64).min(size as f64 / 9.0).max(size as f64 / 40.0).max(12.0),
            stalls: 0,
            blind: 0,
            refined: 0,
            common: false,
            ln_probability: 0.0,
            least_variance: 0.6,
            lost: 0.0,
        }
    }

    /// A component for each mode that has none, with its due share or that of a scout.
    fn at_lost_modes(&self) -> Vec<Component> {
        let is_lost =
            |mode: &&FailureMode| !self.fitted.learnt().iter().any(|component| mode.holds(&component.centre));
        let lost: Vec<&FailureMode> = self.search.modes.iter().filter(is_lost).collect();
        let event = lost.iter().map(|mode| mode.probability).sum::<f64>() + exp(self.ln_probability);
        let share =
            |mode: &FailureMode| (mode.probability / event).max(SCOUTING * (mode.probability / event).sqrt());
        lost.iter().map(|mode| Component::round(share(mode), mode.likeliest(), 1.0)).collect()
    }

    fn proposal(&self) -> Mixture {
        let mut proposal = balanced(&self.fitted, EXPLORING, EXPLORING_EVENNESS);
        proposal.components.extend(self.fitted.opposite_of_largest(OPPOSITE_SHARE));
        proposal.components.extend(self.strays.scout(&self.fitted, SCOUTING));
        proposal.components.extend(self.at_lost_modes());
        proposal.normalize();
        // Only a wider search gets off a plateau.
        let widening = 1.0 + WIDENING * f64::from(self.blind.min(MOST_WIDENINGS));
        for component in proposal.components.iter_mut().filter(|component| !component.long_tails) {
            component.scale.iter_mut().for_each(|scale| *scale *= widening);
        }
        proposal
    }

    /// The next level, if the pool supports one. The longer it takes, the less it asks.
    fn next_level(&mut self) -> Option<f64> {
        let wanted = (self.wanted * libm::pow(EASING, f64::from(self.stalls))).max(LEAST_WANTED);
        self.pool.highest_level(wanted, self.threshold).or_else(|| {
            let (plateau, above) = self.pool.plateau()?;
            let passed = above >= ABOVE_PLATEAU || plateau > self.threshold;
            self.blind += i32::from(!passed);
            passed.then_some(plateau.min(self.threshold))
        })
    }

    /// Raises the level if it can, and refits the mixture.
    fn advance(&mut self) {
        self.highest = self.pool.points.first().map_or(self.highest, |top| top.score.max(self.highest));
        let blind = self.blind;
        let climbing = self.level < self.threshold;
        let mut left_behind = Vec::new();
        if let Some(level) = climbing.then(|| self.next_level()).flatten() {
            left_behind =
                self.pool.points.split_off(self.pool.points.partition_point(|point| point.score > level));
            // A plateau points nowhere.
            left_behind.retain(|point| point.score < level);
            self.level = level;
            self.stalls = 0;
            self.blind = 0;
        } else {
            self.stalls += 1;
        }
        self.refined += usize::from(self.level == self.threshold);
        if self.blind > blind || self.pool.points.is_empty() {
            return;
        }
        let earlier = std::mem::replace(&mut self.ln_probability, self.pool.ln_probability());
        self.common = self.level == self.threshold && self.ln_probability > ln(COMMON);
        if self.common && self.refined == 1 {
            self.refined = usize::MAX;
            return;
        }
        if self.level < self.threshold && self.stalls == 0 && earlier - self.ln_probability < 1.0 {
            // A climb slows down where the event is narrower than the components may be.
            self.least_variance = (0.5 * self.least_variance).max(1e-12);
        }
        let squared_distance = (-2.0 * self.ln_probability).max(4.0);
        let bounds = Bounds { variance: self.least_variance, squared_distance };
        let mut scouts = self.at_lost_modes();
        scouts.extend(self.strays.scout(&self.fitted, SCOUTING));
        self.fitted = balanced(&self.fitted, DEFENDING, DEFENDING_EVENNESS);
        self.pool.cloud(self.wanted).fit(&mut self.fitted, scouts, bounds);
        self.strays.update(left_behind, &self.fitted);
    }
}
