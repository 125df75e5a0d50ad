// From a wolf's wishes to a site's power that its vehicles can share. The twin is
// src/problem/rule/sessions/decode.rs, which explains the shapes and their weights.

// What the scratch memory holds for each step.
const SHAPES = 0u;
const SUMS_BEFORE = 1u;
const WEIGHT_CHANGES = 2u;

var<private> scratch_start: u32;

fn scratch_row(at: u32, part: u32) -> vec4f {
    let word = scratch_start + 12u * at + 4u * part;
    return bitcast<vec4f>(vec4u(work[word], work[word + 1u], work[word + 2u], work[word + 3u]));
}

fn set_scratch_row(at: u32, part: u32, row: vec4f) {
    let word = scratch_start + 12u * at + 4u * part;
    work[word] = bitcast<u32>(row.x);
    work[word + 1u] = bitcast<u32>(row.y);
    work[word + 2u] = bitcast<u32>(row.z);
    work[word + 3u] = bitcast<u32>(row.w);
}

fn sums_until(time: f32) -> vec4f {
    return scratch_row(u32(time), SUMS_BEFORE) + fract(time) * scratch_row(u32(time), SHAPES);
}

fn change_weights(time: f32, change: vec4f) {
    let at = u32(time);
    set_scratch_row(at, WEIGHT_CHANGES, scratch_row(at, WEIGHT_CHANGES) + (1.0 - fract(time)) * change);
    set_scratch_row(at + 1u, WEIGHT_CHANGES, scratch_row(at + 1u, WEIGHT_CHANGES) + fract(time) * change);
}

fn share_of(part: f32, whole: f32) -> f32 {
    return clamp(part / max(whole, 1e-12), 0.0, 1.0);
}

// `stay` is where its numbers begin: two spans, the charger, the efficiency, what is due, and the range of its gain.
fn add_stay(stay: u32) {
    let times = vec4f(tables.numbers[stay], tables.numbers[stay + 1u], tables.numbers[stay + 2u], tables.numbers[stay + 3u]);
    let charger_mw = tables.numbers[stay + 4u];
    let efficiency = tables.numbers[stay + 5u];
    let due = tables.numbers[stay + 6u];
    let sums = charger_mw * (sums_until(times.y) - sums_until(times.x) + (sums_until(times.w) - sums_until(times.z)));
    let spare = min(min(-tables.numbers[stay + 7u], tables.numbers[stay + 8u] - due), efficiency * sums.y - due);
    let delivered = max(min(sums.w, efficiency * spare), 0.0);
    let drawn = (due + delivered / efficiency) / efficiency;
    let first = share_of(drawn, sums.x);
    let second = share_of(drawn - sums.x, sums.y - sums.x);
    let third = share_of(drawn - sums.y, sums.z - sums.y);
    let weights = charger_mw * vec4f(first - second, second - third, third, -share_of(delivered, sums.w));
    change_weights(times.x, weights);
    change_weights(times.y, -weights);
    if times.z < times.w {
        change_weights(times.z, weights);
        change_weights(times.w, -weights);
    }
}

fn decode_sessions(wolf: Wolf, control: u32, series: u32) {
    let site = &tables.controls[control];
    scratch_start = (wolf.index * SHARED_SITES + site.scratch) * SHARING_WORDS;
    var sums = vec4f();
    for (var at = 0u; at < STEPS + 2u; at++) {
        var shapes = vec4f();
        if at < STEPS {
            let row = tables.setpoints[control * STEPS + at];
            let wish = wished(wolf, row);
            let charging = vec4f(wish / min(row.least, -1e-30), 1.0, 1.0, 0.0);
            shapes = select(charging, vec4f(0.0, 0.0, 1.0, wish / max(row.most, 1e-30)), wish > 0.0);
        }
        set_scratch_row(at, SHAPES, shapes);
        set_scratch_row(at, SUMS_BEFORE, sums);
        set_scratch_row(at, WEIGHT_CHANGES, vec4f());
        sums += shapes;
    }
    for (var stay = 0u; stay < site.count; stay++) {
        add_stay(site.first_number + STEPS + 9u * stay);
    }
    var weights = vec4f();
    var share = 1.0;
    for (var at = 0u; at < STEPS; at++) {
        weights += scratch_row(at, WEIGHT_CHANGES);
        let power = -dot(weights, scratch_row(at, SHAPES));
        let level = tables.numbers[site.first_number + at];
        if site.connection_mw >= 0.0 && abs(power) > 1.0001 * site.connection_mw + 1e-12 {
            share = clamp((sign(power) * site.connection_mw - level) / (power - level), 0.0, share);
        }
        records[series + at] = bitcast<u32>(power);
    }
    for (var at = 0u; at < STEPS; at++) {
        let row = tables.setpoints[control * STEPS + at];
        let power = mix(tables.numbers[site.first_number + at], bitcast<f32>(records[series + at]), share);
        records[series + at] = bitcast<u32>(clamp(power, row.least, row.most));
    }
}
