//! The controls over the diagram, and the data with which `slider.js` redraws it for another step.

use serde::Serialize;

use super::Diagram;
use crate::flow::Assessment;
use crate::network::Topology;
use crate::report::baseline::Baseline;
use crate::report::html::day::when;
use crate::report::plot::colour::{MISSING, Ramp, VERMILION};
use crate::report::words::capitalised;
use crate::solve::Solution;

/// The page holds about this many voltages of the schedule, and as many of its baseline.
const MAX_VOLTAGES: usize = 250_000;
const MAX_FRAMES: usize = 1500;

#[derive(Serialize)]
struct Frame<'a> {
    text: String,
    open: &'a [u32],
    /// For each dot, in units of 0.0001 pu; negative outside its band. Empty with no solution.
    voltages: Vec<i32>,
}

#[derive(Serialize)]
struct Data<'a> {
    /// The schedule and then its baseline, if it has one, for each place of the slider.
    frames: Vec<Vec<Frame<'a>>>,
    range: [f64; 2],
    colours: Vec<String>,
    missing: &'static str,
    outside: &'static str,
}

/// The markup of a slider that starts at step `first`, and a sentence that says so if it skips steps.
pub fn controls(diagram: &Diagram, solution: &Solution, baseline: Option<&Baseline>, first: usize) -> (String, String) {
    let (scenario, network) = (diagram.scenario, &diagram.scenario.network);
    let room = (MAX_VOLTAGES / (diagram.dots.len() + network.loops())).clamp(1, MAX_FRAMES);
    let stride = scenario.steps().div_ceil(room);
    let frames = |step: usize| {
        let own = frame(diagram, "Schedule", step, &solution.schedule.topologies[step], &solution.assessment);
        let before = baseline.map(|it| frame(diagram, &capitalised(it.label), step, &network.normal, &it.assessment));
        std::iter::once(own).chain(before).collect()
    };
    let checkbox = baseline.map_or(String::new(), |baseline| {
        format!("<label><input id=\"base\" type=\"checkbox\" autocomplete=\"off\"> Show {}</label>", baseline.noun)
    });
    let data = Data {
        frames: (first % stride..scenario.steps()).step_by(stride).map(frames).collect(),
        range: [diagram.ramp.low, diagram.ramp.high],
        colours: (0..Ramp::LEVELS).map(|level| Ramp::colour(Some(level))).collect(),
        missing: MISSING,
        outside: VERMILION,
    };
    // With no `<` in it, nothing in the data can end its element.
    let json = serde_json::to_string(&data).unwrap_or_default().replace('<', "\\u003c");
    let markup = format!(
        "<div class=\"controls\">\
         <label>Step <input id=\"step\" type=\"range\" min=\"0\" max=\"{}\" value=\"{}\" autocomplete=\"off\"></label>\
         {checkbox}\
         <label>Zoom <input id=\"zoom\" type=\"range\" min=\"0\" max=\"4\" step=\"0.25\" value=\"0\" autocomplete=\"off\"></label>\
         <output id=\"readout\"></output></div>\n\
         <script id=\"frames\" type=\"application/json\">{json}</script>\n<script type=\"module\">\n{}</script>\n",
        data.frames.len() - 1,
        first / stride,
        include_str!("slider.js")
    );
    let skipped = format!(" To keep the page small, the slider stops at one step in {stride}.");
    (markup, if stride > 1 { skipped } else { String::new() })
}

fn frame<'a>(diagram: &Diagram, label: &str, step: usize, topology: &'a Topology, day: &Assessment) -> Frame<'a> {
    let network = &diagram.scenario.network;
    let flow = day.steps[step].as_ref();
    let state = flow.map_or("no power-flow solution".into(), |flow| {
        let (voltage, bus) = flow.lowest;
        format!("loss {:.2} kW, lowest voltage {voltage:.4} pu at bus {}", flow.loss_kw, network.names().bus(bus))
    });
    let open = Some(topology.ids(network))
        .filter(|ids| !ids.is_empty())
        .map(|_| format!("; open: {}", topology.describe(network)));
    let all = day.voltages_pu(step);
    let voltages = all.iter().flat_map(|all| {
        let sign = move |node: usize| if diagram.is_outside(node, all[node]) { -1 } else { 1 };
        diagram.dots.iter().map(move |&node| sign(node) * (1e4 * all[node]).round() as i32)
    });
    Frame {
        text: format!("{label}, {}: {state}{}", when(diagram.scenario, step), open.unwrap_or_default()),
        open: topology.open(),
        voltages: voltages.collect(),
    }
}
