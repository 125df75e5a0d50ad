//! The extension module behind the Python package. Settings and results cross as JSON, and genes as NumPy
//! arrays; the package's Python files give them their shape.

mod answer;
mod commands;
mod convert;
mod job;
mod problem;
mod scenario;
mod study;

use pyo3::prelude::*;

#[pymodule]
mod _native {
    use std::ffi::OsString;

    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::answer::{Answer, check_folder};
    #[pymodule_export]
    use crate::commands::{bench, devices, init, paper};
    #[pymodule_export]
    use crate::problem::Problem;
    #[pymodule_export]
    use crate::scenario::Scenario;
    #[pymodule_export]
    use crate::study::Study;

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
    #[pymodule_export]
    const NO_SOLUTION_COST: f64 = gridwolf::Problem::NO_SOLUTION_COST;
    /// The script that `--out` writes, so that `Result.apply` is the same code.
    #[pymodule_export]
    const REPLAY_SCRIPT: &str = include_str!("../../src/report/export/replay.py");

    #[pyfunction]
    fn run_command(py: Python, args: Vec<OsString>) -> u8 {
        py.detach(|| gridwolf::run_command(args))
    }
}
