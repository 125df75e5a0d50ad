//! The report of a benchmark of either kind.

use itertools::Itertools;

use crate::report::bench::Kind;
use crate::report::bench::findings::{findings, label, machine, setting};
use crate::report::bench::tables::speeds;
use crate::report::page::{Page, Tone, significant};
use crate::report::plot::colour::{BLUE, GREEN, GREY, ORANGE};
use crate::report::plot::{Axis, Bars, Chart, Figure, Mark, Panel, Series};
use crate::report::table::Cell::Rounded;
use crate::report::table::Table;
use crate::report::words::{counted, listed, name};
use crate::study::bench::batches::Batches;
use crate::study::bench::searches::Searches;
use crate::study::bench::{Bench, Measurement};

const SPEED: &str = "speed (flows/s)";

pub fn batches_page(bench: &Bench<Batches>) -> Page {
    let mut page = begin(bench, "Power flows a second", "batch");
    if bench.results.is_empty() {
        return page;
    }
    let in_search = |Measurement { rate, detail, .. }: &Measurement<Batches>| {
        Some([rate.flows_per_second * detail.seconds() / (detail.seconds() + detail.search_seconds); 3])
    };
    let caption = "With the time of EGWO's moves, repair and ranking added.";
    against_population(&mut page, bench, ["search-speed", "Within a search", caption], Axis::log(SPEED), in_search);
    page.section("Where the time goes");
    let splits = (1..).zip(bench.series()).map(|(number, rows)| {
        let title = format!("Time split: {}, {}", label(&rows[0].contender), rows[0].scenario);
        (format!("time-{number}"), title, time_split(rows))
    });
    match bench.feeders.len() {
        1 => splits.for_each(|(name, title, figure)| page.figure(&name, &title, "", figure)),
        _ => page.linked_figures("The split of a batch's time, for each backend and feeder", splits.collect()),
    }
    let mut page = end(page, bench);
    let caption = "Errors are the largest against the f64 reference.";
    page.table("evaluators", "Start-up and error", caption, &evaluators(bench));
    page
}

fn evaluators(bench: &Bench<Batches>) -> Table {
    let errors = ["loss error (share)", "deviation error (pu)", "disputed flows"];
    let mut table =
        Table::new(["backend", "device", "kernel", "start-up (s)"].into_iter().chain(errors).chain(["feeder"]));
    for rows in bench.series() {
        let errors = || rows.iter().map(|row| row.detail.error);
        table.push([
            label(&rows[0].contender).into(),
            rows[0].contender.device.as_str().into(),
            rows[0].contender.kernel.into(),
            Rounded(rows[0].startup_seconds, 3),
            significant(errors().map(|error| error.loss).fold(0.0, f64::max)).into(),
            significant(errors().map(|error| error.deviation_pu).fold(0.0, f64::max)).into(),
            errors().map(|error| error.disputed).max().into(),
            rows[0].scenario.as_str().into(),
        ]);
    }
    table
}

pub fn searches_page(bench: &Bench<Searches>) -> Page {
    let algorithm = bench.results.first().map(|row| format!(" of {}", name(row.detail.algorithm).to_uppercase()));
    let mut page = begin(bench, &format!("Whole searches{}", algorithm.unwrap_or_default()), "run");
    if bench.results.is_empty() {
        return page;
    }
    page.section("Time to the target");
    let caption = "The median run, with the start-up. A pack whose median run does not reach the target has no point.";
    let titles = ["time-to-target", "Time to the target", caption];
    against_population(&mut page, bench, titles, Axis::log("time (s)"), |row| Some([row.detail.seconds_to_target?; 3]));
    let caption = "The median run. Backends draw the same random numbers, so their lines may coincide.";
    for (feeder, chart) in charts(bench, Axis::linear("objective"), |row| Some([row.detail.objective?; 3])) {
        let target = bench.results.iter().find(|row| row.feeder == feeder).and_then(|row| row.detail.target);
        add(&mut page, bench, feeder, ["objective", "What a run finds", caption], &chart.level("target", target));
    }
    end(page, bench)
}

