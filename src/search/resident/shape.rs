//! A task as the shaders see it: their constants and text, their tables, and the form of a record.

use std::ops::Range;

use bytemuck::cast_slice;

use super::controls::ControlTables;
use super::rows::{ChainRow, GeneRow, PeriodRow, rule, status};
use crate::flow::Layout;
use crate::flow::gpu::{Kernel, Source, WORKGROUP_SIZE, with_spare_row};
use crate::network::Chains;
use crate::problem::{NEGLIGIBLE_VIOLATION, Schedule};
use crate::search::Task;
use crate::search::elite::Elite;
use crate::search::genome::Genome;
use crate::search::optimizer::{DeviceRule, Extent, Stage};
use crate::search::pack::Roles;
use crate::search::run::STALL_GAIN;

/// One axis of a dispatch is too short for a large pack, so its workgroups are folded into rows of this many.
pub const ROW_WORKGROUPS: usize = 4096;
/// The flow kernel writes this into every status. The `score` stage clears it, so one value is enough.
pub const STAMP: u32 = 1;
/// The invocations that rank one group of genes together.
const RANK_LANES: usize = 128;
/// A workgroup scores this many wolves, so many steps at a time, and makes one shortlist of them for each group.
const SCORED_WOLVES: usize = 32;
const SCORED_STEPS: usize = 8;
/// The size of the shader's `Best`.
pub const SHORTLIST_BYTES: usize = 48;
/// An invocation moves about this many genes, which share the work of finding the wolf's random key.
const MOVED_GENES: usize = 8;
/// An invocation of the repair takes up to about this many chains.
const REPAIRED_CHAINS: usize = 4;

macro_rules! shaders {
    ($($name:literal),*) => { [$(include_str!(concat!("../../../shaders/search/", $name, ".wgsl"))),*] };
}
const SHADERS: [&str; 14] = shaders!(
    "../random",
    "common",
    "random",
    "cost",
    "moves",
    "transfer",
    "repair",
    "setpoints",
    "sessions",
    "placement",
    "score",
    "rank",
    "leaders",
    "tell"
);

#[derive(Debug)]
pub struct Shape {
    pub genome: Genome,
    pub layout: Layout,
    /// A genome with no genes has one here, which stays zero.
    pub genes: usize,
    pub groups: usize,
    /// A record has the open branches, two to a word, then each site's power and then each control's setpoints.
    pub site_start: usize,
    pub setpoint_start: usize,
    pub record_words: usize,
    chains: usize,
    members: usize,
    junctions: usize,
    devices: ControlTables,
    max_total_mw: f32,
    cycle: usize,
    /// The shaders' `Tables`.
    pub tables: Vec<u8>,
}

impl Shape {
    pub fn new(task: &Task, kernel: &Kernel) -> Self {
        let (genome, layout) = (Genome::new(task), task.layout.clone());
        let groups = Elite::new(task, &genome, &[]).groups;
        let gene_row = |group: u32, gene: usize| GeneRow {
            low: genome.low[gene],
            high: genome.high[gene],
            group,
            levels: genome.levels.get(gene).map_or(0, |levels| levels.0),
        };
        let genes = (0..).zip(&groups).flat_map(|(index, group)| group.genes.clone().map(move |gene| (index, gene)));
        let periods = genome.periods.iter().zip(layout.periods.ranges());
        let (chains, junctions) = genome.chains.as_ref().map(chain_rows).unwrap_or_default();
        let members = genome.chains.as_ref().map_or(&[][..], |chains| &chains.branches);
        let devices = ControlTables::new(task, &genome, kernel);
        let tables = [
            with_spare_row(genes.map(|(group, gene)| gene_row(group, gene))),
            with_spare_row(
                periods.map(|(genes, steps)| PeriodRow { first_gene: genes.start as u32, end_step: steps.end as u32 }),
            ),
            with_spare_row(chains.iter().copied()),
            with_spare_row(members.iter().copied()),
            with_spare_row(devices.controls.iter().copied()),
            with_spare_row(devices.terms.iter().copied()),
            with_spare_row(devices.numbers.iter().copied()),
            with_spare_row(devices.setpoints.iter().copied()),
        ];
        let mut tables = tables.concat();
        if genome.len() == 0 {
            tables.splice(..0, [0; size_of::<GeneRow>()]);
        }
        let setpoint_start = kernel.schedule_words(&layout);
        Self {
            devices,
            max_total_mw: task.scenario().max_total_mw.unwrap_or(1e30) as f32,
            cycle: task.scenario().clock.cycle(),
            genes: genome.len().max(1),
            groups: groups.len(),
            site_start: kernel.site_start(&layout),
            setpoint_start,
            record_words: (setpoint_start + layout.controls * layout.steps()).max(1),
            chains: chains.len(),
            members: members.len(),
            junctions,
            tables,
            genome,
            layout,
        }
    }

