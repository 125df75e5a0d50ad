//! `WireData`, `CNData`, `TSData`, `LineSpacing` and `LineGeometry`.

use std::collections::HashMap;
use std::rc::Rc;

use super::line::rating;
use super::object::{END, Library, Object, Objects};
use super::value::Value;
use crate::error::{Error, Result};
use crate::network::phases::{Conductor, Earth, EarthModel, Insulation, Matrix, Shield, Wire, line_constants};

/// A solid round wire's geometric mean radius over its radius.
const GMR_PER_RADIUS: f64 = 0.7788;
const AC_PER_DC: f64 = 1.02;
const FOOT_M: f64 = 0.3048;
/// The resistivity of a copper tape over π, in ohm metres, as OpenDSS rounds it.
const TAPE_OHM_M: f64 = 7.549_439_4e-9;

#[derive(Debug)]
pub struct Geometry {
    conductors: Vec<Conductor>,
    /// How many of the first conductors the line has. The others are earthed neutrals.
    pub kept: usize,
    pub rating_a: Option<f64>,
}

/// Conductors while they are being placed.
#[derive(Debug, Clone, Default)]
pub struct Layout {
    phases: usize,
    slots: Vec<Slot>,
}

#[derive(Debug, Clone, Copy, Default)]
struct Slot {
    wire: Option<Wire>,
    position: [f64; 2],
    unit: Option<f64>,
}

impl Layout {
    pub fn is_begun(&self) -> bool {
        !self.slots.is_empty()
    }

    /// `None` while a conductor has no wire.
    fn geometry(&self, is_reduced: bool) -> Option<Geometry> {
        let conductor = |slot: &Slot| {
            let [x, height] = slot.position.map(|distance| distance * slot.unit.unwrap_or(FOOT_M));
            Some(Conductor { wire: slot.wire?, x, height })
        };
        let conductors: Vec<Conductor> = self.slots.iter().map(conductor).collect::<Option<_>>()?;
        let kept = if is_reduced { self.phases.min(conductors.len()) } else { conductors.len() };
        Some(Geometry { rating_a: conductors.first()?.wire.rating_a, conductors, kept })
    }
}

/// A geometry's address, and the model and the resistivity of the earth under it.
type Site = (*const Geometry, EarthModel, u64);

#[derive(Default)]
pub struct Geometries {
    wires: Library<Wire>,
    spacings: Library<Layout>,
    named: Library<Rc<Geometry>>,
    /// Each geometry is kept, so that no other gets its address.
    constants: HashMap<Site, (Rc<Geometry>, [Matrix; 2])>,
}

impl Geometries {
    /// The `LineGeometry` that `value` names.
    pub fn named(&mut self, objects: &Objects, value: Value) -> Result<Rc<Geometry>> {
        let mut named = std::mem::take(&mut self.named);
        let found = named.get(objects, "linegeometry", value, |object, count| self.read(objects, object, count));
        self.named = named;
        found
    }

    fn read(&mut self, objects: &Objects, object: &Object, count: usize) -> Result<Rc<Geometry>> {
        let mut layout = Layout { phases: 3, slots: vec![Slot::default(); 3] };
        let (mut at, mut last_unit, mut is_reduced, mut rating_a) = (0, None, false, None);
        object.replay_first(count, |property, value| {
            match property {
                "nconds" => (layout.slots, at) = (vec![Slot::default(); value.count()?], 0),
                "nphases" => layout.phases = value.count()?,
                "cond" => {
                    at = value.count_to(layout.slots.len())? - 1;
                    layout.slots[at].unit = layout.slots[at].unit.or(last_unit);
                }
                "wire" | "cncable" | "tscable" => layout.slots[at].wire = Some(self.wire(objects, property, value)?),
                "x" | "h" => layout.slots[at].position[usize::from(property == "h")] = value.number()?,
                "units" => [layout.slots[at].unit, last_unit] = [value.metres()?.or(Some(1.0)); 2],
                "reduce" => is_reduced = value.flag()?,
                "normamps" => rating_a = rating(value)?,
                END => {}
                _ => {
                    self.lay_out(&mut layout, objects, property, value)?;
                    at = 0;
                }
            }
            Ok(())
        })?;
        let lack = || object.fault(Error::input("a conductor has no wire; give each one"));
        let geometry = layout.geometry(is_reduced).ok_or_else(lack)?;
        Ok(Rc::new(Geometry { rating_a: rating_a.or(geometry.rating_a), ..geometry }))
    }

    /// Applies `spacing`, or a list of wires or cables. It gives a line's geometry once every conductor has one.
    pub fn lay_out(
        &mut self,
        layout: &mut Layout,
        objects: &Objects,
        property: &str,
        value: Value,
    ) -> Result<Option<Rc<Geometry>>> {
        if property == "spacing" {
            let old = std::mem::replace(layout, self.spacings.get(objects, "linespacing", value, spacing)?);
            layout.slots.iter_mut().zip(old.slots).for_each(|(slot, old)| slot.wire = old.wire);
        } else {
            // Bare wires that follow cables are their neutrals.
            let is_cable = |slot: &&Slot| property == "wires" && slot.wire.is_some_and(|wire| wire.cable.is_some());
            let first = layout.slots.iter().take_while(is_cable).count();
            if value.items().count() > layout.slots.len() - first {
                return Err(value.is_not("a list with one name for each conductor; set the spacing first"));
            }
            for (slot, name) in layout.slots[first..].iter_mut().zip(value.items()) {
                slot.wire = Some(self.wire(objects, property, name)?);
            }
        }
        Ok(layout.geometry(true).map(Rc::new))
    }

