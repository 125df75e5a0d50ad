//! A robustness analysis as text, as JSON and as tables.

use std::fmt::{self, Formatter};
use std::sync::Arc;

use serde::Serialize;

use super::Document;
use super::html::robustness_page;
use super::names::NameTables;
use super::page::Page;
use super::table::{Cell, Table, push_csv_row};
use super::words::{columns, counted, figure, name, printable};
use crate::error::Result;
use crate::files;
use crate::flow::DayFigures;
use crate::network::{Names, with_name};
use crate::out_dir::OutDir;
use crate::problem::Scenario;
use crate::search::Ending;
use crate::study::{MonteCarlo, Robustness, Spread};

/// The text shows this many of the steps, and of the places, that are most at risk.
const MAX_ROWS: usize = 10;
const DAY_COLUMNS: [&str; 5] =
    ["loss_kwh", "mean_voltage_deviation_pu", "min_voltage_pu", "max_voltage_pu", "violated_steps"];

pub struct RobustnessReport {
    /// With every device in its place.
    pub scenario: Arc<Scenario>,
    pub analysis: Robustness,
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
}

impl Document for RobustnessReport {
    fn command(&self) -> &'static str {
        "robustness"
    }

    fn json(&self) -> Result<String> {
        #[derive(Serialize)]
        struct Keys<'a> {
            format: u32,
            version: &'a str,
            scenario: &'a str,
            names: NameTables,
            #[serde(flatten)]
            analysis: &'a Robustness,
        }
        let (version, scenario) = (env!("CARGO_PKG_VERSION"), &self.scenario.name);
        files::json(&Keys {
            format: crate::FORMAT,
            version,
            scenario,
            names: NameTables::new(&self.scenario.network),
            analysis: &self.analysis,
        })
    }

    fn text(&self) -> String {
        self.to_string()
    }

    fn page(&self) -> Page {
        robustness_page(&self.scenario, &self.analysis)
    }

    fn ending(&self) -> Ending {
        let Robustness { monte_carlo, settings, .. } = &self.analysis;
        let is_whole = monte_carlo.as_ref().is_none_or(|sampled| sampled.samples == settings.samples);
        if is_whole { Ending::Finished } else { Ending::Interrupted }
    }

    fn notes(&self) -> Vec<String> {
        self.notes.clone()
    }

    fn warnings(&self) -> Vec<String> {
        self.warnings.clone()
    }

    fn write_files(&self, out: &mut OutDir) -> Result<()> {
        out.outdate(&["samples.csv", "risk-by-"]);
        let changes = ["loss_change_percent", "deviation_change_percent"];
        let mut sun = Table::new(["factor"].into_iter().chain(DAY_COLUMNS).chain(changes));
        for row in &self.analysis.sun {
            let changes = [row.loss_change_percent, row.deviation_change_percent].map(Cell::from);
            sun.push([row.factor.into()].into_iter().chain(day_cells(&row.day)).chain(changes));
        }
        out.write("sun.csv", sun.csv())?;
        let Some(sampled) = &self.analysis.monte_carlo else { return Ok(()) };
        let mut samples = Table::new(["sample"].into_iter().chain(DAY_COLUMNS)).csv();
        for (number, day) in (1_usize..).zip(&sampled.days) {
            push_csv_row(&mut samples, [number.into()].into_iter().chain(day_cells(day)));
        }
        out.write("samples.csv", samples)?;
        out.write("risk-by-step.csv", self.by_step(sampled).csv())?;
        let names = self.scenario.network.names();
        let columns = if names.is_empty() { 3 } else { 4 };
        let mut chances = Table::new(["step", "element", "violation_chance", "name"].into_iter().take(columns)).csv();
        for Place { element, name, by_step, .. } in places(sampled, names) {
            for (step, &chance) in (1_usize..).zip(by_step).filter(|(_, chance)| **chance > 0.0) {
                let cells = [step.into(), element.as_str().into(), chance.into(), name.into()];
                push_csv_row(&mut chances, cells.into_iter().take(columns));
            }
        }
        out.write("risk-by-element.csv", chances)
    }
}

impl RobustnessReport {
    fn by_step(&self, sampled: &MonteCarlo) -> Table {
        let parts = |of: &'static str| ["mean", "std", "p05", "median", "p95"].map(|part| format!("{of}_{part}"));
        let own = ["step", "time", "violation_chance"].map(String::from);
        let mut table = Table::new(own.into_iter().chain(parts("loss_kw")).chain(parts("min_voltage_pu")));
        let cells = |spread: Spread| [spread.mean, spread.std, spread.p05, spread.median, spread.p95].map(Cell::from);
        for (index, step) in sampled.steps.iter().enumerate() {
            let own = [(index + 1).into(), self.scenario.clock.label(index).into(), step.violation_chance.into()];
            table.push(own.into_iter().chain(cells(step.loss_kw)).chain(cells(step.min_voltage_pu)));
        }
        table
    }

    fn sun(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let change = |percent: f64| if percent.is_finite() { format!("{percent:+.2} %") } else { "-".into() };
        let rows = self.analysis.sun.iter().map(|row| {
            let [loss_change, deviation_change] = changes_percent(self.analysis.forecast, row.day);
            [
                row.factor.to_string(),
                figure(row.day.loss_kwh, 2),
                change(loss_change),
                figure(row.day.mean_voltage_deviation_pu, 5),
                change(deviation_change),
                figure(row.day.min_voltage_pu, 5),
                row.day.violated_steps.to_string(),
            ]
        });
        let header = ["Sun", "loss (kWh)", "change", "deviation (pu)", "change", "lowest (pu)", "steps violated"];
        write!(f, "\n{}", columns(header, &rows.collect::<Vec<_>>()))
    }

