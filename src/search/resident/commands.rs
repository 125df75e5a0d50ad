//! The dispatches of a wave's iterations, cut into submissions that take about the same time.
//!
//! Where a whole iteration would take too long, its flows are cut into parts, and every stage that works on each wolf
//! into as many slices. No result depends on the cut.

use super::Resident;
use super::memory::{Memory, REPORT_EVERY};
use super::rows::Sizes;
use super::shape::{ROW_WORKGROUPS, STAMP};
use crate::error::Result;
use crate::flow::gpu::{MAX_WORKGROUPS, Params, Pipeline, UNIFORM_STRIDE, WORKGROUP_SIZE};
use crate::search::optimizer::{Extent, Stage};

#[derive(Debug, Clone, Copy)]
enum Dispatch {
    /// `sizes` is the number of its uniform.
    Stage {
        entry: usize,
        sizes: usize,
        workgroups: usize,
    },
    Flows {
        part: usize,
    },
}

/// One cut of an iteration.
#[derive(Debug)]
struct Plan {
    flows_each: usize,
    /// A submission holds whole pieces. Each counts as `flows_each` flows.
    pieces: Vec<Vec<Dispatch>>,
    params: Vec<Params>,
    flow_bindings: Vec<wgpu::BindGroup>,
    stage_bindings: [Vec<wgpu::BindGroup>; 2],
}

#[derive(Debug)]
pub struct Commands<'a> {
    resident: &'a Resident,
    stages_before_flows: Vec<Stage>,
    /// The flows of an iteration, and the most of one dispatch that the device's limits and memory allow.
    flows: usize,
    pub max_flows: usize,
    plan: Option<Plan>,
    /// What comes next is this piece of this iteration.
    piece: usize,
    pub iteration: usize,
}

impl<'a> Commands<'a> {
    pub fn new(resident: &'a Resident, stages_before_flows: Vec<Stage>, flows: usize) -> Self {
        let max_flows = resident.pipeline.max_flows().min(flows);
        Self { resident, stages_before_flows, flows, max_flows, plan: None, piece: 0, iteration: 0 }
    }

    pub fn is_cut(&self) -> bool {
        self.plan.as_ref().is_some_and(|plan| plan.pieces.len() > 1)
    }

    pub fn is_between_iterations(&self) -> bool {
        self.piece == 0
    }

    /// Between iterations, cuts them anew if `paced_flows` at a time is far from the present cut. Returns the bytes
    /// that this sent.
    pub fn plan(&mut self, memory: &Memory, paced_flows: usize) -> Result<usize> {
        let layout = &self.resident.shape.layout;
        loop {
            let wanted = Pipeline::whole_schedules(paced_flows.min(self.max_flows), layout);
            let is_near = |&Plan { flows_each, .. }: &Plan| {
                wanted == flows_each || (wanted < self.flows.min(2 * flows_each) && flows_each < 2 * wanted)
            };
            if self.piece > 0 || self.plan.as_ref().is_some_and(is_near) {
                return Ok(0);
            }
            self.plan = None;
            match self.resident.device().guard("taking a search", || Ok(self.cut(memory, wanted))) {
                // A card may have less free memory than its limits suggest.
                Err(_) if wanted > layout.steps() => self.max_flows = wanted / 2,
                plan => return Ok((2 * self.plan.insert(plan?).params.len() + 1) * UNIFORM_STRIDE),
            }
        }
    }

