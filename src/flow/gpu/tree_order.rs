//! The links into which `shaders/flow/order.wgsl` orders a tree on the device, and that stage's twin.

use std::mem::offset_of;

use bytemuck::{Pod, Zeroable};

use super::kernel::{Share, Stage};
use super::network::IS_UNUSUAL;
#[cfg(test)]
use super::network::{ROOT, RingRow};
use super::source::Source;
use super::tree_kernel::LOOP_BUDGET;
use crate::error::{Error, Result};
use crate::flow::balanced::tables::ShuntRow;
use crate::network::Network;

/// One dispatch must hold one whole sweep.
pub const MAX_NODES: usize = LOOP_BUDGET / 2 - 4;
/// A branch's number must fit half a word, and marking the open ones must fit one dispatch.
const MAX_BRANCHES: usize = LOOP_BUDGET;
/// The words of a prepared topology that hold the state of its walk.
const HEADER_WORDS: usize = 4;

// The flags in a link's first word, beside its node's flags and above its feed.
/// Its parent is not the position before it.
pub const LATER_CHILD: u32 = 1 << 30;
/// The later child that the backward pass meets first.
pub const LAST_CHILD: u32 = 1 << 29;
/// It has later children.
pub const FORKS: u32 = 1 << 28;
pub const FEED_MASK: u32 = IS_UNUSUAL - 1;

/// One position of a prepared topology. The shader is given the offset of each field, since it reads them one by one.
#[repr(C)]
#[derive(Debug, Clone, Copy, Default, PartialEq, Pod, Zeroable)]
pub struct LinkRow {
    /// The feed, under the flags.
    pub feed: u32,
    /// The node in the high half, and its parent's position in the low half.
    pub nodes: u32,
    /// Left off where the network has no shunts.
    pub shunt: ShuntRow,
}

/// What a kernel needs to have its trees ordered.
pub struct Ordering {
    /// Its text, after the constants of the order.
    pub source: Source,
    /// Those that come before its own.
    pub stages: Vec<Stage>,
    pub prepared_words: usize,
}

pub fn ordering(source: Source, network: &Network, loop_budget: usize, has_shunts: bool) -> Result<Ordering> {
    let (nodes, feeds) = (network.nodes.len(), network.feeds.len() + 2 * network.sources());
    for (count, most, what) in [(nodes, MAX_NODES, "buses"), (network.branches.len(), MAX_BRANCHES, "branches")] {
        if count > most {
            return Err(Error::run(format!("the shaders take at most {most} {what}, not {count}; use --backend cpu")));
        }
    }
    let link_words = if has_shunts { size_of::<LinkRow>() } else { offset_of!(LinkRow, shunt) } / 4;
    let (links_start, feeds_per_dispatch) = (HEADER_WORDS + feeds.div_ceil(64), loop_budget.min(feeds));
    let source = source.with_constants(&[
        ("FEEDS_PER_DISPATCH", &feeds_per_dispatch),
        ("HEADER_WORDS", &HEADER_WORDS),
        ("LINKS_START", &links_start),
        ("LINK_WORDS", &link_words),
        ("LINK_FEED", &(offset_of!(LinkRow, feed) / 4)),
        ("LINK_NODES", &(offset_of!(LinkRow, nodes) / 4)),
        ("LINK_SHUNT", &(offset_of!(LinkRow, shunt) / 4)),
        ("LATER_CHILD", &LATER_CHILD),
        ("LAST_CHILD", &LAST_CHILD),
        ("FORKS", &FORKS),
        ("FEED_MASK", &FEED_MASK),
    ]);
    let repeats = [("mark_open", 1), ("order", feeds.div_ceil(feeds_per_dispatch))];
    let stages = repeats.map(|(name, repeats)| Stage { name, repeats, share: Share::Topology }).into();
    Ok(Ordering { source, stages, prepared_words: links_start + link_words * nodes })
}

/// The links of a topology, depth first.
#[cfg(test)]
pub fn order(network: &Network, rings: &[RingRow], open: &[u32]) -> Vec<LinkRow> {
    fn visit(rings: &[RingRow], open: &[u32], feed: u32, parent: u32, links: &mut Vec<LinkRow>) {
        let (RingRow { node, flags, .. }, position) = (rings[feed as usize], links.len());
        links.push(LinkRow { feed: feed | flags, nodes: node << 16 | parent, ..LinkRow::default() });
        let next = |feed: &u32| Some(rings[*feed as usize].next);
        let others = std::iter::successors(next(&(feed ^ 1)), next).take_while(|&other| other != feed ^ 1);
        let children: Vec<u32> = others.filter(|other| !open.contains(&(other / 2))).collect();
        for (index, &child) in children.iter().enumerate() {
            let own = links.len();
            visit(rings, open, child, position as u32, links);
            if index > 0 {
                links[own].feed |= LATER_CHILD | if index + 1 == children.len() { LAST_CHILD } else { 0 };
                links[position].feed |= FORKS;
            }
        }
    }
    let (mut links, mut shunts) = (Vec::new(), Vec::new());
    (network.feeds.len()..rings.len()).step_by(2).for_each(|feed| visit(rings, open, feed as u32, ROOT, &mut links));
    network.shunts(open, &mut shunts);
    links.iter_mut().for_each(|link| link.shunt = ShuntRow::new(&shunts[link.nodes as usize >> 16]));
    links
}
