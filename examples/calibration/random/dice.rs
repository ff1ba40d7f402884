//! The random choices that make a model. They come from another generator than the crate's.

use rand_xoshiro::Xoshiro256PlusPlus;
use varred::rand::{RngExt, SeedableRng};
use varred::rand_distr::StandardNormal;

use super::exact::dot;

pub struct Dice(Xoshiro256PlusPlus);

impl Dice {
    /// Dice that depend on `name` alone, so that a new family leaves the models of the others as they are.
    pub fn named(name: &str) -> Self {
        // The FNV-1a hash.
        let absorb = |hash: u64, byte: u8| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
        Self(Xoshiro256PlusPlus::seed_from_u64(name.bytes().fold(0xcbf2_9ce4_8422_2325, absorb)))
    }

    pub fn seed(&mut self) -> u64 {
        self.0.random()
    }

    pub fn chance(&mut self, probability: f64) -> bool {
        self.0.random_bool(probability)
    }

    pub fn sign(&mut self) -> f64 {
        if self.chance(0.5) { 1.0 } else { -1.0 }
    }

    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * self.0.random::<f64>()
    }

    /// A number whose logarithm is uniform.
    pub fn scale(&mut self, low: f64, high: f64) -> f64 {
        self.between(low.ln(), high.ln()).exp()
    }

    /// A whole number from `least` to `most`, all equally likely.
    pub fn count(&mut self, least: usize, most: usize) -> usize {
        self.0.random_range(least..=most)
    }

    /// The same, but with a logarithm that is about uniform.
    pub fn size(&mut self, least: usize, most: usize) -> usize {
        (self.scale(least as f64, most as f64 + 1.0) as usize).clamp(least, most)
    }

    pub fn list<T>(&mut self, length: usize, mut item: impl FnMut(&mut Self) -> T) -> Vec<T> {
        (0..length).map(|_| item(self)).collect()
    }

    /// Probabilities that sum to 1, and differ by up to a factor of `spread`.
    pub fn probabilities(&mut self, length: usize, spread: f64) -> Vec<f64> {
        let sizes = self.list(length, |dice| dice.scale(1.0, spread));
        let total: f64 = sizes.iter().sum();
        sizes.iter().map(|size| size / total).collect()
    }

    /// Unit vectors at right angles: the axes in some order, or oblique ones whose later entries may be smaller.
    pub fn directions(&mut self, count: usize, draws: usize) -> Vec<Vec<f64>> {
        if self.chance(0.35) {
            let first = self.count(0, draws - 1);
            let mut axis = |k: usize| {
                let sign = self.sign();
                (0..draws).map(|draw| if draw == (first + k) % draws { sign } else { 0.0 }).collect()
            };
            return (0..count).map(&mut axis).collect();
        }
        let decay = self.between(0.0, 1.5);
        let mut directions: Vec<Vec<f64>> = Vec::new();
        for _ in 0..count {
            let entry = |draw: usize| self.0.sample::<f64, _>(StandardNormal) * (draw as f64).powf(-decay);
            let mut direction: Vec<f64> = (1..=draws).map(entry).collect();
            for earlier in &directions {
                let along = dot(earlier, &direction);
                direction.iter_mut().zip(earlier).for_each(|(own, earlier)| *own -= along * earlier);
            }
            let length = dot(&direction, &direction).sqrt();
            directions.push(direction.iter().map(|entry| entry / length).collect());
        }
        directions
    }

    pub fn direction(&mut self, draws: usize) -> Vec<f64> {
        self.directions(1, draws).swap_remove(0)
    }
}
