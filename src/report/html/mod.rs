//! What each command's report shows.

mod bench;
mod day;
mod feeder;
mod front;
mod hosting;
mod outages;
mod paper;
mod robustness;
mod schedule;
mod study;

pub use bench::{batches_page, searches_page};
pub use front::front_page;
pub use hosting::hosting_page;
pub use outages::outages_page;
pub use robustness::robustness_page;
pub use schedule::schedule_page;
pub use study::study_page;
