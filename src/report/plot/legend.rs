//! What colours and shapes mean. Both kinds of key stand outside the plot.

use super::axis::{tick_step, ticks};
use super::colour::{INK, Ramp};
use super::svg::{Anchor, Point, Svg, dashed, fill, marker, stroke, text_width};

const SWATCH_PX: f64 = 26.0;
const ROW_PX: f64 = 19.0;

#[derive(Debug, Clone, Copy)]
pub enum Swatch {
    /// With these dashes.
    Line(&'static str),
    /// Of this shape.
    Marker(usize),
    Outline(usize),
    LineAndMarker(usize),
    Area,
}

#[derive(Debug, Clone)]
pub struct Key {
    pub name: String,
    pub colour: &'static str,
    pub swatch: Swatch,
}

impl Key {
    pub fn new(name: &str, colour: &'static str, swatch: Swatch) -> Self {
        Self { name: name.into(), colour, swatch }
    }
}

/// Draws the keys that have a name in rows from the top, and returns the height that they take.
pub fn legend(svg: &mut Svg, keys: &[Key], [left, right]: [f64; 2]) -> f64 {
    let (mut x, mut y) = (f64::INFINITY, -6.0);
    for Key { name, colour, swatch } in keys.iter().filter(|key| !key.name.is_empty()) {
        let width = SWATCH_PX + 6.0 + text_width(name);
        if x + width > right {
            (x, y) = (left.min(right - width).max(0.0), y + ROW_PX);
        }
        let (ends, middle) = ([[x, y], [x + SWATCH_PX, y]], [x + SWATCH_PX / 2.0, y]);
        match *swatch {
            Swatch::Line(dashes) => svg.line(ends[0], ends[1], dashed(colour, 2.0, dashes)),
            Swatch::Marker(shape) => svg.path(&marker(shape, middle, 4.5), fill(colour)),
            Swatch::Outline(shape) => svg.path(&marker(shape, middle, 4.5), stroke(colour, 1.8)),
            Swatch::LineAndMarker(shape) => {
                svg.line(ends[0], ends[1], stroke(colour, 2.0));
                svg.path(&marker(shape, middle, 3.5), fill(colour));
            }
            Swatch::Area => svg.rect([x + 4.0, y - 6.0], [x + SWATCH_PX, y + 6.0], fill(colour)),
        }
        svg.text([x + SWATCH_PX + 6.0, y], Anchor::Start, name);
        x += width + 14.0;
    }
    y + 6.0
}

/// The width that [`colour_bar`] takes.
pub const BAR_PX: f64 = 104.0;

/// An upright bar with its top left corner at `at`.
pub fn colour_bar(svg: &mut Svg, ramp: Ramp, label: &str, [left, top]: Point, height: f64) {
    let (right, bottom) = (left + 14.0, top + height);
    for level in 0..Ramp::LEVELS {
        // Each colour reaches the top, so that no seam shows between two.
        let from = bottom - height * level as f64 / Ramp::LEVELS as f64;
        svg.rect([left, top], [right, from], fill(&Ramp::colour(Some(level))));
    }
    svg.rect([left, top], [right, bottom], stroke(INK, 0.6));
    let (range, mut widest) = ([ramp.low, ramp.high], 0.0_f64);
    for (value, text) in ticks(range, tick_step(range)) {
        let y = bottom - height * (value - ramp.low) / (ramp.high - ramp.low);
        svg.line([right, y], [right + 4.0, y], stroke(INK, 0.8));
        svg.text([right + 7.0, y], Anchor::Start, &text);
        widest = widest.max(text_width(&text));
    }
    svg.upright_text([right + (widest + 19.0).min(BAR_PX - 22.0), top + height / 2.0], label);
}
