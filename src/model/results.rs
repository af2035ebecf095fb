//! The results of each job. Every solver fills them and every format follows them.

use super::columns::{Field, field};
use super::sampling::MEASURED_PROFILE;
use super::{Cell, Job, Outcome, Task};

/// Growth is bimodal when its peak stands this far above the base.
pub(crate) const BIMODAL_MARGIN: f64 = 0.01;
/// Growth is Wnt-driven when it stays this close to the signal.
pub(crate) const WNT_MARGIN: f64 = 0.1;
/// Eigenvalues and the determinant are promised to this many times the tolerance.
pub(crate) const SPECTRAL_SLACK: f64 = 10.0;
/// A branch ends where the stretch 1 + S·n falls to this. It reaches zero just beyond, and there is no rod after that.
pub(crate) const CRUSHED_STRETCH: f64 = 0.05;

/// A rod has no `base_radius` if its base is curved by less than this, and no `mid_width` if it is less deep.
pub(crate) const FLATNESS: f64 = 1e-4;
/// Cells that have come in at the top faster than this leave a jump in the traction, whose peak no mesh resolves.
pub(crate) const FAINT_INFLOW: f64 = 1e-3;

/// A crypt has settled if, at its present speed, no point at a fixed s/l would move by the tolerance in this time.
pub(crate) const SETTLING_TIME: f64 = 10.0;
/// A crypt has recovered once its distance is down to this share of the greatest.
pub(crate) const RECOVERED_SHARE: f64 = 0.1;
/// At `t_recover` the distance is that share of the greatest, to within the tolerance times the greatest, or times this
/// if that is more.
pub(crate) const LEAST_DISTANCE_SCALE: f64 = 0.01;

pub(crate) const REGIMES: &[&str] = &["bimodal", "wnt_driven", "base_peaked"];
pub(crate) const EVENTS: &[&str] = &["", "fold", "hopf", "sloughing", "bimodal", "backflow"];

/// A special point of a branch, or what happens on a boundary. Its code is stored, so codes never change.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Event {
    /// An ordinary row of a branch.
    None,
    /// The branch turns back.
    Fold,
    /// Oscillations start.
    Hopf,
    /// Sloughing starts.
    Sloughing,
    /// Growth turns bimodal.
    Bimodal,
    /// Stagnation points appear, so that cells flow backwards somewhere.
    Backflow,
}

impl Event {
    /// Those that can happen on a boundary.
    pub const BOUNDARIES: &'static [Self] =
        &[Self::Fold, Self::Hopf, Self::Sloughing, Self::Bimodal, Self::Backflow];

    /// The name in the `event` column.
    pub fn name(self) -> &'static str {
        EVENTS[self as usize]
    }

    pub(crate) fn named(name: &str) -> Option<Self> {
        Self::BOUNDARIES.iter().copied().find(|event| event.name() == name)
    }
}

/// The code of a growth profile's regime in [`REGIMES`].
pub(crate) fn regime(g_base: f64, g_max: f64, wnt_gap: f64) -> f64 {
    if g_max - g_base > BIMODAL_MARGIN {
        0.0
    } else if wnt_gap <= WNT_MARGIN {
        1.0
    } else {
        2.0
    }
}

