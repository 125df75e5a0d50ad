//! A script that replays a schedule in OpenDSS, on the user's own master file.
//!
//! Every load and generator gets its power of each step as a shape, and each `Solve` of the yearly mode takes one step. PV
//! plants and stores work out their own power in OpenDSS, so generators stand in for them, as they do for the devices.

use std::collections::HashMap;
use std::fmt::{self, Write};
use std::path::{Path, PathBuf};

use itertools::Itertools;

use crate::error::Result;
use crate::flow::phases::device;
use crate::flow::{Solved, Solver};
use crate::input::CircuitFile;
use crate::network::phases::{Circuit, EARTH, Load, Response, Sag, Wiring};
use crate::network::{Complex, quoted};
use crate::out_dir::OutDir;
use crate::problem::Quantity;
use crate::solve::Solution;

const COPY: &str = "replay_network.dss";
/// All names that the script adds begin so.
const PREFIX: &str = "gridwolf_";

pub fn write(out: &mut OutDir, file: &CircuitFile, solution: &Solution) -> Result<()> {
    file.text.iter().try_for_each(|text| out.write(COPY, text))?;
    let master = if file.text.is_some() { COPY.into() } else { seen_from(out.path(), &file.path) };
    let wiring = solution.task.scenario().network.wiring.as_ref().expect("a circuit's network has a wiring");
    let mut script = Script { text: String::new(), file, solution, wiring, shapes: HashMap::new() };
    // Writing to a string cannot fail.
    let _ = script.write(&master);
    out.write("replay.dss", script.text)
}

/// The way from `folder` to `file`, so that the two can move together.
fn seen_from(folder: &Path, file: &Path) -> PathBuf {
    let [folder, file] = [folder, file]
        .map(|path| path.canonicalize().or_else(|_| std::path::absolute(path)).unwrap_or_else(|_| path.into()));
    match folder.components().zip(file.components()).take_while(|(a, b)| a == b).count() {
        0 | 1 => file,
        shared => folder.iter().skip(shared).map(|_| "..".as_ref()).chain(file.iter().skip(shared)).collect(),
    }
}

/// One value of a command, between marks that it does not have itself.
fn value(text: &str) -> String {
    let marks = [['"', '"'], ['\'', '\''], ['[', ']'], ['{', '}'], ['(', ')']];
    let [open, close] = marks.into_iter().find(|[_, close]| !text.contains(*close)).unwrap_or(marks[0]);
    format!("{open}{}{close}", text.replace(|letter: char| letter.is_control() || letter == close, "?"))
}

fn title(class: &str, name: &str) -> String {
    value(&format!("{class}.{name}"))
}

struct Script<'a> {
    text: String,
    file: &'a CircuitFile,
    solution: &'a Solution,
    wiring: &'a Wiring,
    /// The number of each shape that has been written, by its values.
    shapes: HashMap<String, usize>,
}

