//! The shares of constant impedance and constant current, as `runpp` applies them.
//!
//! It takes the mean of the shares of a bus's loads, and applies that to all that the bus draws and is fed. Of buses
//! that closed switches join, the last with a load decides.

use std::collections::BTreeMap;

use super::frame::Row;
use super::injections::Element;
use crate::error::{Result, some_of};
use crate::network::{BusId, DisjointSets, LoadModel, NetworkSpec};

/// A load's own shares. Older files have one column for both P and Q.
pub fn read(row: &Row) -> Result<LoadModel> {
    let share = |part: &str, power: &str| -> Result<f64> {
        let percent = row.optional(&format!("const_{part}_{power}_percent"))?;
        Ok(percent.or(row.optional(&format!("const_{part}_percent"))?).unwrap_or(0.0) / 100.0)
    };
    let model =
        LoadModel { impedance: [share("z", "p")?, share("z", "q")?], current: [share("i", "p")?, share("i", "q")?] };
    let percent = 100.0 * (model.impedance[0] + model.current[0]).max(model.impedance[1] + model.current[1]);
    if percent > 100.0 + 1e-9 {
        return Err(row.error(format!(
            "its shares of constant impedance and constant current sum to {percent:.1} %; lower them to 100 % or less"
        )));
    }
    Ok(model)
}

/// Gives every element the shares of its bus. Returns a note if that is more than its own row says.
pub fn share_within_buses(spec: &NetworkSpec, elements: &mut [Element]) -> Option<String> {
    let mut of_bus: BTreeMap<BusId, Vec<LoadModel>> = BTreeMap::new();
    for load in elements.iter().filter(|element| element.table == "load") {
        of_bus.entry(load.injection.bus).or_default().push(load.injection.model);
    }
    let row_of: BTreeMap<BusId, usize> = spec.all_buses().map(|bus| bus.id).zip(0..).collect();
    let mut joined = DisjointSets::new(row_of.len());
    for &[a, b] in &spec.couplers {
        row_of.get(&a).zip(row_of.get(&b)).map(|(&a, &b)| joined.join([a, b]));
    }
    let mut node_of = |bus: BusId| row_of.get(&bus).map(|&row| joined.find(row));
    let of_node: BTreeMap<_, LoadModel> = of_bus.iter().map(|(&bus, models)| (node_of(bus), mean(models))).collect();
    let mut changed = Vec::new();
    for Element { injection, .. } in elements {
        let shared = of_node.get(&node_of(injection.bus)).copied().unwrap_or_default();
        changed.extend((std::mem::replace(&mut injection.model, shared) != shared).then_some(injection.bus));
    }
    changed.sort_unstable();
    changed.dedup();
    (!changed.is_empty()).then(|| {
        format!(
            "as in runpp, all loads and generators at a bus follow the voltage by the mean of its loads' shares, which \
             changes some at these buses: {}; [load_model] in a scenario applies to loads alone",
            some_of(changed)
        )
    })
}

fn mean(models: &[LoadModel]) -> LoadModel {
    if models.iter().all(|model| *model == models[0]) {
        return models[0];
    }
    let mean = |of: fn(&LoadModel) -> [f64; 2]| {
        [0, 1].map(|power| models.iter().map(|model| of(model)[power]).sum::<f64>() / models.len() as f64)
    };
    LoadModel { impedance: mean(|model| model.impedance), current: mean(|model| model.current) }
}
