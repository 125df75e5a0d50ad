//! The feeder as a diagram: voltages as colours, open switches, sources and devices.

mod layout;
mod slider;

use std::collections::{BTreeMap, BTreeSet, HashSet};

use layout::Layout;
pub use slider::controls;

use crate::flow::{Assessment, StepFlow};
use crate::network::Topology;
use crate::report::plot::colour::{GREEN, INK, ORANGE, Ramp, VERMILION};
use crate::report::plot::svg::{Anchor, Point, Svg, cut, dashed, escape, fill, marker, polyline, stroke};
use crate::report::plot::{BAR_PX, Figure, Key, Swatch, colour_bar, legend};
use crate::report::table::Table;
use crate::scenario::{Scenario, TOLERANCE};

const WIDTH: f64 = 1100.0;
const MARGIN: f64 = 46.0;
const LINE: &str = "#555555";
/// Past this many nodes, only one is drawn where several would overlap.
const MAX_DOTS: usize = 12_000;
/// Past these counts, names would hide the feeder.
const MAX_NAMED_DEVICES: usize = 12;
const MAX_NAMED_SWITCHES: usize = 40;
/// A white edge keeps a label legible over a line.
const HALO: &str = "stroke=\"#fff\" stroke-width=\"3\" paint-order=\"stroke\"";

pub struct Diagram<'a> {
    scenario: &'a Scenario,
    layout: Layout,
    ramp: Ramp,
    /// The nodes that are drawn.
    dots: Vec<usize>,
    /// The branches that are open at some time.
    switches: BTreeSet<u32>,
    radius: f64,
}

