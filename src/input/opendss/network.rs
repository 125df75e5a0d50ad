//! A circuit as a network that can be scheduled.

use std::collections::HashMap;
use std::sync::Arc;

use super::CircuitFile;
use super::syntax::{lines, parameters};
use crate::error::{Result, some_of};
use crate::input::network_file::{NEXT_TO_NOTHING_MW, NetworkFile, Origin};
use crate::input::text::read_text;
use crate::network::phases::{Circuit, Original, Survey};

impl CircuitFile {
    pub(in crate::input) fn network(self: &Arc<Self>) -> Result<NetworkFile> {
        let (mut circuit, mut warnings) = (self.circuit.clone(), self.warnings.clone());
        self.place_buses(&mut circuit);
        let survey = Survey::of(&circuit).map_err(|error| error.in_file(&self.path))?;
        let dark = circuit.loads.iter().map(|load| load.bus(&circuit)).filter(|&bus| !survey.is_live(bus));
        let dark = Some(some_of(dark.map(|bus| &circuit.buses[bus].name))).filter(|buses| !buses.is_empty());
        warnings.extend(dark.map(|buses| format!("loads or generators have no supply, and are left out, at {buses}")));
        let mut spec = Original { circuit, survey, controls_act: self.controls_act }.equivalent();
        for injection in spec.injections.iter_mut().filter(|own| self.power_of(own).shapes.followed(true).is_some()) {
            let sign = if self.power_of(injection).class == "load" { 1.0 } else { -1.0 };
            let parts = [&mut injection.demand_mva.re, &mut injection.demand_mva.im];
            parts.into_iter().filter(|part| **part == 0.0).for_each(|part| *part = sign * NEXT_TO_NOTHING_MW);
        }
        let pv_plants =
            (0..spec.injections.len()).filter(|&at| self.power_of(&spec.injections[at]).class == "pvsystem").collect();
        // The first note counts what the circuit has, as the summary of the network will.
        let notes = self.notes[1..].to_vec();
        Ok(NetworkFile { notes, warnings, pv_plants, ..NetworkFile::new(spec, Origin::OpenDss(self.clone())) })
    }

    /// Gives the buses their coordinates. As in OpenDSS, a row that names no bus or has no numbers is passed over.
    fn place_buses(&self, circuit: &mut Circuit) {
        let rows: HashMap<String, usize> = circuit.buses.iter().map(|bus| bus.name.clone()).zip(0..).collect();
        for (file, is_geographic) in &self.coordinates {
            for (_, line) in lines(&read_text(file).unwrap_or_default()) {
                let mut cells = parameters(line).map(|cell| cell.value);
                let bus = cells.next().and_then(|name| rows.get(&name.to_lowercase()));
                let mut number = || cells.next()?.parse().ok().filter(|number: &f64| number.is_finite());
                if let (Some(&bus), Some(first), Some(second)) = (bus, number(), number()) {
                    circuit.buses[bus].position = Some(if *is_geographic { [second, first] } else { [first, second] });
                }
            }
        }
    }
}
