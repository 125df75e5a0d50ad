// What the stages of a search on the device share. Several runs of the same shape go side by side, and every buffer
// has the run as its slowest index.
//
// The host puts the scenario's sizes in front of this text as constants (src/search/resident/shape.rs). Each struct
// here is the host's struct of the same name, in src/search/resident/rows.rs, which explains its fields.

struct Sizes {
    runs: u32,
    wolves: u32,
    roles: u32,
    history: u32,
    slice: u32,
    slices: u32,
}

struct GeneRow {
    low: f32,
    high: f32,
    group: u32,
    levels: u32,
}

struct PeriodRow {
    first_gene: u32,
    end_step: u32,
}

struct ChainRow {
    first_member: u32,
    end_member: u32,
    start: u32,
    end: u32,
}

struct ControlRow {
    site: u32,
    rule: u32,
    first_number: u32,
    count: u32,
    charging: f32,
    discharging: f32,
    soc_min: f32,
    soc_start: f32,
    connection_mw: f32,
    scratch: u32,
    rating_mva: f32,
    slope: f32,
    start_position: u32,
    max_operations: u32,
    first_control: u32,
    is_plant: u32,
    largest: f32,
}

struct SetpointRow {
    gene: u32,
    full: f32,
    least: f32,
    most: f32,
    per_delivered_mw: f32,
}

struct TermsRow {
    weight: f32,
    constant_term: f32,
    per_import_kw: array<f32, 2>,
}

// WGSL has no empty arrays, so each table has a spare row.
struct Tables {
    genes: array<GeneRow, GENES + 1u>,
    periods: array<PeriodRow, PERIODS + 1u>,
    chains: array<ChainRow, CHAINS + 1u>,
    members: array<u32, MEMBERS + 1u>,
    controls: array<ControlRow, CONTROLS + 1u>,
    terms: array<TermsRow, TERMS + 1u>,
    numbers: array<f32, NUMBERS + 1u>,
    setpoints: array<SetpointRow>,
}

struct RunRow {
    key: array<u32, 2>,
    iterations: u32,
    stall: u32,
    per_loss_kw: f32,
    per_deviation_pu: f32,
    lambda0: f32,
    violation_weight: f32,
    parameters: array<f32, 8>,
    state: array<f32, 2>,
    iteration: u32,
    status: u32,
}

struct CostRow {
    objective: f32,
    violation: f32,
    unsolved: u32,
}

struct GroupRow {
    leaders: array<CostRow, 3>,
    incumbent: CostRow,
    leader_count: u32,
    chosen: array<u32, 3>,
    winner: u32,
}

struct PointRow {
    answer: CostRow,
    fittest: CostRow,
}

struct StepCost {
    loss_kw: f32,
    deviation_pu: f32,
    violation: f32,
    import_kw: f32,
    sweeps: u32,
}

@group(0) @binding(0) var<uniform> sizes: Sizes;
@group(0) @binding(1) var<storage, read> tables: Tables;
@group(0) @binding(2) var<storage, read_write> runs: array<RunRow>;
// The genes of the last iteration and of this one, wolf by wolf.
@group(0) @binding(3) var<storage, read_write> last: array<f32>;
@group(0) @binding(4) var<storage, read_write> pack: array<f32>;
// The flow kernel's `schedules`, in which each record also ends with its controls' setpoints, and its `costs`.
@group(0) @binding(5) var<storage, read_write> records: array<u32>;
@group(0) @binding(6) var<storage, read_write> step_costs: array<StepCost>;
// Group by group, a cost for each wolf.
@group(0) @binding(7) var<storage, read_write> costs: array<CostRow>;
@group(0) @binding(8) var<storage, read_write> groups: array<GroupRow>;
// The genes of the three leaders, and then the incumbent's.
@group(0) @binding(9) var<storage, read_write> elite: array<f32>;
// The answer's record, and then the incumbent's open branches.
@group(0) @binding(10) var<storage, read_write> answers: array<u32>;
// A ring of the last `sizes.history` iterations, each with a point for every run.
@group(0) @binding(11) var<storage, read_write> curve: array<PointRow>;
// The sessions' scratch memory, and the optimizer's own memory.
@group(0) @binding(12) var<storage, read_write> work: array<u32>;
@group(0) @binding(13) var<storage, read_write> memory: array<u32>;

const NONE = 0xffffffffu;
const INCUMBENT = 3u;
// The bits of a wolf's role: what it decides for itself.
const PERIOD_GENES = 1u;
const STORAGE_GENES = 2u;

struct Wolf {
    run: u32,
    // Counted within its run, and over all runs.
    own: u32,
    index: u32,
}

// A dispatch is folded into rows, since one axis is too short for it. On a slow device it takes only one slice of its
// stage: one workgroup in every `sizes.slices`.
fn workgroup_at(id: vec3u) -> u32 {
    return (id.y * ROW_WORKGROUPS + id.x) * sizes.slices + sizes.slice;
}

fn wolf_at(index: u32) -> Wolf {
    return Wolf(index / sizes.wolves, index % sizes.wolves, index);
}

fn wolf_in(run: u32, own: u32) -> Wolf {
    return Wolf(run, own, run * sizes.wolves + own);
}

fn is_running(run: u32) -> bool {
    return run < sizes.runs && runs[run].status == RUNNING;
}

fn roles_now(run: u32) -> u32 {
    return select(sizes.roles, UNIFORM, runs[run].iteration == 0u);
}

// The twin of `Roles::of`.
fn role(wolf: Wolf) -> u32 {
    let roles = roles_now(wolf.run);
    if roles != UNIFORM && wolf.own == 0u {
        return 0u;
    }
    return select(PERIOD_GENES | STORAGE_GENES, select(PERIOD_GENES, STORAGE_GENES, wolf.own % 2u == 1u), roles == SPLIT);
}

fn record_of(wolf: Wolf) -> u32 {
    return STEPS + wolf.index * RECORD_WORDS;
}

fn cost_at(wolf: Wolf, group: u32) -> u32 {
    return (wolf.run * GROUPS + group) * sizes.wolves + wolf.own;
}

fn elite_at(run: u32, member: u32, gene: u32) -> u32 {
    return (4u * run + member) * GENES + gene;
}

fn answer_of(run: u32) -> u32 {
    return run * (RECORD_WORDS + SITE_START);
}

// The cost of the fittest wolf after an iteration, counted from 0.
fn fittest_after(run: u32, iteration: u32) -> CostRow {
    return curve[iteration % sizes.history * sizes.runs + run].fittest;
}
