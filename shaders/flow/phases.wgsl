// The kernel for a network that is solved by phase. The twin is src/flow/phases/sweep/passes.rs, and the module around
// that states the sweep and explains the tables.
//
// One invocation solves one flow, on the tree that order.wgsl has prepared. A flow keeps its state between dispatches in
// `costs`, which starts as zeros. The host defines SWEEPS_PER_DISPATCH, the kinds of rows, and the length of each table.

struct Block {
    start: u32,
    stride: u32,
}

struct ShuntRow {
    node: u32,
    kind: u32,
    admittance: Block,
}

struct NodeRow {
    conductors: u32,
    start: Block,
    first_leg: u32,
    end_leg: u32,
    shunt: ShuntRow,
    meters: u32,
    weight: f32,
    limits: Block,
}

struct FeedRow {
    kind: u32,
    node: u32,
    parent: u32,
    hangs_from: array<u32, 3>,
    two_port: Block,
    first_gauge: u32,
    end_gauge: u32,
    safe_current_sq: f32,
}

struct LegRow {
    slots: vec2u,
    admittance: vec2f,
    series: vec2u,
    balanced_with: vec2u,
    per_rated_sq: f32,
    response: u32,
}

struct ResponseRow {
    under: array<vec2f, 2>,
    within: array<vec2f, 8>,
    above: vec2f,
    floor_sq: f32,
    low_sq: f32,
    high_sq: f32,
    dropout_pu: f32,
    is_plain: u32,
}

struct MeterRow {
    slots: vec2u,
    per_rated_sq: f32,
    phases: u32,
}

struct GaugeRow {
    forms: Block,
    most: Block,
}

struct RingRow {
    next: u32,
    node: u32,
    flags: u32,
}

// A site that has a power or a susceptance. A placed device is at the node that its `location` site gives.
struct DeviceRow {
    site: u32,
    quantity: u32,
    node: u32,
    location: u32,
    phases: u32,
}

// Each has a spare row, since an array cannot be empty.
struct Tables {
    import_ranges: array<vec2f, IMPORT_RANGES>,
    legs: array<LegRow, LEGS + 1u>,
    responses: array<ResponseRow, RESPONSES + 1u>,
    meters: array<MeterRow, 3u * NODES + 1u>,
    nodes: array<NodeRow, NODES + 1u>,
    feeds: array<FeedRow, FIRST_SOURCE_FEED + 1u>,
    gauges: array<GaugeRow, GAUGES + 1u>,
    other_shunts: array<ShuntRow, OTHER_SHUNTS + 1u>,
    shunt_changes: array<ShuntRow, FIRST_SOURCE_FEED + 1u>,
    devices: array<DeviceRow, DEVICES + 1u>,
    rings: array<RingRow, FEEDS + 1u>,
    numbers: array<f32>,
}

// The real and the imaginary parts of a node's three conductors. Those that it lacks are zero.
struct Phasors {
    re: vec3f,
    im: vec3f,
}

// For each slot, a row of the flows' voltages, and a row of their currents.
@group(0) @binding(5) var<storage, read_write> voltages: array<vec2f>;
@group(0) @binding(6) var<storage, read_write> currents: array<vec2f>;

// Sweeps that run away are stopped while their numbers are still finite.
const MOST_PU = 1e3;

// A link holds nothing of its own here.
fn note_placed(position: u32, node: u32) {}
fn note_open(position: u32, feed: u32) {}

fn at(slot: u32) -> u32 {
    return slot * params.flows + own_flow;
}

fn number(block: Block, index: u32) -> f32 {
    return tables.numbers[block.start + index * block.stride + select(own_step, 0u, block.stride == 1u)];
}

fn three_numbers(block: Block, first: u32) -> vec3f {
    return vec3f(number(block, first), number(block, first + 1u), number(block, first + 2u));
}

// Its columns are the rows of the matrix in the block, so `vector * transposed` is that matrix times the vector.
fn transposed(block: Block, first: u32) -> mat3x3f {
    return mat3x3f(three_numbers(block, first), three_numbers(block, first + 3u), three_numbers(block, first + 6u));
}

// The complex matrix at the start of a block, times `x`.
fn product(block: Block, x: Phasors) -> Phasors {
    let re = transposed(block, 0u);
    let im = transposed(block, 9u);
    return Phasors(x.re * re - x.im * im, x.im * re + x.re * im);
}

// Re(Σ a · conj(b))
fn power(a: Phasors, b: Phasors) -> f32 {
    return dot(a.re, b.re) + dot(a.im, b.im);
}

