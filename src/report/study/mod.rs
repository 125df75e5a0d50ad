//! A study's findings as tables, as JSON and as text.

mod effects;
mod findings;
pub mod labels;
mod methods;
pub mod proofs;
mod rehearsal;
mod runs;
mod sheets;
mod text;

use serde_json::{Value, json};

pub use self::findings::findings;
pub use self::methods::methods;
pub use self::rehearsal::{backlog_text, rehearsal};
use self::runs::RunTables;
pub use self::text::{StudySummary, duration};
use super::html::study_page;
use super::page::Page;
use super::table::Cell;
use crate::error::Result;
use crate::out_dir::OutDir;
use crate::study::{Axis, Findings, Grid, Store, gather};

/// Gathers the folder's runs and writes all that is made of them.
pub fn save_study(out: &mut OutDir, store: &mut Store) -> Result<(Findings, Page)> {
    let mut tables = RunTables::begin(out, &store.grid)?;
    let findings = gather(store, |run, outcome, arrival| tables.add(run, outcome, arrival))?;
    let page = study_page(&findings);
    out.replace(|out| {
        tables.commit(out)?;
        write_tables(out, &findings)?;
        page.write(out)
    })?;
    Ok((findings, page))
}

/// Writes every table but those of single runs.
pub fn write_tables(out: &mut OutDir, findings: &Findings) -> Result<()> {
    out.outdate(&["front.csv", "proofs.csv"]);
    out.write("summary.csv", sheets::summary(findings).csv())?;
    out.write("tests.csv", sheets::tests(findings).csv())?;
    out.write("effects.csv", effects::sheet(findings).csv())?;
    sheets::write_convergence(out, findings)?;
    if !findings.distances.is_empty() {
        out.write("proofs.csv", proofs::sheet(findings).csv())?;
    }
    if !findings.front.is_empty() {
        out.write("front.csv", sheets::front(findings).csv())?;
    }
    Ok(())
}

/// What `--json` prints. Its lists hold the rows of the tables; `ran` counts the runs that this command did.
pub fn document(findings: &Findings, ran: usize) -> Value {
    json!({
        "format": crate::FORMAT,
        "version": env!("CARGO_PKG_VERSION"),
        "runs": findings.grid.runs(),
        "finished": findings.finished(),
        "failed": findings.failed(),
        "ran": ran,
        "summary": sheets::summary(findings).json(),
        "tests": sheets::tests(findings).json(),
        "effects": effects::sheet(findings).json(),
        "front": sheets::front(findings).json(),
        "proofs": proofs::sheet(findings).json(),
        "notes": findings.notes,
        "findings": self::findings(findings),
        "methods": methods(findings),
    })
}

/// A lone scenario is no key of the grid.
fn is_shown(axis: &Axis) -> bool {
    axis.key != "scenario" || axis.varies()
}

/// The grid's keys, and then `own`.
fn header(grid: &Grid, own: &str) -> Vec<String> {
    let keys = grid.axes.iter().filter(|axis| is_shown(axis)).map(|axis| axis.key.clone());
    keys.chain(own.split_whitespace().map(String::from)).collect()
}

/// A cell's value of each key.
fn values(grid: &Grid, cell: usize) -> impl Iterator<Item = Value> {
    let chosen = grid.axes.iter().zip(&grid.cells[cell].at).filter(|(axis, _)| is_shown(axis));
    chosen.map(|(axis, &index)| axis.values[index].clone())
}

fn table_cell(value: Value) -> Cell {
    match value {
        Value::Null => Cell::Empty,
        Value::String(text) => text.into(),
        Value::Number(number) => number.as_u64().map_or_else(|| number.as_f64().into(), Cell::Count),
        other => other.to_string().into(),
    }
}

/// The f32's own shortest digits, without those that widening it would add.
fn narrow(number: f32) -> Cell {
    number.to_string().parse::<f64>().ok().into()
}
