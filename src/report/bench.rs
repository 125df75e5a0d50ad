//! A benchmark as text.

use std::fmt;

use super::words::{counted, name, printable, thousands};
use crate::study::bench::search::SearchBench;
use crate::study::bench::{Bench, Heading, Measurement};

const SOFTWARE: &str = "A software adapter runs the shaders on the CPU: its figures are not a GPU's.";

pub struct BenchText<'a>(pub &'a Bench);

impl fmt::Display for BenchText<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let bench = self.0;
        write!(
            f,
            "{}: {}, {}, ",
            printable(&bench.heading.scenario),
            counted(bench.heading.buses, "bus", "buses"),
            counted(bench.heading.steps, "step", "steps")
        )?;
        writeln!(
            f,
            "{} switching, {}",
            name(bench.heading.switching),
            counted(bench.heading.threads, "thread", "threads")
        )?;
        for rows in bench.results.chunk_by(Measurement::continues_with) {
            let role = if rows[0].chosen { "" } else { ", which a run does not get" };
            let kernel = rows[0].kernel.map(|kernel| format!(", {kernel} kernel{role}")).unwrap_or_default();
            writeln!(
                f,
                "\n{} ({}){kernel}, start-up {:.3} s",
                name(rows[0].backend),
                rows[0].device,
                rows[0].startup_seconds
            )?;
            writeln!(
                f,
                "  population   flows/s  spread   host  transfer  kernel  + search   loss error  deviation error"
            )?;
            for row in rows {
                let batch_seconds = row.host_seconds + row.transfer_seconds + row.kernel_seconds;
                let [host, transfer, kernel, search] =
                    [row.host_seconds, row.transfer_seconds, row.kernel_seconds, row.search_seconds]
                        .map(|part| 100.0 * part / batch_seconds);
                let spread = 50.0 * (row.flows_per_second_high - row.flows_per_second_low) / row.flows_per_second;
                write!(
                    f,
                    "{:>10}{:>12}{:>8}",
                    thousands(row.population as u64),
                    thousands(row.flows_per_second as u64),
                    format!("±{spread:.0} %")
                )?;
                write!(f, "{host:>5.0} %{transfer:>8.0} %{kernel:>6.0} %{search:>8.0} %")?;
                writeln!(f, "{:>13.1e}{:>14.1e} pu", row.error.loss, row.error.deviation_pu)?;
                if row.error.disputed > 0 {
                    writeln!(
                        f,
                        "  it disagrees with the reference on whether {} flows have a solution",
                        row.error.disputed
                    )?;
                }
            }
        }
        writeln!(f, "\n\"+ search\" is what EGWO's moves, transfer and repair add to a batch's time.")?;
        for point in &bench.break_even {
            match point.population {
                Some(population) => {
                    writeln!(f, "{} beats the CPU from {} wolves.", point.device, thousands(population as u64))?
                }
                None => writeln!(f, "{} does not beat the CPU at the largest population.", point.device)?,
            }
        }
        if bench.results.iter().any(|row| row.software) {
            writeln!(f, "{SOFTWARE}")?;
        }
        Ok(())
    }
}

pub struct SearchBenchText<'a>(pub &'a SearchBench);

impl fmt::Display for SearchBenchText<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let SearchBench { heading: Heading { scenario, switching, threads, .. }, results, .. } = self.0;
        let (scenario, threads) = (printable(scenario), counted(*threads, "thread", "threads"));
        writeln!(f, "{scenario}: EGWO with no refinement, {} switching, {threads}", name(*switching))?;
        for rows in results.chunk_by(|a, b| (a.backend, &a.device) == (b.backend, &b.device)) {
            writeln!(f, "\n{} ({}), start-up {:.3} s", name(rows[0].backend), rows[0].device, rows[0].startup_seconds)?;
            writeln!(f, "  population  wolf iterations/s    host ms    bytes up  bytes down  submissions    idle")?;
            for row in rows {
                let [wolves, rate, up, down] = [
                    row.population as f64,
                    row.wolf_iterations_per_second,
                    row.bytes_up_per_iteration,
                    row.bytes_down_per_iteration,
                ]
                .map(|figure| thousands(figure.round() as u64));
                let (host_ms, submissions) = (1e3 * row.host_seconds_per_iteration, row.submissions_per_iteration);
                let idle = row.idle_share.map(|share| format!("{:>6.0} %", 100.0 * share)).unwrap_or_default();
                writeln!(f, "{wolves:>12}{rate:>19}{host_ms:>11.3}{up:>12}{down:>12}{submissions:>13.2}{idle}")?;
            }
        }
        writeln!(f, "\nThe host's time, the bytes and the submissions are those of one iteration.")?;
        if results.iter().any(|row| row.idle_share.is_some()) {
            writeln!(f, "\"idle\" is the share of sweeps in which a flow waits for a slower one of its warp.")?;
        }
        if results.iter().any(|row| row.software) { writeln!(f, "{SOFTWARE}") } else { Ok(()) }
    }
}
