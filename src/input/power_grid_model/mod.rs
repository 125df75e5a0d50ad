//! The input dataset of power-grid-model, read as its symmetric power flow reads it. Its units are SI.

mod appliances;
mod branches;
mod dataset;
mod sequences;
mod transformers;

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use dataset::{Component, Dataset};
pub use sequences::sequences;

use super::json;
use super::network_file::{JsonFile, NetworkFile, Origin, says_pv};
use crate::error::Result;
use crate::network::{BranchId, BranchSpec, BusId, BusSpec, NetworkSpec, OpenEnd, keep_live_part};

const MODELLED: &str = "node line asym_line link generic_branch transformer three_winding_transformer source shunt sym_load asym_load sym_gen asym_gen";

/// Whether `text` is meant as a dataset, even a broken one or one of another type.
pub fn is_dataset(text: &str) -> bool {
    json::is_object_with(text, &["\"node\"", "\"u_rated\""]) || json::is_object_with(text, &["\"is_batch\""])
}

pub fn read(text: &str) -> Result<NetworkFile> {
    let dataset = Dataset::parse(text)?;
    let mut reader = Reader::default();
    reader.check_kinds(&dataset)?;
    for node in dataset.components("node")? {
        reader.rows.insert(BusId(node.id), reader.spec.buses.len());
        reader.spec.names.buses.extend(node.name().map(|name| (BusId(node.id), name)));
        reader
            .spec
            .buses
            .push(BusSpec { place: node.place(), ..BusSpec::new(BusId(node.id), node.positive("u_rated")? / 1e3) });
    }
    branches::add(&mut reader, &dataset)?;
    transformers::add(&mut reader, &dataset)?;
    let mut elements = appliances::add(&mut reader, &dataset)?;

    let Reader { mut spec, mut notes, warnings, .. } = reader;
    let (live, left_out) = keep_live_part(&mut spec, &HashSet::new());
    notes.extend(left_out);
    elements.retain(|(_, injection, _)| live.contains(&injection.bus));
    let file = JsonFile::new(text, &spec, elements.iter().map(|(kind, own, _)| (*kind, own.number)).collect());
    let is_pv = |&at: &usize| elements[at].0.ends_with("_gen") && elements[at].2.as_deref().is_some_and(says_pv);
    let pv_plants = (0..elements.len()).filter(is_pv).collect();
    let is_live = |line: &&Component| file.lines.contains(&BranchId::Branch(line.id));
    let asymmetric_line = dataset.components("asym_line")?.iter().find(is_live).map(Component::place);
    Ok(NetworkFile {
        notes,
        warnings,
        pv_plants,
        asymmetric_line,
        ..NetworkFile::new(spec, Origin::PowerGridModel(Arc::new(file)))
    })
}

#[derive(Default)]
struct Reader {
    spec: NetworkSpec,
    /// The position of each node among the buses.
    rows: HashMap<BusId, usize>,
    notes: Vec<String>,
    warnings: Vec<String>,
}

impl Reader {
    /// Refuses an id that is used twice, and a component that the model lacks.
    fn check_kinds(&mut self, dataset: &Dataset) -> Result<()> {
        let mut kind_of = HashMap::new();
        // Sensors and faults take no part in a power flow.
        for kind in dataset.kinds().filter(|kind| !kind.ends_with("_sensor") && *kind != "fault") {
            for component in dataset.components(kind)? {
                if let Some(other) = kind_of.insert(component.id, kind) {
                    return Err(component.error(format!("a {other:.40} has this id too; give each component its own")));
                }
                let is_off = |status| component.is_on(status) == Ok(false);
                let is_idle = is_off("status") || is_off("from_status") && is_off("to_status");
                if kind == "transformer_tap_regulator" {
                    self.notes.push("tap regulators are not run: taps stay as saved".into());
                } else if !MODELLED.split(' ').any(|known| known == kind) && !is_idle {
                    let cure = "set its status to 0, or replace it with other components";
                    return Err(component.error(format!("gridwolf has no model of this kind of component; {cure}")));
                }
            }
        }
        self.notes.dedup();
        Ok(())
    }

    /// The position of the node that `attribute` names.
    fn row(&self, component: &Component, attribute: &str) -> Result<usize> {
        let row = u64::try_from(component.integer(attribute)?).ok().and_then(|id| self.rows.get(&BusId(id)));
        row.copied().ok_or_else(|| component.wrong(attribute, "the id of a node"))
    }

    fn node(&self, component: &Component, attribute: &str) -> Result<&BusSpec> {
        self.row(component, attribute).map(|row| &self.spec.buses[row])
    }

    fn ends(&self, component: &Component) -> Result<[&BusSpec; 2]> {
        Ok([self.node(component, "from_node")?, self.node(component, "to_node")?])
    }

    /// Adds a branch whose from end and to end are `connected` or not. One that is closed opens at both.
    fn add_branch(&mut self, component: &Component, branch: BranchSpec, connected: [bool; 2]) {
        let opens_at = match connected {
            [false, true] => OpenEnd::From,
            [true, false] => OpenEnd::To,
            _ => OpenEnd::Both,
        };
        self.spec.names.branches.extend(component.name().map(|name| (branch.id, name)));
        self.spec.branches.push(BranchSpec {
            closed: connected == [true; 2],
            opens_at,
            place: component.place(),
            ..branch
        });
    }
}

fn connected(branch: &Component) -> Result<[bool; 2]> {
    Ok([branch.is_on("from_status")?, branch.is_on("to_status")?])
}