/// The findings, the machine, and the speed against population and size. `unit` is what was repeated.
fn begin<Detail: Kind>(bench: &Bench<Detail>, title: &str, unit: &str) -> Page {
    let names = bench.feeders.iter().map(|feeder| feeder.scenario.clone()).collect_vec();
    let settings = bench.feeders.iter().map(setting).join("; ");
    let mut page = Page::new(&format!("{title} on {}", listed(&names)), &settings);
    let mut sentences = findings(bench).into_iter();
    page.verdict(Tone::Plain, &sentences.next().unwrap_or_default());
    page.list(sentences.chain(bench.notes.iter().map(|note| format!("Note: {note}."))));
    let (machine, tolerance) = (machine(&bench.machine), bench.tolerance_pu);
    page.paragraph(&format!("Measured on {machine}. Flows are solved to {tolerance:e} pu."));
    if bench.results.is_empty() {
        return page;
    }
    page.section("Speed");
    let caption = format!("The median {unit}, in a band from the 10th to the 90th percentile.");
    against_population(&mut page, bench, ["speed", "Speed against population", &caption], Axis::log(SPEED), rate);
    let speed_up = |row: &Measurement<Detail>| {
        let ratio = row.speed_up.filter(|_| row.contender.backend.needs_adapter())?;
        Some([ratio.speed_up, ratio.speed_up_low, ratio.speed_up_high])
    };
    for (feeder, chart) in charts(bench, Axis::log("speed, as a multiple of cpu's"), speed_up) {
        let (caption, chart) = ("An adapter pays where its band is above the line.", chart.level("cpu", Some(1.0)));
        add(&mut page, bench, feeder, ["speed-up", "Speed-up over the CPU", caption], &chart);
    }
    against_size(&mut page, bench);
    page
}

fn end<Detail: Kind>(mut page: Page, bench: &Bench<Detail>) -> Page {
    let firsts = || bench.series().map(|rows| &rows[0]).filter(|row| row.feeder == bench.results[0].feeder);
    let series = vec![(String::new(), BLUE, firsts().map(|row| 1e3 * row.startup_seconds).collect())];
    let rows = firsts().map(|row| label(&row.contender)).collect();
    let bars = Bars { label: "start-up (ms)".into(), rows, series, stacked: false, decimals: 1 };
    let caption = "Finding and opening the device, compiling, and the check against the reference.";
    page.figure("start-up", &format!("Start-up on {}", bench.results[0].scenario), caption, bars.figure());

    let mut names = Table::new(["feeder", "backend"]);
    bench.results.iter().for_each(|row| names.push([row.scenario.as_str().into(), label(&row.contender).into()]));
    let table = names.beside(speeds(&bench.results)).beside(Detail::table(&bench.results));
    page.section("Numbers");
    page.table("measurements", "Every measurement", &Detail::LEGEND.replace('\n', " "), &table.without_empty_columns());
    page
}

/// A value and the two edges of its band.
type Banded<Detail> = fn(&Measurement<Detail>) -> Option<[f64; 3]>;

fn rate<Detail>(Measurement { rate, .. }: &Measurement<Detail>) -> Option<[f64; 3]> {
    Some([rate.flows_per_second, rate.flows_per_second_low, rate.flows_per_second_high])
}

/// A line for each contender that has a value in `rows`. A contender has one look in all figures.
fn lines<Detail>(
    bench: &Bench<Detail>,
    rows: &[&Measurement<Detail>],
    x: impl Fn(&Measurement<Detail>) -> usize,
    y: Banded<Detail>,
) -> Vec<Series> {
    let all = || bench.results.iter().map(|row| &row.contender);
    let contenders = all().enumerate().filter(|&(at, own)| !all().take(at).any(|other| other.is_like(own)));
    let line = |(look, (_, contender))| {
        let own = rows.iter().filter(|row| row.contender.is_like(contender)).sorted_by_key(|row| x(row));
        // A row with no value keeps its place on the x axis.
        let points = own.map(|row| (x(row) as f64, y(row).unwrap_or([f64::NAN; 3]))).collect_vec();
        let series = Series::new(&label(contender), Mark::LineAndPoints, points.iter().map(|(x, y)| [*x, y[0]]));
        let has_band = points.iter().any(|(_, y)| y[1] < y[2]);
        let band = points.iter().filter(|_| has_band).map(|(_, y)| [y[1], y[2]]);
        points.iter().any(|(_, y)| y[0].is_finite()).then(|| series.band(band).nth(look))
    };
    contenders.enumerate().filter_map(line).collect()
}

