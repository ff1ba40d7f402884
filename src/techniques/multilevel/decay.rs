//! How fast the corrections shrink, and what the levels beyond the last would add.
//!
//! A few small mean corrections prove nothing: they may be changing sign, or have yet to grow. Their root mean square
//! keeps its sign, and is known far better. So the rate that is presumed of the means comes from that, and the means
//! move it only as far as they stand out from their noise.

/// Rates are fitted on this many of the finest levels, since the coarsest have not settled to them.
const WINDOW: usize = 5;
/// The bias is carried forward from this many corrections. Fewer could all lie near one change of sign.
const CARRIED: usize = 3;
/// How far, in binary logarithms, a level is expected to lie off the line even without noise.
const MISFIT: f64 = 0.15;
/// A rate below the first is no convergence.
const SLOWEST_RATE: f64 = 0.1;
const FASTEST_RATE: f64 = 2.0;
/// What is presumed of the means before any sample: the rate of Euler steps on a barrier.
const USUAL_RATE: f64 = 0.5;
/// The standard deviation of a true rate about the one presumed.
const LEEWAY: f64 = 0.2;
/// The factor of safety on a rate that nothing has tested, as in Roache's grid convergence index.
const SAFETY: f64 = 3.0;
/// A figure is taken to be real by as much as it exceeds this many standard errors.
const NOISE: f64 = 1.5;
/// A root mean square with this relative error rests on about three samples.
const VAGUE: f64 = 0.3;
/// Jumps that come less often than this share of those on a coarser level have ended.
const RULED_OUT: f64 = 0.1;

/// The r in 2^(−r × level), and its standard error.
#[derive(Clone, Copy, Debug)]
pub(super) struct Rate {
    pub value: f64,
    error: f64,
}

impl Rate {
    /// Weighted least squares on the logarithms of sizes, each with its relative error. Zeros are left out.
    pub fn fit(sizes: &[(f64, f64)]) -> Option<Self> {
        let point = |(level, (size, noise)): (usize, &(f64, f64))| {
            let noise = noise * std::f64::consts::LOG2_E;
            (*size > 0.0).then(|| (level as f64, libm::log2(*size), 1.0 / (MISFIT * MISFIT + noise * noise)))
        };
        let points: Vec<_> = sizes.iter().rev().take(WINDOW).enumerate().filter_map(point).collect();
        let sum =
            |term: &dyn Fn(f64, f64) -> f64| points.iter().map(|(x, y, w)| w * term(*x, *y)).sum::<f64>();
        let center = sum(&|x, _| x) / sum(&|_, _| 1.0);
        let spread = sum(&|x, _| (x - center) * (x - center));
        (points.len() >= 2)
            .then(|| Self { value: sum(&|x, y| (x - center) * y) / spread, error: spread.sqrt().recip() })
    }

    /// The slowest rate that is likely.
    pub fn least(&self) -> f64 {
        self.value - self.error
    }

    /// The posterior of a rate that was `presumed`, given what was `fitted`.
    fn updated(presumed: f64, fitted: Option<Self>) -> Self {
        let Some(Self { value, error }) = fitted else { return Self { value: presumed, error: LEEWAY } };
        let trust = LEEWAY * LEEWAY / (LEEWAY * LEEWAY + error * error);
        Self { value: presumed + trust * (value - presumed), error: error * trust.sqrt() }
    }
}

/// What one level shows of fine − coarse.
#[derive(Clone, Copy, Debug)]
pub(super) struct Correction {
    pub mean: f64,
    pub std_err: f64,
    /// The root mean square, and its relative error.
    pub spread: f64,
    pub spread_noise: f64,
    /// Whether too few samples differ from the rest for that to be known.
    pub is_thin: bool,
}

impl Correction {
    fn firm(&self) -> f64 {
        (self.mean.abs() - NOISE * self.std_err).max(0.0)
    }
}

/// The sum of the corrections beyond the last level.
#[derive(Clone, Copy, Debug)]
pub(super) struct Bias {
    pub size: f64,
    /// The standard error of that size.
    pub error: f64,
    /// The part of it that noise does not explain, which only another level can remove.
    pub firm: f64,
    /// The same at a rate with the benefit of the doubt, where the others take a slow one.
    pub evident: f64,
    /// That of the means.
    pub rate: Option<Rate>,
    /// Whether the corrections have not shrunk, so that no extrapolation holds.
    pub diverges: bool,
}

