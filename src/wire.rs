//! Values as lists of words, so that they reach another rank, or a checkpoint, bit for bit.

use std::borrow::Cow;
use std::fmt::Debug;

/// A value that can be sent to another process of the same program.
pub(crate) trait Wire: Sized {
    fn put(&self, words: &mut Vec<u64>);

    /// Reads one value off the front of `words`, or `None` if they run out.
    ///
    /// Nothing is allocated on the word of a length: a list grows only as its items are read.
    fn take(words: &mut &[u64]) -> Option<Self>;

    fn to_words(&self) -> Vec<u64> {
        let mut words = Vec::new();
        self.put(&mut words);
        words
    }

    /// The value that takes up all of `words`.
    fn from_words(mut words: &[u64]) -> Option<Self> {
        Self::take(&mut words).filter(|_| words.is_empty())
    }
}

/// The FNV-1a hash of how a value prints, by which two processes tell that they mean the same.
pub(crate) fn digest(subject: &dyn Debug) -> u64 {
    const BASIS: u64 = 0xcbf2_9ce4_8422_2325;
    const PRIME: u64 = 0x0100_0000_01b3;
    format!("{subject:?}").bytes().fold(BASIS, |hash, byte| (hash ^ u64::from(byte)).wrapping_mul(PRIME))
}

impl Wire for u64 {
    fn put(&self, words: &mut Vec<u64>) {
        words.push(*self);
    }

    fn take(words: &mut &[u64]) -> Option<Self> {
        words.split_off_first().copied()
    }
}

macro_rules! wire_as_word {
    ($($type:ty: $to:expr, $from:expr;)*) => {$(
        impl Wire for $type {
            fn put(&self, words: &mut Vec<u64>) {
                words.push($to(*self));
            }

            fn take(words: &mut &[u64]) -> Option<Self> {
                u64::take(words).map($from)
            }
        }
    )*};
}

wire_as_word! {
    f64: f64::to_bits, f64::from_bits;
    i64: i64::cast_unsigned, u64::cast_signed;
    usize: |size| size as u64, |word| word as usize;
    u32: u64::from, |word| word as u32;
    u16: u64::from, |word| word as u16;
    bool: u64::from, |word| word != 0;
}

impl<T: Wire> Wire for Vec<T> {
    fn put(&self, words: &mut Vec<u64>) {
        self.len().put(words);
        self.iter().for_each(|item| item.put(words));
    }

    fn take(words: &mut &[u64]) -> Option<Self> {
        (0..usize::take(words)?).map(|_| T::take(words)).collect()
    }
}

impl<T: Wire, const N: usize> Wire for [T; N] {
    fn put(&self, words: &mut Vec<u64>) {
        self.iter().for_each(|item| item.put(words));
    }

    fn take(words: &mut &[u64]) -> Option<Self> {
        (0..N).map(|_| T::take(words)).collect::<Option<Vec<T>>>()?.try_into().ok()
    }
}

impl<T: Wire> Wire for std::ops::Range<T> {
    fn put(&self, words: &mut Vec<u64>) {
        self.start.put(words);
        self.end.put(words);
    }

    fn take(words: &mut &[u64]) -> Option<Self> {
        Some(T::take(words)?..T::take(words)?)
    }
}

impl<T: Wire> Wire for Option<T> {
    fn put(&self, words: &mut Vec<u64>) {
        self.is_some().put(words);
        self.iter().for_each(|item| item.put(words));
    }

    fn take(words: &mut &[u64]) -> Option<Self> {
        if bool::take(words)? { T::take(words).map(Some) } else { Some(None) }
    }
}

impl<T: Wire> Wire for std::sync::Arc<T> {
    fn put(&self, words: &mut Vec<u64>) {
        T::put(self, words);
    }

    fn take(words: &mut &[u64]) -> Option<Self> {
        T::take(words).map(Self::new)
    }
}

impl<A: Wire, B: Wire> Wire for (A, B) {
    fn put(&self, words: &mut Vec<u64>) {
        self.0.put(words);
        self.1.put(words);
    }

    fn take(words: &mut &[u64]) -> Option<Self> {
        Some((A::take(words)?, B::take(words)?))
    }
}

impl Wire for String {
    fn put(&self, words: &mut Vec<u64>) {
        self.chars().map(u64::from).collect::<Vec<_>>().put(words);
    }

    fn take(words: &mut &[u64]) -> Option<Self> {
        Vec::<u64>::take(words)?.into_iter().map(|word| char::from_u32(word as u32)).collect()
    }
}

impl Wire for Cow<'static, str> {
    fn put(&self, words: &mut Vec<u64>) {
        self.to_string().put(words);
    }

    fn take(words: &mut &[u64]) -> Option<Self> {
        String::take(words).map(Cow::Owned)
    }
}

/// Implements [`Wire`] for an enum, given a number for each variant, and the variant's fields or a name for its one value.
macro_rules! wire_enum {
    ($name:ident { $($code:literal => $variant:ident $({ $($field:ident),* })? $(($value:ident))?),* $(,)? }) => {
        impl $crate::wire::Wire for $name {
            fn put(&self, words: &mut Vec<u64>) {
                match self {$(
                    Self::$variant $({ $($field),* })? $(($value))? => {
                        words.push($code);
                        $($($crate::wire::Wire::put($field, words);)*)?
                        $($crate::wire::Wire::put($value, words);)?
                    }
                )*}
            }

            fn take(words: &mut &[u64]) -> Option<Self> {
                match <u64 as $crate::wire::Wire>::take(words)? {
                    $($code => {
                        $($(let $field = $crate::wire::Wire::take(words)?;)*)?
                        $(let $value = $crate::wire::Wire::take(words)?;)?
                        Some(Self::$variant $({ $($field),* })? $(($value))?)
                    })*
                    _ => None,
                }
            }
        }
    };
}
pub(crate) use wire_enum;

/// Implements [`Wire`] for a struct, given all its fields.
macro_rules! wire_struct {
    ($name:ident $(<$parameter:ident>)? { $($field:ident),* $(,)? }) => {
        impl$(<$parameter: $crate::wire::Wire>)? $crate::wire::Wire for $name$(<$parameter>)? {
            fn put(&self, words: &mut Vec<u64>) {
                $($crate::wire::Wire::put(&self.$field, words);)*
            }

            fn take(words: &mut &[u64]) -> Option<Self> {
                Some(Self { $($field: $crate::wire::Wire::take(words)?),* })
            }
        }
    };
}
pub(crate) use wire_struct;
