//! The growth rate g(s, n) on the host: the built-in laws, or the user's own.

use std::sync::Arc;

use super::expression::{Edges, Expression, Input, Role};
use super::features::FeatureCache;
use super::signal::Signal;
use super::{Point, Status};
use crate::Result;

/// The built-in feedback f(d) in g = W(s) + φ·f(n − n*).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Law {
    /// f(d) = d.
    Linear,
    /// f(d) = min(d, 0).
    Threshold,
    /// f(d) = tanh(min(d, 0)).
    Saturating,
}

impl Law {
    /// The names of the laws. A law's code in a table is its index here.
    pub const NAMES: &'static [&'static str] = &["linear", "threshold", "saturating"];
}

/// What the `law` column of a result can say: [`Law::NAMES`], and then that a typed law took their place.
pub(crate) const LAW_LABELS: &[&str] = &["linear", "threshold", "saturating", "typed"];
/// The code of `typed` among those.
pub(crate) const TYPED_LAW: f64 = 3.0;

/// The growth law and the Wnt signal, with the material and the shedding law. The default is each point's built-in
/// [`Law`] with a Gaussian signal, in a uniform material.
#[derive(Clone, Debug, Default)]
pub struct GrowthModel {
    /// By [`Role`].
    typed: [Option<Arc<Expression>>; Role::ALL.len()],
    feature_cache: Arc<FeatureCache>,
    parameter_names: Arc<[String]>,
    signal: Option<Arc<Signal>>,
    /// Whether any point may have a delay.
    has_delay: bool,
    /// Whether a recovery sheds by a law, in place of holding its length.
    has_free_length: bool,
}

/// The growth rate at one place, and its slope ∂g/∂n.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Rate {
    pub g: f64,
    pub slope: f64,
}

impl GrowthModel {
    /// Replaces the built-in laws by an expression in `s`, `n`, `W`, the built-in parameters and
    /// the user's own `parameters`.
    pub fn with_expression(self, text: &str, parameters: &[String]) -> Result<Self> {
        self.with_typed(Role::Growth, text, parameters)
    }

    /// Sets the stiffness E of the tissue, as an expression in `s`, `W` and parameters. All expressions share the
    /// user's own `parameters`, which are numbered as they are first named.
    pub fn with_stiffness(self, text: &str, parameters: &[String]) -> Result<Self> {
        self.with_typed(Role::Stiffness, text, parameters)
    }

    /// Sets the attachment K to the foundation, in the same way.
    pub fn with_attachment(self, text: &str, parameters: &[String]) -> Result<Self> {
        self.with_typed(Role::Attachment, text, parameters)
    }

    /// Sets the preferred curvature κ, in the same way.
    pub fn with_curvature(self, text: &str, parameters: &[String]) -> Result<Self> {
        self.with_typed(Role::Curvature, text, parameters)
    }

    /// Replaces the shedding rate by an expression in `l`, `n` at the top, `time` and parameters. A recovery also needs
    /// [`GrowthModel::with_free_length`], and its law may read `steady_length` and `steady_sloughing`.
    pub fn with_shedding(self, text: &str, parameters: &[String]) -> Result<Self> {
        self.with_typed(Role::Shedding, text, parameters)
    }

    /// Sets the growth rate of a recovery or a development from t = 0 on. It may read all that a growth law may, the
    /// untreated rate `g`, the cells' `origin`, and `hours`, of which a unit of time has 24.
    ///
    /// ```
    /// use cryptrod::{Backend, Engine, Job, Parameter, Point, Task};
    ///
    /// let mut task = Task::new(Job::Recovery);
    /// task.growth = task.growth.with_treatment("g * (1 - between(hours, 0, 12))", &[])?;
    /// let point = Point::defaults(task.job).with(Parameter::T, 0.5);
    /// let dosed = &Engine::open(Backend::Cpu)?.solve(&task, &[point])?[0][0];
    /// assert!(task.get::<f64>(dosed, "grown").is_some_and(|grown| grown.abs() < 1e-3));
    /// # Ok::<(), cryptrod::Error>(())
    /// ```
    pub fn with_treatment(self, text: &str, parameters: &[String]) -> Result<Self> {
        self.with_typed(Role::Treatment, text, parameters)
    }

