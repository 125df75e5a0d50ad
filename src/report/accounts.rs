//! What a manager asks of a schedule, beside the same for its baseline.

use serde::Serialize;

use super::baseline::Baseline;
use super::table::{Cell, Table};
use super::words::{percent_change, printable};
use crate::flow::{Assessment, Totals};
use crate::problem::{Bill, Case, Goal, Scenario, Schedule};
use crate::solve::Solution;

/// The energy, money and carbon of a schedule. A figure is `None` when a step has no power-flow solution.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Accounts {
    /// What the sources supply, the losses included.
    pub import_kwh: Option<f64>,
    /// What the sources take.
    pub export_kwh: Option<f64>,
    /// The sun that PV plants do not deliver, whether or not they are scheduled.
    pub curtailed_kwh: f64,
    /// It needs prices in the scenario.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cost: Option<Bill>,
    /// It needs emission factors in the scenario.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub emissions_kg: Option<f64>,
}

impl Accounts {
    fn new(scenario: &Scenario, schedule: &Schedule, assessment: &Assessment, case: Case) -> Self {
        Self {
            import_kwh: assessment.totals.map(|totals| totals.import_kwh),
            export_kwh: assessment.totals.map(|totals| totals.export_kwh),
            curtailed_kwh: schedule.curtailed_kwh(scenario),
            cost: assessment.bill(scenario, schedule, case),
            emissions_kg: assessment.totals.and_then(|totals| totals.emissions_kg),
        }
    }

    pub(crate) fn of_solution(Solution { task, schedule, assessment, .. }: &Solution) -> Self {
        Self::new(task.scenario(), schedule, assessment, task.config.case)
    }

    /// For a schedule in which no placed device exists, so that none costs money or has sun to lose.
    pub(super) fn with_nothing_placed(scenario: &Scenario, schedule: &Schedule, assessment: &Assessment) -> Self {
        let curtailed_kwh =
            schedule.curtailed_kwh_by(scenario, |at| scenario.placed.iter().all(|own| own.device != at));
        Self { curtailed_kwh, ..Self::new(scenario, schedule, assessment, Case::Base) }
    }
}

/// One figure of the baseline and of the schedule. It is not a number where a step has no solution, or there is no
/// baseline.
pub struct Comparison {
    pub name: &'static str,
    pub unit: String,
    pub digits: usize,
    pub values: [f64; 2],
}

impl Comparison {
    pub fn label(&self) -> String {
        if self.unit.is_empty() { self.name.into() } else { format!("{} ({})", self.name, self.unit) }
    }

    /// Not a number where a percentage would mislead.
    pub fn change_percent(&self) -> f64 {
        percent_change(self.values, self.digits)
    }

    /// The result less the baseline. It is zero where it would show as zero.
    pub fn change(&self) -> f64 {
        let change = self.values[1] - self.values[0];
        if change.abs() < 0.5 * 0.1_f64.powi(self.digits as i32) { 0.0 } else { change }
    }

    /// The figures that apply to the scenario, money first.
    pub fn all(solution: &Solution, baseline: Option<&Baseline>) -> Vec<Self> {
        let (task, scenario) = (&solution.task, solution.task.scenario());
        let own_accounts = Accounts::of_solution(solution);
        let accounts = [baseline.map(|baseline| &baseline.accounts), Some(&own_accounts)];
        let totals = [baseline.and_then(|baseline| baseline.assessment.totals), solution.assessment.totals];
        let known = |figures: [Option<f64>; 2]| figures.map(|figure| figure.unwrap_or(f64::NAN));
        let booked = |of: fn(&Accounts) -> Option<f64>| known(accounts.map(|own| own.and_then(of)));
        let flowed = |of: fn(Totals) -> f64| known(totals.map(|totals| totals.map(of)));
        let served = |schedule: &Schedule| {
            schedule.sharings(scenario).map(|(fleet, _, sharing)| fleet.served(&sharing)).sum::<usize>() as f64
        };
        let stays: usize = scenario.devices.iter().filter_map(|device| Some(device.sessions()?.stays.len())).sum();
        let (market, has_devices) = (&scenario.market, scenario.active_devices().next().is_some());
        let (exports, loading) = (booked(|own| own.export_kwh), flowed(|totals| 100.0 * totals.max_loading));
        let currency = market.prices.as_ref().map(|prices| printable(&prices.currency));
        let unbalance = flowed(|totals| 100.0 * totals.unbalance.unwrap_or(0.0));
        let rows = [
            (
                task.config.objective == Goal::Balanced,
                "objective",
                String::new(),
                6,
                known([baseline.and_then(|baseline| baseline.objective), solution.objective()]),
            ),
            (currency.is_some(), "cost", currency.unwrap_or_default(), 2, booked(|own| Some(own.cost?.total))),
            (market.import_kg_per_mwh.is_some(), "emissions", "kg".into(), 1, booked(|own| own.emissions_kg)),
            (has_devices || market.prices.is_some(), "import", "kWh".into(), 1, booked(|own| own.import_kwh)),
            (exports.iter().any(|&kwh| kwh > 0.05), "export", "kWh".into(), 1, exports),
            (true, "loss", "kWh".into(), 2, flowed(|totals| totals.loss_kwh)),
            (scenario.sun_kwh() > 0.0, "sun curtailed", "kWh".into(), 1, booked(|own| Some(own.curtailed_kwh))),
            (
                stays > 0,
                "vehicles served",
                format!("of {stays}"),
                0,
                known([baseline.map(|baseline| served(&baseline.schedule)), Some(served(&solution.schedule))]),
            ),
            (true, "mean voltage deviation", "pu".into(), 5, flowed(|totals| totals.mean_deviation_pu)),
            (true, "lowest voltage", "pu".into(), 5, flowed(|totals| totals.min_voltage_pu)),
            (true, "highest voltage", "pu".into(), 5, flowed(|totals| totals.max_voltage_pu)),
            (unbalance.iter().any(|&percent| percent > 0.0), "worst unbalance", "%".into(), 2, unbalance),
            (loading.iter().any(|&percent| percent > 0.0), "worst loading", "%".into(), 1, loading),
        ];
        rows.into_iter()
            .filter(|row| row.0)
            .map(|(_, name, unit, digits, values)| Self { name, unit, digits, values })
            .collect()
    }
}

/// A table of figures with a column for the baseline, if there is one, and a column for the schedule.
pub fn beside_baseline(
    heading: &str,
    baseline: Option<&Baseline>,
    rows: impl IntoIterator<Item = (String, [f64; 2], usize)>,
) -> Table {
    let mut table =
        Table::new([heading].into_iter().chain(baseline.map(|baseline| baseline.label)).chain(["schedule"]));
    for (label, values, digits) in rows {
        let cells = values.into_iter().skip(usize::from(baseline.is_none())).map(|value| Cell::Rounded(value, digits));
        table.push([label.into()].into_iter().chain(cells));
    }
    table
}
