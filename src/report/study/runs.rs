//! `runs.csv` and `curves.csv`, written run by run so that no more than one run is in memory.

use super::{header, narrow, table_cell, values};
use crate::error::Result;
use crate::files::PendingFile;
use crate::out_dir::OutDir;
use crate::report::table::{Cell, Table, push_csv_row};
use crate::report::words::name;
use crate::study::{Arrival, CurvePoint, Grid, RunOutcome};

const RUNS: &str = "runs.csv";
const CURVES: &str = "curves.csv";
const FIGURES: &str = "objective loss_kwh mean_voltage_deviation_pu min_voltage_pu violation feasible \
                       switch_operations flows iterations_done seconds backend_used";

pub struct RunTables {
    grid: Grid,
    runs: PendingFile,
    curves: PendingFile,
}

impl RunTables {
    pub fn begin(out: &OutDir, grid: &Grid) -> Result<Self> {
        let pending = |name, own: &str| {
            let mut pending = out.begin(name)?;
            pending.push(Table::new(header(grid, own)).csv()).map(|()| pending)
        };
        let arrival = grid.target.map_or("", |_| "flows_to_target seconds_to_target");
        let runs = pending(RUNS, &format!("seed {FIGURES} status error adapter_used {arrival}"))?;
        Ok(Self { grid: grid.clone(), runs, curves: pending(CURVES, "seed iteration objective violation fitness")? })
    }

    pub fn add(&mut self, run: usize, outcome: &RunOutcome, arrival: Option<Arrival>) -> Result<()> {
        let keys = values(&self.grid, self.grid.cell_of(run)).map(table_cell);
        let keys: Vec<Cell> = keys.chain([self.grid.seed_of(run).into()]).collect();
        let (mut row, mut curve) = (keys.clone(), String::new());
        match outcome {
            RunOutcome::Failed(error) => {
                row.extend(FIGURES.split_whitespace().map(|_| Cell::Empty));
                row.extend(["failed".into(), error.as_str().into(), Cell::Empty]);
            }
            RunOutcome::Finished(run) => {
                let exact =
                    [run.objective, run.loss_kwh, run.mean_voltage_deviation_pu, run.min_voltage_pu, run.violation];
                row.extend(exact.map(Cell::from));
                row.extend([run.feasible.to_string().into(), run.switch_operations.into(), run.flows.into()]);
                row.extend([run.iterations.into(), run.seconds.into(), name(run.backend).into()]);
                let adapter = run.backend.needs_adapter().then_some(run.device.as_str());
                row.extend(["finished".into(), Cell::Empty, adapter.into()]);
                for &CurvePoint(iteration, objective, violation, fitness) in &run.curve {
                    let figures = [objective, violation, fitness].map(|figure| figure.map(narrow).into());
                    push_csv_row(&mut curve, keys.iter().cloned().chain([iteration.into()]).chain(figures));
                }
            }
        }
        if self.grid.target.is_some() {
            row.extend([arrival.map(|at| at.flows).into(), arrival.map(|at| at.seconds).into()]);
        }
        let mut line = String::new();
        push_csv_row(&mut line, row);
        self.runs.push(line)?;
        self.curves.push(curve)
    }

    pub fn commit(self, out: &mut OutDir) -> Result<()> {
        out.commit(RUNS, self.runs)?;
        out.commit(CURVES, self.curves)
    }
}
