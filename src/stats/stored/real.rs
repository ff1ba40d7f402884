//! A stored number, or the name of one that JSON lacks.

use std::fmt;

use serde::de::value::MapAccessDeserializer;
use serde::de::{Error, MapAccess, Unexpected, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

pub(crate) struct Real(pub f64);

const INFINITY: &str = "inf";
const NEGATIVE_INFINITY: &str = "-inf";
const NOT_A_NUMBER: &str = "nan";

impl Serialize for Real {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let (index, name) = match self.0 {
            f64::INFINITY => (0, INFINITY),
            f64::NEG_INFINITY => (1, NEGATIVE_INFINITY),
            value if value.is_nan() => (2, NOT_A_NUMBER),
            value => return serializer.serialize_f64(value),
        };
        serializer.serialize_unit_variant("Special", index, name)
    }
}

impl<'de> Deserialize<'de> for Real {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(Reader).map(Self)
    }
}

struct Reader;

impl<'de> Visitor<'de> for Reader {
    type Value = f64;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "a number, {INFINITY:?}, {NEGATIVE_INFINITY:?} or {NOT_A_NUMBER:?}")
    }

    fn visit_f64<E: Error>(self, value: f64) -> Result<f64, E> {
        Ok(value)
    }

    fn visit_i64<E: Error>(self, value: i64) -> Result<f64, E> {
        Ok(value as f64)
    }

    fn visit_u64<E: Error>(self, value: u64) -> Result<f64, E> {
        Ok(value as f64)
    }

    fn visit_str<E: Error>(self, name: &str) -> Result<f64, E> {
        match name {
            INFINITY => Ok(f64::INFINITY),
            NEGATIVE_INFINITY => Ok(f64::NEG_INFINITY),
            NOT_A_NUMBER => Ok(f64::NAN),
            _ => Err(E::invalid_value(Unexpected::Str(name), &self)),
        }
    }

    /// serde_json hands a number over as a map once any crate of the program turns on its `arbitrary_precision`.
    fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<f64, A::Error> {
        match serde_json::Value::deserialize(MapAccessDeserializer::new(map))? {
            serde_json::Value::Number(number) => {
                number.as_f64().ok_or_else(|| Error::custom("number out of range"))
            }
            // Some formats write a name as a map of one key.
            serde_json::Value::Object(names)
                if names.len() == 1 && names.values().all(serde_json::Value::is_null) =>
            {
                self.visit_str(names.keys().next().map_or("", String::as_str))
            }
            _ => Err(Error::invalid_type(Unexpected::Map, &self)),
        }
    }
}
