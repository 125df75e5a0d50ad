// EGWO's search for each poor wolf's nearest fitter one, among a sample of the pack. It writes that wolf's number, or
// NONE, to `memory`. The twin is `Egwo::move_wolf` in src/search/optimizer/egwo.rs, which defines SAMPLE and TILE.
//
// The distances are a product of two matrices, and are tiled like one. A workgroup takes TILE wolves against BLOCK
// places of the sample, and stages CHUNK genes of each in its memory.
// An invocation takes four wolves against four places.

const BLOCK = 128u;
const CHUNK = 16u;
const LOWEST = -3e38;
const BLOCK_QUADS = BLOCK / 4u;
const TILE_QUADS = TILE / 4u;
const NEIGHBOUR_LANES = BLOCK_QUADS * TILE_QUADS;
// The quads that the workgroup loads at once.
const LOADED_QUADS = NEIGHBOUR_LANES / CHUNK;
// An odd length spreads a gene's row over the banks.
const STAGED_ROW = BLOCK_QUADS + TILE_QUADS + 1u;

// Gene by gene: the block's quads, and then the tile's. At the end it holds each invocation's `Nearest`.
var<workgroup> staged: array<vec4u, CHUNK * STAGED_ROW>;
// The genes that the tile's wolves decide: from the first to the end.
var<workgroup> decided: vec2u;

// For each of four wolves.
struct Nearest {
    distance_sq: vec4f,
    wolf: vec4u,
}

// The wolves at four places of the sample. Where the sample is short, they are past the last wolf.
fn sampled(run: u32, first_place: u32) -> vec4u {
    let spacing = (sizes.wolves + SAMPLE - 1u) / SAMPLE;
    return runs[run].iteration % spacing + (first_place + vec4u(0u, 1u, 2u, 3u)) * spacing;
}

// A tile's wolves are two apart, so that they have the same role.
fn tiled(first: u32, quad: u32) -> vec4u {
    return first + 8u * quad + vec4u(0u, 2u, 4u, 6u);
}

fn rows_of(run: u32, wolves: vec4u) -> vec4u {
    return (run * sizes.wolves + min(wolves, vec4u(sizes.wolves - 1u))) * GENES;
}

// Genes past the end are zeros, which add nothing to a distance.
fn four_genes(rows: vec4u, gene: u32, end: u32) -> vec4u {
    if gene >= end {
        return vec4u();
    }
    return bitcast<vec4u>(vec4f(last[rows.x + gene], last[rows.y + gene], last[rows.z + gene], last[rows.w + gene]));
}

// Nobody is less fit than a wolf that does not exist.
fn fitness_of(run: u32, own: u32) -> Merit {
    if own >= sizes.wolves {
        return Merit(NONE, 0.0);
    }
    return fitness(costs[cost_at(wolf_in(run, own), GROUPS - 1u)], lambda(run, runs[run].iteration));
}

// What a wolf's neighbour must be better than. Nobody is, if the wolf is not poor.
fn bar_of(run: u32, own: u32) -> Merit {
    let iteration = runs[run].iteration;
    var alpha = fitness(fittest_after(run, iteration - 1u), lambda(run, iteration));
    alpha.value *= runs[run].parameters[RHO];
    let found = fitness_of(run, own);
    if own < sizes.wolves && is_better(alpha, found) {
        return found;
    }
    return Merit(0u, LOWEST);
}

var<private> bar_tiers: vec4u;
var<private> bar_values: vec4f;

fn nearer(a: Nearest, b: Nearest, allowed: vec4<bool>) -> Nearest {
    let takes_b = allowed & (b.distance_sq < a.distance_sq);
    return Nearest(select(a.distance_sq, b.distance_sq, takes_b), select(a.wolf, b.wolf, takes_b));
}

fn consider(nearest: Nearest, run: u32, other: u32, distance_sq: vec4f) -> Nearest {
    let theirs = fitness_of(run, other);
    let tier = vec4u(theirs.tier);
    let is_fitter = (tier < bar_tiers) | ((tier == bar_tiers) & (vec4f(theirs.value) < bar_values));
    return nearer(nearest, Nearest(distance_sq, vec4u(other)), is_fitter);
}

fn add_square(sum: vec4f, apart: vec4f) -> vec4f {
    return sum + apart * apart;
}

fn set_neighbour(run: u32, own: u32, found: u32) {
    if own < sizes.wolves {
        memory[wolf_in(run, own).index] = found;
    }
}

