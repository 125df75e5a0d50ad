//! Many runs and their statistics, and a fixed schedule under uncertainty.

mod findings;
mod grid;
mod robustness;
mod statistics;

pub use findings::{Band, CellFindings, Champion, Findings, FrontPoint, PairTest, Ranking};
pub use grid::{Axis, Grid, InputFile, Keys, Subject, settings};
pub use robustness::{DayFigures, MonteCarlo, PvRule, Robustness, Uncertainty};
pub use statistics::Spread;
