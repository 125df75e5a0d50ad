// The cooperative kernel: a team of invocations shares a flow, and its state never leaves the chip.
//
// tour.wgsl lists the nodes depth first, so a subtree is a run of positions, from its top `i` to `last(i)`. Each seat
// holds PLACES neighbouring positions in its registers. A sweep is then two prefix sums:
//
//     sent[i]   = Σ (demand + z·current²)[j]  for j from i to last(i)
//     drop[i]   = Re(z̄·(sent + received))[i]
//     excess[i] = Σ drop[j] for last(j) < i,  less Σ drop[j] for j ≤ i
//
// It departs from the reference (src/flow/balanced/reference.rs) in two ways. The losses and a tap's boost come from the sweep
// before, so it takes about two sweeps more. And the sums are integers that wrap around, since a small lateral's power
// would drown in the difference of two large floats. That also makes them the same in any order.
//
// The host appends the functions `each_…`, which call the function of that name once for each place.

// The integer units in one unit of excess, and in a flow's whole demand. Either sum may reach eight times that.
const UNITS = 268435456.0;

// A word, or a pair, for each position. The ordering borrows both.
var<workgroup> pairs: array<vec2i, BRANCHES_EACH * LANES>;
// In a sweep, the drops of the subtrees that end at a position. Whoever reads a word clears it.
var<workgroup> inbox: array<atomic<u32>, PLACES * LANES>;
// The last sweep in which a team had a seat that was still moving, one that ran away, and one that collapsed.
var<workgroup> marks: array<array<atomic<u32>, 3>, TEAMS>;
// The last sweep in which any seat was still moving.
var<workgroup> busy: atomic<u32>;
// Counts the sweeps of all turns, so that no mark needs clearing.
var<private> clock: u32;

// What the topology decides.
var<private> feeds: array<u32, PLACES>;
// The node, under its flags.
var<private> nodes: array<u32, PLACES>;
var<private> last_slot: array<u32, PLACES>;
var<private> z: array<vec2f, PLACES>;
var<private> shunts: array<ShuntRow, PLACES>;

// What the step decides.
var<private> demand: array<vec2f, PLACES>;
var<private> dependent: array<vec4f, PLACES>;
var<private> shunt_power: array<vec2f, PLACES>;
var<private> boosts: array<f32, PLACES>;
var<private> seat_demand: vec2f;
var<private> units_per_mva: f32;
var<private> mva_per_unit: f32;

// What a sweep leaves to the next.
var<private> excess: array<f32, PLACES>;
var<private> current_sq: array<f32, PLACES>;
var<private> fall: array<i32, PLACES>;

// Within a sweep. The sums run along the seat's places from zero, and leave out what the earlier seats add.
var<private> power_sums: array<vec2i, PLACES + 1u>;
var<private> earlier_power: vec2i;
var<private> received_sq: array<f32, PLACES>;
var<private> excess_units: array<i32, PLACES>;
var<private> excess_sum: i32;
var<private> earlier_excess: i32;
var<private> change: f32;
var<private> lowest: f32;

// Neighbouring seats have neighbouring slots, which lie in different banks of the workgroup's memory.
fn slot_of(position: u32) -> u32 {
    return position % PLACES * LANES + lane - seat + position / PLACES;
}

// The places past the last node draw nothing and have no impedance.
fn has_node(place: u32) -> bool {
    return seat * PLACES + place < NODES;
}

fn clear_inbox(place: u32) {
    atomicStore(&inbox[place * LANES + lane], 0u);
}

fn read_link(place: u32) {
    let link = take_mail(place);
    last_slot[place] = slot_of(min(seat * PLACES + place + (link >> 16u), TEAM * PLACES - 1u));
    if has_node(place) {
        let feed = min(link & 0xffffu, FEEDS - 1u);
        feeds[place] = feed;
        nodes[place] = tables.rings[feed].flags | tables.rings[feed].node;
        z[place] = vec2f(tables.feeds[feed].r, tables.feeds[feed].x);
        if HAS_SHUNTS {
            shunts[place] = shunt_after(feed);
        }
    }
}

