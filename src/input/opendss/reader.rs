//! From a script's objects to a circuit. Each class has a file of its own, which adds its objects to the [`Reader`].

use std::collections::HashMap;
use std::rc::Rc;
use std::sync::Arc;

use super::conductors::Geometries;
use super::line::Constants;
use super::names::Treatment;
use super::object::{END, Library, Object};
use super::power::Power;
use super::script::Script;
use super::shape::{Shape, ShapeFiles};
use super::transformer::Design;
use super::value::unmodelled;
use super::{bank, control, inverter, line, load, source, transformer};
use crate::caps;
use crate::error::{Error, Result};
use crate::input::text::excerpt;
use crate::network::phases::{Bus, Circuit, EARTH, Leg, Node, Terminal};

pub struct Reader<'a> {
    pub script: &'a Script,
    pub circuit: Circuit,
    /// One for each of the circuit's loads.
    pub powers: Vec<Power>,
    /// The first terminal of each object that a control can measure at, by its place in the script.
    pub terminals: HashMap<usize, Terminal>,
    /// Why the controls cannot act, if they cannot.
    pub control_fault: Option<Error>,
    /// The lines whose matrices OpenDSS replaces by those of a switch or of their sequences.
    pub overridden: Vec<String>,
    pub line_codes: Library<Rc<Constants>>,
    pub transformer_codes: Library<Design<'a>>,
    pub shapes: Library<Arc<Shape>>,
    pub shape_files: ShapeFiles,
    pub geometries: Geometries,
    buses: HashMap<String, usize>,
}

impl<'a> Reader<'a> {
    pub fn read(script: &'a Script) -> Result<Self> {
        let options = &script.options;
        let mut reader = Self {
            script,
            circuit: Circuit { nodes: vec![Node::default()], band_pu: options.band_pu, ..Circuit::default() },
            powers: Vec::new(),
            terminals: HashMap::new(),
            control_fault: None,
            overridden: Vec::new(),
            line_codes: Library::default(),
            transformer_codes: Library::default(),
            shapes: Library::default(),
            shape_files: ShapeFiles::default(),
            geometries: Geometries::default(),
            buses: HashMap::new(),
        };
        // A line that is not enabled is a tie.
        let objects = || script.objects.all.iter().enumerate().filter(|(_, own)| own.is_enabled || own.class == "line");
        for (index, object) in objects() {
            if let Some(terminal) = reader.add(object)? {
                reader.terminals.insert(index, terminal);
            }
        }
        // Controls may be defined before what they act on.
        for (_, object) in objects() {
            control::add(&mut reader, object)?;
        }
        Ok(reader)
    }

    fn add(&mut self, object: &'a Object) -> Result<Option<Terminal>> {
        let is_connected = object.is_open == [false; 2];
        match (object.class, object.treatment) {
            ("line", _) => return line::add(self, object).map(Some),
            ("capacitor" | "reactor", _) => return bank::add(self, object).map(Some),
            ("transformer", _) if is_connected => return transformer::add(self, object).map(Some),
            ("transformer", _) => {
                Err(object.fault(unmodelled("opening a transformer at one side; disabling it instead")))?
            }
            ("vsource", _) if is_connected => source::add(self, object)?,
            ("load", _) if is_connected => load::add(self, object)?,
            ("generator", _) if is_connected => load::add_generator(self, object)?,
            ("pvsystem", _) if is_connected => inverter::add_pv(self, object)?,
            ("storage", _) if is_connected => inverter::add_storage(self, object)?,
            (_, Treatment::OtherElement) => Err(object.fault(unmodelled("this class")))?,
            (_, Treatment::Protection) => object.replay(|property, value| {
                let opens =
                    property != END && value.items().any(|state| state.word(&[("o", ()), ("t", ())], "").is_ok());
                if opens { Err(unmodelled("protection that starts open, where Open would do,")) } else { Ok(()) }
            })?,
            _ => {}
        }
        Ok(None)
    }

    /// Refuses reactances that are given for another frequency than the flow's.
    pub fn check_frequency(&self, given_hz: f64) -> Result<()> {
        let frequency_hz = self.script.options.frequency_hz;
        (given_hz == frequency_hz).then_some(()).ok_or_else(|| {
            Error::input(format!(
                "it is given for {given_hz} Hz in a circuit of {frequency_hz} Hz, and gridwolf does not convert it; \
                 put Set DefaultBaseFrequency before New Circuit, and give every object that frequency"
            ))
        })
    }

    /// The bus that `text` names, and a node for each of so many conductors. Those that it leaves out are the bus's first
    /// `phases`, and then earth.
    pub fn connect(&mut self, text: &str, phases: usize, conductors: usize) -> Result<(usize, Vec<usize>)> {
        let mut parts = text.split('.');
        let name = parts.next().unwrap_or_default().to_lowercase();
        if name.is_empty() {
            return Err(Error::input("it has no bus; give it one"));
        }
        let Circuit { buses, nodes, .. } = &mut self.circuit;
        let bus = *self.buses.entry(name).or_insert_with_key(|name| {
            buses.push(Bus {
                name: name.clone(),
                ids: vec![Circuit::bus_id(buses.len())],
                nodes: Vec::new(),
                base_kv: self.script.bus_bases_kv.get(name).copied(),
                position: None,
            });
            buses.len() - 1
        });
        caps::check("buses", buses.len(), caps::BUSES)?;
        let node = |conductor: usize| {
            let usual = if conductor < phases { conductor as u16 + 1 } else { 0 };
            let number = parts.next().filter(|part| !part.is_empty()).map_or(Ok(usual), str::parse).map_err(|_| {
                Error::input(format!("{} is not a bus with the numbers of its nodes, such as 632.1.2", excerpt(text)))
            })?;
            let known = buses[bus].nodes.iter().copied().find(|&node| nodes[node].number == number);
            Ok(known.or((number == 0).then_some(EARTH)).unwrap_or_else(|| {
                buses[bus].nodes.push(nodes.len());
                nodes.push(Node { bus, number });
                nodes.len() - 1
            }))
        };
        Ok((bus, (0..conductors).map(node).collect::<Result<_>>()?))
    }

    /// The legs of a wye or a delta at a bus, and the volts across each where the element is rated at `kv`.
    pub fn legs(&mut self, bus: &str, phases: usize, is_delta: bool, kv: f64) -> Result<(Vec<Leg>, f64)> {
        let (_, nodes) = self.connect(bus, phases, if is_delta && phases > 2 { phases } else { phases + 1 })?;
        let leg = |at: usize| [nodes[at], nodes[if is_delta { (at + 1) % nodes.len() } else { phases }]];
        Ok(((0..phases).map(leg).collect(), leg_volts(phases, is_delta, kv)))
    }
}

/// A rating is between lines, but across the one leg of an element with one phase.
pub fn leg_volts(phases: usize, is_delta: bool, kv: f64) -> f64 {
    if !is_delta && (2..=3).contains(&phases) { 1e3 * kv / 3f64.sqrt() } else { 1e3 * kv }
}
