//! `Load` and `Generator`, and the properties that these share with PV plants and stores.

use std::sync::Arc;

use super::object::{END, Object};
use super::power::{Kind, Power, Shapes, kvar_per_kw, power_factor};
use super::reader::Reader;
use super::shape::{self, Shape};
use super::value::{Value, unmodelled};
use crate::error::{Error, Result};
use crate::network::phases::{EARTH, Load, Response, Sag};
use crate::network::{Complex, InjectionKind};

/// How an element that converts power is connected, and how it follows its voltage and the time.
pub struct Connection<'a> {
    bus: &'a str,
    phases: usize,
    is_delta: bool,
    kv: f64,
    /// OpenDSS's number for its response to the voltage.
    pub model: usize,
    band_pu: [f64; 2],
    is_balanced: bool,
    pub shapes: Shapes,
}

impl<'a> Connection<'a> {
    pub fn new(band_pu: [f64; 2]) -> Self {
        Self {
            bus: "",
            phases: 3,
            is_delta: false,
            kv: 12.47,
            model: 1,
            band_pu,
            is_balanced: false,
            shapes: Shapes::default(),
        }
    }

    /// Says whether `property` is one of these.
    pub fn set(&mut self, reader: &mut Reader, property: &str, value: Value<'a>) -> Result<bool> {
        match property {
            "bus1" => self.bus = value.text,
            "phases" => self.phases = value.count()?,
            "conn" => self.is_delta = value.is_delta()?,
            "kv" => self.kv = value.positive()?,
            "model" => self.model = value.count()?,
            "vminpu" | "vmaxpu" => self.band_pu[usize::from(property == "vmaxpu")] = value.number()?,
            "balanced" => self.is_balanced = value.flag()?,
            "daily" => self.shapes.daily = named_shape(reader, "loadshape", value)?,
            "yearly" => self.shapes.yearly = named_shape(reader, "loadshape", value)?,
            _ => return Ok(false),
        }
        Ok(true)
    }

    /// Constant power within its band.
    pub fn response(&self, sag: Sag) -> Response {
        let band_pu = if sag == Sag::CurrentLimit { [self.band_pu[0], f64::INFINITY] } else { self.band_pu };
        let shares = if self.model == 2 { Response::IMPEDANCE } else { Response::POWER };
        Response { shares: [shares; 2], exponents: [0.0; 2], band_pu, sag, dropout_pu: 0.0 }
    }

    pub fn unmodelled(&self, object: &Object) -> Error {
        object.fault(unmodelled(format!("model={}", self.model)))
    }

    pub fn add(self, reader: &mut Reader, object: &Object, response: Response, kind: Kind) -> Result<()> {
        let legs = reader.legs(self.bus, self.phases, self.is_delta, self.kv);
        let ((legs, rated_volts), power) = (
            legs.map_err(|error| object.fault(error))?,
            Power { class: object.class, name: object.name.clone(), shapes: self.shapes, kind },
        );
        let power_va = 1e3 * power.drawn_kva(None) / legs.len() as f64;
        if !power_va.is_finite() || response.band_pu[1] <= 0.0 {
            return Err(object.fault(Error::input("its power or its vmaxpu makes no sense; check them")));
        }
        let kind = match object.class {
            "load" => InjectionKind::Load,
            "storage" => InjectionKind::Storage,
            _ => InjectionKind::Generator,
        };
        reader.circuit.loads.push(Load { kind, legs, rated_volts, power_va, response, is_balanced: self.is_balanced });
        reader.powers.push(power);
        Ok(())
    }
}

/// The shape or the curve that `value` names, as the script leaves it.
pub fn named_shape(reader: &mut Reader, class: &'static str, value: Value) -> Result<Option<Arc<Shape>>> {
    let is_none = value.text.is_empty() || value.text.eq_ignore_ascii_case("none");
    (!is_none).then(|| shape_as_of(reader, class, Value { statement: usize::MAX, ..value })).transpose()
}

