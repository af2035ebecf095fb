//! The parameters of a crypt, each declared once. Flags, help, study files, columns, labels, the grouping of points and
//! the kernels' arguments all follow from this list.

use super::Job::{self, Determinant, Development, Growth, Homeostasis, Morphogenesis, Recovery};
use super::columns::{Description, LENGTH, RATE, TIME, called};
use super::declaration::{ByJob, Declaration, Value, always, declare_parameters};
use super::{Kind, Law};
use crate::Result;
use crate::wording::Key;

/// How many parameters of its own a typed growth law may have.
pub(crate) const MAX_USER_PARAMETERS: usize = 8;

/// The jobs that have a steady crypt, or start from one.
const STEADY: &[Job] = &[Homeostasis, Determinant, Recovery];
const ANY: (f64, f64) = (-1e12, 1e12);

declare_parameters! {
    /// Stiffness of the foundation.
    K(k: f64) = Declaration {
        jobs: Job::ALL,
        default: ByJob(868.056, &[(Growth, 1000.0)]),
        range: always((0.0, 1e9)),
        description: called("foundation stiffness").symbol("$k$"),
        continuation_scale: Some(10.0),
        in_laws: true,
    };
    /// Strength of the mechanical feedback.
    Phi(phi: f64) = Declaration {
        jobs: Job::ALL,
        default: ByJob(0.75, &[(Growth, 10.0), (Morphogenesis, 0.0), (Development, 0.1)]),
        range: always((0.0, 1e6)),
        description: called("feedback strength").symbol("$φ$"),
        continuation_scale: Some(0.5),
        in_laws: true,
    };
    /// Length of the steady half crypt.
    L(l: f64) = Declaration {
        jobs: STEADY,
        default: ByJob(7.0, &[(Growth, 1.0)]),
        range: always((1e-3, 1e3)),
        description: called("length").symbol("$l$").unit(LENGTH),
        continuation_scale: Some(0.0),
        in_laws: true,
    };
    /// Width of the Wnt signal.
    SigmaW(sigma_w: f64) = Declaration {
        jobs: Job::ALL,
        default: always(0.24),
        range: always((1e-4, 1e6)),
        description: called("width of the Wnt signal").label("Wnt width", "$σ_{W}$").unit(LENGTH),
        continuation_scale: Some(0.0),
        in_laws: true,
    };
    /// Rate at which the foundation creeps.
    Rho(rho: f64) = Declaration {
        jobs: Job::ALL,
        default: always(10.0),
        range: ByJob((0.0, 1e6), &[(Homeostasis, (1e-6, 1e6)), (Determinant, (1e-6, 1e6)), (Recovery, (1e-6, 1e6))]),
        description: called("creep rate").symbol("$ρ$").unit(RATE),
        continuation_scale: Some(0.0),
        in_laws: true,
    };
    /// Stress below which growth slows.
    NStar(n_star: f64) = Declaration {
        jobs: Job::ALL,
        default: ByJob(-3.0, &[(Growth, -0.4)]),
        range: always((-1e6, 1e6)),
        description: called("threshold stress").symbol("$n$*"),
        continuation_scale: Some(1.0),
        in_laws: true,
    };
    /// Stretchability S of the rod.
    Stretchability(stretchability: f64) = Declaration {
        jobs: Job::ALL,
        default: ByJob(0.0012, &[(Growth, 1.0)]),
        // An inextensible rod cannot grow between two fixed ends of a line.
        range: ByJob((0.0, 1e3), &[(Growth, (1e-9, 1e3))]),
        description: called("stretchability").symbol("$S$"),
        continuation_scale: Some(0.01),
        in_laws: true,
    };
    /// Distance from the crypt's axis to its top.
    HalfWidth(half_width: f64) = Declaration {
        jobs: &[Homeostasis, Determinant, Morphogenesis, Development, Recovery],
        default: always(1.0),
        range: always((1e-3, 1e3)),
        description: called("half-width").symbol("").unit(LENGTH),
        continuation_scale: Some(0.0),
        in_laws: true,
    };
    /// Final time.
    T(t: f64) = Declaration {
        jobs: &[Growth, Morphogenesis, Development, Recovery],
        default: ByJob(5.0, &[(Development, 80.0), (Recovery, 40.0)]),
        range: always((0.0, 1e3)),
        description: called("time").symbol("$t$").unit(TIME),
        continuation_scale: None,
        in_laws: false,
    };
    /// Depth of the first dent in the foundation.
    Imperfection(imperfection: f64) = Declaration {
        jobs: &[Morphogenesis, Development],
        default: always(0.01),
        range: always((0.0, 1.0)),
        description: called("depth of the first dent in the foundation").label("imperfection", "$ε$").unit(LENGTH),
        continuation_scale: None,
        in_laws: false,
    };
    /// The built-in feedback law.
    Law(law: Law) = Declaration {
        jobs: Job::ALL,
        default: ByJob(Law::Saturating as u8 as f64, &[(Growth, Law::Threshold as u8 as f64)]),
        range: always((0.0, (Law::NAMES.len() - 1) as f64)),
        description: called("growth law").label("law", ""),
        continuation_scale: None,
        in_laws: false,
    };
    /// Buckling mode of the steady crypt.
    Mode(mode: u32) = Declaration {
        jobs: STEADY,
        default: always(1.0),
        range: always((1.0, 16.0)),
        description: called("buckling mode of the steady crypt").label("mode", ""),
        continuation_scale: None,
        in_laws: false,
    };
    /// Real part of sigma.
    SigmaRe(sigma_re: f64) = Declaration {
        jobs: &[Determinant],
        default: always(0.0),
        range: always(ANY),
        description: called("real part of σ").label("", "Re $σ$").unit(RATE),
        continuation_scale: None,
        in_laws: false,
    };
    /// Imaginary part of sigma.
    SigmaIm(sigma_im: f64) = Declaration {
        jobs: &[Determinant],
        default: always(0.0),
        range: always(ANY),
        description: called("imaginary part of σ").label("", "Im $σ$").unit(RATE),
        continuation_scale: None,
        in_laws: false,
    };
    /// Time by which the sensed stress lags behind the stress.
    Delay(delay: f64) = Declaration {
        jobs: Job::ALL,
        default: always(0.0),
        range: always((0.0, 1e3)),
        description: called("delay of the sensed stress").label("delay", "").unit(TIME),
        continuation_scale: Some(0.1),
        in_laws: false,
    };
    /// Rate at which length beyond the shedding length is shed; in recovery, giving it frees the length.
    ShedRate(shed_rate: f64) = Declaration {
        jobs: &[Development, Recovery],
        default: always(0.2),
        range: always((0.0, 1e3)),
        description: called("rate at which length beyond the shedding length is shed").label("shedding rate", "").unit(RATE),
        continuation_scale: None,
        in_laws: false,
    };
    /// Length at which shedding starts.
    ShedLength(shed_length: f64) = Declaration {
        jobs: &[Development],
        default: always(2.0),
        range: always((0.0, 1e3)),
        description: called("length at which shedding starts").label("shedding length", "").unit(LENGTH),
        continuation_scale: None,
        in_laws: false,
    };
    /// Arc length at which the injury starts.
    InjuryFrom(injury_from: f64) = Declaration {
        jobs: &[Recovery],
        default: always(0.0),
        range: always((0.0, 1e3)),
        description: called("arc length at which the injury starts").label("start of the injury", "").unit(LENGTH),
        continuation_scale: None,
        in_laws: false,
    };
    /// Arc length at which the injury ends.
    InjuryTo(injury_to: f64) = Declaration {
        jobs: &[Recovery],
        default: always(0.0),
        range: always((0.0, 1e3)),
        description: called("arc length at which the injury ends").label("end of the injury", "").unit(LENGTH),
        continuation_scale: None,
        in_laws: false,
    };
    /// What the injury multiplies growth by.
    InjuryFactor(injury_factor: f64) = Declaration {
        jobs: &[Recovery],
        default: always(0.0),
        range: always((0.0, 100.0)),
        description: called("what the injury multiplies growth by").label("growth factor of the injury", ""),
        continuation_scale: None,
        in_laws: false,
    };
    /// How long the injury lasts.
    InjuryDuration(injury_duration: f64) = Declaration {
        jobs: &[Recovery],
        default: always(1.0),
        range: always((0.0, 1e4)),
        description: called("how long the injury lasts").label("duration of the injury", "").unit(TIME),
        continuation_scale: None,
        in_laws: false,
    };
    /// Depth of a dent in the foundation at the start.
    Perturb(perturb: f64) = Declaration {
        jobs: &[Recovery],
        default: always(0.0),
        range: always((-1e3, 1e3)),
        description: called("depth of a dent in the foundation at the start").label("dent", "").unit(LENGTH),
        continuation_scale: None,
        in_laws: false,
    };
    /// When the injury starts.
    InjuryStart(injury_start: f64) = Declaration {
        jobs: &[Recovery],
        default: always(0.0),
        range: always((0.0, 1e3)),
        description: called("time at which the injury starts").label("time of the injury", "").unit(TIME),
        continuation_scale: None,
        in_laws: false,
    };
}

