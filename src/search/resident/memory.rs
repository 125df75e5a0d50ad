//! The device's buffers for one wave of runs. `shaders/search/common.wgsl` says what each holds.

use bytemuck::cast_slice;
use wgpu::BufferUsages as Usage;

use super::Resident;
use super::rows::{CostRow, GroupRow, PointRow, RunRow, Sizes, status};
use super::shape::{SHORTLIST_BYTES, Shape};
use crate::flow::StepCost;
use crate::problem::Ranking;
use crate::random::Key;
use crate::search::Task;
use crate::search::optimizer::DeviceRule;
use crate::search::pack::Roles;

/// The host hears from the device once in this many iterations.
pub const REPORT_EVERY: usize = 8;

#[derive(Debug)]
pub struct Memory {
    pub sizes: Sizes,
    pub runs: wgpu::Buffer,
    /// Even iterations write their genes to the first, and odd ones to the second.
    pub packs: [wgpu::Buffer; 2],
    pub records: wgpu::Buffer,
    pub step_costs: wgpu::Buffer,
    pub costs: wgpu::Buffer,
    pub elite: wgpu::Buffer,
    pub answers: wgpu::Buffer,
    pub curve: wgpu::Buffer,
    groups: wgpu::Buffer,
    work: wgpu::Buffer,
    own: wgpu::Buffer,
    shortlists: wgpu::Buffer,
}

/// What one run takes of each buffer.
#[derive(Debug, Clone, Copy)]
pub struct RunBytes {
    pack: usize,
    records: usize,
    step_costs: usize,
    costs: usize,
    curve: usize,
    work: usize,
    own: usize,
    shortlists: usize,
    groups: usize,
    elite: usize,
    answers: usize,
}

impl RunBytes {
    pub fn new(shape: &Shape, task: &Task, rule: &DeviceRule) -> Self {
        let wolves = task.config.population;
        Self {
            pack: 4 * wolves * shape.genes,
            records: 4 * (shape.layout.steps() + wolves * shape.record_words),
            step_costs: task.batch_flows() * size_of::<StepCost>(),
            costs: wolves * shape.groups * size_of::<CostRow>(),
            curve: history(task, rule) * size_of::<PointRow>(),
            work: 4 * wolves * shape.work_words(),
            own: 4 * rule.memory_words,
            shortlists: Shape::shortlists(wolves) * shape.groups * SHORTLIST_BYTES,
            groups: shape.groups * size_of::<GroupRow>(),
            elite: 4 * shape.genes * size_of::<f32>(),
            answers: 4 * shape.answer_words(),
        }
    }

    pub fn each(self) -> [usize; 12] {
        let Self { pack, records, step_costs, costs, curve, work, own, shortlists, groups, elite, answers } = self;
        [pack, pack, records, step_costs, costs, curve, work, own, shortlists, groups, elite, answers]
    }
}

/// The points that the ring must hold for a run. It is a whole number of reports, so that each is one piece.
fn history(task: &Task, rule: &DeviceRule) -> usize {
    let looks_back = rule.looks_back.max(task.config.stall.unwrap_or(0)).min(task.config.iterations);
    (looks_back + 1).next_multiple_of(REPORT_EVERY)
}

impl Memory {
    /// Call it inside the device's guard.
    pub fn new(resident: &Resident, tasks: &[Task], rules: &[DeviceRule]) -> Self {
        let (shape, device) = (&resident.shape, resident.device());
        let (count, wolves, bytes) =
            (tasks.len(), tasks[0].config.population, RunBytes::new(shape, &tasks[0], &rules[0]));
        let history = tasks.iter().zip(rules).map(|(task, rule)| history(task, rule)).fold(0, usize::max);
        let roles = Roles::after_start(&shape.genome, shape.groups, wolves) as u32;
        let sizes =
            Sizes { runs: count as u32, wolves: wolves as u32, roles, history: history as u32, slice: 0, slices: 1 };

        let usage = Usage::STORAGE | Usage::COPY_SRC | Usage::COPY_DST;
        let zeros = |label, run_bytes: usize| device.buffer(label, count * run_bytes, usage);
        let rows: Vec<RunRow> = tasks.iter().zip(rules).map(|(task, rule)| run_row(shape, task, rule)).collect();
        let runs = device.filled("runs", cast_slice(&rows), usage);
        let packs = [zeros("pack", bytes.pack), zeros("pack", bytes.pack)];
        let records = zeros("records", bytes.records);
        let periods = &shape.layout.periods;
        let period_of_step: Vec<u32> = (0..periods.steps()).map(|step| periods.of_step(step) as u32).collect();
        device.queue.write_buffer(&records, 0, cast_slice(&period_of_step));
        let (step_costs, costs) = (zeros("step costs", bytes.step_costs), zeros("costs", bytes.costs));
        let groups = zeros("groups", bytes.groups);
        let elite = zeros("elite", bytes.elite);
        let answers = device.filled("answers", cast_slice(&shape.first_answer(&tasks[0]).repeat(count)), usage);
        let curve = zeros("curve", history * size_of::<PointRow>());
        let (work, own) = (zeros("work", bytes.work), zeros("memory", bytes.own));
        let shortlists = zeros("shortlists", bytes.shortlists);
        Self { sizes, runs, packs, records, step_costs, costs, elite, answers, curve, groups, work, own, shortlists }
    }

    /// A bind group for each stage, in even iterations and in odd ones. `sizes` holds the uniforms.
    pub fn bind(&self, resident: &Resident, sizes: &wgpu::Buffer) -> [Vec<wgpu::BindGroup>; 2] {
        let Self {
            runs, packs, records, step_costs, costs, groups, elite, answers, curve, work, own, shortlists, ..
        } = self;
        [0, 1].map(|now| {
            let moving = [sizes, &resident.tables, runs, &packs[1 - now], &packs[now], records, step_costs];
            let rest = [costs, groups, elite, answers, curve, work, own, shortlists];
            resident.program.bind(resident.device(), &[&moving[..], &rest].concat())
        })
    }
}

/// With no genes there is one schedule, and one iteration scores it.
pub fn iterations(shape: &Shape, task: &Task) -> usize {
    if shape.genome.len() == 0 { 1 } else { task.config.iterations }
}

fn run_row(shape: &Shape, task: &Task, rule: &DeviceRule) -> RunRow {
    let Task { config, objective, .. } = task;
    let violation_weight = match config.ranking(0).for_kernels() {
        Ranking::FeasibleFirst(weight) => weight as f32,
        Ranking::Weighted(_) => 0.0,
    };
    RunRow {
        key: Key::of_run(config.seed).0,
        iterations: iterations(shape, task) as u32,
        stall: config.stall.unwrap_or(0) as u32,
        per_loss_kw: objective.per_loss_kw as f32,
        per_deviation_pu: objective.per_deviation_pu as f32,
        lambda0: config.lambda(0) as f32,
        violation_weight,
        parameters: std::array::from_fn(|at| rule.parameters.get(at).map_or(0.0, |&(_, value)| value as f32)),
        state: [0.0; 2],
        iteration: 0,
        status: status::RUNNING,
    }
}
