//! The stored forms of changes of measure. Whatever is read back is one that biases no estimate.

use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::graded_strata::{GradedStrata, STRATA};
use super::grid::Grid;
use super::measure::Measure;
use super::mirror::Mirror;
use super::mixture::{Component, DEFENSIVE, MAX_COMPONENTS, Mixture};
use super::preintegration::{Plateau, Preintegration};
use super::radius::{Norm, Radius};
use super::rotation::Rotation;
use super::wider_normals::WiderNormals;
use crate::numerics::dot;
use crate::stats::Warning;
use crate::stats::stored::{FORMAT, check_format, form, is_default, json_methods, require_stored, stored_by};

/// No learner steers more draws, or halves a line more often.
const MOST_DRAWS: usize = 10_000;
const MOST_HALVINGS: u32 = 20;
/// A sum of shares, or a squared length, may be off by this much.
const ROUNDING: f64 = 1e-9;
/// No centre lies farther out, and no scale differs from 1 by a larger factor.
const MOST_SIZE: f64 = 1e9;

#[rustfmt::skip]
#[derive(Serialize, Deserialize)]
struct GridForm {
    format: u32,
    #[serde(with = "form")] edges: Vec<Vec<f64>>,
}

impl Serialize for Grid {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        GridForm { format: FORMAT, edges: self.axes.iter().map(|edges| edges.to_vec()).collect() }
            .serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Grid {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let GridForm { format, edges } = GridForm::deserialize(deserializer)?;
        check_format(format).and_then(|()| Self::from_edges(edges).map_err(D::Error::custom))
    }
}

#[rustfmt::skip]
#[derive(Serialize, Deserialize)]
#[serde(remote = "Component")]
struct ComponentForm {
    #[serde(with = "form")] share: f64,
    #[serde(with = "form")] centre: Vec<f64>,
    #[serde(with = "form")] scale: Vec<f64>,
    #[serde(with = "form")] skew: Vec<f64>,
    #[serde(default, skip_serializing_if = "is_default")] long_tails: bool,
}

stored_by! {
    Component: StoredComponent, "ComponentForm";
}

#[rustfmt::skip]
#[derive(Serialize, Deserialize)]
struct MixtureForm {
    format: u32,
    #[serde(with = "form")] components: Vec<Component>,
    #[serde(with = "form", default, skip_serializing_if = "is_default")] warnings: Vec<Warning>,
}

fn is_standard(component: &Component) -> bool {
    component.centre.iter().chain(&component.skew).all(|value| *value == 0.0)
        && component.scale.iter().all(|scale| *scale == 1.0)
}

fn is_a_density(component: &Component, dimensions: usize) -> bool {
    let Component { share, centre, scale, skew, long_tails } = component;
    [centre, scale, skew].iter().all(|list| list.len() == dimensions)
        && *share >= 0.0
        && centre.iter().all(|centre| centre.abs() < MOST_SIZE)
        && scale.iter().all(|scale| (MOST_SIZE.recip()..MOST_SIZE).contains(scale))
        && skew.iter().all(|skew| skew.abs() < 1.0)
        && (!long_tails || is_standard(component))
}

impl Serialize for Mixture {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        MixtureForm { format: FORMAT, components: self.components.clone(), warnings: self.doubts.clone() }
            .serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Mixture {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let MixtureForm { format, components, warnings } = MixtureForm::deserialize(deserializer)?;
        check_format(format)?;
        let has_target = components
            .first()
            .is_some_and(|first| is_standard(first) && !first.long_tails && first.share > 0.0);
        require_stored(has_target, "the first component", "the standard normal, with a share")?;
        let dimensions = components[0].centre.len();
        let fits =
            (1..=MOST_DRAWS).contains(&dimensions) && components.len() <= 2 * (DEFENSIVE + MAX_COMPONENTS);
        require_stored(fits, "the size of a proposal", "one that a pilot can learn")?;
        let are_densities = components.iter().all(|component| is_a_density(component, dimensions));
        require_stored(are_densities, "the components", "densities of one dimension")?;
        let total: f64 = components.iter().map(|component| component.share).sum();
        require_stored((total - 1.0).abs() < ROUNDING, "the sum of the shares", "1")?;
        Ok(Self { components, doubts: warnings })
    }
}

