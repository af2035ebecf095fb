//! The tasks of a job script that Slurm still has to run.

use std::path::Path;
use std::process::{Command, Stdio};

/// One task that is waiting or running.
pub(super) struct Queued {
    pub job: u64,
    pub task: u64,
}

/// Asks `squeue` for the tasks that run `script`, or says why it could not tell.
pub(super) fn tasks_of(script: &Path) -> Result<Vec<Queued>, String> {
    let mut squeue = Command::new("squeue");
    // The user's own filters could hide a task.
    for (name, _) in std::env::vars_os().filter(|(name, _)| name.to_string_lossy().starts_with("SQUEUE_")) {
        squeue.env_remove(name);
    }
    squeue.args(["--noheader", "--all", "--array", "--format=|%o|%F|%K|%t"]).stdin(Stdio::null());
    let output = squeue.output().map_err(|cause| cause.to_string())?;
    if !output.status.success() {
        return Err(String::from_utf8_lossy(&output.stderr).trim().to_owned());
    }
    let task = |after_script: &str| {
        let [job, task, state] = after_script.lines().next()?.trim().split('|').collect::<Vec<_>>()[..]
        else {
            return None;
        };
        // A task that is completing has ended, and only its node is being cleared.
        (state != "CG").then_some(Queued { job: job.parse().ok()?, task: task.parse().ok()? })
    };
    // A path may hold any character, so the listing is cut at the path and not into lines.
    let listing = String::from_utf8_lossy(&output.stdout);
    Ok(listing.split(&format!("|{}|", script.display())).skip(1).filter_map(task).collect())
}
