//! pandapower networks saved as JSON.

use super::network_file::NetworkFile;
use crate::error::{Error, Result};

pub fn is_net(text: &str) -> bool {
    text.contains("pandapowerNet")
}

pub fn read(_text: &str) -> Result<NetworkFile> {
    Err(Error::input("no reader knows this format"))
}
