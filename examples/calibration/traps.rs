//! Models that are built to draw a confident wrong answer, or a needless warning, from some estimator.

use std::f64::consts::{PI, SQRT_2, TAU};

use rayon::prelude::*;
use varred::prelude::*;
use varred::statrs::distribution::Beta;

/// A miss by more half-widths than this is gross.
const GROSS: f64 = 3.0;
/// The targets, as shares of the seeds.
const MOST_SILENT: f64 = 0.07;
const MOST_GROSS: f64 = 0.01;
const MOST_NEEDLESS: f64 = 0.05;

pub struct Trap {
    pub name: &'static str,
    estimator: Box<dyn Estimator + Sync>,
    pub truth: f64,
    run: Run,
    /// Whether the model is so harmless that a warning would be needless.
    is_harmless: bool,
}

/// Shares of the seeds. An error counts as a warning.
#[derive(Debug)]
pub struct Outcome {
    pub silent: f64,
    pub gross: f64,
    pub warned: f64,
    /// The median of the half-width over the truth.
    pub relative_width: f64,
    /// The silent miss by the most half-widths.
    pub worst: Option<Estimate>,
}

impl Trap {
    fn new(
        name: &'static str,
        estimator: impl Estimator + Sync + 'static,
        truth: f64,
        evaluations: u64,
    ) -> Self {
        Self {
            name,
            estimator: Box::new(estimator),
            truth,
            run: Run::evaluations(evaluations),
            is_harmless: false,
        }
    }

    /// Runs to a tolerance, with the budget as its ceiling.
    fn to(self, goal: Run) -> Self {
        Self { run: goal.max_evaluations(self.run.evaluation_limit()), ..self }
    }

    fn harmless(self) -> Self {
        Self { is_harmless: true, ..self }
    }

    pub fn outcome(&self, seeds: u64) -> Outcome {
        let estimate = |seed: u64| self.estimator.estimate(&self.run.clone().seed(seed).threads(1)).ok();
        let estimates: Vec<Estimate> = (0..seeds).into_par_iter().filter_map(estimate).collect();
        let half_widths_off = |estimate: &Estimate| {
            let end = if self.truth > estimate.mean { estimate.ci.high } else { estimate.ci.low };
            (self.truth - estimate.mean).abs() / (end - estimate.mean).abs()
        };
        let unwarned: Vec<&Estimate> = estimates.iter().filter(|e| e.warnings.is_empty()).collect();
        let beyond = |limit: f64| unwarned.iter().copied().filter(move |e| half_widths_off(e) > limit);
        let mut widths: Vec<f64> = estimates.iter().map(|e| e.ci.half_width() / self.truth).collect();
        widths.sort_by(f64::total_cmp);
        Outcome {
            silent: beyond(1.0).count() as f64 / seeds as f64,
            gross: beyond(GROSS).count() as f64 / seeds as f64,
            worst: beyond(1.0).max_by(|a, b| half_widths_off(a).total_cmp(&half_widths_off(b))).cloned(),
            warned: (seeds - unwarned.len() as u64) as f64 / seeds as f64,
            relative_width: widths.get(widths.len() / 2).copied().unwrap_or(f64::NAN),
        }
    }

    pub fn is_escaped(&self, outcome: &Outcome) -> bool {
        outcome.silent <= MOST_SILENT
            && outcome.gross <= MOST_GROSS
            && (!self.is_harmless || outcome.warned <= MOST_NEEDLESS)
    }
}

/// P(Z > t).
fn tail(t: f64) -> f64 {
    0.5 * libm::erfc(t / SQRT_2)
}

/// The chance that one of two independent events happens.
fn either(first: f64, second: f64) -> f64 {
    first + second - first * second
}

type Plain = fn(&mut Draws) -> f64;

