//! The setpoints of devices in one step, under the rules that need no other step.
//!
//! Each rule is replaced by its convex hull, or by more: a capacitor may stand between its steps, and a store may share a
//! step between drawing and delivering. A tap changer is part of the [`Mesh`].

use super::equations::Power;
use super::{Mesh, Model};
use crate::bound::cone::{Affine, Interval, Programme, Rectangle};
use crate::bound::costs::StepCosts;
use crate::bound::ties::{Link, Prices};
use crate::problem::{Device, Inverter, Quantity, Rule};
use crate::search::Task;

/// A device, in the part of the network that has it.
#[derive(Clone)]
pub struct Placed<'a> {
    device: &'a dyn Device,
    /// The number of its first control among those of all devices.
    control: usize,
    inverter: Option<Inverter>,
    node: usize,
    is_scheduled: bool,
}

/// A part of what a device injects, with what each unit of it costs.
#[derive(Debug, Clone, Copy)]
pub struct Offer {
    pub node: usize,
    pub is_reactive: bool,
    pub range: Interval,
    pub price: f64,
}

impl<'a> Placed<'a> {
    pub fn all(task: &'a Task, mesh: &Mesh) -> Vec<Self> {
        let placed = task.scenario().device_controls().filter_map(|(device, controls)| {
            let site = Some(task.model.sites[controls.start]).filter(|site| site.quantity != Quantity::Ratio)?;
            let (node, is_scheduled) = (mesh.own_node(site.node)?, device.is_scheduled(task.config.case));
            let inverter =
                device.rules().find_map(|rule| if let Rule::Inverter(own) = rule { Some(own) } else { None });
            Some(Self { device, control: controls.start, inverter, node, is_scheduled })
        });
        placed.collect()
    }

    fn range(&self, control: usize, step: usize) -> Interval {
        match (self.is_scheduled, self.device.bounds(control, step)) {
            (true, [low, high]) => Interval::new(low, high),
            (false, _) => Interval::point(self.device.idle_setpoint(control, step)),
        }
    }

    fn is_susceptance(&self) -> bool {
        self.device.controls()[0].quantity == Quantity::Susceptance
    }

    /// The active and the reactive power that it may inject, at these squared voltages by node.
    fn reach(&self, step: usize, voltage_sq: &[Interval]) -> Rectangle {
        let (first, none) = (self.range(0, step), Interval::default());
        Rectangle(match self.inverter {
            _ if self.is_susceptance() => [none, first.times(voltage_sq[self.node].high)],
            Some(_) => [first, self.range(1, step)],
            None => [first, none],
        })
    }

    /// Widens the range of its node's demand by all that it may do.
    pub fn widen(&self, step: usize, voltage_sq: &[Interval], demand_mva: &mut [Rectangle]) {
        demand_mva[self.node] += Rectangle(self.reach(step, voltage_sq).0.map(|part| part.times(-1.0)));
    }

    /// What it delivers, what it draws, and its reactive power.
    pub fn offers(&self, step: usize, costs: &StepCosts, prices: &Prices, voltage_sq: &[Interval]) -> [Offer; 3] {
        let (node, [active, reactive]) = (self.node, self.reach(step, voltage_sq).0);
        let [delivered, drawn] = Link::of_power(self.control, step, active);
        let per_delivered_mw = costs.per_delivered_mw[self.control] + prices.of(delivered.0);
        [
            Offer { node, is_reactive: false, range: delivered.1, price: per_delivered_mw },
            Offer { node, is_reactive: false, range: drawn.1.times(-1.0), price: -prices.of(drawn.0) },
            Offer { node, is_reactive: true, range: reactive, price: 0.0 },
        ]
    }

    /// Adds its setpoints and their cost to `model`, and takes them off what its node draws. `voltage_sq` is by node.
    pub fn add(
        &self,
        step: usize,
        costs: &StepCosts,
        voltage_sq: (&[Affine], &[Interval]),
        model: &mut Model,
        draw_mva: &mut [Power],
    ) {
        let (programme, [active, reactive]) = (&mut model.programme, self.reach(step, voltage_sq.1).0);
        let power_mvar = programme.bounded_variable(reactive);
        draw_mva[self.node][1] -= &power_mvar;
        if self.is_susceptance() {
            programme.require_nonnegative(self.range(0, step).high * &voltage_sq.0[self.node] - power_mvar);
            return;
        }
        let parts = Link::of_power(self.control, step, active);
        let [delivered, drawn] = parts.map(|(_, range)| programme.bounded_variable(range));
        if active.low < 0.0 && active.high > 0.0 {
            programme.require_nonnegative(
                Affine::constant(1.0) - active.high.recip() * &delivered + active.low.recip() * &drawn,
            );
        }
        programme.objective += costs.per_delivered_mw[self.control] * &delivered;
        draw_mva[self.node][0] -= &delivered - &drawn;
        if !self.is_scheduled {
            return;
        }
        model.setpoints.push((self.control, step, &delivered - &drawn));
        if !reactive.is_point() {
            self.keep_within_inverter(programme, &(&delivered + &drawn), &power_mvar);
            model.setpoints.push((self.control + 1, step, power_mvar));
        }
        if self.device.rule(0).holds_energy() {
            model.links.extend([(parts[0].0, delivered), (parts[1].0, drawn)]);
        }
    }

    /// `size_mw` stands for the absolute value of the active power.
    fn keep_within_inverter(&self, programme: &mut Programme, size_mw: &Affine, power_mvar: &Affine) {
        let Some(inverter) = self.inverter else { return };
        if let Some(rating) = inverter.rating_mva.map(Affine::constant) {
            programme.require_product(&rating, &rating, [size_mw.clone(), power_mvar.clone()]);
        }
        if let Some(slope) = inverter.slope() {
            programme.require_within(power_mvar, Interval::new(-slope, slope), size_mw);
        }
    }
}
