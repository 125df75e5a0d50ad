//! Elements that draw or deliver a given power: loads, static generators, storage and their kin.

use super::buses::Buses;
use super::frame::{Row, truth};
use super::load_models;
use super::net::Net;
use crate::error::Result;
use crate::input::network_file::says_pv;
use crate::network::{Complex, Injection, InjectionKind, PhasePowers};

/// Those that are not in pandapower's main three tables are numbered after the last of their kind.
pub const TABLES: [(&str, InjectionKind); 7] = [
    ("load", InjectionKind::Load),
    ("sgen", InjectionKind::Generator),
    ("storage", InjectionKind::Storage),
    ("motor", InjectionKind::Load),
    ("ward", InjectionKind::Load),
    ("asymmetric_load", InjectionKind::Load),
    ("asymmetric_sgen", InjectionKind::Generator),
];

/// An injection, and where it is in the file.
pub struct Element {
    pub injection: Injection,
    pub table: &'static str,
    pub index: u64,
    /// The name of its SimBench profile.
    pub profile: Option<String>,
    pub is_pv: bool,
}

/// Adds those that are given phase by phase to `phase_powers` too.
pub fn elements(net: &Net, buses: &Buses, phase_powers: &mut Vec<PhasePowers>) -> Result<Vec<Element>> {
    let voltage_matters = net.option("voltage_depend_loads").and_then(truth) != Some(false);
    let (mut elements, mut first_free) = (Vec::new(), [0_u64; 3]);
    for (table, kind) in TABLES {
        let (frame, offset) = (net.table(table)?, first_free[kind as usize]);
        let rows = frame.rows().filter_map(|row| row.index()).max().map_or(0, |last| last.saturating_add(1));
        first_free[kind as usize] = offset.saturating_add(rows);
        for (index, row, position) in buses.connected(&frame)? {
            let sign = if kind == InjectionKind::Generator { -1.0 } else { 1.0 };
            let (bus, scaling) = (buses.specs[position].id, sign * row.number_or("scaling", 1.0)?);
            let number = offset.saturating_add(index);
            let demand_mva = if table.starts_with("asymmetric") {
                let [a, b, c] = ["a", "b", "c"].map(|of| power(&row, &format!("p_{of}_mw"), &format!("q_{of}_mvar")));
                let demand_mva = [a?, b?, c?].map(|phase| phase * scaling);
                phase_powers.push(PhasePowers { kind, number, bus, demand_mva, place: row.place() });
                demand_mva.iter().sum()
            } else {
                power_mva(table, &row)? * scaling
            };
            let mut injection = Injection::new(kind, number, bus, demand_mva);
            if table == "load" && voltage_matters {
                injection.model = load_models::read(&row)?;
            }
            // By default `type` only says how the element is connected.
            let technology = row.text("type").filter(|text| !["", "wye", "delta"].contains(text));
            let is_pv = kind == InjectionKind::Generator && technology.or(row.text("name")).is_some_and(says_pv);
            elements.push(Element { injection, table, index, profile: row.text("profile").map(String::from), is_pv });
        }
    }
    Ok(elements)
}

fn power(row: &Row, p: &str, q: &str) -> Result<Complex> {
    Ok(Complex::new(row.number(p)?, row.number(q)?))
}

fn power_mva(table: &str, row: &Row) -> Result<Complex> {
    match table {
        "motor" => {
            let p_mw =
                row.number("pn_mech_mw")? * row.number("loading_percent")? / row.positive("efficiency_percent")?;
            Ok(Complex::new(p_mw, p_mw.abs() * row.positive("cos_phi")?.acos().tan()))
        }
        "ward" => power(row, "ps_mw", "qs_mvar"),
        _ => power(row, "p_mw", "q_mvar"),
    }
}
