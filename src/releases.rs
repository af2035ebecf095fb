//! What earlier releases have promised, and so the rules for whatever came after them.
//!
//! A name that was free for a user's own parameter stays free: a later option or parameter gives way to it. A later
//! parameter is a column only when it is set, so that old commands give the same header and old stores resume. The lists
//! here describe the past, so they never change, and a new option or parameter needs no entry.

use crate::model::Job::{self, Determinant, Development, Growth, Homeostasis, Morphogenesis, Recovery};
use crate::model::Parameter::{self, *};
use crate::model::Task;

const FIRST_JOBS: &[Job] = &[Growth, Homeostasis, Determinant, Morphogenesis];
const FIRST_PARAMETERS: &[Parameter] =
    &[K, Phi, L, SigmaW, Rho, NStar, Stretchability, HalfWidth, T, Imperfection, Law, Mode, SigmaRe, SigmaIm];

/// The later parameters that came with a job, and are columns of all its results.
const COLUMNS_OF_LATER_JOBS: &[(Job, &[Parameter])] = &[
    (Development, &[Delay, ShedRate, ShedLength]),
    (Recovery, &[Delay, InjuryFrom, InjuryTo, InjuryFactor, InjuryDuration, Perturb]),
];

/// The keys of the first study files, beside the parameters.
const FIRST_STUDY_KEYS: &str = "job stability all_states tol profiles points growth wnt param units backend precision threads out format \
     points_digest";

/// The keywords that the first Python package had beside those.
const FIRST_KEYWORDS: &str = "at device config force no_self_check shard slurm sbatch samples frames count vary from from_ to event shapes \
     animation injury cells times cell_width cell_height crypt_size k_f growth_time relaxation_time";
/// And those of its `evolve`, which are parameters elsewhere.
const FIRST_KEYWORDS_OF_EVOLVE: &str = "perturb injury_factor injury_start injury_duration";

fn is_listed(list: &str, name: &str) -> bool {
    list.split_whitespace().any(|word| word == name)
}

/// Whether the section `[param]` of a study file may not have this name.
pub(crate) fn keeps_study_key(name: &str) -> bool {
    is_listed(FIRST_STUDY_KEYS, name) || Parameter::named(name).is_some_and(|known| !known.yields_its_name())
}

/// Whether a Python keyword means its option even if an expression has a word of that name.
pub(crate) fn keeps_keyword(name: &str, is_evolve: bool) -> bool {
    keeps_study_key(name)
        || is_listed(FIRST_KEYWORDS, name)
        || is_evolve && is_listed(FIRST_KEYWORDS_OF_EVOLVE, name)
}

/// The parameters whose names the user's own may not have.
pub(crate) fn first_parameters() -> impl Iterator<Item = Parameter> {
    FIRST_PARAMETERS.iter().copied()
}

/// The sweeps of the first release, each with all its results. No parameter of the user's own may be named like one of
/// their columns. A later job refuses the names of its own columns itself.
pub(crate) fn first_sweeps() -> impl Iterator<Item = Task> {
    FIRST_JOBS.iter().map(|job| Task { stability: true, all_states: true, ..Task::new(*job) })
}

/// A study with real dimensions as the first release recorded it: without them. It had no columns in real units either,
/// and a store that it began is finished without those.
pub(crate) fn record_without_units(study: &str) -> Option<&str> {
    study.rsplit_once("\n[units]\n").map(|(before, _)| before)
}

impl Job {
    pub(crate) fn is_in_first_release(self) -> bool {
        FIRST_JOBS.contains(&self)
    }
}

impl Parameter {
    /// Whether a user's own parameter may take its name.
    pub(crate) fn yields_its_name(self) -> bool {
        !matches!(self, User(_)) && !FIRST_PARAMETERS.contains(&self)
    }

    /// Whether it is a column of this job even when nobody sets it.
    pub(crate) fn is_always_column_of(self, job: Job) -> bool {
        let came_with_job = |(later, columns): &(Job, &[Self])| *later == job && columns.contains(&self);
        self.is_used_by(job) && (!self.yields_its_name() || COLUMNS_OF_LATER_JOBS.iter().any(came_with_job))
    }
}
