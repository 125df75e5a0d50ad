// Copies the genes and the records of the wolves that rank.wgsl chose. The twins are `Elite::rank_leaders` and `adopt`
// in src/search/elite.rs.

fn gene_of(run: u32, entrant: u32, gene: u32) -> f32 {
    if entrant < FIRST_WOLF {
        return elite[elite_at(run, entrant, gene)];
    }
    return pack[wolf_in(run, entrant - FIRST_WOLF).index * GENES + gene];
}

fn copy_gene(run: u32, gene: u32) {
    let row = &groups[run * GROUPS + tables.genes[gene].group];
    let genes = vec3f(gene_of(run, row.chosen[0], gene), gene_of(run, row.chosen[1], gene), gene_of(run, row.chosen[2], gene));
    elite[elite_at(run, 0u, gene)] = genes.x;
    elite[elite_at(run, 1u, gene)] = genes.y;
    elite[elite_at(run, 2u, gene)] = genes.z;
    if row.winner != NONE {
        elite[elite_at(run, INCUMBENT, gene)] = gene_of(run, FIRST_WOLF + row.winner, gene);
    }
}

// Copies one word of the record of a group's winner, if it has a new one, to `start + word` of `answers`.
fn copy_word(run: u32, group: u32, word: u32, start: u32) {
    let winner = groups[run * GROUPS + group].winner;
    if winner != NONE {
        answers[start + word] = records[record_of(wolf_in(run, winner)) + word];
    }
}

// One gene, and one word of a record.
fn copy_leaders(run: u32, index: u32) {
    if index < GENES {
        copy_gene(run, index);
    }
    if index < RECORD_WORDS {
        copy_word(run, GROUPS - 1u, index, answer_of(run));
    }
    // The incumbent's setpoints follow from its genes. Its topologies do not, since the transfer is random.
    if GROUPS > 1u && index < SITE_START {
        copy_word(run, index % PERIODS, index, answer_of(run) + RECORD_WORDS);
    }
}
