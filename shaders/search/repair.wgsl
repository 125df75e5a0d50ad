// Makes a radial topology of the branches' priorities. A team of REPAIR_TEAM invocations takes one period of one wolf.
// The twin is `Kruskal::repair` in src/network/kruskal.rs.
//
// It finds the same tree by Borůvka's method, which needs no sorting: each part of the network closes its strongest
// chain to another part, until one part is left. Its arrays lie in the workgroup's memory, each entry for all teams
// together. A seat takes every REPAIR_TEAM-th chain or junction.
//
// With HAS_ARCS the twin is `Arcs::repair`, and Prim's method feeds one zone in each round. A chain is then an arc, of
// which each switch has two, and a junction is a zone. Part 0 holds the zones that are fed.

const REPAIR_TEAMS = WORKGROUP_SIZE / REPAIR_TEAM;
const CHAIN_SLOTS = REPAIR_TEAMS * max(CHAINS, 1u);
const JUNCTION_SLOTS = REPAIR_TEAMS * max(JUNCTIONS, 1u);

// By chain: the least priority of its branches, and that branch, or NONE once the chain is closed. At the end they
// hold the open branches, unsorted and sorted.
var<workgroup> priorities: array<u32, CHAIN_SLOTS>;
var<workgroup> weakest: array<atomic<u32>, CHAIN_SLOTS>;
// By junction: the junction that stands for its part. For that one, the part's strongest chain, and the part that it
// joins by it.
var<workgroup> parts: array<u32, JUNCTION_SLOTS>;
var<workgroup> strongest: array<atomic<u32>, JUNCTION_SLOTS>;
var<workgroup> joins: array<u32, JUNCTION_SLOTS>;
var<workgroup> open_counts: array<atomic<u32>, REPAIR_TEAMS>;

var<private> team: u32;
var<private> seat: u32;

fn slot(entry: u32) -> u32 {
    return entry * REPAIR_TEAMS + team;
}

fn rank_chains(wolf: Wolf, period: u32) {
    let key = key_of(wolf);
    let first_gene = tables.periods[period].first_gene;
    for (var chain = seat; chain < CHAINS; chain += REPAIR_TEAM) {
        var least = NONE;
        var least_member = 0u;
        for (var member = tables.chains[chain].first_member; member < tables.chains[chain].end_member; member++) {
            let priority = transfer(key, first_gene + member, pack[wolf.index * GENES + first_gene + member]);
            least_member = select(least_member, member, priority < least);
            least = min(least, priority);
        }
        priorities[slot(chain)] = least;
        atomicStore(&weakest[slot(chain)], tables.members[least_member]);
    }
    for (var junction = seat; junction < JUNCTIONS; junction += REPAIR_TEAM) {
        parts[slot(junction)] = junction;
        atomicStore(&strongest[slot(junction)], NONE);
    }
}

fn parts_joined_by(chain: u32) -> vec2u {
    return vec2u(parts[slot(tables.chains[chain].start)], parts[slot(tables.chains[chain].end)]);
}

// Of two chains with the same priority the later one is the stronger.
fn is_stronger(chain: u32, other: u32) -> bool {
    let both = vec2u(priorities[slot(chain)], priorities[slot(other)]);
    return both.x > both.y || (both.x == both.y && chain > other);
}

// A chain that is pushed out of its place is offered again if it was the stronger, so the strongest stays.
fn offer(part: u32, chain: u32) {
    var offered = chain;
    var held = atomicExchange(&strongest[slot(part)], offered);
    while held != NONE && is_stronger(held, offered) {
        offered = held;
        held = atomicExchange(&strongest[slot(part)], offered);
    }
}

fn offer_chains() {
    for (var chain = seat; chain < CHAINS; chain += REPAIR_TEAM) {
        let ends = parts_joined_by(chain);
        if ends.x != ends.y {
            offer(ends.x, chain);
            offer(ends.y, chain);
        }
    }
}

fn close_strongest() {
    for (var junction = seat; junction < JUNCTIONS; junction += REPAIR_TEAM) {
        let chain = atomicLoad(&strongest[slot(junction)]);
        var joined = parts[slot(junction)];
        if chain != NONE {
            let ends = parts_joined_by(chain);
            let other = ends.x ^ ends.y ^ junction;
            // Where two parts chose each other, the lower stands for both.
            joined = select(other, min(other, junction), atomicLoad(&strongest[slot(other)]) == chain);
            atomicStore(&weakest[slot(chain)], NONE);
        }
        joins[slot(junction)] = joined;
    }
}

