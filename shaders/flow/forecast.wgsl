// What a kernel does in a search, in place of sampled.wgsl: the demand is as forecast, and no value is kept.

const KEEPS_VALUES = false;

fn with_errors(node: u32, part: u32, power: vec2f) -> vec2f {
    return power;
}

fn keep_value(element: u32, value: f32) {}