fn shape_as_of(reader: &mut Reader, class: &'static str, value: Value) -> Result<Arc<Shape>> {
    let Reader { shapes, shape_files, script, .. } = reader;
    shapes.get(&script.objects, class, value, |object, count| shape::read(object, count, shape_files))
}

/// If `property` names a shape that is then in kW and kvar, its peak. That replaces the element's own power.
fn actual_peak(reader: &mut Reader, property: &str, value: Value) -> Option<Complex> {
    let shape = ["daily", "yearly"].contains(&property).then(|| shape_as_of(reader, "loadshape", value).ok())??;
    shape.is_actual.then(|| Complex::new(shape.peak[0], shape.peak[1]))
}

/// Which two figures give a load's power.
#[derive(Clone, Copy, PartialEq)]
enum Given {
    KwAndFactor,
    KwAndKvar,
    KvaAndFactor,
    /// A share of the transformer that serves it.
    Allocated,
    Billed,
}

/// A load's power while its properties are replayed.
struct Demand {
    given: Given,
    kva: Complex,
    power_factor: f64,
    has_power_factor: bool,
    apparent_kva: f64,
    /// The transformer's kVA and the load's share of it.
    allocation: [f64; 2],
    /// The kWh, the days that they took, and the peak over the mean.
    bill: [f64; 3],
}

impl Demand {
    /// Says whether `property` is one of these.
    fn set(&mut self, property: &str, value: Value) -> Result<bool> {
        match property {
            "kw" => (self.kva.re, self.given) = (value.number()?, Given::KwAndFactor),
            "kvar" => (self.kva.im, self.given, self.has_power_factor) = (value.number()?, Given::KwAndKvar, false),
            "pf" => (self.power_factor, self.has_power_factor) = (value.power_factor()?, true),
            "kva" => (self.apparent_kva, self.given) = (value.number()?, Given::KvaAndFactor),
            "xfkva" | "allocationfactor" => {
                (self.allocation[usize::from(property != "xfkva")], self.given) = (value.number()?, Given::Allocated);
                if self.allocation[0] > 0.0 {
                    self.kva.re = self.allocation[0] * self.allocation[1] * self.power_factor.abs();
                }
            }
            "kwh" | "kwhdays" | "cfactor" => {
                let at = usize::from(property == "kwhdays") + 2 * usize::from(property == "cfactor");
                (self.bill[at], self.given) = (value.number()?, Given::Billed);
                self.kva.re = self.bill[0] / (24.0 * self.bill[1]) * self.bill[2];
            }
            END if self.given == Given::KwAndKvar && self.kva != Complex::ZERO => {
                self.power_factor = power_factor(self.kva)
            }
            END if self.given == Given::KwAndKvar => {}
            END => {
                if self.given == Given::KvaAndFactor {
                    self.kva.re = self.apparent_kva * self.power_factor.abs();
                }
                self.kva.im = self.kva.re * kvar_per_kw(self.power_factor);
            }
            _ => return Ok(false),
        }
        Ok(true)
    }
}

