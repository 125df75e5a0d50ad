//! The `gridwolf` command.

use std::process::ExitCode;

fn main() -> ExitCode {
    gridwolf::run_command(std::env::args_os()).into()
}
