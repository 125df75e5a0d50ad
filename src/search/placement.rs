//! The last part of decoding: each placed device gets a bus of its own and a size, and its powers are scaled to that.
//!
//! Every rule of a placed device holds at any scale, so the powers that the largest may have suit all sizes.

use super::Task;
use super::genome::Genome;
use crate::problem::Rule;

/// `record` has the genes of bus and size in the first step, and the powers of the largest size.
pub fn place(task: &Task, genome: &Genome, record: &mut [u32]) {
    let (scenario, layout) = (task.scenario(), &task.layout);
    let placed = || {
        genome.devices.iter().filter_map(|own| {
            match scenario.devices[own.device].rule(own.controls.len().checked_sub(2)?) {
                Rule::Location(siting) => Some((own, siting)),
                _ => None,
            }
        })
    };
    let plants = placed().filter(|(_, siting)| siting.is_plant());
    let total_mw: f32 =
        plants.map(|(own, siting)| siting.most as f32 * layout.setpoints(record, own.controls.end - 1)[0]).sum();
    let shrink = scenario
        .max_total_mw
        .map(|most| most as f32)
        .filter(|&most| total_mw > most)
        .map_or(1.0, |most| most / total_mw);
    let mut taken = Vec::new();
    for (own, siting) in placed() {
        let ([location, size], count) = ([own.controls.end - 2, own.controls.end - 1], siting.candidates.len());
        let (wished, is_plant) =
            (((layout.setpoints(record, location)[0] * count as f32) as usize).min(count - 1), siting.is_plant());
        let nodes = (wished..wished + count).map(|at| siting.candidates[at % count].node);
        let free = nodes.into_iter().find(|&node| !taken.contains(&(is_plant, node)));
        let share = free.map_or(0.0, |_| layout.setpoints(record, size)[0] * if is_plant { shrink } else { 1.0 });
        let node = free.unwrap_or(siting.candidates[wished].node);
        taken.push((is_plant, node));
        (own.controls.start..location)
            .for_each(|control| layout.setpoints_mut(record, control).iter_mut().for_each(|power| *power *= share));
        layout.setpoints_mut(record, location).fill(node as f32);
        layout.setpoints_mut(record, size).fill(share);
    }
}
