//! Quantities of a scenario against time and against its buses, as several reports draw them.

use crate::flow::{Assessment, StepFlow};
use crate::network::Network;
use crate::network::phases::PHASES;
use crate::problem::{Clock, Scenario};
use crate::report::plot::{Axis, Chart, Figure, Heat, Mark, Series};

/// A map has at most this many rows and columns.
const MAP_ROWS: usize = 270;
const MAP_COLUMNS: usize = 192;

/// Time from the start: in hours, or in days when there are more than three.
#[derive(Debug, Clone)]
pub struct Time {
    pub axis: Axis,
    /// One step, in the axis' unit.
    pub step: f64,
}

impl Time {
    pub fn new(clock: &Clock) -> Self {
        match clock.step_hours() {
            hours if hours * clock.steps as f64 > 72.0 => Self { axis: Axis::count("time (days)"), step: hours / 24.0 },
            hours => Self { axis: Axis::hours("time (h)"), step: hours },
        }
    }

    pub fn at(&self, step: usize) -> f64 {
        step as f64 * self.step
    }

    pub fn chart(&self, y: Axis) -> Chart {
        Chart::new(self.axis.clone(), y)
    }

    /// A value for each step.
    pub fn series(&self, name: &str, mark: Mark, values: impl IntoIterator<Item = f64>) -> Series {
        Series::new(name, mark, values.into_iter().enumerate().map(|(step, value)| [self.at(step), value]))
    }

    pub fn stairs(&self, name: &str, values: impl IntoIterator<Item = f64>) -> Series {
        self.series(name, Mark::Stairs(self.step), values)
    }
}

/// A value for each step; not a number where the step has no solution.
pub fn by_step(assessment: &Assessment, value: impl Fn(&StepFlow) -> f64) -> Vec<f64> {
    assessment.steps.iter().map(|flow| flow.as_ref().map_or(f64::NAN, &value)).collect()
}

/// The first step in which the network's own loads, less its own generators, draw the most.
pub fn peak_step(scenario: &Scenario) -> usize {
    let injections = || scenario.network.spec.injections.iter().zip(&scenario.profiles);
    let demand = |step: usize| injections().map(|(load, profile)| load.demand_mva.re * profile.active[step]).sum();
    let demands: Vec<f64> = (0..scenario.steps()).map(demand).collect();
    (0..demands.len()).fold(0, |peak, step| if demands[step] > demands[peak] { step } else { peak })
}

/// `step 18 (17:00)`.
pub fn when(scenario: &Scenario, step: usize) -> String {
    format!("step {} ({})", step + 1, scenario.clock.label(step))
}

/// The lower and the upper voltage limit, where all buses that have one agree on it.
pub fn common_band(network: &Network) -> [Option<f64>; 2] {
    let common = |limits: Vec<f64>| {
        let mut set = limits.into_iter().filter(|limit| *limit > 0.0 && limit.is_finite());
        set.next().filter(|first| set.all(|limit| limit == *first))
    };
    let nodes = || network.nodes.iter();
    [
        common(nodes().map(|node| node.min_voltage_pu).collect()),
        common(nodes().map(|node| node.max_voltage_pu).collect()),
    ]
}

/// Each bus's name or number, and its node, in file order.
fn buses(network: &Network) -> Vec<(String, usize)> {
    network
        .spec
        .buses
        .iter()
        .filter_map(|bus| Some((network.names().bus_label(bus.id), network.node_of(bus.id)?)))
        .collect()
}

pub fn profile_chart(network: &Network) -> Chart {
    let axis = Axis::names("bus", buses(network).into_iter().map(|bus| bus.0));
    Chart::new(axis, Axis::linear("voltage (pu)")).level("lower limit", common_band(network)[0])
}

/// The voltage of each bus in one step, for [`profile_chart`].
pub fn profile(name: &str, network: &Network, voltages_pu: Option<&[f64]>) -> Series {
    let point =
        |(index, (_, node)): (usize, (String, usize))| [index as f64, voltages_pu.map_or(f64::NAN, |all| all[node])];
    Series::new(name, Mark::LineAndPoints, buses(network).into_iter().enumerate().map(point))
}

/// The same with a series for each phase, on a network that is solved by phase. A pair of phases counts as its first.
pub fn phase_profiles(network: &Network, assessment: &Assessment, step: usize) -> Option<[Series; 3]> {
    let (wiring, voltages_pu) = (network.wiring.as_ref()?, assessment.phase_voltages_pu(step)?);
    Some([0, 1, 2].map(|place| {
        let phase = PHASES[place];
        let point = |(index, (_, node)): (usize, (String, usize))| {
            let at = wiring.voltmeters_at(node).find(|&at| wiring.voltmeters[at].phase.starts_with(phase))?;
            Some([index as f64, voltages_pu[at]])
        };
        Series::new(&format!("phase {phase}"), Mark::Points, buses(network).into_iter().enumerate().filter_map(point))
            .nth([0, 2, 3][place])
    }))
}

pub fn voltage_map(scenario: &Scenario, assessment: &Assessment) -> (Figure, &'static str) {
    let (labels, nodes): (Vec<String>, Vec<usize>) = buses(&scenario.network).into_iter().unzip();
    let by_step: Vec<_> = (0..scenario.steps()).map(|step| assessment.voltages_pu(step)).collect();
    let voltage = |bus: usize, step: usize| by_step[step].as_ref().map_or(f64::NAN, |all| all[nodes[bus]]);
    bus_map(&scenario.clock, &labels, "voltage (pu)", 1.0, voltage)
}

/// The `value` of each bus and step, and a sentence that says so if cells had to be joined. A joined cell
/// shows the value furthest from `ideal`.
pub fn bus_map(
    clock: &Clock,
    buses: &[String],
    label: &str,
    ideal: f64,
    value: impl Fn(usize, usize) -> f64,
) -> (Figure, &'static str) {
    let (time, steps) = (Time::new(clock), clock.steps);
    let (tall, wide) = (buses.len().div_ceil(MAP_ROWS), steps.div_ceil(MAP_COLUMNS));
    let worst = |bus: usize, step: usize| {
        let cells = (bus..buses.len().min(bus + tall))
            .flat_map(|bus| (step..steps.min(step + wide)).map(move |step| (bus, step)));
        // A value that is not a number ranks above all others.
        let furthest =
            cells.map(|(bus, step)| value(bus, step)).max_by(|a, b| (a - ideal).abs().total_cmp(&(b - ideal).abs()));
        furthest.unwrap_or(f64::NAN)
    };
    let row = |bus: usize| (buses[bus].clone(), (0..steps).step_by(wide).map(|step| worst(bus, step)).collect());
    let heat = Heat {
        x: time.axis.clone(),
        edges: (0..steps).step_by(wide).chain([steps]).map(|step| time.at(step)).collect(),
        y_label: "bus".into(),
        rows: (0..buses.len()).step_by(tall).map(row).collect(),
        label: label.into(),
        missing: "no power-flow solution",
        decimals: None,
    };
    (heat.figure(), if tall * wide > 1 { "Each cell shows the worst of several buses or steps." } else { "" })
}
