// The specialised kernel: the sweep of src/flow/balanced/loops on the normal tree, unrolled for one feeder.
//
// Each function here does one branch's, one node's or one loop's part of a pass. The host appends the
// passes themselves, the functions named `each_…`, as plain lists of calls with the feeder's numbers as
// literals. Once the driver has inlined them, no array is indexed by data, so all of them are registers,
// and no invocation branches differently from its neighbour, whatever its topology.
//
// One invocation solves one flow. The host defines NODES (the ties' leaves included), SEGMENTS, PROFILES, NO_SEGMENT
// and HOPELESS_EXCESS.

// What invert.wgsl needs of a branch.
struct BranchRow {
    // Its column of B.
    nonzero: u32,
    negative: u32,
    node: u32,
    segment: u32,
}

struct Tables {
    import_ranges: array<vec2f, IMPORT_RANGES>,
    branches: array<BranchRow, BRANCHES>,
    // By profile, then by step.
    factors: array<array<f32, STEPS>>,
}

// The node's own demand, to which the backward pass adds its children's: S0.
var<private> power: array<vec2f, NODES>;
// |S|² in the branch that feeds the node.
var<private> power_sq: array<f32, NODES>;
var<private> excess: array<f32, NODES>;
var<private> drop: array<f32, NODES>;

// A segment has at most one open branch. Node 0 is a source, and so stands for none.
var<private> open_node: array<u32, SEGMENTS>;
var<private> open_power: array<vec2f, SEGMENTS>;
var<private> open_gap: array<f32, SEGMENTS>;
var<private> loop_power: array<vec2f, SEGMENTS>;
var<private> total_drop: array<f32, SEGMENTS>;

// By slot, which is an open branch's place in the topology.
var<private> slot_node: array<u32, max(LOOPS, 1u)>;
var<private> slot_segment: array<u32, max(LOOPS, 1u)>;
var<private> slot_power: array<vec2f, max(LOOPS, 1u)>;
var<private> slot_gap: array<f32, max(LOOPS, 1u)>;

// The nonzero and the negative bits of each row of M⁻¹.
var<private> inverse_row: array<vec2u, max(LOOPS, 1u)>;
var<private> tie_power: array<vec2f, max(LOOPS, 1u)>;
var<private> mismatch: array<f32, max(LOOPS, 1u)>;

var<private> factor: array<f32, PROFILES>;
var<private> delivered: array<f32, max(SITES, 1u)>;
var<private> change: f32;
var<private> lowest: f32;
var<private> feed_state: vec4f;
var<private> loading_sq: f32;

fn note_open(slot: u32, segment: u32) {
    open_node[segment] = select(open_node[segment], slot_node[slot], slot_segment[slot] == segment);
}

fn read_profile(profile: u32) {
    factor[profile] = tables.factors[profile][own_step];
}

fn read_site(site: u32) {
    delivered[site] = site_power(site);
}

fn start_source(node: u32, start_excess: f32) {
    excess[node] = start_excess;
}

// An entry of −M⁻¹.
fn factor_of(tie: u32, slot: u32) -> f32 {
    let bits = (inverse_row[tie] >> vec2u(slot)) & vec2u(1u);
    return select(0.0, select(-1.0, 1.0, bits.y == 1u), bits.x == 1u);
}

fn is_open(node: u32, segment: u32) -> bool {
    return segment != NO_SEGMENT && open_node[segment] == node;
}

fn clear_node(node: u32) {
    power[node] = vec2f();
}

fn clear_segment(segment: u32) {
    loop_power[segment] = vec2f();
    total_drop[segment] = 0.0;
    open_power[segment] = vec2f();
    open_gap[segment] = 0.0;
}

fn draw(node: u32, p: f32, p_profile: u32, q: f32, q_profile: u32) {
    power[node] += vec2f(p * factor[p_profile], q * factor[q_profile]);
}

// What a load draws besides that, at its node's voltage.
fn extra_of(node: u32, base_sq: f32, parts: vec4f, p_profile: u32, q_profile: u32) -> vec2f {
    return extra_power(parts, base_sq * excess[node] + (base_sq - 1.0)) * vec2f(factor[p_profile], factor[q_profile]);
}

fn draw_extra(node: u32, extra: vec2f) {
    power[node] += extra;
}

fn deliver(node: u32, site: u32, is_reactive: bool) {
    power[node] -= select(vec2f(delivered[site], 0.0), vec2f(0.0, delivered[site]), is_reactive);
}

// `drawn` is MW, Mvar and loss at 1 pu.
fn draw_shunt(node: u32, drawn: vec3f) {
    power[node] += (1.0 + excess[node]) * drawn.xy;
}

// What opening the branch that feeds `branch_node` changes in the shunt at one of its ends.
fn while_open(branch_node: u32, segment: u32, drawn: vec3f) -> vec3f {
    return select(vec3f(), drawn, is_open(branch_node, segment));
}

// Sums demand and losses over the normal tree.
fn backward(node: u32, parent: u32, z: vec2f, segment: u32) {
    let current_sq = power_sq[node] / (1.0 + excess[node]);
    power[parent] += power[node] + z * current_sq;
    open_power[segment] = select(open_power[segment], power[node], is_open(node, segment));
}

