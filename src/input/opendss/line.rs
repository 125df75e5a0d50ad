//! `Line` and `LineCode`.

use std::f64::consts::TAU;
use std::rc::Rc;

use super::conductors::{Geometry, Layout};
use super::object::{END, Object};
use super::options::earth_model;
use super::reader::Reader;
use super::value::{Value, unmodelled};
use crate::error::{Error, Result};
use crate::network::phases::{Earth, Line, LineKind, Matrix, Terminal};
use crate::network::{BranchId, Complex};

const THOUSAND_FEET_M: f64 = 304.8;

/// What a line and a line code have in common. Impedances and capacitances are for a unit of length.
#[derive(Debug, Clone)]
pub struct Constants {
    /// Of the positive and of the zero sequence.
    sequence_ohm: [Complex; 2],
    sequence_nf: [f64; 2],
    ohm: Matrix,
    nf: Matrix,
    /// Whether the matrices are to follow from the sequences.
    is_by_sequence: bool,
    /// The metres in a code's unit of length.
    unit: Option<f64>,
    rating_a: Option<f64>,
    frequency_hz: f64,
}

impl Constants {
    fn new(frequency_hz: f64) -> Self {
        let (sequence_ohm, sequence_nf) = ([Complex::new(0.058, 0.1206), Complex::new(0.1784, 0.4047)], [3.4, 1.6]);
        let (ohm, nf) = (Matrix::diagonal(0, Complex::ZERO), Matrix::diagonal(0, Complex::ZERO));
        let mut new =
            Self { sequence_ohm, sequence_nf, ohm, nf, is_by_sequence: true, unit: None, rating_a: None, frequency_hz };
        new.make_matrices(3);
        new
    }

    fn phases(&self) -> usize {
        self.ohm.order()
    }

    fn make_matrices(&mut self, phases: usize) {
        self.ohm = Matrix::from_sequences(phases, self.sequence_ohm[0], self.sequence_ohm[1]);
        self.nf = Matrix::from_sequences(phases, self.sequence_nf[0].into(), self.sequence_nf[1].into());
    }

    /// Sets an impedance or a capacitance, and says whether `property` is one.
    fn set(&mut self, property: &str, value: Value) -> Result<bool> {
        let (sequence, phases) = (usize::from(property.ends_with('0')), self.phases());
        match property {
            "r1" | "r0" => self.sequence_ohm[sequence].re = value.number()?,
            "x1" | "x0" => self.sequence_ohm[sequence].im = value.number()?,
            "c1" | "c0" => self.sequence_nf[sequence] = value.number()?,
            "b1" | "b0" => self.sequence_nf[sequence] = 1e3 * value.number()? / (TAU * self.frequency_hz),
            "rmatrix" | "xmatrix" | "cmatrix" => {
                let (given, old) = (value.triangle(phases)?, &self.ohm);
                match property {
                    "rmatrix" => self.ohm = Matrix::from_fn(phases, |i, j| Complex::new(given(i, j), old[[i, j]].im)),
                    "xmatrix" => self.ohm = Matrix::from_fn(phases, |i, j| Complex::new(old[[i, j]].re, given(i, j))),
                    _ => self.nf = Matrix::from_fn(phases, |i, j| given(i, j).into()),
                }
            }
            _ => return Ok(false),
        }
        self.is_by_sequence = !property.ends_with("matrix");
        Ok(true)
    }
}

fn code(object: &Object, count: usize) -> Result<Rc<Constants>> {
    let mut own = Constants::new(object.base_frequency_hz);
    object.replay_first(count, |property, value| {
        match property {
            _ if own.set(property, value)? => {}
            "nphases" if value.count()? == own.phases() => {}
            "nphases" => own.make_matrices(value.count()?),
            "units" => own.unit = value.metres()?,
            "normamps" => own.rating_a = rating(value)?,
            "kron" if value.flag()? && !own.is_by_sequence && own.phases() > 1 => {
                (own.ohm, own.nf) = (own.ohm.reduced(own.phases() - 1), own.nf.leading(own.phases() - 1));
            }
            END if own.is_by_sequence => own.make_matrices(own.phases()),
            "kron" | END => {}
            "neutral" if value.count()? == own.phases() => {}
            "neutral" => return Err(unmodelled("a neutral that is not the last conductor")),
            _ => value.refuse_unless_nothing()?,
        }
        Ok(())
    })?;
    Ok(Rc::new(own))
}

