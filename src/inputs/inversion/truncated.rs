//! A law given that it lies in an interval.

use std::sync::Arc;

use super::integrated::Integrated;
use super::listed::{Listed, MOST_VALUES};
use crate::error::{Error, Result, require};
use crate::inputs::laws::{Kind, LARGEST_COUNT, Law};
use crate::numerics::Tails;
use crate::simd::{exp, ln};

/// A difference of tails keeps its digits if it is this share of them, and this far from underflow: for counts.
const LEAST_COUNT_SHARE: f64 = 1e-3;
const LEAST_COUNT_MASS: f64 = 1e-200;
/// The same where a distribution function is all that is known.
const LEAST_SHARE: f64 = 1e-5;
const LEAST_MASS: f64 = 1e-280;
/// A lower log mass has fewer than six decimals.
const LEAST_LN_MASS: f64 = -4e9;

/// `law` within `low..=high`. A density is integrated afresh, so it does not matter how little mass that holds.
pub(super) fn truncate(law: &Arc<dyn Law>, low: f64, high: f64) -> Result<Arc<dyn Law>> {
    let refuse = |allowed: &str| Error::argument("interval", format_args!("[{low:?}, {high:?}]"), allowed);
    let empty = || refuse("one with a probability above 0");
    require(low <= high, "interval", [low, high], "a lower and a higher end")?;
    let low = low.max(law.bounds().0);
    let high = high.min(law.bounds().1);
    match law.kind() {
        Kind::Listed => {
            let atoms: Vec<_> =
                law.atoms().into_iter().filter(|atom| (low..=high).contains(&atom.0)).collect();
            if atoms.is_empty() { Err(empty()) } else { Ok(Arc::new(Listed::new("weights", atoms)?)) }
        }
        Kind::Count => {
            let bounds = (low.ceil(), high.floor());
            if bounds.0 > bounds.1 {
                return Err(empty());
            }
            let rescaled = Rescaled::new(law, bounds);
            if rescaled.mass
                > (LEAST_COUNT_SHARE * rescaled.start.upper.min(rescaled.end.lower)).max(LEAST_COUNT_MASS)
            {
                return Ok(Arc::new(rescaled));
            }
            let atoms = list_counts(&**law, bounds)
                .ok_or_else(|| refuse("likelier, or one with fewer likely values"))?;
            let mut listed = Listed::new("weights", atoms)?;
            listed.bounds = bounds;
            Ok(Arc::new(listed))
        }
        _ if low >= high => Err(empty()),
        Kind::Cumulative => {
            let rescaled = Rescaled::new(law, (low, high));
            if rescaled.mass > (LEAST_SHARE * rescaled.end.lower).max(LEAST_MASS) {
                return Ok(Arc::new(rescaled));
            }
            Err(refuse(
                "one over which the distribution function rises by 1e-5 of itself: give a density instead",
            ))
        }
        Kind::Closed | Kind::Solved => {
            let whole = Arc::clone(law);
            let ln_density = Box::new(move |x| whole.ln_at(x));
            Ok(Arc::new(Integrated::new(ln_density, (low, high), law.breakpoints(), law.ln_floor())?))
        }
    }
}

/// Walks both ways from the likeliest count within the bounds until the masses underflow, unless that is too far.
fn list_counts(law: &dyn Law, (low, high): (f64, f64)) -> Option<Vec<(f64, f64)>> {
    let start = law.invert(Tails::below(0.5)).clamp(low, high);
    let ln_start = law.ln_at(start);
    // Beyond these, counts merge or their log masses have too few decimals.
    if start.abs() > LARGEST_COUNT - MOST_VALUES as f64 || ln_start < LEAST_LN_MASS {
        return None;
    }
    let mut atoms = vec![(start, 1.0)];
    for direction in [-1.0, 1.0] {
        let counts = (1..=MOST_VALUES).map(|step| start + direction * step as f64);
        let masses =
            counts.take_while(|x| (low..=high).contains(x)).map(|x| (x, exp(law.ln_at(x) - ln_start)));
        atoms.extend(masses.take_while(|atom| atom.1 > 0.0));
    }
    (atoms.len() <= MOST_VALUES as usize).then_some(atoms)
}

/// A truncation that rescales the tails of the whole law.
struct Rescaled {
    whole: Arc<dyn Law>,
    bounds: (f64, f64),
    start: Tails,
    end: Tails,
    mass: f64,
}

impl Rescaled {
    fn new(whole: &Arc<dyn Law>, bounds: (f64, f64)) -> Self {
        let start = whole.tails(bounds.0.next_down());
        let end = whole.tails(bounds.1);
        Self { whole: Arc::clone(whole), bounds, start, end, mass: start.mass_to(end) }
    }
}

impl Law for Rescaled {
    fn kind(&self) -> Kind {
        self.whole.kind()
    }

    fn bounds(&self) -> (f64, f64) {
        self.bounds
    }

    fn ln_inside(&self, x: f64) -> f64 {
        self.whole.ln_inside(x) - ln(self.mass)
    }

    fn tails_inside(&self, x: f64) -> Tails {
        let at = self.whole.tails(x);
        let share = |mass: f64| (mass / self.mass).clamp(0.0, 1.0);
        Tails { lower: share(self.start.mass_to(at)), upper: share(at.mass_to(self.end)) }
    }

    fn invert(&self, at: Tails) -> f64 {
        let lower = self.start.lower + at.lower * self.mass;
        let upper = self.end.upper + at.upper * self.mass;
        self.whole.quantile(Tails { lower, upper }).clamp(self.bounds.0, self.bounds.1)
    }
}
