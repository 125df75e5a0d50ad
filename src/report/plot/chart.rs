//! Lines, stairs and points against two axes.

use std::collections::HashSet;

use super::colour::{VERMILION, nth};
use super::frame::{Frame, PLOT_HEIGHT};
use super::svg::{Point, dashed, fill, marker, polyline};
use super::{Axis, Figure, Key, Panel, Swatch};
use crate::report::table::Table;

/// Lines differ in their dashes too, for a grey print.
const DASHES: [&str; 4] = ["", "7 3", "2 2.5", "9 3 2 3"];
/// A line with more points than this has no markers.
const MAX_MARKERS: usize = 70;
/// A line that has markers in place of its band has about this many.
const SPARSE_MARKERS: usize = 6;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Mark {
    Line,
    Points,
    LineAndPoints,
    /// A large outline around each point, which singles it out.
    Ring,
    /// Each value holds from its x for this long.
    Stairs(f64),
    /// The same, filled down to zero.
    Filled(f64),
}

#[derive(Debug, Clone)]
pub struct Series {
    name: String,
    mark: Mark,
    /// A y that is not a number leaves a gap.
    points: Vec<[f64; 2]>,
    /// The low and high y at each point, if any.
    band: Vec<[f64; 2]>,
    colour: &'static str,
    /// Chooses the dashes and the marker.
    pattern: usize,
    hides_band: bool,
}

impl Series {
    pub fn new(name: &str, mark: Mark, points: impl IntoIterator<Item = [f64; 2]>) -> Self {
        let points = points.into_iter().collect();
        Self { name: name.into(), mark, points, band: Vec::new(), colour: nth(0), pattern: 0, hides_band: false }
    }

    /// In the look of the `index`th of several peers.
    pub fn nth(self, index: usize) -> Self {
        self.look(nth(index), index)
    }

    pub fn look(self, colour: &'static str, pattern: usize) -> Self {
        Self { colour, pattern, ..self }
    }

    pub fn band(self, band: impl IntoIterator<Item = [f64; 2]>) -> Self {
        Self { band: band.into_iter().collect(), ..self }
    }

    /// For a line among many: a few markers tell it from the others in grey, and its band is only in the data.
    pub fn with_markers_for_band(self) -> Self {
        Self { hides_band: true, ..self }
    }

    /// What is drawn of it under `ceiling`. A line begins where it comes down through that.
    fn under(&self, ceiling: f64) -> Self {
        let mut drawn = self.clone();
        drawn.band.truncate(if self.hides_band { 0 } else { usize::MAX });
        drawn.band.iter_mut().flatten().filter(|edge| **edge > ceiling).for_each(|edge| *edge = ceiling);
        for (index, &[x, y]) in self.points.iter().enumerate().filter(|(_, point)| point[1] > ceiling) {
            drawn.points[index] = match self.points.get(index + 1) {
                Some(&[next_x, next_y]) if next_y <= ceiling && y.is_finite() => {
                    [x + (next_x - x) * (y - ceiling) / (y - next_y), ceiling]
                }
                _ => [x, f64::NAN],
            };
        }
        drawn
    }

    /// Without the points before the first that is drawn.
    fn trimmed(mut self) -> Self {
        let hidden = self.points.iter().take_while(|point| point[1].is_nan()).count();
        self.points.drain(..hidden);
        self.band.drain(..hidden.min(self.band.len()));
        self
    }

