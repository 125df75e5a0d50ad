// Gives each placed device a bus of its own and a size, and scales its powers to that. The twin is `place` in
// src/search/placement.rs.

fn setpoint_at(wolf: Wolf, control: u32, at: u32) -> u32 {
    return series_of(wolf, control) + at;
}

fn first_setpoint(wolf: Wolf, control: u32) -> f32 {
    return bitcast<f32>(records[setpoint_at(wolf, control, 0u)]);
}

// Whether a device of the same kind that comes before it is at `node`.
fn is_taken(wolf: Wolf, location: u32, node: f32) -> bool {
    var taken = false;
    for (var other = 0u; other < location; other++) {
        let is_peer = tables.controls[other].rule == LOCATION && tables.controls[other].is_plant == tables.controls[location].is_plant;
        taken |= is_peer && first_setpoint(wolf, other) == node;
    }
    return taken;
}

fn place_devices(wolf: Wolf) {
    var total_mw = 0.0;
    for (var location = 0u; location < CONTROLS; location++) {
        let row = &tables.controls[location];
        if row.rule == LOCATION && row.is_plant == 1u {
            total_mw += row.largest * first_setpoint(wolf, location + 1u);
        }
    }
    for (var location = 0u; location < CONTROLS; location++) {
        let row = &tables.controls[location];
        if row.rule != LOCATION {
            continue;
        }
        var candidate = min(u32(first_setpoint(wolf, location) * f32(row.count)), row.count - 1u);
        var tries = 0u;
        for (; tries < row.count && is_taken(wolf, location, tables.numbers[row.first_number + candidate]); tries++) {
            candidate = (candidate + 1u) % row.count;
        }
        let shrink = select(1.0, MAX_TOTAL_MW / max(total_mw, 1e-30), row.is_plant == 1u && total_mw > MAX_TOTAL_MW);
        let size = select(0.0, shrink * first_setpoint(wolf, location + 1u), tries < row.count);
        for (var at = 0u; at < STEPS; at++) {
            let power = setpoint_at(wolf, row.first_control, at);
            records[power] = bitcast<u32>(size * bitcast<f32>(records[power]));
            if row.first_control + 1u < location {
                records[power + STEPS] = bitcast<u32>(size * bitcast<f32>(records[power + STEPS]));
            }
            records[setpoint_at(wolf, location, at)] = bitcast<u32>(tables.numbers[row.first_number + candidate]);
            records[setpoint_at(wolf, location + 1u, at)] = bitcast<u32>(size);
        }
    }
}
