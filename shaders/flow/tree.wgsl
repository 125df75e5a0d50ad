// The general kernel: the reference's sweep (src/flow/balanced/reference.rs) on each topology's own tree.
//
// order.wgsl lists the nodes depth first, so a first child follows its parent and the two pass power and
// voltage in a register. Memory is touched for that only where a feeder forks.
//
// One invocation solves one flow. The host defines SWEEPS_PER_DISPATCH, and the words and bits of a link. A flow keeps
// its state between dispatches in `costs`, which starts as zeros.

// For each position, a row of the flows' excesses and a row of the drops that lead to them.
@group(0) @binding(5) var<storage, read_write> voltages: array<f32>;
// For each position and flow, the sum of the later children's power.
@group(0) @binding(6) var<storage, read_write> forks: array<vec2f>;

// Keeps a hopeless flow finite on its way up a deep feeder.
const MAX_CURRENT_SQ = 1e15;

fn at(row: u32) -> u32 {
    return row * params.flows + own_flow;
}

fn link_word(position: u32, word: u32) -> u32 {
    return prepared[link_at(position, word)];
}

fn shunt(position: u32) -> ShuntRow {
    let words = vec3u(
        prepared[link_at(position, LINK_SHUNT)],
        prepared[link_at(position, LINK_SHUNT + 1u)],
        prepared[link_at(position, LINK_SHUNT + 2u)],
    );
    return ShuntRow(bitcast<f32>(words.x), bitcast<f32>(words.y), bitcast<f32>(words.z));
}

fn set_shunt(position: u32, row: ShuntRow) {
    prepared[link_at(position, LINK_SHUNT)] = bitcast<u32>(row.p);
    prepared[link_at(position, LINK_SHUNT + 1u)] = bitcast<u32>(row.q);
    prepared[link_at(position, LINK_SHUNT + 2u)] = bitcast<u32>(row.loss);
}

fn note_placed(position: u32, node: u32) {
    if HAS_SHUNTS {
        set_shunt(position, tables.shunts[node]);
    }
}

fn note_open(position: u32, feed: u32) {
    if HAS_SHUNTS {
        set_shunt(position, add_shunts(shunt(position), tables.shunt_changes[feed]));
    }
}

fn excess_at(position: u32, flat_start: bool) -> f32 {
    if flat_start {
        return 0.0;
    }
    return voltages[at(2u * position)];
}

// Sums powers from the leaves to the sources. Returns whether it came to the end: a driver may cut a
// long loop short without a word.
fn backward(flat_start: bool) -> bool {
    cost = StepCost();
    var from_first_child = vec2f();
    var position = NODES;
    while position > 0u {
        position--;
        let link = link_word(position, LINK_FEED);
        let nodes = link_word(position, LINK_NODES);
        let excess = excess_at(position, flat_start);
        let voltage_sq = 1.0 + excess;
        var power = from_first_child + nominal_power(nodes >> 16u, link);
        if HAS_DEPENDENT_LOADS {
            power += extra_power(dependent_parts(nodes >> 16u), excess);
        }
        if HAS_SHUNTS {
            power += voltage_sq * power_per_voltage_sq(nodes >> 16u, shunt(position));
        }
        if (link & FORKS) != 0u {
            power += forks[at(position)];
        }
        let feed = &tables.feeds[link & FEED_MASK];
        let z = vec2f(feed.r, feed.x);
        let current_sq = min(dot(power, power) / voltage_sq, MAX_CURRENT_SQ);
        var sent = power + z * current_sq;
        // 2·Re(z̄·S) + |z|²·current_sq, from the powers at the branch's two ends.
        voltages[at(2u * position + 1u)] = dot(z, power + sent);
        cost.loss_kw += 1e3 * feed.lossy_r * current_sq;
        cost.import_kw += 1e3 * select(0.0, power.x, (link & SOURCE) != 0u);
        if HAS_SOURCE_IMPEDANCES {
            cost.import_kw -= 1e3 * (z.x - feed.lossy_r) * current_sq;
        }
        if HAS_RATINGS {
            add_overloads(link & FEED_MASK, vec4f(voltage_sq, current_sq, power));
        }

        from_first_child = select(vec2f(), sent, (link & (LATER_CHILD | SOURCE)) == 0u);
        if (link & LATER_CHILD) != 0u {
            let parent = nodes & 0xffffu;
            if (link & LAST_CHILD) == 0u {
                sent += forks[at(parent)];
            }
            forks[at(parent)] = sent;
        }
    }
    return position == 0u;
}

// Drops voltages from the sources to the leaves, and returns the flow's status.
fn forward(flat_start: bool) -> u32 {
    var excess = 0.0;
    var change = 0.0;
    var lowest = 0.0;
    var position = 0u;
    for (; position < NODES; position++) {
        let link = link_word(position, LINK_FEED);
        if (link & SOURCE) != 0u {
            excess = SOURCE_EXCESS;
        } else if (link & LATER_CHILD) != 0u {
            excess = voltages[at(2u * (link_word(position, LINK_NODES) & 0xffffu))];
        }
        if HAS_BOOSTS {
            excess += (1.0 + excess) * boost(link & FEED_MASK);
        }
        excess -= voltages[at(2u * position + 1u)];
        change = max(change, abs(excess - excess_at(position, flat_start)));
        lowest = min(lowest, excess);
        voltages[at(2u * position)] = excess;
    }
    return select(TRUNCATED, sweep_status(change, lowest <= COLLAPSE_EXCESS), position == NODES);
}

// Takes up a flow where the last dispatch left it, and returns its status.
fn resume(flow: u32) -> u32 {
    locate(flow);
    cost = costs[params.first_cost + flow];
    return select(TRUNCATED, (cost.sweeps >> 8u) & 0xffu, is_ordered());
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
        let finished = backward(sweeps == 0u);
        status = select(TRUNCATED, forward(sweeps == 0u), finished);
        sweeps++;
    }
    report(id.x, status, sweeps);
}

// Adds the nodes' costs to those of the branches, which the last backward pass left.
@compute @workgroup_size(WORKGROUP_SIZE)
fn reduce(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= params.flows || resume(id.x) != SETTLED {
        return;
    }
    var position = 0u;
    for (; position < NODES; position++) {
        let node = link_word(position, LINK_NODES) >> 16u;
        let voltage_sq = 1.0 + voltages[at(2u * position)];
        add_voltage_cost(node, tables.nodes[node], voltage_sq);
        if HAS_SHUNTS {
            cost.loss_kw += 1e3 * voltage_sq * shunt(position).loss;
        }
    }
    add_import_cost();
    report(id.x, select(TRUNCATED, SOLVED, position == NODES), cost.sweeps & 0xffu);
}
