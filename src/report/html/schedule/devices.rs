//! What the devices do. A few are drawn one by one, and many as their sum.

use crate::problem::{Device, Fleet, Lot, PvPlant, Scenario, Schedule};
use crate::report::energy::Energy;
use crate::report::html::day::Time;
use crate::report::page::Page;
use crate::report::plot::colour::{GREY, MISSING, ORANGE};
use crate::report::plot::{Axis, Figure, Mark, Series};
use crate::report::positions::{Move, moves, title};
use crate::report::table::{Cell, Table};
use crate::solve::Solution;

const MAX_LINES: usize = 6;

pub fn add(page: &mut Page, solution: &Solution) {
    let (scenario, schedule) = (solution.task.scenario(), &solution.schedule);
    if scenario.devices.is_empty() {
        return;
    }
    let time = Time::new(&scenario.clock);
    page.section("Devices");
    let (plants, lots) = (schedule.of_kind::<PvPlant>(scenario), schedule.of_kind::<Lot>(scenario));
    if !plants.is_empty() {
        let sun = |step: usize| plants.iter().map(|(plant, _)| plant.available_mw(step)).sum();
        let chart = time.chart(Axis::from_zero("power (MW)")).with([
            time.series("available", Mark::Filled(time.step), (0..scenario.steps()).map(sun)).look(MISSING, 0),
            time.series("used", Mark::Filled(time.step), total(&plants)).look(ORANGE, 0),
        ]);
        page.figure("pv", "PV used and curtailed", "All plants together. Grey is what is curtailed.", chart.figure());
        if (2..=MAX_LINES).contains(&plants.len()) {
            let chart = time.chart(Axis::from_zero("power (MW)")).with(each(&time, &plants));
            page.figure("pv-plants", "PV by plant", "What each delivers.", chart.figure());
        }
    }
    if !lots.is_empty() {
        let lines = match lots.len() {
            ..=MAX_LINES => each(&time, &lots),
            count => vec![time.stairs(&format!("all {count} lots"), total(&lots))],
        };
        let chart = time.chart(Axis::from_zero("power (MW)")).with(lines);
        page.figure("lot-power", "Lot power", "A lot discharges above zero and charges below it.", chart.figure());
        page.figure("soc", "State of charge", "It may not end lower than it began.", soc(scenario, &lots));
    }
    fleets(page, &time, scenario, schedule);
    reactive(page, &time, scenario, schedule);
    positions(page, &time, scenario, schedule);
    if scenario.active_devices().next().is_some() {
        page.table("devices", "Energy by device", "", &energies(scenario, schedule));
    }
}

fn fleets(page: &mut Page, time: &Time, scenario: &Scenario, schedule: &Schedule) {
    for (number, (fleet, power_mw)) in (1..).zip(schedule.of_kind::<Fleet>(scenario)) {
        let chart = time.chart(Axis::from_zero("power drawn (MW)")).level("connection", fleet.depot.power_mw).with([
            time.stairs("on arrival", (0..scenario.steps()).map(|step| -fleet.idle(step))).look(GREY, 1),
            time.stairs("schedule", power_mw.iter().map(|mw| -mw)),
        ]);
        page.figure(
            &format!("fleet-{number}"),
            &format!("Fleet {}", fleet.name()),
            "vehicles.csv has the power of each vehicle.",
            chart.figure(),
        );
    }
}

fn reactive(page: &mut Page, time: &Time, scenario: &Scenario, schedule: &Schedule) {
    let all: Vec<_> =
        schedule.by_device(scenario).filter_map(|(device, series)| Some((device, &series.get(1)?[..]))).collect();
    let lines = match all.len() {
        0 => return,
        1..=MAX_LINES => each(time, &all),
        count => vec![time.stairs(&format!("all {count} inverters"), total(&all))],
    };
    let chart = time.chart(Axis::from_zero("reactive power (Mvar)")).with(lines);
    page.figure(
        "reactive-power",
        "Reactive power",
        "Above zero an inverter delivers it, which raises the voltage.",
        chart.figure(),
    );
}

