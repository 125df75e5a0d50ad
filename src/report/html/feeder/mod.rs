//! The feeder as a diagram: voltages as colours, open switches, sources and devices.

mod labels;
mod layout;
mod route;
mod slider;

use std::collections::{BTreeMap, BTreeSet, HashSet};

use labels::Labels;
use layout::Layout;
use route::Route;
pub use slider::controls;

use crate::flow::Assessment;
use crate::network::{Topology, with_name};
use crate::problem::{Device, Scenario, is_violated};
use crate::report::names::switch_names;
use crate::report::plot::colour::{GREEN, INK, ORANGE, Ramp, VERMILION};
use crate::report::plot::svg::{Anchor, Svg, cut, dashed, escape, fill, marker, stroke};
use crate::report::plot::{BAR_PX, Figure, Key, Swatch, colour_bar, legend};
use crate::report::table::Table;

const WIDTH: f64 = 1100.0;
const MARGIN: f64 = 46.0;
const LINE: &str = "#555555";
/// Past this many nodes, only one is drawn where several would overlap.
const MAX_DOTS: usize = 12_000;
/// Past these counts, names would hide the feeder.
const MAX_NAMED_DEVICES: usize = 12;
const MAX_NAMED_SWITCHES: usize = 40;
const MAX_NAMED_BUSES: usize = 150;
const MAX_LETTERS: usize = 18;

pub struct Diagram<'a> {
    scenario: &'a Scenario,
    layout: Layout,
    ramp: Ramp,
    /// What the colours stand for, where that is not a schedule's voltage, whose band is then shown too.
    quantity: Option<&'a str>,
    /// The nodes that are drawn.
    dots: Vec<usize>,
    /// The branches that are open at some time.
    switches: BTreeSet<u32>,
    radius: f64,
}

impl<'a> Diagram<'a> {
    /// A diagram that can show any of these topologies and the normal one, and any step of these days.
    pub fn new(scenario: &'a Scenario, topologies: &[Topology], days: &[&Assessment]) -> Self {
        let flows = days.iter().flat_map(|day| day.steps.iter().flatten());
        let ramp = Ramp::over(flows.flat_map(|flow| [flow.lowest.0, flow.highest.0]));
        Self::with(scenario, topologies.iter().flat_map(Topology::open), ramp, None)
    }

    /// A diagram of one state, in which the colours stand for the `values` of a `quantity` that is never negative.
    pub fn of_values(scenario: &'a Scenario, open: &[u32], quantity: &'a str, values: &[f64]) -> Self {
        let Ramp { low, high } = Ramp::over(values.iter().copied().filter(|own| own.is_finite()));
        Self::with(scenario, open.iter(), Ramp { low: low.max(0.0), high }, Some(quantity))
    }

