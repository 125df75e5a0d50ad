//! The summary's part on the devices: their powers by step, their energies, and when to move capacitors and taps.

use std::fmt::{self, Formatter};

use super::energy::Energy;
use super::positions::{Move, moves, title};
use super::summary::{MAX_ROWS, cut};
use super::words::{counted, printable};
use crate::problem::{Device, Quantity};
use crate::solve::Solution;

/// With more powers than this, dispatch is shown as energy only.
const MAX_COLUMNS: usize = 6;

pub fn write(f: &mut Formatter<'_>, solution: &Solution) -> fmt::Result {
    powers(f, solution)?;
    positions(f, solution)
}

fn powers(f: &mut Formatter<'_>, solution: &Solution) -> fmt::Result {
    let (scenario, schedule) = (solution.task.scenario(), &solution.schedule);
    let devices: Vec<_> = schedule.by_device(scenario).filter(|(device, _)| device.positions().is_none()).collect();
    let mut columns: Vec<(String, &[f64])> = Vec::new();
    for (device, series) in &devices {
        for (control, series) in device.controls().iter().zip(*series) {
            let name = printable(device.name()) + if control.quantity == Quantity::Reactive { " Mvar" } else { "" };
            columns.push((format!("  {name:>7}"), series));
        }
    }
    let busy: Vec<usize> =
        (0..scenario.steps()).filter(|&step| columns.iter().any(|(_, series)| series[step] != 0.0)).collect();
    if busy.is_empty() {
        return if devices.is_empty() { Ok(()) } else { writeln!(f, "\nDispatch: all devices stay idle") };
    }
    let has_fleet = devices.iter().any(|(device, _)| device.sessions().is_some());
    writeln!(f, "\nDispatch (MW; a lot{} charges where it is negative)", if has_fleet { " or a fleet" } else { "" })?;
    if columns.len() <= MAX_COLUMNS {
        let when = |step: usize| format!("step {:<3} {}", step + 1, scenario.clock.label(step));
        writeln!(
            f,
            "  {:1$}{2}",
            "",
            when(busy[0]).len(),
            columns.iter().map(|(name, _)| name.as_str()).collect::<String>()
        )?;
        for &step in busy.iter().take(MAX_ROWS) {
            let cells = columns
                .iter()
                .map(|(name, series)| format!("{:>1$.3}", unsigned_zero(series[step]), name.chars().count()));
            writeln!(f, "  {}{}", when(step), cells.collect::<String>())?;
        }
        cut(f, busy.len(), MAX_ROWS)?;
    }
    for kind in devices.chunk_by(|a, b| a.0.kind() == b.0.kind()) {
        kind.iter().take(MAX_ROWS).try_for_each(|&(device, series)| energy(f, solution, device, series))?;
        cut(f, kind.len(), MAX_ROWS)?;
    }
    Ok(())
}

fn energy(f: &mut Formatter<'_>, solution: &Solution, device: &dyn Device, series: &[Vec<f64>]) -> fmt::Result {
    let (scenario, names) = (solution.task.scenario(), solution.task.scenario().network.names());
    let Energy { delivered_mwh, drawn_mwh, available_mwh, soc } = Energy::new(device, &series[0], &scenario.clock);
    let at_bus = names.of_bus(device.bus()).map(|_| format!(" at bus {}", names.bus(device.bus())));
    write!(f, "  {}{}: ", printable(device.name()), at_bus.unwrap_or_default())?;
    let peak = |series: &mut dyn Iterator<Item = f64>| series.fold(0.0, |peak, value| value.abs().max(peak));
    match soc {
        Some([start, end]) => {
            write!(f, "charges {drawn_mwh:.3} MWh, discharges {delivered_mwh:.3} MWh, SOC {start:.2} to {end:.2}")?
        }
        None if device.sessions().is_some() => {
            let (own, on_arrival) =
                (peak(&mut series[0].iter().copied()), peak(&mut (0..scenario.steps()).map(|step| device.idle(step))));
            let delivers =
                if delivered_mwh >= 5e-4 { format!(", discharges {delivered_mwh:.3} MWh") } else { String::new() };
            write!(
                f,
                "charges {drawn_mwh:.3} MWh{delivers}, at up to {own:.3} MW; on arrival it would reach {on_arrival:.3} MW"
            )?;
        }
        None => write!(f, "delivers {delivered_mwh:.3} of {available_mwh:.3} MWh")?,
    }
    series
        .get(1)
        .map_or(Ok(()), |reactive| write!(f, ", and up to {:.3} Mvar", peak(&mut reactive.iter().copied())))?;
    writeln!(f)
}

fn positions(f: &mut Formatter<'_>, solution: &Solution) -> fmt::Result {
    let scenario = solution.task.scenario();
    if scenario.devices.iter().all(|device| device.positions().is_none()) {
        return Ok(());
    }
    let moves = moves(scenario, &solution.schedule);
    let operations: u64 = moves.iter().map(|one| one.positions[0].abs_diff(one.positions[1])).sum();
    writeln!(f, "\nCapacitors and taps: {}", counted(operations as usize, "operation", "operations"))?;
    for &Move { step, device, positions: [before, after] } in moves.iter().take(MAX_ROWS) {
        let (time, device) = (scenario.clock.label(step), printable(&title(scenario, device)));
        writeln!(f, "  step {:<3} {time}   {device} from {before} to {after}", step + 1)?;
    }
    cut(f, moves.len(), MAX_ROWS)
}

/// Keeps a power that rounds to nothing from showing as `-0.000`.
fn unsigned_zero(power_mw: f64) -> f64 {
    if power_mw.abs() < 5e-4 { 0.0 } else { power_mw }
}
