//! `RegControl`, `CapControl` and `SwtControl`.

use super::names::Treatment;
use super::object::{END, Object};
use super::reader::Reader;
use super::value::{Value, unmodelled};
use crate::error::{Error, Result};
use crate::network::Complex;
use crate::network::phases::{CapacitorControl, Criterion, EARTH, Leg, Pick, Regulator, Setting, Terminal, Winding};

/// A control that cannot be read is no fault while controls are off, so its error waits in the reader.
pub fn add(reader: &mut Reader, object: &Object) -> Result<()> {
    let added = match (object.class, object.treatment) {
        ("swtcontrol", _) => return add_switch(reader, object),
        ("regcontrol", _) => add_regulator(reader, object),
        ("capcontrol", _) => add_capacitor_control(reader, object),
        (_, Treatment::OtherControl) => Err(object.fault(unmodelled("this class"))),
        _ => Ok(()),
    };
    reader.control_fault = reader.control_fault.take().or(added.err());
    Ok(())
}

/// The first terminal of the object at `index` of the script, or `None` if that is not enabled.
fn terminal(reader: &Reader, index: usize) -> Result<Option<Terminal>> {
    let object = &reader.script.objects.all[index];
    match reader.terminals.get(&index) {
        None if object.is_enabled => Err(unmodelled(format!("measuring at a {}", object.class))),
        found => Ok(found.copied()),
    }
}

fn pick(value: Value) -> Result<Pick> {
    let words = [("ma", Pick::Highest), ("mi", Pick::Lowest), ("av", Pick::Mean)];
    value.word(&words, "").or_else(|_| value.count().map(|phase| Pick::Phase(phase - 1)))
}

/// To earth, or to the next of the nodes.
fn voltage_legs(nodes: &[usize], is_delta: bool) -> Vec<Leg> {
    let other_end = |at: usize| if is_delta && nodes.len() > 1 { nodes[(at + 1) % nodes.len()] } else { EARTH };
    (0..nodes.len()).map(|at| [nodes[at], other_end(at)]).collect()
}

/// Whether legs end at phases, as a delta's do.
fn is_delta(reader: &Reader, legs: &[Leg]) -> bool {
    reader.circuit.nodes[legs[0][1]].phase().is_some()
}

/// A switch control holds its line in the state that it was last given.
fn add_switch(reader: &mut Reader, object: &Object) -> Result<()> {
    let (mut switched, mut end, mut is_open) = (None, 0, None);
    object.replay(|property, value| {
        match property {
            "switchedobj" => switched = terminal(reader, reader.script.objects.find_titled(value.text)?)?,
            "switchedterm" => end = value.count_to(2)? - 1,
            END => {}
            _ => is_open = Some(value.word(&[("o", true), ("c", false)], "open or closed")?),
        }
        Ok(())
    })?;
    match (switched, is_open) {
        (Some(Terminal::Line(line, _)), Some(true)) => reader.circuit.lines[line].is_open[end] = true,
        (Some(_), Some(true)) => return Err(object.fault(unmodelled("opening anything but a line"))),
        _ => {}
    }
    Ok(())
}

fn add_regulator(reader: &mut Reader, object: &Object) -> Result<()> {
    let usual = Setting { target_volts: 120.0, band_volts: 3.0, compensation_volts: Complex::ZERO };
    let mut own = Regulator {
        name: object.name.clone(),
        transformer: 0,
        winding: 0,
        tap_winding: 0,
        remote: None,
        pick: Pick::Phase(0),
        pt_ratio: 60.0,
        ct_rating_a: 300.0,
        forward: usual,
        reverse: None,
        reverse_threshold_w: 1e5,
        is_neutral_in_reverse: false,
        limit_volts: None,
        max_steps: 16.0,
        delay_s: 15.0,
        reverse_delay_s: 60.0,
    };
    let (mut settings, mut is_reversible, mut regulated, mut remote, mut start) = ([usual; 2], false, None, "", None);
    let replayed = object.replay(|property, value| {
        let setting = &mut settings[usize::from(property.starts_with("rev"))];
        match property {
            "transformer" => {
                regulated = Some(terminal(reader, reader.script.objects.find("transformer", value.text)?)?)
            }
            "winding" => [own.winding, own.tap_winding] = [value.count()? - 1; 2],
            "tapwinding" => own.tap_winding = value.count()? - 1,
            "tapnum" => start = Some((own.tap_winding, value.number()?)),
            "vreg" | "revvreg" => setting.target_volts = value.positive()?,
            "band" | "revband" => setting.band_volts = value.number()?,
            "r" | "revr" => setting.compensation_volts.re = value.number()?,
            "x" | "revx" => setting.compensation_volts.im = value.number()?,
            "ptratio" => own.pt_ratio = value.positive()?,
            "remoteptratio" if value.number()? == own.pt_ratio => {}
            "ctprim" => own.ct_rating_a = value.positive()?,
            "bus" => remote = value.text,
            "ptphase" => own.pick = pick(value)?,
            "delay" => own.delay_s = value.number()?,
            "revdelay" => own.reverse_delay_s = value.number()?,
            "reversible" => is_reversible = value.flag()?,
            "revthreshold" => own.reverse_threshold_w = 1e3 * value.number()?,
            "revneutral" => own.is_neutral_in_reverse = value.flag()?,
            "maxtapchange" => own.max_steps = value.number()?.floor().max(0.0),
            "vlimit" => own.limit_volts = Some(value.number()?).filter(|&volts| volts > 0.0),
            END => {}
            _ => value.refuse_unless_nothing()?,
        }
        Ok(())
    });
    let fault = |message: &str| object.fault(Error::input(message));
    let Some(Some(Terminal::Winding(transformer, _))) = regulated else {
        return replayed.and(regulated.map(drop).ok_or_else(|| fault("it needs a transformer")));
    };
    let windings = &mut reader.circuit.transformers[transformer].windings;
    let started = start.map_or(own.tap_winding, |(winding, _)| winding);
    if own.winding.max(own.tap_winding).max(started) >= windings.len() {
        return Err(fault("its transformer has no such winding"));
    }
    let has_taps =
        |own: &Winding| own.tap_step > 0.0 && own.tap_step.is_finite() && own.tap_range[0] < own.tap_range[1];
    if !has_taps(&windings[own.tap_winding]) || !has_taps(&windings[started]) {
        return Err(fault("its transformer has no taps; check mintap, maxtap and numtaps"));
    }
    if let Some((winding, steps)) = start {
        let Winding { tap, tap_range: [lowest, highest], tap_step, .. } = &mut windings[winding];
        *tap = ((*lowest + *highest) / 2.0 + steps * *tap_step).clamp(*lowest, *highest);
    }
    replayed?;
    if !remote.is_empty() {
        let coils = windings[own.winding].coils.clone();
        let (_, nodes) = reader.connect(remote, 1, 2).map_err(|error| object.fault(error))?;
        own.remote = Some([nodes[0], if is_delta(reader, &coils) { nodes[1] } else { EARTH }]);
    }
    let [forward, reverse] = settings;
    reader.circuit.regulators.push(Regulator {
        transformer,
        forward,
        reverse: is_reversible.then_some(reverse),
        ..own
    });
    Ok(())
}

