//! Every topology as the normal tree plus one flow per loop, so that all lanes run the same code.
//!
//! Each tie hangs from its from end and feeds a leaf of its own, which is then joined to its to end. Let
//! `B[t, k]` be +1 where branch `k` is on the way to tie `t`'s leaf, −1 where it is on the way to the tie's
//! to end, and `M[j, t] = B[t, open_j]`. A sweep is then:
//!
//! ```text
//! S0   = the subtree sums of demand and of the last sweep's losses
//! J    = −M⁻¹ · S0[open]         the ties' flows that leave nothing in the open branches
//! S    = S0 + Bᵀ · J
//! drop = 2 · Re(z̄ · S) + |z|² · current_sq
//! gap  = −M⁻ᵀ · (B · drop)       the voltages across the open switches that close every loop
//! v    = v_parent − drop − gap
//! ```
//!
//! Branches with the same column of `B`, up to sign, form a *segment* and share their part of `Bᵀ · J`.
//! Taps are removed by giving each node a voltage base of its own; what is left of them around a loop
//! enters that loop's mismatch. A ratio that is a control adds its rise to its branch's drop, one sweep late.

mod inverse;
#[cfg(feature = "gpu")]
mod places;

use std::collections::HashMap;
use std::ops::Range;

pub use inverse::{Inverse, LANES, Lanes};
#[cfg(feature = "gpu")]
pub use places::places;

use super::tables::{FeedRow, Tables};
use crate::flow::FlowModel;
use crate::network::{Link, Tree};

/// The entries of a column of `B` in one word.
const WORD: usize = u32::BITS as usize;
/// The taps around a loop act one sweep late, which converges while they nearly cancel.
const MAX_TAP_MISMATCH: f64 = 0.25;

/// Entries of −1, 0 and 1, a bit each.
#[derive(Debug, Clone, Copy, Default)]
pub struct Signs {
    pub nonzero: u32,
    pub negative: u32,
}

/// The index and the value of each entry that is not zero.
fn entries(words: &[Signs]) -> impl Iterator<Item = (usize, i8)> {
    words.iter().enumerate().flat_map(|(word, &Signs { nonzero, negative })| {
        let bits = (0..WORD).take_while(move |bit| nonzero >> bit != 0).filter(move |bit| nonzero >> bit & 1 == 1);
        bits.map(move |bit| (word * WORD + bit, if negative >> bit & 1 == 1 { -1 } else { 1 }))
    })
}

/// One branch of the normal tree, or one tie.
#[derive(Debug, Clone, Copy)]
pub struct Row {
    pub branch: usize,
    /// Among the network's feeds.
    pub feed_index: usize,
    /// A tie's leaf is numbered after the network's nodes.
    pub node: usize,
    pub parent: usize,
    /// On the base of its node.
    pub feed: FeedRow,
    pub impedance_sq: f32,
    pub segment: usize,
    /// Its column of `B` is this times its segment's.
    pub sign: f32,
}

#[derive(Debug, Clone)]
pub struct Segment {
    /// The entries of its column of `B`, by tie. Branches on no loop have none.
    pub ties: Vec<(usize, f32)>,
    /// Its part of [`Loops::by_segment`].
    pub rows: Range<usize>,
}

/// A tie's loop closes when the drops along it, plus `offset + slope · excess[joins]`, sum to zero.
#[derive(Debug, Clone, Copy)]
pub struct Tie {
    pub joins: usize,
    pub offset: f32,
    pub slope: f32,
}

#[derive(Debug, Clone)]
pub struct Loops {
    /// Each row before its parent's.
    pub rows: Vec<Row>,
    pub by_segment: Vec<Row>,
    pub segments: Vec<Segment>,
    pub ties: Vec<Tie>,
    /// By branch: its row.
    pub row_of_branch: Vec<Row>,
    /// By branch, and then by word: its column of `B`.
    pub columns: Vec<Signs>,
    pub words: usize,
    /// By node: its true squared voltage over the one that the kernel carries.
    pub base_sq: Vec<f32>,
}

