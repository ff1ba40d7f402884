//! Which candidates are worth learning for a model, and in what order.

use super::boundary::Slab;
use super::contest::Contest;
use super::focus::{CELLS, Focus};
use super::gradients::{Gradients, Slope};
use super::probe::Target;
use super::recipe::{Recipe, Step};
use super::survey::{Baseline, effective_hits};
use crate::engine::Engine;
use crate::error::Result;
use crate::numerics::{add_multiple, dot, normalized};
use crate::stats::Coupling;
use crate::techniques::cross_entropy::{Aim, Mixture, learn};
use crate::techniques::rotation::Rotation;
use crate::techniques::scouting::Find;
use crate::techniques::vegas::Training;

/// Below these effective shares of the samples, a grid and a proposal are tried.
pub(super) const PEAKED: f64 = 0.25;
const RARE: f64 = 0.06;
/// The most draws for a grid, for a proposal, and to be all widened.
pub(super) const GRID_DRAWS: usize = 32;
const PROPOSAL_DRAWS: usize = 512;
const WIDENED_DRAWS: usize = 8;

struct Candidates<'c, 'a> {
    contest: &'c mut Contest<'a>,
    /// The target that plain Sobol' points serve worst, and its number.
    target: &'a Target,
    lead: usize,
    draws: usize,
    /// Where the model jumps, once that is known.
    slab: Option<Slab>,
    finds: &'c [Find],
    training: Option<Training>,
}

/// Learns the candidates that the survey suggests, and enters them. Gives the training of the grid, if there was one.
pub(super) fn enter_all(
    engine: &mut Engine,
    contest: &mut Contest,
    finds: &[Find],
) -> Result<Option<Training>> {
    let (survey, lead) = (contest.survey, contest.plain().weakest);
    let (values, draws) = (&survey.values[lead].values, survey.usual_draws);
    let share = effective_hits(values) / values.len() as f64;
    let sparse = matches!(survey.baselines[lead], Baseline::Relative(_));
    let mostly_zero = 2 * values.iter().filter(|value| **value == 0.0).count() > values.len();
    let mut all =
        Candidates { contest, target: &survey.targets[lead], lead, draws, slab: None, finds, training: None };
    if !survey.complete {
        // Weights or mirroring could harm an output that is not watched.
        return all.rotation(engine).map(|_| None);
    }
    if sparse && mostly_zero {
        all.proposal(engine)?;
    } else if !all.rotation(engine)? {
        return Ok(None);
    }
    if share < PEAKED && !mostly_zero {
        all.grid(engine)?;
    }
    all.strata(engine)?;
    if mostly_zero && all.contest.best(|_| true).1.gain * share < 4.0 {
        if share < RARE && !sparse {
            all.proposal(engine)?;
        }
        all.grid(engine)?;
    }
    if !mostly_zero {
        all.wider_normals(engine)?;
    }
    all.mirroring(engine)?;
    Ok(all.training)
}

/// The one direction in which a proposal has moved the draws, unless it has found several regions.
fn heading(mixture: &Mixture) -> Option<Slab> {
    let (mut centre, total) =
        (vec![0.0; mixture.dimensions()], mixture.learnt().iter().map(|c| c.share).sum::<f64>());
    mixture.learnt().iter().for_each(|part| add_multiple(&mut centre, part.share / total, &part.centre));
    let direction = normalized(centre.clone())?;
    let ahead = |centre: &[f64]| dot(centre, &direction) > 0.8 * dot(centre, centre).sqrt();
    let slab = Slab { centre: dot(&centre, &direction) - 0.3, direction: direction.clone(), width: 0.7 };
    mixture.learnt().iter().all(|part| ahead(&part.centre)).then_some(slab)
}

impl Candidates<'_, '_> {
    fn enter(&mut self, engine: &mut Engine, step: Step) -> Result<()> {
        self.contest.enter(engine, Recipe::default().then(step))
    }

