//! Submitting a study to Slurm: its shards as a job array, and after them a job that gathers.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use crate::error::{Error, Result};
use crate::out_dir::OutDir;

/// Scripts and logs go here, in the study's folder.
const FOLDER: &str = "slurm";
/// These would make the jobs something other than the shards and one gathering.
const OWN_OPTIONS: [&str; 3] = ["--array", "-a", "--wrap"];
/// These would keep sbatch from printing the id that the gathering job waits for.
const QUIET: [&str; 2] = ["--quiet", "-Q"];
/// sbatch takes each of these variables for `--clusters`.
const CLUSTERS: [&str; 2] = ["SBATCH_CLUSTERS", "SLURM_CLUSTERS"];

pub struct Submission {
    shards: u32,
    folder: PathBuf,
    /// The command without `--shard`, as the shell reads it.
    command: String,
    options: Vec<String>,
    /// `%N` where only so many shards may run at once.
    throttle: String,
}

impl Submission {
    /// `flags` follow the study's command, and `options` are the user's for sbatch.
    pub fn new(shards: u32, file: &Path, out: &Path, flags: &[String], options: &[String]) -> Result<Self> {
        let mut options: Vec<String> =
            options.iter().filter(|option| !QUIET.contains(&option.as_str())).cloned().collect();
        let throttle_in = |option: &str| {
            let (range, most) = option.strip_prefix("--array=")?.split_once('%')?;
            (range.is_empty() || range == format!("1-{shards}")).then_some(format!("%{}", most.parse::<u32>().ok()?))
        };
        let throttle = options.iter().rev().find_map(|option| throttle_in(option)).unwrap_or_default();
        options.retain(|option| throttle_in(option).is_none());
        if let Some(option) = options.iter().find(|option| OWN_OPTIONS.iter().any(|own| option.starts_with(own))) {
            return Err(Error::input(format!(
                "--slurm makes the job array itself, so leave out sbatch's {option:?}; --array=%4 runs four at a time"
            )));
        } else if options.iter().any(|option| option == "--test-only") {
            return Err(Error::input("with sbatch's --test-only there is no array to gather; use --dry-run"));
        }
        let folder = absolute(out)?;
        let words = [program()?, vec!["study".into(), absolute(file)?, "--out".into(), folder.clone()]].concat();
        let mut command = words.iter().chain(flags).map(|word| quoted(word)).collect::<Vec<_>>().join(" ");
        if !flags.iter().any(|flag| flag == "--threads") {
            // Not every cluster hides from a job the cores that are not its own.
            command += r#" --threads "${SLURM_CPUS_PER_TASK:-${SLURM_CPUS_ON_NODE:-1}}""#;
        }
        Ok(Self { shards, folder: folder.into(), command, options, throttle })
    }

    fn shard_script(&self) -> String {
        format!("#!/bin/sh\nexec {} --shard \"$SLURM_ARRAY_TASK_ID/{}\"\n", self.command, self.shards)
    }

    /// Returns the ids of the array and of the gathering job.
    pub fn submit(&self, out: &mut OutDir) -> Result<[String; 2]> {
        out.replace(|out| {
            out.write(&format!("{FOLDER}/shard.sh"), self.shard_script())?;
            out.write(&format!("{FOLDER}/gather.sh"), format!("#!/bin/sh\nexec {}\n", self.command))
        })?;
        let (array, cluster) =
            self.sbatch("shard", "%A_%a", vec![format!("--array=1-{}{}", self.shards, self.throttle)])?;
        // Of several clusters Slurm picks one for each job, and an id means nothing on another.
        let chooses = self.options.iter().any(|option| option.starts_with("-M") || option.starts_with("--cluster"))
            || CLUSTERS.iter().any(|variable| std::env::var_os(variable).is_some());
        let mut role = Vec::from_iter(cluster.filter(|_| chooses).map(|cluster| format!("--clusters={cluster}")));
        // After any ending, so that it also does the runs of a shard that was killed.
        role.push(format!("--dependency=afterany:{array}"));
        let (gather, _) = self.sbatch("gather", "%j", role).map_err(|error| {
            Error::run(format!(
                "{error}; the shards are queued as job {array}: when they end, gather them with this command less --slurm"
            ))
        })?;
        Ok([array, gather])
    }

    /// The user's options come after the name and the log, so that they win over those. Returns the job's id, and its
    /// cluster if sbatch names one.
    fn sbatch(&self, job: &str, id_pattern: &str, role: Vec<String>) -> Result<(String, Option<String>)> {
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
            .arg("--parsable")
            .args(role)
            .arg(folder.join(format!("{job}.sh")))
            // sbatch takes this for `--array`, which would repeat the gathering job.
            .env_remove("SBATCH_ARRAY_INX")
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
        let job_of = |line: &str| {
            let mut parts = line.trim().split(';').map(String::from);
            Some((parts.next().filter(|id| id.parse::<u64>().is_ok())?, parts.next()))
        };
        let queued = text.lines().rev().find_map(job_of);
        queued.ok_or_else(|| Error::run(format!("sbatch did not queue the {job} job ({})", output.status)))
    }
}

/// The words that start this gridwolf on a node.
fn program() -> Result<Vec<String>> {
    let is_named = |path: &PathBuf, part| {
        path.file_name().is_some_and(|name| name.to_string_lossy().to_lowercase().contains(part))
    };
    if let Some(path) = std::env::current_exe().ok().filter(|path| is_named(path, "gridwolf")) {
        return Ok(vec![absolute(&path)?]);
    }
    // The interpreter is taken by the name that started it, since its real path leads out of a virtual environment.
    let python = std::env::args_os().next().map(PathBuf::from).filter(|path| is_named(path, "python"));
    let on_path = |name: PathBuf| {
        let folders: Vec<PathBuf> = std::env::split_paths(&std::env::var_os("PATH")?).collect();
        folders.into_iter().map(|folder| folder.join(&name)).find(|path| path.is_file())
    };
    match python.and_then(|path| if path.components().count() > 1 { Some(path) } else { on_path(path) }) {
        Some(python) => Ok(vec![absolute(&python)?, "-m".into(), "gridwolf".into()]),
        None => Ok(vec!["gridwolf".into()]),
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
