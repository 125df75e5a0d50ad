//! The setpoints that the dispatch chooses. Devices that the network cannot tell apart share one.

use crate::problem::{Device, Fleet, Inverter, Setpoints, Site, Storage};
use crate::search::Task;

/// One control of one device.
#[derive(Clone, Copy)]
struct Member<'a> {
    /// Its number among all controls, and among those of its device.
    control: usize,
    own: usize,
    device: &'a dyn Device,
}

impl Member<'_> {
    /// The setpoint within its bounds that is nearest to zero. It is zero but for a generator that must run.
    fn origin(&self, step: usize) -> f64 {
        let [least, most] = self.device.bounds(self.own, step);
        0.0_f64.min(most).max(least)
    }

    /// Counted from its origin, so zero lies between them.
    fn bounds(&self, step: usize) -> [f64; 2] {
        self.device.bounds(self.own, step).map(|bound| bound - self.origin(step))
    }
}

/// The sum of some controls at one site, each counted from its origin. They share it in proportion to their bounds,
/// which loses nothing.
pub struct Column<'a> {
    members: Vec<Member<'a>>,
    pub site: Site,
    /// That of all members together.
    pub storage: Option<Storage>,
    pub fleet: Option<&'a Fleet>,
    /// Set for a reactive power. Its active power is the control before it.
    pub inverter: Option<Inverter>,
    /// Its place among the objective's controls of active power.
    pub active: Option<usize>,
    /// By step.
    pub bounds: Vec<[f64; 2]>,
}

impl<'a> Column<'a> {
    /// Every continuous control that the task schedules and that can do anything, in the order of the nodes.
    pub fn all(task: &'a Task) -> Vec<Self> {
        let (scenario, mut singles) = (task.scenario(), Vec::new());
        for (device, controls) in scenario.device_controls().filter(|(device, _)| device.is_scheduled(task.config.case))
        {
            for (own, control) in controls.enumerate().filter(|_| device.positions().is_none()) {
                let member = Member { control, own, device };
                singles.push(Self {
                    members: vec![member],
                    site: task.model.sites[control],
                    storage: device.storage(scenario.clock.step_hours()).filter(|_| own == 0),
                    fleet: device.fleet(),
                    inverter: device.inverter().filter(|_| own == 1),
                    active: task.objective.active.binary_search(&control).ok(),
                    bounds: (0..scenario.steps()).map(|step| member.bounds(step)).collect(),
                });
            }
        }
        singles.retain(|column| column.bounds.iter().any(|bounds| *bounds != [0.0; 2]));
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

    /// Whether the two have no rule but their bounds, or are the same store at two scales.
    fn is_like(&self, other: &Self) -> bool {
        let near = |a: f64, b: f64| (a - b).abs() <= 1e-9 * a.abs().max(b.abs());
        let stores_match = match (self.storage, other.storage) {
            (None, None) => true,
            (Some(own), Some(theirs)) => {
                let mut bounds = self.bounds.iter().flatten().zip(other.bounds.iter().flatten());
                (own.soc_min, own.soc_start) == (theirs.soc_min, theirs.soc_start)
                    && near(own.charging * theirs.discharging, own.discharging * theirs.charging)
                    && bounds.all(|(a, b)| near(a * own.charging, b * theirs.charging))
            }
            _ => false,
        };
        let [own, theirs] = [self, other].map(|column| column.members[0].device);
        let is_alone = |device: &dyn Device| device.inverter().is_none() && device.fleet().is_none();
        let costs_match = own.kind() == theirs.kind() && own.degradation_per_mwh() == theirs.degradation_per_mwh();
        self.site == other.site && is_alone(own) && is_alone(theirs) && costs_match && stores_match
    }

    fn absorb(&mut self, other: Self) {
        self.members.extend(other.members);
        self.bounds.iter_mut().flatten().zip(other.bounds.iter().flatten()).for_each(|(sum, bound)| *sum += bound);
        if let Some((own, theirs)) = self.storage.as_mut().zip(other.storage) {
            let share = theirs.charging / (own.charging + theirs.charging);
            (own.charging, own.discharging) = (own.charging * share, own.discharging * share);
        }
    }

    /// The control under whose number its prices are kept.
    pub fn control(&self) -> usize {
        self.members[0].control
    }

    /// How much of what its prices are for it takes at `setpoint`: SOC for a store, and MW for a fleet.
    pub fn priced(&self, setpoint: f64) -> Option<f64> {
        self.storage.map(|storage| storage.gain(setpoint)).or(self.fleet.map(|_| setpoint))
    }

    pub fn setpoint(&self, setpoints: &Setpoints, step: usize) -> f64 {
        self.members.iter().map(|member| setpoints[member.control][step] - member.origin(step)).sum()
    }

    pub fn series(&self, setpoints: &Setpoints) -> Vec<f64> {
        (0..self.bounds.len()).map(|step| self.setpoint(setpoints, step)).collect()
    }

    pub fn assign(&self, setpoints: &mut Setpoints, step: usize, sum: f64) {
        let side = usize::from(sum > 0.0);
        for member in &self.members {
            setpoints[member.control][step] = member.origin(step)
                + match self.bounds[step][side] {
                    _ if self.members.len() == 1 => sum,
                    0.0 => 0.0,
                    all => sum / all * member.bounds(step)[side],
                };
        }
    }
}