/// OpenDSS's own default of 400 A says nothing about a conductor, so only a rating that is given counts.
pub fn rating(value: Value) -> Result<Option<f64>> {
    Ok(Some(value.number()?).filter(|&amperes| amperes > 0.0))
}

/// A line while its properties are replayed.
struct Draft<'a> {
    kind: LineKind,
    buses: [&'a str; 2],
    constants: Constants,
    /// In place of the constants.
    geometry: Option<Rc<Geometry>>,
    layout: Layout,
    earth: Earth,
    length: f64,
    unit: Option<f64>,
    has_code: bool,
    /// How many of the constants' units of length are one of the line's.
    per_unit: f64,
    /// Whether the sequences have changed since the matrices were made of them. OpenDSS then makes the matrices anew at
    /// the end, even if a line code or the line itself has given others meanwhile.
    is_stale: bool,
    /// Until a capacitance is given or used, it is OpenDSS's default, which is for a thousand feet.
    has_capacitance: bool,
}

impl<'a> Draft<'a> {
    fn apply(&mut self, reader: &mut Reader, property: &str, value: Value<'a>) -> Result<()> {
        let ratio = |own: Option<f64>, other: Option<f64>| own.zip(other).map_or(1.0, |(own, other)| own / other);
        let objects = &reader.script.objects;
        match property {
            _ if self.constants.set(property, value)? => {
                (self.has_code, self.geometry, self.unit, self.per_unit) = (false, None, None, 1.0);
                self.layout = Layout::default();
                self.is_stale |= self.constants.is_by_sequence;
                self.has_capacitance |= property.starts_with(['b', 'c']);
            }
            "bus1" | "bus2" => self.buses[usize::from(property == "bus2")] = value.text,
            "length" => self.length = value.number()?,
            "units" => {
                let (unit, code_unit) = (value.metres()?, self.constants.unit);
                self.per_unit =
                    if self.has_code { ratio(unit, code_unit) } else { self.per_unit * ratio(unit, self.unit) };
                self.unit = unit;
            }
            "linecode" => {
                let code = Constants::clone(&*reader.line_codes.get(objects, "linecode", value, code)?);
                let old = std::mem::replace(&mut self.constants, code);
                if self.constants.is_by_sequence {
                    self.has_capacitance = true;
                    self.make_matrices(self.constants.phases());
                } else {
                    (self.constants.sequence_ohm, self.constants.sequence_nf) = (old.sequence_ohm, old.sequence_nf);
                }
                (self.has_code, self.geometry, self.per_unit) = (true, None, ratio(self.unit, self.constants.unit));
            }
            "phases" if value.count()? == self.geometry.as_ref().map_or(self.constants.phases(), |own| own.kept) => {}
            "phases" if self.constants.is_by_sequence && self.geometry.is_none() => {
                self.make_matrices(value.count()?);
            }
            "phases" => return Err(value.is_not("the number of phases of its matrices or its geometry")),
            "switch" if value.flag()? => {
                self.kind = LineKind::Switch;
                let own = &mut self.constants;
                (own.sequence_ohm, own.sequence_nf, own.is_by_sequence) =
                    ([Complex::new(1.0, 1.0); 2], [1.1, 1.0], true);
                (self.length, self.geometry, self.unit, self.per_unit) = (0.001, None, None, 1.0);
                (self.is_stale, self.layout) = (true, Layout::default());
            }
            "geometry" => self.take(reader.geometries.named(objects, value)?),
            "spacing" | "wires" | "cncables" | "tscables" => {
                if let Some(geometry) = reader.geometries.lay_out(&mut self.layout, objects, property, value)? {
                    self.take(geometry);
                }
            }
            "rho" => self.earth.resistivity_ohm_m = value.positive()?,
            "earthmodel" => self.earth.model = earth_model(value)?,
            "normamps" => self.constants.rating_a = rating(value)?,
            "switch" => self.kind = LineKind::Line,
            END => {}
            _ => value.refuse_unless_nothing()?,
        }
        Ok(())
    }

