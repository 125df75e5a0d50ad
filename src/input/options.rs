//! What a table cannot say about itself.

use std::path::PathBuf;

/// How to read a network that is given as plain tables.
#[derive(Debug, Clone, Default, PartialEq, clap::Args, serde::Deserialize, schemars::JsonSchema)]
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
    /// The base of values in per unit, in MVA.
    #[arg(long, value_name = "MVA")]
    pub base_mva: Option<f64>,
    /// The buses that feed the network, where the table does not show them.
    #[arg(long, value_delimiter = ',', value_name = "BUSES")]
    pub sources: Option<Vec<u64>>,
    /// The decimal mark, where a number such as 1,200 could be read both ways.
    #[arg(long, value_name = "MARK")]
    pub decimal: Option<Decimal>,
}

/// A decimal mark.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, clap::ValueEnum, serde::Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Decimal {
    /// 1,200.5
    Point,
    /// 1.200,5
    Comma,
}

impl TableOptions {
    /// These options, with `fallback` for those that are not set.
    pub(super) fn or(&self, fallback: Self) -> Self {
        let own = self.clone();
        Self {
            kv: own.kv.or(fallback.kv),
            columns: own.columns.or(fallback.columns),
            loads: own.loads.or(fallback.loads),
            load_columns: own.load_columns.or(fallback.load_columns),
            base_mva: own.base_mva.or(fallback.base_mva),
            sources: own.sources.or(fallback.sources),
            decimal: own.decimal.or(fallback.decimal),
        }
    }
}
