//! The search for a fit: rounds that exchange its products and update it, and trials of each draw's other basis.

use super::basis::Basis;
use super::ends::unseen_at_ends;
use super::expansion::Expansion;
use super::pool::Pool;
use super::posterior::{LEAST_NOISE, Posterior};
use super::sites::Sites;
use crate::numerics::{mean, variance};

/// A fit has at most so many products, and so many for each point.
const MOST_PRODUCTS: usize = 320;
const PRODUCTS_PER_POINT: f64 = 1.5;
/// It starts with so many more than there are draws. Later it has so many for each that the points decide, and so many more.
const FIRST_SPARE: usize = 24;
const PRODUCTS_PER_FOUND: f64 = 2.0;
const SPARE: usize = 16;
/// A search ends after so many rounds, or after so many in a row that leave more than this share of the risk.
const MOST_ROUNDS: usize = 16;
const MOST_IDLE: usize = 2;
const PROGRESS: f64 = 0.85;
/// Below this risk a fit grows no further, and a round has to leave less than this share.
const AMPLE: f64 = 1e-10;
const AMPLE_PROGRESS: f64 = 0.2;
/// Bases are tried from this round on, while some change, but not past that one. Later fits are tuned to their bases.
const FIRST_TRIALS: usize = 1;
const LAST_TRIALS: usize = 6;
/// So many draws are tried, if each has a part of this many squared standard errors. A trial takes so many updates.
const TRIED_DRAWS: usize = 12;
const TRIED_SIZE: f64 = 10.0;
const TRIAL_UPDATES: usize = 2;
/// Hermite's polynomials grow beyond the points, so they need this much more evidence.
const NORMAL_MARGIN: f64 = 4.0;
/// Legendre's basis stays in the race up to this round, and then while it lacks less than this evidence for each point.
const LAST_PROTECTED: usize = 2;
const OUTRUN: f64 = 0.25;

/// A fit that leaves less than this share of the variance is beyond the need of a check.
const CLOSE: f64 = 1e-8;

/// Whether a result would come too late to be used.
pub(crate) type IsLate<'a> = &'a (dyn Fn() -> bool + Sync);

pub(crate) struct Fitted {
    pub expansion: Expansion,
    /// The squared error that it expects at a fresh point, from what it cannot express and from its own variance.
    pub noise: f64,
    pub doubt: f64,
    /// The square of what its mean may lack [at the ends](super::ends).
    pub unseen: f64,
    /// Each point's residual under the fit to all others. Empty where those are next to nothing.
    pub held_out: Vec<f64>,
}

#[derive(Clone)]
struct Search<'a> {
    fit: Posterior<'a>,
    pool: Pool,
    least_risk: f64,
    idle: usize,
}

impl<'a> Search<'a> {
    fn begin(sites: &'a Sites, basis: Basis, values: &[f64]) -> Self {
        let fit = Posterior::new(sites, basis, values);
        let mut search = Self { fit, pool: Pool::new(sites.draws()), least_risk: f64::INFINITY, idle: 0 };
        search.exchange(search.first_size());
        search.fit.update();
        search.exchange(search.first_size());
        search
    }

    fn first_size(&self) -> usize {
        self.fit.ridge.sites.draws() + FIRST_SPARE
    }

    fn wanted_size(&self) -> usize {
        self.first_size().max((PRODUCTS_PER_FOUND * self.fit.determined.iter().sum::<f64>()) as usize + SPARE)
    }

    fn exchange(&mut self, size: usize) {
        let most = MOST_PRODUCTS.min((PRODUCTS_PER_POINT * self.fit.ridge.sites.count() as f64) as usize);
        self.pool.exchange(&mut self.fit, size.min(most));
        self.fit.update();
    }

    fn is_over(&self) -> bool {
        self.idle >= MOST_IDLE || self.fit.noise <= LEAST_NOISE
    }

    fn advance(&mut self) {
        if !self.is_over() {
            let is_ample = self.fit.risk() < AMPLE;
            self.exchange(if is_ample { self.fit.ridge.columns.len() - 1 } else { self.wanted_size() });
            let progress = if is_ample { AMPLE_PROGRESS } else { PROGRESS };
            self.idle = if self.fit.risk() < progress * self.least_risk { 0 } else { self.idle + 1 };
            self.least_risk = self.least_risk.min(self.fit.risk());
        }
    }

