//! `LoadShape`, `TShape` and `XYCurve`.

use std::path::PathBuf;
use std::sync::Arc;

use super::object::{END, Object};
use super::syntax::parameters;
use super::value::{Value, unmodelled};
use crate::caps;
use crate::error::{Error, Result};
use crate::input::text::{read_bytes, read_text};

/// Factors over time, or a curve. Its first value is that at the end of the first interval.
#[derive(Debug, Default)]
pub struct Shape {
    /// Zero where each value has an hour, or an x, of its own.
    pub interval_h: f64,
    hours: Vec<f64>,
    active: Vec<f64>,
    reactive: Vec<f64>,
    /// Whether its values are kW and kvar, and not factors.
    pub is_actual: bool,
    /// The largest active value, and the reactive one at that time.
    pub peak: [f64; 2],
}

impl Shape {
    /// The active and the reactive value. It starts again after its end.
    pub fn at(&self, hour: f64) -> [f64; 2] {
        let of = |values: &[f64]| match self.hours.last() {
            Some(&last) if self.interval_h == 0.0 => {
                let hour = if hour > last { hour % last } else { hour };
                // Before its first hour it rises from zero.
                let first = self.hours[0];
                if hour < first { values[0] * hour / first } else { interpolate(&self.hours, values, hour) }
            }
            _ => values[((hour / self.interval_h).round_ties_even() - 1.0).rem_euclid(values.len() as f64) as usize],
        };
        let active = of(&self.active);
        let usual = if self.is_actual { 0.0 } else { active };
        [active, if self.reactive.is_empty() { usual } else { of(&self.reactive) }]
    }

    /// The value of a curve, which runs on in a line past its ends.
    pub fn y(&self, x: f64) -> f64 {
        interpolate(&self.hours, &self.active, x)
    }
}

fn interpolate(xs: &[f64], ys: &[f64], x: f64) -> f64 {
    if xs.len() == 1 {
        return ys[0];
    }
    let after = xs.partition_point(|&own| own < x).clamp(1, xs.len() - 1);
    ys[after - 1] + (ys[after] - ys[after - 1]) * (x - xs[after - 1]) / (xs[after] - xs[after - 1])
}

/// The files that shapes have been read from.
#[derive(Debug, Default)]
pub struct ShapeFiles {
    pub paths: Vec<PathBuf>,
    /// They are counted, so that a short script cannot read a long file without end.
    values: usize,
}

pub fn read(object: &Object, count: usize, files: &mut ShapeFiles) -> Result<Arc<Shape>> {
    let mut own = Shape { interval_h: if object.class == "xycurve" { 0.0 } else { 1.0 }, ..Shape::default() };
    let (mut points, mut bases, mut peak) = (usize::MAX, [0.0; 2], [None; 2]);
    object.replay_first(count, |property, value| {
        // A table has the hours first, where those are given.
        let width = usize::from(own.interval_h == 0.0) + 1 + usize::from(property == "pqcsvfile");
        match property {
            "npts" => points = value.count_to(caps::PROFILE_VALUES)?,
            "interval" => own.interval_h = value.number()?.max(0.0),
            "minterval" => own.interval_h = value.positive()? / 60.0,
            "sinterval" => own.interval_h = value.positive()? / 3600.0,
            "mult" | "pmult" | "temp" | "yarray" => own.active = series(value, files)?,
            "qmult" => own.reactive = series(value, files)?,
            "hour" | "xarray" => own.hours = series(value, files)?,
            "points" | "csvfile" | "pqcsvfile" | "sngfile" | "dblfile" => {
                let flat =
                    if property == "points" { value.numbers()? } else { table(property, value, 0..width, 0, files)? };
                let mut columns =
                    (0..width).map(|at| flat.iter().copied().skip(at).step_by(width).collect::<Vec<f64>>());
                if own.interval_h == 0.0 {
                    own.hours = columns.next().unwrap_or_default();
                }
                own.active = columns.next().unwrap_or_default();
                own.reactive = columns.next().unwrap_or(std::mem::take(&mut own.reactive));
            }
            "useactual" => own.is_actual = value.flag()?,
            "pbase" | "qbase" => bases[usize::from(property == "qbase")] = value.number()?,
            "pmax" | "qmax" => peak[usize::from(property == "qmax")] = Some(value.number()?),
            "action" if value.word(&[("n", ())], "").is_ok() => {
                for (values, base) in [&mut own.active, &mut own.reactive].into_iter().zip(bases) {
                    values.truncate(points);
                    let largest =
                        if base > 0.0 { base } else { values.iter().fold(0.0, |most, own| own.abs().max(most)) };
                    values.iter_mut().filter(|_| largest > 0.0).for_each(|own| *own /= largest);
                }
                own.is_actual = false;
            }
            "interpolation" => value.word(&[("a", ())], "").map_err(|_| unmodelled("this interpolation"))?,
            "xscale" | "yscale" if value.number()? == 1.0 => {}
            "action" | "x" | "y" | END => {}
            _ => value.refuse_unless_nothing()?,
        }
        if property.ends_with("file") || value.text.contains('=') {
            files.values += own.hours.len().max(own.active.len()).max(own.reactive.len());
        }
        caps::check("values from the files of shapes", files.values, caps::BUS_STEPS)
    })?;
    [&mut own.hours, &mut own.active, &mut own.reactive].into_iter().for_each(|values| values.truncate(points));
    let length = own.active.len();
    let has_hours = own.interval_h > 0.0 || own.hours.len() == length && own.hours.is_sorted_by(|a, b| a < b);
    if length == 0 || !has_hours || ![0, length].contains(&own.reactive.len()) {
        return Err(object.fault(Error::input("it needs values, in lists of one length, at hours or points that rise")));
    }
    let highest = (0..length).rev().max_by(|&a, &b| own.active[a].abs().total_cmp(&own.active[b].abs())).unwrap_or(0);
    own.peak = [own.active[highest], peak[1].or(own.reactive.get(highest).copied()).unwrap_or(0.0)];
    Ok(Arc::new(own))
}

