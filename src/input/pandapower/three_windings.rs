//! Three-winding transformers, each as three two-winding ones that meet at a star point.
//!
//! The star point is at the voltage level of the high-voltage bus.

use super::buses::{Buses, characteristic};
use super::frame::{Frame, Row};
use super::net::Net;
use super::switches::Switches;
use super::transformers::{TwoWindings, allowed_share, no_load_mva, rated_shifts_degree, refuse_splines, tap_factor};
use crate::error::Result;
use crate::network::windings::star_impedances;
use crate::network::{BranchId, BranchSpec, BusId, BusSpec, Complex, NetworkSpec, OpenEnd};

const SIDES: [&str; 3] = ["hv", "mv", "lv"];

/// Adds the windings to the branches of `spec`, and the star points to its inner buses.
pub fn add(spec: &mut NetworkSpec, net: &Net, buses: &Buses, switches: &Switches) -> Result<()> {
    let (table, characteristics) = (net.table("trafo3w")?, net.table("trafo_characteristic_table")?);
    let to_mv = rated_shifts_degree(&table, "shift_mv_degree", 1)?;
    let to_lv = rated_shifts_degree(&table, "shift_lv_degree", 0)?;
    for (position, (index, row)) in table.elements()?.into_iter().enumerate() {
        if !row.flag("in_service")? {
            continue;
        }
        refuse_splines(&row)?;
        let terminals = three(|side| buses.named(&row, &format!("{side}_bus")))?;
        let mut star =
            BusSpec { place: row.place(), ..BusSpec::new(BusId::inner(spec.inner_buses.len()), terminals[0].kv) };
        if net.option("trafo3w_losses").and_then(|side| side.as_str()) == Some("star") {
            star.stub_pu =
                no_load_mva(&row, row.positive("sn_hv_mva")?)? * (star.kv / row.positive("vn_hv_kv")?).powi(2);
        }
        let ends = switches.of_windings(index, terminals.map(|bus| bus.id))?;
        for (side, winding) in windings(net, &row, &characteristics, terminals)?.into_iter().enumerate() {
            let (id, bus, outer) = (BranchId::Winding(index, side as u8 + 1), terminals[side], usize::from(side > 0));
            if !ends[side].open && !buses.is_in_service(bus.id) {
                continue;
            }
            let (branch, mut ratings) = winding.branch(net, id, if side == 0 { [bus, &star] } else { [&star, bus] });
            (ratings.current_pu[1 - outer], ratings.power_mva[1 - outer]) = (f64::INFINITY, f64::INFINITY);
            ratings.current_pu[outer] = ratings.current_pu[outer].min(ends[side].rating_pu);
            let opens_at = if side == 0 { OpenEnd::From } else { OpenEnd::To };
            let mut branch = BranchSpec { closed: !ends[side].open, opens_at, place: row.place(), ..branch };
            branch.shift_degree += [0.0, to_mv[position], to_lv[position]][side];
            branch.rate_ends(ratings);
            spec.names.branches.extend(row.name().map(|name| (id, name)));
            spec.branches.push(branch);
        }
        spec.inner_buses.push(star);
    }
    Ok(())
}

fn three<T>(of_side: impl Fn(&str) -> Result<T>) -> Result<[T; 3]> {
    Ok([of_side(SIDES[0])?, of_side(SIDES[1])?, of_side(SIDES[2])?])
}

fn windings(net: &Net, row: &Row, characteristics: &Frame, terminals: [&BusSpec; 3]) -> Result<[TwoWindings; 3]> {
    let tabled =
        row.is_set("tap_dependency_table").then(|| characteristic(characteristics, row, "tap_pos")).transpose()?;
    let rated_mva = three(|side| row.positive(&format!("sn_{side}_mva")))?;
    let rated_kv = three(|side| row.positive(&format!("vn_{side}_kv")))?;
    // The columns for hv, mv and lv are the tests from hv to mv, from mv to lv, and from lv to hv.
    let tests = three(|side| TwoWindings::short_circuit(tabled.as_ref().unwrap_or(row), &format!("_{side}")))?;
    let series = star_impedances(tests, rated_mva);
    let loss_side =
        row.text("loss_side").or(net.option("trafo3w_losses").and_then(|side| side.as_str())).unwrap_or("hv");

    let is_at_star = row.is_set("tap_at_star_point");
    // runpp drops a tap at the star point whose tap_step_degree is empty.
    let is_dropped =
        is_at_star && tabled.is_none() && row.has_column("tap_step_degree") && row.cell("tap_step_degree").is_none();
    let has_tap = row.text("tap_side").is_some_and(|side| SIDES.contains(&side)) && !is_dropped;
    let tap = if has_tap { tap_factor(net, row, "tap", tabled.as_ref())? } else { Complex::ONE };
    let no_load = three(|side| no_load_mva(row, row.positive(&format!("sn_{side}_mva"))?))?;
    let allowed = allowed_share(row)?;
    Ok([0, 1, 2].map(|side| {
        let rated_pu = [rated_kv[0] / terminals[0].kv, rated_kv[side] / terminals[side].kv];
        let (mut winding_pu, outer) = (rated_pu, usize::from(side > 0));
        let tap = if row.text("tap_side") == Some(SIDES[side]) { tap } else { Complex::ONE };
        match is_at_star {
            true => winding_pu[1 - outer] /= tap.norm(),
            false => winding_pu[outer] *= tap.norm(),
        }
        TwoWindings {
            rated_pu,
            winding_pu,
            shift_degree: [1.0, -1.0][outer] * tap.arg().to_degrees(),
            series_pu: series[side] / rated_mva[side],
            no_load_mva: if loss_side == SIDES[side] { no_load[side] } else { Complex::ZERO },
            high_share: [0.5; 2],
            allowed_mva: rated_mva[side] * allowed,
        }
    }))
}
