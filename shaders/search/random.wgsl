// A wolf's random numbers. The twin is `Key` in src/random.rs.

const TRANSFER_DRAW = 15u;

fn key_of(wolf: Wolf) -> vec2u {
    let key = vec2u(runs[wolf.run].key[0], runs[wolf.run].key[1]);
    let iteration = runs[wolf.run].iteration;
    return vec2u(hash(key.yx, hash(key, wolf.own) ^ iteration), hash(key, hash(key.yx, iteration) ^ wolf.own));
}

fn bits(key: vec2u, gene: u32, draw: u32) -> u32 {
    return hash(key, gene ^ (draw << 28u));
}

fn unit(sixteen: u32) -> f32 {
    return (f32(sixteen) + 0.5) * (1.0 / 65536.0);
}

fn units(key: vec2u, gene: u32, draw: u32) -> vec2f {
    let both = bits(key, gene, draw);
    return vec2f(unit(both >> 16u), unit(both & 0xffffu));
}