/// Each parameter of a typed law.
const USER: Declaration = Declaration {
    jobs: Job::ALL,
    default: always(0.0),
    range: always(ANY),
    description: called(""),
    continuation_scale: Some(0.5),
    in_laws: true,
};

impl Parameter {
    /// The built-in parameter with this column name.
    pub(crate) fn named(name: &str) -> Option<Self> {
        Self::BUILT_IN.iter().copied().find(|parameter| parameter.name() == name)
    }

    /// The built-in parameters, and then as many as a typed law may have.
    pub(crate) fn all() -> impl Iterator<Item = Self> {
        Self::BUILT_IN.iter().copied().chain((0..MAX_USER_PARAMETERS as u8).map(Self::User))
    }

    /// The parameters along which a steady state can be followed.
    pub(crate) fn continuous() -> impl Iterator<Item = Self> {
        Self::all().filter(|parameter| parameter.is_continuous())
    }

    /// Whether the results of a job depend on it.
    pub fn is_used_by(self, job: Job) -> bool {
        self.declaration().jobs.contains(&job)
    }

    /// Whether a steady state can be followed in it, by a branch or a boundary.
    #[inline]
    pub fn is_continuous(self) -> bool {
        self.continuation_scale().is_some()
    }

    /// Its meaning and defaults in one line, such as `Stiffness of the foundation [868.056; growth: 1000]`.
    pub fn help(self) -> String {
        let Declaration { jobs, default: ByJob(usual, others), .. } = self.declaration();
        let show = |value: f64| match self.kind() {
            Kind::Label(names) => names[value as usize].to_owned(),
            _ => value.to_string(),
        };
        let others = others.iter().filter(|(job, _)| jobs.contains(job));
        let others: String =
            others.map(|(job, value)| format!("; {}: {}", job.name(), show(*value))).collect();
        let detail = match (self.kind(), jobs) {
            (Kind::Label(names), _) => format!(": {}", names.join(", ")),
            (_, [job]) => format!(", for {} only", job.name()),
            _ => String::new(),
        };
        format!("{}{detail} [{}{others}]", self.meaning(), show(*usual))
    }

    /// What messages call it.
    pub(crate) fn key(self) -> Key {
        Key::of(self.name())
    }

    pub(crate) fn range(self, job: Job) -> (f64, f64) {
        self.declaration().range.of(job)
    }

    pub(crate) fn description(self) -> Description {
        self.declaration().description
    }

    #[inline]
    pub(super) fn continuation_scale(self) -> Option<f64> {
        self.declaration().continuation_scale
    }

    pub(crate) const fn is_in_laws(self) -> bool {
        self.declaration().in_laws
    }

    /// Refuses a value outside the range, by name.
    pub(crate) fn check(self, job: Job, value: f64) -> Result<()> {
        let (low, high) = self.range(job);
        let whole = self.kind() != Kind::Real;
        if (low..=high).contains(&value) && (!whole || value.fract() == 0.0) {
            return Ok(());
        }
        let noun = if whole { "a whole number" } else { "a number" };
        let show = |x: f64| {
            if x != 0.0 && !(1e-3..1e5).contains(&x.abs()) { format!("{x:e}") } else { x.to_string() }
        };
        let reason = format!("must be {noun} from {} to {}", show(low), show(high));
        Err(self.key().refuse_value(show(value), reason))
    }
}