    /// Lets the length of a recovering crypt change. Its top then sheds by the shedding law, which by default is
    /// max(μ̇₀ + `shed_rate`·(l − l₀), 0).
    pub fn with_free_length(self) -> Result<Self> {
        // An injury stays in its place while the mesh moves, so it must be part of the law.
        Self { has_free_length: true, ..self }.treated()
    }

    /// With the treatment `g`, unless it has one.
    pub(crate) fn treated(self) -> Result<Self> {
        if self.is_treated() { Ok(self) } else { self.with_treatment("g", &[]) }
    }

    pub(crate) fn has_free_length(&self) -> bool {
        self.has_free_length
    }

    pub(crate) fn is_treated(&self) -> bool {
        self.typed(Role::Treatment).is_some()
    }

    /// The laws of the crypt that a recovery starts from.
    pub(crate) fn untreated(&self) -> Self {
        let mut laws = Self { has_free_length: false, ..self.clone() };
        laws.typed[Role::Treatment as usize] = None;
        laws.typed[Role::Shedding as usize] = None;
        laws.with_fresh_cache()
    }

    /// Whether nothing moves this point's recovery away from its steady state, as in an untreated control.
    pub(crate) fn leaves_steady(&self, point: &Point) -> bool {
        point.perturb == 0.0
            && self.typed(Role::Shedding).is_none()
            && !self.typed(Role::Growth).is_some_and(Expression::reads_time)
            && self.typed(Role::Treatment).is_some_and(|treatment| !treatment.acts(point, None))
    }

    pub(crate) fn with_typed(mut self, role: Role, text: &str, parameters: &[String]) -> Result<Self> {
        self.typed[role as usize] = None;
        let known = if self.expressions().next().is_some() { &self.parameter_names[..] } else { &[] };
        let new = parameters.iter().filter(|name| !known.contains(name));
        self.parameter_names = known.iter().chain(new).cloned().collect();
        self.typed[role as usize] = Some(Arc::new(Expression::parse(role, text, &self.parameter_names)?));
        if let Some(treatment) = self.typed(Role::Treatment) {
            let whole =
                Expression::treated(self.typed(Role::Growth), treatment.text(), &self.parameter_names)?;
            self.typed[Role::Treatment as usize] = Some(Arc::new(whole));
        }
        Ok(self.with_fresh_cache())
    }

    /// Replaces the Gaussian by a smooth curve through measured pairs of s and W.
    pub fn with_signal(self, samples: &[(f64, f64)]) -> Result<Self> {
        Ok(Self { signal: Some(Arc::new(Signal::through(samples)?)), ..self }.with_fresh_cache())
    }

    fn with_fresh_cache(self) -> Self {
        Self { feature_cache: Arc::default(), ..self }
    }

    /// For points that may have a delay. Their profiles then show the sensed stress.
    pub(crate) fn with_delay(self) -> Self {
        Self { has_delay: true, ..self }
    }

    pub(crate) fn has_delay(&self) -> bool {
        self.has_delay
    }

    /// Whether it needs the kernels that have a sensed stress and a material.
    pub(crate) fn is_extended(&self) -> bool {
        self.has_delay || self.has_material()
    }

    /// The names of the expressions' own parameters.
    pub fn parameter_names(&self) -> &[String] {
        &self.parameter_names
    }

    #[inline]
    pub(crate) fn typed(&self, role: Role) -> Option<&Expression> {
        self.typed[role as usize].as_deref()
    }

    /// Everything that is typed.
    pub(crate) fn expressions(&self) -> impl Iterator<Item = &Expression> {
        self.typed.iter().flatten().map(Arc::as_ref)
    }

    /// The role of the expression that gives g. A treatment has the growth law in it.
    #[inline]
    pub(super) fn rate_role(&self) -> Role {
        if self.is_treated() { Role::Treatment } else { Role::Growth }
    }

    /// The expression that gives g, unless that is a built-in law.
    #[inline]
    pub(crate) fn expression(&self) -> Option<&Expression> {
        self.typed(self.rate_role())
    }

    pub(crate) fn reads_origin(&self) -> bool {
        self.expression().is_some_and(Expression::reads_origin)
    }

