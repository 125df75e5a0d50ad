// The network as the general and the cooperative kernel read it. The host's side is src/flow/gpu/network.rs, which
// defines NODES, FEEDS, the HAS_* switches and a node's flags, and whose structs explain these rows. Either
// forecast.wgsl or sampled.wgsl defines `with_errors` and `keep_value`.

struct FeedRow {
    r: f32,
    x: f32,
    boost: f32,
    lossy_r: f32,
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

struct GaugeRow {
    first: vec4f,
    second: vec4f,
    offset: f32,
    per_gain: f32,
    rated: u32,
    while_open: u32,
}

struct RatingRow {
    first_gauge: u32,
    end_gauge: u32,
    safe_current_sq: f32,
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

// A table that the problem does not need has a row or two.
struct Tables {
    gauges: array<GaugeRow, GAUGES>,
    // Laid out as `demand` is.
    dependent: array<vec4f, DEPENDENT_ROWS>,
    import_ranges: array<vec2f, IMPORT_RANGES>,
    // For each step, the range of each node and then of each rated branch.
    ranges: array<vec2f, RANGES>,
    // By feed.
    ratings: array<RatingRow, RATINGS>,
    feeds: array<FeedRow, FEEDS>,
    nodes: array<NodeRow, NODES>,
    sites: array<SiteRow, NODES>,
    rings: array<RingRow, FEEDS>,
    // The site of each node's susceptance and of each branch's ratio.
    susceptances: array<u32, SUSCEPTANCES>,
    ratios: array<u32, RATIOS>,
    // For each power of a placed device: its site, the site that holds its node, and whether it is reactive.
    placed: array<array<u32, 4>, PLACED_POWERS + 1u>,
    // By node, and by feed for the node that it leaves.
    shunts: array<ShuntRow, SHUNTS>,
    shunt_changes: array<ShuntRow, SHUNT_CHANGES>,
    // MW and Mvar, for each node and step.
    demand: array<vec2f>,
}

fn demand_at(node: u32) -> u32 {
    return node * NODE_STRIDE + own_step * STEP_STRIDE;
}

// What a node's loads and devices draw in this flow at 1 pu.
fn nominal_power(node: u32, flags: u32) -> vec2f {
    var power = with_errors(node, 0u, tables.demand[demand_at(node)]);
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

// The parts of that which follow the voltage, as `extra_power` takes them.
fn dependent_parts(node: u32) -> vec4f {
    let parts = tables.dependent[demand_at(node)];
    return vec4f(with_errors(node, 1u, parts.xy), with_errors(node, 2u, parts.zw));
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

fn add_voltage_cost(node: u32, row: NodeRow, voltage_sq: f32) {
    var band = vec2f(row.min_voltage_pu, row.max_voltage_pu);
    if LIMITS_VARY {
        band = tables.ranges[own_step * LIMITED + node];
    }
    add_node_cost(voltage_sq, row.weight, band.x, band.y);
    keep_value(node, sqrt(voltage_sq));
}

// The overloads of a feed in this state: `v`, the squared current, P and Q. The kernel defines `is_open`.
fn add_overloads(feed: u32, state: vec4f) {
    let rating = tables.ratings[feed];
    let is_safe = !KEEPS_VALUES && state.y <= rating.safe_current_sq && state.x <= SAFE_VOLTAGE_SQ;
    var loading_sq = 0.0;
    for (var at = select(rating.first_gauge, rating.end_gauge, is_safe); at < rating.end_gauge; at++) {
        let gauge = tables.gauges[at];
        var offset = gauge.offset;
        if HAS_RATIOS {
            offset += gauge.per_gain * (1.0 + boost(feed));
        }
        var counts = true;
        if HAS_CHARGING_GAUGES {
            counts = gauge.while_open == ALWAYS || is_open(gauge.while_open);
        }
        loading_sq = max(loading_sq, select(0.0, read_gauge(state, gauge.first, gauge.second, offset), counts));
        var most = 1.0;
        if LIMITS_VARY {
            most = tables.ranges[own_step * LIMITED + NODES + gauge.rated].y;
        }
        // What is rated counts once, at the last of its gauges.
        let is_last = at + 1u == rating.end_gauge || tables.gauges[at + 1u].rated != gauge.rated;
        let overload = select(0.0, max(sqrt(loading_sq) - most, 0.0), is_last && counts);
        cost.violation += overload * overload;
        if KEEPS_VALUES && is_last && counts {
            keep_value(NODES + gauge.rated, sqrt(loading_sq));
        }
        loading_sq = select(loading_sq, 0.0, is_last);
    }
}
