//! What a table cannot say about itself.

use std::path::PathBuf;

/// How to read a network that is given as plain tables.
#[derive(Debug, Clone, Default, clap::Args, serde::Deserialize)]
#[command(next_help_heading = "Tables")]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct TableOptions {
    /// The nominal line-to-line voltage, in kV.
    #[arg(long)]
    pub kv: Option<f64>,
    /// The columns of the branch table, such as `from,to,p_kw,q_kvar,r_ohm,x_ohm`; `_` skips one.
    #[arg(long, value_name = "NAMES")]
    pub columns: Option<String>,
    /// A second table that holds the loads.
    #[arg(long, value_name = "FILE")]
    pub loads: Option<PathBuf>,
    /// The columns of the load table, such as `bus,p_kw,q_kvar`.
    #[arg(long, value_name = "NAMES")]
    pub load_columns: Option<String>,
}
