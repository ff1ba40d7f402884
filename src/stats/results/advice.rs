//! Reasons why a run has gained less than it could.

use std::fmt;

/// Why [`Auto`](crate::auto::Auto) gained little. `Display` says what to change.
///
/// Unlike a [`Warning`](crate::Warning), it casts no doubt on the interval.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Advice {
    /// The output hangs on the last bits of the draws, as with a ziggurat or a generator that a draw has seeded.
    ReadsLastBits,
    /// The model reads more raw draws in some samples than in others, as a rejection sampler does.
    DrawCountVaries,
    /// The model takes numbers from a [`fork`](crate::Draws::fork), which no technique can steer.
    ForkedGenerator,
}

impl fmt::Display for Advice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::ReadsLastBits => {
                "the model reads the last bits of its draws, as the rejection samplers of `rand_distr` and `statrs` \
                 do, or seeds a generator with them, so no technique can steer it: use `varred::distr` in place of \
                 `rand_distr`, or take the inputs that matter most from `Draws`"
            }
            Self::DrawCountVaries => {
                "the model reads a varying number of draws through rand, which shifts the later ones: if it has \
                 rejection samplers, use `varred::distr` in place of `rand_distr`; if the number varies by nature, a \
                 substream for each source of randomness keeps the others in step"
            }
            Self::ForkedGenerator => {
                "no technique can steer a forked generator: take the inputs that matter most from `Draws`"
            }
        })
    }
}