fn merge_parts() {
    for (var junction = seat; junction < JUNCTIONS; junction += REPAIR_TEAM) {
        var part = junction;
        for (var hops = 0u; hops < JUNCTIONS && joins[slot(part)] != part; hops++) {
            part = joins[slot(part)];
        }
        parts[slot(junction)] = part;
        atomicStore(&strongest[slot(junction)], NONE);
    }
}

fn offer_arcs() {
    for (var arc = seat; arc < CHAINS; arc += REPAIR_TEAM) {
        let ends = parts_joined_by(arc);
        if ends.x == 0u && ends.y != 0u {
            offer(0u, arc);
        }
    }
}

// The first arc of a switch says whether it is closed.
fn close_strongest_arc() {
    let arc = atomicExchange(&strongest[slot(0u)], NONE);
    if arc != NONE {
        parts[slot(tables.chains[arc].end)] = 0u;
        atomicStore(&weakest[slot(arc & ~1u)], NONE);
    }
}

// Lists the weakest branch of each chain that stayed open.
fn list_open() {
    for (var chain = seat; chain < CHAINS; chain += REPAIR_TEAM) {
        let branch = atomicLoad(&weakest[slot(chain)]);
        if branch != NONE && !(HAS_ARCS && chain % 2u == 1u) {
            priorities[slot(atomicAdd(&open_counts[team], 1u))] = branch;
        }
    }
}

fn sort_open() {
    for (var own = seat; own < LOOPS; own += REPAIR_TEAM) {
        let branch = priorities[slot(own)];
        var lower = 0u;
        for (var other = 0u; other < LOOPS; other++) {
            lower += u32(priorities[slot(other)] < branch);
        }
        atomicStore(&weakest[slot(lower)], branch);
    }
}

fn open_pair(word: u32) -> u32 {
    var pair = atomicLoad(&weakest[slot(2u * word)]);
    if 2u * word + 1u < LOOPS {
        pair |= atomicLoad(&weakest[slot(2u * word + 1u)]) << 16u;
    }
    return pair;
}

@compute @workgroup_size(WORKGROUP_SIZE)
fn repair(@builtin(workgroup_id) id: vec3u, @builtin(local_invocation_index) lane: u32) {
    team = lane / REPAIR_TEAM;
    seat = lane % REPAIR_TEAM;
    let topology = workgroup_at(id) * REPAIR_TEAMS + team;
    let wolf = wolf_at(topology / PERIODS);
    let period = topology % PERIODS;
    let is_needed = is_running(wolf.run);
    let repairs = is_needed && CHAINS > 0u && (role(wolf) & PERIOD_GENES) != 0u;
    if repairs {
        atomicStore(&open_counts[team], 0u);
        rank_chains(wolf, period);
    }
    for (var fed = 1u; HAS_ARCS && fed < JUNCTIONS; fed++) {
        workgroupBarrier();
        if repairs {
            offer_arcs();
        }
        workgroupBarrier();
        if repairs && seat == 0u {
            close_strongest_arc();
        }
    }
    // Each round at least halves the parts.
    for (var joined = 1u; !HAS_ARCS && joined < JUNCTIONS; joined *= 2u) {
        workgroupBarrier();
        if repairs {
            offer_chains();
        }
        workgroupBarrier();
        if repairs {
            close_strongest();
        }
        workgroupBarrier();
        if repairs {
            merge_parts();
        }
    }
    workgroupBarrier();
    if repairs {
        list_open();
    }
    workgroupBarrier();
    let is_radial = repairs && atomicLoad(&open_counts[team]) == LOOPS;
    if is_radial {
        sort_open();
    } else if repairs {
        runs[wolf.run].status = CUT_SHORT;
    }
    workgroupBarrier();
    // A wolf that does not choose its topologies has the incumbent's.
    for (var word = seat; is_needed && 2u * word < LOOPS; word += REPAIR_TEAM) {
        let at = word * PERIODS + period;
        if is_radial {
            records[record_of(wolf) + at] = open_pair(word);
        } else {
            records[record_of(wolf) + at] = answers[answer_of(wolf.run) + RECORD_WORDS + at];
        }
    }
}
