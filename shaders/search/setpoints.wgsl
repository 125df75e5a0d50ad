// From genes to setpoints that keep every device's rules, and their sums at each site. The twins are `Decoder` in
// src/search/decode.rs and the `repair` of `Storage`, `Positions` and `Inverter` in src/problem/rule.

fn wished(wolf: Wolf, row: SetpointRow) -> f32 {
    if row.gene == NONE {
        return row.full;
    }
    return max(min(pack[wolf.index * GENES + row.gene] * row.full, row.most), row.least);
}

// The steps of one cycle, from `first`.
fn repair_storage(wolf: Wolf, control: u32, series: u32, first: u32) {
    let store = tables.controls[control];
    var gained = 0.0;
    var spent = 0.0;
    var rechargeable = 0.0;
    for (var at = first; at < first + CYCLE; at++) {
        let row = tables.setpoints[control * STEPS + at];
        let power = wished(wolf, row);
        gained += max(-power, 0.0) * store.charging;
        spent += max(power, 0.0) * store.discharging;
        rechargeable -= row.least * store.charging;
    }
    let shrink = select(1.0, gained / max(spent, 1e-30), spent > gained);
    var soc = store.soc_start;
    for (var at = first; at < first + CYCLE; at++) {
        let row = tables.setpoints[control * STEPS + at];
        let power = wished(wolf, row);
        rechargeable += row.least * store.charging;
        let least_soc = clamp(store.soc_start - rechargeable, store.soc_min, store.soc_start);
        let wished_fall = max(power, 0.0) * shrink * store.discharging - max(-power, 0.0) * store.charging;
        let fall = max(min(wished_fall, soc - least_soc), soc - 1.0);
        soc -= fall;
        let repaired = fall / select(store.charging, store.discharging, fall > 0.0);
        records[series + at] = bitcast<u32>(max(min(repaired, row.most), row.least));
    }
}

fn repair_positions(wolf: Wolf, control: u32, series: u32) {
    let row = &tables.controls[control];
    let first = row.first_number;
    let rises = tables.numbers[first + 1u] > tables.numbers[first];
    var position = i32(row.start_position);
    var left = i32(row.max_operations);
    for (var at = 0u; at < STEPS; at++) {
        let wish = wished(wolf, tables.setpoints[control * STEPS + at]);
        var nearest = 0;
        for (var upper = first + 1u; upper < first + row.count; upper++) {
            nearest += i32((wish > 0.5 * (tables.numbers[upper - 1u] + tables.numbers[upper])) == rises);
        }
        let next = clamp(nearest, position - left, position + left);
        left -= abs(next - position);
        position = next;
        records[series + at] = bitcast<u32>(tables.numbers[first + u32(position)]);
    }
}

// The most reactive power that an inverter can give beside so much active power.
fn reactive_room(control: u32, power: f32) -> f32 {
    let inverter = &tables.controls[control];
    let in_circle = sqrt(max((inverter.rating_mva - power) * (inverter.rating_mva + power), 0.0));
    return min(select(in_circle, 1e30, inverter.rating_mva < 0.0), select(inverter.slope * power, 1e30, inverter.slope < 0.0));
}

fn series_of(wolf: Wolf, control: u32) -> u32 {
    return record_of(wolf) + SETPOINT_START + control * STEPS;
}

// Whether a rule ties the control's steps together.
fn ties_steps(control: u32) -> bool {
    let rule = tables.controls[control].rule;
    return rule == STORAGE || rule == POSITIONS || rule == SESSIONS;
}

fn repair_series(wolf: Wolf, control: u32) {
    let series = series_of(wolf, control);
    let rule = tables.controls[control].rule;
    if rule == STORAGE {
        for (var first = 0u; first < STEPS; first += CYCLE) {
            repair_storage(wolf, control, series, first);
        }
    } else if HAS_POSITIONS && rule == POSITIONS {
        repair_positions(wolf, control, series);
    } else if SHARED_SITES > 0u && rule == SESSIONS {
        decode_sessions(wolf, control, series);
    }
}

fn decode_step(wolf: Wolf, at: u32) {
    for (var control = 0u; control < CONTROLS; control++) {
        if !ties_steps(control) {
            var setpoint = wished(wolf, tables.setpoints[control * STEPS + at]);
            if HAS_INVERTERS && tables.controls[control].rule == INVERTER {
                let room = reactive_room(control, abs(bitcast<f32>(records[series_of(wolf, control - 1u) + at])));
                setpoint = clamp(setpoint, -room, room);
            }
            records[series_of(wolf, control) + at] = bitcast<u32>(setpoint);
        }
    }
}

fn sum_sites(wolf: Wolf, at: u32) {
    let own_step = record_of(wolf) + at;
    for (var word = SITE_START; word < SETPOINT_START; word += STEPS) {
        records[own_step + word] = 0u;
    }
    for (var control = 0u; control < CONTROLS; control++) {
        let sum = own_step + SITE_START + tables.controls[control].site * STEPS;
        let setpoint = bitcast<f32>(records[series_of(wolf, control) + at]);
        records[sum] = bitcast<u32>(bitcast<f32>(records[sum]) + setpoint);
    }
}

// A workgroup takes SETPOINT_WOLVES wolves. Its invocations share out first their controls, and then their steps, so
// that neighbours touch neighbouring words wherever the rules allow.
@compute @workgroup_size(WORKGROUP_SIZE)
fn setpoints(@builtin(workgroup_id) id: vec3u, @builtin(local_invocation_index) lane: u32) {
    let first = workgroup_at(id) * SETPOINT_WOLVES;
    for (var item = lane; item < SETPOINT_WOLVES * CONTROLS; item += WORKGROUP_SIZE) {
        let wolf = wolf_at(first + item % SETPOINT_WOLVES);
        if is_running(wolf.run) {
            repair_series(wolf, item / SETPOINT_WOLVES);
        }
    }
    storageBarrier();
    for (var item = lane; item < SETPOINT_WOLVES * STEPS; item += WORKGROUP_SIZE) {
        let wolf = wolf_at(first + item / STEPS);
        if is_running(wolf.run) {
            decode_step(wolf, item % STEPS);
        }
    }
    if HAS_PLACEMENT {
        storageBarrier();
        let wolf = wolf_at(first + lane);
        if lane < SETPOINT_WOLVES && is_running(wolf.run) {
            place_devices(wolf);
        }
        storageBarrier();
    }
    for (var item = lane; item < SETPOINT_WOLVES * STEPS; item += WORKGROUP_SIZE) {
        let wolf = wolf_at(first + item / STEPS);
        if is_running(wolf.run) {
            sum_sites(wolf, item % STEPS);
        }
    }
}
