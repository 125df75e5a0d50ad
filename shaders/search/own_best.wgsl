// The best position that each wolf has had. The twin is `OwnBests` in src/search/optimizer/own_best.rs.
//
// `memory` begins with, for each wolf, that position, and its cost in each group of genes. The costs are kept twice,
// for even and odd iterations, so that a group's first gene can write them while the others still read.

const OWN_BEST_WORDS = GENES + 6u * GROUPS;

fn own_best_at(wolf: Wolf, gene: u32) -> u32 {
    return wolf.index * OWN_BEST_WORDS + gene;
}

fn best_cost_at(wolf: Wolf, group: u32, iteration: u32) -> u32 {
    return own_best_at(wolf, GENES + 6u * group + 3u * (iteration % 2u));
}

fn own_best(wolf: Wolf, gene: u32) -> f32 {
    return bitcast<f32>(memory[own_best_at(wolf, gene)]);
}

// One invocation takes one gene.
@compute @workgroup_size(WORKGROUP_SIZE)
fn remember(@builtin(workgroup_id) id: vec3u, @builtin(local_invocation_index) lane: u32) {
    let index = workgroup_at(id) * WORKGROUP_SIZE + lane;
    let wolf = wolf_at(index / GENES);
    let gene = index % GENES;
    if !is_running(wolf.run) || runs[wolf.run].iteration == 0u {
        return;
    }
    let iteration = runs[wolf.run].iteration;
    let group = tables.genes[gene].group;
    let old = best_cost_at(wolf, group, iteration - 1u);
    var kept = CostRow(bitcast<f32>(memory[old]), bitcast<f32>(memory[old + 1u]), memory[old + 2u]);
    let cost = costs[cost_at(wolf, group)];
    let weight = lambda(wolf.run, iteration);
    if iteration == 1u || is_better(fitness(cost, weight), fitness(kept, weight)) {
        kept = cost;
        memory[own_best_at(wolf, gene)] = bitcast<u32>(last[index]);
    }
    if gene == 0u || tables.genes[gene - 1u].group != group {
        let at = best_cost_at(wolf, group, iteration);
        memory[at] = bitcast<u32>(kept.objective);
        memory[at + 1u] = bitcast<u32>(kept.violation);
        memory[at + 2u] = kept.unsolved;
    }
}
