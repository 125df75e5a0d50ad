//! The result as tables. A step with no solution has empty cells. Where the network has names, they follow in
//! columns of their own.

use crate::flow::Assessment;
use crate::network::BranchId;
use crate::problem::{Device, Scenario, Schedule};
use crate::report::table::{Cell, Table, push_csv_row};

/// The first two cells of every row.
pub(super) fn when(scenario: &Scenario, step: usize) -> impl Iterator<Item = Cell> + use<> {
    [(step + 1).into(), scenario.clock.label(step).into()].into_iter()
}

pub fn steps(scenario: &Scenario, schedule: &Schedule, assessment: &Assessment) -> Table {
    let (network, names) = (&scenario.network, scenario.network.names());
    let is_rated = network.spec.branches.iter().any(|branch| branch.rating_pu.is_some());
    let mut table = Table::new([
        "step",
        "time",
        "loss_kw",
        "min_voltage_pu",
        "min_voltage_bus",
        "max_voltage_pu",
        "max_voltage_bus",
        "voltage_deviation_pu",
        "max_loading_percent",
        "switch_operations",
        "open",
        "min_voltage_bus_name",
        "max_voltage_bus_name",
        "open_names",
    ]);
    // These come last, so that the other columns keep their places.
    let mut added = Table::new(["import_kw", "open_bus_switches"]);
    let mut unbalances = Table::new(["unbalance"]);
    for (step, (topology, operations)) in schedule.topologies.iter().zip(schedule.operations(network)).enumerate() {
        let flow = assessment.steps[step].as_ref();
        let (low, low_bus) = flow.map(|flow| flow.lowest).unzip();
        let (high, high_bus) = flow.map(|flow| flow.highest).unzip();
        let open: Vec<String> = topology.ids(network).iter().map(u64::to_string).collect();
        let name = |id: u64| names.of_branch(BranchId::Branch(id)).map_or_else(|| id.to_string(), String::from);
        let open_names: Vec<String> = topology.ids(network).into_iter().map(name).collect();
        let switches: Vec<String> = topology.bus_switches(network).iter().map(u64::to_string).collect();
        unbalances.push([flow.and_then(|flow| flow.unbalance).into()]);
        added.push([flow.map(|flow| flow.import_kw).into(), switches.join(" ").into()]);
        table.push(when(scenario, step).chain([
            flow.map(|flow| flow.loss_kw).into(),
            low.into(),
            low_bus.map(|bus| bus.0).into(),
            high.into(),
            high_bus.map(|bus| bus.0).into(),
            flow.map(|flow| flow.deviation_pu).into(),
            flow.filter(|_| is_rated).map(|flow| 100.0 * flow.max_loading).into(),
            operations.into(),
            open.join(" ").into(),
            low_bus.and_then(|bus| names.of_bus(bus)).into(),
            high_bus.and_then(|bus| names.of_bus(bus)).into(),
            open_names.join(" | ").into(),
        ]));
    }
    let table = table.with_last(3, !names.is_empty()).beside(added.with_last(1, network.has_bus_switches()));
    table.beside(unbalances.with_last(1, network.wiring.is_some()))
}

/// A row for each device and step. The state of charge is that at the end of the step.
pub fn dispatch<'a>(scenario: &'a Scenario, schedule: &'a Schedule) -> Table {
    let names = scenario.network.names();
    let mut table =
        Table::new(["step", "time", "device", "kind", "bus", "power_mw", "available_mw", "soc", "bus_name"]);
    let mut added = Table::new(["reactive_mvar", "position"]);
    let with_soc = |(device, series): (&'a dyn Device, &'a [Vec<f64>])| {
        (device, series, device.storage().map(|storage| storage.soc(&series[0])))
    };
    let devices: Vec<_> = schedule.by_device(scenario).map(with_soc).collect();
    for step in 0..scenario.steps() {
        for (device, series, soc) in &devices {
            let position = device.positions().map(|positions| positions.position(series[0][step]) as f64);
            added.push([series.get(1).map(|reactive| reactive[step]).into(), position.into()]);
            table.push(when(scenario, step).chain([
                device.name().into(),
                device.kind().key.into(),
                device.bus().0.into(),
                position.is_none().then_some(series[0][step]).into(),
                position.is_none().then(|| device.bounds(0, step)[1]).into(),
                soc.as_ref().map(|soc| soc[step]).into(),
                names.of_bus(device.bus()).into(),
            ]));
        }
    }
    let is_needed = scenario.devices.iter().any(|device| device.inverter().is_some() || device.positions().is_some());
    table.with_last(1, !names.is_empty()).beside(added.with_last(2, is_needed))
}

