//! The tap controllers that `runpp` runs with `run_control=True`.

use serde_json::Value;

use super::buses::Buses;
use super::frame::Row;
use super::net::{Net, number};
use super::transformers::tap_factor_at;
use crate::error::Result;
use crate::input::controllable::Offer;
use crate::network::{Complex, TapController};

/// A controller for each transformer that has one in service, or why it cannot act, and whether there are other controllers.
pub fn tap_controllers(net: &Net, buses: &Buses) -> Result<(Vec<Offer<TapController>>, bool)> {
    let (table, transformers) = (net.table("controller").unwrap_or_default(), net.table("trafo")?);
    let (mut offers, mut has_others) = (Vec::new(), false);
    for row in table.rows().filter(|row| row.is_set("in_service")) {
        let object = row.cell("object").unwrap_or(&Value::Null);
        let saved = object["_object"]
            .as_str()
            .map_or_else(|| object["_object"].clone(), |text| serde_json::from_str(text).unwrap_or_default());
        let is_stepped = match object["_class"].as_str() {
            Some("DiscreteTapControl") => true,
            Some("ContinuousTapControl") => false,
            _ => {
                has_others = true;
                continue;
            }
        };
        // Older releases have other names for the transformer and its table.
        let indices = plain(saved.get("element_index").unwrap_or(&saved["tid"]));
        let is_two_windings = saved.get("element").unwrap_or(&saved["trafotable"]) == "trafo";
        for (at, index) in indices.as_array().map_or(std::slice::from_ref(indices), Vec::as_slice).iter().enumerate() {
            let index = number(plain(index)).ok_or_else(|| row.error("it names no transformer"))? as u64;
            let spec = match transformers.rows().find(|own| own.index() == Some(index)) {
                _ if !is_two_windings => Err("it is on a three-winding transformer".into()),
                Some(own) if own.is_set("in_service") => {
                    match controller(net, buses, (index, &own), (&saved, at), is_stepped)? {
                        Some(spec) => spec,
                        None => continue,
                    }
                }
                _ => continue,
            };
            offers.push(Offer { number: index, name: Some(row.place()), spec });
        }
    }
    Ok((offers, has_others))
}

/// A value without the wrapping that says which of NumPy's types it had.
fn plain(value: &Value) -> &Value {
    value.get("_object").unwrap_or(value)
}

/// That of the `at`th transformer of a `saved` controller. It is `None` where it could change nothing.
fn controller(
    net: &Net,
    buses: &Buses,
    (index, row): (u64, &Row),
    (saved, at): (&Value, usize),
    is_stepped: bool,
) -> Result<Option<Result<TapController, String>>> {
    let setting = |key: &str| Some(plain(saved.get(key)?)).map(|all| plain(all.get(at).unwrap_or(all)));
    let (figure, refused) = (|key: &str| setting(key).and_then(number), |why: &str| Ok(Some(Err(why.into()))));
    let side = usize::from(setting("side").and_then(Value::as_str) != Some("hv"));
    let bus = buses.named(row, ["hv_bus", "lv_bus"][side])?;
    let end = ["hv", "lv"].iter().position(|end| row.text("tap_side") == Some(end));
    let [Some(neutral), Some(least), Some(most)] =
        [row.optional("tap_neutral")?, row.optional("tap_min")?, row.optional("tap_max")?]
    else {
        return refused("its transformer lacks tap_neutral, tap_min or tap_max");
    };
    let step = tap_factor_at(net, row, "tap", Some(neutral + 1.0))? - Complex::ONE;
    let (rise, start) = ((1.0 + step).norm() - 1.0, row.optional("tap_pos")?.unwrap_or(neutral));
    if row.is_set("tap_dependency_table") {
        return refused("its transformer follows a tap_dependency_table");
    }
    let Some(end) = end.filter(|_| rise.abs() > 1e-9 && bus.source_voltage_pu.is_none()) else { return Ok(None) };
    let around = |middle: f64| figure("tol").map(|share| [middle / (1.0 + share), middle / (1.0 - share)]);
    let band_pu = if is_stepped {
        figure("vm_lower_pu").zip(figure("vm_upper_pu")).map(Into::into)
    } else {
        figure("vm_set_pu").and_then(around)
    };
    let Some(band_pu) = band_pu else { return refused("it has no voltage to hold") };
    let is_bounded = is_stepped || setting("check_tap_bounds") != Some(&Value::Bool(false));
    Ok(Some(Ok(TapController {
        transformers: vec![index],
        bus: bus.id,
        band_pu,
        is_stepped,
        end,
        rise_pu: if side == end { rise } else { -rise },
        step,
        neutral,
        range: if is_bounded { [least, most] } else { [f64::NEG_INFINITY, f64::INFINITY] },
        start,
        held: start,
    })))
}
