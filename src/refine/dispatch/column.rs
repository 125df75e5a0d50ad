//! The setpoints that the dispatch chooses. Controls that the network cannot tell apart share one.

use crate::problem::{Control, Objective, Rule, Setpoints, Site};
use crate::search::Task;

/// The setpoint within a control's bounds that is nearest to zero. It is zero but for a generator that must run.
fn origin(control: &Control, step: usize) -> f64 {
    let [least, most] = control.bounds(step);
    0.0_f64.min(most).max(least)
}

/// A control's bounds, counted from its origin, so that zero lies between them.
fn room(control: &Control, step: usize) -> [f64; 2] {
    control.bounds(step).map(|bound| bound - origin(control, step))
}

/// The sum of some controls at one site, each counted from its origin. They share it in proportion to their bounds,
/// which loses nothing.
pub struct Column<'a> {
    members: Vec<Control<'a>>,
    pub site: Site,
    /// That of all members together.
    pub rule: Rule<'a>,
    /// Its place among the objective's controls of active power.
    active: Option<usize>,
    /// By step.
    pub bounds: Vec<[f64; 2]>,
}

impl<'a> Column<'a> {
    /// Every power that the task schedules and that can be anything but its origin, in the order of the nodes.
    pub fn all(task: &'a Task) -> Vec<Self> {
        let single = |control: Control<'a>| Self {
            members: vec![control],
            site: task.model.sites[control.number],
            rule: control.rule,
            active: task.objective.active.binary_search(&control.number).ok(),
            bounds: (0..task.layout.steps()).map(|step| room(&control, step)).collect(),
        };
        let mut singles: Vec<Self> = task.scheduled_controls().map(single).collect();
        singles.retain(|one| one.site.quantity.is_power() && one.bounds.iter().any(|bounds| *bounds != [0.0; 2]));
        singles.sort_by_key(|column| column.site.node);
        let mut columns: Vec<Self> = Vec::new();
        for single in singles {
            let mut here = columns.iter_mut().rev().take_while(|column| column.site.node == single.site.node);
            match here.find(|column| column.is_like(&single)) {
                Some(column) => column.absorb(single),
                None => columns.push(single),
            }
        }
        columns
    }

    /// Whether the two are plants, or the same store at two scales, that have no other control and wear alike.
    fn is_like(&self, other: &Self) -> bool {
        let near = |a: f64, b: f64| (a - b).abs() <= 1e-9 * a.abs().max(b.abs());
        let rules_match = match (self.rule, other.rule) {
            (Rule::Sun, Rule::Sun) => true,
            (Rule::Storage(first), Rule::Storage(second)) => {
                let mut bounds = self.bounds.iter().flatten().zip(other.bounds.iter().flatten());
                (first.soc_min, first.soc_start) == (second.soc_min, second.soc_start)
                    && near(first.charging * second.discharging, first.discharging * second.charging)
                    && bounds.all(|(a, b)| near(a * first.charging, b * second.charging))
            }
            _ => false,
        };
        let devices = [self, other].map(|column| column.members[0].device);
        let wears_alike = devices[0].degradation_per_mwh() == devices[1].degradation_per_mwh();
        rules_match && wears_alike && devices.iter().all(|device| device.controls().len() == 1)
    }

    fn absorb(&mut self, other: Self) {
        self.members.extend(other.members);
        self.bounds.iter_mut().flatten().zip(other.bounds.iter().flatten()).for_each(|(sum, bound)| *sum += bound);
        if let (Rule::Storage(both), Rule::Storage(added)) = (&mut self.rule, other.rule) {
            let share = added.charging / (both.charging + added.charging);
            (both.charging, both.discharging) = (both.charging * share, both.discharging * share);
        }
    }

    /// The control under whose number its prices are kept.
    pub fn control(&self) -> usize {
        self.members[0].number
    }

    /// How much of what its prices are for it takes at `setpoint`: SOC for a store, and MW for sessions.
    pub fn priced(&self, setpoint: f64) -> f64 {
        if let Rule::Storage(storage) = self.rule { storage.gain(setpoint) } else { setpoint }
    }

    /// What each MW that it delivers in a step adds to `objective`, besides its flow.
    pub fn per_delivered_mw(&self, objective: &Objective, step: usize) -> f64 {
        objective.terms.get(step).zip(self.active).map_or(0.0, |(terms, active)| terms.per_delivered_mw[active])
    }

    pub fn setpoint(&self, setpoints: &Setpoints, step: usize) -> f64 {
        self.members.iter().map(|member| setpoints[member.number][step] - origin(member, step)).sum()
    }

    pub fn series(&self, setpoints: &Setpoints) -> Vec<f64> {
        (0..self.bounds.len()).map(|step| self.setpoint(setpoints, step)).collect()
    }

    pub fn assign(&self, setpoints: &mut Setpoints, step: usize, sum: f64) {
        let side = usize::from(sum > 0.0);
        for member in &self.members {
            let part = match self.bounds[step][side] {
                _ if self.members.len() == 1 => sum,
                0.0 => 0.0,
                all => sum / all * room(member, step)[side],
            };
            setpoints[member.number][step] = origin(member, step) + part;
        }
    }
}
