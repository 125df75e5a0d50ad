//! The integration tests, as modules of one binary so that they link once.

mod support;

mod scenarios;
