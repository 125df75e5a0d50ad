//! Making a radial topology of a priority for each branch.

use fearless_simd::prelude::*;
use fearless_simd::u32x16;

use super::arcs::Frontier;
use super::{Chains, DisjointSets};

/// Kruskal's algorithm over chains, with memory that is reused from call to call.
#[derive(Debug, Clone, Default)]
pub struct Kruskal {
    /// A chain's least priority in the high half, and its index in the low half.
    ranked: Vec<u64>,
    weakest: Vec<u32>,
    joined: DisjointSets,
    /// By topology: the loops that each branch still lies on, and the branch opened last.
    loop_bits: Vec<[u32; 16]>,
    members: Vec<usize>,
    frontier: Frontier,
}

impl Kruskal {
    /// How many entries [`Self::repair`] may read past the last branch's priority.
    pub const PADDING: usize = 15;

    /// [`Self::open_branches`] for several topologies, one after another in `open`. The priorities of each begin at its
    /// entry of `starts`, and their low 8 bits are zero.
    ///
    /// On a small feeder it works from the other end, with no branch in the code to mispredict: it opens the weakest branch
    /// that still lies on a loop, once for each loop. That takes Gaussian elimination on the bits of the loops, which is one
    /// exclusive-or for sixteen branches. The topologies take turns, since each opening must wait for the one before.
    #[inline(always)]
    pub fn repair<S: Simd>(&mut self, simd: S, chains: &Chains, priority: &[u32], starts: &[usize], open: &mut [u32]) {
        let (loops, vectors) = (open.len() / starts.len(), chains.loop_bits.len());
        if vectors == 0 {
            for (at, &start) in starts.iter().enumerate() {
                self.open_branches(chains, &priority[start..], &mut open[at * loops..][..loops]);
            }
            return;
        }
        let (splat, lanes) = (|value| u32x16::splat(simd, value), u32x16::from_fn(simd, |lane| lane as u32));
        self.loop_bits.resize(starts.len() * vectors, [0; 16]);
        self.members.resize(starts.len(), 0);
        self.weakest.resize(open.len(), 0);
        for slot in 0..loops {
            let topologies = self.loop_bits.chunks_exact_mut(vectors).zip(starts).zip(&mut self.members);
            for (at, ((loop_bits, &start), member)) in topologies.enumerate() {
                let pivot = if slot == 0 { 0 } else { loop_bits.as_flattened()[*member] };
                let (mut least, mut members) = (splat(u32::MAX), lanes);
                let given = chains.loop_bits.iter().zip(priority[start..].as_chunks::<16>().0);
                for (bits, (first, priority)) in loop_bits.iter_mut().zip(given) {
                    let before = u32x16::load_array(simd, *if slot == 0 { first } else { &*bits });
                    let after =
                        before ^ (before & (pivot & pivot.wrapping_neg())).simd_eq(0).select(splat(0), splat(pivot));
                    least = least
                        .min(after.simd_eq(0).select(splat(u32::MAX), u32x16::load_array(simd, *priority) | members));
                    (*bits, members) = (*after, members + 16);
                }
                *member = (least.reduce_min() & 0xff) as usize;
                self.weakest[at * loops + slot] = chains.branches[*member];
            }
        }
        self.weakest.extend([0; 32]);
        for (at, open) in open.chunks_exact_mut(loops).enumerate() {
            let opened = &self.weakest[at * loops..];
            let [low, high] = [u32x16::from_slice(simd, &opened[..16]), u32x16::from_slice(simd, &opened[16..32])];
            for &branch in &opened[..loops] {
                let lesser = low.simd_lt(branch).to_bitmask() | high.simd_lt(branch).to_bitmask() << 16;
                open[(lesser & ((1 << loops) - 1)).count_ones() as usize] = branch;
            }
        }
    }

    /// Closes [`Chains::branches`] in order of falling `priority`, except those that would make a loop,
    /// which it writes to `open`, sorted.
    pub fn open_branches(&mut self, chains: &Chains, priority: &[u32], open: &mut [u32]) {
        if let Some(arcs) = &chains.arcs {
            return arcs.repair(priority, &mut self.frontier, open);
        }
        self.ranked.clear();
        self.weakest.clear();
        for (index, chain) in (0..).zip(&chains.chains) {
            let keys = chain.members.clone().map(|member| u64::from(priority[member]) << 32 | member as u64);
            let least = keys.min().unwrap_or_default();
            self.weakest.push(chains.branches[least as u32 as usize]);
            self.ranked.push(least >> 32 << 32 | index);
        }
        self.ranked.sort_unstable();
        self.joined.reset(chains.junctions);
        let mut found = 0;
        for index in self.ranked.iter().rev().map(|&key| key as u32 as usize) {
            if !self.joined.join(chains.chains[index].ends) {
                open[found] = self.weakest[index];
                found += 1;
            }
        }
        open.sort_unstable();
    }
}
