//! The links into which `shaders/flow/order.wgsl` orders a tree on the device, and that stage's twin.

use bytemuck::{Pod, Zeroable};

use super::network::IS_UNUSUAL;
#[cfg(test)]
use super::network::{ROOT, RingRow};
use crate::flow::balanced::tables::ShuntRow;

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

/// The links of a topology, depth first.
#[cfg(test)]
pub fn order(network: &crate::network::Network, rings: &[RingRow], open: &[u32]) -> Vec<LinkRow> {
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
