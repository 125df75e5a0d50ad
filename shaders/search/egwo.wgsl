// The enhanced grey wolf optimizer: gwo.wgsl with two additions. The twin is src/search/optimizer/egwo.rs, which has
// the equations, and which defines NEIGHBOURHOOD and the indices of the parameters.
//
// `memory` has each wolf's neighbour, from neighbour.wgsl.

// The iterations since `a` last rose or alpha last gained.
const IDLE = 1u;

fn next_gene(wolf: Wolf, gene: u32, key: vec2u) -> f32 {
    let moved = move_wolf(wolf, gene, key);
    if !NEIGHBOURHOOD || memory[wolf.index] == NONE {
        return moved;
    }
    let theirs = last[wolf_in(wolf.run, memory[wolf.index]).index * GENES + gene];
    return moved + 0.5 * units(key, 0u, 3u).x * (theirs - last[wolf.index * GENES + gene]);
}

fn learn(run: u32) {
    let parameters = &runs[run].parameters;
    if parameters[ADAPTIVE_A] == 0.0 {
        lower_a_in_a_line(run);
        return;
    }
    let newest = runs[run].iteration - 1u;
    let weight = lambda(run, runs[run].iteration);
    let earlier = fittest_after(run, newest - min(newest, u32(parameters[WINDOW])));
    let gain = relative_gain_over(fitness(fittest_after(run, newest), weight), fitness(earlier, weight));
    var idle = runs[run].state[IDLE] + 1.0;
    var fall = parameters[ETA_NORMAL];
    if gain >= parameters[EPSILON] {
        idle = 0.0;
        fall = parameters[ETA_FAST] * gain;
    } else if idle >= parameters[WINDOW] {
        idle = 0.0;
        fall = -parameters[ETA_SLOW];
    }
    runs[run].state[IDLE] = idle;
    runs[run].state[FALLEN] = clamp(runs[run].state[FALLEN] + fall / f32(runs[run].iterations), 0.0, 2.0);
}