    fn with<'b>(
        scenario: &'a Scenario,
        open: impl Iterator<Item = &'b u32>,
        ramp: Ramp,
        quantity: Option<&'a str>,
    ) -> Self {
        let network = &scenario.network;
        let layout = Layout::new(network, WIDTH - BAR_PX - 2.0 * MARGIN);
        let inset = [(WIDTH - BAR_PX - layout.size[0]) / 2.0, 30.0 + MARGIN + (120.0 - layout.size[1]).max(0.0) / 2.0];
        let layout = layout.moved_to(inset);
        let mut taken = HashSet::new();
        let mut is_free = |node: usize| taken.insert(layout.places[node].map(|part| (part / 6.0) as i32));
        let nodes = network.nodes.len();
        Self {
            scenario,
            ramp,
            quantity,
            dots: network
                .user_nodes()
                .map(|(node, _)| node)
                .filter(|&node| nodes <= MAX_DOTS || is_free(node))
                .collect(),
            switches: open.copied().chain(network.normal.iter().copied()).collect(),
            radius: (0.36 * layout.pitch).clamp(1.6, 7.5),
            layout,
        }
    }

    /// How the nodes were placed, for a caption.
    pub fn placement(&self) -> &'static str {
        if self.layout.from_file {
            "Buses stand at the file's coordinates."
        } else {
            "Straight lines are the normal topology, and curves its ties."
        }
    }

    /// `open` is in rising order, and `values` has one for each node.
    pub fn figure(&self, open: &[u32], values: Option<&[f64]>) -> Figure {
        let (network, quantity) = (&self.scenario.network, self.quantity.unwrap_or("voltage (pu)"));
        let height = 30.0 + 2.0 * MARGIN + self.layout.size[1].max(120.0);
        let mut svg = Svg::default();
        let has_marker = |shape| self.scenario.devices.iter().any(|device| marker_of(device.as_ref()) == shape);
        let only_lots = self.scenario.devices.iter().all(|device| ["pv", "lot"].contains(&device.kind().key));
        let keys = [
            (true, Key::new("source", INK, Swatch::Outline(1))),
            (true, Key::new("closed", LINE, Swatch::Line(""))),
            (!self.switches.is_empty(), Key::new("open", VERMILION, Swatch::Line("5 4"))),
            (has_marker(2), Key::new("PV plant", ORANGE, Swatch::Marker(2))),
            (has_marker(3), Key::new(if only_lots { "parking lot" } else { "other device" }, GREEN, Swatch::Marker(3))),
            (self.quantity.is_none(), Key::new("outside its voltage band", VERMILION, Swatch::Outline(0))),
        ];
        let keys: Vec<Key> = keys.into_iter().filter_map(|(shown, key)| shown.then_some(key)).collect();
        legend(&mut svg, &keys, [MARGIN - 16.0, WIDTH]);
        let mut labels = Labels::new([WIDTH - BAR_PX + 8.0, height]);
        self.dots.iter().for_each(|&node| labels.keep_clear(self.layout.places[node], self.radius));
        let switches = self.branches(&mut svg, &mut labels, open);
        self.buses(&mut svg, values);
        self.devices(&mut svg, &mut labels);
        self.bus_labels(&mut svg, &mut labels);
        svg.append(switches);
        colour_bar(&mut svg, self.ramp, quantity, [WIDTH - BAR_PX + 10.0, 44.0], (height - 70.0).min(300.0));

        let mut data = Table::new(["bus", "x", "y", quantity, "name"]);
        for (index, (node, &[x, y])) in network.nodes.iter().zip(&self.layout.places).enumerate() {
            let value = values.map(|all| all[index]);
            for &bus in &node.buses {
                data.push([
                    bus.0.into(),
                    x.into(),
                    (height - y).into(),
                    value.into(),
                    network.names().of_bus(bus).into(),
                ]);
            }
        }
        Figure { svg: svg.finish(WIDTH, height), data: data.with_last(1, !network.names().buses.is_empty()) }
    }

    /// Draws the branches, and returns the switches, which go over the buses. A branch that is ever open is
    /// drawn both ways, and one of the two is hidden.
    fn branches(&self, svg: &mut Svg, labels: &mut Labels, opened: &[u32]) -> Svg {
        let (network, mut switches) = (&self.scenario.network, Svg::default());
        let route = |branch: u32| Route::new(network, &self.layout, branch);
        let width = (0.25 * self.radius).max(0.5);
        let fixed = (0..network.branches.len() as u32).filter(|branch| !self.switches.contains(branch));
        let paths: Vec<String> = fixed.map(|branch| route(branch).path).collect();
        // XML readers limit the length of an attribute.
        paths.chunks(2000).for_each(|paths| svg.path(&paths.concat(), stroke(LINE, width)));
        let (names, size) = (switch_names(network), (0.65 * self.radius).max(2.4));
        self.switches.iter().for_each(|&branch| labels.keep_clear(route(branch).switch, size));
        for &branch in &self.switches {
            let (Route { path, switch: at }, id) = (route(branch), network.branches[branch as usize].id);
            let [closed, open] = [("closed", false), ("open", true)].map(|(class, state)| {
                let display = if opened.binary_search(&branch).is_ok() == state { "inline" } else { "none" };
                format!("class=\"{class}\" data-branch=\"{branch}\" display=\"{display}\"")
            });
            svg.path(&path, format_args!("{closed} {}", stroke(LINE, width)));
            svg.path(&path, format_args!("{open} {}", dashed(VERMILION, 0.8 * width, "5 4")));
            let name = names[branch as usize].as_deref();
            switches.raw(format_args!("<g {open}><title>{}</title>", escape(&with_name(id, name))));
            let style = format!("fill=\"#fff\" stroke=\"{VERMILION}\" stroke-width=\"{:.1}\"", width.max(1.0));
            switches.path(&marker(1, at, size), style);
            if network.loops() <= MAX_NAMED_SWITCHES {
                let style = format!("{} font-size=\"12\" font-weight=\"bold\"", fill(VERMILION));
                let (number, above) = (id.in_list(), ([at[0], at[1] - size - 9.0], Anchor::Middle));
                let own = name.filter(|_| network.names().given_to(id).is_some()).map(|name| cut(name, MAX_LETTERS));
                let named = own.and_then(|name| Some((labels.place_around(at, size, &name, true)?, name)));
                let ((at, anchor), text) = named.unwrap_or_else(|| (labels.take(above, &number), number));
                switches.label(at, anchor, &text, &style);
            }
            switches.raw("</g>\n");
        }
        switches
    }

    fn is_outside(&self, node: usize, voltage_pu: f64) -> bool {
        is_violated(voltage_pu, self.scenario.network.nodes[node].band_pu())
    }

    fn buses(&self, svg: &mut Svg, values: Option<&[f64]>) {
        let (network, radius) = (&self.scenario.network, self.radius);
        for &place in &self.layout.places[..network.sources()] {
            svg.path(
                &marker(1, place, 1.3 * radius + 3.5),
                format!("fill=\"#fff\" stroke=\"{INK}\" stroke-width=\"1.8\""),
            );
        }
        svg.raw(format_args!("<g class=\"buses\" stroke-width=\"{:.1}\">\n", 0.36 * radius));
        for &node in &self.dots {
            let ([x, y], bus) = (self.layout.places[node], escape(&network.names().bus(network.nodes[node].buses[0])));
            let colour = Ramp::colour(values.and_then(|all| self.ramp.level(all[node])));
            let is_outside = self.quantity.is_none() && values.is_some_and(|all| self.is_outside(node, all[node]));
            let ring = if is_outside { format!(" stroke=\"{VERMILION}\"") } else { String::new() };
            svg.raw(format_args!(
                "<circle cx=\"{x:.1}\" cy=\"{y:.1}\" r=\"{radius:.1}\" fill=\"{colour}\"{ring}><title>bus {bus}</title></circle>\n"
            ));
        }
        svg.raw("</g>\n");
    }

    /// Names, each where there is room for it; or numbers, if there is room for all.
    fn bus_labels(&self, svg: &mut Svg, labels: &mut Labels) {
        let (network, radius, style) = (&self.scenario.network, self.radius, "font-size=\"11\"");
        let margin = |node: usize| if node < network.sources() { 1.3 * radius + 3.5 } else { radius };
        if !network.names().buses.is_empty() && self.dots.len() <= MAX_NAMED_BUSES {
            for (node, bus) in network.user_nodes() {
                let name = cut(&network.names().bus_label(bus), MAX_LETTERS);
                if let Some((at, anchor)) = labels.place_around(self.layout.places[node], margin(node), &name, false) {
                    svg.label(at, anchor, &name, style);
                }
            }
            return;
        }
        let digits = network.user_nodes().map(|(_, bus)| bus.to_string().len()).max().unwrap_or(1);
        let has_room = self.layout.pitch >= (6.5 * digits as f64 + 6.0).max(24.0);
        for (node, bus) in network.user_nodes().filter(|_| has_room && !network.names().replace_bus_ids) {
            let [x, y] = self.layout.places[node];
            let (at, anchor) = match node < network.sources() {
                true => ([x - margin(node) - 3.5, y], Anchor::End),
                false => ([x + 3.0, y + radius + 9.0], Anchor::Start),
            };
            svg.label(at, anchor, &bus.to_string(), style);
        }
    }

    /// One mark above a bus for its PV plants, and one for its other devices.
    fn devices(&self, svg: &mut Svg, labels: &mut Labels) {
        let scenario = self.scenario;
        let mut marks: BTreeMap<(usize, usize), Vec<&str>> = BTreeMap::new();
        for device in &scenario.devices {
            let place = scenario.network.node_of(device.bus()).map(|node| (node, marker_of(device.as_ref())));
            place.into_iter().for_each(|place| marks.entry(place).or_default().push(device.name()));
        }
        let is_named = scenario.devices.len() <= MAX_NAMED_DEVICES;
        let size = if is_named { 5.5 } else { (0.8 * self.radius).max(2.4) };
        for (&(node, shape), names) in &marks {
            let [x, y] = self.layout.places[node];
            let storey = if shape == 3 && marks.contains_key(&(node, 2)) { 3.9 } else { 1.4 };
            let (at, names) = ([x, y - self.radius - storey * size], names.join(", "));
            svg.raw(format_args!("<g><title>{}</title>", escape(&cut(&names, 200))));
            svg.path(&marker(shape, at, size), fill(if shape == 2 { ORANGE } else { GREEN }));
            if is_named {
                let style = "font-size=\"11\" font-style=\"italic\"";
                let has_room = x + 9.0 + 6.0 * cut(&names, 16).len() as f64 <= WIDTH - BAR_PX + 8.0;
                let (shift, anchor) = if has_room { (9.0, Anchor::Start) } else { (-9.0, Anchor::End) };
                labels.keep_clear(at, size);
                let (at, anchor) = labels.take(([at[0] + shift, at[1]], anchor), &cut(&names, 16));
                svg.label(at, anchor, &cut(&names, 16), style);
            }
            svg.raw("</g>\n");
        }
    }
}

/// The shape of a device's mark.
fn marker_of(device: &dyn Device) -> usize {
    if device.follows_sun() { 2 } else { 3 }
}
