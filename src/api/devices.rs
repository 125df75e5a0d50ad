//! What can solve power flows on this machine.

use std::fmt;

use serde::Serialize;

use crate::flow::{Adapter, instruction_set, why_none};
use crate::report::words::counted;

/// It displays as the text of `gridwolf devices`, and serialises to its JSON.
#[derive(Debug, Clone, Serialize)]
pub struct Devices {
    format: u32,
    cpu: String,
    threads: usize,
    adapters: &'static [Adapter],
    /// Set when no adapter is a hardware GPU.
    hint: Option<String>,
}

/// Lists the CPU's instruction set and the GPU adapters, as `gridwolf devices` does.
pub fn devices() -> Devices {
    let adapters = Adapter::all();
    let hint = adapters.iter().all(|adapter| adapter.software).then(why_none);
    Devices { format: crate::FORMAT, cpu: instruction_set(), threads: rayon::current_num_threads(), adapters, hint }
}

impl fmt::Display for Devices {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        writeln!(f, "cpu  {}, {}", self.cpu, counted(self.threads, "thread", "threads"))?;
        for Adapter { name, kind, api, driver, number, .. } in self.adapters {
            writeln!(f, "gpu  {name}: {kind}, {api}, {driver} (--adapter {number})")?;
        }
        let missing = if self.adapters.is_empty() { "GPU adapter" } else { "hardware GPU" };
        self.hint.iter().try_for_each(|hint| writeln!(f, "\nNo {missing} was found. {hint}"))
    }
}
