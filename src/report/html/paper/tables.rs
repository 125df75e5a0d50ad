//! The counterparts of the paper's Tables 3 to 13, and two tables of our own.

use super::{algorithm_name, all_cases, case_name, cells};
use crate::error::some_of;
use crate::flow::StepFlow;
use crate::problem::{Case, Lot};
use crate::report::html::day::by_step;
use crate::report::html::schedule::devices::soc_percent;
use crate::report::table::Cell::{self, Rounded};
use crate::report::table::Table;
use crate::report::words::runs;
use crate::search::Algorithm;
use crate::solve::Solution;
use crate::study::paper::printed::{Details, Hour, Sun, Totals};
use crate::study::paper::{ALGORITHMS, CASES, Reproduction};

/// A search has converged once its median curve stays within this share of where it ends.
const CONVERGED: f32 = 0.01;
const RUNS: &str = "Ours are single runs, picked by F; of two in the middle, the worse. Savings are against the base.";

pub struct Sheet {
    pub name: String,
    pub title: String,
    pub caption: String,
    pub table: Table,
}

impl Sheet {
    fn numbered(number: usize, title: &str, caption: &str, table: Table) -> Self {
        Self {
            name: format!("table{number:02}"),
            title: format!("Table {number}. {title}"),
            caption: caption.into(),
            table,
        }
    }
}

/// What the paper tabulates of a day.
#[derive(Debug, Clone, Copy)]
pub struct DayFigures {
    pub loss_kwh: f64,
    /// Against the base, in percent.
    pub loss_saved: f64,
    mean_lowest_pu: f64,
    deviation_pu: f64,
    pub deviation_saved: f64,
    objective: f64,
}

impl DayFigures {
    const HEADER: [&str; 6] =
        ["loss (kWh)", "loss saved (%)", "mean lowest voltage (pu)", "deviation (pu)", "deviation saved (%)", "F"];

    /// From the loss and the deviation of the day and of its base.
    fn new(day: [f64; 2], base: [f64; 2], mean_lowest_pu: f64, objective: f64) -> Self {
        let [loss_saved, deviation_saved] = [0, 1].map(|part| 100.0 * (1.0 - day[part] / base[part]));
        Self { loss_kwh: day[0], loss_saved, mean_lowest_pu, deviation_pu: day[1], deviation_saved, objective }
    }

    pub fn printed(case: Case, algorithm: Algorithm) -> Self {
        let (row, sums) = (Totals::of(case, algorithm), |row: Totals| [row.loss_kwh, row.mean_voltage_deviation_pu]);
        Self::new(sums(row), sums(Totals::of(Case::Base, algorithm)), row.mean_min_voltage_pu, row.fitness)
    }

    pub fn of(solution: &Solution) -> Self {
        let [day, base] = [solution.assessment.totals, solution.task.base.totals]
            .map(|totals| totals.map_or([f64::NAN; 2], |totals| [totals.loss_kwh, totals.mean_deviation_pu]));
        let lowest = by_step(&solution.assessment, |flow| flow.lowest.0);
        Self::new(day, base, mean(&lowest), solution.objective().unwrap_or(f64::NAN))
    }