    /// Tries to put the directions that matter first. Says whether the model may have any structure.
    fn rotation(&mut self, engine: &mut Engine) -> Result<bool> {
        if self.draws < 2 {
            return Ok(true);
        }
        let (Contest { model, survey, .. }, draws) = (&*self.contest, self.draws);
        let (seen, stage) = (&survey.values[self.lead], survey.stage);
        let gradients = Gradients { model, target: self.target, draws, seen, stage };
        let slope = gradients.slope(engine, self.contest.grant(engine, 4))?;
        if let Slope::Along(directions) = &slope {
            let leading = |count| Rotation::new(draws, directions.iter().take(count).map(Vec::as_slice));
            self.enter(engine, Step::Components(leading(directions.len())))?;
            let wins =
                |contest: &Contest| contest.best(Recipe::is_rotated).1.gain > 3.0 * contest.plain().gain;
            if wins(self.contest) || self.contest.plain().gain > 30.0 {
                return Ok(true);
            }
        }
        // Gradients are blind to jumps, and noisy where a model has many kinks.
        let heats = if matches!(slope, Slope::Along(_)) { 3 } else { 5 };
        self.jump(engine, Slab::everywhere(draws), heats)?;
        Ok(!matches!(slope, Slope::Rough) || self.slab.is_some() || self.contest.plain().gain > 2.0)
    }

    fn jump(&mut self, engine: &mut Engine, start: Slab, heats: u64) -> Result<()> {
        self.slab =
            start.narrow(engine, self.contest.model, self.target, self.contest.grant(engine, heats))?;
        let Some(slab) = &self.slab else { return Ok(()) };
        self.enter(engine, Step::Normal(Rotation::new(self.draws, [slab.direction.as_slice()])))
    }

    fn proposal(&mut self, engine: &mut Engine) -> Result<()> {
        let (model, units) = (self.contest.model, self.contest.grant(engine, 12));
        if self.draws > PROPOSAL_DRAWS || units < 400 {
            return Ok(());
        }
        let learnt = learn(engine, model, self.draws, Aim::Size, units * model.shape.cost)?;
        if !learnt.reached || learnt.mixture.is_target() {
            return Ok(());
        }
        let start = heading(&learnt.mixture).filter(|_| self.slab.is_none());
        self.enter(engine, Step::Proposal(learnt.mixture))?;
        start.map_or(Ok(()), |start| self.jump(engine, start, 4))
    }

    fn grid(&mut self, engine: &mut Engine) -> Result<()> {
        let (model, most) =
            (self.contest.model, self.contest.grant(engine, 10) * self.contest.model.shape.cost);
        if self.draws > GRID_DRAWS {
            return Ok(());
        }
        let training = self.training.insert(Training::new(self.draws)?);
        if most < 4 * Training::least(model) {
            return Ok(());
        }
        training.heed(self.finds);
        training.run(engine, model, most.min(4 * self.contest.heat * model.shape.cost), most)?;
        // A grid that has lost a peak would win its heat by just that.
        if training.grid.is_uniform() || training.neglects_a_region() {
            return Ok(());
        }
        let grid = training.grid.clone();
        self.enter(engine, Step::Grid(grid))
    }

    /// Tries strata on the first draw. They may lift a rotation that shows little by itself.
    fn strata(&mut self, engine: &mut Engine) -> Result<()> {
        let base = self.contest.best(|recipe| recipe.is_rotated() && !recipe.is_weighted()).0;
        let count = (self.contest.heat / 2).max(8 * CELLS as u64);
        let slab = self.slab.as_ref().filter(|_| matches!(base.steps[..], [Step::Normal(_)]));
        let (model, mut focus) =
            (base.apply(self.contest.model), slab.map_or_else(Focus::even, Focus::around));
        let mut worthwhile = false;
        for round in 0..(self.contest.grant(engine, 4) / count).min(3) {
            let gain;
            (focus, gain) = focus.refined(engine, &model, self.target, count)?;
            worthwhile |= slab.is_some() || gain > 1.4;
            if gain < 1.4 && (round > 0 || slab.is_none()) {
                break;
            }
        }
        if worthwhile { self.contest.enter(engine, base.then(Step::Focus(focus))) } else { Ok(()) }
    }

    fn wider_normals(&mut self, engine: &mut Engine) -> Result<()> {
        let (base, score) = self.contest.best(|recipe| !recipe.is_weighted());
        let draws = if base.is_rotated() && self.draws > 3 { 1 } else { self.draws };
        if draws > WIDENED_DRAWS || score.gain < 4.0 {
            return Ok(());
        }
        self.contest.enter(engine, base.then(Step::Widen(draws)))
    }

    fn mirroring(&mut self, engine: &mut Engine) -> Result<()> {
        let base = self.contest.best(|_| true).0;
        let learnt = matches!(base.steps[..], [Step::Grid(_) | Step::Proposal(_), ..]);
        if learnt || self.contest.model.shape.reduction.coupling == Some(Coupling::Mirror) {
            return Ok(());
        }
        self.contest.enter(engine, base.then(if base.is_rotated() { Step::MirrorRest } else { Step::Mirror }))
    }
}
