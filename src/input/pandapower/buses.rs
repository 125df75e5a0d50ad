//! Buses, with the sources and shunts on them.

use std::collections::{BTreeMap, HashMap};

use serde_json::Value;

use super::frame::{Frame, Row};
use super::net::Net;
use crate::error::Result;
use crate::network::{BusId, BusSpec, Complex};

/// Every bus of the file, in service or not.
#[derive(Default)]
pub struct Buses {
    pub specs: Vec<BusSpec>,
    pub in_service: Vec<bool>,
    pub names: BTreeMap<BusId, String>,
    positions: HashMap<BusId, usize>,
}

impl Buses {
    pub fn read(net: &Net) -> Result<Self> {
        let (table, old_geodata) = (net.table("bus")?, net.table("bus_geodata").unwrap_or_default());
        let old_point = |row: Row| Some((row.index()?, [row.number("x").ok()?, row.number("y").ok()?]));
        let old_points: HashMap<u64, [f64; 2]> = old_geodata.rows().filter_map(old_point).collect();
        let mut buses = Self::default();
        for (index, row) in table.elements()? {
            buses.positions.insert(BusId(index), buses.specs.len());
            buses.in_service.push(row.flag("in_service")?);
            buses.names.extend(row.name().map(|name| (BusId(index), name)));
            buses.specs.push(BusSpec {
                min_voltage_pu: row.optional("min_vm_pu")?,
                max_voltage_pu: row.optional("max_vm_pu")?,
                position: row.cell("geo").and_then(point).or_else(|| old_points.get(&index).copied()),
                place: row.place(),
                ..BusSpec::new(BusId(index), row.positive("vn_kv")?)
            });
        }
        buses.add_sources(net)?;
        buses.add_shunts(net)?;
        Ok(buses)
    }

    /// The position of a bus that is known to exist.
    pub fn position(&self, bus: BusId) -> usize {
        self.positions[&bus]
    }

    pub fn is_in_service(&self, bus: BusId) -> bool {
        self.in_service[self.position(bus)]
    }

    /// The bus that `column` names.
    pub fn named(&self, row: &Row, column: &str) -> Result<&BusSpec> {
        let bus = BusId(row.reference(column)?);
        let missing =
            || row.error(format!("{column} is {bus}, which does not exist; add the bus or correct the index"));
        self.positions.get(&bus).map(|&position| &self.specs[position]).ok_or_else(missing)
    }

    /// The elements that are in service at a bus in service, each with its index and its bus's position.
    pub fn connected<'a>(&self, table: &'a Frame) -> Result<Vec<(u64, Row<'a>, usize)>> {
        let mut connected = Vec::new();
        for (index, row) in table.elements()? {
            if row.flag("in_service")? {
                let position = self.position(self.named(&row, "bus")?.id);
                connected.extend(self.in_service[position].then_some((index, row, position)));
            }
        }
        Ok(connected)
    }

    fn add_sources(&mut self, net: &Net) -> Result<()> {
        for name in ["ext_grid", "gen"] {
            for (_, row, position) in self.connected(&net.table(name)?)? {
                if name == "gen" && !row.is_set("slack") {
                    let cure = "replace it with a static generator (sgen), or take it out of service";
                    return Err(row.unmodelled("a voltage-controlled generator (gen)", cure));
                }
                let (bus, voltage) = (&mut self.specs[position], row.positive("vm_pu")?);
                let limits_mw = if name == "gen" { [None; 2] } else { exchange_limits_mw(&row)? };
                let before = if bus.source_voltage_pu.is_some() { bus.exchange_limits_mw } else { [Some(0.0); 2] };
                bus.exchange_limits_mw = [0, 1].map(|side| Some(before[side]? + limits_mw[side]?));
                bus.source_angle_degree = row.optional("va_degree")?.unwrap_or(0.0);
                if let Some(other) = bus.source_voltage_pu.replace(voltage).filter(|other| *other != voltage) {
                    let cure = "give both sources the same vm_pu";
                    return Err(row.error(format!("bus {} is held at both {other} and {voltage} pu; {cure}", bus.id)));
                }
            }
        }
        Ok(())
    }

    fn add_shunts(&mut self, net: &Net) -> Result<()> {
        let characteristics = net.table("shunt_characteristic_table")?;
        for (_, row, position) in self.connected(&net.table("shunt")?)? {
            let power = |of: &Row| Ok(Complex::new(of.number("p_mw")?, of.number("q_mvar")?));
            let drawn_mva: Result<Complex> = match row.is_set("step_dependency_table") {
                true => power(&characteristic(&characteristics, &row, "step")?),
                false => Ok(power(&row)? * row.number_or("step", 1.0)?),
            };
            let bus = &mut self.specs[position];
            bus.shunt_pu += drawn_mva?.conj() * (bus.kv / row.optional("vn_kv")?.unwrap_or(bus.kv)).powi(2);
        }
        for (_, row, position) in self.connected(&net.table("ward")?)? {
            self.specs[position].shunt_pu += Complex::new(row.number("pz_mw")?, -row.number("qz_mvar")?);
        }
        Ok(())
    }
}

/// The most that an external grid may supply, and may take. Converted cases have zeros or huge numbers for no limit.
fn exchange_limits_mw(grid: &Row) -> Result<[Option<f64>; 2]> {
    const PLACEHOLDER_MW: f64 = 9999.0;
    let range_mw = [grid.optional("max_p_mw")?, grid.optional("min_p_mw")?];
    let [most, least] = range_mw.map(|limit| limit.filter(|mw| mw.abs() < PLACEHOLDER_MW));
    // pandapower 1 counted what a grid supplies as negative.
    let is_version_1 = grid.has_column("max_p_kw") || grid.has_column("min_p_kw");
    let [import, export] = if is_version_1 { [least.map(|mw| -mw), most] } else { [most, least.map(|mw| -mw)] };
    let export = export.filter(|mw| *mw > 0.0);
    Ok([import.filter(|mw| *mw > 0.0 || export.is_some()).map(|mw| mw.max(0.0)), export])
}

/// The row of a characteristic table for the step that `element` has in `step_column`.
pub fn characteristic<'a>(table: &'a Frame, element: &Row, step_column: &str) -> Result<Row<'a>> {
    let (id, step) = (element.number("id_characteristic_table")?, element.number(step_column)?);
    let found = table.rows().find(|row| row.number("id_characteristic") == Ok(id) && row.number("step") == Ok(step));
    found.ok_or_else(|| element.error(format!("its characteristic table, {id}, has no step {step}; add that step")))
}

/// A GeoJSON point, which may be inside a string. Coordinates only place a bus in plots, so others are ignored.
fn point(geo: &Value) -> Option<[f64; 2]> {
    let parsed = geo.as_str().and_then(|text| serde_json::from_str::<Value>(text).ok());
    let coordinates = parsed.as_ref().unwrap_or(geo).get("coordinates")?;
    Some([coordinates.get(0)?.as_f64()?, coordinates.get(1)?.as_f64()?])
}