@compute @workgroup_size(NEIGHBOUR_LANES)
fn neighbour(@builtin(workgroup_id) id: vec3u, @builtin(local_invocation_index) lane: u32) {
    let tiles = 2u * ((sizes.wolves + 2u * TILE - 1u) / (2u * TILE));
    let is_needed = is_running(workgroup_at(id) / tiles);
    let run = min(workgroup_at(id) / tiles, sizes.runs - 1u);
    let tile = workgroup_at(id) % tiles;
    let first = tile / 2u * 2u * TILE + tile % 2u;
    if lane == 0u {
        let own_role = role(wolf_in(run, first + 2u));
        let start = select(FIRST_STORAGE_GENE, 0u, (own_role & PERIOD_GENES) != 0u);
        let end = select(FIRST_STORAGE_GENE, GENES, (own_role & STORAGE_GENES) != 0u);
        decided = select(vec2u(), vec2u(start, end), is_needed && runs[run].iteration > 0u);
    }
    let genes = workgroupUniformLoad(&decided);

    let own = tiled(first, lane / BLOCK_QUADS);
    let bars = array(bar_of(run, own.x), bar_of(run, own.y), bar_of(run, own.z), bar_of(run, own.w));
    bar_tiers = vec4u(bars[0].tier, bars[1].tier, bars[2].tier, bars[3].tier);
    bar_values = vec4f(bars[0].value, bars[1].value, bars[2].value, bars[3].value);
    let has_poor_wolf = any(bar_values > vec4f(LOWEST));
    let loaded = lane / CHUNK;
    let load_at = lane % CHUNK * STAGED_ROW + loaded;
    let tile_rows = rows_of(run, tiled(first, loaded));
    var nearest = Nearest(vec4f(3e38), vec4u(NONE));
    for (var block = 0u; block < min(SAMPLE, sizes.wolves); block += BLOCK) {
        let low_rows = rows_of(run, sampled(run, block + 4u * loaded));
        let high_rows = rows_of(run, sampled(run, block + 4u * (loaded + LOADED_QUADS)));
        var sums = array<vec4f, 4>();
        for (var chunk = genes.x; chunk < genes.y; chunk += CHUNK) {
            let gene = chunk + lane % CHUNK;
            staged[load_at] = four_genes(low_rows, gene, genes.y);
            staged[load_at + LOADED_QUADS] = four_genes(high_rows, gene, genes.y);
            if loaded < TILE_QUADS {
                staged[load_at + BLOCK_QUADS] = four_genes(tile_rows, gene, genes.y);
            }
            workgroupBarrier();
            if has_poor_wolf {
                for (var row = 0u; row < CHUNK * STAGED_ROW; row += STAGED_ROW) {
                    let theirs = bitcast<vec4f>(staged[row + lane % BLOCK_QUADS]);
                    let ours = bitcast<vec4f>(staged[row + BLOCK_QUADS + lane / BLOCK_QUADS]);
                    sums[0] = add_square(sums[0], ours - theirs.x);
                    sums[1] = add_square(sums[1], ours - theirs.y);
                    sums[2] = add_square(sums[2], ours - theirs.z);
                    sums[3] = add_square(sums[3], ours - theirs.w);
                }
            }
            workgroupBarrier();
        }
        let others = sampled(run, block + 4u * (lane % BLOCK_QUADS));
        nearest = consider(nearest, run, others.x, sums[0]);
        nearest = consider(nearest, run, others.y, sums[1]);
        nearest = consider(nearest, run, others.z, sums[2]);
        nearest = consider(nearest, run, others.w, sums[3]);
    }

    staged[lane] = bitcast<vec4u>(nearest.distance_sq);
    staged[NEIGHBOUR_LANES + lane] = nearest.wolf;
    workgroupBarrier();
    if genes.y > 0u && lane % BLOCK_QUADS == 0u {
        for (var other = lane + 1u; other < lane + BLOCK_QUADS; other++) {
            let found = Nearest(bitcast<vec4f>(staged[other]), staged[NEIGHBOUR_LANES + other]);
            nearest = nearer(nearest, found, vec4<bool>(true));
        }
        set_neighbour(run, own.x, nearest.wolf.x);
        set_neighbour(run, own.y, nearest.wolf.y);
        set_neighbour(run, own.z, nearest.wolf.z);
        set_neighbour(run, own.w, nearest.wolf.w);
    }
}
