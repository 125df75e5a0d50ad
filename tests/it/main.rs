//! The integration tests, as modules of one binary so that they link once.

mod support;

mod backends;
mod corpus;
mod evaluate;
mod examples;
mod export;
mod matpower;
mod pandapower;
mod paper;
mod profiles;
mod refinement;
mod reports;
mod robustness;
mod scenarios;
mod solve;
mod study;
mod tables;
