// A *team* is TEAM invocations that solve one flow together. A workgroup of LANES invocations holds one team or
// several. All of its invocations must call these functions together.

const TEAMS = LANES / TEAM;

// This invocation's number in the workgroup, and in its team.
var<private> lane: u32;
var<private> seat: u32;

// Two halves that are written in turn, so that one barrier is enough between a write and the next.
var<workgroup> exchange: array<vec2i, 2u * LANES>;
var<private> half_start: u32;

fn publish(value: vec2i) {
    half_start ^= LANES;
    exchange[half_start + lane] = value;
    workgroupBarrier();
}

// The sum of the values of the earlier seats. It wraps around, so a difference of two such sums is exact.
fn sum_before(own: vec2i) -> vec2i {
    var sum = own;
    for (var span = 1u; span < TEAM; span *= RADIX) {
        publish(sum);
        for (var back = span; back < min(RADIX * span, TEAM); back += span) {
            if back <= seat {
                sum += exchange[half_start + lane - back];
            }
        }
    }
    return sum - own;
}

// The sum over the team. Every seat adds in the same order, and so gets the same bits.
fn team_sum(own: vec2f) -> vec2f {
    var sum = own;
    for (var span = 1u; span < TEAM; span *= RADIX) {
        publish(bitcast<vec2i>(sum));
        let width = min(RADIX * span, TEAM);
        sum = vec2f();
        for (var other = 0u; other < width; other += span) {
            sum += bitcast<vec2f>(exchange[half_start + (lane & ~(width - 1u)) + other]);
        }
    }
    return sum;
}