fn start_flow(place: u32) {
    excess[place] = SOURCE_EXCESS;
    current_sq[place] = 0.0;
    fall[place] = 0;
    if has_node(place) {
        let node = nodes[place] & 0xffffu;
        demand[place] = nominal_power(node, nodes[place]);
        seat_demand += abs(demand[place]);
        if HAS_SHUNTS {
            shunt_power[place] = power_per_voltage_sq(node, shunts[place]);
            seat_demand += abs(shunt_power[place]);
        }
        if HAS_DEPENDENT_LOADS {
            dependent[place] = dependent_parts(node);
            seat_demand += abs(dependent[place].xy) + abs(dependent[place].zw);
        }
        if HAS_BOOSTS {
            boosts[place] = boost(feeds[place]);
        }
    }
}

// What a node draws at its present voltage.
fn drawn_power(place: u32) -> vec2f {
    var power = demand[place];
    if HAS_SHUNTS {
        power += (1.0 + excess[place]) * shunt_power[place];
    }
    if HAS_DEPENDENT_LOADS {
        power += extra_power(dependent[place], excess[place]);
    }
    return power;
}

fn add_power(place: u32) {
    let power = drawn_power(place) + z[place] * current_sq[place];
    power_sums[place + 1u] = power_sums[place] + vec2i(round(power * units_per_mva));
}

fn show_power(place: u32) {
    pairs[place * LANES + lane] = earlier_power + power_sums[place + 1u];
}

// Leaves the prefix sums of the powers in `pairs`.
fn sum_powers() {
    each_add_power();
    earlier_power = sum_before(power_sums[PLACES]);
    each_show_power();
    workgroupBarrier();
}

fn sent_power(place: u32) -> vec2f {
    return vec2f(pairs[last_slot[place]] - earlier_power - power_sums[place]) * mva_per_unit;
}

fn find_drop(place: u32) {
    let sent = sent_power(place);
    let received = sent - z[place] * current_sq[place];
    received_sq[place] = dot(received, received);
    var drop = dot(z[place], sent + received);
    if HAS_BOOSTS {
        // The parent's squared voltage is this node's, plus what it fell by.
        drop -= boosts[place] * (1.0 + excess[place] + f32(fall[place]) / UNITS);
    }
    // One step of more than this could wrap around unseen.
    fall[place] = i32(round(clamp(drop, -2.0, 2.0) * UNITS));
    atomicAdd(&inbox[last_slot[place]], bitcast<u32>(fall[place]));
}

fn add_drop(place: u32) {
    excess_units[place] = excess_sum - fall[place];
    excess_sum = excess_units[place] + bitcast<i32>(take_mail(place));
}

fn move_voltage(place: u32) {
    let next = SOURCE_EXCESS + f32(earlier_excess + excess_units[place]) / UNITS;
    change = max(change, abs(next - excess[place]));
    lowest = min(lowest, next);
    excess[place] = next;
    current_sq[place] = received_sq[place] / (1.0 + next);
}

fn add_cost(place: u32) {
    if !has_node(place) {
        return;
    }
    let voltage_sq = 1.0 + excess[place];
    var row = USUAL_NODE;
    if (nodes[place] & IS_UNUSUAL) != 0u {
        row = tables.nodes[nodes[place] & 0xffffu];
    }
    add_voltage_cost(nodes[place] & 0xffffu, row, voltage_sq);
    var lossy_r = z[place].x;
    if HAS_SOURCE_IMPEDANCES {
        lossy_r = tables.feeds[feeds[place]].lossy_r;
    }
    cost.loss_kw += 1e3 * lossy_r * current_sq[place];
    cost.import_kw += 1e3 * (drawn_power(place).x + lossy_r * current_sq[place]);
    if HAS_SHUNTS {
        cost.loss_kw += 1e3 * voltage_sq * shunts[place].loss;
    }
    if HAS_RATINGS {
        var received = vec2f();
        if GAUGES_READ_POWER {
            received = sent_power(place) - z[place] * current_sq[place];
        }
        add_overloads(feeds[place], vec4f(voltage_sq, current_sq[place], received));
    }
}

