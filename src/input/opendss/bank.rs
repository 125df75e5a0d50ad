//! `Capacitor` and `Reactor`. With a second bus of another name, either is in series.

use std::f64::consts::TAU;

use super::line::{between, rating};
use super::object::{END, Object};
use super::reader::{Reader, leg_volts};
use super::value::{Value, unmodelled};
use crate::error::{Error, Result};
use crate::network::Complex;
use crate::network::phases::{Bank, EARTH, Line, Matrix, Terminal};

/// A filter reactor with no resistance given has this reactance for each ohm of it.
const FILTER_QUALITY: f64 = 1000.0;
const MAX_STEPS: usize = 1000;

/// Values are those of one step.
struct Draft<'a> {
    is_capacitor: bool,
    buses: [&'a str; 2],
    phases: usize,
    is_delta: bool,
    kv: f64,
    kvar: f64,
    /// Of one leg, in place of the kvar.
    reactance_ohm: Option<f64>,
    resistance_ohm: Option<f64>,
    filter_ohm: f64,
    parallel_siemens: f64,
    /// A reactor's positive and zero sequence, in place of all else.
    sequence_ohm: [Option<Complex>; 2],
    steps: usize,
    steps_on: usize,
    rating_a: Option<f64>,
}

/// The one value of a list that has one for each step.
fn of_each_step(value: Value) -> Result<f64> {
    match value.numbers().or_else(|_| value.number().map(|number| vec![number]))?[..] {
        [first, ref others @ ..] if others.iter().all(|&other| other == first) => Ok(first),
        _ => Err(unmodelled("a bank whose steps differ")),
    }
}

impl<'a> Draft<'a> {
    fn set(&mut self, property: &str, value: Value<'a>, omega: f64) -> Result<()> {
        match property {
            "bus1" | "bus2" => self.buses[usize::from(property == "bus2")] = value.text,
            "phases" => self.phases = value.count()?,
            "conn" => self.is_delta = value.is_delta()?,
            "kv" => self.kv = value.positive()?,
            "kvar" => (self.kvar, self.reactance_ohm, self.sequence_ohm) = (of_each_step(value)?, None, [None; 2]),
            "cuf" => self.reactance_ohm = Some(-1e6 / (omega * of_each_step(value)?)),
            "r" => self.resistance_ohm = Some(of_each_step(value)?),
            "xl" => self.filter_ohm = of_each_step(value)?,
            "x" => (self.reactance_ohm, self.sequence_ohm) = (Some(value.number()?), [None; 2]),
            "lmh" => (self.reactance_ohm, self.sequence_ohm) = (Some(1e-3 * omega * value.number()?), [None; 2]),
            "z" => {
                let ohm = value.complex()?;
                (self.resistance_ohm, self.reactance_ohm, self.sequence_ohm) = (Some(ohm.re), Some(ohm.im), [None; 2]);
            }
            "rp" => self.parallel_siemens = if value.is_nothing() { 0.0 } else { value.number()?.recip() },
            "z1" | "z0" => self.sequence_ohm[usize::from(property == "z0")] = Some(value.complex()?),
            "numsteps" => {
                // What was given for one step is shared among them.
                let steps = value.count_to(MAX_STEPS)?;
                self.kvar /= if self.steps == 1 { steps as f64 } else { 1.0 };
                (self.steps_on, self.steps) = (steps, steps);
            }
            "states" => self.steps_on = value.numbers()?.iter().take(self.steps).filter(|&&state| state == 1.0).count(),
            "normamps" => self.rating_a = rating(value)?,
            END => {}
            _ => value.refuse_unless_nothing()?,
        }
        Ok(())
    }

