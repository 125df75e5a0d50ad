// The network as the general and the cooperative kernel read it. The host's side is src/flow/gpu/network.rs, which
// defines NODES, FEEDS, the HAS_* switches and a node's flags, and whose structs explain these rows.

struct FeedRow {
    r: f32,
    x: f32,
    boost: f32,
    per_rating_sq: f32,
}

struct NodeRow {
    weight: f32,
    min_voltage_pu: f32,
    max_voltage_pu: f32,
    start_excess: f32,
}

struct ShuntRow {
    p: f32,
    q: f32,
    loss: f32,
}

struct SiteRow {
    p: u32,
    q: u32,
}

struct RingRow {
    next: u32,
    node: u32,
    flags: u32,
}

struct Tables {
    feeds: array<FeedRow, FEEDS>,
    nodes: array<NodeRow, NODES>,
    sites: array<SiteRow, NODES>,
    rings: array<RingRow, FEEDS>,
    // The site of each node's susceptance and of each branch's ratio. They have two rows where there is none.
    susceptances: array<u32, SUSCEPTANCES>,
    ratios: array<u32, RATIOS>,
    // For each power of a placed device: its site, the site that holds its node, and whether it is reactive.
    placed: array<array<u32, 4>, PLACED_POWERS + 1u>,
    // By node, and by feed for the node that it leaves. They have two rows where the network has no shunts.
    shunts: array<ShuntRow, SHUNTS>,
    shunt_changes: array<ShuntRow, SHUNT_CHANGES>,
    // MW and Mvar, for each node and step.
    demand: array<vec2f>,
}

// What a node's loads and devices draw in this flow, whatever its voltage.
fn constant_power(node: u32, flags: u32) -> vec2f {
    var power = tables.demand[node * NODE_STRIDE + own_step * STEP_STRIDE];
    if SITES > 0u && (flags & HAS_ACTIVE_SITE) != 0u {
        power.x -= site_power(tables.sites[node].p);
    }
    if HAS_REACTIVE && (flags & HAS_REACTIVE_SITE) != 0u {
        power.y -= site_power(tables.sites[node].q);
    }
    for (var own = 0u; own < PLACED_POWERS; own++) {
        if site_power(tables.placed[own][1]) == f32(node) {
            let is_reactive = tables.placed[own][2] == 1u;
            power -= site_power(tables.placed[own][0]) * select(vec2f(1.0, 0.0), vec2f(0.0, 1.0), is_reactive);
        }
    }
    return power;
}

// What a node's shunt and capacitors draw at 1 pu.
fn power_per_voltage_sq(node: u32, shunt: ShuntRow) -> vec2f {
    var power = vec2f(shunt.p, shunt.q);
    if HAS_SUSCEPTANCES && tables.susceptances[node] != NO_SITE {
        power.y -= site_power(tables.susceptances[node]);
    }
    return power;
}

fn add_shunts(a: ShuntRow, b: ShuntRow) -> ShuntRow {
    return ShuntRow(a.p + b.p, a.q + b.q, a.loss + b.loss);
}

// A feed's gain, less one.
fn boost(feed: u32) -> f32 {
    if HAS_RATIOS && tables.ratios[feed / 2u] != NO_SITE {
        let rise = site_power(tables.ratios[feed / 2u]);
        return rise * (2.0 + rise) / select(1.0, -(1.0 + rise) * (1.0 + rise), feed % 2u == 0u);
    }
    return tables.feeds[feed].boost;
}
