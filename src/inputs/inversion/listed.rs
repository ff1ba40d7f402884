//! Discrete laws given value by value.

use std::ops::{Bound, RangeBounds};

use crate::error::{Error, Result, require};
use crate::inputs::laws::{Kind, LARGEST_COUNT, Law};
use crate::numerics::Tails;
use crate::simd::ln;

/// The most values that a mass function is asked for.
pub(super) const MOST_VALUES: u64 = 1 << 22;
/// No run of zeros ends the search before so many values.
const LEAST_SEARCH: u64 = 1 << 16;
/// The last half of the values may hold this share of the mass.
const NEGLIGIBLE_TAIL: f64 = 1e-12;

pub(super) struct Listed {
    /// Rising values with their probabilities, all above 0.
    atoms: Vec<(f64, f64)>,
    tails: Vec<Tails>,
    /// Wider than the values where masses were too small to list.
    pub(super) bounds: (f64, f64),
}

impl Listed {
    /// From values and weights in any order. Equal values are merged.
    pub(super) fn new(name: &'static str, mut atoms: Vec<(f64, f64)>) -> Result<Self> {
        if let Some((x, weight)) = atoms.iter().find(|(x, w)| !(x.is_finite() && w.is_finite() && *w >= 0.0))
        {
            let allowed = "finite and at least 0, at finite values";
            return Err(Error::argument(name, format_args!("{weight:?} at {x:?}"), allowed));
        }
        // A power of two keeps the sum in range without rounding anything.
        let exponent = libm::frexp(atoms.iter().fold(0.0, |largest, atom| atom.1.max(largest))).1;
        atoms.iter_mut().for_each(|atom| *atom = (atom.0 + 0.0, libm::scalbn(atom.1, -exponent)));
        atoms.retain(|atom| atom.1 > 0.0);
        atoms.sort_by(|a, b| a.0.total_cmp(&b.0));
        atoms.dedup_by(|next, kept| {
            kept.1 += if next.0 == kept.0 { next.1 } else { 0.0 };
            next.0 == kept.0
        });
        let (Some(first), Some(last)) = (atoms.first(), atoms.last()) else {
            return Err(Error::argument(name, "empty or 0 everywhere", "above 0 somewhere"));
        };
        let bounds = (first.0, last.0);
        let (tails, total) = running_tails(&atoms.iter().map(|atom| atom.1).collect::<Vec<_>>());
        atoms.iter_mut().for_each(|atom| atom.1 /= total);
        Ok(Self { atoms, tails, bounds })
    }

    /// Lists a mass function. An endless one is followed in doubling blocks until they add nothing.
    pub(super) fn of_function(mass: impl Fn(u64) -> f64, range: impl RangeBounds<u64>) -> Result<Self> {
        let first = match range.start_bound() {
            Bound::Included(&k) => k,
            Bound::Excluded(&k) => k.saturating_add(1),
            Bound::Unbounded => 0,
        };
        let highest = LARGEST_COUNT as u64 - MOST_VALUES;
        require(
            first <= highest,
            "range",
            format_args!("from {first}"),
            format_args!("from at most {highest}"),
        )?;
        let is_short = !range.contains(&(first + MOST_VALUES));
        let mut atoms = Vec::new();
        let mut total = 0.0;
        let mut block = 0.0;
        let mut previous = f64::NAN;
        for k in (first..first + MOST_VALUES).take_while(|k| range.contains(k)) {
            let weight = mass(k);
            let count = k - first + 1;
            // Formulas such as λᵏ/k! turn to ∞/∞ some way after they have reached 0.
            if !is_short && !weight.is_finite() && previous == 0.0 && total > 0.0 {
                block = 0.0;
                break;
            }
            if weight != 0.0 {
                atoms.push((k as f64, weight));
            }
            total += weight;
            block += weight;
            previous = weight;
            if count.is_power_of_two() && count < MOST_VALUES {
                if !is_short && count >= LEAST_SEARCH && block == 0.0 && total > 0.0 {
                    break;
                }
                block = 0.0;
            }
        }
        let mut listed = Self::new("mass", atoms)?;
        if !is_short {
            let allowed = format_args!("negligible beyond its first {} values", MOST_VALUES / 2);
            require(
                block / total <= NEGLIGIBLE_TAIL,
                "mass",
                format_args!("a function with a long tail"),
                allowed,
            )?;
            listed.bounds.1 = match range.end_bound() {
                Bound::Included(&k) => k as f64,
                Bound::Excluded(&k) => (k - 1) as f64,
                Bound::Unbounded => f64::INFINITY,
            };
        }
        Ok(listed)
    }
}

/// The tails after each mass, and the total. Each side is summed from its own end.
pub(super) fn running_tails(masses: &[f64]) -> (Vec<Tails>, f64) {
    let mut tails = vec![Tails::below(0.0); masses.len()];
    let mut lower = 0.0;
    let mut upper = 0.0;
    for (rising, falling) in (0..masses.len()).zip((0..masses.len()).rev()) {
        lower += masses[rising];
        tails[rising].lower = lower;
        tails[falling].upper = upper;
        upper += masses[falling];
    }
    tails.iter_mut().for_each(|tail| *tail = Tails { lower: tail.lower / lower, upper: tail.upper / upper });
    (tails, lower)
}

/// The first of rising `tails` that reaches `at`, or else the last.
pub(super) fn first_reaching(tails: &[Tails], at: Tails) -> usize {
    tails.partition_point(|tail| tail.mass_to(at) > 0.0).min(tails.len() - 1)
}

impl Law for Listed {
    fn kind(&self) -> Kind {
        Kind::Listed
    }

    fn bounds(&self) -> (f64, f64) {
        self.bounds
    }

    fn ln_inside(&self, x: f64) -> f64 {
        let found = self.atoms.binary_search_by(|atom| atom.0.total_cmp(&(x + 0.0)));
        found.map_or(f64::NEG_INFINITY, |at| ln(self.atoms[at].1))
    }

    fn tails_inside(&self, x: f64) -> Tails {
        let last = self.atoms.partition_point(|atom| atom.0 <= x).checked_sub(1);
        last.map_or(Tails::below(0.0), |at| self.tails[at])
    }

    fn invert(&self, at: Tails) -> f64 {
        self.atoms[first_reaching(&self.tails, at)].0
    }

    fn atoms(&self) -> Vec<(f64, f64)> {
        self.atoms.clone()
    }
}
