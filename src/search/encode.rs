//! The way back from the decoder: which branch or device a gene belongs to, and the genes of a schedule.

use std::fmt;
use std::ops::Range;

use super::Task;
use super::genome::{Genome, SWITCH_GENE_MAX};
use crate::error::{Error, Result};
use crate::network::BranchId;
use crate::problem::{Rule, Schedule};

/// What one gene decides. It prints as `branch 7, steps 1-24` or `c8 capacitor_steps, step 9`, with steps counted from 1.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct GeneLabel {
    /// The key of a schedule that it decides, such as `open` or `tap`. For a device that is to be placed it may also be
    /// `bus` or `size`.
    pub key: &'static str,
    /// The number of its branch or bus switch, as a schedule lists it.
    pub branch: Option<u64>,
    /// The name of its device.
    pub device: Option<String>,
    /// The steps in which it acts, counted from 0.
    pub steps: Range<usize>,
}

impl fmt::Display for GeneLabel {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match (&self.device, self.branch.unwrap_or_default()) {
            (Some(device), _) => write!(f, "{device} {}", self.key),
            (None, number) if self.key == "open" => write!(f, "branch {number}"),
            (None, number) => write!(f, "bus switch {number}"),
        }?;
        match self.steps {
            Range { start, end } if start + 1 == end => write!(f, ", step {end}"),
            Range { start, end } => write!(f, ", steps {}-{end}", start + 1),
        }
    }
}

/// Each switch gene with the index of its branch and the steps of its period.
fn switch_genes<'a>(task: &'a Task, genome: &'a Genome) -> impl Iterator<Item = (usize, u32, Range<usize>)> + 'a {
    let branches = genome.chains.as_ref().map_or(&[][..], |chains| &chains.branches);
    let periods = genome.periods.iter().zip(task.layout.periods.ranges());
    periods.flat_map(move |(genes, steps)| {
        genes.clone().zip(branches).map(move |(gene, &branch)| (gene, branch, steps.clone()))
    })
}

pub fn labels(task: &Task, genome: &Genome) -> Vec<GeneLabel> {
    let (scenario, mut labels) = (task.scenario(), vec![GeneLabel::default(); genome.len()]);
    for (gene, branch, steps) in switch_genes(task, genome) {
        let id = scenario.network.branches[branch as usize].id;
        let key = if matches!(id, BranchId::Switch(_)) { "open_bus_switches" } else { "open" };
        labels[gene] = GeneLabel { key, branch: Some(id.number()), device: None, steps };
    }
    for own in &genome.devices {
        let device = &scenario.devices[own.device];
        for gene in &own.genes {
            let control = gene.control - own.controls.start;
            let (key, steps) = match device.rule(control) {
                Rule::Location(_) => ("bus", 0..scenario.steps()),
                Rule::Size => ("size", 0..scenario.steps()),
                _ => (device.controls()[control].key, gene.step..gene.step + 1),
            };
            labels[gene.gene] = GeneLabel { key, branch: None, device: Some(device.name().into()), steps };
        }
    }
    labels
}

pub fn encode(task: &Task, genome: &Genome, schedule: &Schedule) -> Result<Vec<f64>> {
    let (topologies, mut genes) = (&schedule.topologies, vec![0.0; genome.len()]);
    let mut within_periods = task.layout.periods.ranges().flat_map(|steps| steps.skip(1));
    if let Some(step) = within_periods.find(|&step| genome.chains.is_some() && topologies[step] != topologies[step - 1])
    {
        let cause = "the topology changes within one period of this problem; use hourly switching, or one topology";
        return Err(Error::input(cause).at(format!("schedule.open, step {}", step + 1)));
    }
    for (gene, branch, steps) in switch_genes(task, genome) {
        genes[gene] = if topologies[steps.start].is_open(branch) { 0.0 } else { SWITCH_GENE_MAX.into() };
    }
    for own in &genome.devices {
        let device = &task.scenario().devices[own.device];
        // The powers of a device that is to be placed are those of its largest size.
        let size = own.controls.clone().find(|control| matches!(device.rule(control - own.controls.start), Rule::Size));
        let size = size.map(|control| schedule.setpoints[control][0]).filter(|&size| size > 0.0);
        for gene in &own.genes {
            let setpoint = schedule.setpoints[gene.control][gene.step];
            let wish = match device.rule(gene.control - own.controls.start) {
                Rule::Location(siting) => {
                    let before = siting.candidates.iter().take_while(|candidate| candidate.node as f64 != setpoint);
                    (before.count() as f64 + 0.5) / siting.candidates.len() as f64
                }
                Rule::Size => setpoint,
                _ => setpoint / size.unwrap_or(1.0),
            };
            let [low, high] = [&genome.low, &genome.high].map(|bounds| f64::from(bounds[gene.gene]));
            genes[gene.gene] = (wish / f64::from(gene.full)).clamp(low, high);
        }
    }
    Ok(genes)
}
