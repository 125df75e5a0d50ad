// M⁻¹ for loops.wgsl, by Gauss–Jordan elimination on bits.
// The twin is `Inverse` in src/flow/balanced/loops/inverse.rs, which explains the method.
//
// The host appends `each_inversion`, a list of calls of these functions, so that no array is indexed by data.

// A row of M and the same row of the inverse: the nonzero and the negative bits of each.
var<private> rows: array<vec4u, max(LOOPS, 1u)>;

fn load_row(slot: u32) {
    let branch = tables.branches[open_branch(slot)];
    slot_node[slot] = branch.node;
    slot_segment[slot] = branch.segment;
    rows[slot] = vec4u(branch.nonzero, branch.negative, 1u << slot, 0u);
}

fn has_bit(word: u32, bit: u32) -> bool {
    return ((word >> bit) & 1u) == 1u;
}

// Swaps a later row in while the pivot lacks its column.
fn find_pivot(column: u32, later: u32) {
    let pivot = rows[column];
    let missing = !has_bit(pivot.x, column);
    rows[column] = select(pivot, rows[later], missing);
    rows[later] = select(rows[later], pivot, missing);
}

fn make_positive(column: u32) {
    let negate = select(0u, 0xffffffffu, has_bit(rows[column].y, column));
    rows[column] ^= vec4u(0u, negate, 0u, negate);
}

fn eliminate(column: u32, other: u32) {
    let row = rows[other];
    let pivot = rows[column];
    let touched = select(vec2u(), pivot.xz, has_bit(row.x, column));
    let negate = vec2u(select(0xffffffffu, 0u, has_bit(row.y, column)));
    let nonzero = row.xz ^ touched;
    let negative = row.yw ^ ((row.yw ^ pivot.yw ^ negate) & touched);
    rows[other] = vec4u(nonzero.x, negative.x, nonzero.y, negative.y);
}

fn store_row(slot: u32) {
    inverse_row[slot] = vec2u(rows[slot].z, rows[slot].w & rows[slot].z);
}
