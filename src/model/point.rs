//! What holds between the parameters of one point, and the path that leads to it.

use super::{Job, MAX_USER_PARAMETERS, Parameter, Point};
use crate::Result;

impl Point {
    /// Refuses a point that the job has no meaning for.
    pub fn check(&self, job: Job) -> Result<()> {
        for parameter in
            job.used_parameters().iter().copied().chain((0..MAX_USER_PARAMETERS as u8).map(Parameter::User))
        {
            parameter.check(job, self.get(parameter))?;
        }
        if job.has_steady_state() && self.l <= self.half_width {
            let reason = format!(
                "must be greater than {}, which is {}: a shorter rod cannot reach the top",
                Parameter::HalfWidth.key(),
                self.half_width
            );
            return Err(Parameter::L.key().refuse_value(self.l, reason));
        }
        if job == Job::Determinant && self.sigma_re <= -self.slowest_relaxation() {
            let (limit, value, field) = match self.sigma_re <= -self.rho {
                true => ("-rho", -self.rho, "foundation"),
                false => ("-1/delay", -1.0 / self.delay, "sensed stress"),
            };
            let reason = format!(
                "must be greater than {limit}, which is {value}: further left, disturbances of the {field} are unbounded \
                 at the base and the determinant is not defined"
            );
            return Err(Parameter::SigmaRe.key().refuse_value(self.sigma_re, reason));
        }
        if job == Job::Recovery { self.check_disturbance() } else { Ok(()) }
    }

    /// An injury may reach past the top, so that one can be swept over l.
    fn check_disturbance(&self) -> Result<()> {
        let Self { injury_from, injury_to, perturb, half_width, .. } = self;
        if injury_to < injury_from {
            let reason =
                format!("must not be less than {}, which is {injury_from}", Parameter::InjuryFrom.key());
            return Err(Parameter::InjuryTo.key().refuse_value(injury_to, reason));
        }
        if perturb.abs() > *half_width {
            let reason =
                format!("must be no larger than {}, which is {half_width}", Parameter::HalfWidth.key());
            return Err(Parameter::Perturb.key().refuse_value(perturb, reason));
        }
        Ok(())
    }

    /// The slower of the rates at which the foundation and the sensed stress relax. Eigenvalues lie right of minus this.
    pub(crate) fn slowest_relaxation(&self) -> f64 {
        if self.delay > 0.0 { self.rho.min(1.0 / self.delay) } else { self.rho }
    }

    /// The change of a continuous parameter that counts as a whole one here.
    pub(crate) fn scale_of(&self, parameter: Parameter) -> f64 {
        self.get(parameter).abs() + parameter.continuation_scale().unwrap_or(0.0)
    }

    /// A smooth measure of a continuous parameter that changes by about one over its scale.
    pub(crate) fn coordinate_of(&self, parameter: Parameter) -> Option<f64> {
        Some(match parameter.continuation_scale()? {
            _ if parameter == Parameter::L => (self.l - self.half_width).ln(),
            0.0 => self.get(parameter).ln(),
            scale => (self.get(parameter) / scale).asinh(),
        })
    }

    /// Where the path to this point's primary state starts: the paper's crypt and the paper's law.
    pub(crate) fn path_start(&self) -> Self {
        Self { law: self.law, user: self.user, blend: 0.0, ..Self::defaults(Job::Homeostasis) }
    }

    /// Where that path turns to follow l: this point at the paper's length, or at seven
    /// half-widths for a wider crypt, which the paper's length might not span.
    pub(crate) fn path_corner(&self) -> Self {
        let length = Self::defaults(Job::Homeostasis).l;
        let l = if self.half_width <= 0.5 * length { length } else { length * self.half_width };
        Self { l, ..*self }
    }
}
