// What all kernels share. A flow is one step of one schedule. Neighbouring flows are neighbouring steps, and every
// buffer has that index fastest.
//
// The host puts constants in front of this text (src/flow/gpu/source.rs): STEPS, SITES, LOOPS,
// MAX_SWEEPS, TOLERANCE_SQ, COLLAPSE_EXCESS, WORKGROUP_SIZE, the status codes, and what the import's limit needs.
//
// A node's `excess` is its squared voltage less one.

// One dispatch. It counts flows from the first schedule in `schedules`.
struct Params {
    first_flow: u32,
    flows: u32,
    // Where its first flow's cost goes.
    first_cost: u32,
    // The topologies, one for each schedule and period, that its flows lie in.
    first_topology: u32,
    topologies: u32,
    periods: u32,
    // The words of a schedule, and where its sites' powers start among them.
    schedule_words: u32,
    site_start: u32,
    // How many flows each team of the cooperative kernel takes, one after another.
    turns: u32,
    // Comes back in every status, so that a stale buffer shows.
    stamp: u32,
}

struct StepCost {
    loss_kw: f32,
    deviation_pu: f32,
    violation: f32,
    import_kw: f32,
    // The stamp, the status and the number of sweeps: 16, 8 and 8 bits.
    sweeps: u32,
}

@group(0) @binding(0) var<uniform> params: Params;
// What does not change from batch to batch. Each kernel declares its own `Tables`, which has the `import_ranges`.
@group(0) @binding(1) var<storage, read> tables: Tables;
// The period of each step, and then each schedule: its open branches, two to a word and each word by period, and its
// sites' power, each by step. A site is the active power, the reactive power or the susceptance of the devices at one
// node, or a tap's ratio.
@group(0) @binding(2) var<storage, read> schedules: array<u32>;
@group(0) @binding(3) var<storage, read_write> costs: array<StepCost>;

var<private> own_step: u32;
// These two are counted from the dispatch's first.
var<private> own_flow: u32;
var<private> own_topology: u32;
var<private> topology_start: u32;
var<private> site_start: u32;
var<private> cost: StepCost;

fn topology_of(flow: u32) -> u32 {
    let index = params.first_flow + flow;
    return index / STEPS * params.periods + schedules[index % STEPS] - params.first_topology;
}

fn locate(flow: u32) {
    let index = params.first_flow + flow;
    let record = STEPS + index / STEPS * params.schedule_words;
    own_flow = flow;
    own_step = index % STEPS;
    own_topology = topology_of(flow);
    topology_start = record + schedules[own_step];
    site_start = record + params.site_start + own_step;
}

// A topology's open branches are sorted.
fn open_branch(slot: u32) -> u32 {
    return (schedules[topology_start + slot / 2u * params.periods] >> (16u * (slot % 2u))) & 0xffffu;
}

fn site_power(site: u32) -> f32 {
    return bitcast<f32>(schedules[site_start + site * STEPS]);
}

// The twin of `DependentLoad::extra_mva`. `parts` has MW and Mvar of the constant impedance, and then of the constant
// current.
fn extra_power(parts: vec4f, excess: f32) -> vec2f {
    return excess * parts.xy + (sqrt(max(1.0 + excess, 0.0)) - 1.0) * parts.zw;
}

fn add_excess(value: f32, least: f32, most: f32) {
    let outside = value - min(max(value, least), most);
    cost.violation += outside * outside;
}

fn add_node_cost(voltage_sq: f32, weight: f32, min_voltage_pu: f32, max_voltage_pu: f32) {
    let voltage = sqrt(voltage_sq);
    cost.deviation_pu += weight * abs(voltage - 1.0);
    add_excess(voltage, min_voltage_pu, max_voltage_pu);
}

// A gauge's squared loading. src/flow/balanced/gauges.rs explains the two forms, and the `state` of a feed.
fn read_gauge(state: vec4f, first: vec4f, second: vec4f, offset: f32) -> f32 {
    return max(dot(first, state), 0.0) * (dot(second, state) + offset);
}

fn add_import_cost() {
    if HAS_IMPORT_LIMIT {
        let range = tables.import_ranges[own_step];
        add_excess(cost.import_kw * IMPORT_SHARE_PER_KW, range.x, range.y);
    }
}

// What a sweep that moved an excess by at most `change` says of the flow. Sweeps that run away are
// stopped while their numbers are still finite, since WGSL promises nothing about NaN.
fn sweep_status(change: f32, collapsed: bool) -> u32 {
    if collapsed {
        return COLLAPSED;
    }
    return select(select(MOVING, SETTLED, change <= TOLERANCE_SQ), UNSETTLED, change > 10.0);
}

fn report(flow: u32, status: u32, sweeps: u32) {
    cost.sweeps = (params.stamp << 16u) | (status << 8u) | sweeps;
    costs[params.first_cost + flow] = cost;
}