    fn cut(&self, memory: &Memory, flows_each: usize) -> Plan {
        let Resident { pipeline, shape, .. } = self.resident;
        let part = |first: usize| Params {
            first_cost: first as u32,
            schedule_words: shape.record_words as u32,
            ..pipeline.kernel.params(&shape.layout, first..self.flows.min(first + flows_each), STAMP)
        };
        let params: Vec<Params> = (0..self.flows).step_by(flows_each).map(part).collect();
        let topologies = params.iter().map(|params| params.topologies as usize).fold(0, usize::max);
        let flow_bindings = pipeline.bind(
            [&pipeline.device.uniforms("params", &params), &memory.records, &memory.step_costs],
            &pipeline.scratch([flows_each, topologies]),
        );
        let slices = params.len() as u32;
        let sliced = (0..slices).map(|slice| Sizes { slice, slices, ..memory.sizes });
        let sizes = pipeline.device.uniforms("sizes", &sliced.chain([memory.sizes]).collect::<Vec<_>>());
        let (pieces, stage_bindings) = (self.pieces(&memory.sizes, params.len()), memory.bind(self.resident, &sizes));
        Plan { flows_each, pieces, params, flow_bindings, stage_bindings }
    }

    fn pieces(&self, sizes: &Sizes, parts: usize) -> Vec<Vec<Dispatch>> {
        let [score, rank, tell] = self.resident.shape.stages_after_flows(sizes.wolves as usize);
        let workgroups = |stage: Stage| match stage.per_run {
            Extent::Invocations(count) => (sizes.runs as usize * count).div_ceil(WORKGROUP_SIZE),
            Extent::Workgroups(count) => sizes.runs as usize * count,
        };
        let sliced = |(entry, stage): (usize, Stage)| {
            let all = workgroups(stage);
            (0..parts.min(all)).map(move |slice| Dispatch::Stage {
                entry,
                sizes: slice,
                workgroups: (all - slice).div_ceil(parts),
            })
        };
        let before = self.stages_before_flows.len();
        let dispatches = (self.stages_before_flows.iter().copied().enumerate().flat_map(sliced))
            .chain((0..parts).map(|part| Dispatch::Flows { part }))
            .chain(sliced((before, score)));
        // These two are short, and a report must never find them half done.
        let closing = [(before + 1, rank), (before + 2, tell)].map(|(entry, stage)| Dispatch::Stage {
            entry,
            sizes: parts,
            workgroups: workgroups(stage),
        });
        let pieces: Vec<Vec<Dispatch>> = dispatches.map(|dispatch| vec![dispatch]).chain([closing.into()]).collect();
        if parts == 1 { vec![pieces.concat()] } else { pieces }
    }

    /// Encodes what comes next, after [`Self::plan`]: about `paced_flows` flows, but nothing past a report or past
    /// iteration `last`. Returns how many flows that counts as.
    pub fn encode(&mut self, pass: &mut wgpu::ComputePass, paced_flows: usize, last: usize) -> usize {
        let plan = self.plan.as_ref().expect("the iteration was planned");
        // A cut iteration ends its submission, so that the next can be cut anew.
        let at_once = if self.is_cut() { 1 } else { REPORT_EVERY };
        let (end, mut flows) = ((self.iteration + 1).next_multiple_of(at_once).min(last), 0);
        while flows == 0 || (self.iteration < end && flows + plan.flows_each <= paced_flows) {
            plan.pieces[self.piece].iter().for_each(|&dispatch| self.dispatch(pass, plan, dispatch));
            flows += plan.flows_each;
            self.piece = (self.piece + 1) % plan.pieces.len();
            self.iteration += usize::from(self.piece == 0);
        }
        flows
    }

    fn dispatch(&self, pass: &mut wgpu::ComputePass, plan: &Plan, dispatch: Dispatch) {
        let Resident { pipeline, program, .. } = self.resident;
        match dispatch {
            Dispatch::Flows { part } => pipeline.dispatch(pass, &plan.flow_bindings, part, &plan.params[part]),
            Dispatch::Stage { entry, sizes, workgroups } => {
                // No buffer is large enough for a pack that would pass the limit on rows.
                let rows = workgroups.div_ceil(ROW_WORKGROUPS).min(MAX_WORKGROUPS);
                program.select(pass, entry, &plan.stage_bindings[self.iteration % 2], sizes);
                pass.dispatch_workgroups(workgroups.min(ROW_WORKGROUPS) as u32, rows as u32, 1);
            }
        }
    }
}
