// Random days of one schedule, around a flow kernel whose schedules are those days. `draw` comes before the kernel, and
// `judge` and `tally` after it. The twin is src/flow/balanced/simd/day_kernel.rs, and the host's side is
// src/flow/gpu/sampler.rs, which defines the constants of the errors and whose structs explain these rows.

struct InjectionRow {
    impedance: vec2f,
    current: vec2f,
    series: u32,
    unused: u32,
}

struct WatchRow {
    least: f32,
    most: f32,
    forecast: f32,
    doubt: f32,
}

struct FlowRow {
    cost: StepCost,
    min_voltage_pu: f32,
    max_voltage_pu: f32,
    verdict: u32,
}

struct Sampling {
    injections: array<InjectionRow, INJECTIONS>,
    // MW and Mvar, for each injection and step.
    forecasts: array<vec2f, INJECTIONS * STEPS>,
    // For each element and step.
    watches: array<WatchRow, ELEMENTS * STEPS>,
    // Each node's first injection.
    first_injections: array<u32, NODES + 1u>,
}

// What the errors add to each node's demand in each flow, and then to its two parts that follow the voltage.
@group(0) @binding(7) var<storage, read_write> drawn: array<vec2f>;
// For each element and flow. What has no value, such as an open branch, has zero.
@group(0) @binding(8) var<storage, read_write> values: array<f32>;
@group(0) @binding(9) var<storage, read> sampling: Sampling;
// How many of the days count. Then for each day its key, and the sun's factor in each step, less one.
@group(0) @binding(10) var<storage, read> days: array<u32>;
@group(0) @binding(11) var<storage, read_write> judged: array<FlowRow>;
// For each group of days, element and step: a bit for each day that violates the limit, and then any two moments.
@group(0) @binding(12) var<storage, read_write> tallies: array<u32>;

const KEEPS_VALUES = true;

fn drawn_at(flow: u32, node: u32, part: u32) -> u32 {
    return part * NODES * params.flows + select(node * params.flows + flow, flow * NODES + node, NODE_STRIDE == 1u);
}

fn with_errors(node: u32, part: u32, power: vec2f) -> vec2f {
    return power + drawn[drawn_at(own_flow, node, part)];
}

fn keep_value(element: u32, value: f32) {
    values[element * params.flows + own_flow] = value;
}

fn next_z(key: vec2u, step: u32, series: u32, before: f32) -> f32 {
    return MEMORY * before + select(RENEWAL, 1.0, step == 0u) * normal(key, step * SERIES + series);
}

// The first injection of a node replaces what the days before have left.
fn add_drawn(at: u32, is_first: bool, power: vec2f) {
    if is_first {
        drawn[at] = power;
    } else {
        drawn[at] += power;
    }
}

// An invocation takes one node through one day.
@compute @workgroup_size(WORKGROUP_SIZE)
fn draw(@builtin(global_invocation_id) id: vec3u) {
    let node = id.x;
    if node >= NODES {
        return;
    }
    let day = 1u + id.y * (2u + STEPS);
    let key = vec2u(days[day], days[day + 1u]);
    let first = sampling.first_injections[node];
    for (var own = first; own < sampling.first_injections[node + 1u]; own++) {
        let injection = sampling.injections[own];
        var z = vec2f();
        for (var step = 0u; step < STEPS; step++) {
            var change = bitcast<f32>(days[day + 2u + step]);
            if injection.series != SUN_SERIES {
                z = vec2f(next_z(key, step, SHARED_SERIES, z.x), next_z(key, step, injection.series, z.y));
                change = max(dot(LOAD_ERRORS, z), -1.0);
            }
            let power = change * sampling.forecasts[own * STEPS + step];
            let flow = id.y * STEPS + step;
            add_drawn(drawn_at(flow, node, 0u), own == first, power);
            if HAS_DEPENDENT_LOADS {
                add_drawn(drawn_at(flow, node, 1u), own == first, power * injection.impedance);
                add_drawn(drawn_at(flow, node, 2u), own == first, power * injection.current);
            }
        }
    }
}

// How far a value is beyond its limits. It is negative within them.
fn outside(row: WatchRow, value: f32) -> f32 {
    return max(row.least - value, value - row.most);
}

// An invocation takes one flow.
@compute @workgroup_size(WORKGROUP_SIZE)
fn judge(@builtin(global_invocation_id) id: vec3u) {
    own_flow = id.x;
    if own_flow >= params.flows {
        return;
    }
    var flow = FlowRow(costs[own_flow], 1e9, 0.0, 0u);
    keep_value(ELEMENTS - 1u, flow.cost.import_kw * IMPORT_SHARE_PER_KW);
    var is_in_doubt = ((flow.cost.sweeps >> 8u) & 0xffu) != SOLVED;
    var is_violated = false;
    for (var element = 0u; element < ELEMENTS; element++) {
        let row = sampling.watches[element * STEPS + own_flow % STEPS];
        let value = values[element * params.flows + own_flow];
        if row.doubt > 0.0 {
            is_in_doubt |= abs(outside(row, value)) <= row.doubt * f32((flow.cost.sweeps & 0xffu) + 1u);
            is_violated |= outside(row, value) > 0.0;
            flow.min_voltage_pu = min(flow.min_voltage_pu, select(1e9, value, element < NODES));
            flow.max_voltage_pu = max(flow.max_voltage_pu, select(0.0, value, element < NODES));
        }
    }
    flow.verdict = select(select(HOLDS, VIOLATES, is_violated), IN_DOUBT, is_in_doubt);
    judged[own_flow] = flow;
}

// An invocation takes one element in one step through a group of days, and leaves out the flows that are in doubt.
@compute @workgroup_size(WORKGROUP_SIZE)
fn tally(@builtin(global_invocation_id) id: vec3u) {
    let group = id.x / STEPS;
    let step = id.x % STEPS;
    let element = id.y;
    if group * GROUP >= days[0] {
        return;
    }
    let row = sampling.watches[element * STEPS + step];
    var violated = 0u;
    var moments = vec2f();
    for (var day = 0u; day < min(GROUP, days[0] - group * GROUP) && row.doubt > 0.0; day++) {
        let flow = (group * GROUP + day) * STEPS + step;
        let value = values[element * params.flows + flow];
        if judged[flow].verdict != IN_DOUBT {
            violated |= u32(outside(row, value) > 0.0) << day;
            let change = select(value - row.forecast, 0.0, value == 0.0);
            moments += vec2f(change, change * change);
        }
    }
    let at = ((group * ELEMENTS + element) * STEPS + step) * TALLY_WORDS;
    tallies[at] = violated;
    if TALLY_WORDS > 1u {
        tallies[at + 1u] = bitcast<u32>(moments.x);
        tallies[at + 2u] = bitcast<u32>(moments.y);
    }
}