fn add_capacitor_control(reader: &mut Reader, object: &Object) -> Result<()> {
    let mut own = CapacitorControl {
        name: object.name.clone(),
        bank: 0,
        terminal: Terminal::Bank(0),
        legs: Vec::new(),
        criterion: Criterion::Current,
        on_setting: 300.0,
        off_setting: 200.0,
        voltage_pick: Pick::Phase(0),
        current_pick: Pick::Phase(0),
        pt_ratio: 60.0,
        ct_ratio: 60.0,
        override_volts: None,
        on_delay_s: 15.0,
        off_delay_s: 15.0,
        dead_time_s: 300.0,
    };
    let (mut switched, mut measured, mut end, mut overrides, mut band) = (None, None, 0, false, [115.0, 126.0]);
    object.replay(|property, value| {
        let objects = &reader.script.objects;
        match property {
            "capacitor" => switched = Some(terminal(reader, objects.find("capacitor", value.text)?)?),
            "element" => measured = Some(terminal(reader, objects.find_titled(value.text)?)?),
            "terminal" => end = value.count()? - 1,
            "type" => {
                let kinds = [("c", Criterion::Current), ("v", Criterion::Voltage), ("k", Criterion::ReactivePower)];
                own.criterion =
                    value.word(&kinds, "").map_err(|_| unmodelled("any type but current, voltage and kvar"))?;
            }
            "onsetting" => own.on_setting = value.number()?,
            "offsetting" => own.off_setting = value.number()?,
            "ptratio" => own.pt_ratio = value.positive()?,
            "ctratio" => own.ct_ratio = value.positive()?,
            "ptphase" => own.voltage_pick = pick(value)?,
            "ctphase" => own.current_pick = pick(value)?,
            "voltoverride" => overrides = value.flag()?,
            "vmin" | "vmax" => band[usize::from(property == "vmax")] = value.number()?,
            "delay" => own.on_delay_s = value.number()?,
            "delayoff" => own.off_delay_s = value.number()?,
            "deadtime" => own.dead_time_s = value.number()?,
            END => {}
            _ => value.refuse_unless_nothing()?,
        }
        Ok(())
    })?;
    let fault = |message: &str| object.fault(Error::input(message));
    let (bank, terminal) = match switched.zip(measured).ok_or_else(|| fault("it needs a capacitor and an element"))? {
        (Some(Terminal::Bank(bank)), Some(terminal)) => (bank, terminal),
        (Some(_), Some(_)) => return Err(object.fault(unmodelled("switching a capacitor in series"))),
        _ => return Ok(()),
    };
    let circuit = &reader.circuit;
    let named = match terminal {
        Terminal::Line(line, _) if end < 2 => Terminal::Line(line, end),
        Terminal::Winding(own, _) if end < circuit.transformers[own].windings.len() => Terminal::Winding(own, end),
        Terminal::Bank(_) if end == 0 => terminal,
        _ => return Err(fault("its element has no such terminal")),
    };
    let (nodes, phases) = circuit.nodes_at(named);
    let is_between_lines = matches!(own.voltage_pick, Pick::Phase(_)) && is_delta(reader, &circuit.banks[bank].legs);
    let legs = voltage_legs(&nodes[..phases], is_between_lines);
    // OpenDSS takes the current of one phase at the first terminal, whichever is named.
    let is_at_first = own.criterion == Criterion::Current && matches!(own.current_pick, Pick::Phase(_));
    let terminal = if is_at_first { terminal } else { named };
    let override_volts = overrides.then_some(band);
    reader.circuit.capacitor_controls.push(CapacitorControl { bank, terminal, legs, override_volts, ..own });
    Ok(())
}
