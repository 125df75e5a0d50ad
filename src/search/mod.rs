//! The search for a schedule.
//!
//! [`Settings`] and a scenario make a [`Task`]. A [`Hunt`] runs one of the paper's algorithms on it as
//! ask and tell, and [`solve`] drives that to a [`Solution`].

mod algorithm;
mod decode;
mod exhaustive;
mod genome;
mod hunt;
mod leaders;
mod observer;
mod pack;
mod plan;
mod problem;
mod random;
mod refine;
mod score;
mod settings;
mod solution;
mod solve;
mod task;
#[cfg(test)]
mod tests;

pub use hunt::Hunt;
pub use observer::{Observer, Progress};
pub use plan::Plan;
pub use problem::{Fill, NO_SOLUTION_COST, Problem};
pub use random::{Stream, stream};
pub use score::Score;
pub use settings::{Algorithm, Leaders, Limits, Settings};
pub use solution::{Ending, Iteration, Milestone, Search, Solution};
pub use solve::{Spent, conclude, solve, solve_on, thread_pool, with_threads};
pub use task::Task;
