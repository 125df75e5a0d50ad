//! The rules that tie the steps of a schedule together: stored energy, and the limits and prices of switch operations.

use std::collections::BTreeMap;

use super::cone::{Affine, Interval, Programme};
use super::costs::per_operation;
use super::stores::{keep_charge, serve_sessions};
use crate::problem::{Control, Rule, SwitchLimits};
use crate::search::Task;

/// A quantity of one period that the ties constrain.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Link {
    /// The power that a store delivers, and that which it draws. Neither is negative.
    Delivered {
        control: usize,
        step: usize,
    },
    Drawn {
        control: usize,
        step: usize,
    },
    /// One if the branch is open.
    Open {
        branch: u32,
        period: usize,
    },
}

impl Link {
    /// What a `control` of active power delivers and draws in a step, each with its range.
    pub fn of_power(control: usize, step: usize, power_mw: Interval) -> [(Self, Interval); 2] {
        let positive = |range: Interval| Interval::new(range.low.max(0.0), range.high.max(0.0));
        [
            (Self::Delivered { control, step }, positive(power_mw)),
            (Self::Drawn { control, step }, positive(power_mw.times(-1.0))),
        ]
    }

    fn of_store(control: Control, step: usize) -> [(Self, Interval); 2] {
        let [least, most] = control.bounds(step);
        Self::of_power(control.number, step, Interval::new(least, most))
    }
}

/// What a period pays for one unit of each link.
#[derive(Debug, Clone, Default)]
pub struct Prices(pub BTreeMap<Link, f64>);

impl Prices {
    pub fn of(&self, link: Link) -> f64 {
        self.0.get(&link).copied().unwrap_or(0.0)
    }
}

pub struct Ties<'a> {
    task: &'a Task,
    periods: usize,
    limits: SwitchLimits,
    /// The branches whose operations count. There are none where operations are free.
    switches: Vec<u32>,
}

impl<'a> Ties<'a> {
    /// `switches` are the branches that may be open in some of the `periods` and closed in others.
    pub fn new(task: &'a Task, periods: usize, mut switches: Vec<u32>) -> Self {
        let limits = task.switch_limits();
        switches.retain(|&branch| {
            per_operation(task) > 0.0 || limits.budget.is_some() || limits.per_branch[branch as usize] < periods
        });
        Self { task, periods, limits, switches }
    }

    pub fn counts_operations(&self) -> bool {
        !self.switches.is_empty()
    }

    /// The same with no rule on switching, which only relaxes it.
    pub fn of_devices_alone(&self) -> Self {
        Self::new(self.task, self.periods, Vec::new())
    }

    /// The scheduled controls whose energy ties their steps together.
    fn stores(&self) -> impl Iterator<Item = Control<'a>> + use<'a> {
        self.task.scheduled_controls().filter(|control| control.rule.holds_energy())
    }

    /// Every link that a rule has, with its range.
    pub fn links(&self) -> Vec<(Link, Interval)> {
        let steps = self.task.scenario().steps();
        let stored = self.stores().flat_map(|control| (0..steps).flat_map(move |step| Link::of_store(control, step)));
        let of_switch =
            |&branch: &u32| (0..self.periods).map(move |period| (Link::Open { branch, period }, Interval::UNIT));
        stored.chain(self.switches.iter().flat_map(of_switch)).collect()
    }

    /// Adds the rules on `links`, and what operations cost. A store or a switch whose links are not among them is left out.
    pub fn impose(&self, programme: &mut Programme, links: &BTreeMap<Link, Affine>) {
        for control in self.stores().filter(|store| links.contains_key(&Link::Drawn { control: store.number, step: 0 }))
        {
            let clock = &self.task.scenario().clock;
            let of_step = |step: usize| Link::of_store(control, step).map(|(link, _)| &links[&link]);
            let power_mw: Vec<[&Affine; 2]> = (0..clock.steps).map(of_step).collect();
            match control.rule {
                Rule::Storage(storage) => keep_charge(programme, storage, &power_mw),
                Rule::Sessions(sessions) => serve_sessions(programme, sessions, &power_mw, clock.step_hours()),
                _ => {}
            }
        }
        let mut all = Affine::default();
        for &branch in self.switches.iter().filter(|&&branch| links.contains_key(&Link::Open { branch, period: 0 })) {
            let operations = self.operations(programme, branch, links);
            let most = self.limits.per_branch[branch as usize];
            if most < self.periods {
                programme.require_nonnegative(Affine::constant(most as f64) - &operations);
            }
            all += operations;
        }
        programme.objective += per_operation(self.task) * &all;
        if let Some(exchanges) = self.limits.most_exchanges() {
            // Once its rings are open, a feeder closes one switch for each that it opens.
            let most = self.limits.operations_to(&self.limits.normal) + 2 * exchanges;
            programme.require_nonnegative(Affine::constant(most as f64) - all);
        }
    }

    /// No less than how often `branch` is operated.
    fn operations(&self, programme: &mut Programme, branch: u32, links: &BTreeMap<Link, Affine>) -> Affine {
        let open = |period: usize| &links[&Link::Open { branch, period }];
        let was_open = self.limits.is_open_at_start(branch);
        let mut operations = if was_open { Affine::constant(1.0) - open(0) } else { open(0).clone() };
        for period in 1..self.periods {
            let (change, operated) = (open(period) - open(period - 1), programme.variable(Interval::UNIT, 1.0));
            programme.require_within(&change, Interval::new(-1.0, 1.0), &operated);
            operations += operated;
        }
        operations
    }
}