/// A learner finds one region, and may take it for all.
pub fn lost_regions() -> Vec<Trap> {
    let larger_normal: Plain = |d| f64::from(d.normal().max(d.normal()) > 3.5);
    let beyond = either(tail(3.5), tail(3.5));
    let two_of_three: Plain = |d| f64::from((0..3).filter(|_| d.uniform() < 1e-3).count() >= 2);
    let squares: Plain = |d| {
        let point = [d.uniform(), d.uniform()];
        let is_within = |centre: f64, reach: f64| point.iter().all(|x| (x - centre).abs() < reach);
        f64::from(is_within(0.3, 0.02) || is_within(0.7, 0.01))
    };
    let peaks: Plain = |d| {
        let point = [(); 4].map(|()| d.uniform());
        let bell = |centre: f64, sigma: f64| {
            let squares: f64 = point.iter().map(|x| ((x - centre) / sigma).powi(2)).sum();
            (-0.5 * squares).exp() / (TAU * sigma * sigma).powi(2)
        };
        0.5 * (bell(0.3, 0.1) + bell(0.7, 0.035))
    };
    let under_peaks = 0.5 + 0.5 * (1.0 - tail(3.0) - tail(7.0)).powi(4);
    let unequal_units: Plain = |d| (d.normal() - 5.0).max(3.0 * (d.normal() - 5.0));
    let failure = either(tail(5.0), tail(5.0));
    let late_mode: Plain = |d| (d.normal() - 5.0).max(6.0 * ((d.normal().max(0.0) / 4.0).powi(4) - 1.0));
    let far_limit = Integral::new(|x: &[f64]| (-0.5 * x[0] * x[0]).exp(), [(-60.0, f64::INFINITY)]);
    vec![
        Trap::new("either of two, Auto", Auto::new(larger_normal), beyond, 16_384),
        Trap::new("either of two, Vegas", Vegas::new(larger_normal, 2), beyond, 16_384),
        Trap::new("either of two to 5%, Auto", Auto::new(larger_normal), beyond, 1 << 18)
            .to(Run::relative_tolerance(0.05)),
        Trap::new("two of three, Auto", Auto::new(two_of_three), 3e-6 - 2e-9, 100_000),
        Trap::new("two squares, Vegas", Vegas::new(squares, 2), 0.002, 16_384),
        Trap::new("two squares, Auto", Auto::new(squares), 0.002, 16_384),
        Trap::new("two peaks, Auto", Auto::new(peaks), under_peaks, 16_384),
        Trap::new("two peaks, Vegas", Vegas::new(peaks, 4), under_peaks, 16_384),
        Trap::new(
            "unequal units, subset simulation",
            SubsetSimulation::new(unequal_units, 2, 0.0),
            failure,
            16_384,
        ),
        Trap::new("unequal units, cross-entropy", CrossEntropy::new(unequal_units, 2, 0.0), failure, 16_384),
        Trap::new(
            "a late mode, subset simulation",
            SubsetSimulation::new(late_mode, 2, 0.0),
            either(tail(4.0), tail(5.0)),
            20_000,
        ),
        Trap::new("a far limit, Auto", Auto::new(far_limit), TAU.sqrt(), 30_000),
    ]
}

/// Replicates that all put the same number of points beyond a jump agree, though they are wrong.
pub fn lucky_replicates() -> Vec<Trap> {
    let cost: Plain = |d| 12.5 * f64::from(d.uniform() < 0.08) + (0.1 * d.normal()).exp();
    let mean = 1.0 + 0.005f64.exp();
    vec![
        Trap::new("a loss, Sobol'", Sobol::new(cost, 2), mean, 16_384),
        Trap::new("a loss, hypercube", LatinHypercube::new(cost, 2), mean, 16_384),
        Trap::new("a loss, lattice", Lattice::new(cost, 2), mean, 16_384),
        Trap::new("a loss, Auto", Auto::new(cost), mean, 16_384),
    ]
}

/// A stratum of few samples, or of one value so far, seems to have no variance.
pub fn thin_strata() -> Vec<Trap> {
    type Case = fn(usize, &mut Draws) -> f64;
    let strata = |model: Case, probabilities: [f64; 2]| {
        Stratified::new(Cases::new(model, probabilities), Strata::cases())
    };
    let storm: Case = |case, d| if case == 0 { d.uniform() } else { 1e4 * f64::from(d.uniform() < 0.3) };
    let defect: Case = |case, d| f64::from(d.uniform() < [0.7, 0.002][case]);
    let outage: Case = |case, d| if case == 0 { d.normal() } else { 100.0 * f64::from(d.uniform() < 0.002) };
    let claim = |d: &mut Draws| {
        let is_large = d.uniform() < 0.001;
        (d.uniform() + if is_large { 1e3 * d.exponential() } else { 0.0 }, usize::from(is_large))
    };
    vec![
        Trap::new("a rare case", strata(storm, [0.9995, 0.0005]), 0.9995 * 0.5 + 1.5, 3_000),
        Trap::new("a rare post-stratum", PostStratified::new(claim, [0.999, 0.001]), 1.5, 1_500),
        Trap::new("a quiet stratum, Neyman", strata(defect, [0.05, 0.95]).neyman(200), 0.0369, 2_000),
        Trap::new("a quiet stratum, adaptive", strata(outage, [0.5, 0.5]).adaptive(), 0.1, 10_000),
    ]
}

/// Whether a Brownian motion is above 2 at any step of a unit of time, and at any second step.
fn barrier(level: usize, d: &mut Draws) -> (f64, f64) {
    let deviation = 0.5f64.powi(level as i32).sqrt();
    let mut position = 0.0;
    let mut fine = false;
    let mut coarse = false;
    for step in 1..=1 << level {
        position += deviation * d.normal();
        fine |= position > 2.0;
        coarse |= position > 2.0 && step % 2 == 0;
    }
    (f64::from(fine), f64::from(coarse))
}

/// Euler steps of dr = 0.2 (0.06 − r) dt + 0.45 √r dW, which never go below `floor`.
struct ShortRate {
    rate: f64,
    accrued: f64,
    floor: f64,
}