    fn spreads(&self, f: &mut Formatter<'_>, sampled: &MonteCarlo) -> fmt::Result {
        let (settings, days) = (&self.analysis.settings, counted(sampled.samples, "day", "days"));
        let (sun, load) = (percent(settings.sun_error), percent(settings.load_error));
        writeln!(f, "\nMonte Carlo: {days} from seed {}, errors of {sun} in sun and {load} in load", settings.seed)?;
        let row = |label: &str, spread: Spread, decimals: usize| {
            let figures = [spread.mean, spread.std, spread.min, spread.p05, spread.median, spread.p95, spread.max];
            std::array::from_fn(|column| column.checked_sub(1).map_or(label.into(), |at| figure(figures[at], decimals)))
        };
        let rows = [
            row("loss (kWh)", sampled.loss_kwh, 2),
            row("deviation (pu)", sampled.mean_voltage_deviation_pu, 5),
            row("lowest voltage (pu)", sampled.min_voltage_pu, 5),
            row("highest voltage (pu)", sampled.max_voltage_pu, 5),
        ];
        let rows: Vec<_> = rows
            .into_iter()
            .chain(sampled.vehicles_short.map(|spread| row("vehicles left short", spread, 1)))
            .collect();
        write!(f, "{}", columns(["", "mean", "std", "least", "5 %", "median", "95 %", "most"], &rows))
    }

    fn chances(&self, f: &mut Formatter<'_>, sampled: &MonteCarlo) -> fmt::Result {
        let (chance, [low, high]) = (percent(sampled.violation_chance), sampled.violation_chance_interval.map(percent));
        writeln!(f, "\nChance of a violation in any step: {chance} (95 % interval {low} to {high})")?;
        if sampled.no_solution_chance > 0.0 {
            writeln!(f, "Chance of a step with no power-flow solution: {}", percent(sampled.no_solution_chance))?;
        }
        let when = |step: usize| format!("step {:<3} {}", step + 1, self.scenario.clock.label(step));
        let steps = sampled.steps.iter().enumerate().map(|(index, step)| (when(index), step.violation_chance));
        most_at_risk(f, "By step", steps.collect())?;
        let places = places(sampled, self.scenario.network.names());
        most_at_risk(f, "By place", places.map(|place| (place.shown, place.chance)).collect())
    }
}

impl fmt::Display for RobustnessReport {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let (scenario, rule) = (&self.scenario, name(self.analysis.settings.pv_rule));
        let steps = counted(scenario.steps(), "step", "steps");
        writeln!(f, "{}: {steps} of {} min, PV {rule}", printable(&scenario.name), scenario.clock.step_minutes)?;
        self.sun(f)?;
        self.analysis.monte_carlo.iter().try_for_each(|sampled| {
            self.spreads(f, sampled)?;
            self.chances(f, sampled)
        })
    }
}

fn day_cells(day: &DayFigures) -> impl Iterator<Item = Cell> {
    let figures = [day.loss_kwh, day.mean_voltage_deviation_pu, day.min_voltage_pu, day.max_voltage_pu];
    figures.into_iter().map(Cell::from).chain([day.violated_steps.into()])
}

/// A bus or a branch, with its chance of a violation in any step and in each.
pub struct Place<'a> {
    /// By its id, as in `bus 18`.
    element: String,
    name: Option<&'a str>,
    /// As a sentence has it.
    pub shown: String,
    pub chance: f64,
    by_step: &'a [f64],
}

pub fn places<'a>(sampled: &'a MonteCarlo, names: &'a Names) -> impl Iterator<Item = Place<'a>> {
    let buses = sampled.buses.iter().map(|risk| Place {
        element: format!("bus {}", risk.bus),
        name: names.of_bus(risk.bus),
        shown: format!("bus {}", names.bus(risk.bus)),
        chance: risk.violation_chance,
        by_step: &risk.by_step,
    });
    buses.chain(sampled.branches.iter().map(|risk| Place {
        element: risk.element.clone(),
        name: risk.name.as_deref(),
        shown: with_name(&risk.element, risk.name.as_deref()),
        chance: risk.violation_chance,
        by_step: &risk.by_step,
    }))
}

fn most_at_risk(f: &mut Formatter<'_>, title: &str, mut risks: Vec<(String, f64)>) -> fmt::Result {
    risks.retain(|risk| risk.1 > 0.0);
    risks.sort_by(|a, b| b.1.total_cmp(&a.1));
    let rows: Vec<_> = risks.iter().take(MAX_ROWS).map(|(place, chance)| [place.clone(), percent(*chance)]).collect();
    if !rows.is_empty() {
        write!(f, "\n{}", columns([title, "chance"], &rows))?;
    }
    match risks.len() - rows.len() {
        0 => Ok(()),
        rest => writeln!(f, "and {rest} more; --out or --json gives them all"),
    }
}

/// By how much the loss and the deviation of `day` differ from the forecast's, as people are shown it.
pub(super) fn changes_percent(forecast: DayFigures, day: DayFigures) -> [f64; 2] {
    [
        super::words::percent_change([forecast.loss_kwh, day.loss_kwh], 2),
        super::words::percent_change([forecast.mean_voltage_deviation_pu, day.mean_voltage_deviation_pu], 5),
    ]
}

fn percent(share: f64) -> String {
    super::words::percent(share, 1)
}