/// A row for each session and step.
pub fn vehicles_csv(scenario: &Scenario, schedule: &Schedule) -> String {
    let mut csv = Table::new(["step", "time", "fleet", "session", "power_kw"]).csv();
    for (fleet, _, sharing) in schedule.sharings(scenario) {
        for (session, series) in (1_usize..).zip(fleet.vehicle_kw(&sharing)) {
            for (step, power_kw) in series.into_iter().enumerate() {
                push_csv_row(
                    &mut csv,
                    when(scenario, step).chain([fleet.name.as_str().into(), session.into(), power_kw.into()]),
                );
            }
        }
    }
    csv
}

/// A row for each step and each capacitor or tap, those that move with another too. `from` and `to` are the positions
/// before and after the start of the step, so `to` is the step's `position`.
pub fn positions(scenario: &Scenario, schedule: &Schedule) -> Table {
    let mut all = Vec::new();
    for (device, series) in schedule.by_device(scenario) {
        let Some(positions) = device.positions() else { continue };
        let followers = positions.followers.iter().map(|(name, offset)| (name.as_str(), *offset));
        for (name, offset) in std::iter::once((device.name(), 0)).chain(followers) {
            let moves = positions.moves(&series[0]).map(|ends| ends.map(|position| (position + offset) as f64));
            all.push((name, moves.collect::<Vec<_>>()));
        }
    }
    let mut table = Table::new(["step", "time", "device", "from", "to", "position"]);
    for step in 0..scenario.steps() {
        for (name, moves) in &all {
            let [before, after] = moves[step];
            table.push(when(scenario, step).chain([(*name).into(), before.into(), after.into(), after.into()]));
        }
    }
    table
}

/// A row for each step and a column for each bus, under its id, or its name if the file has no ids. Where it is
/// solved by phase each phase has a column, such as `bus_632.a`.
pub fn voltages_csv(scenario: &Scenario, assessment: &Assessment) -> String {
    let network = &scenario.network;
    let mut columns: Vec<(String, Option<usize>)> = Vec::new();
    for bus in network.spec.buses.iter().map(|bus| bus.id) {
        let (names, node) = (network.names(), network.node_of(bus));
        let heading = format!("bus_{}", if names.replace_bus_ids { names.bus_label(bus) } else { bus.to_string() });
        match network.wiring.as_ref().zip(node) {
            Some((wiring, node)) => columns.extend(
                wiring.voltmeters_at(node).map(|at| (format!("{heading}.{}", wiring.voltmeters[at].phase), Some(at))),
            ),
            None => columns.push((heading, node)),
        }
    }
    let mut csv =
        Table::new(["step", "time"].into_iter().chain(columns.iter().map(|(heading, _)| heading.as_str()))).csv();
    for step in 0..scenario.steps() {
        let all = assessment.phase_voltages_pu(step);
        let voltages = columns.iter().map(|&(_, at)| all.zip(at).map(|(all, at)| all[at]).into());
        push_csv_row(&mut csv, when(scenario, step).chain(voltages));
    }
    csv
}

pub fn violations(scenario: &Scenario, assessment: &Assessment) -> Table {
    let mut table = Table::new(["step", "time", "kind", "element", "value", "limit", "name", "phase"]);
    for breach in &assessment.breaches {
        // The same word as in the result file.
        let kind = serde_json::to_value(breach.kind).unwrap_or_default();
        let cells = [kind.as_str().into(), breach.element.as_str().into(), breach.value.into(), breach.limit.into()];
        table.push(
            when(scenario, breach.step.saturating_sub(1))
                .chain(cells)
                .chain([breach.name.as_deref().into(), breach.phase.into()]),
        );
    }
    table.with_last(1, scenario.network.wiring.is_some()).with_last(1, !scenario.network.names().is_empty())
}
