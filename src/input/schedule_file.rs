//! The schedule in a result file, or in `{"schedule": …}`.

use std::path::Path;

use serde::Deserialize;

use super::read_document;
use crate::error::Result;
use crate::scenario::Listing;

/// Reads the file's `schedule`. A result's other keys are passed over.
pub fn read_schedule(path: &Path) -> Result<Listing> {
    #[derive(Deserialize)]
    struct ScheduleFile {
        schedule: Listing,
    }
    read_document(path).map(|file: ScheduleFile| file.schedule)
}
