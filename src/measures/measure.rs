//! Any one change of measure, in a form that can be compared and stored.

use super::change_of_measure::ChangeOfMeasure;
use super::graded_strata::GradedStrata;
use super::grid::Grid;
use super::mirror::Mirror;
use super::mixture::Mixture;
use super::preintegration::Preintegration;
use super::radius::Radius;
use super::rotation::Rotation;
use super::wider_normals::WiderNormals;
use crate::wire::wire_enum;

macro_rules! measures {
    ($($code:literal => $kind:ident),* $(,)?) => {
        #[derive(Clone, Debug, PartialEq)]
        pub(crate) enum Measure {
            $($kind($kind)),*
        }

        wire_enum!(Measure { $($code => $kind(measure)),* });

        impl std::ops::Deref for Measure {
            type Target = dyn ChangeOfMeasure;

            fn deref(&self) -> &Self::Target {
                match self {
                    $(Self::$kind(measure) => measure),*
                }
            }
        }

        $(impl From<$kind> for Measure {
            fn from(measure: $kind) -> Self {
                Self::$kind(measure)
            }
        })*
    };
}

measures! {
    0 => GradedStrata,
    1 => Grid,
    2 => Mirror,
    3 => Mixture,
    4 => Preintegration,
    5 => Radius,
    6 => Rotation,
    7 => WiderNormals,
}
