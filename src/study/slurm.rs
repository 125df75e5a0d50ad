//! Submitting a study to Slurm: its shards as a job array, and after them a job that gathers.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use crate::error::{Error, Result};
use crate::files::OutDir;

/// Scripts and logs go here, in the study's folder.
const FOLDER: &str = "slurm";
/// These would make the jobs something other than the shards and one gathering.
const OWN_OPTIONS: [&str; 3] = ["--array", "-a", "--wrap"];

pub struct Submission {
    shards: u32,
    folder: PathBuf,
    /// The command without `--shard`, as the shell reads it.
    command: String,
    options: Vec<String>,
}

impl Submission {
    /// `flags` follow the study's command, and `options` are the user's for sbatch.
    pub fn new(shards: u32, file: &Path, out: &Path, flags: &[String], options: &[String]) -> Result<Self> {
        if let Some(option) = options.iter().find(|option| OWN_OPTIONS.iter().any(|own| option.starts_with(own))) {
            return Err(Error::input(format!("--slurm makes the job array itself, so leave out sbatch's {option:?}")));
        }
        // Under another program's name, such as Python's, the command is looked for on the job's PATH.
        let is_ours = |path: &PathBuf| path.file_name().is_some_and(|name| name.to_string_lossy().contains("gridwolf"));
        let program =
            std::env::current_exe().ok().filter(is_ours).map_or(Ok("gridwolf".into()), |path| absolute(&path))?;
        let folder = absolute(out)?;
        let words = [program, "study".into(), absolute(file)?, "--out".into(), folder.clone()];
        let mut command = words.iter().chain(flags).map(|word| quoted(word)).collect::<Vec<_>>().join(" ");
        if !flags.iter().any(|flag| flag == "--threads") {
            // Not every cluster hides from a job the cores that are not its own.
            command += r#" --threads "${SLURM_CPUS_PER_TASK:-${SLURM_CPUS_ON_NODE:-1}}""#;
        }
        Ok(Self { shards, folder: folder.into(), command, options: options.into() })
    }

    fn shard_script(&self) -> String {
        format!("#!/bin/sh\nexec {} --shard \"$SLURM_ARRAY_TASK_ID/{}\"\n", self.command, self.shards)
    }

    /// Returns the ids of the array and of the gathering job.
    pub fn submit(&self, out: &mut OutDir) -> Result<[String; 2]> {
        out.write(&format!("{FOLDER}/shard.sh"), self.shard_script())?;
        out.write(&format!("{FOLDER}/gather.sh"), format!("#!/bin/sh\nexec {}\n", self.command))?;
        let array = self.sbatch("shard", "%A_%a", format!("--array=1-{}", self.shards))?;
        // After any ending, so that it also does the runs of a shard that was killed.
        let gather = self.sbatch("gather", "%j", format!("--dependency=afterany:{array}")).map_err(|error| {
            Error::run(format!(
                "{error}; the shards are queued as job {array}: when they end, gather them with this command less --slurm"
            ))
        })?;
        Ok([array, gather])
    }

    /// The user's options come after the name and the log, so that they win over those.
    fn sbatch(&self, job: &str, id_pattern: &str, role: String) -> Result<String> {
        let folder = self.folder.join(FOLDER);
        // Slurm reads `%` and `\` in a log's path. With a backslash it takes the path as it stands.
        let log = folder.to_string_lossy();
        let log = match log.contains('\\') {
            true => format!("{}/{job}.log", log.replace('\\', "\\\\")),
            false => format!("{}/{job}-{id_pattern}.log", log.replace('%', "%%")),
        };
        let output = Command::new("sbatch")
            .args([format!("--job-name=gridwolf-{job}"), format!("--output={log}"), "--open-mode=append".into()])
            .args(&self.options)
            .args(["--parsable".into(), role])
            .arg(folder.join(format!("{job}.sh")))
            .stdin(Stdio::null())
            .stderr(Stdio::inherit())
            .output()
            .map_err(|error| match error.kind() {
                ErrorKind::NotFound => {
                    Error::input("--slurm: sbatch is not on the PATH; run this on a login node, or use --shard")
                }
                _ => Error::run(format!("cannot start sbatch: {error}")),
            })?;
        // It prints `id` or `id;cluster`, on some sites after a banner.
        let text = String::from_utf8_lossy(&output.stdout);
        let id =
            text.lines().rev().filter_map(|line| line.trim().split(';').next()).find(|id| id.parse::<u64>().is_ok());
        id.map(Into::into).ok_or_else(|| Error::run(format!("sbatch did not queue the {job} job ({})", output.status)))
    }
}

fn absolute(path: &Path) -> Result<String> {
    let text = std::path::absolute(path).ok().and_then(|path| path.into_os_string().into_string().ok());
    text.ok_or_else(|| Error::input("a job script needs a path that is valid Unicode; rename it").in_file(path))
}

/// Between single quotes the shell reads nothing but the next single quote.
fn quoted(word: &str) -> String {
    let is_plain = !word.is_empty() && word.chars().all(|c| c.is_ascii_alphanumeric() || "-_./".contains(c));
    if is_plain { word.into() } else { format!("'{}'", word.replace('\'', r"'\''")) }
}
