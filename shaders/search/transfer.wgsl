// From a switch gene to the branch's priority to be closed. The twin is `transfer` in src/search/decode.rs,
// with `Levels` in src/search/prior.rs.

const TOP_LEVEL = 16384u;
const TRANSFER_SLOPE = 16u * 65536u / TOP_LEVEL;

// The same continued fraction as the host's, since a device's own `tanh` may be anything near.
fn transfer_chance(x: f32) -> f32 {
    let s = x * x;
    return x * (135135.0 + s * (17325.0 + s * (378.0 + s))) / (135135.0 + s * (62370.0 + s * (3150.0 + s * 28.0)));
}

fn transfer(key: vec2u, index: u32, gene: f32) -> u32 {
    let random = bits(key, index, TRANSFER_DRAW);
    var level = u32(round(gene * 4096.0));
    var wants_closed: bool;
    if HAS_PRIOR {
        let levels = tables.genes[index].levels;
        level = (levels & 0xffffu) + (levels >> 16u) * level / TOP_LEVEL;
        wants_closed = (random >> 16u) < level * TRANSFER_SLOPE;
    } else {
        wants_closed = unit(random >> 16u) < transfer_chance(gene);
    }
    return (u32(wants_closed) << 31u) | (level << 16u) | (random & 0xff00u);
}
