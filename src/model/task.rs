//! What to compute for each point.

use std::borrow::Cow;
use std::sync::LazyLock;

use super::expression::{Input, Role, check_against_columns};
use super::sampling::{Positions, Sampling};
use super::{GrowthModel, Parameter, Point, Points};
use crate::wording::{Key, TOL};
use crate::{Error, Result};

/// The system that is solved.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Job {
    /// Growth on a line.
    Growth,
    /// The steady crypt.
    Homeostasis,
    /// The stability determinant D(σ) of the steady crypt.
    Determinant,
    /// The crypt grown from flat.
    Morphogenesis,
    /// The crypt grown from flat, which sheds material at its top and so selects its size.
    Development,
    /// The steady crypt after an injury or a dent.
    Recovery,
}

impl Job {
    /// Every job, in the order of their declaration.
    pub const ALL: &'static [Self] = &[
        Self::Growth,
        Self::Homeostasis,
        Self::Determinant,
        Self::Morphogenesis,
        Self::Development,
        Self::Recovery,
    ];

    /// The name on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::Growth => "growth",
            Self::Homeostasis => "homeostasis",
            Self::Determinant => "determinant",
            Self::Morphogenesis => "morphogenesis",
            Self::Development => "development",
            Self::Recovery => "recovery",
        }
    }

    /// The built-in parameters that are columns of every result of this job, in the order of a grid's axes. Any other
    /// that it [uses](Parameter::is_used_by) is a column only when it is set.
    pub fn parameters(self) -> &'static [Parameter] {
        static LISTS: LazyLock<Vec<Vec<Parameter>>> =
            LazyLock::new(|| by_job(Parameter::is_always_column_of));
        &LISTS[self as usize]
    }

    /// Every built-in parameter that its results depend on.
    pub(crate) fn used_parameters(self) -> &'static [Parameter] {
        static LISTS: LazyLock<Vec<Vec<Parameter>>> = LazyLock::new(|| by_job(Parameter::is_used_by));
        &LISTS[self as usize]
    }

    pub(crate) fn runs_in_time(self) -> bool {
        Parameter::T.is_used_by(self)
    }

    /// Whether it has a steady crypt of length l, or starts from one.
    pub(crate) fn has_steady_state(self) -> bool {
        Parameter::L.is_used_by(self)
    }

    pub(crate) fn grows_from_flat(self) -> bool {
        matches!(self, Self::Morphogenesis | Self::Development)
    }

    /// The tolerance when none is given.
    pub fn default_tolerance(self) -> f64 {
        if self == Self::Homeostasis { 1e-4 } else { 1e-3 }
    }

    /// Refuses a tolerance that the reference path could not check, since `ok` would then be a promise with no test.
    pub(crate) fn check_tolerance(self, tol: f64) -> Result<()> {
        const MOST: f64 = 0.1;
        let least = if self.runs_in_time() { 1e-6 } else { 1e-8 };
        if (least..=MOST).contains(&tol) {
            return Ok(());
        }
        let reason = format!("for {} must be from {least:e} to {MOST}", self.name());
        Err(TOL.refuse_value(format_args!("{tol:e}"), reason))
    }
}

/// For each job, the built-in parameters that belong to it.
fn by_job(belongs: fn(Parameter, Job) -> bool) -> Vec<Vec<Parameter>> {
    let of_job = |job: &Job| Parameter::BUILT_IN.iter().copied().filter(|own| belongs(*own, *job)).collect();
    Job::ALL.iter().map(of_job).collect()
}

/// A job with its options: everything but the points.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Task {
    /// The system that is solved.
    pub job: Job,
    /// Every result of an `ok` row is within `tol`·max(1, |value|) of the exact one.
    pub tol: f64,
    /// For homeostasis: also find the rightmost eigenvalue and the elastic stability.
    pub stability: bool,
    /// For a job with a rod: also measure its size, its zone of growth, the transit time and the traction.
    pub measures: bool,
    /// For homeostasis: report every coexisting state.
    pub all_states: bool,
    /// How many samples of each point's profile to keep; 0 for none. They are evenly spaced, but for
    /// [`Task::with_profile_at`].
    pub profile_samples: usize,
    pub(crate) positions: Positions,
    /// Whether the profile has γ and S0.
    pub(crate) has_history: bool,
    /// Whether the profile only follows a pulse of label. The job must be treated.
    pub(crate) has_label: bool,
    /// The typed laws, the material and the Wnt signal.
    pub growth: GrowthModel,
    /// The parameters that a study sets. Each is a column, even in a chunk where it has its default.
    pub(crate) set_parameters: Vec<Parameter>,
}

impl Task {
    /// How many times the work of the default tolerance a point may take.
    pub(crate) fn effort(&self) -> f64 {
        (self.job.default_tolerance() / self.tol).max(1.0)
    }

    /// The job at its default tolerance, with the built-in laws.
    pub fn new(job: Job) -> Self {
        Self {
            job,
            tol: job.default_tolerance(),
            stability: false,
            measures: false,
            all_states: false,
            profile_samples: 0,
            positions: Positions::Even,
            has_history: true,
            has_label: false,
            growth: GrowthModel::default(),
            set_parameters: Vec::new(),
        }
    }

    /// Keeps each point's profile at these arc lengths. Beyond the top of a rod its cells are NaN.
    ///
    /// The profile then lacks `gamma` and `s0`, which would need much finer meshes.
    #[must_use]
    pub fn with_profile_at(self, positions: &[f64]) -> Self {
        let (profile_samples, positions) = (positions.len(), Positions::At(positions.into()));
        Self { profile_samples, positions, has_history: false, ..self }
    }