impl<'a> Diagram<'a> {
    /// A diagram that can show any of these topologies and the normal one, and any step of these days.
    pub fn new(scenario: &'a Scenario, topologies: &[Topology], days: &[&Assessment]) -> Self {
        let network = &scenario.network;
        let mut layout = Layout::new(network, WIDTH - BAR_PX - 2.0 * MARGIN);
        let inset = [(WIDTH - BAR_PX - layout.size[0]) / 2.0, 30.0 + MARGIN + (120.0 - layout.size[1]).max(0.0) / 2.0];
        layout.places.iter_mut().for_each(|place| *place = [place[0] + inset[0], place[1] + inset[1]]);
        let flows = days.iter().flat_map(|day| day.steps.iter().flatten());
        let mut taken = HashSet::new();
        let mut is_free = |node: usize| taken.insert(layout.places[node].map(|part| (part / 6.0) as i32));
        let nodes = network.nodes.len();
        Self {
            scenario,
            ramp: Ramp::over(flows.flat_map(|flow| flow.voltage_pu.iter().copied())),
            dots: (0..nodes).filter(|&node| nodes <= MAX_DOTS || is_free(node)).collect(),
            switches: topologies.iter().chain([&network.normal]).flat_map(Topology::open).copied().collect(),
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

    pub fn figure(&self, topology: &Topology, flow: Option<&StepFlow>) -> Figure {
        let network = &self.scenario.network;
        let height = 30.0 + 2.0 * MARGIN + self.layout.size[1].max(120.0);
        let mut svg = Svg::default();
        let keys = [
            (true, Key::new("source", INK, Swatch::Outline(1))),
            (true, Key::new("closed", LINE, Swatch::Line(""))),
            (network.loops() > 0, Key::new("open", VERMILION, Swatch::Line("5 4"))),
            (!self.scenario.pv.is_empty(), Key::new("PV plant", ORANGE, Swatch::Marker(2))),
            (!self.scenario.lots.is_empty(), Key::new("parking lot", GREEN, Swatch::Marker(3))),
            (true, Key::new("outside its voltage band", VERMILION, Swatch::Outline(0))),
        ];
        let keys: Vec<Key> = keys.into_iter().filter_map(|(shown, key)| shown.then_some(key)).collect();
        legend(&mut svg, &keys, [MARGIN - 16.0, WIDTH]);
        self.branches(&mut svg, topology);
        self.buses(&mut svg, flow);
        self.devices(&mut svg);
        colour_bar(&mut svg, self.ramp, "voltage (pu)", [WIDTH - BAR_PX + 10.0, 44.0], (height - 70.0).min(300.0));

        let mut data = Table::new(["bus", "x", "y", "voltage (pu)"]);
        for (index, (node, &[x, y])) in network.nodes.iter().zip(&self.layout.places).enumerate() {
            let voltage = flow.map(|flow| flow.voltage_pu[index]);
            node.buses.iter().for_each(|bus| data.push([bus.0.into(), x.into(), (height - y).into(), voltage.into()]));
        }
        Figure { svg: svg.finish(WIDTH, height), data }
    }

    /// A branch's path, and the place on it for its switch.
    fn route(&self, branch: u32) -> (String, Point) {
        let network = &self.scenario.network;
        let [a, b] = network.branches[branch as usize].ends.map(|node| self.layout.places[node]);
        let (from, to) = if a[0] <= b[0] { (a, b) } else { (b, a) };
        let middle = [(from[0] + to[0]) / 2.0, (from[1] + to[1]) / 2.0];
        if self.layout.from_file {
            (polyline(&[from, to]), middle)
        } else if network.normal.is_open(branch) {
            // A tie bows, so that it does not run along a line of buses.
            let (dx, dy) = (to[0] - from[0], to[1] - from[1]);
            let length = dx.hypot(dy).max(1e-9);
            let bow = (0.16 * length).clamp(0.35 * self.layout.pitch, 38.0) / length;
            let off = |times: f64| [middle[0] + times * bow * dy, middle[1] - times * bow * dx];
            let [x, y] = off(2.0);
            (format!("{}Q{x:.1} {y:.1} {:.1} {:.1}", polyline(&[from]), to[0], to[1]), off(1.0))
        } else if from[1] == to[1] {
            (polyline(&[from, to]), middle)
        } else {
            (polyline(&[from, [from[0], to[1]], to]), [middle[0], to[1]])
        }
    }

    /// A branch that is ever open is drawn both ways, and one of the two is hidden.
    fn branches(&self, svg: &mut Svg, topology: &Topology) {
        let network = &self.scenario.network;
        let width = (0.25 * self.radius).max(0.5);
        let fixed = (0..network.branches.len() as u32).filter(|branch| !self.switches.contains(branch));
        let routes: Vec<String> = fixed.map(|branch| self.route(branch).0).collect();
        // XML readers limit the length of an attribute.
        routes.chunks(2000).for_each(|routes| svg.path(&routes.concat(), stroke(LINE, width)));
        let hidden = |is_hidden: bool| if is_hidden { " display=\"none\"" } else { "" };
        for &branch in &self.switches {
            let ((path, at), id) = (self.route(branch), network.branches[branch as usize].id);
            let is_open = topology.is_open(branch);
            svg.raw(format_args!("<g class=\"switch\" data-branch=\"{branch}\"><title>{id}</title>"));
            svg.path(&path, format_args!("class=\"closed\" {}{}", stroke(LINE, width), hidden(is_open)));
            svg.raw(format_args!("<g class=\"open\"{}>", hidden(!is_open)));
            svg.path(&path, dashed(VERMILION, 0.8 * width, "5 4"));
            let style = format!("fill=\"#fff\" stroke=\"{VERMILION}\" stroke-width=\"{:.1}\"", width.max(1.0));
            svg.path(&marker(1, at, (0.65 * self.radius).max(2.4)), style);
            if network.loops() <= MAX_NAMED_SWITCHES {
                let style = format!("{} font-size=\"12\" font-weight=\"bold\" {HALO}", fill(VERMILION));
                svg.styled_text(
                    [at[0], at[1] - 0.65 * self.radius - 9.0],
                    Anchor::Middle,
                    &id.number().to_string(),
                    style,
                );
            }
            svg.raw("</g></g>\n");
        }
    }

    fn is_outside(&self, node: usize, flow: &StepFlow) -> bool {
        let limits = &self.scenario.network.nodes[node];
        !(limits.min_voltage_pu - TOLERANCE..=limits.max_voltage_pu + TOLERANCE).contains(&flow.voltage_pu[node])
    }

    fn buses(&self, svg: &mut Svg, flow: Option<&StepFlow>) {
        let (network, radius) = (&self.scenario.network, self.radius);
        for &place in &self.layout.places[..network.sources()] {
            svg.path(
                &marker(1, place, 1.3 * radius + 3.5),
                format!("fill=\"#fff\" stroke=\"{INK}\" stroke-width=\"1.8\""),
            );
        }
        svg.raw(format_args!("<g class=\"buses\" stroke-width=\"{:.1}\">\n", 0.36 * radius));
        for &node in &self.dots {
            let ([x, y], bus) = (self.layout.places[node], network.nodes[node].buses[0]);
            let colour = Ramp::colour(flow.and_then(|flow| self.ramp.level(flow.voltage_pu[node])));
            let is_outside = flow.is_some_and(|flow| self.is_outside(node, flow));
            let ring = if is_outside { format!(" stroke=\"{VERMILION}\"") } else { String::new() };
            svg.raw(format_args!(
                "<circle cx=\"{x:.1}\" cy=\"{y:.1}\" r=\"{radius:.1}\" fill=\"{colour}\"{ring}><title>bus {bus}</title></circle>\n"
            ));
        }
        svg.raw("</g>\n");
        let digits = network.nodes.iter().map(|node| node.buses[0].to_string().len()).max().unwrap_or(1);
        if self.layout.pitch >= (6.5 * digits as f64 + 6.0).max(24.0) {
            for (node, &[x, y]) in network.nodes.iter().zip(&self.layout.places) {
                let at = [x + 3.0, y + radius + 10.0];
                svg.styled_text(at, Anchor::Start, &node.buses[0].to_string(), format_args!("font-size=\"11\" {HALO}"));
            }
        }
    }

    /// One mark above a bus for its PV plants, and one for its lots.
    fn devices(&self, svg: &mut Svg) {
        let scenario = self.scenario;
        let plants = scenario.pv.iter().map(|plant| (plant.bus, 2, &plant.name));
        let mut marks: BTreeMap<(usize, usize), Vec<&str>> = BTreeMap::new();
        for (bus, shape, name) in plants.chain(scenario.lots.iter().map(|lot| (lot.bus, 3, &lot.name))) {
            scenario
                .network
                .node_of(bus)
                .into_iter()
                .for_each(|node| marks.entry((node, shape)).or_default().push(name));
        }
        let is_named = scenario.devices() <= MAX_NAMED_DEVICES;
        let size = if is_named { 5.5 } else { (0.8 * self.radius).max(2.4) };
        for (&(node, shape), names) in &marks {
            let [x, y] = self.layout.places[node];
            let storey = if shape == 3 && marks.contains_key(&(node, 2)) { 3.9 } else { 1.4 };
            let (at, names) = ([x, y - self.radius - storey * size], names.join(", "));
            svg.raw(format_args!("<g><title>{}</title>", escape(&cut(&names, 200))));
            svg.path(&marker(shape, at, size), fill(if shape == 2 { ORANGE } else { GREEN }));
            if is_named {
                let style = format!("font-size=\"11\" font-style=\"italic\" {HALO}");
                let has_room = x + 9.0 + 6.0 * cut(&names, 16).len() as f64 <= WIDTH - BAR_PX + 8.0;
                let (shift, anchor) = if has_room { (9.0, Anchor::Start) } else { (-9.0, Anchor::End) };
                svg.styled_text([at[0] + shift, at[1]], anchor, &cut(&names, 16), style);
            }
            svg.raw("</g>\n");
        }
    }
}
