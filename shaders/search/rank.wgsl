// Finds the three fittest wolves and the best answer of each group of genes, among the pack and the old ones. The
// twins are `Elite::update` and `rank_leaders` in src/search/elite.rs.
//
// It has two levels. score.wgsl makes a shortlist of every few wolves, and a workgroup here merges those of one group
// of one run.

// An entrant is one of the old leaders, or FIRST_WOLF plus a wolf's number. Of two with the same merit the lower wins,
// so the order in which invocations meet them does not matter.
const FIRST_WOLF = 3u;

struct Entry {
    merit: Merit,
    entrant: u32,
}

struct Best {
    first: Entry,
    second: Entry,
    third: Entry,
    answer: Entry,
}

// For each run and group, the best of every SCORED_WOLVES wolves.
@group(0) @binding(14) var<storage, read_write> shortlists: array<Best>;

const NOBODY = Entry(Merit(NONE, 0.0), NONE);

var<workgroup> bests: array<Best, RANK_LANES>;
var<private> best: Best;

fn is_level(a: Entry, b: Entry) -> bool {
    return a.merit.tier == b.merit.tier && a.merit.value == b.merit.value;
}

fn offer_leader(entry: Entry) {
    if is_level(entry, best.first) {
        best.first.entrant = min(best.first.entrant, entry.entrant);
    } else if is_better(entry.merit, best.first.merit) {
        best = Best(entry, best.first, best.second, best.answer);
    } else if is_level(entry, best.second) {
        best.second.entrant = min(best.second.entrant, entry.entrant);
    } else if is_better(entry.merit, best.second.merit) {
        best = Best(best.first, entry, best.second, best.answer);
    } else if is_level(entry, best.third) {
        best.third.entrant = min(best.third.entrant, entry.entrant);
    } else if is_better(entry.merit, best.third.merit) {
        best.third = entry;
    }
}

fn offer_answer(entry: Entry) {
    if is_better(entry.merit, best.answer.merit) || (is_level(entry, best.answer) && entry.entrant < best.answer.entrant) {
        best.answer = entry;
    }
}

fn cost_of(run: u32, group: u32, entrant: u32) -> CostRow {
    if entrant < FIRST_WOLF {
        return groups[run * GROUPS + group].leaders[entrant];
    }
    return costs[cost_at(wolf_in(run, entrant - FIRST_WOLF), group)];
}

fn offer_all(other: Best) {
    offer_leader(other.first);
    offer_leader(other.second);
    offer_leader(other.third);
    offer_answer(other.answer);
}

fn shortlists_of_group() -> u32 {
    return (sizes.wolves + SCORED_WOLVES - 1u) / SCORED_WOLVES;
}

fn shortlist_at(run: u32, group: u32, list: u32) -> u32 {
    return (run * GROUPS + group) * shortlists_of_group() + list;
}

fn shortlist(run: u32, group: u32, list: u32) {
    let weight = lambda(run, runs[run].iteration + 1u);
    let violation_weight = runs[run].violation_weight;
    let is_last = group == GROUPS - 1u;
    best = Best(NOBODY, NOBODY, NOBODY, NOBODY);
    for (var own = list * SCORED_WOLVES; own < min((list + 1u) * SCORED_WOLVES, sizes.wolves); own++) {
        let wolf = wolf_in(run, own);
        let cost = costs[cost_at(wolf, group)];
        let has_own_genes = role(wolf) != select(STORAGE_GENES, PERIOD_GENES, is_last);
        if has_own_genes {
            offer_leader(Entry(fitness(cost, weight), FIRST_WOLF + own));
        }
        if has_own_genes || is_last {
            offer_answer(Entry(merit(cost, weight, violation_weight), FIRST_WOLF + own));
        }
    }
    shortlists[shortlist_at(run, group, list)] = best;
}

// Offers this invocation's share of the old leaders and of the shortlists.
fn gather(run: u32, group: u32, lane: u32) {
    let old = &groups[run * GROUPS + group];
    let weight = lambda(run, runs[run].iteration + 1u);
    // In a split pack a period's old costs were reached with other storage genes.
    if lane < old.leader_count && (group == GROUPS - 1u || roles_now(run) != SPLIT) {
        offer_leader(Entry(fitness(old.leaders[lane], weight), lane));
        offer_answer(Entry(merit(old.incumbent, weight, runs[run].violation_weight), 0u));
    }
    for (var list = lane; list < shortlists_of_group(); list += RANK_LANES) {
        offer_all(shortlists[shortlist_at(run, group, list)]);
    }
}

fn record(run: u32, group: u32) {
    let row = &groups[run * GROUPS + group];
    // A place that no wolf has earned yet repeats the fittest.
    let found = vec3u(best.first.entrant, best.second.entrant, best.third.entrant);
    let chosen = select(found, found.xxx, found == vec3u(NONE));
    let leaders = array(cost_of(run, group, chosen.x), cost_of(run, group, chosen.y), cost_of(run, group, chosen.z));
    row.leaders = leaders;
    row.leader_count = 1u + u32(found.y != NONE) + u32(found.z != NONE);
    row.chosen = array(chosen.x, chosen.y, chosen.z);
    row.winner = NONE;
    if best.answer.entrant >= FIRST_WOLF {
        row.winner = best.answer.entrant - FIRST_WOLF;
        row.incumbent = cost_of(run, group, best.answer.entrant);
    }
}

@compute @workgroup_size(RANK_LANES)
fn rank(@builtin(workgroup_id) id: vec3u, @builtin(local_invocation_index) lane: u32) {
    let run = workgroup_at(id) / GROUPS;
    let group = workgroup_at(id) % GROUPS;
    best = Best(NOBODY, NOBODY, NOBODY, NOBODY);
    if is_running(run) {
        gather(run, group, lane);
    }
    // In each round the upper half of the invocations hands its best to the lower half.
    for (var half = RANK_LANES / 2u; half > 0u; half /= 2u) {
        if lane >= half && lane < 2u * half {
            bests[lane] = best;
        }
        workgroupBarrier();
        if lane < half {
            offer_all(bests[lane + half]);
        }
    }
    if lane == 0u && is_running(run) {
        record(run, group);
    } else if lane == 0u && run < sizes.runs {
        // A run that is over leaves nothing to copy.
        groups[run * GROUPS + group].chosen = array(0u, 1u, 2u);
        groups[run * GROUPS + group].winner = NONE;
    }
}
