//! Short names of cells, which say only what sets them apart.

use std::path::Path;

use serde_json::Value;

use crate::study::{Axis, Grid};

/// A key in words: `loss weight`.
pub fn key_name(axis: &Axis) -> String {
    axis.key.replace('_', " ")
}

/// One value of a key. A word speaks for itself, and a number needs its key: `daily`, `population 50`.
pub fn value_name(axis: &Axis, value: usize) -> String {
    let stem = |value: usize| Path::new(&axis.text(value)).file_stem().map(|stem| stem.display().to_string());
    match (&*axis.key, &axis.values[value]) {
        ("scenario", _) => {
            let is_unique =
                |own: &String| (0..axis.values.len()).filter(|&other| stem(other).as_ref() == Some(own)).count() == 1;
            stem(value).filter(is_unique).unwrap_or_else(|| axis.text(value))
        }
        ("algorithm" | "switching" | "backend", Value::String(word)) if word != "default" => word.clone(),
        _ => format!("{} {}", key_name(axis), axis.text(value)),
    }
}

/// A cell's values of `axes`.
pub fn cell_name(grid: &Grid, cell: usize, axes: &[usize]) -> String {
    let names: Vec<String> = axes.iter().map(|&axis| value_name(&grid.axes[axis], grid.cells[cell].at[axis])).collect();
    names.join(", ")
}

/// What a cell shares with those that differ from it in `axes` alone, and not with the rest of the grid.
pub fn setting_name(grid: &Grid, cell: usize, axes: &[usize]) -> String {
    cell_name(grid, cell, &grid.others(axes))
}

/// All that sets a cell apart, for a table; `all` in a grid of one cell.
pub fn row_name(grid: &Grid, cell: usize) -> String {
    Some(setting_name(grid, cell, &[])).filter(|name| !name.is_empty()).unwrap_or("all".into())
}

/// A setting's name as an aside in a sentence.
pub fn place(setting: &str) -> String {
    if setting.is_empty() { String::new() } else { format!(" ({setting})") }
}

/// So many decimals give the largest of `values` five digits.
pub fn decimals(values: impl IntoIterator<Item = f64>) -> usize {
    let largest = values.into_iter().filter(|value| value.is_finite()).map(f64::abs).fold(0.1, f64::max);
    (4.0 - largest.log10().floor()).max(0.0) as usize
}

/// A time with three digits, or whole seconds: `0.00412 s`.
pub fn seconds(seconds: f64) -> String {
    format!("{seconds:.*} s", (2.0 - seconds.log10().floor()).clamp(0.0, 9.0) as usize)
}
