//! MATPOWER case files.
//!
//! A case is a MATLAB program. Distribution cases hold kW and ohms and convert them in statements after
//! the matrices, so the file is run, not scanned; a statement that cannot be run is an error.

mod builtins;
mod expression;
mod lexer;
mod matrix;
mod network;
mod script;
mod sheet;
#[cfg(test)]
mod tests;

use super::network_file::NetworkFile;
use crate::error::Result;

/// Whether `text` is meant as a case, even a broken one, and not as a bare matrix or anything else.
pub fn is_case(text: &str) -> bool {
    text.lines().any(|line| {
        let code = line.split(['%', '#']).next().unwrap_or_default();
        let left = code.split_once('=').map_or("", |(left, _)| left.trim());
        match left.strip_prefix("function") {
            Some(outputs) => outputs.trim_matches([' ', '\t', '[', ']']) == "mpc" || outputs.contains("baseMVA"),
            None => left.starts_with("mpc.") || left.ends_with(".baseMVA"),
        }
    })
}

pub fn read(text: &str) -> Result<NetworkFile> {
    network::read(&sheet::Case::new(script::run(text)?))
}
