//! The report of a schedule under other sun and load.

use super::day::{Time, bus_map, common_band};
use crate::flow::DayFigures;
use crate::problem::Scenario;
use crate::report::page::{Card, Page, Tone};
use crate::report::plot::colour::ORANGE;
use crate::report::plot::{Axis, Chart, Figure, Mark, Series, extent};
use crate::report::robustness::changes_percent;
use crate::report::robustness::places;
use crate::report::table::Cell::Rounded;
use crate::report::table::Table;
use crate::report::words::{counted, figure, name, percent};
use crate::study::{MonteCarlo, Robustness, Spread};

const BINS: usize = 30;

pub fn robustness_page(scenario: &Scenario, analysis: &Robustness) -> Page {
    let settings = &analysis.settings;
    let mut subtitle = format!("PV rule {}", name(settings.pv_rule));
    if analysis.monte_carlo.is_some() {
        subtitle += &format!(
            ", sun error {}, load error {}, load correlation {}, persistence {}, seed {}",
            settings.sun_error, settings.load_error, settings.load_correlation, settings.persistence, settings.seed
        );
    }
    let mut page = Page::new(&format!("Robustness of a schedule for {}", scenario.name), &subtitle);
    verdict(&mut page, analysis);
    sun(&mut page, scenario, analysis);
    if let Some(sampled) = analysis.monte_carlo.as_ref().filter(|sampled| sampled.samples > 0) {
        spreads(&mut page, scenario, analysis.forecast, sampled);
        risks(&mut page, scenario, sampled);
    }
    page
}

fn verdict(page: &mut Page, Robustness { forecast, monte_carlo, .. }: &Robustness) {
    let mut text = match forecast.violated_steps {
        0 => "As forecast, every limit holds.".into(),
        steps => format!("Even as forecast, limits are violated in {}.", counted(steps, "step", "steps")),
    };
    let mut cards = vec![
        Card::new("Loss as forecast", figure(forecast.loss_kwh, 2) + " kWh", ""),
        Card::new("Lowest voltage as forecast", figure(forecast.min_voltage_pu, 4) + " pu", ""),
    ];
    if let Some(sampled) = monte_carlo {
        let (chance, [low, high]) =
            (percent(sampled.violation_chance, 1), sampled.violation_chance_interval.map(|end| 100.0 * end));
        text += &format!(" Of {}, {chance} violate a limit.", counted(sampled.samples, "random day", "random days"));
        if sampled.no_solution_chance > 0.0 {
            text += &format!(" On {}, a step has no power-flow solution.", percent(sampled.no_solution_chance, 1));
        }
        if let Some(short) = sampled.vehicles_short {
            text += &format!(" In the mean, {:.1} vehicles leave with less than their energy.", short.mean);
        }
        let card = |label, unit: &str, decimals: usize, spread: Spread| {
            let [median, low, high] = [spread.median, spread.p05, spread.p95].map(|value| figure(value, decimals));
            Card::new(label, format!("{median} {unit}"), format!("90 %: {low} to {high}"))
        };
        cards.extend([
            card("Median loss", "kWh", 2, sampled.loss_kwh),
            card("Median lowest voltage", "pu", 4, sampled.min_voltage_pu),
            Card::new("Chance of a violation", chance, format!("95 % interval: {low:.1} to {high:.1}"))
                .good_if(sampled.violation_chance == 0.0),
        ]);
    }
    let holds =
        forecast.violated_steps == 0 && monte_carlo.as_ref().is_none_or(|sampled| sampled.violation_chance == 0.0);
    page.verdict(if holds { Tone::Good } else { Tone::Bad }, &text);
    page.cards(cards);
}

fn sun(page: &mut Page, scenario: &Scenario, analysis: &Robustness) {
    let mut rows = analysis.sun.clone();
    rows.sort_by(|a, b| a.factor.total_cmp(&b.factor));
    let chart = |label: &str, value: fn(DayFigures) -> f64| {
        let line = Series::new("schedule", Mark::LineAndPoints, rows.iter().map(|row| [row.factor, value(row.day)]));
        Chart::new(Axis::linear("sun (forecast = 1)"), Axis::linear(label)).with([line])
    };
    page.section("More and less sun");
    let caption = "The loads are as forecast.";
    page.figure("sun-loss", "Loss against sun", caption, chart("loss (kWh)", |day| day.loss_kwh).figure());
    let lowest =
        chart("lowest voltage (pu)", |day| day.min_voltage_pu).level("lower limit", common_band(&scenario.network)[0]);
    page.figure("sun-voltage", "Lowest voltage against sun", caption, lowest.figure());
    let mut table = Table::new([
        "sun factor",
        "loss (kWh)",
        "loss change (%)",
        "deviation (pu)",
        "deviation change (%)",
        "lowest voltage (pu)",
        "highest voltage (pu)",
        "steps past a limit",
    ]);
    for row in &rows {
        let [loss_change, deviation_change] = changes_percent(analysis.forecast, row.day);
        table.push([
            row.factor.into(),
            Rounded(row.day.loss_kwh, 2),
            Rounded(loss_change, 2),
            Rounded(row.day.mean_voltage_deviation_pu, 5),
            Rounded(deviation_change, 2),
            Rounded(row.day.min_voltage_pu, 4),
            Rounded(row.day.max_voltage_pu, 4),
            row.day.violated_steps.into(),
        ]);
    }
    page.table("sun", "The day under each sun factor", "Changes are against the forecast.", &table);
}