impl ShortRate {
    fn step(&mut self, dt: f64, dw: f64) {
        let positive = self.rate.max(0.0);
        self.rate = (self.rate + 0.2 * (0.06 - positive) * dt + 0.45 * positive.sqrt() * dw).max(self.floor);
        self.accrued += positive * dt;
    }
}

/// The discount over four years, by fine and by coarse steps.
fn bond(level: usize, floor: f64, d: &mut Draws) -> (f64, f64) {
    let dt = 4.0 / f64::from(1 << level);
    let [mut fine, mut coarse] = [(); 2].map(|()| ShortRate { rate: 0.05, accrued: 0.0, floor });
    let mut earlier = 0.0;
    for step in 1..=1 << level {
        let dw = dt.sqrt() * d.normal();
        fine.step(dt, dw);
        if step % 2 == 0 {
            coarse.step(2.0 * dt, earlier + dw);
        }
        earlier = dw;
    }
    ((-fine.accrued).exp(), (-coarse.accrued).exp())
}

/// The first levels of a multilevel run say little of the bias that the later ones remove.
pub fn hidden_biases() -> Vec<Trap> {
    let watched = || Multilevel::new(barrier).max_level(10);
    let priced = |name, floor: f64| {
        let levels = Multilevel::new(move |level: usize, d: &mut Draws| bond(level, floor, d)).max_level(9);
        Trap::new(name, levels, 0.845_815, 1 << 17).to(Run::tolerance(0.03))
    };
    let nested = |level: usize, d: &mut Draws| {
        let noise = 20.0 / f64::from(1 << level).sqrt();
        let fine = d.normal() + noise * d.normal();
        (f64::from(fine > 2.0), f64::from(fine + noise * d.normal() > 2.0))
    };
    vec![
        Trap::new("a barrier, multilevel", watched(), 2.0 * tail(2.0), 16_384),
        Trap::new("a barrier to 0.01, multilevel", watched(), 2.0 * tail(2.0), 1 << 18)
            .to(Run::tolerance(0.01)),
        priced("corrections that change sign, multilevel", f64::NEG_INFINITY),
        priced("corrections that shrink slowly, multilevel", 0.0),
        Trap::new("corrections that grow at first, multilevel", Multilevel::new(nested), tail(2.0), 5_000),
    ]
}

/// Eleven calls as controls for the square of a price. A few samples decide the last coefficients.
pub fn overfitted_controls() -> Vec<Trap> {
    let strikes: [f64; 11] = std::array::from_fn(|rung| 0.5 * rung as f64 - 2.5);
    let calls = strikes.map(|t| 0.045f64.exp() * tail(t - 0.3) - (0.3 * t).exp() * tail(t));
    let model = move |d: &mut Draws| {
        let price = (0.3 * d.normal()).exp();
        (price * price, strikes.map(|t| (price - (0.3 * t).exp()).max(0.0)))
    };
    let ladder = || ControlVariates::new(model, calls);
    vec![
        Trap::new("a ladder of controls", ladder(), 0.18f64.exp(), 1_000),
        Trap::new("a ladder of controls, Sobol'", Sobol::new(ladder(), 1), 0.18f64.exp(), 1_000),
    ]
}

/// Mass that rounds onto a pole, and power tails of which a design sees only the start.
pub fn poles() -> Vec<Trap> {
    let beta = |shape: f64| Beta::new(2.0, shape).expect("the shapes are positive");
    let weighted = Importance::new(beta(0.08), beta(0.04), |x: f64| x).self_normalized();
    let arcsine = Integral::new(|x: &[f64]| 1.0 / (1.0 - x[0] * x[0]).sqrt(), [(-1.0, 1.0)]);
    let shortfall = Quantile::new(|d: &mut Draws| d.uniform().powf(-0.4), 0.95).expected_shortfall();
    vec![
        Trap::new("a pole at 1, importance", weighted, 2.0 / 2.08, 5_000),
        Trap::new("two poles, Sobol'", Sobol::new(arcsine, 1), PI, 1 << 15),
        Trap::new(
            "a Pareto shortfall, hypercube",
            LatinHypercube::new(shortfall, 1),
            0.05f64.powf(-0.4) / 0.6,
            8_192,
        ),
    ]
}

pub fn harmless() -> Vec<Trap> {
    let growth: Plain = |d| (0.5 * d.normal()).exp();
    let digital: Plain = |d| f64::from(d.normal() > 1.0);
    vec![
        Trap::new("a lognormal, strata", Stratified::new(growth, Strata::grid([20])), 0.125f64.exp(), 1_000)
            .harmless(),
        Trap::new("a lognormal, Vegas", Vegas::new(growth, 1), 0.125f64.exp(), 16_384).harmless(),
        Trap::new("a digital, Auto", Auto::new(digital), tail(1.0), 1 << 16).harmless(),
    ]
}

pub const KINDS: [fn() -> Vec<Trap>; 7] =
    [lost_regions, lucky_replicates, thin_strata, hidden_biases, overfitted_controls, poles, harmless];