impl Script<'_> {
    fn write(&mut self, master: &Path) -> fmt::Result {
        let scenario = self.solution.task.scenario();
        writeln!(
            self.text,
            "! Replays gridwolf's schedule for {} in OpenDSS. Each Solve is one step, and adds a row to",
            quoted(&scenario.name)
        )?;
        writeln!(
            self.text,
            "! replay_summary.csv. Taps and capacitors are set to where their controls rest in that step."
        )?;
        writeln!(self.text, "Redirect {}", value(&master.to_string_lossy()))?;
        self.ties()?;
        self.injections()?;
        self.devices()?;
        let seconds = 60.0 * scenario.clock.step_minutes;
        writeln!(self.text, "\nSet Mode=Yearly Number=1 StepSize={seconds} Hour=0 Sec=0 LoadMult=1 GenMult=1")?;
        writeln!(self.text, "Set ControlMode=Off Tolerance=1e-9 MaxIterations=1000")?;
        self.steps()
    }

    fn bus(&self, nodes: impl IntoIterator<Item = usize> + Clone) -> String {
        let Circuit { buses, nodes: all, .. } = &self.wiring.circuit;
        let bus = nodes.clone().into_iter().find(|&node| node != EARTH).map_or(0, |node| all[node].bus);
        value(&format!("{}.{}", buses[bus].name, nodes.into_iter().map(|node| all[node].number).join(".")))
    }

    /// A tie of the scenario has a name of the script's own.
    fn line(&self, line: usize) -> String {
        self.file
            .circuit
            .lines
            .get(line)
            .map_or_else(|| format!("Line.{PREFIX}tie{}", line + 1), |own| title("Line", &own.name))
    }

    fn ties(&mut self) -> fmt::Result {
        for (index, tie) in self.wiring.circuit.lines.iter().enumerate().skip(self.file.circuit.lines.len()) {
            let ([from, to], Complex { re, im }) =
                ([0, 1].map(|end| self.bus(tie.legs.iter().map(|leg| leg[end]))), tie.series[[0, 0]].inv());
            let (line, phases) = (self.line(index), tie.legs.len());
            writeln!(
                self.text,
                "New {line} phases={phases} bus1={from} bus2={to} r1={re} x1={im} r0={re} x0={im} c1=0 c0=0 length=1"
            )?;
        }
        Ok(())
    }

    /// The name of a shape with these factors on the active and the reactive power in each step.
    fn shape(&mut self, active: &[f64], reactive: &[f64]) -> Result<String, fmt::Error> {
        let values = format!("mult=[{}] qmult=[{}]", active.iter().join(" "), reactive.iter().join(" "));
        let (count, seconds) = (self.shapes.len(), 60.0 * self.solution.task.scenario().clock.step_minutes);
        if !self.shapes.contains_key(&values) {
            writeln!(
                self.text,
                "New LoadShape.{PREFIX}{} npts={} sinterval={seconds} {values}",
                count + 1,
                active.len()
            )?;
        }
        Ok(format!("{PREFIX}{}", self.shapes.entry(values).or_insert(count + 1)))
    }

    fn injections(&mut self) -> fmt::Result {
        let scenario = self.solution.task.scenario();
        writeln!(self.text, "\n! The circuit's own loads and generators.")?;
        for (injection, profile) in scenario.network.spec.injections.iter().zip(&scenario.profiles) {
            let (power, shape) = (self.file.power_of(injection), self.shape(&profile.active, &profile.reactive)?);
            let (object, kva) = (title(power.class, &power.name), 1e3 * injection.demand_mva);
            if scenario.network.spec.is_dark(injection.bus) {
                writeln!(self.text, "Disable {object}")?;
            } else if power.class == "load" {
                let shares =
                    scenario.network.spec.load_model.map(|model| model.shares().as_flattened().iter().join(" "));
                let model = shares.map_or(String::new(), |shares| format!(" model=8 zipv=[{shares} 0]"));
                writeln!(
                    self.text,
                    "Edit {object} status=variable yearly={shape} kW={} kvar={}{model}",
                    kva.re, kva.im
                )?;
            } else {
                writeln!(self.text, "Disable {object}")?;
                self.stand_in(
                    &format!("element{}", injection.number),
                    &self.wiring.circuit.loads[injection.number as usize - 1],
                    -kva,
                    &shape,
                )?;
            }
        }
        Ok(())
    }

    fn devices(&mut self) -> fmt::Result {
        let Solution { task, schedule, .. } = self.solution;
        for (control, (&site, series)) in
            task.scenario().controls().zip(task.model.sites.iter().zip(schedule.setpoints.iter()))
        {
            let Some(load) = device(self.wiring, site, 0.0).filter(|_| site.quantity.draws_current()) else { continue };
            let (is_active, zeros) = (site.quantity == Quantity::Active, vec![0.0; series.len()]);
            writeln!(
                self.text,
                "\n! The {} of {}.",
                if is_active { "MW" } else { "Mvar" },
                quoted(control.device.name())
            )?;
            let shape = if is_active { self.shape(series, &zeros) } else { self.shape(&zeros, series) }?;
            self.stand_in(&format!("control{}", control.number + 1), &load, Complex::new(1e3, 1e3), &shape)?;
        }
        Ok(())
    }

    /// Generators that together deliver `kva` times a shape through the legs of `load`, and follow their voltage as it does.
    fn stand_in(&mut self, name: &str, load: &Load, kva: Complex, shape: &str) -> fmt::Result {
        let Response { shares, band_pu: [low, high], sag, .. } = load.response;
        let model = match sag {
            _ if shares[0] == Response::IMPEDANCE => 2,
            Sag::CurrentLimit => 7,
            _ => 1,
        };
        // Only one element with three phases can keep its currents balanced.
        let together = if load.is_balanced && load.legs.len() == 3 { 3 } else { 1 };
        let kva = kva * together as f64 / load.legs.len() as f64;
        for (number, legs) in (1..).zip(load.legs.chunks(together)) {
            let is_delta = together == 3 && legs[0][1] == legs[1][0];
            let bus = self.bus(legs.iter().map(|leg| leg[0]).chain((!is_delta).then_some(legs[0][1])));
            let kv = 1e-3 * load.rated_volts * if together == 3 && !is_delta { 3f64.sqrt() } else { 1.0 };
            let connection = if is_delta { "delta" } else { "wye" };
            write!(
                self.text,
                "New Generator.{PREFIX}{name}_{number} phases={together} bus1={bus} conn={connection} kV={kv} "
            )?;
            write!(
                self.text,
                "model={model} balanced={} vminpu={low} vmaxpu={} ",
                if together == 3 { "yes" } else { "no" },
                high.min(9.0)
            )?;
            writeln!(self.text, "yearly={shape} kW={} kvar={}", kva.re, kva.im)?;
        }
        Ok(())
    }

    /// The commands that set each switch, tap and capacitor as `circuit` has it.
    fn states(&self, circuit: &Circuit) -> Vec<String> {
        let switches = self.wiring.switches.iter().flatten().map(|&(line, _)| line);
        let changed = (0..circuit.lines.len()).filter(|&at| {
            self.file
                .circuit
                .lines
                .get(at)
                .is_none_or(|own| own.is_open != circuit.lines[at].is_open || !own.is_closed())
        });
        let switches = switches.merge(changed).dedup().map(|at| {
            let ([first, second], line) =
                (circuit.lines[at].is_open.map(|is_open| if is_open { "Open" } else { "Close" }), self.line(at));
            format!("Enable {line}\n{first} {line} 1\n{second} {line} 2")
        });
        let taps = circuit.regulators.iter().map(|regulator| {
            let transformer = &circuit.transformers[regulator.transformer];
            let tap = transformer.windings[regulator.tap_winding].tap;
            format!("Edit {} wdg={} tap={tap}", title("Transformer", &transformer.name), regulator.tap_winding + 1)
        });
        let banks = circuit.capacitor_controls.iter().map(|control| {
            let bank = &circuit.banks[control.bank];
            let (object, states) =
                (title("Capacitor", &bank.name), (0..bank.steps).map(|step| u8::from(step < bank.steps_on)).join(" "));
            format!("Close {object} 1\nEdit {object} states=[{states}]")
        });
        switches.chain(taps).chain(banks).collect()
    }

    fn steps(&mut self) -> fmt::Result {
        let Solution { task, schedule, .. } = self.solution;
        let read = |_, solved: Option<Solved>| Some((solved?.loss_kw(), self.states(solved?.circuit()?)));
        let steps = Solver::new(&task.model).solve_steps(
            (&schedule.topologies, &schedule.setpoints),
            0..task.model.steps(),
            read,
        );
        let mut before: Vec<String> = Vec::new();
        for (step, found) in steps.into_iter().enumerate() {
            write!(self.text, "\n! Step {} ({}): ", step + 1, task.scenario().clock.label(step))?;
            let Some((loss_kw, states)) = found else {
                writeln!(self.text, "gridwolf has no power-flow solution.\nSolve")?;
                continue;
            };
            writeln!(self.text, "gridwolf has a loss of {loss_kw:.6} kW.")?;
            states
                .iter()
                .enumerate()
                .filter(|&(at, own)| before.get(at) != Some(own))
                .try_for_each(|(_, own)| writeln!(self.text, "{own}"))?;
            writeln!(self.text, "Solve\nExport Summary replay_summary.csv")?;
            before = states;
        }
        Ok(())
    }
}