    /// A line with one phase has no zero sequence of its own.
    fn make_matrices(&mut self, phases: usize) {
        let own = &mut self.constants;
        if phases == 1 {
            (own.sequence_ohm[1], own.sequence_nf[1]) = (own.sequence_ohm[0], own.sequence_nf[0]);
        }
        if let Some(metres) = self.unit.filter(|_| !self.has_capacitance) {
            own.sequence_nf = own.sequence_nf.map(|nf| nf * metres / THOUSAND_FEET_M);
        }
        own.make_matrices(phases);
        (self.is_stale, self.has_capacitance) = (false, true);
    }

    fn take(&mut self, geometry: Rc<Geometry>) {
        self.constants.make_matrices(geometry.kept);
        (self.has_code, self.constants.rating_a, self.geometry) = (false, geometry.rating_a, Some(geometry));
    }

    fn finish(mut self, reader: &mut Reader, object: &Object) -> Result<Line> {
        let ([ohm, siemens], length) = match &self.geometry {
            Some(geometry) => {
                (reader.geometries.constants(geometry, self.earth)?, self.length * self.unit.unwrap_or(1.0))
            }
            None if self.layout.is_begun() && !self.has_code => {
                Err(Error::input("its spacing lacks wires; give them all"))?
            }
            None => {
                reader.check_frequency(self.constants.frequency_hz)?;
                if self.is_stale {
                    reader.overridden.extend((!self.constants.is_by_sequence).then(|| object.name.clone()));
                    self.make_matrices(self.constants.phases());
                }
                let per_nf = Complex::new(0.0, 1e-9 * TAU * self.earth.frequency_hz);
                ([self.constants.ohm, self.constants.nf.map(|nf| nf * per_nf)], self.length * self.per_unit)
            }
        };
        let mut line = between(reader, object, self.buses, &ohm.map(|ohm| ohm * length))?;
        (line.kind, line.rating_a) = (self.kind, self.constants.rating_a.map(|amperes| [amperes; 2]));
        Ok(Line { charging: siemens.map(|siemens| siemens * length / 2.0), ..line })
    }
}

/// An impedance between two buses, with no charging and no rating. The circuit numbers it when it is added.
pub fn between(reader: &mut Reader, object: &Object, [from, to]: [&str; 2], ohm: &Matrix) -> Result<Line> {
    let phases = ohm.order();
    let (from, to) = (reader.connect(from, phases, phases)?, reader.connect(to, phases, phases)?);
    let fault = || Error::input("its impedance is zero; give it a small one, as switch=yes does");
    Ok(Line {
        id: BranchId::Impedance(0),
        transformation: None,
        name: object.name.clone(),
        kind: LineKind::Series,
        buses: [from.0, to.0],
        legs: from.1.into_iter().zip(to.1).map(Into::into).collect(),
        series: ohm.inverse().ok_or_else(fault)?,
        charging: Matrix::diagonal(phases, Complex::ZERO),
        rating_a: None,
        is_open: if object.is_enabled { object.is_open } else { [true; 2] },
    })
}

pub fn add(reader: &mut Reader, object: &Object) -> Result<Terminal> {
    let frequency_hz = reader.script.options.frequency_hz;
    let mut draft = Draft {
        kind: LineKind::Line,
        buses: [""; 2],
        constants: Constants::new(object.base_frequency_hz),
        geometry: None,
        layout: Layout::default(),
        earth: Earth { model: object.earth_model, resistivity_ohm_m: 100.0, frequency_hz },
        length: 1.0,
        unit: None,
        has_code: false,
        per_unit: 1.0,
        is_stale: false,
        has_capacitance: false,
    };
    object.replay(|property, value| draft.apply(reader, property, value))?;
    let line = draft.finish(reader, object).map_err(|error| object.fault(error))?;
    reader.circuit.add_line(line);
    Ok(Terminal::Line(reader.circuit.lines.len() - 1, 0))
}
