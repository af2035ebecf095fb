//! The user's options for `sbatch`, where they meet ours.

use std::ffi::OsString;

use crate::{Error, Result};

/// Some tasks of an array: from `first` to `last`, in steps.
struct Run {
    first: u64,
    last: u64,
    step: u64,
}

/// The options, with `--array` taken out: passed on, it would replace our list of tasks.
pub(super) struct Options {
    pub passed_on: Vec<OsString>,
    /// The most tasks to run at once.
    throttle: Option<u64>,
    /// The only tasks that the user wants, if any are named.
    runs: Vec<Run>,
}

impl Options {
    pub fn parse(given: &[OsString]) -> Result<Self> {
        let mut options = Self { passed_on: Vec::new(), throttle: None, runs: Vec::new() };
        let mut words = given.iter();
        while let Some(word) = words.next() {
            let text = word.to_str().unwrap_or_default();
            let (name, attached) = match text.strip_prefix("-a") {
                Some(value) => ("--array", Some(value).filter(|value| !value.is_empty())),
                None => text.split_once('=').map_or((text, None), |(name, value)| (name, Some(value))),
            };
            // sbatch takes any start of a name that no other option has.
            if name.len() >= "--ar".len() && "--array".starts_with(name) {
                let value = attached.or_else(|| words.next()?.to_str()).unwrap_or_default();
                options.read_array(value).ok_or_else(|| {
                    Error::Input(format!(
                        "sbatch's --array is '{value}', but --slurm sets the tasks; write --array=%N to run N at a time"
                    ))
                })?;
            } else {
                options.passed_on.push(word.clone());
            }
        }
        Ok(options)
    }

    /// Reads a value such as `%2`, `0-7%2` or `1,4-12:4`.
    fn read_array(&mut self, value: &str) -> Option<()> {
        let (tasks, throttle) =
            value.split_once('%').map_or((value, None), |(tasks, most)| (tasks, Some(most)));
        self.throttle = throttle.map(str::parse).transpose().ok()?;
        let run = |text: &str| {
            let (ends, step) = text.split_once(':').unwrap_or((text, "1"));
            let (first, last) = ends.split_once('-').unwrap_or((ends, ends));
            Some(Run {
                first: first.parse().ok()?,
                last: last.parse().ok()?,
                step: step.parse().ok().filter(|step| *step > 0)?,
            })
        };
        let is_only_a_throttle = tasks.is_empty() && throttle.is_some();
        self.runs =
            if is_only_a_throttle { Vec::new() } else { tasks.split(',').map(run).collect::<Option<_>>()? };
        Some(())
    }

    pub fn wants(&self, task: u64) -> bool {
        let has =
            |run: &Run| (run.first..=run.last).contains(&task) && (task - run.first).is_multiple_of(run.step);
        self.runs.is_empty() || self.runs.iter().any(has)
    }

    /// Ascending tasks in the notation of `--array`, such as 0-3,7%2.
    pub fn array(&self, tasks: &[u64]) -> String {
        let run = |run: &[u64]| match run {
            [first, .., last] => format!("{first}-{last}"),
            _ => run[0].to_string(),
        };
        let runs = tasks.chunk_by(|a, b| a + 1 == *b).map(run).collect::<Vec<_>>().join(",");
        runs + &self.throttle.map(|most| format!("%{most}")).unwrap_or_default()
    }

    /// Asks for a GPU, unless the user has. `sbatch` keeps only the last `--gres`, so ours joins the user's.
    pub fn add_gpu(&mut self) -> Option<&'static str> {
        let words: Vec<&str> = self.passed_on.iter().map(|word| word.to_str().unwrap_or_default()).collect();
        let mut last_gres = None;
        for (place, word) in words.iter().enumerate() {
            let (name, value_at) = word.split_once('=').map_or((*word, place + 1), |(name, _)| (name, place));
            let names_gpu = words.get(value_at).is_some_and(|value| value.contains("gpu"));
            if name.starts_with("--gpus") || name.starts_with("-G") || name == "--tres-per-task" && names_gpu
            {
                return None;
            } else if name == "--gres" && value_at < words.len() {
                last_gres = Some((value_at, names_gpu));
            }
        }
        match last_gres {
            None => return Some("#SBATCH --gres=gpu:1\n"),
            Some((place, false)) => self.passed_on[place].push(",gpu:1"),
            Some((_, true)) => {}
        }
        None
    }
}
