//! How an optimizer hands in the genes of the next iteration.
//!
//! Each wolf is moved, clipped and decoded in one go, on all threads, while its genes are still in the cache.

use std::cell::RefCell;
use std::ops::Range;

use fearless_simd::{Level, dispatch};
use rayon::iter::repeat_n;
use rayon::prelude::*;

use super::decode::Decoder;
use super::optimizer::Scored;
use super::pack::{Role, Roles};
use crate::problem::within;
use crate::random::Key;

/// A thread takes at least about this many genes, or costs, at a time.
pub const THREAD_WORK: usize = 2048;

thread_local! {
    static SCRATCH: RefCell<Decoder> = RefCell::default();
}

/// One wolf's move, and the random numbers for it.
#[derive(Debug)]
pub struct Move<'a> {
    pub wolf: usize,
    pub role: Role,
    /// The genes that it decides. The others are the incumbent's, and must be left alone.
    pub genes: Range<usize>,
    /// All its genes. They are clipped to their bounds afterwards.
    pub next: &'a mut [f32],
    pub key: Key,
    /// For `dispatch!`, which lets plain loops vectorise.
    pub level: Level,
}

/// The moves of all wolves in one iteration.
pub struct Moves<'a> {
    pub(super) last: Scored<'a>,
    pub(super) roles: Roles,
    pub(super) genes: &'a mut [f32],
    pub(super) records: &'a mut [u32],
}

impl Moves<'_> {
    /// Places every wolf at random within the bounds.
    pub fn at_random(self) {
        let genome = self.last.genome;
        self.each(|Move { next, key, level, .. }| {
            dispatch!(*level, _simd => {
                for ((gene, next), (low, high)) in (0..).zip(next.iter_mut()).zip(genome.low.iter().zip(&genome.high)) {
                    *next = low + (high - low) * key.units(gene, 0)[0];
                }
            });
        });
    }

    /// Has `rule` make the move of each wolf.
    pub fn each(self, rule: impl Fn(&mut Move) + Sync) {
        let wolves = self.last.pack.len();
        self.each_with(repeat_n((), wolves), |step, ()| rule(step));
    }

    /// The same, where the optimizer keeps a state for each wolf.
    pub fn each_with<T: Send>(
        self,
        states: impl IndexedParallelIterator<Item = T>,
        rule: impl Fn(&mut Move, T) + Sync,
    ) {
        let (Scored { task, genome, pack, elite, iteration, .. }, level) = (self.last, Level::new());
        let run_key = Key::of_run(task.config.seed);
        let wolves = self.genes.par_chunks_mut(pack.stride).zip(self.records.par_chunks_mut(task.layout.words()));
        let wolves = wolves.zip(states).enumerate().with_min_len(THREAD_WORK.div_ceil(pack.stride));
        wolves.for_each(|(wolf, ((next, record), state))| {
            SCRATCH.with_borrow_mut(|decoder| {
                let (role, key) = (self.roles.of(wolf), run_key.of_item(iteration, wolf));
                if role != Role::Everything {
                    next[..genome.len()].copy_from_slice(&elite.incumbent_genes);
                    record.copy_from_slice(&elite.incumbent_record);
                }
                let own = role.genes(genome);
                rule(&mut Move { wolf, role, genes: own.clone(), next, key, level }, state);
                dispatch!(level, simd => {
                    let bounds = genome.low[own.clone()].iter().zip(&genome.high[own.clone()]);
                    for (gene, (&low, &high)) in next[own].iter_mut().zip(bounds) {
                        *gene = within(*gene, low, high);
                    }
                    decoder.decode(simd, task, genome, role, (next, Some(key)), record);
                });
            });
        });
    }
}
