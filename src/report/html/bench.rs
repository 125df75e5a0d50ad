//! The report of a benchmark. An adapter that runs shaders on the CPU is called software wherever it appears.

use crate::flow::Backend;
use crate::report::page::{Page, Tone, significant};
use crate::report::plot::colour::{BLUE, GREEN, GREY, ORANGE};
use crate::report::plot::svg::cut;
use crate::report::plot::{Axis, Bars, Chart, Mark, Series};
use crate::report::table::Cell::Rounded;
use crate::report::table::Table;
use crate::report::words::{counted, name, thousands};
use crate::study::bench::{Bench, Measurement};

pub fn bench_page(bench: &Bench) -> Page {
    let subtitle = format!(
        "{}, {}, {} switching, {}, tolerance {:e} pu",
        counted(bench.heading.buses, "bus", "buses"),
        counted(bench.heading.steps, "step", "steps"),
        name(bench.heading.switching),
        counted(bench.heading.threads, "thread", "threads"),
        bench.tolerance_pu
    );
    let mut page = Page::new(&format!("Power flows a second on {}", bench.heading.scenario), &subtitle);
    verdict(&mut page, bench);
    if bench.results.is_empty() {
        return page;
    }
    let evaluators: Vec<&[Measurement]> = bench.results.chunk_by(Measurement::continues_with).collect();
    speed(&mut page, &evaluators);
    time(&mut page, &evaluators);
    page.section("Numbers");
    page.table(
        "evaluators",
        "Start-up and error",
        "Errors are the largest against the f64 reference.",
        &accuracy(&evaluators),
    );
    page.table("measurements", "Every measurement", "Times are those of one batch.", &measurements(&bench.results));
    page
}

fn label(row: &Measurement) -> String {
    let kernel = row.kernel.filter(|_| !row.chosen).map(|kernel| format!(", {kernel} kernel")).unwrap_or_default();
    match row.backend {
        Backend::Gpu if row.software => format!("software adapter ({}){kernel}", cut(short(&row.device), 22)),
        Backend::Gpu => format!("GPU ({}){kernel}", cut(&row.device, 34)),
        backend => name(backend),
    }
}

/// Without the driver's remarks in brackets.
fn short(device: &str) -> &str {
    device.split([',', '(']).next().unwrap_or(device).trim()
}

fn verdict(page: &mut Page, bench: &Bench) {
    let fastest = bench.results.iter().max_by(|a, b| a.flows_per_second.total_cmp(&b.flows_per_second));
    let mut text = fastest.map_or("Nothing was measured.".into(), |row| {
        let (rate, wolves) = (thousands(row.flows_per_second as u64), counted(row.population, "wolf", "wolves"));
        format!("The fastest is {}: {rate} flows a second at {wolves}.", label(row))
    });
    if !bench.results.iter().any(|row| row.backend == Backend::Gpu && !row.software) {
        text += " No hardware GPU was measured.";
    }
    page.verdict(Tone::Plain, &text);
    let points = bench.break_even.iter().map(|point| {
        let adapter =
            format!("The {} {}", if point.software { "software adapter" } else { "GPU" }, short(&point.device));
        match point.population {
            Some(wolves) => format!("{adapter} breaks even with backend cpu at {}.", counted(wolves, "wolf", "wolves")),
            None => format!("{adapter} does not break even with backend cpu at the largest population."),
        }
    });
    let software = bench.results.iter().any(|row| row.software);
    let software =
        software.then(|| "A software adapter runs the shaders on the CPU. Its figures are not a GPU's.".into());
    page.list(points.chain(software).chain(bench.notes.iter().map(|note| format!("Note: {note}."))));
}

fn batch_seconds(row: &Measurement) -> f64 {
    row.host_seconds + row.transfer_seconds + row.kernel_seconds
}