    /// All stages as one text.
    pub fn source(&self, rule: &DeviceRule) -> Source {
        let indices = rule.parameters.iter().enumerate().map(|(at, (name, _))| format!("const {name} = {at}u;\n"));
        let own = indices.collect::<String>() + &rule.source;
        Source::new(
            &[&SHADERS.concat(), &own],
            &[
                ("GENES", &self.genes),
                ("FIRST_STORAGE_GENE", &self.genome.first_storage_gene()),
                ("HAS_PRIOR", &!self.genome.levels.is_empty()),
                ("PERIODS", &self.layout.periods.count()),
                ("STEPS", &self.layout.steps()),
                ("GROUPS", &self.groups),
                ("CHAINS", &self.chains),
                ("HAS_ARCS", &self.has_arcs()),
                ("MEMBERS", &self.members),
                ("JUNCTIONS", &self.junctions),
                ("LOOPS", &self.layout.loops),
                ("CONTROLS", &self.layout.controls),
                ("TERMS", &self.devices.terms.len()),
                ("NUMBERS", &self.devices.numbers.len()),
                ("SHARED_SITES", &self.devices.shared_sites),
                ("HAS_POSITIONS", &self.devices.has(rule::POSITIONS)),
                ("HAS_INVERTERS", &self.devices.has(rule::INVERTER)),
                ("CYCLE", &self.cycle),
                ("MAX_TOTAL_MW", &self.max_total_mw),
                ("HAS_PLACEMENT", &self.devices.has(rule::LOCATION)),
                ("LOCATION", &rule::LOCATION),
                ("STORAGE", &rule::STORAGE),
                ("POSITIONS", &rule::POSITIONS),
                ("SESSIONS", &rule::SESSIONS),
                ("INVERTER", &rule::INVERTER),
                ("SHARING_WORDS", &self.sharing_words()),
                ("SITE_START", &self.site_start),
                ("SETPOINT_START", &self.setpoint_start),
                ("RECORD_WORDS", &self.record_words),
                ("ROW_WORKGROUPS", &ROW_WORKGROUPS),
                ("RANK_LANES", &RANK_LANES),
                ("SCORED_WOLVES", &SCORED_WOLVES),
                ("SCORED_STEPS", &SCORED_STEPS),
                ("MOVE_TEAM", &self.move_team()),
                ("REPAIR_TEAM", &self.repair_team()),
                ("SETPOINT_WOLVES", &self.setpoint_wolves()),
                ("STAMP", &STAMP),
                ("NEGLIGIBLE_VIOLATION", &(NEGLIGIBLE_VIOLATION as f32)),
                ("STALL_GAIN", &(STALL_GAIN as f32)),
                ("UNIFORM", &(Roles::Uniform as u32)),
                ("SPLIT", &(Roles::Split as u32)),
                ("RUNNING", &status::RUNNING),
                ("FINISHED", &status::FINISHED),
                ("STALLED", &status::STALLED),
                ("STALE", &status::STALE),
                ("CUT_SHORT", &status::CUT_SHORT),
            ],
        )
    }

    /// The stages of an iteration that come before the flows. Those that the task has no work for are left out.
    pub fn stages_before_flows(&self, rule: &DeviceRule, wolves: usize) -> Vec<Stage> {
        let stage = |name, invocations| Stage { name, per_run: Extent::Invocations(invocations) };
        let Layout { periods, loops, controls } = &self.layout;
        let mut stages = [&rule.stages[..], &[stage("moves", wolves * self.move_team())]].concat();
        stages.extend((*loops > 0).then(|| stage("repair", wolves * periods.count() * self.repair_team())));
        stages.extend((*controls > 0).then(|| stage("setpoints", wolves * WORKGROUP_SIZE / self.setpoint_wolves())));
        stages
    }

    /// Those that come after them.
    pub fn stages_after_flows(&self, wolves: usize) -> [Stage; 3] {
        [
            Stage { name: "score", per_run: Extent::Workgroups(Self::shortlists(wolves)) },
            Stage { name: "rank", per_run: Extent::Workgroups(self.groups) },
            Stage { name: "tell", per_run: Extent::Invocations(self.genes.max(self.record_words)) },
        ]
    }