/// A chart against the population for each feeder that has something to show.
fn charts<Detail>(bench: &Bench<Detail>, axis: Axis, y: Banded<Detail>) -> Vec<(usize, Chart)> {
    let chart = |rows: &[Measurement<Detail>]| {
        let lines = lines(bench, &rows.iter().collect_vec(), |row| row.population, y);
        let chart = Chart::new(Axis::log("population (wolves)"), axis.clone());
        (!lines.is_empty()).then(|| (rows[0].feeder, chart.with(lines)))
    };
    bench.results.chunk_by(|a, b| a.feeder == b.feeder).filter_map(chart).collect()
}

fn add<Detail>(
    page: &mut Page,
    bench: &Bench<Detail>,
    feeder: usize,
    [name, title, caption]: [&str; 3],
    chart: &Chart,
) {
    let name = if feeder == 0 { name.into() } else { format!("{name}-{}", feeder + 1) };
    let panel = Panel { setting: bench.feeders[feeder].scenario.clone(), ..Panel::WIDE };
    page.figure(&name, title, caption, chart.panel(&panel));
}

fn against_population<Detail>(
    page: &mut Page,
    bench: &Bench<Detail>,
    titles: [&str; 3],
    axis: Axis,
    y: Banded<Detail>,
) {
    charts(bench, axis, y).iter().for_each(|(feeder, chart)| add(page, bench, *feeder, titles, chart));
}

/// At the largest population that every feeder was measured with.
fn against_size<Detail>(page: &mut Page, bench: &Bench<Detail>) {
    let with = |population: usize| bench.results.iter().filter(move |row| row.population == population);
    let is_common = |&population: &usize| with(population).map(|row| row.feeder).dedup().count() == bench.feeders.len();
    let common = bench.results.iter().map(|row| row.population).filter(is_common).max();
    let Some(population) = common.filter(|_| bench.feeders.len() > 1) else { return };
    let lines = lines(bench, &with(population).collect_vec(), |row| bench.feeders[row.feeder].buses, rate);
    let chart = Chart::new(Axis::log("feeder size (buses)"), Axis::log(SPEED)).with(lines);
    let panel = Panel { setting: counted(population, "wolf", "wolves"), ..Panel::WIDE };
    page.figure("size", "Speed against feeder size", "A feeder's loops and steps count too.", chart.panel(&panel));
}

fn time_split(rows: &[Measurement<Batches>]) -> Figure {
    let part = |name: &str, colour, seconds: fn(&Batches) -> f64| {
        let per_flow = |Measurement { detail, rate, .. }: &Measurement<Batches>| {
            1e9 * seconds(detail) / detail.seconds() / rate.flows_per_second
        };
        (name.into(), colour, rows.iter().map(per_flow).collect_vec())
    };
    let mut series = vec![
        part("kernel", BLUE, |batch| batch.kernel_seconds),
        part("transfer", ORANGE, |batch| batch.transfer_seconds),
        part("host", GREEN, |batch| batch.host_seconds),
        part("search", GREY, |batch| batch.search_seconds),
    ];
    series.retain(|part| part.2.iter().any(|&time| time > 0.0));
    let wolves = rows.iter().map(|row| counted(row.population, "wolf", "wolves")).collect();
    Bars { label: "time for each flow (ns)".into(), rows: wolves, series, stacked: true, decimals: 0 }.figure()
}
