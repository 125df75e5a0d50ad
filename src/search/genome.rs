//! What each gene of a wolf stands for (the paper's equation 16).
//!
//! Each period has a gene for every branch that can be opened, and then one for every step and control of the devices
//! whose steps are independent. The genes of the others, called storage genes, come after those of all periods. A branch
//! on no loop, and a control that can do nothing in a step, have no gene.

use std::ops::Range;

use super::prior::{self, Levels};
use super::{Prior, Task};
use crate::network::Chains;
use crate::problem::{Device, Rule};

/// `tanh` is 0.9993 here, so a branch can be all but sure to stay closed.
pub const SWITCH_GENE_MAX: f32 = 4.0;

/// A gene that gives one control's setpoint in one step, as a share of `full`.
#[derive(Debug, Clone, Copy)]
pub struct SetpointGene {
    pub gene: usize,
    pub control: usize,
    pub step: usize,
    pub full: f32,
}

/// The genes of one device that is scheduled.
#[derive(Debug, Clone)]
pub struct DeviceGenes {
    /// Its index in the scenario, and the numbers of its controls.
    pub device: usize,
    pub controls: Range<usize>,
    /// Whether a rule ties its steps together.
    pub has_storage: bool,
    /// Whether it has no rule but the bounds of one control, which its genes keep.
    pub is_plain: bool,
    pub genes: Vec<SetpointGene>,
}

#[derive(Debug, Clone, Default)]
pub struct Genome {
    pub low: Vec<f32>,
    pub high: Vec<f32>,
    /// The genes of each period. The switch genes come first, in the order of `chains`.
    pub periods: Vec<Range<usize>>,
    /// `None` where the topology stays normal.
    pub chains: Option<Chains>,
    /// Which of a period's switch genes stand for branches that are normally open.
    pub ties: Vec<usize>,
    /// What the prior makes of each gene, up to the last switch gene. It is empty with no prior.
    pub levels: Vec<Levels>,
    pub devices: Vec<DeviceGenes>,
    pub places_devices: bool,
}

impl Genome {
    pub fn new(task: &Task) -> Self {
        let scenario = task.scenario();
        let chains = task.chooses_topology().then(|| Chains::new(&scenario.network));
        let switches = chains.as_ref().map_or(&[][..], |chains| &chains.branches);
        let ties = (0..switches.len()).filter(|&gene| scenario.network.normal.is_open(switches[gene])).collect();
        let scheduled =
            scenario.device_controls().enumerate().filter(|(_, (device, _))| device.is_scheduled(task.config.case));
        let mut devices: Vec<DeviceGenes> = scheduled
            .map(|(index, (device, controls))| {
                let is_plain = controls.len() == 1 && matches!(device.rule(0), Rule::Sun);
                let has_storage = device.rules().any(Rule::ties_steps);
                DeviceGenes { device: index, controls, has_storage, is_plain, genes: Vec::new() }
            })
            .collect();

        let mut genome = Self::default();
        for steps in task.layout.periods.ranges() {
            let start = genome.len();
            genome.low.resize(start + switches.len(), 0.0);
            genome.high.resize(start + switches.len(), SWITCH_GENE_MAX);
            for own in devices.iter_mut().filter(|own| !own.has_storage) {
                genome.add(scenario.devices[own.device].as_ref(), own, steps.clone());
            }
            genome.periods.push(start..genome.len());
        }
        for own in devices.iter_mut().filter(|own| own.has_storage) {
            genome.add(scenario.devices[own.device].as_ref(), own, 0..scenario.steps());
        }
        if let Some(chains) = chains.as_ref().filter(|_| task.config.prior == Prior::Meshed) {
            for (period, levels) in genome.periods.iter().zip(prior::levels(task, chains)) {
                genome.levels.resize(period.start, Levels::default());
                genome.levels.extend(levels);
            }
        }
        Self {
            places_devices: task.scheduled_controls().any(|control| matches!(control.rule, Rule::Size)),
            chains,
            ties,
            devices,
            ..genome
        }
    }

    /// Adds the genes of `device` in `steps`.
    fn add(&mut self, device: &dyn Device, own: &mut DeviceGenes, steps: Range<usize>) {
        for (index, control) in own.controls.clone().enumerate() {
            for step in steps.clone() {
                let [least, most] = device.bounds(index, step);
                let full = most.max(-least);
                if full > 0.0 {
                    own.genes.push(SetpointGene { gene: self.len(), control, step, full: full as f32 });
                    self.low.push((least / full) as f32);
                    self.high.push((most / full) as f32);
                }
            }
        }
    }

    pub fn len(&self) -> usize {
        self.low.len()
    }

    pub fn first_storage_gene(&self) -> usize {
        self.periods.last().map_or(0, |last| last.end)
    }
}
