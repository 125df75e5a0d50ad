//! What each command's report shows.

mod day;
mod feeder;
mod schedule;

pub use schedule::schedule_page;
