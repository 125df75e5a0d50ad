//! Hands a schedule back: as tables, as a switching order, and as a replay in the tool that the network
//! came from.

mod branches;
mod factors;
mod load_models;
mod matpower;
mod opendss;
mod replay_data;
mod switching;
mod tables;

pub use replay_data::ReplayData;

use super::SwitchingOrder;
use super::plan::PlanText;
use crate::error::Result;
use crate::files;
use crate::input::Origin;
use crate::out_dir::OutDir;
use crate::solve::Solution;

pub fn write(out: &mut OutDir, origin: &Origin, solution: &Solution, order: &SwitchingOrder) -> Result<()> {
    let Solution { task, schedule, assessment, .. } = solution;
    let scenario = task.scenario();
    out.write("steps.csv", tables::steps(scenario, schedule, assessment).csv())?;
    out.write("dispatch.csv", tables::dispatch(scenario, schedule).csv())?;
    out.write("voltages.csv", tables::voltages_csv(scenario, assessment))?;
    branches::write(out, &task.model, schedule)?;
    out.write("violations.csv", tables::violations(scenario, assessment).csv())?;
    let operations = PlanText::of(task)
        .map_or_else(|| switching::table(scenario, order), |plan| switching::plan_table(scenario, plan));
    out.write("switching.csv", operations.csv())?;
    // An earlier run's replay for the other tool, and its tables of other devices, would hold another schedule.
    out.outdate(&["replay", "vehicles.csv", "positions.csv"]);
    if scenario.devices.iter().any(|device| device.sessions().is_some()) {
        out.write("vehicles.csv", tables::vehicles_csv(scenario, schedule))?;
    }
    if scenario.devices.iter().any(|device| device.positions().is_some()) {
        out.write("positions.csv", tables::positions(scenario, schedule).csv())?;
    }
    let base_mva = match origin {
        Origin::Matpower { base_mva } => *base_mva,
        Origin::Table => 1.0,
        Origin::OpenDss(file) => return opendss::write(out, file, solution),
        Origin::Pandapower(file) | Origin::PowerGridModel(file) => {
            let is_pandapower = matches!(origin, Origin::Pandapower(_));
            out.write("replay_network.json", &file.json)?;
            out.write("replay_data.json", files::json(&ReplayData::new(file, solution, is_pandapower))?)?;
            let script =
                if is_pandapower { include_str!("replay.py") } else { include_str!("replay_power_grid_model.py") };
            return out.write("replay.py", script);
        }
    };
    out.write("replay_case.m", matpower::case(&scenario.network, base_mva))?;
    out.write("replay_data.m", matpower::data(scenario, schedule, assessment))?;
    out.write("replay.m", include_str!("replay.m"))
}
