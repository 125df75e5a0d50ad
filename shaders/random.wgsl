// Counter-based random numbers. The twin is src/random.rs, which explains them.

fn hash(key: vec2u, counter: u32) -> u32 {
    var x = counter + key.x;
    x = (x ^ (x >> 16u)) * 0x7feb352du + key.y;
    x = (x ^ (x >> 15u)) * 0x846ca68bu;
    return x ^ (x >> 16u);
}

fn quartic(factors: vec4f, last_factor: f32, x: f32) -> f32 {
    let square = x * x;
    return (factors.x + factors.y * x) + (factors.z + factors.w * x) * square + last_factor * (square * square);
}

fn normal(key: vec2u, counter: u32) -> f32 {
    let random = hash(key, counter);
    let chance = (f32(random & 0x7fffffu) + 0.5) * (1.0 / 8388608.0);
    let product = bitcast<u32>(chance * (2.0 - chance));
    let fraction = bitcast<f32>((product & 0x7fffffu) | 0x3f800000u) - 1.0;
    let of_fraction = quartic(vec4f(1.4419657, -0.7096643, 0.41760266, -0.19628052), 0.04639086, fraction);
    let root = sqrt(abs(f32(product >> 23u) - 127.0 + fraction * of_fraction));
    let high_terms = quartic(vec4f(0.2144863, -9.309319e-2, 2.071335e-2, -2.320234e-3), 1.044097e-4, root);
    let size = (1.0 - chance) * quartic(vec4f(1.258434, -4.975107e-2, 0.390152, -0.25121), high_terms, root);
    return select(size, -size, random >= 0x80000000u);
}
