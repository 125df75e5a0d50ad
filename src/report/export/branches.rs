//! `branches.csv`: a row for each step and branch. It can be far larger than memory, so it is written piece by piece.

use rayon::prelude::*;

use super::tables::when;
use crate::error::Result;
use crate::flow::{BranchFlow, Branches, FlowModel};
use crate::out_dir::OutDir;
use crate::problem::Schedule;
use crate::report::branches::{by_step, numbers};
use crate::report::table::{Cell, Table, push_csv_row};

const NAME: &str = "branches.csv";
/// About how many rows are held at a time.
const PIECE_ROWS: usize = 100_000;

pub fn write(out: &mut OutDir, model: &FlowModel, schedule: &Schedule) -> Result<()> {
    let (network, branches, mut file) = (model.network(), Branches::new(model.network()), out.begin(NAME)?);
    let names = network.names();
    let figures = ["p_kw", "q_kvar", "current_a", "loading_percent", "loss_kw"];
    let header = ["step", "time", "branch", "transformer"].into_iter().chain(figures).chain(["element"]);
    file.push(Table::new(header.chain((!names.is_empty()).then_some("name"))).csv())?;
    let rows = |(step, flows): (usize, Vec<BranchFlow>)| {
        let (first, mut csv): (Vec<Cell>, _) = (when(&model.scenario, step).collect(), String::new());
        for BranchFlow { id, power_kva, current_a, loading, loss_kw, .. } in flows {
            let figures = [Some(power_kva.re), Some(power_kva.im), current_a, loading.map(|share| 100.0 * share)];
            let cells = (first.iter().cloned())
                .chain(numbers(id).map(Cell::from))
                .chain(figures.map(Cell::from))
                .chain([loss_kw.into(), id.to_string().into()])
                .chain((!names.is_empty()).then(|| names.of_branch(id).into()));
            push_csv_row(&mut csv, cells);
        }
        csv
    };
    let piece = PIECE_ROWS.div_ceil(network.nodes.len());
    for first in (0..model.steps()).step_by(piece) {
        let steps = by_step(model, schedule, &branches, first..model.steps().min(first + piece));
        steps.map(rows).collect::<Vec<_>>().into_iter().try_for_each(|csv| file.push(csv))?;
    }
    out.commit(NAME, file)
}