/// A struct with a field for each column, in their order. Each must be declared in `columns.rs`.
///
/// Both solvers fill these by name, the kernels' with numbers and the reference path with its readings, so neither
/// compiles until it has every column.
macro_rules! declare_results {
    ($($(#[$doc:meta])* struct $name:ident { $($(#[$meaning:meta])* $field:ident,)* })*) => {$(
        $(#[$doc])*
        pub(crate) struct $name<T = f64> {
            $($(#[$meaning])* pub $field: T,)*
        }

        impl $name {
            pub const FIELDS: &[Field] = &[$(field(stringify!($field))),*];
        }

        impl<T> IntoIterator for $name<T> {
            type Item = T;
            type IntoIter = std::array::IntoIter<T, { $name::FIELDS.len() }>;

            fn into_iter(self) -> Self::IntoIter {
                [$(self.$field),*].into_iter()
            }
        }

        impl<T> From<$name<T>> for Vec<T> {
            fn from(results: $name<T>) -> Self {
                results.into_iter().collect()
            }
        }
    )*};
}

declare_results! {
    /// The line at its final time.
    struct GrowthResults {
        g_base,
        g_max,
        g_min,
        /// Where g is greatest.
        s_peak,
        /// The largest |g − W|.
        wnt_gap,
        n_base,
        n_top,
        ln_gamma_base,
        regime,
    }

    /// A steady crypt.
    struct HomeostasisResults {
        /// −y at the base.
        depth,
        nx_base,
        m_base,
        g_base,
        g_max,
        g_min,
        /// Where g is greatest.
        s_peak,
        /// The flux of material through the top.
        sloughing_rate,
        /// How often the flow changes its direction.
        stagnation_points,
        bimodal,
        /// Whether the rod crosses the crypt's axis.
        self_contact,
    }

    /// What follows those columns, if the task asks for stability.
    struct StabilityResults {
        /// The rightmost eigenvalue.
        sigma_re,
        sigma_im,
        n_unstable,
        /// Whether the rod is stable with its growth and its foundation held still.
        elastically_stable,
    }

    /// What a lab measures of a rod. It follows those columns, if the task asks for it.
    struct MeasureResults {
        base_radius,
        mid_width,
        neck_width,
        lumen_area,
        rest_length,
        growth_zone,
        transit_time,
        traction_max,
    }

    /// What follows the measures of a state that has its stability too.
    struct RealismResults {
        realistic,
    }

    /// The logarithm of D(σ).
    struct DeterminantResults {
        log_abs_det,
        arg_det,
    }

    /// A crypt grown from flat, at its final time.
    struct MorphogenesisResults {
        length,
        depth,
        nx_base,
        m_base,
        nx_top,
        g_base,
        /// When the load at the base peaked, or NaN if it has not.
        t_buckle,
    }

    /// A crypt that has grown from flat and sheds, at its final time.
    struct DevelopmentResults {
        length,
        depth,
        nx_base,
        m_base,
        nx_top,
        g_base,
        sloughing_rate,
        /// Whether the shape has stopped changing.
        settled,
    }

    /// A disturbed crypt, at its final time.
    struct RecoveryResults {
        depth,
        sloughing_rate,
        /// The largest |r − r_steady| along the rod, and the largest that it has been.
        distance,
        distance_max,
        /// When the distance last fell through a tenth of that. NaN if it is above, and 0 if nothing was disturbed.
        t_recover,
    }

    /// What follows those columns under a treatment or at a free length. Development has its own `length`.
    struct TurnoverResults {
        length,
        /// The unstressed length that has grown since t = 0, and that which has left at the top.
        grown,
        shed,
    }
}

impl<T> MeasureResults<T> {
    /// Those that a job has.
    pub fn of(self, job: Job) -> impl Iterator<Item = T> {
        let kept = MeasureResults::FIELDS.iter().map(move |field| job.has_measure(field.0));
        self.into_iter().zip(kept).filter_map(|(value, is_kept)| is_kept.then_some(value))
    }
}

impl RealismResults {
    /// From a state's other results, by their names.
    pub fn of(result: impl Fn(&str) -> f64) -> Self {
        let flows_outward = result("stagnation_points") == 0.0 && result("sloughing_rate") > 0.0;
        Self {
            realistic: f64::from(flows_outward && result("bimodal") == 1.0 && result("n_unstable") == 0.0),
        }
    }
}

impl Job {
    /// Whether its results can include measures of a rod.
    pub(crate) fn is_measurable(self) -> bool {
        !matches!(self, Self::Growth | Self::Determinant)
    }

    /// Nothing leaves the top in morphogenesis.
    fn has_measure(self, name: &str) -> bool {
        self.is_measurable() && (self != Self::Morphogenesis || name != "transit_time")
    }

    /// The columns of a profile.
    pub(crate) fn profile_names(self) -> &'static [&'static str] {
        match self {
            Self::Growth => &["s", "s0", "n", "p", "gamma", "g", "wnt"],
            Self::Homeostasis | Self::Determinant => {
                &["s", "x", "y", "theta", "m", "nx", "ny", "px", "py", "velocity", "g", "gamma", "s0"]
            }
            Self::Morphogenesis => &["s", "x", "y", "theta", "m", "nx", "ny", "px", "py", "g", "gamma", "s0"],
            Self::Development | Self::Recovery => {
                &["s", "x", "y", "theta", "m", "nx", "ny", "px", "py", "velocity", "g"]
            }
        }
    }

    pub(crate) fn has_snap_column(self) -> bool {
        matches!(self, Self::Development | Self::Recovery)
    }
}

impl Task {
    /// One result of an outcome, by the name of its column. `None` if the point failed, or if this task has no result of
    /// that name and type.
    ///
    /// ```
    /// use cryptrod::{Backend, Engine, Job, Point, Task};
    ///
    /// let task = Task::new(Job::Growth);
    /// let line = &Engine::open(Backend::Cpu)?.solve(&task, &[Point::defaults(task.job)])?[0][0];
    /// assert!(task.get::<f64>(line, "g_max") >= task.get(line, "g_base"));
    /// assert!(task.get::<&str>(line, "regime").is_some());
    /// assert_eq!(task.get::<bool>(line, "g_max"), None);
    /// # Ok::<(), cryptrod::Error>(())
    /// ```
    pub fn get<T: Cell>(&self, outcome: &Outcome, name: &str) -> Option<T> {
        let ((_, kind), value) =
            self.result_fields().zip(&outcome.values).find(|(field, _)| field.0 == name)?;
        T::of(kind, *value)
    }

    /// The named result of an outcome, or NaN if this task has none of that name.
    pub(crate) fn value(&self, outcome: &Outcome, name: &str) -> f64 {
        self.result_index(name).map_or(f64::NAN, |index| outcome.values[index])
    }

    pub(crate) fn result_index(&self, name: &str) -> Option<usize> {
        self.result_fields().position(|field| field.0 == name)
    }

    /// Whether a column of results or of profiles comes only with the measures.
    pub(crate) fn is_measure(name: &str) -> bool {
        MEASURED_PROFILE.contains(&name)
            || MeasureResults::FIELDS.iter().chain(RealismResults::FIELDS).any(|field| field.0 == name)
    }

    pub(crate) fn result_fields(&self) -> impl Iterator<Item = Field> + use<> {
        let (own, extra): (_, &[Field]) = match self.job {
            Job::Growth => (GrowthResults::FIELDS, &[]),
            Job::Homeostasis => {
                (HomeostasisResults::FIELDS, if self.stability { StabilityResults::FIELDS } else { &[] })
            }
            Job::Determinant => (DeterminantResults::FIELDS, &[]),
            Job::Morphogenesis => (MorphogenesisResults::FIELDS, &[]),
            Job::Development if self.growth.is_treated() => {
                (DevelopmentResults::FIELDS, &TurnoverResults::FIELDS[1..])
            }
            Job::Recovery if self.growth.is_treated() => (RecoveryResults::FIELDS, TurnoverResults::FIELDS),
            Job::Development => (DevelopmentResults::FIELDS, &[]),
            Job::Recovery => (RecoveryResults::FIELDS, &[]),
        };
        let job = self.job;
        let measures = if self.measures { MeasureResults::FIELDS } else { &[] };
        let realism = if self.measures && !extra.is_empty() { RealismResults::FIELDS } else { &[] };
        let measures = measures.iter().filter(move |field| job.has_measure(field.0));
        own.iter().chain(extra).chain(measures).chain(realism).copied()
    }

    /// The names of the values in an [`Outcome`].
    pub fn result_names(&self) -> Vec<&'static str> {
        self.result_fields().map(|(name, _)| name).collect()
    }
}