    fn dashes(&self) -> &'static str {
        if self.mark == Mark::LineAndPoints || self.hides_band { "" } else { DASHES[self.pattern % DASHES.len()] }
    }

    fn has_markers(&self) -> bool {
        self.mark == Mark::Points || (self.mark == Mark::LineAndPoints && self.points.len() <= MAX_MARKERS)
    }

    fn key(&self) -> Key {
        let swatch = match self.mark {
            Mark::Points => Swatch::Marker(self.pattern),
            Mark::Ring => Swatch::Outline(self.pattern),
            Mark::Filled(_) => Swatch::Area,
            _ if self.has_markers() || self.hides_band => Swatch::LineAndMarker(self.pattern),
            _ => Swatch::Line(self.dashes()),
        };
        Key::new(&self.name, self.colour, swatch)
    }

    /// The corners of the line through `ys`, which are this series' own or those of an edge of its band.
    fn corners(&self, ys: impl Iterator<Item = f64>) -> impl Iterator<Item = [f64; 2]> {
        let held = if let Mark::Stairs(width) | Mark::Filled(width) = self.mark { Some(width) } else { None };
        let corners = move |(&[x, _], y): (&[f64; 2], f64)| [Some([x, y]), held.map(|width| [x + width, y])];
        self.points.iter().zip(ys).flat_map(corners).flatten()
    }

    fn line(&self) -> impl Iterator<Item = [f64; 2]> {
        self.corners(self.points.iter().map(|point| point[1]))
    }

    fn edge(&self, side: usize) -> impl Iterator<Item = [f64; 2]> {
        self.corners(self.band.iter().map(move |band| band[side]))
    }

    fn draw_band(&self, frame: &mut Frame) {
        let [lows, highs] = [0, 1].map(|side| pieces(frame, self.edge(side)));
        for (mut outline, high) in lows.into_iter().zip(highs) {
            outline.extend(high.into_iter().rev());
            frame.svg.path(&(polyline(&outline) + "z"), fill(self.colour) + " fill-opacity=\".18\"");
        }
    }

    fn draw(&self, frame: &mut Frame) {
        if self.mark == Mark::Ring {
            let rings: String = self.points.iter().map(|&point| marker(self.pattern, frame.at(point), 8.5)).collect();
            return frame.svg.path(&rings, dashed(self.colour, 1.8, ""));
        }
        let mut markers: Vec<Point> = Vec::new();
        if self.has_markers() {
            markers.extend(self.points.iter().map(|&point| frame.at(point)).filter(is_placed));
        } else if self.hides_band {
            // Each line has its markers at other places, so that lines which coincide can still be seen.
            let stride = self.points.len().div_ceil(SPARSE_MARKERS).max(1);
            let sparse = self.points.iter().skip(self.pattern % 8 * stride / 8).step_by(stride);
            markers.extend(sparse.map(|&point| frame.at(point)).filter(is_placed));
        }
        let mut path = String::new();
        for mut piece in if self.mark == Mark::Points { Vec::new() } else { pieces(frame, self.line()) } {
            if let Mark::Filled(_) = self.mark {
                piece.extend([[piece[piece.len() - 1][0], frame.y(0.0)], [piece[0][0], frame.y(0.0)]]);
            } else if piece.len() == 1 {
                markers.push(piece[0]);
            }
            path += &polyline(&piece);
        }
        let width = if self.points.len() > 400 || self.hides_band { 1.0 } else { 1.9 };
        match self.mark {
            Mark::Filled(_) => frame.svg.path(&path, fill(self.colour)),
            _ => frame.svg.path(&path, dashed(self.colour, width, self.dashes())),
        }
        let mut taken = HashSet::new();
        markers.retain(|point| taken.insert(point.map(|place| place as i32)));
        let radius =
            if (self.mark == Mark::Points || self.hides_band) && markers.len() <= MAX_MARKERS { 4.2 } else { 2.8 };
        let path: String = markers.into_iter().map(|point| marker(self.pattern, point, radius)).collect();
        frame.svg.path(&path, fill(self.colour));
    }
}

fn is_placed(point: &Point) -> bool {
    point.iter().all(|place| place.is_finite())
}

/// The unbroken parts of a line, on the drawing. Of the points in one column of pixels only the first,
/// the last and the extremes are kept, which looks the same.
fn pieces(frame: &Frame, line: impl Iterator<Item = [f64; 2]>) -> Vec<Vec<Point>> {
    let points: Vec<Point> = line.map(|point| frame.at(point)).collect();
    let thinned = |column: &[Point]| {
        let order = |&a: &usize, &b: &usize| column[a][1].total_cmp(&column[b][1]);
        let extremes = [(0..column.len()).min_by(order), (0..column.len()).max_by(order)];
        let mut kept: Vec<usize> = extremes.into_iter().flatten().chain([0, column.len() - 1]).collect();
        kept.sort_unstable();
        kept.dedup();
        kept.into_iter().map(|index| column[index]).collect::<Vec<_>>()
    };
    let unbroken = points.split(|point| !is_placed(point)).filter(|piece| !piece.is_empty());
    unbroken.map(|piece| piece.chunk_by(|a, b| a[0].floor() == b[0].floor()).flat_map(thinned).collect()).collect()
}

