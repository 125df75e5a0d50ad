//! A study as text for the terminal.

use std::fmt::{self, Formatter};

use crate::report::words::{columns, counted, figure, percent, printable, thousands};
use crate::study::Findings;

/// Longer tables are cut, with a pointer to their file.
const MAX_ROWS: usize = 48;

pub struct StudySummary<'a>(pub &'a Findings);

impl fmt::Display for StudySummary<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let grid = &self.0.grid;
        let (cells, seeds) = (counted(grid.cells.len(), "cell", "cells"), counted(grid.seeds.len(), "seed", "seeds"));
        let (finished, runs) = (thousands(self.0.finished() as u64), counted(grid.runs(), "run", "runs"));
        let failed = if self.0.failed() > 0 { format!(", {} FAILED", self.0.failed()) } else { String::new() };
        writeln!(f, "{cells}, {seeds}: {finished} of {runs} finished{failed}")?;
        self.cells(f)?;
        super::proofs::summarise(f, self.0)?;
        self.pairs(f)?;
        self.ranks(f)?;
        self.front(f)
    }
}

impl StudySummary<'_> {
    fn cells(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let rows = self.0.cells.iter().enumerate().map(|(index, cell)| {
            let spread = cell.objective;
            let [best, mean, median, worst, std] =
                [spread.min, spread.mean, spread.median, spread.max, spread.std].map(|value| figure(value, 5));
            let feasible = percent(cell.feasible_share, 0);
            [self.0.grid.label(index), best, mean, median, worst, std, feasible, figure(cell.mean_seconds, 3)]
        });
        let header = ["Objective", "best", "mean", "median", "worst", "std", "feasible", "s/run"];
        table(f, header, rows.collect(), "summary.csv")
    }

    /// Along the first key that was tested.
    fn pairs(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Findings { grid, pairs, .. } = self.0;
        let Some(first) = pairs.first() else { return Ok(()) };
        let rows = pairs.iter().filter(|pair| pair.axis == first.axis).map(|pair| {
            let value = |cell: usize| grid.axes[pair.axis].text(grid.cells[cell].at[pair.axis]);
            let verdict = pair.winner().map_or("-".into(), value);
            let name = format!("{} against {}", grid.label(pair.a), value(pair.b));
            [name, p_value(pair.p_value), p_value(pair.p_holm), figure(pair.effect_size, 2), verdict]
        });
        table(f, ["Wilcoxon", "p", "p (Holm)", "effect", "lower at 5 %"], rows.collect(), "tests.csv")?;
        let others = pairs.iter().filter(|pair| pair.axis != first.axis).count();
        if others > 0 {
            writeln!(f, "tests.csv also has {} along other keys", counted(others, "pair", "pairs"))
        } else {
            Ok(())
        }
    }

    /// Each key's last ranking, which is the one over the whole grid.
    fn ranks(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let wholes = self.0.rankings.chunk_by(|a, b| a.axis == b.axis).filter_map(<[_]>::last);
        for (index, ranking) in wholes.filter(|ranking| ranking.blocks > 0).enumerate() {
            let axis = &self.0.grid.axes[ranking.axis];
            let rank = |(value, rank): (usize, &f64)| format!("{} {rank:.2}", printable(&axis.text(value)));
            let ranks = crate::error::some_of(ranking.mean_ranks.iter().enumerate().map(rank));
            let gap = if index == 0 { "\n" } else { "" };
            writeln!(f, "{gap}Friedman's mean ranks by {}: {ranks} (p {})", axis.key, p_value(ranking.p_value))?;
        }
        Ok(())
    }

    fn front(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let rows = self.0.front.iter().map(|point| {
            let (run, word) = (point.champion, |holds: bool| if holds { "yes" } else { "no" }.into());
            let (loss, deviation) = (figure(run.loss_kwh, 2), figure(run.mean_voltage_deviation_pu, 5));
            [self.0.grid.label(point.cell), loss, deviation, word(run.feasible), word(point.dominated)]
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
    if rows.len() > MAX_ROWS { writeln!(f, "and {} more in {file}", rows.len() - MAX_ROWS) } else { Ok(()) }
}

fn p_value(p: f64) -> String {
    if p < 1e-3 { format!("{p:.1e}") } else { figure(p, 3) }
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
