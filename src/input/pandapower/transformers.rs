//! Two-winding transformers.
//!
//! Taps change the rated voltage of their winding. The short-circuit impedance and the magnetising
//! admittance are referred to the tapped low-voltage winding, and form a T, which becomes an equal π.

use std::collections::HashMap;

use super::buses::{Buses, characteristic};
use super::frame::{Frame, Row};
use super::lines::rating;
use super::net::Net;
use super::switches::Switches;
use crate::error::Result;
use crate::network::{BranchId, BranchSpec, Complex, DisjointSets};

pub fn transformers(net: &Net, buses: &Buses, switches: &Switches) -> Result<Vec<BranchSpec>> {
    let (table, characteristics) = (net.table("trafo")?, net.table("trafo_characteristic_table")?);
    let mut nodes = DisjointSets::new(buses.specs.len());
    for coupler in &switches.couplers {
        nodes.join(coupler.map(|bus| buses.position(bus)));
    }
    let mut shift_between = HashMap::new();
    let mut transformers = Vec::new();
    for (index, row) in table.elements()? {
        if !row.flag("in_service")? {
            continue;
        }
        let (mut branch, shift_degree) = transformer(net, index, &row, &characteristics, buses)?;
        let ends = switches.ends(&branch)?;
        // Unlike a line, it is dead as a whole once it touches a bus that is out of service.
        if [branch.from, branch.to].into_iter().zip(ends.open).any(|(bus, open)| !open && !buses.is_in_service(bus)) {
            continue;
        }
        (branch.closed, branch.opens_at) = (ends.is_closed(), ends.opens_at());
        if branch.closed {
            let [from, to] = [branch.from, branch.to].map(|bus| nodes.find(buses.position(bus)));
            let this = (index, if from < to { shift_degree } else { -shift_degree });
            let (first, shift) = *shift_between.entry((from.min(to), from.max(to))).or_insert(this);
            if ((shift - this.1) / 2.0).to_radians().sin().abs() > 1e-9 {
                let what = format!("transformers in parallel with different phase shifts, as {first} and {index} are");
                return Err(row.unmodelled(&what, "open one of them"));
            }
        }
        transformers.push(branch);
    }
    Ok(transformers)
}

/// The branch, and its phase shift in degrees.
fn transformer(net: &Net, index: u64, row: &Row, characteristics: &Frame, buses: &Buses) -> Result<(BranchSpec, f64)> {
    if row.is_set("tap_dependent_impedance") {
        return Err(row.unmodelled("spline characteristics of a transformer", "use tap_dependency_table instead"));
    }
    let (high, low) = (buses.named(row, "hv_bus")?, buses.named(row, "lv_bus")?);
    let tabled =
        row.is_set("tap_dependency_table").then(|| characteristic(characteristics, row, "tap_pos")).transpose()?;
    let rated_pu = [row.positive("vn_hv_kv")? / high.kv, row.positive("vn_lv_kv")? / low.kv];
    let (mut winding_pu, mut shift_degree) = (rated_pu, row.optional("shift_degree")?.unwrap_or(0.0));
    for (changer, tabled) in [("tap", tabled.as_ref()), ("tap2", None)] {
        let (side, direction) = match row.text(&format!("{changer}_side")) {
            Some("hv") => (0, 1.0),
            Some("lv") => (1, -1.0),
            _ => continue,
        };
        let factor = tap_factor(net, row, changer, tabled)?;
        winding_pu[side] *= factor.norm();
        shift_degree += direction * factor.arg().to_degrees();
    }

    let (rated_mva, parallel) = (row.positive("sn_mva")?, row.positive("parallel")?);
    let short_circuit = tabled.as_ref().unwrap_or(row);
    let (vk, vkr) = (short_circuit.number("vk_percent")? / 100.0, short_circuit.number("vkr_percent")? / 100.0);
    if vkr.abs() > vk.abs() {
        return Err(short_circuit.wrong("vkr_percent", "no more than vk_percent"));
    }
    let referred = winding_pu[1].powi(2) / parallel;
    let series = Complex::new(vkr, (vk * vk - vkr * vkr).sqrt().copysign(vk)) * referred / rated_mva;
    let (iron_mw, no_load_mva) = (row.number("pfe_kw")? / 1e3, row.number("i0_percent")? / 100.0 * rated_mva);
    let magnetising = Complex::new(iron_mw, -(no_load_mva.powi(2) - iron_mw.powi(2)).max(0.0).sqrt()) / referred;
    let (impedance_pu, shunt_pu) = match net.option("trafo_model").and_then(|model| model.as_str()) {
        Some("pi") => (series, [magnetising / 2.0; 2]),
        _ => pi_from_t(row, series, magnetising)?,
    };

    let ratio = winding_pu[0] / winding_pu[1];
    // The winding whose current reaches its rating first.
    let rated_current_pu = rated_mva * parallel * (ratio / rated_pu[0]).min(rated_pu[1].recip());
    let branch = BranchSpec {
        ratio,
        shunt_pu,
        rating_pu: rating(row, rated_current_pu)?,
        switchable: false,
        place: row.place(),
        ..BranchSpec::line(BranchId::Transformer(index), high.id, low.id, impedance_pu)
    };
    Ok((branch, shift_degree))
}

/// What one tap changer multiplies its winding's voltage by.
fn tap_factor(net: &Net, row: &Row, changer: &str, tabled: Option<&Row>) -> Result<Complex> {
    if let Some(step) = tabled {
        return Ok(Complex::from_polar(step.positive("voltage_ratio")?, step.number("angle_deg")?.to_radians()));
    }
    let number = |column: &str| row.optional(&format!("{changer}_{column}"));
    let steps = number("pos")?.zip(number("neutral")?).map_or(0.0, |(position, neutral)| position - neutral);
    let step = number("step_percent")?.unwrap_or(0.0) / 100.0;
    let angle = number("step_degree")?.unwrap_or(0.0).to_radians();
    // pandapower 2 had no types. Version 3 gives them to an old file by which steps are set.
    let type_column = format!("{changer}_changer_type");
    let has_no_types = net.major_version() == Some(2)
        || (!row.has_column(&type_column) && row.has_column(&format!("{changer}_phase_shifter")));
    let inferred = if step == 0.0 { "Ideal" } else { "Ratio" };
    Ok(match if has_no_types { Some(inferred) } else { row.text(&type_column) } {
        Some("Ratio" | "Symmetrical") => 1.0 + Complex::from_polar(steps * step, angle),
        Some("Ideal") if angle == 0.0 => Complex::cis(2.0 * (steps * step / 2.0).asin()),
        Some("Ideal") => Complex::cis(steps * angle),
        _ => Complex::ONE,
    })
}

/// The star-delta transform of a T whose middle leg is `magnetising`.
fn pi_from_t(row: &Row, series: Complex, magnetising: Complex) -> Result<(Complex, [Complex; 2])> {
    let share = |column: &str| row.optional(column).map(|share| share.unwrap_or(0.5));
    let high = Complex::new(
        series.re * share("leakage_resistance_ratio_hv")?,
        series.im * share("leakage_reactance_ratio_hv")?,
    );
    let low = series - high;
    let across = series + high * low * magnetising;
    if across == Complex::ZERO {
        return Ok((across, [magnetising / 2.0; 2]));
    }
    Ok((across, [low * magnetising / across, high * magnetising / across]))
}