#[rustfmt::skip]
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum MeasureForm {
    Strata { #[serde(with = "form")] edges: Vec<f64> },
    Grid(Grid),
    Mirror { keeps_first: bool },
    Proposal(Mixture),
    Preintegration {
        output: usize,
        #[serde(with = "form")] plateau: f64,
        #[serde(with = "form", default, skip_serializing_if = "is_default")] other_plateau: Option<f64>,
        is_reversed: bool,
        #[serde(with = "form")] centre: f64,
        #[serde(with = "form")] scale: f64,
        halvings: u32,
    },
    Radius { draws: usize, of_exponentials: bool },
    Rotation { draws: usize, #[serde(with = "form")] mirrors: Vec<Vec<f64>> },
    WiderNormals { draws: usize },
}

impl MeasureForm {
    fn of(measure: &Measure) -> Self {
        match measure.clone() {
            Measure::GradedStrata(GradedStrata(edges)) => Self::Strata { edges },
            Measure::Grid(grid) => Self::Grid(grid),
            Measure::Mirror(mirror) => Self::Mirror { keeps_first: mirror == Mirror::AllButFirst },
            Measure::Mixture(mixture) => Self::Proposal(mixture),
            Measure::Preintegration(Preintegration { plateau, centre, scale, halvings }) => {
                Self::Preintegration {
                    output: plateau.output,
                    plateau: plateau.value,
                    other_plateau: plateau.other_value,
                    is_reversed: plateau.sign < 0.0,
                    centre,
                    scale,
                    halvings,
                }
            }
            Measure::Radius(Radius { norm, draws }) => {
                Self::Radius { draws, of_exponentials: norm == Norm::Exponentials }
            }
            Measure::Rotation(Rotation { dimensions, mirrors }) => {
                Self::Rotation { draws: dimensions, mirrors }
            }
            Measure::WiderNormals(WiderNormals { draws }) => Self::WiderNormals { draws },
        }
    }

    fn is_sound(&self) -> bool {
        let fits = |draws: &usize| (1..=MOST_DRAWS).contains(draws);
        match self {
            Self::Strata { edges } => {
                edges.len() == STRATA + 1
                    && edges.is_sorted_by(|a, b| a < b)
                    && edges[0] == 0.0
                    && edges[STRATA] == 1.0
            }
            Self::Grid(_) | Self::Mirror { .. } | Self::Proposal(_) => true,
            Self::Preintegration { plateau, other_plateau, centre, scale, halvings, .. } => {
                [plateau, centre, scale].into_iter().chain(other_plateau).all(|number| number.is_finite())
                    && *scale > 0.0
                    && (1..=MOST_HALVINGS).contains(halvings)
            }
            Self::Radius { draws, .. } | Self::WiderNormals { draws } => fits(draws),
            Self::Rotation { draws, mirrors } => {
                fits(draws)
                    && mirrors
                        .iter()
                        .all(|mirror| mirror.len() <= *draws && (dot(mirror, mirror) - 2.0).abs() < ROUNDING)
            }
        }
    }

    fn into_measure(self) -> Measure {
        match self {
            Self::Strata { edges } => GradedStrata(edges).into(),
            Self::Grid(grid) => grid.into(),
            Self::Mirror { keeps_first } => {
                if keeps_first { Mirror::AllButFirst } else { Mirror::All }.into()
            }
            Self::Proposal(mixture) => mixture.into(),
            Self::Preintegration { output, plateau, other_plateau, is_reversed, centre, scale, halvings } => {
                let sign = if is_reversed { -1.0 } else { 1.0 };
                let plateau = Plateau { output, value: plateau, other_value: other_plateau, sign };
                Preintegration { plateau, centre, scale, halvings }.into()
            }
            Self::Radius { draws, of_exponentials } => Radius {
                norm: if of_exponentials { Norm::Exponentials } else { Norm::SquaredNormals },
                draws,
            }
            .into(),
            Self::Rotation { draws, mirrors } => Rotation { dimensions: draws, mirrors }.into(),
            Self::WiderNormals { draws } => WiderNormals { draws }.into(),
        }
    }
}

impl Serialize for Measure {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        MeasureForm::of(self).serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Measure {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let form = MeasureForm::deserialize(deserializer)?;
        require_stored(form.is_sound(), "a step", "one that keeps the mean of every model")
            .map(|()| form.into_measure())
    }
}

json_methods!(Grid, Mixture);