pub fn add(reader: &mut Reader, object: &Object) -> Result<()> {
    let mut own = Connection::new([0.95, 1.05]);
    let mut demand = Demand {
        given: Given::KwAndFactor,
        kva: Complex::new(10.0, 10.0 * kvar_per_kw(0.88)),
        power_factor: 0.88,
        has_power_factor: false,
        apparent_kva: 0.0,
        allocation: [0.0, 0.5],
        bill: [0.0, 30.0, 4.0],
    };
    let (mut floor_pu, mut exponents, mut mix, mut neutral_ohm) = (0.5, [1.0, 2.0], None, -1.0);
    // Whether it follows the circuit's factor, and its shapes.
    let mut follows = [true; 2];
    object.replay(|property, value| {
        match property {
            _ if own.set(reader, property, value)? || demand.set(property, value)? => {}
            "vlowpu" => floor_pu = value.number()?,
            "cvrwatts" | "cvrvars" => exponents[usize::from(property == "cvrvars")] = value.number()?,
            "zipv" => mix = Some(<[f64; 7]>::try_from(value.numbers()?).map_err(|_| value.is_not("seven numbers"))?),
            "rneut" => neutral_ohm = value.number()?,
            "xneut" => {}
            "status" => {
                let kinds = [("v", [true; 2]), ("e", [false, true]), ("f", [false; 2])];
                follows = value.word(&kinds, "variable, exempt or fixed")?;
            }
            _ => value.refuse_unless_nothing()?,
        }
        if let Some(peak) = actual_peak(reader, property, value) {
            (demand.kva, demand.given) =
                (peak, if demand.has_power_factor { Given::KwAndFactor } else { Given::KwAndKvar });
        }
        Ok(())
    })?;
    let mut response = own.response(Sag::FallingTo(floor_pu));
    match (own.model, mix) {
        (1 | 2, _) => {}
        (3, _) => response.exponents = [0.0, 2.0],
        (4, _) => response.exponents = exponents,
        (5, _) => response.shares = [Response::CURRENT; 2],
        (8, Some([zp, ip, pp, zq, iq, pq, dropout_pu])) => {
            (response.shares, response.dropout_pu) = ([[zp, ip, pp], [zq, iq, pq]], dropout_pu);
        }
        (8, None) => return Err(object.fault(Error::input("model=8 needs zipv"))),
        _ => return Err(own.unmodelled(object)),
    }
    if !follows[1] {
        own.shapes = Shapes::default();
    }
    let (is_earthed, factor) = (!own.is_delta && neutral_ohm >= 0.0, reader.script.options.load_factor);
    let kvar_per_kw = if demand.has_power_factor { kvar_per_kw(demand.power_factor) } else { 0.0 };
    let kind = Kind::Scaled { rated_kva: demand.kva, factor: if follows[0] { factor } else { 1.0 }, kvar_per_kw };
    own.add(reader, object, response, kind)?;
    let neutral = reader.circuit.loads.last().map_or(EARTH, |load| load.legs[0][1]);
    match is_earthed && neutral != EARTH {
        true => Err(object.fault(unmodelled("rneut at a load's own neutral, where a reactor would do,"))),
        false => Ok(()),
    }
}

pub fn add_generator(reader: &mut Reader, object: &Object) -> Result<()> {
    let mut own = Connection::new([0.9, 1.1]);
    let (mut kva, mut factor, mut is_fixed) = (Complex::new(1000.0, 60.0), 0.88, false);
    object.replay(|property, value| {
        match property {
            _ if own.set(reader, property, value)? => {}
            "kw" => kva.re = value.number()?,
            "pf" => factor = value.power_factor()?,
            "kvar" => kva.im = value.number()?,
            "status" => is_fixed = value.word(&[("f", true), ("v", false)], "fixed or variable")?,
            "dispmode" => value.word(&[("d", ())], "").map_err(|_| unmodelled("dispatch by load or by price"))?,
            END => {}
            _ => value.refuse_unless_nothing()?,
        }
        let peak = actual_peak(reader, property, value);
        kva = peak.unwrap_or(kva);
        if property == "kvar" || peak.is_some() {
            factor = if kva == Complex::ZERO { 1.0 } else { power_factor(kva) };
        } else if ["kw", "pf"].contains(&property) && factor != 0.0 {
            kva.im = kva.re * kvar_per_kw(factor);
        }
        Ok(())
    })?;
    let sag = match own.model {
        1 | 2 => Sag::Impedance,
        7 => Sag::CurrentLimit,
        3 => return Err(object.fault(unmodelled("holding a voltage, where model=1 would deliver its kW and kvar,"))),
        _ => return Err(own.unmodelled(object)),
    };
    // Only a generator that limits its current can be balanced.
    own.is_balanced &= own.model == 7;
    if is_fixed {
        own.shapes = Shapes::default();
    }
    let (response, factor) = (own.response(sag), if is_fixed { 1.0 } else { reader.script.options.generation_factor });
    own.add(reader, object, response, Kind::Scaled { rated_kva: kva, factor: -factor, kvar_per_kw: 0.0 })
}