fn positions(page: &mut Page, time: &Time, scenario: &Scenario, schedule: &Schedule) {
    let line = |(device, series): (&dyn Device, &[Vec<f64>])| {
        Some(time.stairs(device.name(), device.positions()?.moves(&series[0]).map(|[_, after]| after as f64)))
    };
    let lines: Vec<Series> =
        schedule.by_device(scenario).filter_map(line).enumerate().map(|(index, line)| line.nth(index)).collect();
    if (1..=MAX_LINES).contains(&lines.len()) {
        page.figure(
            "positions",
            "Capacitors and taps",
            "",
            time.chart(Axis::from_zero("position")).with(lines).figure(),
        );
    }
    let mut table = Table::new(["step", "time", "device", "from", "to"]);
    for Move { step, device, positions } in moves(scenario, schedule) {
        let [before, after] = positions.map(|position| Cell::Rounded(position as f64, 0));
        table.push([
            (step + 1).into(),
            scenario.clock.label(step).into(),
            title(scenario, device).into(),
            before,
            after,
        ]);
    }
    if !table.rows.is_empty() {
        page.table("position-changes", "When to move capacitors and taps", "", &table);
    }
}

fn each(time: &Time, devices: &[(&(impl Device + ?Sized), &[f64])]) -> Vec<Series> {
    let lines = devices.iter().map(|(device, power_mw)| time.stairs(device.name(), power_mw.to_vec()));
    lines.enumerate().map(|(index, line)| line.nth(index)).collect()
}

fn total<D: ?Sized>(devices: &[(&D, &[f64])]) -> impl Iterator<Item = f64> {
    (0..devices[0].1.len()).map(|step| devices.iter().map(|(_, power_mw)| power_mw[step]).sum())
}

/// A lot's state of charge in percent, at the start and after each step.
pub fn soc_percent(lot: &Lot, power_mw: &[f64]) -> Vec<f64> {
    let after = lot.battery().soc(power_mw);
    [lot.soc_start].into_iter().chain(after).map(|soc| 100.0 * soc).collect()
}

fn soc(scenario: &Scenario, lots: &[(&Lot, &[f64])]) -> Figure {
    let time = Time::new(&scenario.clock);
    let (lots, socs): (Vec<&Lot>, Vec<Vec<f64>>) = lots.iter().map(|&(lot, mw)| (lot, soc_percent(lot, mw))).unzip();
    let lines: Vec<Series> = if lots.len() <= MAX_LINES {
        let line = |(index, soc): (usize, Vec<f64>)| time.series(&lots[index].name, Mark::Line, soc).nth(index);
        socs.into_iter().enumerate().map(line).collect()
    } else {
        let capacity: f64 = lots.iter().map(|lot| lot.capacity_mwh).sum();
        let at = |step: usize| socs.iter().map(move |soc| soc[step]);
        let mean = |step: usize| at(step).zip(&lots).map(|(soc, lot)| soc * lot.capacity_mwh).sum::<f64>() / capacity;
        let range = |step: usize| [at(step).fold(f64::MAX, f64::min), at(step).fold(f64::MIN, f64::max)];
        let name = format!("all {} lots, in a band from the emptiest to the fullest", lots.len());
        vec![time.series(&name, Mark::Line, (0..=scenario.steps()).map(mean)).band((0..=scenario.steps()).map(range))]
    };
    let floor = lots.iter().all(|lot| lot.soc_min == lots[0].soc_min).then(|| 100.0 * lots[0].soc_min);
    time.chart(Axis::from_zero("state of charge (%)")).with(lines).level("least allowed", floor).figure()
}

fn energies(scenario: &Scenario, schedule: &Schedule) -> Table {
    let mwh = |energy: f64| Cell::Rounded(energy, 3);
    let mut table =
        Table::new(["device", "kind", "bus", "delivered (MWh)", "curtailed (MWh)", "charged (MWh)", "final SOC (%)"]);
    for (device, series) in schedule.by_device(scenario).filter(|(device, _)| device.positions().is_none()) {
        let energy = Energy::new(device, &series[0], &scenario.clock);
        let rest = match energy.soc {
            None if device.sessions().is_some() => [Cell::Empty, mwh(energy.drawn_mwh), Cell::Empty],
            None => [mwh((energy.available_mwh - energy.delivered_mwh).max(0.0)), Cell::Empty, Cell::Empty],
            Some([_, end]) => [Cell::Empty, mwh(energy.drawn_mwh), Cell::Rounded(100.0 * end, 1)],
        };
        let bus = scenario.network.names().of_bus(device.bus()).map_or(device.bus().0.into(), Cell::from);
        let first = [device.name().into(), device.kind().noun.into(), bus, mwh(energy.delivered_mwh)];
        table.push(first.into_iter().chain(rest));
    }
    table
}
