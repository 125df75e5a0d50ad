//! The way that a branch takes between its two nodes.

use super::layout::{Layout, MAX_BOW};
use crate::network::Network;
use crate::report::plot::svg::{Point, polyline};

/// The bows that a tie may take, as multiples of the usual one.
const BOWS: [f64; 10] = [1.0, -1.0, 0.6, -0.6, 1.4, -1.4, 0.3, -0.3, 1.8, -1.8];
/// With more nodes times ties than this, ties are not steered round the nodes.
const MAX_STEERING: usize = 10_000;
/// Points at which a curve is checked.
const SAMPLES: u32 = 64;

pub struct Route {
    pub path: String,
    /// Where its switch is drawn.
    pub switch: Point,
}

impl Route {
    pub fn new(network: &Network, layout: &Layout, branch: u32) -> Self {
        let ends = network.branches[branch as usize].ends;
        let [a, b] = ends.map(|node| layout.places[node]);
        let (from, to) = if a[0] <= b[0] { (a, b) } else { (b, a) };
        if !layout.from_file && network.normal.is_open(branch) {
            Self::tie(layout, [from, to], network.loops() * layout.places.len() <= MAX_STEERING)
        } else if layout.from_file || from[1] == to[1] {
            Self { path: polyline(&[from, to]), switch: between(from, to, 0.5) }
        } else {
            let corner = [from[0], to[1]];
            let back = (0.4 * layout.pitch).copysign(from[1] - to[1]);
            Self { path: polyline(&[from, corner, to]), switch: [corner[0], corner[1] + back] }
        }
    }

    /// A tie bows, so that it does not seem to touch the nodes that it passes.
    fn tie(layout: &Layout, [from, to]: [Point; 2], steered: bool) -> Self {
        let (middle, length) = (between(from, to, 0.5), distance(from, to).max(1e-9));
        let usual = (0.16 * length).clamp(0.35 * layout.pitch, MAX_BOW) / length;
        let control = |bow: f64| {
            [middle[0] + 2.0 * bow * usual * (to[1] - from[1]), middle[1] - 2.0 * bow * usual * (to[0] - from[0])]
        };
        let at =
            |bow: f64, share: f64| between(between(from, control(bow), share), between(control(bow), to, share), share);
        let clearance = |bow: f64| {
            let others = layout.places.iter().filter(|&&place| place != from && place != to);
            let samples = || (1..SAMPLES).map(|sample| at(bow, f64::from(sample) / f64::from(SAMPLES)));
            let nearest =
                others.flat_map(|&place| samples().map(move |point| distance(point, place))).fold(f64::MAX, f64::min);
            let strays = samples().any(|point| (0..2).any(|axis| !layout.reach(axis).contains(&point[axis])));
            if strays { -1 } else { nearest.min(0.4 * layout.pitch) as i32 }
        };
        // Of equals the last is taken, which is the first in the list.
        let bow = BOWS.into_iter().rev().filter(|_| steered).max_by_key(|&bow| clearance(bow)).unwrap_or(BOWS[0]);
        let [x, y] = control(bow);
        Self { path: format!("{}Q{x:.1} {y:.1} {:.1} {:.1}", polyline(&[from]), to[0], to[1]), switch: at(bow, 0.5) }
    }
}

fn between(from: Point, to: Point, share: f64) -> Point {
    [0, 1].map(|axis| from[axis] + share * (to[axis] - from[axis]))
}

fn distance(from: Point, to: Point) -> f64 {
    ((to[0] - from[0]).powi(2) + (to[1] - from[1]).powi(2)).sqrt()
}