fn of_conductors(a: vec2f, b: vec2f, c: vec2f) -> Phasors {
    return Phasors(vec3f(a.x, b.x, c.x), vec3f(a.y, b.y, c.y));
}

fn voltages_at(node: u32) -> Phasors {
    return of_conductors(voltages[at(3u * node)], voltages[at(3u * node + 1u)], voltages[at(3u * node + 2u)]);
}

fn currents_at(node: u32) -> Phasors {
    return of_conductors(currents[at(3u * node)], currents[at(3u * node + 1u)], currents[at(3u * node + 2u)]);
}

fn set_currents(node: u32, all: Phasors) {
    currents[at(3u * node)] = vec2f(all.re.x, all.im.x);
    currents[at(3u * node + 1u)] = vec2f(all.re.y, all.im.y);
    currents[at(3u * node + 2u)] = vec2f(all.re.z, all.im.z);
}

fn add_currents(node: u32, more: Phasors) {
    let before = currents_at(node);
    set_currents(node, Phasors(before.re + more.re, before.im + more.im));
}

fn across(slots: vec2u) -> vec2f {
    if slots.y == NO_SLOT {
        return voltages[at(slots.x)];
    }
    return voltages[at(slots.x)] - voltages[at(slots.y)];
}

// Three times the positive sequence, and then the negative one.
fn sequences(volts: Phasors) -> vec4f {
    let weights = vec3f(1.0, -0.5, -0.5);
    let along = vec2f(dot(volts.re, weights), dot(volts.im, weights));
    let turned = sqrt(0.75) * vec2f(volts.im.z - volts.im.y, volts.re.y - volts.re.z);
    return vec4f(along + turned, along - turned);
}

// Has a leg draw the current of an admittance that has `volts` across it.
fn draw_leg(slots: vec2u, admittance: vec2f, volts: vec2f) {
    let current = admittance.x * volts + admittance.y * vec2f(-volts.y, volts.x);
    currents[at(slots.x)] += current;
    if slots.y != NO_SLOT {
        currents[at(slots.y)] -= current;
    }
}

fn admittance_factors(response: u32, voltage_sq: f32) -> vec2f {
    let row = &tables.responses[response];
    let inverse = inverseSqrt(max(min(voltage_sq, row.high_sq), row.floor_sq));
    let x = inverse - 1.0;
    var factors = row.above;
    if voltage_sq <= row.low_sq {
        factors = row.under[0] + row.under[1] * inverse;
    } else if voltage_sq <= row.high_sq {
        var rest = vec2f();
        if row.is_plain == 0u {
            rest = row.within[3] + x * (row.within[4] + x * (row.within[5] + x * (row.within[6] + x * row.within[7])));
        }
        factors = row.within[0] + x * (row.within[1] + x * (row.within[2] + x * rest));
    }
    if row.dropout_pu > 0.0 {
        factors *= saturate(0.5 + 250.0 * (sqrt(voltage_sq) - row.dropout_pu));
    }
    return factors;
}

fn shunt_currents(shunt: ShuntRow, volts: Phasors) -> Phasors {
    if shunt.kind == NO_SHUNT {
        return Phasors();
    }
    return product(shunt.admittance, volts);
}

// Gives a node its voltages, and works out what its shunt and its loads draw.
fn draw(node: u32, volts: Phasors) {
    let row = &tables.nodes[node];
    voltages[at(3u * node)] = vec2f(volts.re.x, volts.im.x);
    voltages[at(3u * node + 1u)] = vec2f(volts.re.y, volts.im.y);
    voltages[at(3u * node + 2u)] = vec2f(volts.re.z, volts.im.z);
    set_currents(node, shunt_currents(row.shunt, volts));
    for (var index = row.first_leg; index < row.end_leg; index++) {
        let leg = tables.legs[index];
        var own = across(leg.slots);
        if leg.balanced_with.x != NO_SLOT {
            let next = across(tables.legs[leg.balanced_with.x].slots);
            own = sequences(of_conductors(own, next, across(tables.legs[leg.balanced_with.y].slots))).xy / 3.0;
        }
        let profile = vec2f(tables.numbers[leg.series.x + own_step], tables.numbers[leg.series.y + own_step]);
        let factors = admittance_factors(leg.response, dot(own, own) * leg.per_rated_sq);
        draw_leg(leg.slots, factors * (profile * leg.admittance), own);
    }
}

// The shunts that are not their node's own: first the two ends of each open branch, and then the others.
const MORE_SHUNTS = 2u * LOOPS + OTHER_SHUNTS;