    pub fn entry_points(&self, rule: &DeviceRule) -> Vec<&'static str> {
        self.stages_before_flows(rule, 1)
            .into_iter()
            .chain(self.stages_after_flows(1))
            .map(|stage| stage.name)
            .collect()
    }

    fn has_arcs(&self) -> bool {
        self.genome.chains.as_ref().is_some_and(|chains| chains.arcs.is_some())
    }

    /// For each group of genes.
    pub fn shortlists(wolves: usize) -> usize {
        wolves.div_ceil(SCORED_WOLVES)
    }

    /// The invocations that move one wolf. Eight of them read one sector of memory.
    fn move_team(&self) -> usize {
        self.genes.div_ceil(MOVED_GENES).next_multiple_of(8)
    }

    /// The invocations that repair one topology.
    fn repair_team(&self) -> usize {
        self.chains.div_ceil(REPAIRED_CHAINS).next_power_of_two().min(WORKGROUP_SIZE)
    }

    /// What the repair needs of a workgroup's memory. Each of its six arrays is rounded up to 16 bytes.
    pub fn repair_bytes(&self) -> usize {
        4 * WORKGROUP_SIZE / self.repair_team() * (2 * self.chains + 3 * self.junctions + 1) + 6 * 16
    }

    /// The wolves whose setpoints one workgroup finds: as many as leave an invocation for each control.
    fn setpoint_wolves(&self) -> usize {
        (WORKGROUP_SIZE / self.layout.controls.next_power_of_two()).clamp(1, 16)
    }

    fn sharing_words(&self) -> usize {
        12 * (self.layout.steps() + 2)
    }

    /// The scratch memory of one wolf's sessions.
    pub fn work_words(&self) -> usize {
        self.devices.shared_sites * self.sharing_words()
    }

    /// About the most times that the loops of one invocation go round.
    pub fn longest_loop(&self, rule: &DeviceRule, wolves: usize) -> usize {
        let Layout { periods, loops, controls } = &self.layout;
        let rounds = self.junctions.next_power_of_two().ilog2() as usize;
        let in_rounds = (rounds + 2) * (4 * self.chains + 8 * self.junctions);
        let in_rounds =
            if self.has_arcs() { self.junctions * (2 * self.chains + 3 * self.repair_team()) } else { in_rounds };
        let repair = self.members + (in_rounds + loops * loops).div_ceil(self.repair_team());
        let turns = |items: usize| (self.setpoint_wolves() * items).div_ceil(WORKGROUP_SIZE);
        let setpoints =
            turns(*controls) * self.devices.longest_loop(periods.steps()) + turns(periods.steps()) * 3 * controls;
        let with_terms = if self.devices.terms.is_empty() { 0 } else { *controls };
        let score = periods.steps().div_ceil(SCORED_STEPS) * (2 + SCORED_STEPS + with_terms);
        [repair, setpoints, score, Self::shortlists(wolves) / RANK_LANES]
            .into_iter()
            .fold(rule.longest_loop, usize::max)
    }

    /// What `answers` holds for one run.
    pub fn answer_words(&self) -> usize {
        self.record_words + self.site_start
    }

    /// The same at the start: the normal topology with idle devices.
    pub fn first_answer(&self, task: &Task) -> Vec<u32> {
        let idle = Schedule::idle(task.scenario());
        let pairs = idle.topologies[0].open().chunks(2).map(|pair| pair[0] | pair.get(1).map_or(0, |high| high << 16));
        let open: Vec<u32> = pairs.flat_map(|word| vec![word; self.layout.periods.count()]).collect();
        [&open[..], &vec![0; self.record_words - self.site_start], &open].concat()
    }

    /// A device's record in the host's [`Layout`]. Its topologies are not checked.
    pub fn host_record(&self, words: &[u32]) -> Vec<u32> {
        let (layout, periods) = (&self.layout, self.layout.periods.count());
        let mut record = vec![0; layout.words()];
        for period in 0..periods {
            let open = layout.open_mut(&mut record, period);
            for (slot, branch) in open.iter_mut().enumerate() {
                *branch = words[slot / 2 * periods + period] >> (16 * (slot % 2)) & 0xffff;
            }
            open.sort_unstable();
        }
        let series = words[self.setpoint_start..].chunks_exact(layout.steps()).take(layout.controls);
        for (control, series) in series.enumerate() {
            layout.setpoints_mut(&mut record, control).copy_from_slice(cast_slice(series));
        }
        record
    }
}

/// The chains as the repair reads them, and how many junctions they join. Where arcs take their place, each member has two
/// rows, and the junctions are the zones. A row with no arc joins the sources to themselves.
fn chain_rows(chains: &Chains) -> (Vec<ChainRow>, usize) {
    let row = |members: Range<usize>, [start, end]: [usize; 2]| ChainRow {
        first_member: members.start as u32,
        end_member: members.end as u32,
        start: start as u32,
        end: end as u32,
    };
    let Some(arcs) = &chains.arcs else {
        return (chains.chains.iter().map(|chain| row(chain.members.clone(), chain.ends)).collect(), chains.junctions);
    };
    let mut rows: Vec<ChainRow> = (0..2 * chains.branches.len()).map(|at| row(at / 2..at / 2 + 1, [0, 0])).collect();
    for (zone, arc) in arcs.from.iter().enumerate().flat_map(|(zone, arcs)| arcs.iter().map(move |arc| (zone, arc))) {
        rows[2 * arc.member + usize::from(zone < arc.to)] = row(arc.member..arc.member + 1, [zone, arc.to]);
    }
    (rows, arcs.from.len())
}