    fn wire(&mut self, objects: &Objects, property: &str, value: Value) -> Result<Wire> {
        let class = [("cn", "cndata"), ("ts", "tsdata")].into_iter().find(|(start, _)| property.starts_with(start));
        self.wires.get(objects, class.map_or("wiredata", |(_, class)| class), value, wire)
    }

    /// The impedance and the admittance to earth of one metre.
    pub fn constants(&mut self, geometry: &Rc<Geometry>, earth: Earth) -> Result<[Matrix; 2]> {
        let key = (Rc::as_ptr(geometry), earth.model, earth.resistivity_ohm_m.to_bits());
        if let Some((_, known)) = self.constants.get(&key) {
            return Ok(known.clone());
        }
        let fault = "its geometry has two conductors in one place, or a bare one that is not above the ground";
        let constants =
            line_constants(&geometry.conductors, geometry.kept, earth).ok_or_else(|| Error::input(fault))?;
        self.constants.insert(key, (geometry.clone(), constants.clone()));
        Ok(constants)
    }
}

fn spacing(object: &Object, count: usize) -> Result<Layout> {
    let (mut layout, mut unit) = (Layout { phases: 3, slots: vec![Slot::default(); 3] }, None);
    object.replay_first(count, |property, value| {
        match property {
            "nconds" => layout.slots = vec![Slot::default(); value.count()?],
            "nphases" => layout.phases = value.count()?,
            "units" => unit = value.metres()?.or(Some(1.0)),
            "x" | "h" => {
                let distances = layout.slots.iter_mut().zip(value.numbers()?);
                distances.for_each(|(slot, distance)| slot.position[usize::from(property == "h")] = distance);
            }
            _ => {}
        }
        Ok(())
    })?;
    layout.slots.iter_mut().for_each(|slot| slot.unit = unit);
    Ok(layout)
}

/// A resistance or a radius that is not given follows from its partner, as that was first given.
fn wire(object: &Object, count: usize) -> Result<Wire> {
    let mut given: HashMap<&str, f64> = HashMap::new();
    object.replay_first(count, |property, value| {
        let (name, number) = match property {
            END => return Ok(()),
            "runits" | "gmrunits" | "radunits" => (property, value.metres()?.unwrap_or(1.0)),
            "diam" => ("radius", value.positive()? / 2.0),
            "normamps" | "tapelap" => (property, value.number()?),
            _ => (property, value.positive()?),
        };
        given.insert(name, number);
        let partners = [
            ("rdc", "rac", AC_PER_DC),
            ("rac", "rdc", 1.0 / AC_PER_DC),
            ("radius", "gmrac", GMR_PER_RADIUS),
            ("gmrac", "radius", 1.0 / GMR_PER_RADIUS),
            ("radunits", "gmrunits", 1.0),
            ("gmrunits", "radunits", 1.0),
            ("diastrand", "gmrstrand", GMR_PER_RADIUS / 2.0),
        ];
        if let Some((_, partner, factor)) = partners.into_iter().find(|pair| pair.0 == name) {
            given.entry(partner).or_insert(factor * number);
        }
        Ok(())
    })?;
    let or = |name: &str, usual: f64| given.get(name).copied().unwrap_or(usual);
    let need =
        |name: &str| given.get(name).copied().ok_or_else(|| object.fault(Error::input(format!("it needs {name}"))));
    let [length, gmr_unit, radius_unit] = ["runits", "gmrunits", "radunits"].map(|name| or(name, 1.0));
    let shield = match object.class {
        "cndata" => {
            let (strands, radius) = (or("k", 2.0), radius_unit * (need("diacable")? - need("diastrand")?) / 2.0);
            let gmr = radius * (gmr_unit * need("gmrstrand")? * strands / radius).powf(1.0 / strands);
            Some(Shield { ohm: need("rstrand")? / length / strands, gmr, radius, strands: Some(strands) })
        }
        "tsdata" => {
            let (diameter, thickness) = (radius_unit * need("diashield")?, radius_unit * need("tapelayer")?);
            let ohm = TAPE_OHM_M / (diameter * thickness * (50.0 / (100.0 - or("tapelap", 20.0))).sqrt());
            let radius = (diameter - thickness) / 2.0;
            Some(Shield { ohm, gmr: radius, radius, strands: None })
        }
        _ => None,
    };
    let cable = shield.map(|shield| {
        let outer = radius_unit * need("diains")? / 2.0;
        let radii = [outer - radius_unit * need("inslayer")?, outer];
        Ok((Insulation { permittivity: or("epsr", 2.3), radii }, shield))
    });
    Ok(Wire {
        ac_ohm: need("rac")? / length,
        dc_ohm: need("rdc")? / length,
        gmr: gmr_unit * need("gmrac")?,
        radius: radius_unit * or("capradius", need("radius")?),
        rating_a: given.get("normamps").copied().filter(|&amperes| amperes > 0.0),
        cable: cable.transpose()?,
    })
}
