// Moves every wolf and clips it to its bounds. One invocation takes every MOVE_TEAM-th gene of one wolf. The twin is
// `Moves` in src/search/moves.rs. The optimizer's own file defines `next_gene`.

@compute @workgroup_size(WORKGROUP_SIZE)
fn moves(@builtin(workgroup_id) id: vec3u, @builtin(local_invocation_index) lane: u32) {
    let index = workgroup_at(id) * WORKGROUP_SIZE + lane;
    let wolf = wolf_at(index / MOVE_TEAM);
    if !is_running(wolf.run) {
        return;
    }
    let key = key_of(wolf);
    let own_role = role(wolf);
    let is_start = runs[wolf.run].iteration == 0u;
    for (var gene = index % MOVE_TEAM; gene < GENES; gene += MOVE_TEAM) {
        let low = tables.genes[gene].low;
        let high = tables.genes[gene].high;
        var next: f32;
        if is_start {
            next = low + (high - low) * units(key, gene, 0u).x;
        } else if (own_role & select(PERIOD_GENES, STORAGE_GENES, gene >= FIRST_STORAGE_GENE)) != 0u {
            next = max(min(next_gene(wolf, gene, key), high), low);
        } else {
            next = elite[elite_at(wolf.run, INCUMBENT, gene)];
        }
        pack[wolf.index * GENES + gene] = next;
    }
}
