//! `Transformer` and `XfmrCode`.

use super::object::{END, Object};
use super::reader::{Reader, leg_volts};
use super::value::Value;
use crate::error::{Error, Result};
use crate::network::Complex;
use crate::network::phases::{EARTH, Terminal, Transformer, Winding};

/// The normal rating over the first winding's own, unless it is given.
const NORMAL_OVERLOAD: f64 = 1.1;
/// A neutral impedance of zero stands for this admittance.
const SOLID_SIEMENS: f64 = 1e6;

/// What a transformer and its code have in common. Impedances are in per unit of the first winding's kVA.
#[derive(Debug, Clone)]
pub struct Design<'a> {
    phases: usize,
    sides: Vec<Side<'a>>,
    /// The side that single properties are about.
    active: usize,
    /// Between the windings 1 and 2, 1 and 3, and so on, and then 2 and 3, and so on.
    reactances: Vec<f64>,
    /// The first three, by name. Once one is given, all replace those above at the end of the statement.
    named_reactances: [f64; 3],
    has_named_reactance: bool,
    core: Complex,
    /// The share of its kVA that leaks to earth, so that no winding floats.
    leakage: f64,
    normal_kva: f64,
    low_side_leads: bool,
}

#[derive(Debug, Clone, Copy)]
struct Side<'a> {
    bus: &'a str,
    is_delta: bool,
    kv: f64,
    kva: f64,
    resistance: f64,
    /// A negative resistance stands for none.
    neutral_ohm: Complex,
    tap: f64,
    tap_range: [f64; 2],
    taps: f64,
}

const SIDE: Side = Side {
    bus: "",
    is_delta: false,
    kv: 12.47,
    kva: 1000.0,
    resistance: 0.002,
    neutral_ohm: Complex::new(-1.0, 0.0),
    tap: 1.0,
    tap_range: [0.9, 1.1],
    taps: 32.0,
};

impl<'a> Side<'a> {
    /// Says whether `property` is one of a winding.
    fn set(&mut self, property: &str, value: Value<'a>) -> Result<bool> {
        match property {
            "bus" | "buses" => self.bus = value.text,
            "conn" | "conns" => self.is_delta = value.is_delta()?,
            "kv" | "kvs" => self.kv = value.positive()?,
            "kva" | "kvas" => self.kva = value.positive()?,
            "tap" | "taps" => self.tap = value.positive()?,
            "%r" | "%rs" => self.resistance = value.share()?,
            "rneut" => self.neutral_ohm.re = value.number()?,
            "xneut" => self.neutral_ohm.im = value.number()?,
            "mintap" | "maxtap" => self.tap_range[usize::from(property == "maxtap")] = value.positive()?,
            "numtaps" => self.taps = value.number()?,
            _ => return Ok(false),
        }
        Ok(true)
    }
}

impl<'a> Design<'a> {
    fn new() -> Self {
        Self {
            phases: 3,
            sides: vec![SIDE; 2],
            active: 0,
            reactances: vec![0.07],
            named_reactances: [0.07, 0.35, 0.30],
            has_named_reactance: false,
            core: Complex::ZERO,
            leakage: 1e-6,
            normal_kva: NORMAL_OVERLOAD * SIDE.kva,
            low_side_leads: false,
        }
    }

    fn set(&mut self, property: &str, value: Value<'a>) -> Result<()> {
        let (active, windings) = (self.active, self.sides.len());
        match property {
            "buses" | "conns" | "kvs" | "kvas" | "taps" | "%rs" => {
                for (side, item) in self.sides.iter_mut().zip(value.items()) {
                    side.set(property, item)?;
                }
                self.active = windings - 1;
            }
            _ if self.sides[active].set(property, value)? => {}
            "phases" => self.phases = value.count()?,
            "windings" if value.count()? < 2 => return Err(value.is_not("two or more")),
            "windings" => {
                let (windings, old) = (value.count()?, std::mem::take(&mut self.sides));
                let side = |at: usize| Side { bus: old.get(at).map_or("", |side| side.bus), ..SIDE };
                (self.sides, self.active) = ((0..windings).map(side).collect(), active.min(windings - 1));
                self.reactances.resize(windings * (windings - 1) / 2, 0.30);
            }
            "wdg" => self.active = value.count_to(windings)? - 1,
            "xhl" | "x12" => (self.named_reactances[0], self.has_named_reactance) = (value.share()?, true),
            "xht" | "x13" => (self.named_reactances[1], self.has_named_reactance) = (value.share()?, true),
            "xlt" | "x23" => (self.named_reactances[2], self.has_named_reactance) = (value.share()?, true),
            "xscarray" => self.reactances.iter_mut().zip(value.numbers()?).for_each(|(own, new)| *own = new / 100.0),
            "%loadloss" => [self.sides[0].resistance, self.sides[1].resistance] = [value.share()? / 2.0; 2],
            "%noloadloss" => self.core.re = value.share()?,
            "%imag" => self.core.im = -value.share()?,
            "ppm_antifloat" => self.leakage = 1e-6 * value.number()?,
            "normhkva" => self.normal_kva = value.positive()?,
            "leadlag" => {
                self.low_side_leads =
                    value.word(&[("la", false), ("a", false), ("le", true), ("e", true)], "lead or lag")?;
            }
            END if std::mem::take(&mut self.has_named_reactance) && windings <= 3 => {
                self.reactances = self.named_reactances[..self.reactances.len()].into();
            }
            END => {}
            _ => value.refuse_unless_nothing()?,
        }
        // The first winding's kVA goes for all, and so does the second's where there are two.
        if property == "kva" && (active == 0 || windings == 2) {
            let kva = self.sides[active].kva;
            self.sides.iter_mut().for_each(|side| side.kva = kva);
        }
        if property == "kvas" || property == "kva" && active == 0 {
            self.normal_kva = NORMAL_OVERLOAD * self.sides[0].kva;
        }
        Ok(())
    }

