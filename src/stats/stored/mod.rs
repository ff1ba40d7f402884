//! What the stored forms share. They are described in `docs/stored-format.md`.
//!
//! Every later release must read them, so each is spelt out apart from the type that it stores. A new field needs a
//! default, and nothing may be renamed.

mod estimate;
mod real;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use self::real::Real;

pub(crate) const FORMAT: u32 = 1;

/// A type that is stored as another.
pub(crate) trait StoredAs: Sized {
    type Form: Serialize + DeserializeOwned;

    fn store(&self) -> Self::Form;

    fn load(form: Self::Form) -> Self;
}

impl StoredAs for f64 {
    type Form = Real;

    fn store(&self) -> Real {
        Real(*self)
    }

    fn load(form: Real) -> Self {
        form.0
    }
}

impl<T: StoredAs> StoredAs for Option<T> {
    type Form = Option<T::Form>;

    fn store(&self) -> Self::Form {
        self.as_ref().map(T::store)
    }

    fn load(form: Self::Form) -> Self {
        form.map(T::load)
    }
}

impl<T: StoredAs> StoredAs for Vec<T> {
    type Form = Vec<T::Form>;

    fn store(&self) -> Self::Form {
        self.iter().map(T::store).collect()
    }

    fn load(form: Self::Form) -> Self {
        form.into_iter().map(T::load).collect()
    }
}

/// For `#[serde(with)]` on any [`StoredAs`].
pub(crate) mod form {
    use super::{Deserialize, Deserializer, Serialize, Serializer, StoredAs};

    pub(crate) fn serialize<T: StoredAs, S: Serializer>(value: &T, serializer: S) -> Result<S::Ok, S::Error> {
        value.store().serialize(serializer)
    }

    pub(crate) fn deserialize<'de, T: StoredAs, D: Deserializer<'de>>(
        deserializer: D,
    ) -> Result<T, D::Error> {
        T::Form::deserialize(deserializer).map(T::load)
    }
}

/// Makes a type [`StoredAs`] what its remote definition says.
macro_rules! stored_by {
    ($($type:ident: $wrapper:ident, $definition:literal;)*) => {$(
        #[derive(Serialize, Deserialize)]
        #[serde(transparent)]
        pub(crate) struct $wrapper(#[serde(with = $definition)] $type);

        impl $crate::stats::stored::StoredAs for $type {
            type Form = $wrapper;

            fn store(&self) -> $wrapper {
                $wrapper(Clone::clone(self))
            }

            fn load(form: $wrapper) -> Self {
                form.0
            }
        }
    )*};
}
pub(crate) use stored_by;

pub(crate) fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

pub(crate) fn check_format<E: serde::de::Error>(format: u32) -> Result<(), E> {
    if format == FORMAT {
        Ok(())
    } else {
        Err(E::custom(format_args!("format {format} is not one that this release reads")))
    }
}

/// Refuses what no run could have stored. `allowed` completes "must be".
pub(crate) fn require_stored<E: serde::de::Error>(holds: bool, name: &str, allowed: &str) -> Result<(), E> {
    if holds { Ok(()) } else { Err(E::custom(format_args!("{name} must be {allowed}"))) }
}

macro_rules! json_methods {
    ($($type:ident),*) => {$(
        impl $type {
            /// The JSON that every later release reads back to the last bit. Needs the feature `serde`.
            ///
            /// The type has serde's traits too, for any format that describes itself.
            pub fn to_json(&self) -> String {
                serde_json::to_string(self).expect("the form has only numbers, text and lists")
            }

            /// Reads what [`to_json`](Self::to_json) wrote. Needs the feature `serde`.
            ///
            /// # Errors
            ///
            /// If the text is anything else.
            pub fn from_json(json: &str) -> $crate::Result<Self> {
                serde_json::from_str(json.trim_start_matches('\u{feff}')).map_err(|error| {
                    $crate::Error::argument("json", format_args!("unreadable ({error})"), concat!("a stored `", stringify!($type), "`"))
                })
            }
        }
    )*};
}
pub(crate) use json_methods;
