//! How to read a network file: what a table cannot say about itself, and what to make of unbalanced loads and of controls.

use std::path::PathBuf;

use serde_json::{Map, Value};

use super::Label;
use crate::error::{Error, Result};
use crate::problem::choice;

/// Hands the options to the macro `$declare`. A row is its help, and then `name: type, "VALUE NAME", "Heading";`.
/// A list also has the character that separates its items in a flag.
macro_rules! with_table_options {
    ($declare:ident) => {
        $declare! {
            /// The nominal line-to-line voltage, in kV.
            kv: f64, "KV", "Tables";
            /// The columns of the branch table, such as `from,to,p_kw,q_kvar,r_ohm,x_ohm`; `_` skips one.
            columns: String, "NAMES", "Tables";
            /// A second table that holds the loads.
            loads: PathBuf, "FILE", "Tables";
            /// The columns of the load table, such as `bus,p_kw,q_kvar`.
            load_columns: String, "NAMES", "Tables";
            /// The base of values in per unit, in MVA.
            base_mva: f64, "MVA", "Tables";
            /// The decimal mark, where a number such as 1,200 could be read both ways.
            decimal: Decimal, "MARK", "Tables";
            /// What to make of a file's unbalanced loads, generators and lines. Without it they are solved by phase.
            phases: Phases, "CHOICE", "Network";
            /// Whether the file's regulators, capacitor controls and tap controllers act. Without it they do.
            controls: Controls, "CHOICE", "Network";
            /// The buses that feed the network, by id or by name, where the table does not show them.
            sources: Vec<Label>, "BUSES", "Tables", ',';
        }
    };
}
pub(crate) use with_table_options;

macro_rules! declare_type {
    ($(#[doc = $help:literal] $name:ident: $type:ty, $value:literal, $heading:literal $(, $separator:literal)?;)*) => {
        /// How to read a network file. All but `phases` and `controls` are for one that is given as plain tables.
        #[derive(Debug, Clone, Default, PartialEq, serde::Deserialize, schemars::JsonSchema)]
        #[serde(default, deny_unknown_fields, expecting = "a table of keys")]
        #[non_exhaustive]
        pub struct TableOptions {
            $(#[doc = $help] pub $name: Option<$type>,)*
        }

        impl TableOptions {
            pub(crate) const KEYS: &[&str] = &[$(stringify!($name)),*];

            pub(crate) fn from_keys(keys: Map<String, Value>) -> Result<Self> {
                serde_json::from_value(keys.into()).map_err(|error| Error::input(error.to_string()))
            }

            /// These options, with `fallback` for those that are not set.
            pub(super) fn or(&self, fallback: Self) -> Self {
                Self { $($name: self.$name.clone().or(fallback.$name)),* }
            }
        }
    };
}
with_table_options!(declare_type);

choice! {
    /// A decimal mark.
    #[derive(Hash, schemars::JsonSchema)]
    Decimal {
        /// 1,200.5
        Point = "point",
        /// 1.200,5
        Comma = "comma",
    }
}

choice! {
    /// What to make of a file's unbalanced loads and generators.
    #[derive(schemars::JsonSchema)]
    Phases {
        /// Sum their phases, and solve a balanced network.
        Balanced = "balanced",
    }
}

choice! {
    /// Whether the regulators, capacitor controls and tap controllers of a network file act.
    #[derive(schemars::JsonSchema)]
    Controls {
        /// They move taps and capacitors until they rest.
        On = "on",
        /// Taps and capacitors stay as the file writes them.
        Off = "off",
    }
}
