// Ends an iteration: copies the new leaders, records a point of the curve, lets the optimizer learn, and sees whether
// the run is over. The twins are `Run::tell` and `Run::ending` in src/search/run.rs. The optimizer's own file defines
// `learn`.

// One invocation takes one gene and one word of a record, and a run's first does the rest. The copying reads nothing
// that the rest writes.
@compute @workgroup_size(WORKGROUP_SIZE)
fn tell(@builtin(workgroup_id) id: vec3u, @builtin(local_invocation_index) lane: u32) {
    let invocation = workgroup_at(id) * WORKGROUP_SIZE + lane;
    let run = invocation / max(GENES, RECORD_WORDS);
    let index = invocation % max(GENES, RECORD_WORDS);
    if run < sizes.runs {
        copy_leaders(run, index);
    }
    if index == 0u && is_running(run) {
        end_iteration(run);
    }
}

fn end_iteration(run: u32) {
    let whole = &groups[run * GROUPS + GROUPS - 1u];
    let newest = runs[run].iteration;
    curve[newest % sizes.history * sizes.runs + run] = PointRow(whole.incumbent, whole.leaders[0]);
    runs[run].iteration = newest + 1u;
    learn(run);

    let stall = runs[run].stall;
    if newest + 1u == runs[run].iterations {
        runs[run].status = FINISHED;
    } else if stall > 0u && newest >= stall {
        let weight = lambda(run, newest + 1u);
        let earlier = fitness(fittest_after(run, newest - stall), weight);
        if relative_gain_over(fitness(whole.leaders[0], weight), earlier) < STALL_GAIN {
            runs[run].status = STALLED;
        }
    }
}
