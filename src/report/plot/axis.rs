//! What an axis measures, and where its ticks fall.

use crate::report::table::Cell;
use crate::report::words::thousands;

/// About this many ticks.
const TICKS: f64 = 6.0;

#[derive(Debug, Clone)]
enum Kind {
    Linear,
    FromZero,
    Log,
    /// Exactly the data's range, with whole ticks.
    Count,
    /// Exactly the data's range, with ticks that divide a day.
    Hours,
    /// The name of each of the values 0, 1, 2 and so on.
    Names(Vec<String>),
}

#[derive(Debug, Clone)]
pub struct Axis {
    /// With its unit.
    pub label: String,
    kind: Kind,
}

impl Axis {
    pub fn linear(label: &str) -> Self {
        Self { label: label.into(), kind: Kind::Linear }
    }

    pub fn from_zero(label: &str) -> Self {
        Self { label: label.into(), kind: Kind::FromZero }
    }

    /// Values that are not positive are left out.
    pub fn log(label: &str) -> Self {
        Self { label: label.into(), kind: Kind::Log }
    }

    pub fn count(label: &str) -> Self {
        Self { label: label.into(), kind: Kind::Count }
    }

    pub fn hours(label: &str) -> Self {
        Self { label: label.into(), kind: Kind::Hours }
    }

    pub fn names(label: &str, names: impl IntoIterator<Item: ToString>) -> Self {
        Self { label: label.into(), kind: Kind::Names(names.into_iter().map(|name| name.to_string()).collect()) }
    }

    /// A value on this axis, for a figure's data.
    pub(super) fn cell(&self, value: f64) -> Cell {
        match &self.kind {
            Kind::Names(names) => names.get(value as usize).cloned().into(),
            _ => value.into(),
        }
    }

    /// The scale that holds all of `values`.
    pub(super) fn scale(&self, values: impl IntoIterator<Item = f64>) -> Scale {
        let values = values.into_iter();
        let scale = |[low, high]: [f64; 2], ticks| Scale { label: self.label.clone(), low, high, log: false, ticks };
        let rounded = |range: [f64; 2]| {
            let step = tick_step(range);
            let range = [(range[0] / step + 1e-9).floor() * step, (range[1] / step - 1e-9).ceil() * step];
            scale(range, ticks(range, step))
        };
        match &self.kind {
            Kind::Linear => rounded(extent(values)),
            Kind::FromZero => {
                let [low, high] = values.filter(|value| value.is_finite()).fold([0.0; 2], widen);
                rounded([low, if low == high { 1.0 } else { high }])
            }
            Kind::Count => {
                let range = extent(values);
                let range = [range[0].floor(), range[1].ceil()];
                scale(range, ticks(range, tick_step(range).max(1.0)))
            }
            Kind::Hours => {
                let range = extent(values);
                let span = range[1] - range[0];
                let of_a_day = [1.0, 2.0, 3.0, 6.0, 12.0].into_iter().find(|step| (3.0..=8.0).contains(&(span / step)));
                scale(range, ticks(range, of_a_day.unwrap_or_else(|| tick_step(range))))
            }
            Kind::Log => {
                let [low, high] = extent(values.map(f64::log10));
                let margin = (0.05 * (high - low)).max(0.05);
                let range = [low - margin, high + margin];
                Scale { log: true, ..scale(range, log_ticks(range)) }
            }
            Kind::Names(names) => {
                let ticks = names.iter().enumerate().map(|(index, name)| (index as f64, name.clone()));
                scale([-0.5, names.len().max(1) as f64 - 0.5], ticks.collect())
            }
        }
    }

    pub(super) fn is_log(&self) -> bool {
        matches!(self.kind, Kind::Log)
    }

    pub(super) fn is_names(&self) -> bool {
        matches!(self.kind, Kind::Names(_))
    }
}

/// An axis with its range.
#[derive(Debug, Clone)]
pub(super) struct Scale {
    pub label: String,
    /// Logarithms on a logarithmic scale.
    low: f64,
    high: f64,
    log: bool,
    pub ticks: Vec<(f64, String)>,
}

impl Scale {
    /// Where `value` lies, from 0 to 1. Not finite if it has no place.
    pub fn share(&self, value: f64) -> f64 {
        (if self.log { value.log10() } else { value } - self.low) / (self.high - self.low)
    }

    /// The highest value on a linear scale.
    pub fn top(&self) -> f64 {
        self.high
    }

    /// The same, running the other way.
    pub fn reversed(self) -> Self {
        Self { low: self.high, high: self.low, ..self }
    }
}

fn widen([low, high]: [f64; 2], value: f64) -> [f64; 2] {
    [low.min(value), high.max(value)]
}

/// The least and the largest finite value, moved apart if they are too close to draw.
pub fn extent(values: impl IntoIterator<Item = f64>) -> [f64; 2] {
    let [low, high] = values.into_iter().filter(|value| value.is_finite()).fold([f64::MAX, f64::MIN], widen);
    let size = low.abs().max(high.abs());
    match high - low {
        ..0.0 => [0.0, 1.0],
        _ if size < 1e-200 => [-1.0, 1.0],
        span if span <= 1e-7 * size => [low - 0.01 * size, high + 0.01 * size],
        _ => [low.max(-1e300), high.min(1e300)],
    }
}

/// One, two or five times a power of ten.
pub(super) fn tick_step([low, high]: [f64; 2]) -> f64 {
    let least = (high - low) / (TICKS + 1.0);
    let power = 10f64.powf(least.log10().floor());
    [1.0, 2.0, 5.0].into_iter().map(|digit| digit * power).find(|&step| step >= least).unwrap_or(10.0 * power)
}

pub(super) fn ticks([low, high]: [f64; 2], step: f64) -> Vec<(f64, String)> {
    let first = (low / step - 1e-6).ceil();
    // Adding zero turns a negative zero into a plain one.
    let values = (0..20).map(|index| (first + f64::from(index)) * step + 0.0);
    values.take_while(|&value| value <= high + 1e-6 * step).map(|value| (value, tick_text(value, step))).collect()
}

fn log_ticks([low, high]: [f64; 2]) -> Vec<(f64, String)> {
    let range = [low, high].map(|power| 10f64.powf(power));
    let digits: &[f64] = match high - low {
        ..0.8 => return ticks(range, tick_step(range)),
        ..2.7 => &[1.0, 2.0, 5.0],
        _ => &[1.0],
    };
    let powers = (low.floor() as i32..=high.ceil() as i32).step_by(1 + ((high - low) / 10.0) as usize);
    let values = powers.flat_map(|power| digits.iter().map(move |digit| digit * 10f64.powi(power)));
    values.filter(|value| (range[0]..=range[1]).contains(value)).map(|value| (value, tick_text(value, value))).collect()
}

/// `value` with the digits that tell it from a neighbour `step` away.
fn tick_text(value: f64, step: f64) -> String {
    let last_digit = (step.log10() + 1e-9).floor();
    match value.abs() {
        0.0 if !(1e-6..1e9).contains(&step) => "0".into(),
        size if size != 0.0 && !(1e-5..1e10).contains(&size) => {
            format!("{value:.*e}", ((size.log10() + 1e-9).floor() - last_digit) as usize)
        }
        size @ 1e4.. if step >= 1.0 => {
            format!("{}{}", if value < 0.0 { "-" } else { "" }, thousands(size.round() as u64))
        }
        _ => format!("{value:.*}", -last_digit as usize),
    }
}
