//! Where each node of a feeder is drawn: at the file's coordinates, or as a single-line diagram.
//!
//! The diagram shows the normal topology from left to right. The longest way from a source is
//! one level line, and every lateral is another, on the nearest row that is free over its columns. Laterals
//! are placed from the far end backwards, so no two closed branches cross. It takes linear time.

use std::collections::HashSet;
use std::ops::RangeInclusive;

use crate::network::{Link, Network, Tree};
use crate::report::plot::extent;
use crate::report::plot::svg::Point;

/// Nodes stand no further apart than this, however few they are.
const MAX_PITCH: Point = [84.0, 74.0];
/// Nodes on a line are this many columns apart. A lateral begins one column after the node that it leaves.
const STRIDE: usize = 2;
const MAX_HEIGHT: f64 = 1100.0;
const MAX_MAP_HEIGHT: f64 = 760.0;
/// How far a tie may bow out of the diagram.
pub const MAX_BOW: f64 = 38.0;

#[derive(Debug, Clone)]
pub struct Layout {
    /// For each node.
    pub places: Vec<Point>,
    corner: Point,
    pub size: Point,
    /// About how far a node is from its nearest neighbour.
    pub pitch: f64,
    pub from_file: bool,
}

impl Layout {
    pub fn new(network: &Network, width: f64) -> Self {
        let tree = Tree::new(network, network.normal.open());
        match coordinates(network, tree.links()) {
            Some(coordinates) => Self::map(&coordinates, tree.links(), width),
            None => Self::diagram(&cells(network, tree.links()), width),
        }
    }

    /// With its top left corner at `corner`.
    pub fn moved_to(mut self, corner: Point) -> Self {
        self.places
            .iter_mut()
            .for_each(|place| *place = [0, 1].map(|axis| place[axis] - self.corner[axis] + corner[axis]));
        Self { corner, ..self }
    }

    /// Where ties may run, across (0) or down (1).
    pub fn reach(&self, axis: usize) -> RangeInclusive<f64> {
        self.corner[axis] - MAX_BOW..=self.corner[axis] + self.size[axis] + MAX_BOW
    }

    fn diagram(cells: &[[usize; 2]], width: f64) -> Self {
        let [columns, rows] = [0, 1].map(|axis| cells.iter().map(|cell| cell[axis]).max().unwrap_or(0) as f64);
        let across = (width / columns).min(MAX_PITCH[0] / STRIDE as f64);
        // A few rows are far apart. Many share the page, but stay apart while there is room.
        let down = (520.0 / rows).max(11.0).min(MAX_HEIGHT / rows).min(MAX_PITCH[1]);
        let places = cells.iter().map(|&[column, row]| [column as f64 * across, row as f64 * down]).collect();
        Self {
            places,
            corner: [0.0; 2],
            size: [columns * across, rows * down],
            pitch: down.min(STRIDE as f64 * across),
            from_file: false,
        }
    }

    fn map(coordinates: &[Point], links: &[Link], width: f64) -> Self {
        let [[left, right], [bottom, top]] = [0, 1].map(|axis| extent(coordinates.iter().map(|place| place[axis])));
        let scale = (width / (right - left)).min(MAX_MAP_HEIGHT / (top - bottom));
        let places: Vec<Point> = coordinates.iter().map(|[x, y]| [(x - left) * scale, (top - y) * scale]).collect();
        let length = |link: &Link| {
            let (from, to) = (places[link.parent as usize], places[link.node as usize]);
            (to[0] - from[0]).hypot(to[1] - from[1])
        };
        let mut lengths: Vec<f64> = links.iter().map(length).filter(|&length| length > 0.0).collect();
        lengths.sort_by(f64::total_cmp);
        let pitch = lengths.get(lengths.len() / 3).map_or(MAX_PITCH[1], |length| length.min(MAX_PITCH[1]));
        Self {
            places,
            corner: [0.0; 2],
            size: [(right - left) * scale, (top - bottom) * scale],
            pitch,
            from_file: true,
        }
    }
}

/// The file's coordinates, if they tell most nodes apart. A node with none stands with a neighbour.
fn coordinates(network: &Network, links: &[Link]) -> Option<Vec<Point>> {
    let mut places: Vec<Option<Point>> = vec![None; network.nodes.len()];
    for bus in &network.spec.buses {
        let place = bus.position.filter(|place| place.iter().all(|part| part.abs() < 1e100));
        if let Some(node) = network.node_of(bus.id) {
            places[node] = places[node].or(place);
        }
    }
    let distinct: HashSet<[u64; 2]> = places.iter().flatten().map(|place| place.map(f64::to_bits)).collect();
    if distinct.len() < 2 || 4 * distinct.len() < 3 * places.len() {
        return None;
    }
    let downwards = links.iter().rev().map(|link| (link.parent, link.node));
    for (from, to) in downwards.clone().chain(links.iter().map(|link| (link.node, link.parent))).chain(downwards) {
        places[to as usize] = places[to as usize].or(places[from as usize]);
    }
    places.into_iter().collect()
}

/// Each node's column and row. Each source's tree lies under the one before.
fn cells(network: &Network, links: &[Link]) -> Vec<[usize; 2]> {
    let nodes = network.nodes.len();
    let (mut reach, mut children) = (vec![0; nodes], vec![Vec::new(); nodes]);
    for &Link { node, parent, .. } in links {
        reach[parent as usize] = reach[parent as usize].max(reach[node as usize] + 1);
        children[parent as usize].push(node as usize);
    }
    // The last child carries its parent's line on.
    children.iter_mut().for_each(|list| list.sort_by_key(|&child| (reach[child], std::cmp::Reverse(child))));

    let (mut cells, mut first_row) = (vec![[0; 2]; nodes], 0);
    for source in 0..network.sources() {
        // For each side of the main line, the furthest row that is taken in each column.
        let mut taken = [0, 1].map(|_| vec![0; STRIDE * reach[source] + 1]);
        let mut placed: Vec<(usize, usize, isize)> = Vec::new();
        let mut waiting = vec![(source, 0_usize, None)];
        while let Some((head, first, side)) = waiting.pop() {
            let columns = first.saturating_sub(1)..=first + STRIDE * reach[head];
            let free = |side: usize| taken[side][columns.clone()].iter().max().map_or(1, |row| row + 1);
            let side = (head != source).then(|| side.unwrap_or_else(|| usize::from(free(1) < free(0))));
            let away = side.map_or(0, free);
            side.into_iter().for_each(|side| taken[side][columns.clone()].fill(away));
            let line = std::iter::successors(Some(head), |&node| children[node].last().copied());
            for (column, node) in (first..).step_by(STRIDE).zip(line) {
                placed.push((node, column, if side == Some(1) { -away } else { away }));
                waiting.extend(children[node].iter().rev().skip(1).map(|&child| (child, column + 1, side)));
            }
        }
        let [below, above] = taken.map(|rows| rows.into_iter().max().unwrap_or(0));
        placed.into_iter().for_each(|(node, column, row)| cells[node] = [column, (first_row + above + row) as usize]);
        first_row += above + below + 1;
    }
    cells
}
