//! The sweep on the CPU, with one lane for each step that shares a topology.

use std::cell::RefCell;
use std::sync::Arc;

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, f32x8, f32x16};
use rayon::prelude::*;

use super::lanes::Two;
use super::passes::{DeviceLeg, Given, Memory, Sweep};
use super::tables::{MAX_LANES, MeterRow, ShuntRow, Tables, feed, shunt};
use crate::error::Result;
use crate::flow::{Backend, Batch, Evaluator, FlowModel, Layout, StepCost, instruction_set, reference_evaluator};
use crate::network::Tree;
use crate::network::phases::PhaseSet;

/// A task holds at least about this many nodes times flows, so that handing it out costs little.
const TASK_WORK: usize = 2048;
/// The lanes that serve a short period.
const NARROW: usize = 8;

thread_local! {
    static SCRATCH: RefCell<Scratch> = RefCell::default();
}

pub struct SimdEvaluator {
    pub model: Arc<FlowModel>,
    pub tables: Arc<Tables>,
    pub level: Level,
}

impl Evaluator for SimdEvaluator {
    fn evaluate(&mut self, batch: &Batch, costs: &mut [StepCost]) -> Result<()> {
        let (Self { model, tables, level }, layout) = (&*self, &batch.layout);
        let per_task = TASK_WORK.div_ceil(tables.nodes.len() * layout.steps().max(NARROW));
        let tasks =
            batch.words.par_chunks(per_task * layout.words()).zip(costs.par_chunks_mut(per_task * layout.steps()));
        tasks.for_each(|(records, costs)| {
            SCRATCH.with_borrow_mut(
                |scratch| dispatch!(*level, simd => scratch.solve(simd, (model, tables), layout, records, costs)),
            );
            reference_evaluator::settle(model, layout, records, costs);
        });
        Ok(())
    }

    fn backend(&self) -> Backend {
        Backend::Cpu
    }

    fn device(&self) -> String {
        instruction_set()
    }
}

/// Memory that is reused from flow to flow.
#[derive(Default)]
struct Scratch {
    tree: Tree,
    shunts: Vec<ShuntRow>,
    devices: Vec<DeviceLeg>,
    memory: Memory,
}

impl Scratch {
    #[inline(always)]
    fn solve<S: Simd>(
        &mut self,
        simd: S,
        (model, tables): (&FlowModel, &Tables),
        layout: &Layout,
        records: &[u32],
        costs: &mut [StepCost],
    ) {
        let most_lanes = if const { S::f32s::LEN >= 16 } { MAX_LANES } else { 2 * NARROW };
        for (record, costs) in records.chunks_exact(layout.words()).zip(costs.chunks_exact_mut(layout.steps())) {
            for (period, steps) in layout.periods.ranges().enumerate() {
                let open = layout.open(record, period);
                self.tree.order(model.network(), open);
                if self.tree.links().iter().any(|link| tables.feeds[link.feed as usize].kind == feed::BARRED) {
                    costs[steps].fill(StepCost::NO_SOLUTION);
                    continue;
                }
                let changes = open.iter().flat_map(|&branch| &tables.shunt_changes[2 * branch as usize..][..2]);
                self.shunts.clear();
                self.shunts.extend(changes.filter(|row| row.kind != shunt::NONE).chain(&tables.other_shunts));
                for (step, costs) in steps.clone().step_by(most_lanes).zip(costs[steps].chunks_mut(most_lanes)) {
                    self.set_devices((model, tables), |control| {
                        &layout.setpoints(record, control)[step..][..costs.len()]
                    });
                    let Self { tree, shunts, devices, memory } = self;
                    let given = Given { tables, tree, shunts, devices, step };
                    if costs.len() <= NARROW {
                        Sweep::<f32x8<S>>::new(simd, given, memory).run(costs);
                    } else if const { S::f32s::LEN >= 16 } {
                        Sweep::<Two<f32x16<S>>>::new(simd, given, memory).run(costs);
                    } else {
                        Sweep::<Two<f32x8<S>>>::new(simd, given, memory).run(costs);
                    }
                }
            }
        }
    }

    fn set_devices<'a>(&mut self, (model, tables): (&FlowModel, &Tables), setpoints: impl Fn(usize) -> &'a [f32]) {
        self.devices.clear();
        let sites = model.sites.iter().enumerate().filter(|(_, site)| site.quantity.draws_current());
        for (control, site) in sites.filter(|&(control, _)| setpoints(control).iter().any(|&own| own != 0.0)) {
            let node = site.located(|location| setpoints(location)[0].into()).node;
            let meters = tables.meters[3 * node..][..tables.nodes[node].meters as usize].iter();
            let meters = meters.filter(|meter| meter.phases & !PhaseSet::bits(site.phases) == 0);
            let (mut lanes, legs) = ([0.0; MAX_LANES], meters.clone().count() as f32);
            lanes.iter_mut().zip(setpoints(control)).for_each(|(lane, setpoint)| *lane = setpoint / legs);
            self.devices.extend(meters.map(|&meter: &MeterRow| DeviceLeg { meter, quantity: site.quantity, lanes }));
        }
    }
}

/// An evaluator for this processor's widest vectors and one for its narrowest, by name.
#[cfg(test)]
pub fn every_kernel(model: &Arc<FlowModel>, tables: &Arc<Tables>) -> Vec<(String, Box<dyn Evaluator>)> {
    let at = |level| Box::new(SimdEvaluator { model: model.clone(), tables: tables.clone(), level }) as _;
    [Level::new(), Level::baseline()].map(|level| (format!("cpu three-phase {level:?}"), at(level))).into()
}