    /// The sharp edges of the treatment's clones, if it has any.
    pub(crate) fn edges(&self) -> Option<&Edges> {
        self.typed(Role::Treatment).map(|treatment| &treatment.edges).filter(|edges| !edges.is_empty())
    }

    /// Whether the law needs the origin as a field, although its edges are followed.
    pub(crate) fn needs_origin(&self) -> bool {
        self.typed(Role::Treatment).is_some_and(|treatment| treatment.edges.needs_origin)
    }

    /// Whether the growth rate may jump as this input changes.
    pub(crate) fn jumps_with(&self, input: Input) -> bool {
        self.expression().is_some_and(|law| law.may_jump(input))
    }

    pub(crate) fn signal(&self) -> Option<&Signal> {
        self.signal.as_deref()
    }

    pub(crate) fn shared_signal(&self) -> Option<Arc<Signal>> {
        self.signal.clone()
    }

    pub(super) fn feature_cache(&self) -> &FeatureCache {
        &self.feature_cache
    }

    /// Whether g has a shape in s other than the Gaussian's, and so may have sharp features anywhere.
    pub(crate) fn has_own_shape(&self) -> bool {
        self.signal.is_some() || self.expression().is_some_and(|law| law.reads_place)
    }

    /// Whether g is one of the built-in laws. The material may still vary.
    pub(crate) fn is_built_in(&self) -> bool {
        self.signal.is_none() && self.expression().is_none()
    }

    /// W(s).
    pub(crate) fn wnt(&self, point: &Point, s: f64) -> f64 {
        self.signal().map_or_else(|| gaussian(point, s), |signal| signal.at(s))
    }

    /// g(s, n), blended with the paper's law while continuation is on its way to `point`.
    pub(crate) fn rate(&self, point: &Point, s: f64, n: f64) -> Rate {
        let wnt = self.wnt(point, s);
        let own = match self.expression() {
            Some(expression) => {
                let (g, slope) = expression.evaluate(point, s, n, wnt);
                Rate { g, slope }
            }
            None => built_in(point.law, point, wnt, n),
        };
        if point.blend == 1.0 {
            return own;
        }
        let paper = built_in(Law::Saturating, point, gaussian(point, s), n);
        let mix = |paper: f64, own: f64| paper + point.blend * (own - paper);
        Rate { g: mix(paper.g, own.g), slope: mix(paper.slope, own.slope) }
    }

    /// A solver's failure, or the law's if that is not finite at stresses that every rod of this length meets.
    pub(crate) fn blame(&self, point: &Point, length: f64, status: Status) -> Status {
        let fails_at =
            |s: f64| [-5.0, -1.0, 0.0, 20.0].into_iter().any(|n| !self.rate(point, s, n).g.is_finite());
        let is_to_blame = status == Status::NoConvergence
            && (0..=64).any(|place| fails_at(length * f64::from(place) / 64.0));
        if is_to_blame { Status::LawNotFinite } else { status }
    }

    /// Whether a built-in law puts a kink at n*.
    pub(crate) fn has_threshold(&self, point: &Point) -> bool {
        let own_has = self.expression().is_none() && point.law != Law::Linear;
        point.phi != 0.0 && (own_has || point.blend != 1.0)
    }

    /// Appends the quantities whose changes of sign along the rod are the kinks of g.
    /// For one `point` their number is the same at every s and n.
    pub(crate) fn switches(&self, point: &Point, s: f64, n: f64, out: &mut Vec<f64>) {
        if self.has_threshold(point) {
            out.push(n - point.n_star);
        }
        if let Some(expression) = self.expression() {
            expression.switches(point, s, n, self.wnt(point, s), out);
        }
    }
}

fn gaussian(point: &Point, s: f64) -> f64 {
    (-(s / point.sigma_w).powi(2)).exp()
}

fn built_in(law: Law, point: &Point, wnt: f64, n: f64) -> Rate {
    let d = n - point.n_star;
    let (f, slope) = match law {
        Law::Threshold | Law::Saturating if d >= 0.0 => (0.0, 0.0),
        Law::Linear | Law::Threshold => (d, 1.0),
        Law::Saturating => {
            let f = d.tanh();
            (f, 1.0 - f * f)
        }
    };
    Rate { g: wnt + point.phi * f, slope: point.phi * slope }
}
