// The general kernel: the reference's sweep (src/flow/reference.rs) on each topology's own tree.
//
// The host lists the nodes depth first, so a first child follows its parent and the two pass power and
// voltage in a register. Memory is touched for that only where a feeder forks.
//
// The host defines NODES, SWEEPS_PER_DISPATCH, the HAS_* switches, the bits of a link, and where the
// tables *_START. A flow keeps its state between dispatches in `costs`, which starts as zeros.

// Four fields for each position and flow.
@group(0) @binding(4) var<storage, read_write> scratch: array<f32>;
const EXCESS = 0u;
const DROP = 1u;
const FORK_P = 2u;
const FORK_Q = 3u;

// Keeps a hopeless flow finite on its way up a deep feeder.
const MAX_CURRENT_SQ = 1e15;

var<private> own_flow: u32;

fn at(position: u32, field: u32) -> u32 {
    return (4u * position + field) * params.flows + own_flow;
}

// A position's words: its feed and flags; its node and its parent's position; with shunts, theirs.
fn link_word(position: u32, word: u32) -> u32 {
    return topology_word(LINK_WORDS * position + word);
}

// A column of a FeedRow: r, x, boost, per_rating_sq.
fn feed(link: u32, column: u32) -> f32 {
    return tables[4u * (link & FEED_MASK) + column];
}

// A column of a NodeRow: weight, min_voltage_pu, max_voltage_pu, start_excess.
fn node_row(node: u32, column: u32) -> f32 {
    return tables[NODES_START + 4u * node + column];
}

// A column of a ShuntRow: p, q, loss.
fn shunt(position: u32, column: u32) -> f32 {
    return bitcast<f32>(link_word(position, 2u + column));
}

fn demand(position: u32, link: u32, node: u32, voltage_sq: f32) -> vec2f {
    let start = DEMAND_START + 2u * (node * STEPS + own_step);
    var power = vec2f(tables[start], tables[start + 1u]);
    if SITES > 0u && (link & HAS_SITE) != 0u {
        power.x -= site_mw(u32(tables[SITES_START + node]));
    }
    if HAS_SHUNTS {
        power += voltage_sq * vec2f(shunt(position, 0u), shunt(position, 1u));
    }
    return power;
}

// Sums powers from the leaves to the sources. Returns whether it came to the end: a driver may cut a
// long loop short without a word.
fn backward(flat_start: bool) -> bool {
    cost = StepCost();
    var from_first_child = vec2f();
    var position = NODES;
    while position > 0u {
        position--;
        let link = link_word(position, 0u);
        let nodes = link_word(position, 1u);
        let voltage_sq = 1.0 + select(scratch[at(position, EXCESS)], 0.0, flat_start);
        var power = from_first_child + demand(position, link, nodes >> 16u, voltage_sq);
        if (link & FORKS) != 0u {
            power += vec2f(scratch[at(position, FORK_P)], scratch[at(position, FORK_Q)]);
        }
        let z = vec2f(feed(link, 0u), feed(link, 1u));
        let current_sq = min(dot(power, power) / voltage_sq, MAX_CURRENT_SQ);
        var sent = power + z * current_sq;
        // 2·Re(z̄·S) + |z|²·current_sq, from the powers at the branch's two ends.
        scratch[at(position, DROP)] = dot(z, power + sent);
        cost.loss_kw += 1e3 * z.x * current_sq;
        if HAS_RATINGS {
            add_loading_cost(current_sq * feed(link, 3u));
        }

        from_first_child = select(vec2f(), sent, (link & (LATER_CHILD | SOURCE)) == 0u);
        if (link & LATER_CHILD) != 0u {
            let parent = nodes & 0xffffu;
            if (link & LAST_CHILD) == 0u {
                sent += vec2f(scratch[at(parent, FORK_P)], scratch[at(parent, FORK_Q)]);
            }
            scratch[at(parent, FORK_P)] = sent.x;
            scratch[at(parent, FORK_Q)] = sent.y;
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
        let link = link_word(position, 0u);
        if (link & (LATER_CHILD | SOURCE)) != 0u {
            let nodes = link_word(position, 1u);
            excess = select(scratch[at(nodes & 0xffffu, EXCESS)], node_row(nodes >> 16u, 3u), (link & SOURCE) != 0u);
        }
        if HAS_TAPS {
            excess += (1.0 + excess) * feed(link, 2u);
        }
        excess -= scratch[at(position, DROP)];
        change = max(change, abs(excess - select(scratch[at(position, EXCESS)], 0.0, flat_start)));
        lowest = min(lowest, excess);
        scratch[at(position, EXCESS)] = excess;
    }
    return select(TRUNCATED, judge(change, lowest <= COLLAPSE_EXCESS), position == NODES);
}

// Takes up a flow where the last dispatch left it, and returns its status.
fn resume(flow: u32) -> u32 {
    own_flow = flow;
    locate(flow);
    cost = costs[flow];
    return (cost.sweeps >> 8u) & 0xffu;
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
        let node = link_word(position, 1u) >> 16u;
        let voltage_sq = 1.0 + scratch[at(position, EXCESS)];
        add_node_cost(voltage_sq, node_row(node, 0u), node_row(node, 1u), node_row(node, 2u));
        if HAS_SHUNTS {
            cost.loss_kw += 1e3 * voltage_sq * shunt(position, 2u);
        }
    }
    report(id.x, select(TRUNCATED, SOLVED, position == NODES), cost.sweeps & 0xffu);
}