fn more_shunt(index: u32) -> ShuntRow {
    if index < 2u * LOOPS {
        return tables.shunt_changes[2u * open_branch(index / 2u) + index % 2u];
    }
    return tables.other_shunts[index - 2u * LOOPS];
}

// Whether a device on these phases has a leg at one of a node's meters.
fn has_leg(node: u32, meter: u32, phases: u32) -> bool {
    return meter < tables.nodes[node].meters && (tables.meters[3u * node + meter].phases & ~phases) == 0u;
}

fn draw_device(device: DeviceRow) {
    var node = device.node;
    if device.location != NO_SLOT {
        node = u32(site_power(device.location));
    }
    let legs = f32(has_leg(node, 0u, device.phases)) + f32(has_leg(node, 1u, device.phases)) + f32(has_leg(node, 2u, device.phases));
    let share = site_power(device.site) / max(legs, 1.0);
    for (var index = 0u; index < 3u; index++) {
        if has_leg(node, index, device.phases) {
            let meter = tables.meters[3u * node + index];
            let own = across(meter.slots);
            let size = share * select(1.0 / max(dot(own, own), 1e-6), meter.per_rated_sq, device.quantity == SUSCEPTANCE);
            draw_leg(meter.slots, select(vec2f(0.0, size), vec2f(-size, 0.0), device.quantity == ACTIVE), own);
        }
    }
}

// Adds what the other shunts and the devices draw. Returns whether it came to the end: a driver may cut a long loop short
// without a word.
fn draw_others() -> bool {
    var index = 0u;
    for (; index < MORE_SHUNTS; index++) {
        let shunt = more_shunt(index);
        if shunt.kind != NO_SHUNT {
            add_currents(shunt.node, product(shunt.admittance, voltages_at(shunt.node)));
        }
    }
    for (; index < MORE_SHUNTS + DEVICES; index++) {
        draw_device(tables.devices[index - MORE_SHUNTS]);
    }
    return index == MORE_SHUNTS + DEVICES;
}

// The feed of a position. A source has none, and gets the spare row.
fn feed_at(position: u32) -> u32 {
    return min(prepared[link_at(position, LINK_FEED)] & FEED_MASK, FIRST_SOURCE_FEED);
}

// Passes a node's currents on to its parent.
fn pass_on(feed: u32, own: Phasors) {
    let ratio = transposed(tables.feeds[feed].two_port, 18u);
    add_currents(tables.feeds[feed].parent, Phasors(ratio * own.re, ratio * own.im));
}

// One backward and one forward pass. Returns the flow's status.
fn sweep_once() -> u32 {
    for (var position = NODES; position > 0u; position--) {
        let feed = feed_at(position - 1u);
        if feed < FIRST_SOURCE_FEED {
            pass_on(feed, currents_at(tables.feeds[feed].node));
        }
    }
    var change = vec3f();
    var lowest = vec3f(1.0);
    var position = 0u;
    for (; position < NODES; position++) {
        let feed = feed_at(position);
        if feed < FIRST_SOURCE_FEED {
            let row = &tables.feeds[feed];
            let ratio = transposed(row.two_port, 18u);
            let above = voltages_at(row.parent);
            let drop = product(row.two_port, currents_at(row.node));
            let most = vec3f(MOST_PU);
            let volts = Phasors(clamp(above.re * ratio - drop.re, -most, most), clamp(above.im * ratio - drop.im, -most, most));
            let before = voltages_at(row.node);
            let is_there = vec3u(0u, 1u, 2u) < vec3u(tables.nodes[row.node].conductors);
            change = max(change, max(abs(volts.re - before.re), abs(volts.im - before.im)));
            lowest = min(lowest, select(lowest, volts.re * volts.re + volts.im * volts.im, is_there));
            draw(row.node, volts);
        }
    }
    // A squared voltage moves twice as far as the voltage.
    let moved = 2.0 * max(change.x, max(change.y, change.z));
    let status = sweep_status(moved, any(lowest - 1.0 <= vec3f(COLLAPSE_EXCESS)));
    return select(TRUNCATED, status, draw_others() && position == NODES);
}

// Takes up a flow where the last dispatch left it, and returns its status.
fn resume(flow: u32) -> u32 {
    locate(flow);
    cost = costs[params.first_cost + flow];
    return select(TRUNCATED, (cost.sweeps >> 8u) & 0xffu, is_ordered());
}

