//! What each command's report shows.

mod bench;
mod day;
mod feeder;
mod front;
mod paper;
mod robustness;
mod schedule;
mod study;

pub use bench::{batches_page, searches_page};
pub use front::front_page;
pub use robustness::robustness_page;
pub use schedule::schedule_page;
pub use study::study_page;