    pub(crate) fn sampling(&self) -> Sampling<'_> {
        let positions = match &self.positions {
            // A caller who sets the count afterwards asks for even samples.
            Positions::At(positions) if positions.len() != self.profile_samples => &Positions::Even,
            positions => positions,
        };
        Sampling {
            job: self.job,
            count: self.profile_samples,
            positions,
            has_history: self.has_history,
            has_label: self.has_label,
            has_delay: self.growth.has_delay(),
            has_origin: self.growth.is_treated(),
            has_measures: self.measures && self.job.is_measurable(),
        }
    }

    pub(crate) fn profile_names(&self) -> Vec<&'static str> {
        let material = self.growth.material_profiles().map(|profile| profile.role().key());
        self.sampling().columns().map(|(_, name)| name).chain(material).collect()
    }

    /// This task, made ready for the delay of any of these points.
    pub(crate) fn for_points(&self, points: &[Point]) -> Cow<'_, Self> {
        if self.growth.has_delay() || points.iter().all(|point| point.delay == 0.0) {
            return Cow::Borrowed(self);
        }
        Cow::Owned(Self { growth: self.growth.clone().with_delay(), ..self.clone() })
    }

    /// Every parameter that the results depend on: the job's, and then the growth law's own.
    pub(crate) fn parameters(&self) -> impl Iterator<Item = Parameter> + use<> {
        let own = (0..self.growth.parameter_names().len() as u8).map(Parameter::User);
        self.job.used_parameters().iter().copied().chain(own)
    }

    /// Those parameters with their names, but for a built-in one whose name the growth law has taken.
    pub(crate) fn named_parameters(&self) -> Vec<(Parameter, &str)> {
        let own = self.growth.parameter_names();
        let named = |parameter: Parameter| match parameter {
            Parameter::User(index) => Some((parameter, own[usize::from(index)].as_str())),
            _ if own.iter().any(|name| name == parameter.name()) => None,
            _ => Some((parameter, parameter.name())),
        };
        self.parameters().filter_map(named).collect()
    }

    /// The named parameters that a table of these points has a column for.
    pub(crate) fn parameter_columns(&self, points: &Points) -> Vec<(Parameter, &str)> {
        let defaults = Point::defaults(self.job);
        let mut columns = self.named_parameters();
        columns.retain(|&(parameter, _)| {
            parameter.is_always_column_of(self.job)
                || self.set_parameters.contains(&parameter)
                || points.differs_from(parameter, defaults.get(parameter))
        });
        columns
    }

    /// Refuses an expression that has no meaning for this job, or a parameter with the name of one of its columns.
    pub(crate) fn check_laws(&self) -> Result<()> {
        self.growth.expressions().try_for_each(|expression| expression.check(self.job))?;
        if self.job == Job::Recovery
            && self.growth.typed(Role::Shedding).is_some()
            && !self.growth.has_free_length()
        {
            return Err(Error::Input(
                "a recovery sheds by a law only if its length is free; call with_free_length".into(),
            ));
        }
        if self.stability && self.job == Job::Homeostasis || self.job == Job::Determinant {
            self.require_slope_in_stress()?;
        }
        let mut columns = self.result_names();
        columns.extend(self.job.has_snap_column().then_some("t_snap"));
        check_against_columns(self.growth.parameter_names(), &columns)
    }

    /// A disturbance moves a jump in the stress along the rod, which the linearised equations have no term for.
    fn require_slope_in_stress(&self) -> Result<()> {
        match self.growth.jumps_with(Input::Stress) {
            true => Err(Key::of("growth").refuse_that(
                "jumps with n, and eigenvalues need its slope there; write step(x) as (1 + tanh(100 * x)) / 2, or ask \
                 for the state alone",
            )),
            false => Ok(()),
        }
    }

    /// The point with the length that its rod starts with.
    pub(crate) fn at_start(&self, point: &Point) -> Point {
        Point { l: if self.job.grows_from_flat() { point.half_width } else { point.l }, ..*point }
    }

    /// Refuses a point whose material is out of bounds on its rod, or on the flat one that it grows from.
    pub(crate) fn require_material(&self, point: &Point) -> Result<()> {
        let point = self.at_start(point);
        let Some((role, s)) = self.growth.material_fault(&point, point.l) else { return Ok(()) };
        let wanted = match role {
            Role::Stiffness => "positive and finite",
            Role::Attachment => "finite and not negative",
            _ => "finite",
        };
        let reads = |parameter| self.growth.typed(role).is_some_and(|profile| profile.reads(parameter));
        let read = self.named_parameters().into_iter().filter(|(parameter, _)| reads(*parameter));
        let values: String =
            read.map(|(parameter, name)| format!(", {name} = {}", point.get(parameter))).collect();
        Err(Key::of(role.key()).refuse_that(format_args!(
            "is out of bounds at s = {s:.4}{values}: it must be {wanted} from s = 0 to {}",
            point.l
        )))
    }

    /// Refuses a tolerance, a law or a point that has no meaning for this job.
    pub(crate) fn check(&self, points: &[Point]) -> Result<()> {
        self.job.check_tolerance(self.tol)?;
        if let Positions::At(positions) = &self.positions
            && let Some(s) = positions.iter().find(|s| s.is_nan() || **s < 0.0)
        {
            return Err(Error::Input(format!("a profile is asked for at s = {s}, but s must be 0 or more")));
        }
        self.check_laws()?;
        points.iter().try_for_each(|point| point.check(self.job))
    }
}