#[derive(Debug, Clone)]
pub struct Chart {
    x: Axis,
    y: Axis,
    series: Vec<Series>,
    /// Named values of y, each drawn across the plot.
    levels: Vec<(String, f64)>,
    ceiling: f64,
}

impl Chart {
    pub fn new(x: Axis, y: Axis) -> Self {
        Self { x, y, series: Vec::new(), levels: Vec::new(), ceiling: f64::INFINITY }
    }

    /// Later series are drawn over earlier ones.
    pub fn with(mut self, series: impl IntoIterator<Item = Series>) -> Self {
        self.series.extend(series);
        self
    }

    /// Marks a value of y, such as a limit, if there is one.
    pub fn level(mut self, name: &str, y: Option<f64>) -> Self {
        self.levels.extend(y.filter(|y| y.is_finite()).map(|y| (name.into(), y)));
        self
    }

    /// Lines are drawn only under this value of y. The data has them whole.
    pub fn ceiling(self, ceiling: f64) -> Self {
        Self { ceiling, ..self }
    }

    pub fn figure(&self) -> Figure {
        self.panel(&Panel::WIDE)
    }

    pub fn panel(&self, panel: &Panel) -> Figure {
        // A level needs room under it, or the x axis would hide it.
        let room = self.levels.iter().flat_map(|level| [level.1, level.1 - 1e-6 * level.1.abs()]);
        // The ceiling rises to the next tick, so that lines come in at the top of the plot. That can widen the ticks.
        let under = |y: f64| self.series.iter().flat_map(Series::line).map(move |point| point[1].min(y));
        let tick_over = |y: f64| self.y.scale(under(y).chain(room.clone())).top();
        let ceiling = if self.ceiling.is_finite() { tick_over(tick_over(self.ceiling)) } else { self.ceiling };
        let mut drawn: Vec<Series> = self.series.iter().map(|series| series.under(ceiling)).collect();
        // On a logarithmic axis, the hidden start of the lines would take up most of the plot.
        if ceiling.is_finite() && self.x.is_log() {
            drawn = drawn.into_iter().map(Series::trimmed).collect();
        }
        let all = || drawn.iter().flat_map(|series| series.line().chain(series.edge(0)).chain(series.edge(1)));
        let x = self.x.scale(all().map(|point| point[0]));
        let y = self.y.scale(all().map(|point| point[1]).chain(room));
        let level_dashes = |index: usize| ["4 4", "1.5 3", "10 4"][index % 3];
        let levels = self.levels.iter().enumerate();
        let keys: Vec<Key> = (self.series.iter().map(Series::key))
            .chain(
                levels.clone().map(|(index, (name, _))| Key::new(name, VERMILION, Swatch::Line(level_dashes(index)))),
            )
            .collect();
        let mut frame = Frame::new(panel, x, y, &keys, PLOT_HEIGHT, 0.0);
        frame.grid(!self.x.is_names(), true);
        drawn.iter().for_each(|series| series.draw_band(&mut frame));
        drawn.iter().for_each(|series| series.draw(&mut frame));
        for (index, &(_, y)) in levels {
            let y = frame.y(y);
            frame.svg.line([frame.left, y], [frame.right, y], dashed(VERMILION, 1.3, level_dashes(index)));
        }
        Figure { svg: frame.finish(), data: self.data() }
    }

    /// A row for each point.
    fn data(&self) -> Table {
        let banded = self.series.iter().any(|series| !series.band.is_empty());
        let edges = ["band low", "band high"].into_iter().filter(|_| banded);
        let mut table = Table::new(["series", &self.x.label, &self.y.label].into_iter().chain(edges));
        for series in &self.series {
            for (index, &[x, y]) in series.points.iter().enumerate() {
                let edges = [0, 1].map(|side| series.band.get(index).map(|band| band[side]).into());
                let cells = [series.name.as_str().into(), self.x.cell(x), y.into()];
                table.push(cells.into_iter().chain(edges.into_iter().filter(|_| banded)));
            }
        }
        table
    }
}
