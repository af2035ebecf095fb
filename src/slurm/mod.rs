//! A sweep submitted as a Slurm job array, one shard for each task.

mod options;
mod queue;

use std::collections::BTreeSet;
use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use self::options::Options;
use crate::model::{Precision, Table};
use crate::request::Settings;
use crate::solve::Backend;
use crate::store::layout::Record;
use crate::store::writer::{Mode, Writer};
use crate::store::{Destination, Format, VERSION_COMMENT, folder_of, replace_file};
use crate::study::{Study, save_labelled};
use crate::wording::{BACKEND, DEVICE, Key, OUT};
use crate::{Error, Result};

/// The most tasks in one array.
const MAX_TASKS: u64 = 100_000;
/// Slurm's own limit on the tasks of an array, unless a site has changed it.
const USUAL_MAX_ARRAY_SIZE: u64 = 1001;

const SLURM: Key = Key::of("slurm");

/// The copy of the study that lies beside the job script.
const STUDY_FILE: &str = "study.toml";

/// How to run a study on a cluster.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SlurmJob {
    /// The `cryptrod` command, at a path that the compute nodes can see.
    pub program: PathBuf,
    /// How many tasks share the work.
    pub tasks: u64,
    /// Options for `sbatch`, one argument each. An `--array` among them throttles or narrows our own.
    pub options: Vec<OsString>,
    /// Whether each task checks a sample of its rows, as it does by default.
    pub self_check: bool,
    /// Whether to [extend](crate::Sweep::extend) the store.
    pub extend: bool,
}

/// What was handed to Slurm.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Submission {
    /// The shards that were submitted: those with work left that were not in the queue.
    pub shards: Vec<u64>,
    /// How many shards have work left, whether submitted now or not. None do if the store is complete.
    pub unfinished: u64,
    /// Those of them that were already waiting or running.
    pub queued: Vec<u64>,
    /// What could not be made sure of.
    pub warnings: Vec<String>,
    /// The job script. The study is kept beside it, so that later edits to its files change nothing.
    pub script: PathBuf,
}

impl SlurmJob {
    /// An array of `tasks` tasks that each run `program`.
    pub fn new(program: impl Into<PathBuf>, tasks: u64) -> Self {
        Self { program: program.into(), tasks, options: Vec::new(), self_check: true, extend: false }
    }

    /// Makes the store, writes the job script and runs `sbatch`, whose output is passed through.
    /// The tasks take their backend, precision and threads from `settings`.
    pub fn submit(
        &self,
        study: &Study,
        settings: &Settings,
        destination: &Destination,
    ) -> Result<Submission> {
        if !(1..=MAX_TASKS).contains(&self.tasks) {
            return Err(SLURM.refuse_value(self.tasks, format_args!("must be from 1 to {MAX_TASKS}")));
        }
        let Some(store) = destination.path().filter(|_| destination.format == Format::Zarr) else {
            return Err(
                SLURM.refuse_that(format_args!("needs a store that all tasks share; give {OUT} a .zarr"))
            );
        };
        if settings.device.is_some() {
            let cause =
                format!("is not for {SLURM}, which gives each task its own GPU; use {}", BACKEND.with("gpu"));
            return Err(DEVICE.refuse_that(cause));
        }
        let study = &*study.as_stored_in(destination);
        let mut options = Options::parse(&self.options)?;
        if let Err(cause) = Command::new("sbatch").arg("--version").stdin(Stdio::null()).output() {
            return Err(Error::Failed(format!(
                "cannot run sbatch: {cause}. Submit from a login node, or start each --shard I/N with your own scheduler"
            )));
        }
        // Queued tasks are known by the path of their script, so that must not depend on how --out is spelled.
        let parent = fs::canonicalize(folder_of(store)).map_err(|cause| Error::io(store, cause))?;
        let store = parent.join(store.file_name().unwrap_or_default());
        let folder = store.with_extension("slurm");
        let script = folder.join("job.sh");
        let mut warnings = Vec::new();
        let in_queue = self.tasks_in_queue(study, &script, &mut warnings)?;
        let unfinished = self.unfinished_shards(study, destination)?;
        let (queued, mut shards): (Vec<u64>, Vec<u64>) =
            unfinished.iter().partition(|shard| in_queue.contains(shard));
        shards.retain(|shard| options.wants(*shard));
        let submission = Submission { shards, unfinished: unfinished.len() as u64, queued, warnings, script };
        let Some(last) = submission.shards.last() else { return Ok(submission) };

        fs::create_dir_all(&folder).map_err(|cause| Error::io(&folder, cause))?;
        let mut arguments = vec![self.program.clone(), "sweep".into(), "--out".into(), store];
        arguments.extend(freeze(study, &folder)?);
        arguments.extend(destination.is_forced().then(|| "--force".into()));
        arguments.extend(self.extend.then(|| "--extend".into()));
        let script = &submission.script;
        replace_file(
            script,
            self.script(&arguments, &submission.shards, settings, &mut options)?.as_bytes(),
        )?;

        let mut sbatch = Command::new("sbatch");
        // This variable too would replace our list of tasks.
        sbatch.env_remove("SBATCH_ARRAY_INX").args(&options.passed_on).arg(script).stdin(Stdio::null());
        let status = sbatch.status().map_err(|cause| Error::io("sbatch", cause))?;
        if status.success() {
            return Ok(submission);
        }
        let hint = match *last >= USUAL_MAX_ARRAY_SIZE {
            true => format!(
                ". Slurm takes at most MaxArraySize tasks in an array, which is {USUAL_MAX_ARRAY_SIZE} by default; see \
                 `scontrol show config`, and lower {SLURM}"
            ),
            false => String::new(),
        };
        Err(Error::Failed(format!("sbatch failed ({status}); the job script is {}{hint}", script.display())))
    }