// A team that has finished still keeps step with the others, but its flow stays as it is.
fn sweep(is_moving: bool, is_first: bool) {
    sum_powers();
    each_find_drop();
    workgroupBarrier();
    excess_sum = 0;
    each_add_drop();
    earlier_excess = sum_before(vec2i(excess_sum, 0)).x;
    clock++;
    if is_moving {
        // The first sweep is lossless, so it cannot be the last.
        change = select(0.0, 1.0, is_first);
        lowest = 0.0;
        each_move_voltage();
        let status = sweep_status(change, lowest <= COLLAPSE_EXCESS);
        if status == MOVING {
            atomicStore(&busy, clock);
        }
        if status != SETTLED {
            atomicStore(&marks[lane / TEAM][u32(status != MOVING) + u32(status == COLLAPSED)], clock);
        }
    }
}

// The worst that any seat found in the last sweep.
fn team_status() -> u32 {
    var status = select(SOLVED, MOVING, atomicLoad(&marks[lane / TEAM][0]) == clock);
    status = select(status, UNSETTLED, atomicLoad(&marks[lane / TEAM][1]) == clock);
    return select(status, COLLAPSED, atomicLoad(&marks[lane / TEAM][2]) == clock);
}

fn solve_flow(flow: u32) {
    seat_demand = vec2f();
    each_start_flow();
    let whole_demand = team_sum(seat_demand);
    mva_per_unit = max(whole_demand.x + whole_demand.y, 1e-20) / UNITS;
    units_per_mva = 1.0 / mva_per_unit;
    var status = MOVING;
    var sweeps = 0u;
    for (var done = 0u; done < MAX_SWEEPS; done++) {
        sweep(status == MOVING, done == 0u);
        let goes_on = workgroupUniformLoad(&busy) == clock;
        if status == MOVING {
            status = team_status();
            sweeps++;
        }
        if !goes_on {
            break;
        }
    }
    // A sweep does not keep P and Q. Half of one more finds them from the settled state, and so alike in any batch.
    if GAUGES_READ_POWER {
        sum_powers();
    }
    cost = StepCost();
    each_add_cost();
    let sums = vec4f(team_sum(vec2f(cost.loss_kw, cost.deviation_pu)), team_sum(vec2f(cost.violation, cost.import_kw)));
    cost = StepCost(sums.x, sums.y, sums.z, sums.w, 0u);
    if seat == 0u && flow < params.flows {
        add_import_cost();
        report(flow, select(TRUNCATED, status, is_radial), sweeps);
    }
}

// A workgroup takes `params.turns` times TEAMS neighbouring flows, and orders a tree only when the topology changes.
@compute @workgroup_size(LANES)
fn solve(@builtin(workgroup_id) id: vec3u, @builtin(local_invocation_index) index: u32) {
    lane = index;
    seat = index % TEAM;
    each_clear_inbox();
    if seat < 3u {
        atomicStore(&marks[lane / TEAM][seat], 0u);
        atomicStore(&busy, 0u);
    }
    var first = id.x * params.turns * TEAMS;
    let end = min(first + params.turns * TEAMS, params.flows);
    while first < end {
        locate(min(first + lane / TEAM, end - 1u));
        order_tree();
        each_read_link();
        let ordered = topology_of(first);
        loop {
            solve_flow(first + lane / TEAM);
            first += TEAMS;
            if first >= end || topology_of(min(first + TEAMS, end) - 1u) != ordered {
                break;
            }
            locate(min(first + lane / TEAM, end - 1u));
        }
    }
}
