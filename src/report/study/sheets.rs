//! The tables of cells and of tests. CSV and JSON have the same rows under the same names.

use serde_json::{Value, json};

use super::{header, narrow, table_cell, values};
use crate::error::Result;
use crate::out_dir::OutDir;
use crate::report::table::{Cell, Table, push_csv_row};
use crate::study::{Findings, Grid, Keys, Ranking};

pub struct Sheet {
    header: Vec<String>,
    rows: Vec<Vec<Value>>,
}

impl Sheet {
    pub fn new(header: Vec<String>) -> Self {
        Self { header, rows: Vec::new() }
    }

    /// `figures` is an object whose keys are columns. Those that it lacks stay empty.
    pub fn push(&mut self, keys: impl IntoIterator<Item = Value>, figures: Value) {
        let mut row: Vec<Value> = keys.into_iter().collect();
        row.extend(self.header[row.len()..].iter().map(|column| figures[column].clone()));
        self.rows.push(row);
    }

    pub fn csv(self) -> String {
        let rows = self.rows.into_iter().map(|row| row.into_iter().map(table_cell).collect()).collect();
        Table { header: self.header, rows }.csv()
    }

    pub fn json(self) -> Vec<Keys> {
        self.rows.into_iter().map(|row| self.header.iter().cloned().zip(row).collect()).collect()
    }
}

pub fn summary(Findings { grid, cells, .. }: &Findings) -> Sheet {
    let columns = "cell runs failed best mean median worst std ci_low ci_high feasible_share mean_seconds \
                   mean_loss_kwh mean_voltage_deviation_pu mean_flows champion_seed";
    let arrivals = grid.target.map_or("", |_| "target success_share mean_flows_to_target mean_seconds_to_target");
    let mut sheet = Sheet::new(header(grid, &format!("{columns} {arrivals}")));
    for (index, cell) in cells.iter().enumerate() {
        let (spread, [ci_low, ci_high]) = (cell.objective, cell.objective.interval());
        let figures = json!({
            "cell": grid.label(index), "runs": cell.finished, "failed": cell.failed,
            "best": spread.min, "mean": spread.mean, "median": spread.median, "worst": spread.max,
            "std": spread.std, "ci_low": ci_low, "ci_high": ci_high,
            "feasible_share": cell.feasible_share, "mean_seconds": cell.mean_seconds,
            "mean_loss_kwh": cell.mean_loss_kwh, "mean_voltage_deviation_pu": cell.mean_deviation_pu,
            "mean_flows": cell.mean_flows, "champion_seed": cell.champion.map(|run| run.seed),
            "target": cell.target, "success_share": cell.success_share,
            "mean_flows_to_target": cell.mean_flows_to_target, "mean_seconds_to_target": cell.mean_seconds_to_target,
        });
        sheet.push(values(grid, index), figures);
    }
    sheet
}

pub fn tests(Findings { grid, pairs, rankings, .. }: &Findings) -> Sheet {
    let columns = "test a b p_value p_holm statistic effect_size median_difference mean_rank n key within";
    let mut sheet = Sheet::new(columns.split(' ').map(Into::into).collect());
    for pair in pairs {
        let figures = json!({
            "test": "wilcoxon", "a": grid.label(pair.a), "b": grid.label(pair.b),
            "p_value": pair.p_value, "p_holm": pair.p_holm, "statistic": pair.statistic,
            "effect_size": pair.effect_size, "median_difference": pair.median_difference, "n": pair.pairs,
            "key": grid.axes[pair.axis].key, "within": grid.label_without(pair.a, Some(pair.axis)),
        });
        sheet.push([], figures);
    }
    for ranking in rankings {
        let (axis, n, within) = (&grid.axes[ranking.axis], ranking.blocks, within(grid, ranking));
        let figures = json!({
            "test": "friedman", "p_value": ranking.p_value, "statistic": ranking.statistic,
            "n": n, "key": axis.key, "within": within,
        });
        sheet.push([], figures);
        for (value, rank) in ranking.mean_ranks.iter().enumerate() {
            let a = ranking.cells.get(value).map_or_else(|| axis.label(value), |&cell| grid.label(cell));
            sheet.push(
                [],
                json!({"test": "rank", "a": a, "mean_rank": rank, "n": n, "key": axis.key, "within": within}),
            );
        }
    }
    sheet
}

fn within(grid: &Grid, ranking: &Ranking) -> String {
    ranking.cells.first().map_or("means".into(), |&cell| grid.label_without(cell, Some(ranking.axis)))
}

pub fn front(Findings { grid, front, .. }: &Findings) -> Sheet {
    let mut sheet =
        Sheet::new(header(grid, "seed objective loss_kwh mean_voltage_deviation_pu violation feasible dominated"));
    for point in front {
        let mut figures = json!(point.champion);
        figures["dominated"] = point.dominated.into();
        sheet.push(values(grid, point.cell), figures);
    }
    sheet
}

pub fn write_convergence(out: &mut OutDir, Findings { grid, cells, .. }: &Findings) -> Result<()> {
    const NAME: &str = "convergence.csv";
    let mut pending = out.begin(NAME)?;
    pending.push(
        Table::new(header(
            grid,
            "iteration runs best p25 median p75 worst mean fitness_p25 fitness_median fitness_p75",
        ))
        .csv(),
    )?;
    for (index, cell) in cells.iter().enumerate() {
        let (keys, mut lines): (Vec<Cell>, _) = (values(grid, index).map(table_cell).collect(), String::new());
        for band in &cell.convergence {
            let figures = [band.best, band.lower_quartile, band.median, band.upper_quartile, band.worst, band.mean];
            let counts = [band.iteration, band.runs].map(Cell::from);
            push_csv_row(
                &mut lines,
                keys.iter().cloned().chain(counts).chain(figures.into_iter().chain(band.fitness).map(narrow)),
            );
        }
        pending.push(lines)?;
    }
    out.commit(NAME, pending)
}
