//! Random numbers: a stream for each wolf and iteration, so that threads cannot change a result.

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

/// Its output is the same on every platform and in every version of its crate.
pub type Stream = Xoshiro256PlusPlus;

/// The stream of one wolf in one iteration of the run with `seed`.
pub fn stream(seed: u64, iteration: usize, wolf: usize) -> Stream {
    // Seeding scrambles its argument, so runs with neighbouring seeds share no streams.
    let run = Stream::seed_from_u64(seed).next_u64();
    Stream::seed_from_u64(run ^ ((iteration as u64) << 32 | wolf as u64))
}

/// Uniform numbers in bulk. Sixteen bits each are plenty to move a gene, and four come from one draw.
#[derive(Debug, Default)]
pub struct Draws(Vec<[u16; 4]>);

impl Draws {
    /// `N` runs of `len` numbers each; see [`unit`].
    #[inline(always)]
    pub fn take<const N: usize>(&mut self, stream: &mut Stream, len: usize) -> [&[u16]; N] {
        let words = (N * len).div_ceil(4);
        self.0.resize(self.0.len().max(words), [0; 4]);
        let mut local = stream.clone();
        for four in &mut self.0[..words] {
            let word = local.next_u64();
            *four = [word as u16, (word >> 16) as u16, (word >> 32) as u16, (word >> 48) as u16];
        }
        *stream = local;
        std::array::from_fn(|run| &self.0.as_flattened()[run * len..][..len])
    }
}

/// A draw as a number between 0 and 1.
#[inline(always)]
pub fn unit(draw: u16) -> f32 {
    (f32::from(draw) + 0.5) * (1.0 / 65536.0)
}