fn speed(page: &mut Page, evaluators: &[&[Measurement]]) {
    let chart = || Chart::new(Axis::log("population (wolves)"), Axis::log("speed (flows/s)"));
    let line = |index: usize, rate: fn(&Measurement) -> f64| {
        let points = evaluators[index].iter().map(|row| [row.population as f64, rate(row)]);
        Series::new(&label(&evaluators[index][0]), Mark::LineAndPoints, points).nth(index)
    };
    let alone = (0..evaluators.len()).map(|index| {
        let spread = evaluators[index].iter().map(|row| [row.flows_per_second_low, row.flows_per_second_high]);
        line(index, |row| row.flows_per_second).band(spread)
    });
    page.section("Speed");
    let caption = "The median batch, in a band from the 10th to the 90th percentile.";
    page.figure("speed", "Power flows alone", caption, chart().with(alone).figure());
    let in_search =
        |row: &Measurement| row.flows_per_second * batch_seconds(row) / (batch_seconds(row) + row.search_seconds);
    let searching = chart().with((0..evaluators.len()).map(|index| line(index, in_search)));
    page.figure(
        "search-speed",
        "Within a search",
        "With the time of EGWO's moves, repair and ranking added.",
        searching.figure(),
    );
}

fn time(page: &mut Page, evaluators: &[&[Measurement]]) {
    page.section("Where the time goes");
    for (number, rows) in (1..).zip(evaluators) {
        let part = |name: &str, colour, seconds: fn(&Measurement) -> f64| {
            let per_flow = |row: &Measurement| 1e9 * seconds(row) / batch_seconds(row) / row.flows_per_second;
            (name.into(), colour, rows.iter().map(per_flow).collect::<Vec<f64>>())
        };
        let mut series = vec![
            part("kernel", BLUE, |row| row.kernel_seconds),
            part("transfer", ORANGE, |row| row.transfer_seconds),
            part("host", GREEN, |row| row.host_seconds),
            part("search", GREY, |row| row.search_seconds),
        ];
        series.retain(|part| part.2.iter().any(|&time| time > 0.0));
        let wolves = rows.iter().map(|row| counted(row.population, "wolf", "wolves")).collect();
        let bars = Bars { label: "time for each flow (ns)".into(), rows: wolves, series, stacked: true, decimals: 0 };
        page.figure(
            &format!("time-{number}"),
            &format!("Time split: {}", label(&rows[0])),
            &rows[0].device,
            bars.figure(),
        );
    }
    let series = vec![(String::new(), BLUE, evaluators.iter().map(|rows| 1e3 * rows[0].startup_seconds).collect())];
    let rows = evaluators.iter().map(|rows| label(&rows[0])).collect();
    let bars = Bars { label: "start-up (ms)".into(), rows, series, stacked: false, decimals: 1 };
    page.figure(
        "start-up",
        "Start-up",
        "Opening the device, compiling, and the check against the reference.",
        bars.figure(),
    );
}

fn accuracy(evaluators: &[&[Measurement]]) -> Table {
    let header =
        ["backend", "device", "kernel", "start-up (s)", "loss error (share)", "deviation error (pu)", "disputed flows"];
    let mut table = Table::new(header);
    for rows in evaluators {
        let worst = |error: fn(&Measurement) -> f64| significant(rows.iter().map(error).fold(0.0, f64::max)).into();
        table.push([
            label(&rows[0]).into(),
            rows[0].device.as_str().into(),
            rows[0].kernel.into(),
            Rounded(rows[0].startup_seconds, 3),
            worst(|row| row.error.loss),
            worst(|row| row.error.deviation_pu),
            rows.iter().map(|row| row.error.disputed).max().into(),
        ]);
    }
    table
}

fn measurements(results: &[Measurement]) -> Table {
    let rates = ["backend", "population", "flows/s", "10th percentile", "90th percentile", "repeats"];
    let mut table = Table::new(rates.into_iter().chain(["host (ms)", "transfer (ms)", "kernel (ms)", "search (ms)"]));
    for row in results {
        let rates = [row.flows_per_second, row.flows_per_second_low, row.flows_per_second_high]
            .map(|rate| (rate as u64).into());
        let times = [row.host_seconds, row.transfer_seconds, row.kernel_seconds, row.search_seconds];
        let first = [label(row).into(), row.population.into()].into_iter().chain(rates).chain([row.repeats.into()]);
        table.push(first.chain(times.map(|seconds| Rounded(1e3 * seconds, 3))));
    }
    table
}