    /// The tasks of earlier submissions that have not ended. They read the files beside the script when they
    /// start, so while there are any, the study and its division must stay as they are.
    fn tasks_in_queue(
        &self,
        study: &Study,
        script: &Path,
        warnings: &mut Vec<String>,
    ) -> Result<BTreeSet<u64>> {
        let Ok(old_script) = fs::read_to_string(script) else { return Ok(BTreeSet::new()) };
        let queued = queue::tasks_of(script).unwrap_or_else(|cause| {
            warnings.push(format!("cannot ask squeue whether earlier tasks are still queued: {cause}"));
            Vec::new()
        });
        let old_study = fs::read_to_string(script.with_file_name(STUDY_FILE)).unwrap_or_default();
        let difference = match () {
            () if !old_study.lines().filter(|line| !line.starts_with('#')).eq(study.to_toml().lines()) => {
                Some("a different study")
            }
            () => (!old_script.contains(&self.shard_flag())).then_some("another number of tasks"),
        };
        let jobs = BTreeSet::from_iter(queued.iter().map(|task| task.job.to_string()));
        match difference.filter(|_| !queued.is_empty()) {
            None => Ok(queued.iter().map(|queued| queued.task).collect()),
            Some(difference) => Err(Error::Input(format!(
                "tasks for this store are still queued or running, with {difference}; wait for them, end them with \
                 `scancel {}`, or choose another {OUT}",
                Vec::from_iter(jobs).join(" ")
            ))),
        }
    }

    fn shard_flag(&self) -> String {
        format!("--shard \"$SLURM_ARRAY_TASK_ID/{}\"", self.tasks)
    }

    /// Also makes the store, so that a clash with another study is refused now and not in every task.
    fn unfinished_shards(&self, study: &Study, destination: &Destination) -> Result<Vec<u64>> {
        let (layout, destination, _) = study.stored_in(destination, String::new(), self.extend)?;
        let writer = Writer::create(&destination, &layout, Mode::Resume { index: 0, count: self.tasks })?;
        let shards = writer.unfinished_shards(self.tasks);
        if shards.is_empty() {
            writer.finish()?;
        }
        Ok(shards)
    }

    fn script(
        &self,
        arguments: &[PathBuf],
        shards: &[u64],
        settings: &Settings,
        options: &mut Options,
    ) -> Result<String> {
        let mut words = arguments.iter().map(|argument| quoted(argument)).collect::<Result<Vec<_>>>()?;
        words.extend(settings.backend.map(|backend| format!("--backend {backend:?}").to_lowercase()));
        words.extend(
            settings
                .precision
                .map(|precision| format!("--precision {}", Precision::NAMES[precision as usize])),
        );
        words.push("--threads \"${SLURM_CPUS_PER_TASK:-${SLURM_CPUS_ON_NODE:-1}}\"".into());
        words.extend((!self.self_check).then(|| "--no-self-check".into()));
        words.push(self.shard_flag());
        let gpu =
            (settings.backend == Some(Backend::Gpu)).then(|| options.add_gpu()).flatten().unwrap_or_default();
        let cpus = settings
            .threads
            .map(|threads| format!("#SBATCH --cpus-per-task={threads}\n"))
            .unwrap_or_default();
        Ok(format!(
            "#!/bin/sh\n#SBATCH --job-name=cryptrod\n#SBATCH --array={}\n{cpus}{gpu}exec {}\n",
            options.array(shards),
            words.join(" ")
        ))
    }
}

/// Saves the study in `folder`, and returns the flags that read it again.
fn freeze(study: &Study, folder: &Path) -> Result<Vec<PathBuf>> {
    let config = folder.join(STUDY_FILE);
    replace_file(&config, format!("{VERSION_COMMENT}{}", study.to_toml()).as_bytes())?;
    let mut flags = vec!["--config".into(), config];
    if !study.listed.is_empty() {
        let columns = study.grid.coordinates.iter().map(|coordinate| &coordinate.column);
        let table =
            Table::new(columns.filter(|column| study.listed.contains(&column.name)).cloned().collect());
        let points = folder.join("points.csv");
        save_labelled(&table, study.labels.clone(), Record::default(), &Destination::new(&points)?)?;
        flags.extend(["--points".into(), points]);
    }
    Ok(flags)
}

/// One word for the shell, in which no character has any effect.
fn quoted(argument: &Path) -> Result<String> {
    let text = argument
        .to_str()
        .ok_or_else(|| Error::Input(format!("{} is not UTF-8; rename it", argument.display())))?;
    Ok(format!("'{}'", text.replace('\'', r"'\''")))
}
