//! The integration tests, as modules of one binary so that they link once.

mod support;

mod corpus;
mod export;
mod matpower;
mod pandapower;
mod robustness;
mod scenarios;
mod study;
