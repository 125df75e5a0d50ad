// Orders a team's tree depth first, in the workgroup's memory, for cooperative.wgsl.
//
// The *tour* is the walk of order.wgsl: around the tree with one hand on the wall, down and back up every closed
// branch. Each feed knows the next one from the rings alone, so the tour is a linked list. Pointer jumping finds how
// far each feed is from its end, in log₂(FEEDS) rounds. The earlier of a branch's two feeds leads down. The count of
// descents before it is its node's position, and half the distance between the two is the size of its subtree.
//
// A seat takes every TEAM-th branch. The host appends the functions `each_…`, which call the function of that name
// once for each of them, so that no private array is indexed by data. Those functions have no `if`, since the time
// that SwiftShader takes to compile them would double with each call.

const BRANCHES = FEEDS / 2u;
const OPEN_WORDS = (BRANCHES + 31u) / 32u;
const END = 0xffffu;
// A seat counts the descents in this many steps of the tour.
const STRETCH = 2u * PLACES;

var<workgroup> open_bits: array<atomic<u32>, TEAMS * OPEN_WORDS>;
// For each of a branch's two feeds: the closed feeds that it has jumped over in the high half, and where it has
// landed in the low half.
var<private> jumps: array<vec2u, BRANCHES_EACH>;
// Whether the tour met every node. It does not if the topology has a loop.
var<private> is_radial: bool;

fn is_open(branch: u32) -> bool {
    return ((atomicLoad(&open_bits[lane / TEAM * OPEN_WORDS + branch / 32u]) >> (branch % 32u)) & 1u) == 1u;
}

fn jump_of(feed: u32) -> u32 {
    let branch = feed / 2u;
    let both = bitcast<vec2u>(pairs[branch / TEAM * LANES + lane - seat + branch % TEAM]);
    return select(both.x, both.y, feed % 2u == 1u);
}

// After a closed feed the tour goes on around the node that it reached, and after an open one around the same node.
fn start_jump(own: u32) {
    let branch = own * TEAM + seat;
    let known = min(branch, BRANCHES - 1u);
    let next = vec2u(tables.rings[2u * known].next, tables.rings[2u * known + 1u].next);
    let landing = select(next, vec2u(END), next == vec2u(FIRST_SOURCE_FEED));
    let first = select(landing.yx | vec2u(1u << 16u), landing, is_open(known));
    jumps[own] = select(vec2u(END), first, branch < BRANCHES);
}

fn show_jump(own: u32) {
    pairs[own * LANES + lane] = bitcast<vec2i>(jumps[own]);
}

fn doubled(jump: u32) -> u32 {
    let has_ended = (jump & END) == END;
    return select((jump & ~END) + jump_of(select(jump & END, 0u, has_ended)), jump, has_ended);
}

fn double_jump(own: u32) {
    jumps[own] = vec2u(doubled(jumps[own].x), doubled(jumps[own].y));
}

fn is_in_tree(own: u32) -> bool {
    return is_radial & (own * TEAM + seat < BRANCHES) & !is_open(min(own * TEAM + seat, BRANCHES - 1u));
}

// The step of the tour in which it goes down the branch.
fn descent(own: u32) -> u32 {
    return min(2u * NODES - (max(jumps[own].x, jumps[own].y) >> 16u), 2u * NODES - 1u);
}

fn mark_descent(own: u32) {
    let is_marked = is_in_tree(own);
    let word = select(lane, lane - seat + descent(own) / STRETCH, is_marked);
    atomicOr(&inbox[word], u32(is_marked) << (descent(own) % STRETCH));
}

// Tells the position of a branch's lower node which feed leads to it, and how many nodes lie below it.
fn send_link(own: u32) {
    let stretch = bitcast<vec2u>(pairs[lane - seat + descent(own) / STRETCH]);
    let position = stretch.x + countOneBits(stretch.y & ((1u << (descent(own) % STRETCH)) - 1u));
    let left = jumps[own] >> vec2u(16u);
    let feed = 2u * (own * TEAM + seat) + u32(left.y > left.x);
    let below = (max(left.x, left.y) - min(left.x, left.y)) / 2u;
    let is_sent = is_in_tree(own);
    let slot = select(lane, slot_of(min(position, NODES - 1u)), is_sent);
    atomicOr(&inbox[slot], select(0u, (below << 16u) | feed, is_sent));
}

fn take_mail(place: u32) -> u32 {
    let mail = atomicLoad(&inbox[place * LANES + lane]);
    atomicStore(&inbox[place * LANES + lane], 0u);
    return mail;
}

// Leaves each position's link in its slot of `inbox`, which must be zeros before.
fn order_tree() {
    for (var word = seat; word < OPEN_WORDS; word += TEAM) {
        atomicStore(&open_bits[lane / TEAM * OPEN_WORDS + word], 0u);
    }
    workgroupBarrier();
    for (var slot = seat; slot < LOOPS; slot += TEAM) {
        let branch = open_branch(slot);
        atomicOr(&open_bits[lane / TEAM * OPEN_WORDS + branch / 32u], 1u << (branch % 32u));
    }
    workgroupBarrier();
    each_start_jump();
    each_show_jump();
    for (var reach = 1u; reach < FEEDS; reach *= 2u) {
        workgroupBarrier();
        each_double_jump();
        workgroupBarrier();
        each_show_jump();
    }
    workgroupBarrier();
    is_radial = jump_of(FIRST_SOURCE_FEED) == (((2u * NODES) << 16u) | END);
    each_mark_descent();
    workgroupBarrier();
    let descents = take_mail(0u);
    let earlier = sum_before(vec2i(i32(countOneBits(descents)), 0));
    pairs[lane] = vec2i(earlier.x, bitcast<i32>(descents));
    workgroupBarrier();
    each_send_link();
    workgroupBarrier();
}

// The shunt of the node that `feed` leads to, with what its open branches change.
fn shunt_after(feed: u32) -> ShuntRow {
    var shunt = tables.shunts[tables.rings[feed].node];
    for (var other = tables.rings[feed ^ 1u].next; other != (feed ^ 1u); other = tables.rings[other].next) {
        if is_open(other / 2u) {
            shunt = add_shunts(shunt, tables.shunt_changes[other]);
        }
    }
    return shunt;
}
