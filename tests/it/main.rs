//! The integration tests, as modules of one binary so that they link once.

mod support;

mod backends;
mod bad_input;
mod corpus;
mod defaults;
mod docs;
mod downloads;
mod edges;
mod evaluate;
mod examples;
mod export;
mod files;
mod formats;
mod front;
mod layers;
mod library;
#[cfg(unix)]
mod losses;
mod matpower;
mod meters;
mod names;
mod operate;
mod pandapower;
mod paper;
mod phase_shifts;
mod planning;
mod power_grid_model;
mod profiles;
mod proofs;
mod refinement;
mod release_0_1_0;
mod release_0_2_0;
mod reports;
mod robustness;
mod scenarios;
mod sessions;
mod solve;
mod study;
mod study_report;
mod switching_order;
mod tables;
mod uncontrolled;
mod verdicts;
mod weather;