impl Bias {
    /// From the corrections of level 1 on.
    pub fn extrapolate(corrections: &[Correction]) -> Self {
        let fit = |size: fn(&Correction) -> (f64, f64)| {
            Rate::fit(&corrections.iter().map(size).collect::<Vec<_>>())
        };
        let of_means = fit(|own| match own.mean.abs() {
            0.0 => (0.0, 0.0),
            size => (size.max(own.std_err), (own.std_err / size).min(1.0)),
        });
        // Noise and lone jumps show only where they are large, and so would pass for a slow rate.
        let of_clear_means = fit(|own| match own.firm() > 0.0 && own.spread_noise < VAGUE {
            true => (own.mean.abs(), own.std_err / own.mean.abs()),
            false => (0.0, 0.0),
        });
        let of_clear_spreads =
            fit(|own| (if own.spread_noise < VAGUE { own.spread } else { 0.0 }, own.spread_noise));
        let Rate { value: of_spreads, error: doubt } = Rate::updated(0.5 * USUAL_RATE, of_clear_spreads);
        // A mean is at most the root mean square, and that of a rare jump falls as its square.
        let presumed = USUAL_RATE.min(2.0 * of_spreads).max(of_spreads);
        let likely = Rate::updated(presumed, of_clear_means);
        let known = (0..corrections.len()).rev().filter(|level| is_known(&corrections[..=*level]));
        let recent = &corrections
            [known.take(CARRIED).last().unwrap_or(0).min(corrections.len().saturating_sub(CARRIED))..];
        // A mean on its way through zero seems to fall fast, and then ever faster.
        let fastest = presumed.max(slowest_step(recent).min(2.0 * of_spreads));
        let shrink_at = |rate: f64| libm::exp2(rate.min(fastest).clamp(SLOWEST_RATE, FASTEST_RATE));
        // In the end the means fall at least as fast as the spreads, so only evidence of their own makes them slower.
        let shrink = shrink_at(likely.least().max(likely.value.min(of_spreads)));

        // What the bias would be if the corrections went on from each of the recent ones.
        let factors = std::iter::successors(Some(1.0 / (shrink - 1.0)), |factor| Some(factor / shrink));
        let carried = || recent.iter().rev().zip(factors.clone());
        let least_error = carried().map(|(own, factor)| own.std_err * factor).fold(f64::INFINITY, f64::min);
        let weight = |error: f64| if error > least_error { (least_error / error).powi(2) } else { 1.0 };
        let weights: f64 = carried().map(|(own, factor)| weight(own.std_err * factor)).sum();
        let pooled: f64 =
            carried().map(|(own, factor)| weight(own.std_err * factor) * own.mean * factor).sum();
        let pooled = pooled.abs() / weights;
        let error = least_error / weights.sqrt();
        let firm = carried().map(|(own, factor)| own.firm() * factor).fold(pooled - NOISE * error, f64::max);
        // A mean that has fallen faster than the variance is more likely passing through zero than gone.
        let steepest = shrink.max(libm::exp2(2.0 * of_spreads));
        let earlier = corrections[corrections.len().saturating_sub(WINDOW)..].iter();
        let firm =
            firm.max(earlier.fold(0.0, |carried, own| own.firm().max(carried / steepest)) / (shrink - 1.0));
        // Slowing the rate is a margin on what was seen. Noise needs none besides its own.
        let at_likeliest = (shrink - 1.0) / (shrink_at(likely.value) - 1.0);
        Self {
            // Noise adds its variance to the square of a mean, and would otherwise pass for bias.
            size: ((pooled - error).max(0.0) * (pooled + error)).sqrt().max(firm),
            error: error * at_likeliest,
            firm,
            evident: firm * (shrink - 1.0)
                / (shrink_at(likely.value).max(libm::exp2(USUAL_RATE.min(likely.value + doubt))) - 1.0),
            rate: of_means,
            diverges: likely.value + likely.error < SLOWEST_RATE
                || 2.0 * of_spreads + 0.5 * doubt < SLOWEST_RATE,
        }
    }

    /// The bias that noise and size together make likely.
    pub fn root_mean_square(&self) -> f64 {
        libm::hypot(self.size, self.error)
    }

    /// The same where no further level can test the extrapolation.
    pub fn untested(self) -> Self {
        Self { size: SAFETY * self.size, error: SAFETY * self.error, ..self }
    }
}

/// Whether the last of some levels has enough samples to speak for itself.
///
/// One that has always been zero does once it rules out even a small share of the last clear mean.
fn is_known(corrections: &[Correction]) -> bool {
    let Some((own, coarser)) = corrections.split_last() else { return false };
    let clear = || coarser.iter().rev().find(|other| !other.is_thin).map_or(0.0, Correction::firm);
    !own.is_thin || (own.spread == 0.0 && NOISE * own.std_err < RULED_OUT * clear())
}

/// The rate at which the means fall from each level to the next, at least. Zero unless all are clear and of one sign.
fn slowest_step(corrections: &[Correction]) -> f64 {
    let step = |pair: &[Correction]| match pair[0].mean * pair[1].mean > 0.0 && pair[0].firm() > 0.0 {
        true => libm::log2(pair[0].mean.abs() / pair[1].firm()),
        false => 0.0,
    };
    corrections.windows(2).map(step).fold(f64::INFINITY, f64::min)
}
