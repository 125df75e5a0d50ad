//! The devices' rules and the objective's terms, as tables for the shaders.

use std::ops::Range;

use super::rows::{ControlRow, NONE, SetpointRow, TermsRow, rule};
use crate::flow::gpu::Kernel;
use crate::problem::{Device, Schedule};
use crate::search::Task;
use crate::search::genome::Genome;

/// WGSL has no infinity.
const UNBOUNDED: f64 = 1e30;

#[derive(Debug, Default)]
pub struct ControlTables {
    pub controls: Vec<ControlRow>,
    /// By control, then by step.
    pub setpoints: Vec<SetpointRow>,
    /// By step, where the objective has any.
    pub terms: Vec<TermsRow>,
    /// The setpoints of positions. For a fleet, its most even charging and then nine numbers for each stay.
    pub numbers: Vec<f32>,
    pub fleets: usize,
}

fn narrow(value: f64) -> f32 {
    value.clamp(-UNBOUNDED, UNBOUNDED) as f32
}

impl ControlTables {
    pub fn new(task: &Task, genome: &Genome, kernel: &Kernel) -> Self {
        let (scenario, steps, objective) = (task.scenario(), task.layout.steps(), &task.objective);
        let at_site = |&site: &usize| ControlRow { site: site as u32, rule: rule::BOUNDS, ..ControlRow::default() };
        let idle = |&setpoint: &f64| SetpointRow { gene: NONE, full: setpoint as f32, ..SetpointRow::default() };
        let mut tables = Self {
            controls: kernel.sites.of_control.iter().map(at_site).collect(),
            setpoints: Schedule::idle(scenario).setpoints.iter().flatten().map(idle).collect(),
            ..Self::default()
        };
        for own in &genome.devices {
            let device = scenario.devices[own.device].as_ref();
            tables.add_rules(device, own.controls.start, scenario.clock.step_hours());
            tables.add_siting(device, own.controls.clone());
            tables.setpoints[own.controls.start * steps..][..steps].iter_mut().for_each(|row| row.full = 0.0);
            for gene in &own.genes {
                let row = &mut tables.setpoints[gene.control * steps + gene.step];
                [row.least, row.most] = device.bounds(gene.control - own.controls.start, gene.step).map(narrow);
                (row.gene, row.full) = (gene.gene as u32, gene.full);
            }
        }
        for (step, terms) in objective.terms.iter().enumerate() {
            for (control, &per_mw) in
                objective.active.iter().zip(&terms.per_delivered_mw).chain(objective.sizes.iter().zip(&terms.per_size))
            {
                tables.setpoints[control * steps + step].per_delivered_mw = narrow(per_mw);
            }
            tables.terms.push(TermsRow {
                weight: narrow(terms.weight),
                constant_term: narrow(terms.constant),
                per_import_kw: terms.per_import_kw.map(narrow),
            });
        }
        tables
    }

    fn add_rules(&mut self, device: &dyn Device, control: usize, step_hours: f64) {
        let (row, limit) = (&mut self.controls[control], |limit: Option<f64>| limit.map_or(-1.0, narrow));
        row.first_number = self.numbers.len() as u32;
        if let Some(store) = device.storage(step_hours) {
            [row.charging, row.discharging, row.soc_min, row.soc_start] =
                [store.charging, store.discharging, store.soc_min, store.soc_start].map(narrow);
            row.rule = rule::STORAGE;
        }
        if let Some(positions) = device.positions() {
            (row.rule, row.count, row.start) =
                (rule::POSITIONS, positions.setpoints.len() as u32, positions.start as u32);
            row.budget = positions.max_operations.unwrap_or(usize::MAX).min(1 << 30) as u32;
            self.numbers.extend(positions.setpoints.iter().copied().map(narrow));
        }
        if let Some(fleet) = device.fleet() {
            (row.rule, row.count, row.start) = (rule::FLEET, fleet.stays.len() as u32, self.fleets as u32);
            (row.rating, self.fleets) = (limit(fleet.depot.power_mw), self.fleets + 1);
            self.numbers.extend(fleet.level_mw.iter().copied().map(narrow));
            for stay in &fleet.stays {
                let rest = [stay.charger_mw, stay.efficiency, stay.due, stay.range[0], stay.range[1]];
                self.numbers.extend(stay.spans.into_iter().flatten().chain(rest).map(narrow));
            }
        }
        if let Some(inverter) = device.inverter() {
            let row = &mut self.controls[control + 1];
            (row.rule, row.rating, row.slope) = (rule::INVERTER, limit(inverter.rating_mva), limit(inverter.slope()));
        }
    }

    fn add_siting(&mut self, device: &dyn Device, controls: Range<usize>) {
        let Some(siting) = device.siting() else { return };
        self.controls[controls.end - 1].rule = rule::SIZE;
        let row = &mut self.controls[controls.end - 2];
        (row.rule, row.first_number, row.count) =
            (rule::LOCATION, self.numbers.len() as u32, siting.candidates.len() as u32);
        (row.start, row.budget, row.rating) =
            (controls.start as u32, device.kind().follows_sun.into(), narrow(siting.most));
        self.numbers.extend(siting.candidates.iter().map(|candidate| candidate.node as f32));
    }

    pub fn has(&self, rule: u32) -> bool {
        self.controls.iter().any(|row| row.rule == rule)
    }

    /// About the most times that the loops go round for one control.
    pub fn longest_loop(&self, steps: usize) -> usize {
        let of_control = |row: &ControlRow| match row.rule {
            rule::POSITIONS => steps * (1 + row.count as usize),
            _ => 3 * steps + row.count as usize,
        };
        let controls = self.controls.len();
        let placing = if self.has(rule::LOCATION) { (steps + controls * controls) * (1 + controls) } else { 0 };
        self.controls.iter().map(of_control).fold(0, usize::max) + placing
    }
}
