//! The devices' rules and the objective's terms, as tables for the shaders.

use super::rows::{ControlRow, NONE, SetpointRow, TermsRow, rule};
use crate::flow::gpu::Kernel;
use crate::problem::{Rule, Schedule};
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
    /// The setpoints of positions, and the nodes of candidates. For sessions, the most even charging and then nine numbers
    /// for each stay.
    pub numbers: Vec<f32>,
    /// How many controls are shared among sessions.
    pub shared_sites: usize,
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
            for (control, rule) in own.controls.clone().zip(device.rules()) {
                tables.add_rule(control, own.controls.start, rule);
            }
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

    /// `first_control` is that of its device.
    fn add_rule(&mut self, control: usize, first_control: usize, rule: Rule) {
        let (row, limit) = (&mut self.controls[control], |limit: Option<f64>| limit.map_or(-1.0, narrow));
        row.first_number = self.numbers.len() as u32;
        row.rule = match rule {
            Rule::Sun => rule::BOUNDS,
            Rule::Storage(store) => {
                [row.charging, row.discharging, row.soc_min, row.soc_start] =
                    [store.charging, store.discharging, store.soc_min, store.soc_start].map(narrow);
                rule::STORAGE
            }
            Rule::Sessions(sessions) => {
                (row.count, row.scratch) = (sessions.stays.len() as u32, self.shared_sites as u32);
                row.connection_mw = limit(Some(sessions.connection_mw).filter(|mw| mw.is_finite()));
                self.shared_sites += 1;
                self.numbers.extend(sessions.level_mw.iter().copied().map(narrow));
                for stay in &sessions.stays {
                    let rest = [stay.charger_mw, stay.efficiency, stay.due, stay.range[0], stay.range[1]];
                    self.numbers.extend(stay.spans.into_iter().flatten().chain(rest).map(narrow));
                }
                rule::SESSIONS
            }
            Rule::Inverter(inverter) => {
                (row.rating_mva, row.slope) = (limit(inverter.rating_mva), limit(inverter.slope()));
                rule::INVERTER
            }
            Rule::Positions(positions) => {
                (row.count, row.start_position) = (positions.setpoints.len() as u32, positions.start as u32);
                row.max_operations = positions.max_operations.unwrap_or(usize::MAX).min(1 << 30) as u32;
                self.numbers.extend(positions.setpoints.iter().copied().map(narrow));
                rule::POSITIONS
            }
            Rule::Location(siting) => {
                (row.count, row.first_control) = (siting.candidates.len() as u32, first_control as u32);
                (row.is_plant, row.largest) = (siting.is_plant().into(), narrow(siting.most));
                self.numbers.extend(siting.candidates.iter().map(|candidate| candidate.node as f32));
                rule::LOCATION
            }
            Rule::Size => rule::SIZE,
        };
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
