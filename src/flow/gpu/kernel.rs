//! What the host needs of a flow shader: its text, its stages, its tables, and schedules in the form that it reads.

use std::ops::Range;

use rayon::prelude::*;

use super::source::{Params, Source, WORKGROUP_SIZE};
use crate::flow::{FlowModel, Layout};
use crate::problem::Site;

pub const COMMON: &str = include_str!("../../../shaders/flow/common.wgsl");
/// Every device allows this many workgroups along one axis.
pub const MAX_WORKGROUPS: usize = 65_535;
/// The invocations that run in step on most GPUs.
pub const WARP: usize = 32;
/// A thread packs at least about this many words at a time.
const TASK_WORDS: usize = 8192;
/// A team takes at most this many flows in a row, and more than one only once there are this many workgroups, which
/// fill the largest GPU several times.
const MAX_TURNS: usize = 24;
const ENOUGH_WORKGROUPS: usize = 4096;

/// The flow shaders.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    /// An invocation for each flow, unrolled for one feeder, with its state in registers.
    Specialised,
    /// A team of invocations for each flow, with its state in their registers and the workgroup's memory.
    Cooperative,
    /// An invocation for each flow, with its state in buffers.
    General,
    /// The same for a network that is solved by phase, which no other serves.
    ByPhase,
}

impl Kind {
    pub fn name(self) -> &'static str {
        match self {
            Self::Specialised => "specialised",
            Self::Cooperative => "cooperative",
            Self::General => "general",
            Self::ByPhase => "three-phase",
        }
    }
}

/// An entry point, and the number of times that it is dispatched.
#[derive(Debug, Clone, Copy)]
pub struct Stage {
    pub name: &'static str,
    pub repeats: usize,
    pub share: Share,
}

/// How a stage shares out its work.
#[derive(Debug, Clone, Copy)]
pub enum Share {
    /// An invocation takes one topology.
    Topology,
    /// An invocation takes one flow.
    Flow,
    /// A workgroup takes this many flows in each of its turns.
    Teams(usize),
}

impl Share {
    pub fn workgroups(self, params: &Params) -> u32 {
        match self {
            Self::Topology => params.topologies.div_ceil(WORKGROUP_SIZE as u32),
            Self::Flow => params.flows.div_ceil(WORKGROUP_SIZE as u32),
            Self::Teams(teams) => params.flows.div_ceil(teams as u32 * params.turns),
        }
    }
}

#[derive(Debug)]
pub struct Kernel {
    pub kind: Kind,
    pub source: Source,
    pub stages: Vec<Stage>,
    /// The members of the shader's `Tables`, in order.
    pub tables: Vec<Vec<u8>>,
    /// The words of one topology in `prepared`.
    pub prepared_words: usize,
    /// What each flow needs in each of the two scratch buffers.
    pub scratch_bytes: usize,
    pub sites: Sites,
}

/// The sites that have controls. A shader sees only the sum of a site's setpoints.
#[derive(Debug)]
pub struct Sites {
    /// Sorted.
    pub distinct: Vec<Site>,
    pub of_control: Vec<usize>,
}

impl Sites {
    pub fn new(model: &FlowModel) -> Self {
        let mut distinct = model.sites.clone();
        distinct.sort_unstable();
        distinct.dedup();
        let of_control = model.sites.iter().map(|site| distinct.partition_point(|other| other < site)).collect();
        Self { distinct, of_control }
    }
}

impl Kernel {
    /// The most flows that one dispatch can number.
    pub fn max_flows(&self) -> usize {
        MAX_WORKGROUPS * if let Share::Teams(teams) = self.stages[0].share { teams * MAX_TURNS } else { WORKGROUP_SIZE }
    }

    /// How many neighbouring flows sweep in step, and so wait for the slowest of them.
    pub fn flows_in_step(&self) -> usize {
        if let Share::Teams(teams) = self.stages[0].share { teams } else { WARP }
    }

    /// The flows that a team takes in a row. Within a period they share the work of ordering its tree.
    fn turns(&self, layout: &Layout, flows: usize) -> usize {
        let Share::Teams(teams) = self.stages[0].share else { return 1 };
        let in_period = (layout.periods.range(0).len() / teams).max(1);
        let most = (flows / (teams * ENOUGH_WORKGROUPS)).min(MAX_TURNS);
        let even = (1..=most).rfind(|&turns| in_period.is_multiple_of(turns)).unwrap_or(1);
        even.max(flows.div_ceil(teams * MAX_WORKGROUPS))
    }

    /// Where the sites' powers start in a schedule.
    pub fn site_start(&self, layout: &Layout) -> usize {
        layout.loops.div_ceil(2) * layout.periods.count()
    }

    /// The words of a schedule that the kernel reads.
    pub fn schedule_words(&self, layout: &Layout) -> usize {
        self.site_start(layout) + self.sites.distinct.len() * layout.steps()
    }

    /// The dispatch that solves `flows`, counted from the first schedule in `schedules`, into the start of `costs`.
    pub fn params(&self, layout: &Layout, flows: Range<usize>, stamp: u32) -> Params {
        let (steps, periods) = (layout.steps(), &layout.periods);
        let topology = |flow: usize| flow / steps * periods.count() + periods.of_step(flow % steps);
        Params {
            first_flow: flows.start as u32,
            flows: flows.len() as u32,
            first_cost: 0,
            first_topology: topology(flows.start) as u32,
            topologies: (topology(flows.end - 1) + 1 - topology(flows.start)) as u32,
            periods: periods.count() as u32,
            schedule_words: self.schedule_words(layout) as u32,
            site_start: self.site_start(layout) as u32,
            turns: self.turns(layout, flows.len()) as u32,
            stamp,
        }
    }

    /// Makes `words` the `schedules` buffer for `records`; `shaders/flow/common.wgsl` gives its layout.
    pub fn pack(&self, layout: &Layout, records: &[u32], words: &mut Vec<u32>) {
        let (steps, periods, schedule_words) = (layout.steps(), layout.periods.count(), self.schedule_words(layout));
        words.resize(steps + records.len() / layout.words() * schedule_words, 0);
        let (period_of_step, schedules) = words.split_at_mut(steps);
        for (period, range) in (0..).zip(layout.periods.ranges()) {
            period_of_step[range].fill(period);
        }
        if schedule_words == 0 {
            return;
        }
        let pairs = records.par_chunks(layout.words()).zip(schedules.par_chunks_mut(schedule_words));
        pairs.with_min_len(TASK_WORDS.div_ceil(schedule_words)).for_each(|(record, words)| {
            let (open, site_power) = words.split_at_mut(self.site_start(layout));
            for period in 0..periods {
                for (word, pair) in layout.open(record, period).chunks(2).enumerate() {
                    open[word * periods + period] = pair.iter().rev().fold(0, |word, branch| word << 16 | branch);
                }
            }
            let site_power: &mut [f32] = bytemuck::cast_slice_mut(site_power);
            site_power.fill(0.0);
            for (control, site) in self.sites.of_control.iter().enumerate() {
                let sums = site_power[site * steps..].iter_mut();
                sums.zip(layout.setpoints(record, control)).for_each(|(sum, power)| *sum += power);
            }
        });
    }
}

/// The bytes of a table that has a row of zeros after its own, since a shader's array cannot be empty.
pub fn with_spare_row<T: bytemuck::Pod>(rows: impl IntoIterator<Item = T>) -> Vec<u8> {
    bytemuck::cast_slice(&rows.into_iter().chain([T::zeroed()]).collect::<Vec<T>>()).to_vec()
}
