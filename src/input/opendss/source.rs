//! `Vsource`, of which `New Circuit` defines the first.

use std::f64::consts::{PI, TAU};

use super::object::{END, Object};
use super::reader::Reader;
use super::value::unmodelled;
use crate::error::{Error, Result};
use crate::network::Complex;
use crate::network::phases::{Matrix, Source};

/// Which of three ways to give its impedance was used last.
#[derive(Clone, Copy, PartialEq)]
enum Given {
    FaultPower,
    FaultCurrent,
    Ohms,
}

/// Pairs are for the three-phase and the one-phase fault, or for the positive and the zero sequence.
struct Strength {
    given: Given,
    phases: usize,
    kv: f64,
    fault_mva: [f64; 2],
    fault_a: [f64; 2],
    x_over_r: [f64; 2],
    ohm: [Complex; 2],
}

impl Strength {
    /// Works out the two ways that were not given.
    fn settle(&mut self) {
        let volts = [3f64.sqrt(), if self.phases == 1 { 1.0 } else { 3f64.sqrt() }].map(|root| 1e3 * self.kv / root);
        let mva_per_a = volts.map(|volts| self.kv * self.kv / volts);
        let [positive, zero] = &mut self.ohm;
        match self.given {
            Given::FaultPower => self.fault_a = [0, 1].map(|fault| self.fault_mva[fault] / mva_per_a[fault]),
            Given::FaultCurrent => {}
            Given::Ohms => {
                *zero = if self.phases == 1 { *positive } else { *zero };
                self.fault_a = [volts[0] / positive.norm(), 3.0 * volts[1] / (2.0 * *positive + *zero).norm()];
            }
        }
        self.fault_mva = [0, 1].map(|fault| self.fault_a[fault] * mva_per_a[fault]);
        if self.given != Given::Ohms {
            // A fault to earth sees |2 Z1 + Z0| / 3, which is a quadratic equation in the size of Z0.
            let [along_positive, along_zero] = self.x_over_r.map(|ratio| Complex::from_polar(1.0, ratio.atan()));
            *positive = along_positive * volts[0] / self.fault_a[0];
            let (rest, loop_ohm) = (2.0 * *positive / along_zero, 3.0 * volts[1] / self.fault_a[1]);
            *zero = along_zero * ((loop_ohm * loop_ohm - rest.im * rest.im).sqrt() - rest.re);
        }
    }
}

pub fn add(reader: &mut Reader, object: &Object) -> Result<()> {
    let (fault_mva, fault_a, x_over_r, ohm) = ([2000.0, 2100.0], [0.0; 2], [4.0, 3.0], [Complex::ZERO; 2]);
    let mut own = Strength { given: Given::FaultPower, phases: 3, kv: 115.0, fault_mva, fault_a, x_over_r, ohm };
    own.settle();
    let mut bus = if object.name == "source" { "sourcebus" } else { "" };
    let (mut pu, mut angle_degree, mut base_mva, mut frequency_hz) = (1.0, 0.0, 100.0, object.base_frequency_hz);
    // The zero sequence follows the positive one unless it is given too.
    let (mut per_unit, mut has_zero) = ([None; 2], false);
    object.replay(|property, value| {
        let at = usize::from(["mvasc1", "isc1", "x0r0", "r0", "x0", "z0", "puz0"].contains(&property));
        match property {
            "bus1" => bus = value.text,
            "basekv" => own.kv = value.positive()?,
            "pu" => pu = value.positive()?,
            "angle" => angle_degree = value.number()?,
            "frequency" => frequency_hz = value.positive()?,
            "phases" => own.phases = value.count()?,
            "basemva" => base_mva = value.positive()?,
            "mvasc3" | "mvasc1" => (own.fault_mva[at], own.given) = (value.positive()?, Given::FaultPower),
            "isc3" | "isc1" => (own.fault_a[at], own.given) = (value.positive()?, Given::FaultCurrent),
            "x1r1" | "x0r0" => own.x_over_r[at] = value.positive()?,
            "r1" | "r0" => (own.ohm[at].re, own.given) = (value.number()?, Given::Ohms),
            "x1" | "x0" => (own.ohm[at].im, own.given) = (value.number()?, Given::Ohms),
            "z1" | "z0" => {
                (own.given, has_zero) = (Given::Ohms, has_zero || at == 1);
                own.ohm[at..if has_zero { at + 1 } else { 2 }].fill(value.complex()?);
            }
            "puz1" | "puz0" => (per_unit[at], own.given) = (Some(value.complex()?), Given::Ohms),
            "sequence" => value.word(&[("p", ())], "").map_err(|_| unmodelled("another sequence than the positive"))?,
            "model" => value.word(&[("t", ())], "").map_err(|_| unmodelled("an ideal source"))?,
            "bus2" if value.text.split('.').skip(1).filter(|node| *node == "0").count() >= own.phases => {}
            END => {
                if let ([Some(positive), zero], Given::Ohms) = (per_unit, own.given) {
                    own.ohm = [positive, zero.unwrap_or(positive)].map(|pu| pu * own.kv * own.kv / base_mva);
                }
                own.settle();
            }
            _ => value.refuse_unless_nothing()?,
        }
        Ok(())
    })?;
    let Strength { phases, kv, ohm: [positive, zero], .. } = own;
    let mut source = || {
        reader.check_frequency(frequency_hz).and(reader.check_frequency(object.base_frequency_hz))?;
        let admittance = Matrix::from_sequences(phases, positive, zero).inverse();
        let fault = "its impedance is zero, or its two fault levels fit none; check them";
        let (bus, nodes) = reader.connect(bus, phases, phases)?;
        let rated_volts = 1e3 * kv / if phases == 1 { 1.0 } else { 2.0 * (PI / phases as f64).sin() };
        let angle = |phase: usize| angle_degree.to_radians() - TAU * phase as f64 / phases as f64;
        let volts = (0..phases).map(|phase| Complex::from_polar(pu * rated_volts, angle(phase))).collect();
        Ok(Source {
            bus,
            nodes,
            volts,
            rated_volts,
            admittance: admittance.ok_or_else(|| Error::input(fault))?,
            is_stiff: false,
        })
    };
    let source = source().map_err(|error| object.fault(error))?;
    reader.circuit.sources.push(source);
    Ok(())
}