    /// Of one step, between its legs.
    fn admittance(&self) -> Result<Matrix> {
        let volts = leg_volts(self.phases, self.is_delta, self.kv);
        let rated_ohm = volts * volts * self.phases as f64 / (1e3 * self.kvar);
        let reactance_ohm = self.reactance_ohm.unwrap_or(if self.is_capacitor { -rated_ohm } else { rated_ohm });
        let resistance_ohm = self.resistance_ohm.unwrap_or(self.filter_ohm.abs() / FILTER_QUALITY);
        let siemens = match reactance_ohm.is_finite() {
            true => Complex::new(resistance_ohm, reactance_ohm + self.filter_ohm).inv() + self.parallel_siemens,
            false => Complex::ZERO,
        };
        let is_filter = self.is_capacitor && (resistance_ohm != 0.0 || self.filter_ohm != 0.0);
        // What OpenDSS makes of these is not what they say, so no answer would both be right and replay.
        let odd = [
            (self.is_delta && self.phases == 2, "a delta of two phases"),
            (self.is_delta && (is_filter || self.steps > 1), "a delta with r, xl or steps"),
            (self.steps > 1 && (is_filter || self.reactance_ohm.is_some()), "r, xl or cuf in steps"),
            (self.sequence_ohm[0].is_some() && self.phases != 3, "z1 with other than three phases"),
        ];
        if let Some((_, what)) = odd.into_iter().find(|(holds, _)| *holds) {
            return Err(unmodelled(what));
        }
        let admittance = match self.sequence_ohm {
            [Some(positive), zero] => Matrix::from_sequences(self.phases, positive, zero.unwrap_or(positive)).inverse(),
            [None, _] => Some(Matrix::diagonal(self.phases, siemens)),
        };
        admittance.filter(Matrix::is_finite).ok_or_else(|| Error::input("its impedance is zero; give it one"))
    }

    fn finish(&self, reader: &mut Reader, object: &Object) -> Result<Terminal> {
        reader.check_frequency(object.base_frequency_hz)?;
        let (step, [first, second]) = (self.admittance()?, self.buses);
        let name = |bus: &'a str| bus.split('.').next().unwrap_or_default();
        if !self.is_delta && !second.is_empty() && !name(first).eq_ignore_ascii_case(name(second)) {
            let ohm = step.map(|siemens| siemens * self.steps_on.max(1) as f64).inverse();
            let line = between(reader, object, self.buses, &ohm.ok_or_else(|| Error::input("it passes no current"))?)?;
            let is_open = if self.steps_on == 0 { [true; 2] } else { line.is_open };
            reader.circuit.add_line(Line { rating_a: self.rating_a.map(|amperes| [amperes; 2]), is_open, ..line });
            return Ok(Terminal::Line(reader.circuit.lines.len() - 1, 0));
        }
        let (mut legs, _) = reader.legs(first, self.phases, self.is_delta, self.kv)?;
        if !self.is_delta {
            // A wye's neutral is its second bus, whatever the first one lists.
            let ends = if second.is_empty() { None } else { Some(reader.connect(second, self.phases, self.phases)?.1) };
            legs.iter_mut().enumerate().for_each(|(at, leg)| leg[1] = ends.as_ref().map_or(EARTH, |ends| ends[at]));
        }
        let steps_on = if object.is_open == [false; 2] { self.steps_on } else { 0 };
        reader.circuit.banks.push(Bank { name: object.name.clone(), legs, step, steps: self.steps, steps_on });
        Ok(Terminal::Bank(reader.circuit.banks.len() - 1))
    }
}

pub fn add(reader: &mut Reader, object: &Object) -> Result<Terminal> {
    let is_capacitor = object.class == "capacitor";
    let mut draft = Draft {
        is_capacitor,
        buses: [""; 2],
        phases: 3,
        is_delta: false,
        kv: 12.47,
        kvar: if is_capacitor { 1200.0 } else { 100.0 },
        reactance_ohm: None,
        resistance_ohm: None,
        filter_ohm: 0.0,
        parallel_siemens: 0.0,
        sequence_ohm: [None; 2],
        steps: 1,
        steps_on: 1,
        rating_a: None,
    };
    object.replay(|property, value| draft.set(property, value, TAU * object.base_frequency_hz))?;
    draft.finish(reader, object).map_err(|error| object.fault(error))
}
