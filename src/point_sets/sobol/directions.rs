//! Joe and Kuo's direction numbers, unpacked for as many dimensions as are asked for.

use crate::simd::WIDTH;

pub(super) const MAX_DIMENSIONS: usize = 21_201;
/// The binary digits of a coordinate that the sequence fixes.
pub(super) const DIGITS: usize = 32;
/// The points of an aligned batch differ in just this many leading digits, and take all their values.
pub(super) const HEAD: u32 = WIDTH.ilog2();
pub(super) const TAIL: u32 = u32::BITS - HEAD;

/// scripts/qmc_tables.py writes this, and describes its records.
static PACKED: &[u8] = include_bytes!("joe_kuo.bin");

/// One dimension of the sequence, in Gray-code order.
#[derive(Clone, Debug)]
pub(super) struct Directions {
    pub numbers: [u32; DIGITS],
    /// The leading digits of the first batch of points.
    pub heads: [u8; WIDTH],
    lanes_of_heads: [u8; WIDTH],
}

impl Directions {
    /// The first `dimensions` dimensions.
    pub fn first(dimensions: usize) -> impl Iterator<Item = Self> {
        let mut reader = Reader { position: 0 };
        let van_der_corput = std::array::from_fn(|k| 1 << (DIGITS - 1 - k));
        (0..dimensions).map(move |dimension| {
            let mut own = Self {
                numbers: if dimension == 0 { van_der_corput } else { reader.numbers() },
                heads: [0; WIDTH],
                lanes_of_heads: [0; WIDTH],
            };
            for index in 1..WIDTH {
                let step = own.numbers[index.trailing_zeros() as usize] >> TAIL;
                own.heads[index] = own.heads[index - 1] ^ step as u8;
                own.lanes_of_heads[usize::from(own.heads[index])] = index as u8;
            }
            own
        })
    }

    /// The lane of the first batch that has this head.
    #[inline(always)]
    pub fn lane_of_head(&self, head: u32) -> usize {
        self.lanes_of_heads[head as usize % WIDTH].into()
    }

    /// The digits of one point, the first in the highest bit.
    #[inline(always)]
    pub fn point(&self, index: u32) -> u32 {
        let mut gray = index ^ index >> 1;
        let mut point = 0;
        while gray != 0 {
            point ^= self.numbers[gray.trailing_zeros() as usize];
            gray &= gray - 1;
        }
        point
    }
}

struct Reader {
    position: usize,
}

impl Reader {
    fn bits(&mut self, count: usize) -> u32 {
        let bytes = PACKED[self.position / 8..].iter().take(4).rev();
        let word = bytes.fold(0, |word, byte| word << 8 | u32::from(*byte)) >> (self.position % 8);
        self.position += count;
        word & ((1 << count) - 1)
    }

    /// The next record's initial numbers, and the rest by the recurrence of its polynomial.
    fn numbers(&mut self) -> [u32; DIGITS] {
        let degree = self.bits(5) as usize;
        let inner = self.bits(degree - 1);
        let mut numbers = [0; DIGITS];
        for k in 0..DIGITS {
            numbers[k] = if k < degree {
                (self.bits(k) << 1 | 1) << (DIGITS - 1 - k)
            } else {
                let oldest = numbers[k - degree];
                let term = |back: usize| numbers[k - back] * (inner >> (degree - 1 - back) & 1);
                (1..degree).fold(oldest ^ oldest >> degree, |number, back| number ^ term(back))
            };
        }
        numbers
    }
}
