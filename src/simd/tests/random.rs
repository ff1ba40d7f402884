//! The generator, and its uniforms and normals.

use rand::{Rng, SeedableRng};

use super::{on_every_instruction_set, random_bits};
use crate::simd::*;

/// All zeros, all ones, both sides of ½, and tails of every depth.
fn edge_and_random_bits() -> Vec<u64> {
    let edges = [0, u64::MAX, 1 << 63, u64::MAX >> 1];
    edges
        .into_iter()
        .chain(
            random_bits(20_000).zip(0..).flat_map(|(bits, i)| [bits, bits >> (i % 64), !(bits >> (i % 64))]),
        )
        .collect()
}

#[test]
fn counters_give_the_stream_of_splitmix64() {
    on_every_instruction_set(|| {
        for seed in [0, 7, u64::MAX] {
            let mut peer = rand_xoshiro::SplitMix64::seed_from_u64(seed);
            let mut out = Bits([0; WIDTH]);
            mix_offset(&STEPS, seed.wrapping_add(GOLDEN), &mut out);
            assert_eq!(out.0, std::array::from_fn(|_| peer.next_u64()));
        }
    });
}

#[test]
fn flipped_bits_give_the_exact_mirror() {
    for bits in edge_and_random_bits() {
        let u = to_uniform(bits);
        let z = to_normal(bits);
        assert_eq!(u, ((bits >> 12) as f64 + 0.5) * f64::EPSILON);
        assert!(0.0 < u && u < 1.0 && z.is_finite() && z != 0.0);
        assert_eq!(z, normal_quantile(u));
        assert_eq!((to_uniform(!bits), to_normal(!bits)), (1.0 - u, -z));
    }
}

#[test]
fn vector_draws_give_the_bits_of_scalar_draws() {
    let all = edge_and_random_bits();
    on_every_instruction_set(|| {
        for &chunk in all.as_chunks::<WIDTH>().0 {
            let bits = Bits(chunk);
            assert_eq!(normals(&bits).0, chunk.map(to_normal));
            assert_eq!(uniforms(&bits).0, chunk.map(to_uniform));

            let offset = chunk[5];
            let flip = chunk[6];
            let mut mixed = bits;
            mix_offset(&bits, offset, &mut mixed);
            assert_eq!(mixed.0, chunk.map(|key| mix(key.wrapping_add(offset))));
            assert_eq!(random_uniforms(&bits, offset, flip).0, mixed.0.map(|bits| to_uniform(bits ^ flip)));
            assert_eq!(random_normals(&bits, offset, flip).0, mixed.0.map(|bits| to_normal(bits ^ flip)));
        }
    });
}

fn keys_from(first: u64) -> [u64; WIDTH] {
    let mut keys = Bits([0; WIDTH]);
    sample_keys(7, first, &mut keys);
    keys.0
}

#[test]
fn a_sample_has_one_key_wherever_its_batch_begins() {
    let aligned = [0, 64, 128].map(keys_from).concat();
    on_every_instruction_set(|| {
        for first in 0..=128 {
            assert_eq!(keys_from(first as u64), aligned[first..][..WIDTH]);
        }
    });
}

#[test]
fn the_samples_of_a_family_share_no_draw() {
    // Newton's steps double the bits of the inverse, which turns a counter into its number of steps.
    let inverse = (0..6).fold(1u64, |x, _| x.wrapping_mul(2u64.wrapping_sub(GOLDEN.wrapping_mul(x))));
    assert_eq!(inverse.wrapping_mul(GOLDEN), 1);
    let mut places = keys_from(0).map(|key| key.wrapping_mul(inverse));
    places.sort();
    assert!((0..WIDTH).all(|at| places[(at + 1) % WIDTH].wrapping_sub(places[at]) > 1 << 56));
}
