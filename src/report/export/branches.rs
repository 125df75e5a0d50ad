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
    let by_phase =
        ["current_a_a", "current_a_b", "current_a_c", "loading_percent_a", "loading_percent_b", "loading_percent_c"];
    let by_phase = &by_phase[..if network.wiring.is_some() { by_phase.len() } else { 0 }];
    file.push(Table::new(header.chain((!names.is_empty()).then_some("name")).chain(by_phase.iter().copied())).csv())?;
    let rows = |(step, flows): (usize, Vec<BranchFlow>)| {
        let (first, mut csv): (Vec<Cell>, _) = (when(&model.scenario, step).collect(), String::new());
        for flow @ BranchFlow { id, power_kva, current_a, loading, loss_kw, phase_currents_a, .. } in flows {
            let percents = flow.phase_loadings.map(|share| share.map(|share| 100.0 * share));
            let figures = [Some(power_kva.re), Some(power_kva.im), current_a, loading.map(|share| 100.0 * share)];
            let cells = (first.iter().cloned())
                .chain(numbers(id).map(Cell::from))
                .chain(figures.map(Cell::from))
                .chain([loss_kw.into(), id.to_string().into()])
                .chain((!names.is_empty()).then(|| names.of_branch(id).into()))
                .chain(phase_currents_a.into_iter().chain(percents).take(by_phase.len()).map(Cell::from));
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