impl Loops {
    /// `None` where the problem needs the tree kernel.
    pub fn new(model: &FlowModel, tables: &Tables) -> Option<Self> {
        let network = model.network();
        let (nodes, open) = (network.nodes.len(), network.normal.open());
        if model.sites.iter().any(|site| site.location.is_some()) || !tables.gauges.spare_idle_branches() {
            return None;
        }
        let tree = Tree::new(network, open);
        let ends = |tie: u32| network.branches[tie as usize].ends;
        let leaves =
            (nodes as u32..).zip(open).map(|(node, &tie)| Link { node, parent: ends(tie)[0] as u32, feed: 2 * tie });
        let links: Vec<Link> = leaves.chain(tree.links().iter().copied()).collect();

        let mut base_sq = vec![1.0; nodes + open.len()];
        let mut source_sq: Vec<f64> = network.source_voltage_pu.iter().map(|voltage| voltage * voltage).collect();
        source_sq.resize(base_sq.len(), 0.0);
        for link in links.iter().rev() {
            let (node, parent) = (link.node as usize, link.parent as usize);
            base_sq[node] = network.feeds[link.feed as usize].gain * base_sq[parent];
            source_sq[node] = source_sq[parent];
        }

        let (paths, words) = (tree.paths(network), open.len().div_ceil(WORD).max(1));
        let mut columns = vec![Signs::default(); network.branches.len() * words];
        let mut ties = Vec::new();
        for (index, &tie) in open.iter().enumerate() {
            for (side, branch) in
                paths.loop_between(ends(tie)).map(|(side, link)| (side, link.branch())).chain([(0, tie)])
            {
                let signs = &mut columns[branch as usize * words + index / WORD];
                signs.nonzero |= 1 << (index % WORD);
                signs.negative |= (side as u32) << (index % WORD);
            }
            let (leaf, joins) = (nodes + index, ends(tie)[1]);
            let slope = base_sq[joins] / base_sq[leaf] - 1.0;
            if slope.abs() > MAX_TAP_MISMATCH {
                return None;
            }
            ties.push(Tie { joins, offset: (slope + source_sq[joins] - source_sq[leaf]) as f32, slope: slope as f32 });
        }

        let mut segment_of = HashMap::new();
        let mut segments = Vec::new();
        let mut rows = Vec::with_capacity(links.len());
        for link in &links {
            let (branch, node) = (link.branch() as usize, link.node as usize);
            let own = &columns[branch * words..][..words];
            let sign = entries(own).next().map_or(1, |(_, sign)| sign);
            let column: Vec<_> = entries(own).map(|(tie, entry)| (tie, sign * entry)).collect();
            let segment = *segment_of.entry(column).or_insert_with_key(|column| {
                let ties = column.iter().map(|&(tie, entry)| (tie, entry.into())).collect();
                segments.push(Segment { ties, rows: 0..0 });
                segments.len() - 1
            });
            let mut feed = network.feeds[link.feed as usize];
            (feed.impedance_pu, feed.lossy_pu) = (feed.impedance_pu / base_sq[node], feed.lossy_pu / base_sq[node]);
            let (feed, impedance_sq) = (FeedRow::new(&feed), feed.impedance_pu.norm_sqr() as f32);
            rows.push(Row {
                branch,
                feed_index: link.feed as usize,
                node,
                parent: link.parent as usize,
                feed,
                impedance_sq,
                segment,
                sign: sign.into(),
            });
        }
        let (mut by_segment, mut row_of_branch) = (rows.clone(), rows.clone());
        by_segment.sort_by_key(|row| row.segment);
        row_of_branch.sort_by_key(|row| row.branch);
        for (index, segment) in segments.iter_mut().enumerate() {
            let before = |segment: usize| by_segment.partition_point(|row| row.segment < segment);
            segment.rows = before(index)..before(index + 1);
        }
        let base_sq = base_sq.into_iter().map(|base| base as f32).collect();
        Some(Self { rows, by_segment, segments, ties, row_of_branch, columns, words, base_sq })
    }

    /// An excess under this is a collapse at any node, whatever its base.
    pub fn hopeless_excess(&self) -> f32 {
        (1.0 + super::tables::COLLAPSE_EXCESS) / self.base_sq.iter().copied().fold(1.0, f32::max) - 1.0
    }
}
