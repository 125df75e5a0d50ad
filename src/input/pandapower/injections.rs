//! Elements of constant power: loads, static generators, storage and their kin.

use super::buses::Buses;
use super::frame::{Row, truth};
use super::net::Net;
use crate::error::Result;
use crate::network::{Complex, Injection, InjectionKind};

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
}

pub fn elements(net: &Net, buses: &Buses) -> Result<Vec<Element>> {
    let voltage_matters = net.option("voltage_depend_loads").and_then(truth) != Some(false);
    let (mut elements, mut first_free) = (Vec::new(), [0_u64; 3]);
    for (table, kind) in TABLES {
        let (frame, offset) = (net.table(table)?, first_free[kind as usize]);
        let rows = frame.rows().filter_map(|row| row.index()).max().map_or(0, |last| last.saturating_add(1));
        first_free[kind as usize] = offset.saturating_add(rows);
        for (index, row, position) in buses.connected(&frame)? {
            if table == "load" && voltage_matters {
                refuse_voltage_dependence(&row)?;
            }
            let sign = if kind == InjectionKind::Generator { -1.0 } else { 1.0 };
            let demand_mva = power_mva(table, &row)? * row.number_or("scaling", 1.0)? * sign;
            let injection =
                Injection { kind, number: offset.saturating_add(index), bus: buses.specs[position].id, demand_mva };
            elements.push(Element { injection, table, index, profile: row.text("profile").map(String::from) });
        }
    }
    Ok(elements)
}

fn power_mva(table: &str, row: &Row) -> Result<Complex> {
    let power = |p: &str, q: &str| row.number(p).and_then(|p| Ok(Complex::new(p, row.number(q)?)));
    match table {
        "motor" => {
            let p_mw =
                row.number("pn_mech_mw")? * row.number("loading_percent")? / row.positive("efficiency_percent")?;
            Ok(Complex::new(p_mw, p_mw.abs() * row.positive("cos_phi")?.acos().tan()))
        }
        "ward" => power("ps_mw", "qs_mvar"),
        // A balanced flow takes the sum of the phases.
        "asymmetric_load" | "asymmetric_sgen" => {
            ["a", "b", "c"].iter().map(|phase| power(&format!("p_{phase}_mw"), &format!("q_{phase}_mvar"))).sum()
        }
        _ => power("p_mw", "q_mvar"),
    }
}

fn refuse_voltage_dependence(row: &Row) -> Result<()> {
    for part in ["z", "i", "z_p", "i_p", "z_q", "i_q"] {
        let column = format!("const_{part}_percent");
        if let Some(percent) = row.optional(&column)?.filter(|percent| *percent != 0.0) {
            let what = format!("a voltage-dependent load ({column} is {percent})");
            return Err(row.unmodelled(&what, "set that to 0 for constant power"));
        }
    }
    Ok(())
}