    /// Whether a delta coil runs to the next phase, and not to the one before.
    fn runs_forward(&self) -> bool {
        let [first, second] = [self.sides[0], self.sides[1]];
        let high = if first.kv >= second.kv { first } else { second };
        first.is_delta == second.is_delta || high.is_delta == self.low_side_leads
    }

    fn finish(&self, reader: &mut Reader, object: &Object) -> Result<Transformer> {
        reader.check_frequency(object.base_frequency_hz)?;
        let (phases, count, va) = (self.phases, self.sides.len(), 1e3 * self.sides[0].kva / self.phases as f64);
        let (mut windings, mut shunts) = (Vec::new(), Vec::new());
        for side in &self.sides {
            let (bus, nodes) = reader.connect(side.bus, phases, phases + 1)?;
            let other_end = |phase: usize| match (side.is_delta, phases) {
                (false, _) | (_, 1) => phases,
                (true, 2) => (phase + if self.runs_forward() { 1 } else { 2 }) % 3,
                (true, _) => (phase + if self.runs_forward() { 1 } else { phases - 1 }) % phases,
            };
            let coils: Vec<_> = (0..phases).map(|phase| [nodes[phase], nodes[other_end(phase)]]).collect();
            let rated_volts = leg_volts(phases, side.is_delta, side.kv);
            let leak = Complex::new(0.0, -self.leakage * va / (2.0 * rated_volts * rated_volts));
            shunts.extend(coils.iter().flatten().map(|&node| ([node, EARTH], leak)));
            let has_earthing = !side.is_delta && side.neutral_ohm.re >= 0.0;
            let earthing =
                if side.neutral_ohm == Complex::ZERO { SOLID_SIEMENS.into() } else { side.neutral_ohm.inv() };
            let at_neutral = if has_earthing { earthing } else { leak };
            shunts.extend((!side.is_delta).then_some(([nodes[phases], EARTH], at_neutral)));
            let Side { tap, tap_range: [lowest, highest], taps, .. } = *side;
            let tap_step = (highest - lowest) / taps;
            windings.push(Winding { bus, coils, has_earthing, rated_volts, tap, tap_range: side.tap_range, tap_step });
        }
        shunts.retain(|&([node, _], siemens)| node != EARTH && siemens != Complex::ZERO);
        let impedance = |i: usize, j: usize| {
            let (first, second) = (i.min(j), i.max(j));
            let pair = first * (2 * count - first - 1) / 2 + second - first - 1;
            Complex::new(self.sides[i].resistance + self.sides[j].resistance, self.reactances[pair])
        };
        let fault = || Error::input("its windings have no impedance between them; give it one");
        let admittance = Transformer::coil_admittance(count, impedance, self.core, va).ok_or_else(fault)?;
        let line_volts = leg_volts(phases, false, self.sides[0].kv);
        let rating_a = 1e3 * self.normal_kva / phases as f64 / line_volts;
        Ok(Transformer { name: object.name.clone(), windings, admittance, shunts, rating_a })
    }
}

fn code(object: &Object, count: usize) -> Result<Design<'_>> {
    let mut design = Design::new();
    object.replay_first(count, |property, value| design.set(property, value)).map(|()| design)
}

pub fn add<'a>(reader: &mut Reader<'a>, object: &'a Object) -> Result<Terminal> {
    let mut design = Design::new();
    object.replay(|property, value| {
        if property != "xfmrcode" {
            return design.set(property, value);
        }
        let mut coded = reader.transformer_codes.get(&reader.script.objects, "xfmrcode", value, code)?;
        coded.sides.iter_mut().zip(&design.sides).for_each(|(side, own)| side.bus = own.bus);
        design =
            Design { active: design.active.min(coded.sides.len() - 1), low_side_leads: design.low_side_leads, ..coded };
        Ok(())
    })?;
    let transformer = design.finish(reader, object).map_err(|error| object.fault(error))?;
    reader.circuit.transformers.push(transformer);
    Ok(Terminal::Winding(reader.circuit.transformers.len() - 1, 0))
}
