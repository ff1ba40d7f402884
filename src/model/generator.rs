//! Draws and their substreams as generators, in each version of rand.

use std::convert::Infallible;

use super::draws::Draws;
use super::substream::Substream;

trait RawDraws {
    fn word(&mut self) -> u64;

    /// The high bits are the ones that a design steers.
    #[inline(always)]
    fn half_word(&mut self) -> u32 {
        (self.word() >> 32) as u32
    }

    fn fill(&mut self, bytes: &mut [u8]) {
        for chunk in bytes.chunks_mut(8) {
            chunk.copy_from_slice(&self.word().to_be_bytes()[..chunk.len()]);
        }
    }
}

impl RawDraws for Draws {
    #[inline(always)]
    fn word(&mut self) -> u64 {
        self.note_raw_read();
        self.bits()
    }
}

impl RawDraws for Substream<'_> {
    #[inline]
    fn word(&mut self) -> u64 {
        self.bits()
    }
}

/// The methods that `RngCore` has in both older versions.
#[cfg(any(feature = "rand08", feature = "rand09"))]
macro_rules! infallible_methods {
    () => {
        #[inline]
        fn next_u32(&mut self) -> u32 {
            self.half_word()
        }

        #[inline]
        fn next_u64(&mut self) -> u64 {
            self.word()
        }

        fn fill_bytes(&mut self, bytes: &mut [u8]) {
            self.fill(bytes);
        }
    };
}

macro_rules! generators {
    ($($source:ty),*) => {$(
        impl rand::TryRng for $source {
            type Error = Infallible;

            #[inline]
            fn try_next_u32(&mut self) -> Result<u32, Infallible> {
                Ok(self.half_word())
            }

            #[inline(always)]
            fn try_next_u64(&mut self) -> Result<u64, Infallible> {
                Ok(self.word())
            }

            fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), Infallible> {
                self.fill(bytes);
                Ok(())
            }
        }

        #[cfg(feature = "rand09")]
        impl rand09::RngCore for $source {
            infallible_methods!();
        }

        #[cfg(feature = "rand08")]
        impl rand08::RngCore for $source {
            infallible_methods!();

            fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), rand08::Error> {
                self.fill(bytes);
                Ok(())
            }
        }
    )*};
}

generators!(Draws, Substream<'_>);
