//! The limits on static generators that `enforce_p_lims` and `enforce_q_lims` turn on.

use std::collections::HashMap;

use serde_json::Value;

use super::frame::{Frame, Row};
use super::injections::Element;
use super::net::{Net, number};
use crate::error::Result;
use crate::input::capability::Capability;

/// `elements` are the network's injections, in order.
pub fn capabilities(net: &Net, elements: &[Element]) -> Result<Vec<Capability>> {
    let (limits_p, limits_q) = (net.is_option_set("enforce_p_lims"), net.is_option_set("enforce_q_lims"));
    if !limits_p && !limits_q {
        return Ok(Vec::new());
    }
    let (table, curves) = (net.table("sgen")?, curves(net)?);
    let rows: HashMap<u64, Row> = table.elements()?.into_iter().collect();
    let mut all = Vec::new();
    for (injection, element) in elements.iter().enumerate().filter(|(_, element)| element.table == "sgen") {
        let row = rows[&element.index];
        let limit = |column: &str, is_enforced: bool| if is_enforced { row.optional(column) } else { Ok(None) };
        let level = |column| limit(column, limits_q).map(|q_mvar| Vec::from_iter(q_mvar.map(|q_mvar| [0.0, q_mvar])));
        let capability = Capability {
            injection,
            scaling: row.number_or("scaling", 1.0)?,
            p_mw: [
                limit("min_p_mw", limits_p)?.unwrap_or(f64::NEG_INFINITY),
                limit("max_p_mw", limits_p)?.unwrap_or(f64::INFINITY),
            ],
            q_mvar: match limits_q && row.is_set("reactive_capability_curve") {
                true => curves_of(&row, &curves)?,
                false => [level("min_q_mvar")?, level("max_q_mvar")?],
            },
        };
        let has_limit = capability.p_mw.iter().any(|limit| limit.is_finite())
            || capability.q_mvar.iter().any(|curve| !curve.is_empty());
        all.extend((has_limit && capability.scaling != 0.0).then_some(capability));
    }
    Ok(all)
}

/// The least and the most reactive power that a generator may deliver beside any active power.
pub fn reactive_range(net: &Net, generator: &Row) -> Result<[Option<f64>; 2]> {
    if !generator.is_set("reactive_capability_curve") {
        return Ok([generator.optional("min_q_mvar")?, generator.optional("max_q_mvar")?]);
    }
    let curves = curves_of(generator, &curves(net)?).unwrap_or_default();
    let [least, most] = curves.map(|curve| curve.into_iter().map(|[_, q_mvar]| q_mvar));
    Ok([least.reduce(f64::max), most.reduce(f64::min)])
}

fn curves(net: &Net) -> Result<Frame> {
    // pandapower 3.0 had longer names for the table and the column.
    let middle = if net.has("q_capability_curve_characteristic") { "_curve" } else { "" };
    net.table(&format!("q_capability{middle}_characteristic"))
}

fn curves_of(generator: &Row, curves: &Frame) -> Result<[Vec<[f64; 2]>; 2]> {
    let old_column = Some("id_q_capability_curve_characteristic").filter(|column| generator.has_column(column));
    let id = generator.reference(old_column.unwrap_or("id_q_capability_characteristic"))?;
    let Some(row) = curves.rows().find(|row| row.index() == Some(id)) else {
        return Err(generator.error(format!(
            "its capability curve, {id}, is not in net.q_capability_characteristic; call \
             create_q_capability_characteristics_object before saving, or clear reactive_capability_curve"
        )));
    };
    let curve = |column| {
        row.cell(column).and_then(points).ok_or_else(|| row.wrong(column, "a Characteristic with rising p_mw"))
    };
    Ok([curve("q_min_characteristic")?, curve("q_max_characteristic")?])
}

/// The points of a saved `Characteristic`, which is linear between them.
fn points(saved: &Value) -> Option<Vec<[f64; 2]>> {
    let fields: Value = serde_json::from_str(saved.get("_object")?.as_str()?).ok()?;
    let list = |key: &str| -> Option<Vec<f64>> {
        let list = fields.get(key)?;
        list.get("_object").unwrap_or(list).as_array()?.iter().map(number).collect()
    };
    let (x, y) = (list("x_vals")?, list("y_vals")?);
    let is_curve = saved.get("_class")? == "Characteristic" && !x.is_empty() && x.len() == y.len() && x.is_sorted();
    is_curve.then(|| x.into_iter().zip(y).map(Into::into).collect())
}
