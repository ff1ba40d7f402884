//! Draws, substreams and distributions under rand 0.8 and 0.9.

use varred::distr::Gamma;
use varred::prelude::*;

/// What a simulator reads from a generator, by one version's traits.
macro_rules! reading {
    ($name:ident, $generator:path, $distribution:path) => {
        fn $name(rng: &mut impl $generator) -> (u64, u32, [u8; 11], f64) {
            use $distribution;
            let mut bytes = [0; 11];
            rng.fill_bytes(&mut bytes);
            (rng.next_u64(), rng.next_u32(), bytes, Gamma::new(2.5, 1.0).unwrap().sample(rng))
        }
    };
}

reading!(by_08, rand08::RngCore, rand08::distributions::Distribution);
reading!(by_09, rand09::RngCore, rand09::distr::Distribution);
reading!(by_10, rand::Rng, rand::distr::Distribution);

#[test]
fn every_version_reads_the_same_draws() {
    let [mut a, mut b, mut c] = [1, 1, 1].map(Draws::new);
    let newest = [by_10(&mut a), by_10(&mut a.substream(3)), by_10(&mut a)];
    assert_eq!([by_09(&mut b), by_09(&mut b.substream(3)), by_09(&mut b)], newest);
    assert_eq!([by_08(&mut c), by_08(&mut c.substream(3)), by_08(&mut c)], newest);
}

#[test]
fn their_floats_are_steered() {
    let model =
        |d: &mut Draws| rand08::Rng::gen_range(d, 0.0..1.0) + rand09::Rng::random::<f64>(&mut d.substream(0));
    let e = Sobol::new(model, 1).estimate(&Run::evaluations(1 << 14).seed(1)).unwrap();
    crate::support::assert_agrees(&e, 1.0);
    assert!(e.gain.unwrap() > 1e5, "{e:?}");
}