/// A list of numbers, or `file=NAME`, with any `column` and `header`, or `sngfile=NAME` or `dblfile=NAME`.
fn series(value: Value, files: &mut ShapeFiles) -> Result<Vec<f64>> {
    let mut given =
        parameters(value.text).map(|own| (own.name.map(str::to_lowercase), Value { text: own.value, ..value }));
    let Some((Some(kind), file)) = given.next() else { return value.numbers() };
    let (mut column, mut header) = (0, 0);
    for (name, value) in given {
        match name.as_deref().and_then(|name| name.get(..1)) {
            Some("c") => column = value.count_to(caps::TABLE_CELLS)? - 1,
            Some("h") => header = usize::from(value.flag()?),
            _ => return Err(value.is_not("a column or a header")),
        }
    }
    table(&kind, file, column..column + 1, header, files)
}

/// The numbers of a file, row by row: some `columns` of a text after its `header`, or all of a binary one.
fn table(
    kind: &str,
    file: Value,
    columns: std::ops::Range<usize>,
    header: usize,
    files: &mut ShapeFiles,
) -> Result<Vec<f64>> {
    let path = file.file()?;
    files.paths.push(path.clone());
    let numbers: Vec<f64> = if kind.starts_with("sng") {
        read_bytes(&path)?.as_chunks().0.iter().map(|&bytes| f32::from_le_bytes(bytes).into()).collect()
    } else if kind.starts_with("dbl") {
        read_bytes(&path)?.as_chunks().0.iter().map(|&bytes| f64::from_le_bytes(bytes)).collect()
    } else {
        let (text, mut numbers) = (read_text(&path)?, Vec::new());
        for (line, row) in (1..).zip(text.lines()).skip(header).filter(|(_, row)| !row.trim().is_empty()) {
            let row = Value { text: row, ..file };
            let cell =
                |column| row.items().nth(column).ok_or_else(|| row.is_not("a row with enough columns"))?.number();
            for cell in columns.clone().map(cell) {
                numbers.push(cell.map_err(|error| error.at(format_args!("line {line}")).in_file(&path))?);
            }
        }
        numbers
    };
    caps::check("values", numbers.len(), caps::PROFILE_VALUES).map_err(|error| error.in_file(&path))?;
    let is_sound = numbers.iter().all(|number| number.is_finite());
    is_sound.then_some(numbers).ok_or_else(|| Error::input("it holds a value that is no number").in_file(&path))
}