    fn cells(self) -> [Cell; 6] {
        [
            Rounded(self.loss_kwh, 2),
            Rounded(self.loss_saved, 2),
            Rounded(self.mean_lowest_pu, 4),
            Rounded(self.deviation_pu, 4),
            Rounded(self.deviation_saved, 2),
            Rounded(self.objective, 4),
        ]
    }
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

pub fn of_the_paper(done: &Reproduction) -> Vec<Sheet> {
    let by_case = CASES.into_iter().flat_map(|case| [hourly(done, case), by_algorithm(done, case)]);
    by_case.chain([overall(done), effort(done), sun(done)]).collect()
}

fn open_in(solution: &Solution, step: usize) -> String {
    some_of(solution.schedule.topologies[step].ids(&solution.task.scenario().network))
}

fn open_all_day(solution: &Solution) -> String {
    let topologies = &solution.schedule.topologies;
    if topologies.iter().all(|topology| *topology == topologies[0]) { open_in(solution, 0) } else { "changes".into() }
}

/// Each lot's state of charge after each step, as a share.
fn socs(solution: &Solution) -> Vec<Vec<f64>> {
    let scenario = solution.task.scenario();
    let lots = solution.schedule.of_kind::<Lot>(scenario).into_iter();
    lots.map(|(lot, mw)| soc_percent(lot, mw)[1..].iter().map(|percent| percent / 100.0).collect()).collect()
}

fn hourly(done: &Reproduction, case: Case) -> Sheet {
    let (scenario, replay, ours) = (done.scenario(), done.replay(case), done.shown(case));
    let printed = |value: fn(&Hour) -> f64| replay.table.hours.iter().map(value).collect::<Vec<_>>();
    let mut columns: Vec<(String, usize, Vec<f64>)> = Vec::new();
    let mut add = |quantity: &str, decimals: usize, sources: Vec<(&str, Vec<f64>)>| {
        columns.extend(sources.into_iter().map(|(source, values)| (format!("{quantity} {source}"), decimals, values)));
    };
    for ((device, paper), (_, ours)) in
        replay.solution.schedule.by_device(scenario).zip(ours.schedule.by_device(scenario))
    {
        if device.is_scheduled(case) {
            add(&format!("{} (MW)", device.name()), 3, vec![("paper", paper[0].clone()), ("ours", ours[0].clone())]);
        }
    }
    let loss = |solution: &Solution| by_step(&solution.assessment, |flow| flow.loss_kw);
    let losses =
        vec![("paper", printed(|hour| hour.loss_kw)), ("replay", loss(&replay.solution)), ("ours", loss(ours))];
    add("loss (kW)", 2, losses);
    let both = |paper, value: &dyn Fn(&StepFlow) -> f64| {
        vec![("paper", printed(paper)), ("ours", by_step(&ours.assessment, value))]
    };
    add("lowest (pu)", 4, both(|hour| hour.min_voltage_pu, &|flow| flow.lowest.0));
    add("dev. (pu)", 4, both(|hour| hour.voltage_deviation_pu, &|flow| flow.deviation_pu));
    if case == Case::Full {
        let papers = [printed(|hour| hour.soc18), printed(|hour| hour.soc33)];
        for (((lot, _), paper), ours) in ours.schedule.of_kind::<Lot>(scenario).into_iter().zip(papers).zip(socs(ours))
        {
            add(&format!("{} SOC", lot.name), 3, vec![("paper", paper), ("ours", ours)]);
        }
    }
    let changes = open_all_day(ours) != open_in(ours, 0);
    let header = ["hour"].into_iter().chain(columns.iter().map(|column| column.0.as_str()));
    let mut table = Table::new(header.chain(changes.then_some("open ours")));
    for step in 0..scenario.steps() {
        let numbers = columns.iter().map(|(_, decimals, values)| Rounded(values[step], *decimals));
        table.push([(step + 1).into()].into_iter().chain(numbers).chain(changes.then(|| open_in(ours, step).into())));
    }
    let caption = format!(
        "Open: paper {}; ours {}. Ours is the median run; the replay is our flow on the paper's setpoints.{}",
        some_of(replay.table.open),
        open_all_day(ours),
        if case == Case::Full { " A lot charges where its power is negative." } else { "" }
    );
    Sheet::numbered(replay.table.number, &format!("EGWO in {}, hour by hour", case_name(case)), &caption, table)
}

fn by_algorithm(done: &Reproduction, case: Case) -> Sheet {
    let extras: &[&str] = match case {
        Case::Full => &["mean SOC lot18", "mean SOC lot33"],
        Case::Pv => &[],
        _ => &["open"],
    };
    let mut table = Table::new(["algorithm", "run"].iter().chain(&DayFigures::HEADER).chain(extras).copied());
    for algorithm in ALGORITHMS {
        let (details, runs) = (Details::of(case, algorithm), done.runs(case, algorithm));
        let mut row = |source: &str, day: DayFigures, open: String, socs: Vec<f64>| {
            let extra = if case == Case::Full {
                socs.into_iter().map(|soc| Rounded(soc, 4)).collect()
            } else {
                vec![open.into()]
            };
            let names = [algorithm_name(algorithm).into(), source.into()];
            table.push(names.into_iter().chain(day.cells()).chain(extra.into_iter().take(extras.len())));
        };
        let printed_socs = details.mean_soc18.into_iter().chain(details.mean_soc33).collect();
        row("paper", DayFigures::printed(case, algorithm), some_of(details.open()), printed_socs);
        for (source, solution) in [("our median", &runs.median), ("our best", &runs.best)] {
            row(
                source,
                DayFigures::of(solution),
                open_all_day(solution),
                socs(solution).iter().map(|soc| mean(soc)).collect(),
            );
        }
    }
    let title = format!("The algorithms in {}", case_name(case));
    Sheet::numbered(done.replay(case).table.number + 1, &title, RUNS, table)
}

fn overall(done: &Reproduction) -> Sheet {
    let mut table = Table::new(["case", "run"].into_iter().chain(DayFigures::HEADER));
    for case in all_cases() {
        let mut row = |source: &str, day: DayFigures| {
            table.push([case_name(case).into(), source.into()].into_iter().chain(day.cells()))
        };
        row("paper", DayFigures::printed(case, Algorithm::Egwo));
        if case == Case::Base {
            row("ours", DayFigures::of(&done.base));
        } else {
            row("our median", DayFigures::of(done.shown(case)));
            row("our best", DayFigures::of(&done.runs(case, Algorithm::Egwo).best));
        }
    }
    Sheet::numbered(11, "All five cases with EGWO", RUNS, table)
}

fn effort(done: &Reproduction) -> Sheet {
    let mut table = Table::new([
        "algorithm",
        "time (s) paper",
        "time (s) ours",
        "F paper",
        "F ours",
        "iterations paper",
        "iterations ours",
    ]);
    for algorithm in ALGORITHMS {
        let (details, found) = (Details::of(Case::Full, algorithm), done.found(Case::Full, algorithm));
        let end = found.convergence.last().map_or(f32::NAN, |band| band.median);
        let settled = found.convergence.iter().rev().take_while(|band| (band.median - end).abs() <= CONVERGED * end);
        table.push([
            algorithm_name(algorithm).into(),
            details.seconds.map(|seconds| Rounded(seconds, 1)).into(),
            Rounded(found.mean_seconds, 3),
            Rounded(Totals::of(Case::Full, algorithm).fitness, 4),
            Rounded(found.objective.median, 4),
            details.iterations_to_converge.into(),
            settled.last().map(|band| band.iteration).into(),
        ]);
    }
    let caption = "Ours: the mean time of a run, the median F, and the iterations until the median stays within 1 % of \
                   its end. The times are from different machines.";
    Sheet::numbered(12, "Time and iterations to converge in case 5 (full)", caption, table)
}

fn sun(done: &Reproduction) -> Sheet {
    let header = ["run", "sun factor", "loss (kWh)", "loss change (%)", "deviation (pu)", "deviation change (%)"];
    let (mut table, printed) = (Table::new(header), Sun::table());
    let [replay, ours] = done.sun.each_ref().map(|analysis| {
        let rows = analysis.sun.iter().map(|row| (row.factor, row.day));
        rows.map(|(factor, day)| Sun {
            factor,
            loss_kwh: day.loss_kwh,
            mean_voltage_deviation_pu: day.mean_voltage_deviation_pu,
        })
        .collect()
    });
    for (source, rows) in [("paper", printed), ("replay of Table 9", replay), ("our median", ours)] {
        let forecast = rows.iter().find(|row| row.factor == 1.0);
        for row in &rows {
            let change =
                |of: fn(&Sun) -> f64| forecast.map(|forecast| Rounded(100.0 * (of(row) / of(forecast) - 1.0), 2));
            table.push([
                source.into(),
                Rounded(row.factor, 1),
                Rounded(row.loss_kwh, 1),
                change(|row| row.loss_kwh).into(),
                Rounded(row.mean_voltage_deviation_pu, 4),
                change(|row| row.mean_voltage_deviation_pu).into(),
            ]);
        }
    }
    Sheet::numbered(
        13,
        "Case 5 (full) under more and less sun",
        "The schedule is fixed, and its PV power is scaled.",
        table,
    )
}

pub fn objectives(done: &Reproduction) -> Sheet {
    let header = ["case", "algorithm", "paper", "our best", "our median", "our worst", "our std", "best known"];
    let mut table = Table::new(header);
    for (case, algorithm) in cells() {
        let (ours, known) = (done.found(case, algorithm).objective, done.best_known(case).unwrap_or(f64::NAN));
        let numbers = [Totals::of(case, algorithm).fitness, ours.min, ours.median, ours.max, ours.std, known];
        let names = [case_name(case).into(), algorithm_name(algorithm).into()];
        table.push(names.into_iter().chain(numbers.map(|number| Rounded(number, 4))));
    }
    let caption = "Lower is better, and the base is 1. The best known value is with the voltage band ignored.".into();
    Sheet { name: "objectives".into(), title: "The objective F".into(), caption, table }
}

pub fn replays(done: &Reproduction) -> Sheet {
    let header = ["table", "loss (kWh) paper", "loss (kWh) replay", "F paper", "F replay", "hours that differ"];
    let mut table = Table::new(header);
    for case in CASES {
        let (replay, hours) = (done.replay(case), done.replay(case).differing_hours());
        let (paper, replayed) = (DayFigures::printed(case, Algorithm::Egwo), DayFigures::of(&replay.solution));
        table.push([
            replay.table.number.into(),
            Rounded(paper.loss_kwh, 2),
            Rounded(replayed.loss_kwh, 2),
            Rounded(paper.objective, 4),
            Rounded(replayed.objective, 4),
            if hours.is_empty() { "none".into() } else { runs(&hours).into() },
        ]);
    }
    let caption = "The printed setpoints, solved by the f64 reference flow.".into();
    Sheet { name: "replays".into(), title: "The paper's schedules, replayed".into(), caption, table }
}