    fn has_normals(&self) -> bool {
        self.fit.ridge.bases.contains(&Basis::Hermite)
    }

    /// Says whether any draw has changed its basis.
    fn try_bases(&mut self, is_late: IsLate) -> bool {
        let updated = |fit: &Posterior<'a>| {
            let mut fit = fit.clone();
            (0..TRIAL_UPDATES).for_each(|_| fit.update());
            fit
        };
        let least = TRIED_SIZE * self.fit.noise / self.fit.ridge.sites.count() as f64;
        let bases = self.fit.ridge.bases.clone();
        let mut best = updated(&self.fit);
        for (draw, _) in self
            .fit
            .draws_by_variance()
            .into_iter()
            .take(TRIED_DRAWS)
            .filter(|draw| draw.1 > least && !is_late())
        {
            let mut flipped = self.fit.clone();
            flipped.ridge.flip(draw);
            let trial = updated(&flipped);
            let margin = if flipped.ridge.bases[draw] == Basis::Hermite { NORMAL_MARGIN } else { 0.0 };
            if trial.evidence > best.evidence + margin {
                self.fit = flipped;
                self.idle = 0;
                best = trial;
            }
        }
        self.fit = best;
        self.fit.ridge.bases != bases
    }
}

/// Hermite's basis can lead at first, on the few degrees that a young fit has. So Legendre's races whatever beats it.
fn best_fit<'a>(sites: &'a Sites, values: &[f64], is_late: IsLate) -> Posterior<'a> {
    let [uniform, normal] = Basis::ALL.map(|basis| Search::begin(sites, basis, values));
    let is_normal = normal.fit.evidence > uniform.fit.evidence + NORMAL_MARGIN;
    let mut rival = is_normal.then(|| uniform.clone());
    let mut search = if is_normal { normal } else { uniform };
    let mut has_changed = true;
    for round in (0..MOST_ROUNDS).take_while(|_| !is_late()) {
        if has_changed && (FIRST_TRIALS..=LAST_TRIALS).contains(&round) {
            let before = (!search.has_normals()).then(|| search.clone());
            has_changed = search.try_bases(is_late);
            rival = rival.or(before).filter(|_| search.has_normals());
        }
        search.advance();
        rival.iter_mut().for_each(Search::advance);
        let outrun = search.fit.evidence - OUTRUN * sites.count() as f64;
        rival.take_if(|rival| round > LAST_PROTECTED && rival.fit.evidence < outrun);
    }
    rival.filter(|rival| rival.fit.evidence + NORMAL_MARGIN > search.fit.evidence).unwrap_or(search).fit
}

/// The fit to a value at each site. None should be much above 1 in size.
pub(crate) fn fit(sites: &Sites, values: &[f64]) -> Fitted {
    fit_until(sites, values, &|| false)
}

/// The same, but a poorer one once it `is_late`.
pub(crate) fn fit_until(sites: &Sites, values: &[f64], is_late: IsLate) -> Fitted {
    let center = mean(values);
    let spread = variance(values);
    let constant = |noise: f64| Fitted {
        expansion: Expansion::constant(sites.draws(), center),
        noise,
        doubt: 0.0,
        unseen: 0.0,
        held_out: Vec::new(),
    };
    if !spread.is_normal() || is_late() {
        return constant(0.0);
    }
    let scale = spread.sqrt();
    let standardized: Vec<f64> = values.iter().map(|value| (value - center) / scale).collect();
    let mut fit = best_fit(sites, &standardized, is_late);
    let root = fit.settle();
    let held_out = if fit.risk() < CLOSE { Vec::new() } else { fit.ridge.held_out_residuals(&root) };
    let unseen = spread * unseen_at_ends(&fit, &root);
    let columns = &fit.ridge.columns;
    if !((fit.risk() + unseen).is_finite() && columns.iter().all(|column| column.coefficient.is_finite())) {
        return constant(spread);
    }
    let terms = columns[1..].iter().map(|column| (column.product, scale * column.coefficient)).collect();
    let expansion = Expansion::new(fit.ridge.bases.clone(), center + scale * columns[0].coefficient, terms);
    let held_out = held_out.into_iter().map(|residual| scale * residual).collect();
    Fitted { expansion, noise: spread * fit.noise, doubt: spread * fit.doubt, unseen, held_out }
}
