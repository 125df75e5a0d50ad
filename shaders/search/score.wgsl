// Sums the flows' totals into a cost for each group of genes. The twins are `StepCost::total` and
// `Objective::step_cost`. A workgroup takes SCORED_WOLVES wolves, SCORED_STEPS steps at a time, and then shortlists
// the best of them for rank.wgsl.
//
// The host hands a flow that does not settle to the reference. Here it counts as having no solution.

const SCORE_LANES = SCORED_WOLVES * SCORED_STEPS;

// Wolf by wolf, the costs of the steps in hand.
var<workgroup> scored: array<CostRow, SCORE_LANES>;

// It reads the bits, since a compiler may take it that no float is NaN, and drop a comparison that would find one.
fn has_huge_or_nan(values: vec4f) -> bool {
    return any((bitcast<vec4u>(values) & vec4u(0x7fffffffu)) >= vec4u(0x60000000u));
}

fn add(a: CostRow, b: CostRow) -> CostRow {
    return CostRow(a.objective + b.objective, a.violation + b.violation, a.unsolved + b.unsolved);
}

// What a step adds to F by its import and by what its devices deliver.
fn terms(wolf: Wolf, at: u32, import_kw: f32) -> f32 {
    let row = &tables.terms[at];
    var objective = row.constant_term;
    for (var control = 0u; control < CONTROLS; control++) {
        let index = control * STEPS + at;
        let setpoint = bitcast<f32>(records[record_of(wolf) + SETPOINT_START + index]);
        objective += tables.setpoints[index].per_delivered_mw * max(setpoint, 0.0);
    }
    return objective + row.per_import_kw[u32(import_kw >= 0.0)] * import_kw;
}

// Reads one flow's totals and clears them, as the kernel needs, so that a stale one shows.
fn step_cost(wolf: Wolf, at: u32) -> CostRow {
    let run = wolf.run;
    let flow = wolf.index * STEPS + at;
    let totals = step_costs[flow];
    step_costs[flow] = StepCost();
    let status = (totals.sweeps >> 8u) & 0xffu;
    let is_unsettled = status == UNSETTLED || (status == MOVING && (totals.sweeps & 0xffu) == MAX_SWEEPS);
    if (totals.sweeps >> 16u) != STAMP {
        runs[run].status = STALE;
    } else if status != SOLVED && status != COLLAPSED && !is_unsettled {
        runs[run].status = CUT_SHORT;
    }
    if status != SOLVED || has_huge_or_nan(vec4f(totals.loss_kw, totals.deviation_pu, totals.violation, totals.import_kw)) {
        return CostRow(0.0, 0.0, 1u);
    }
    var objective = runs[run].per_loss_kw * totals.loss_kw + runs[run].per_deviation_pu * totals.deviation_pu;
    if TERMS > 0u {
        objective = tables.terms[at].weight * objective + terms(wolf, at, totals.import_kw);
    }
    return CostRow(objective, select(0.0, totals.violation, totals.violation > NEGLIGIBLE_VIOLATION), 0u);
}

@compute @workgroup_size(SCORE_LANES)
fn score(@builtin(workgroup_id) id: vec3u, @builtin(local_invocation_index) lane: u32) {
    let run = workgroup_at(id) / shortlists_of_group();
    let list = workgroup_at(id) % shortlists_of_group();
    let is_needed = is_running(run);
    // Every invocation reads a step of one wolf, and the first few each sum those of another.
    let read = wolf_in(run, list * SCORED_WOLVES + lane / SCORED_STEPS);
    let summed = wolf_in(run, list * SCORED_WOLVES + lane);
    let sums = is_needed && lane < SCORED_WOLVES && summed.own < sizes.wolves;
    var whole = CostRow();
    var of_period = CostRow();
    var period = 0u;
    for (var first = 0u; first < STEPS; first += SCORED_STEPS) {
        if is_needed && read.own < sizes.wolves && first + lane % SCORED_STEPS < STEPS {
            scored[lane] = step_cost(read, first + lane % SCORED_STEPS);
        }
        workgroupBarrier();
        for (var at = first; sums && at < min(first + SCORED_STEPS, STEPS); at++) {
            of_period = add(of_period, scored[lane * SCORED_STEPS + at - first]);
            if at + 1u == tables.periods[period].end_step {
                if GROUPS > 1u {
                    costs[cost_at(summed, period)] = of_period;
                }
                whole = add(whole, of_period);
                of_period = CostRow();
                period++;
            }
        }
        workgroupBarrier();
    }
    if sums {
        costs[cost_at(summed, GROUPS - 1u)] = whole;
    }
    storageBarrier();
    for (var group = lane; is_needed && group < GROUPS; group += SCORE_LANES) {
        shortlist(run, group, list);
    }
}