// A tree that has a barred feed has no solution.
@compute @workgroup_size(WORKGROUP_SIZE)
fn start(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= params.flows {
        return;
    }
    var status = resume(id.x);
    let level = number(Block(LEVELS_START, LEVELS_STRIDE), 0u);
    for (var node = 0u; node < NODES && status == MOVING; node++) {
        let block = tables.nodes[node].start;
        let re = three_numbers(block, 0u) + level * three_numbers(block, 6u);
        draw(node, Phasors(re, three_numbers(block, 3u) + level * three_numbers(block, 9u)));
        if feed_at(node) < FIRST_SOURCE_FEED && tables.feeds[feed_at(node)].kind == BARRED {
            status = COLLAPSED;
        }
    }
    if status == MOVING && !draw_others() {
        status = TRUNCATED;
    }
    report(id.x, status, 0u);
}

@compute @workgroup_size(WORKGROUP_SIZE)
fn sweep(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= params.flows {
        return;
    }
    var status = resume(id.x);
    var sweeps = cost.sweeps & 0xffu;
    let last = min(sweeps + SWEEPS_PER_DISPATCH, MAX_SWEEPS);
    while status == MOVING && sweeps < last {
        status = sweep_once();
        sweeps++;
    }
    report(id.x, status, sweeps);
}

fn add_shunt_loss(shunt: ShuntRow) {
    if shunt.kind == LOSSY {
        let volts = voltages_at(shunt.node);
        cost.loss_kw += 1e3 * power(volts, product(shunt.admittance, volts));
    }
}

fn add_meter_cost(node: u32, index: u32) {
    let row = &tables.nodes[node];
    if index < row.meters {
        let meter = tables.meters[3u * node + index];
        let own = across(meter.slots);
        add_node_cost(dot(own, own) * meter.per_rated_sq, row.weight, number(row.limits, 0u), number(row.limits, 1u));
    }
}

fn unbalance(volts: Phasors) -> f32 {
    let both = sequences(volts);
    return min(length(both.xy), length(both.zw)) / max(length(both.xy), length(both.zw));
}

// One row of the complex matrix that starts at the `first` number of a block, times `x`.
fn row_product(block: Block, first: u32, x: Phasors) -> vec2f {
    let re = three_numbers(block, first);
    let im = three_numbers(block, first + 9u);
    return vec2f(dot(re, x.re) - dot(im, x.im), dot(re, x.im) + dot(im, x.re));
}

fn loading(forms: Block, first: u32, own: Phasors, above: Phasors, volts: Phasors) -> f32 {
    return length(row_product(forms, first, own) + row_product(forms, first + 3u, above) + row_product(forms, first + 6u, volts));
}

fn add_costs(feed: u32) {
    let row = &tables.feeds[feed];
    let own = currents_at(row.node);
    let volts = voltages_at(row.node);
    if row.kind == SOURCE_FEED {
        cost.import_kw += 1e3 * power(volts, own);
    } else {
        cost.loss_kw += 1e3 * power(product(row.two_port, own), own);
    }
    add_shunt_loss(tables.nodes[row.node].shunt);
    add_meter_cost(row.node, 0u);
    add_meter_cost(row.node, 1u);
    add_meter_cost(row.node, 2u);
    if LIMITS_UNBALANCE && tables.nodes[row.node].conductors == 3u {
        add_excess(unbalance(volts), 0.0, number(tables.nodes[row.node].limits, 2u));
    }
    if any(own.re * own.re + own.im * own.im > vec3f(row.safe_current_sq)) {
        let above = voltages_at(row.parent);
        for (var index = row.first_gauge; index < row.end_gauge; index++) {
            let gauge = tables.gauges[index];
            let share = max(loading(gauge.forms, 0u, own, above, volts), loading(gauge.forms, 18u, own, above, volts));
            add_excess(share, -1.0, number(gauge.most, 0u));
        }
    }
    pass_on(feed, own);
}

// Sums the costs in one more backward pass.
@compute @workgroup_size(WORKGROUP_SIZE)
fn reduce(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= params.flows || resume(id.x) != SETTLED {
        return;
    }
    for (var index = 0u; index < MORE_SHUNTS; index++) {
        add_shunt_loss(more_shunt(index));
    }
    var position = NODES;
    for (; position > 0u; position--) {
        let feed = feed_at(position - 1u);
        if feed < FIRST_SOURCE_FEED {
            add_costs(feed);
        }
    }
    add_import_cost();
    report(id.x, select(TRUNCATED, SOLVED, position == 0u), cost.sweeps & 0xffu);
}
