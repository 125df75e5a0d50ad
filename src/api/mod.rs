//! The library's public face. It wraps what the command line uses, and holds no logic of the model.

mod flow;
mod problem;
mod scenario;
mod solution;
mod study;
#[cfg(test)]
mod tests;

pub use flow::flow;
pub(crate) use flow::flow_of;
pub use problem::Problem;
pub use scenario::Scenario;
pub use solution::{Folder, Solution, evaluate, solve, solve_until};
pub(crate) use study::open_study;
pub use study::{Study, StudyOutcome};
