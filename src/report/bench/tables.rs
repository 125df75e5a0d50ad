//! A benchmark's measurements as tables, for the terminal and the page alike.

use crate::report::page::significant;
use crate::report::table::Cell::{self, Rounded};
use crate::report::table::Table;
use crate::study::bench::Measurement;
use crate::study::bench::batches::Batches;
use crate::study::bench::searches::Searches;

/// The columns that only one kind of benchmark has.
pub trait Columns: Sized {
    /// What the headings do not say.
    const LEGEND: &str;

    fn table(rows: &[Measurement<Self>]) -> Table;
}

fn percent(share: Option<f64>) -> Cell {
    share.map(|share| Rounded(100.0 * share, 0)).into()
}

/// The columns that both kinds have.
pub fn speeds<Detail>(rows: &[Measurement<Detail>]) -> Table {
    let mut table = Table::new(["wolves", "million flows/s", "spread (%)", "steady", "times cpu", "start-up (s)"]);
    for row in rows {
        table.push([
            row.population.into(),
            Rounded(1e-6 * row.rate.flows_per_second, 3),
            percent((row.rate.repeats > 1).then(|| row.rate.spread())),
            if row.rate.steady { "yes" } else { "NO" }.into(),
            row.speed_up.map(|ratio| Rounded(ratio.speed_up, 3)).into(),
            Rounded(row.startup_seconds, 3),
        ]);
    }
    table
}

impl Columns for Batches {
    const LEGEND: &str = "Host, transfer and kernel are shares of a batch's time, and \"search\" is what EGWO's moves and \
                          repair add to it.\nErrors are the largest against the f64 reference.";

    fn table(rows: &[Measurement<Self>]) -> Table {
        let shares = ["host (%)", "transfer (%)", "kernel (%)", "search (+%)"];
        let mut table = Table::new(shares.into_iter().chain(["loss error", "deviation error (pu)"]));
        for Measurement { detail, .. } in rows {
            let parts = [detail.host_seconds, detail.transfer_seconds, detail.kernel_seconds, detail.search_seconds];
            let errors = [detail.error.loss, detail.error.deviation_pu].map(|error| significant(error).into());
            table.push(parts.map(|seconds| percent(Some(seconds / detail.seconds()))).into_iter().chain(errors));
        }
        table
    }
}

impl Columns for Searches {
    const LEGEND: &str = "The objective and the time to the target are the median run's, and that time includes the \
                          start-up.\nThe host's time, the bytes and the submits are those of one iteration. \"idle\" \
                          is the share of sweeps in which a flow\nwaits for a slower one of its warp.";

    fn table(rows: &[Measurement<Self>]) -> Table {
        let outcome = ["objective", "reach target (%)", "to target (s)"];
        let mut table =
            Table::new(outcome.into_iter().chain(["host (ms)", "bytes up", "bytes down", "submits", "idle (%)"]));
        for Measurement { contender, detail, .. } in rows {
            let traffic =
                |figure: f64, decimals| contender.backend.needs_adapter().then_some(Rounded(figure, decimals));
            table.push([
                detail.objective.map(|objective| Rounded(objective, 4)).into(),
                percent(detail.success_share),
                detail.seconds_to_target.map(|seconds| Rounded(seconds, 4)).into(),
                Rounded(1e3 * detail.host_seconds_per_iteration, 3),
                traffic(detail.bytes_up_per_iteration, 0).into(),
                traffic(detail.bytes_down_per_iteration, 0).into(),
                traffic(detail.submissions_per_iteration, 2).into(),
                percent(detail.idle_share),
            ]);
        }
        table
    }
}
