//! MATPOWER case files.

use super::network_file::NetworkFile;
use crate::error::{Error, Result};

pub fn is_case(text: &str) -> bool {
    text.contains(".bus")
}

pub fn read(_text: &str) -> Result<NetworkFile> {
    Err(Error::input("no reader knows this format"))
}
