//! `sweep`, up to where the front ends part: one writes a file and a picture, and the other gathers arrays.

use std::path::Path;

use super::{Caller, Request, counted};
use crate::{Destination, Engine, Result, Settings, SlurmJob, Study, Sweep};

/// A sweep whose study has been checked.
pub(crate) struct Plan<'a> {
    pub request: &'a Request,
    pub study: Study,
}

impl<'a> Plan<'a> {
    pub fn of(request: &'a Request, caller: &dyn Caller) -> Result<Self> {
        Ok(Self {
            request,
            study: caller.checked(&Settings { state: 0, ..request.settings.clone() }.or_default_map())?,
        })
    }

    pub fn sweep<'b>(&'b self, engine: &'b Engine) -> Sweep<'b> {
        let details = &self.request.details;
        let sweep = Sweep::new(&self.study, engine).self_check(!details.no_self_check).extend(details.extend);
        match details.shard {
            Some(shard) => sweep.shard(shard.index, shard.count),
            None => sweep,
        }
    }

    /// Hands the sweep to Slurm, whose tasks run `program`.
    pub fn submit(&self, caller: &dyn Caller, program: &Path, destination: &Destination) -> Result<()> {
        let details = &self.request.details;
        let tasks = details.slurm.unwrap_or_default() as u64;
        let mut job = SlurmJob::new(program, tasks);
        job.options = details.sbatch.0.iter().map(Into::into).collect();
        job.self_check = !details.no_self_check;
        job.extend = details.extend;
        let submission = job.submit(&self.study, &self.request.settings, destination)?;
        caller.warn_all(&submission.warnings);
        let submitted = submission.shards.len() as u64;
        let queued = submission.queued.len() as u64;
        if submission.unfinished == 0 {
            caller.note(format!("{destination} is already complete"));
        }
        if queued > 0 {
            caller.note(format!(
                "{queued} of {tasks} tasks are already queued or running, and were not submitted again"
            ));
        }
        if let left_out @ 1.. = submission.unfinished - submitted - queued {
            caller.warn(format!(
                "--array leaves out {} with work left; --array=%N only limits how many run at once",
                counted(left_out, "task")
            ));
        }
        if submitted > 0 {
            caller.note(format!(
                "Submitted {submitted} of {tasks} tasks for {} with {}; follow them with `cryptrod status {destination}`",
                counted(self.study.point_count(), "point"),
                submission.script.display()
            ));
        }
        Ok(())
    }
}
