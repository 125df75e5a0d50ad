//! Random numbers that threads and devices cannot change.
//!
//! The numbers of a wolf or of a sampled day are counter-based: each is a hash of the seed, a round, the item and an
//! index. So any of them can be had without the others, a vector or a GPU invocation at a time. The twins are
//! `shaders/random.wgsl` and `shaders/search/random.wgsl`.

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

/// A sequence for work that draws one number after another. Its output is the same on every platform and in every
/// version of its crate.
pub type Stream = Xoshiro256PlusPlus;

/// One of the streams of the run with `seed`.
pub fn stream(seed: u64, round: usize, item: usize) -> Stream {
    Stream::seed_from_u64(scramble(seed) ^ ((round as u64) << 32 | item as u64))
}

/// Keeps runs with neighbouring seeds from sharing any numbers.
fn scramble(seed: u64) -> u64 {
    Stream::seed_from_u64(seed).next_u64()
}

/// The first of the sixteen draws of a gene that is the transfer's. An optimizer has those before it.
pub const TRANSFER_DRAW: u32 = 15;

/// Selects one of 2⁶⁴ hash functions.
#[derive(Debug, Clone, Copy)]
pub struct Key(pub [u32; 2]);

impl Key {
    pub fn of_run(seed: u64) -> Self {
        let bits = scramble(seed);
        Self([bits as u32, (bits >> 32) as u32])
    }

    /// The key of one item in one round of this run, such as a wolf in an iteration.
    pub fn of_item(self, round: usize, item: usize) -> Self {
        let (round, item, swapped) = (round as u32, item as u32, Self([self.0[1], self.0[0]]));
        Self([swapped.hash(self.hash(item) ^ round), self.hash(swapped.hash(round) ^ item)])
    }

    /// Wellons's `lowbias32`, with half of the key added before each of its two rounds.
    #[inline(always)]
    fn hash(self, counter: u32) -> u32 {
        let x = counter.wrapping_add(self.0[0]);
        let x = (x ^ x >> 16).wrapping_mul(0x7feb_352d).wrapping_add(self.0[1]);
        let x = (x ^ x >> 15).wrapping_mul(0x846c_a68b);
        x ^ x >> 16
    }

    /// The random bits of one of a gene's sixteen draws.
    #[inline(always)]
    pub fn bits(self, gene: u32, draw: u32) -> u32 {
        self.hash(gene ^ draw << 28)
    }

    /// The same as two uniform numbers between 0 and 1. Sixteen bits each are plenty to move a gene.
    #[inline(always)]
    pub fn units(self, gene: u32, draw: u32) -> [f32; 2] {
        let bits = self.bits(gene, draw);
        [unit(bits >> 16), unit(bits & 0xffff)]
    }

    /// A standard normal number.
    #[inline(always)]
    pub fn normal(self, counter: u32) -> f32 {
        normal_quantile(self.hash(counter))
    }
}

/// The standard normal number of which the first bit is the sign, and the last 23 are the chance of a larger size. It is
/// right to 2e-4, and reaches 5.4. It has no branch and calls no library, so it vectorises and a shader can repeat it.
///
/// With that chance `u`, the size is `(1 − u) · p(√(−log₂(u · (2 − u))))` for a smooth `p` (Giles, 2011). Both `p` and the
/// logarithm of a mantissa are minimax polynomials.
#[inline(always)]
fn normal_quantile(bits: u32) -> f32 {
    const MANTISSA: u32 = (1 << 23) - 1;
    let chance = ((bits & MANTISSA) as i32 as f32 + 0.5) / (MANTISSA + 1) as f32;
    let product = (chance * (2.0 - chance)).to_bits();
    let fraction = f32::from_bits(product & MANTISSA | 1.0_f32.to_bits()) - 1.0;
    let of_fraction = quartic([1.441_965_7, -0.709_664_3, 0.417_602_66, -0.196_280_52, 0.046_390_86], fraction);
    let root = ((product >> 23) as i32 as f32 - 127.0 + fraction * of_fraction).abs().sqrt();
    let high_terms = quartic([0.214_486_3, -9.309_319e-2, 2.071_335e-2, -2.320_234e-3, 1.044_097e-4], root);
    let size = (1.0 - chance) * quartic([1.258_434, -4.975_107e-2, 0.390_152, -0.251_21, high_terms], root);
    f32::from_bits(size.to_bits() | bits & 1 << 31)
}

/// The polynomial with these factors on the rising powers of `x`. Its terms do not wait for each other (Estrin, 1960).
#[inline(always)]
fn quartic(factors: [f32; 5], x: f32) -> f32 {
    let square = x * x;
    (factors[0] + factors[1] * x) + (factors[2] + factors[3] * x) * square + factors[4] * (square * square)
}

/// Sixteen bits as a number between 0 and 1.
#[inline(always)]
pub fn unit(bits: u32) -> f32 {
    // A signed conversion is one instruction, and an unsigned one is several.
    (bits as i32 as f32 + 0.5) * (1.0 / 65536.0)
}

#[cfg(test)]
mod tests {
    use statrs::distribution::{ContinuousCDF, Normal};

    use super::*;

    #[test]
    fn normal_numbers_have_the_quantiles_of_statrs() {
        for bits in (0..2000).chain((0..1 << 23).step_by(997)).chain([(1 << 23) - 1]) {
            let wanted = -Normal::standard().inverse_cdf((f64::from(bits) + 0.5) / f64::from(1 << 24));
            assert!((f64::from(normal_quantile(bits)) - wanted).abs() < 2e-4, "{bits}");
            assert_eq!(normal_quantile(bits | 1 << 31), -normal_quantile(bits));
        }
    }

    #[test]
    fn normal_numbers_are_unrelated_from_counter_to_counter_and_from_day_to_day() {
        let number = |day, counter| f64::from(Key::of_run(1).of_item(0, day).normal(counter));
        for (days, counters, wanted) in [(0, 0, 1.0), (0, 1, 0.0), (0, 32, 0.0), (1, 0, 0.0), (1, 1, 0.0)] {
            let pairs = itertools::iproduct!(0..512, 0..512);
            let sum: f64 = pairs.map(|(day, at)| number(day, at) * number(day + days, at + counters)).sum();
            assert!((sum / f64::from(1 << 18) - wanted).abs() < 0.01, "{days} days and {counters} counters apart");
        }
    }
}