fn histogram(label: &str, forecast: f64, values: Vec<f64>) -> Figure {
    let [low, high] = extent(values.iter().copied());
    let (width, mut shares) = ((high - low) / BINS as f64, [0.0; BINS]);
    for value in values.iter().filter(|value| value.is_finite()) {
        shares[(((value - low) / width) as usize).min(BINS - 1)] += 100.0 / values.len() as f64;
    }
    let bars = shares.iter().enumerate().map(|(bin, &share)| [low + bin as f64 * width, share]);
    let tallest = shares.into_iter().fold(0.0, f64::max);
    let series = [
        Series::new("random days", Mark::Filled(width), bars),
        Series::new("as forecast", Mark::Line, [[forecast, 0.0], [forecast, tallest]]).look(ORANGE, 0),
    ];
    Chart::new(Axis::linear(label), Axis::from_zero("share of days (%)")).with(series).figure()
}

fn spreads(page: &mut Page, scenario: &Scenario, forecast: DayFigures, sampled: &MonteCarlo) {
    let counted = |label: &str, value: fn(&DayFigures) -> f64| {
        histogram(label, value(&forecast), sampled.days.iter().map(value).collect())
    };
    page.section("Random days");
    page.figure("loss-spread", "The day's loss", "", counted("loss (kWh)", |day| day.loss_kwh));
    page.figure(
        "voltage-spread",
        "The day's lowest voltage",
        "",
        counted("lowest voltage (pu)", |day| day.min_voltage_pu),
    );
    if scenario.steps() > 1 {
        let (time, steps) = (Time::new(&scenario.clock), || sampled.steps.iter());
        let banded = |axis: Axis, spreads: Vec<Spread>| {
            let median = time.stairs("median", spreads.iter().map(|spread| spread.median));
            time.chart(axis).with([median.band(spreads.iter().map(|spread| [spread.p05, spread.p95]))])
        };
        let caption = "The band holds 90 % of the days.";
        let loss = banded(Axis::from_zero("loss (kW)"), steps().map(|step| step.loss_kw).collect());
        page.figure("loss-steps", "Loss by step", caption, loss.figure());
        let lowest = banded(Axis::linear("lowest voltage (pu)"), steps().map(|step| step.min_voltage_pu).collect());
        let lowest = lowest.level("lower limit", common_band(&scenario.network)[0]);
        page.figure("voltage-steps", "Lowest voltage by step", caption, lowest.figure());
    }
    let mut table = Table::new(["quantity", "mean", "std", "least", "5 %", "median", "95 %", "largest"]);
    for (label, decimals, spread) in [
        ("loss (kWh)", 2, sampled.loss_kwh),
        ("mean voltage deviation (pu)", 5, sampled.mean_voltage_deviation_pu),
        ("lowest voltage (pu)", 4, sampled.min_voltage_pu),
        ("highest voltage (pu)", 4, sampled.max_voltage_pu),
    ] {
        let numbers = [spread.mean, spread.std, spread.min, spread.p05, spread.median, spread.p95, spread.max];
        table.push([label.into()].into_iter().chain(numbers.map(|number| Rounded(number, decimals))));
    }
    page.table("spreads", "Spread over the days", "Days on which a step has no solution are left out.", &table);
}

fn risks(page: &mut Page, scenario: &Scenario, sampled: &MonteCarlo) {
    if sampled.violation_chance == 0.0 {
        return;
    }
    let (time, label) = (Time::new(&scenario.clock), "chance of a violation (%)");
    let chances = sampled.steps.iter().map(|step| 100.0 * step.violation_chance);
    page.section("Where limits are violated");
    let chart = time.chart(Axis::from_zero(label)).with([time.series("", Mark::Filled(time.step), chances)]);
    page.figure("risk-steps", "By step", "Any voltage band or rating.", chart.figure());
    let names = scenario.network.names();
    if sampled.buses.iter().any(|bus| bus.violation_chance > 0.0) {
        let buses: Vec<String> = sampled.buses.iter().map(|risk| names.bus_label(risk.bus)).collect();
        let map = bus_map(&scenario.clock, &buses, label, 0.0, |bus, step| 100.0 * sampled.buses[bus].by_step[step]);
        page.figure("risk-map", "By bus and step", &format!("A bus's voltage band. {}", map.1), map.0);
    }
    let at_risk = places(sampled, names).filter(|place| place.chance > 0.0);
    let mut elements: Vec<(String, f64)> = at_risk.map(|place| (place.shown, place.chance)).collect();
    elements.sort_by(|a, b| b.1.total_cmp(&a.1));
    let mut table = Table::new(["where", label]);
    elements.into_iter().for_each(|(name, chance)| table.push([name.into(), Rounded(100.0 * chance, 1)]));
    page.table("risks", "Buses and branches at risk", "In any step of the day.", &table);
}
