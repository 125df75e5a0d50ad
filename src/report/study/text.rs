//! A study as text for the terminal.

use std::fmt::{self, Formatter};

use super::labels::row_name;
use crate::report::words::{columns, counted, figure, percent, printable, thousands};
use crate::study::Findings;

/// Longer tables are cut, with a pointer to their file.
const MAX_ROWS: usize = 24;
const MAX_CELLS: usize = 12;

pub struct StudySummary<'a>(pub &'a Findings);

impl fmt::Display for StudySummary<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let grid = &self.0.grid;
        let (cells, seeds) = (counted(grid.cells.len(), "cell", "cells"), counted(grid.seeds.len(), "seed", "seeds"));
        let (finished, runs) = (thousands(self.0.finished() as u64), counted(grid.runs(), "run", "runs"));
        let failed = if self.0.failed() > 0 { format!(", {} FAILED", self.0.failed()) } else { String::new() };
        writeln!(f, "{cells}, {seeds}: {finished} of {runs} finished{failed}")?;
        writeln!(f)?;
        super::findings(self.0).iter().try_for_each(|sentence| writeln!(f, "{}", printable(sentence)))?;
        self.cells(f)?;
        super::proofs::summarise(f, self.0)?;
        self.front(f)
    }
}

impl StudySummary<'_> {
    /// All cells of a small grid. Of a large one, those with the lowest means in each set that can be compared.
    fn cells(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Findings { grid, cells, .. } = self.0;
        let (mut shown, mut title) = (Vec::from_iter(0..cells.len()), "Objective");
        if cells.len() > MAX_CELLS {
            let mut sets = grid.sets(&grid.comparable_axes());
            let each = (MAX_CELLS / sets.len()).max(1);
            let order =
                |cell: usize| Some(cells[cell].objective.mean).filter(|mean| !mean.is_nan()).unwrap_or(f64::MAX);
            sets.iter_mut().for_each(|set| set.sort_by(|&a, &b| order(a).total_cmp(&order(b))));
            shown = sets.into_iter().flat_map(|set| set.into_iter().take(each)).take(MAX_CELLS).collect();
            title = "Lowest objectives";
        }
        let rows = shown.iter().map(|&index| {
            let (cell, spread) = (&cells[index], cells[index].objective);
            let [best, mean, median, worst, std] =
                [spread.min, spread.mean, spread.median, spread.max, spread.std].map(|value| figure(value, 5));
            let feasible = percent(cell.feasible_share, 0);
            [row_name(grid, index), best, mean, median, worst, std, feasible, figure(cell.mean_seconds, 3)]
        });
        let header = [title, "best", "mean", "median", "worst", "std", "feasible", "s/run"];
        write!(f, "\n{}", columns(header, &rows.collect::<Vec<_>>()))?;
        more(f, cells.len() - shown.len(), "summary.csv")
    }

    fn front(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let rows = self.0.front.iter().map(|point| {
            let (run, word) = (point.champion, |holds: bool| if holds { "yes" } else { "no" }.into());
            let (loss, deviation) = (figure(run.loss_kwh, 2), figure(run.mean_voltage_deviation_pu, 5));
            [row_name(&self.0.grid, point.cell), loss, deviation, word(run.feasible), word(point.dominated)]
        });
        table(f, ["Front", "loss (kWh)", "deviation (pu)", "feasible", "dominated"], rows.collect(), "front.csv")
    }
}

pub(super) fn table<const N: usize>(
    f: &mut Formatter<'_>,
    header: [&str; N],
    rows: Vec<[String; N]>,
    file: &str,
) -> fmt::Result {
    if !rows.is_empty() {
        write!(f, "\n{}", columns(header, &rows[..rows.len().min(MAX_ROWS)]))?;
    }
    more(f, rows.len().saturating_sub(MAX_ROWS), file)
}

fn more(f: &mut Formatter<'_>, rows: usize, file: &str) -> fmt::Result {
    if rows > 0 { writeln!(f, "and {rows} more in {file}") } else { Ok(()) }
}

/// `4.2 s`, `12 min`, `3.5 h`.
pub fn duration(seconds: f64) -> String {
    match seconds {
        ..10.0 => format!("{seconds:.1} s"),
        ..120.0 => format!("{seconds:.0} s"),
        ..7200.0 => format!("{:.0} min", seconds / 60.0),
        _ => format!("{:.1} h", seconds / 3600.0),
    }
}
