// Prepares a topology for tree.wgsl or phases.wgsl: lists its nodes depth first. One invocation takes one topology. The
// twin is `order` in src/flow/gpu/tree_order.rs. The kernel defines `note_placed` and `note_open`, which may add to a link.
//
// It walks around the tree like someone who keeps one hand on the wall. At each node it takes the next feed in that
// node's ring, and passes over one that is open. So it needs no stack, and meets every feed exactly once. The sources
// hang from an imaginary root by feeds of their own.
//
// A prepared topology is a header, a bit for each open branch, and then a link for each position. The header lets a
// long walk go on in the next dispatch, and says whether it came to its end.

const FEEDS_WALKED = 0u;
const NEXT_FEED = 1u;
const PLACED = 2u;
// The position where the walk stands in the low half, and the one that it last came back from in the high half.
const STANDING = 3u;
const OPEN_BITS = HEADER_WORDS;
const ROOT = 0xffffu;

// The dispatch's prepared topologies: word by word, each for all of them.
@group(0) @binding(4) var<storage, read_write> prepared: array<u32>;

fn locate_topology(topology: u32) {
    let index = params.first_topology + topology;
    own_topology = topology;
    topology_start = STEPS + index / params.periods * params.schedule_words + index % params.periods;
}

fn prepared_at(word: u32) -> u32 {
    return word * params.topologies + own_topology;
}

// One word of a position's `LinkRow`.
fn link_at(position: u32, word: u32) -> u32 {
    return prepared_at(LINKS_START + LINK_WORDS * position + word);
}

fn is_open(branch: u32) -> bool {
    return ((prepared[prepared_at(OPEN_BITS + branch / 32u)] >> (branch % 32u)) & 1u) == 1u;
}

fn is_ordered() -> bool {
    return prepared[prepared_at(FEEDS_WALKED)] == FEEDS && prepared[prepared_at(PLACED)] == NODES;
}

@compute @workgroup_size(WORKGROUP_SIZE)
fn mark_open(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= params.topologies {
        return;
    }
    locate_topology(id.x);
    for (var word = 0u; word < LINKS_START; word++) {
        prepared[prepared_at(word)] = 0u;
    }
    for (var slot = 0u; slot < LOOPS; slot++) {
        let branch = open_branch(slot);
        prepared[prepared_at(OPEN_BITS + branch / 32u)] |= 1u << (branch % 32u);
    }
    prepared[prepared_at(NEXT_FEED)] = FIRST_SOURCE_FEED;
    prepared[prepared_at(STANDING)] = ROOT;
}

@compute @workgroup_size(WORKGROUP_SIZE)
fn order(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= params.topologies {
        return;
    }
    locate_topology(id.x);
    var walked = prepared[prepared_at(FEEDS_WALKED)];
    var feed = prepared[prepared_at(NEXT_FEED)];
    var placed = prepared[prepared_at(PLACED)];
    var position = prepared[prepared_at(STANDING)] & 0xffffu;
    var child = prepared[prepared_at(STANDING)] >> 16u;
    // The first word of the link at `position`.
    var link = FEED_MASK;
    if position != ROOT {
        link = prepared[link_at(position, LINK_FEED)];
    }
    let last = min(walked + FEEDS_PER_DISPATCH, FEEDS);
    for (; walked < last; walked++) {
        if (feed ^ 1u) == (link & FEED_MASK) {
            child = position;
            position = prepared[link_at(position, LINK_NODES)] & 0xffffu;
            link = FEED_MASK;
            if position != ROOT {
                link = prepared[link_at(position, LINK_FEED)];
            }
            feed ^= 1u;
        } else if is_open(feed / 2u) {
            note_open(position, feed);
        } else if placed < NODES {
            var flags = tables.rings[feed].flags;
            if position != ROOT && position + 1u != placed {
                flags |= LATER_CHILD | LAST_CHILD;
                prepared[link_at(position, LINK_FEED)] = link | FORKS;
                prepared[link_at(child, LINK_FEED)] &= ~LAST_CHILD;
            }
            let node = tables.rings[feed].node;
            link = feed | flags;
            prepared[link_at(placed, LINK_FEED)] = link;
            prepared[link_at(placed, LINK_NODES)] = (node << 16u) | position;
            note_placed(placed, node);
            position = placed;
            placed++;
            feed ^= 1u;
        }
        feed = tables.rings[feed].next;
    }
    prepared[prepared_at(FEEDS_WALKED)] = walked;
    prepared[prepared_at(NEXT_FEED)] = feed;
    prepared[prepared_at(PLACED)] = placed;
    prepared[prepared_at(STANDING)] = (child << 16u) | position;
}