fn start_loop(index: u32, joins: u32, offset: f32, slope: f32) {
    slot_power[index] = vec2f();
    slot_gap[index] = 0.0;
    tie_power[index] = vec2f();
    mismatch[index] = offset + slope * excess[joins];
}

// S0[open]
fn pick_power(slot: u32, segment: u32) {
    slot_power[slot] = select(slot_power[slot], open_power[segment], slot_segment[slot] == segment);
}

// J = −M⁻¹ · S0[open]
fn find_tie_flow(tie: u32, slot: u32) {
    tie_power[tie] += factor_of(tie, slot) * slot_power[slot];
}

// Bᵀ · J
fn spread_tie_flow(segment: u32, tie: u32, sign: f32) {
    loop_power[segment] += sign * tie_power[tie];
}

fn find_drop(node: u32, z: vec2f, segment: u32, sign: f32) {
    let flow = power[node] + sign * loop_power[segment];
    power_sq[node] = dot(flow, flow);
    drop[node] = dot(2.0 * z, flow) + dot(z, z) * (power_sq[node] / (1.0 + excess[node]));
    total_drop[segment] += sign * drop[node];
}

// B · drop
fn sum_drops(segment: u32, tie: u32, sign: f32) {
    mismatch[tie] += sign * total_drop[segment];
}

// gap = −M⁻ᵀ · mismatch
fn close_loop(tie: u32, slot: u32) {
    slot_gap[slot] += factor_of(tie, slot) * mismatch[tie];
}

fn place_gap(slot: u32, segment: u32) {
    open_gap[segment] = select(open_gap[segment], slot_gap[slot], slot_segment[slot] == segment);
}

// Drops voltages down the normal tree.
fn forward(node: u32, parent: u32, segment: u32) {
    let next = excess[parent] - drop[node] - select(0.0, open_gap[segment], is_open(node, segment));
    change = max(change, abs(next - excess[node]));
    lowest = min(lowest, next);
    excess[node] = next;
}

fn branch_cost(node: u32, lossy_r: f32) {
    cost.loss_kw += 1e3 * lossy_r * (power_sq[node] / (1.0 + excess[node]));
}

// The most common rating: that of the current through the impedance alone.
fn series_overload(node: u32, per_rating_sq: f32) {
    loading_sq = per_rating_sq * (power_sq[node] / (1.0 + excess[node]));
    add_overload();
}

fn read_feed(node: u32, base_sq: f32, segment: u32, sign: f32) {
    let voltage_sq = base_sq + base_sq * excess[node];
    feed_state = vec4f(voltage_sq, power_sq[node] / voltage_sq, power[node] + sign * loop_power[segment]);
}

fn add_gauge(first: vec4f, second: vec4f, offset: f32) {
    loading_sq = max(loading_sq, read_gauge(feed_state, first, second, offset));
}

// It follows the gauges of each rated branch.
fn add_overload() {
    add_excess(sqrt(loading_sq), 0.0, 1.0);
    loading_sq = 0.0;
}

fn node_cost(node: u32, base_sq: f32, weight: f32, min_voltage_pu: f32, max_voltage_pu: f32) {
    let voltage_sq = base_sq + base_sq * excess[node];
    lowest = min(lowest, voltage_sq - 1.0);
    add_node_cost(max(voltage_sq, 0.0), weight, min_voltage_pu, max_voltage_pu);
}

fn shunt_cost(node: u32, drawn: vec3f) {
    cost.loss_kw += 1e3 * (1.0 + excess[node]) * drawn.z;
    cost.import_kw += 1e3 * (1.0 + excess[node]) * (drawn.x - drawn.z);
}

fn import_extra(extra: vec2f) {
    cost.import_kw += 1e3 * extra.x;
}

// The import is what is lost and drawn, less what is delivered. The large terms come last, for less rounding.
fn import_loss() {
    cost.import_kw += cost.loss_kw;
}

fn import_site(site: u32) {
    cost.import_kw -= 1e3 * delivered[site];
}

fn import_profile(p_kw: f32, profile: u32) {
    cost.import_kw += p_kw * factor[profile];
}

@compute @workgroup_size(WORKGROUP_SIZE)
fn solve(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= params.flows {
        return;
    }
    locate(id.x);
    each_inversion();
    each_input();
    var status = MOVING;
    var sweeps = 0u;
    while status == MOVING && sweeps < MAX_SWEEPS {
        change = 0.0;
        lowest = 0.0;
        each_demand();
        each_backward();
        each_tie_flow();
        each_drop();
        each_gap();
        each_forward();
        sweeps++;
        // The first sweep is lossless, so it cannot be the last.
        status = sweep_status(select(change, 1.0, sweeps == 1u), lowest <= HOPELESS_EXCESS);
    }
    lowest = 0.0;
    each_cost();
    add_import_cost();
    report(id.x, select(status, select(SOLVED, COLLAPSED, lowest <= COLLAPSE_EXCESS), status == SETTLED), sweeps);
}
