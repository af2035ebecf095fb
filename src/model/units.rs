//! Between the model's numbers and micrometres, hours and days.

use super::{Job, Parameter, Point};
use crate::wording::Key;
use crate::{Error, Result};

/// The paper's unit of time, in hours.
pub(super) const USUAL_GROWTH_TIME: f64 = 24.0;

/// A column in real units, and the one in the model's units that it is made from.
pub(crate) struct RealColumn {
    pub name: &'static str,
    pub source: &'static str,
    pub convert: fn(&Dimensions, f64) -> f64,
}

/// The source that is no result, but the `velocity` of the profile at the top.
pub(crate) const TOP_SPEED: &str = "top_speed";

pub(crate) const REAL_RESULTS: &[RealColumn] = &[
    RealColumn { name: "length_um", source: "length", convert: Dimensions::micrometres },
    RealColumn { name: "depth_um", source: "depth", convert: Dimensions::micrometres },
    RealColumn {
        name: "top_speed_um_per_hour",
        source: TOP_SPEED,
        convert: Dimensions::micrometres_per_hour,
    },
    RealColumn {
        name: "turnover_days",
        source: "sloughing_rate",
        convert: |dimensions, rate| dimensions.turnover_days(rate).unwrap_or(f64::NAN),
    },
    RealColumn { name: "distance_um", source: "distance", convert: Dimensions::micrometres },
    RealColumn { name: "distance_max_um", source: "distance_max", convert: Dimensions::micrometres },
    RealColumn { name: "t_recover_days", source: "t_recover", convert: Dimensions::days },
    RealColumn { name: "base_radius_um", source: "base_radius", convert: Dimensions::micrometres },
    RealColumn { name: "mid_width_um", source: "mid_width", convert: Dimensions::micrometres },
    RealColumn { name: "neck_width_um", source: "neck_width", convert: Dimensions::micrometres },
    RealColumn {
        name: "lumen_area_um2",
        source: "lumen_area",
        convert: |dimensions, area| area * dimensions.crypt_size.powi(2),
    },
    RealColumn { name: "rest_length_um", source: "rest_length", convert: Dimensions::micrometres },
    RealColumn {
        name: "cell_count",
        source: "rest_length",
        convert: |dimensions, length| dimensions.micrometres(length) / dimensions.cell_width,
    },
    RealColumn { name: "growth_zone_um", source: "growth_zone", convert: Dimensions::micrometres },
    RealColumn { name: "transit_days", source: "transit_time", convert: Dimensions::days },
];

pub(crate) const REAL_PROFILES: &[RealColumn] = &[
    RealColumn { name: "s_um", source: "s", convert: Dimensions::micrometres },
    RealColumn { name: "x_um", source: "x", convert: Dimensions::micrometres },
    RealColumn { name: "y_um", source: "y", convert: Dimensions::micrometres },
    RealColumn {
        name: "velocity_um_per_hour",
        source: "velocity",
        convert: Dimensions::micrometres_per_hour,
    },
];

/// The sizes and time scales of a real crypt. The default is the paper's human colonic crypt.
///
/// ```
/// let mut crypt = cryptrod::Dimensions::default();
/// crypt.cell_height = 20.0;
/// crypt.check()?;
/// assert!((crypt.k() - 366.2).abs() < 0.1);
/// # Ok::<(), cryptrod::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Dimensions {
    /// The width of a cell, w, in µm.
    pub cell_width: f64,
    /// The height of a cell, h, in µm.
    pub cell_height: f64,
    /// The unit of length, L0, in µm: from the crypt's axis to its top, at a half-width of 1.
    pub crypt_size: f64,
    /// The stiffness of the foundation relative to that of the rod, k_f.
    pub k_f: f64,
    /// The unit of time, T, in hours: tissue with g = 1 grows e-fold in this time.
    pub growth_time: f64,
    /// The time in which the foundation relaxes, η, in hours.
    pub relaxation_time: f64,
}

impl Default for Dimensions {
    fn default() -> Self {
        Self {
            cell_width: 10.0,
            cell_height: 15.0,
            crypt_size: 125.0,
            k_f: 0.01,
            growth_time: USUAL_GROWTH_TIME,
            relaxation_time: 2.4,
        }
    }
}

impl Dimensions {
    /// The names of the fields, as keys of a study file.
    pub(crate) const NAMES: [&str; 6] =
        ["cell_width", "cell_height", "crypt_size", "k_f", "growth_time", "relaxation_time"];

    /// The field with this name.
    pub(crate) fn field(&mut self, name: &str) -> Option<&mut f64> {
        let Self { cell_width, cell_height, crypt_size, k_f, growth_time, relaxation_time } = self;
        let fields = [cell_width, cell_height, crypt_size, k_f, growth_time, relaxation_time];
        Self::NAMES.into_iter().zip(fields).find(|(own, _)| *own == name).map(|(_, field)| field)
    }

    /// Sets the field with this name, if there is one.
    pub(crate) fn set(&mut self, name: &str, value: f64) {
        if let Some(field) = self.field(name) {
            *field = value;
        }
    }

    /// Refuses sizes and times that are not positive, or that give parameters outside their ranges.
    pub fn check(&self) -> Result<()> {
        let quantities = [
            ("cell_width", self.cell_width, "a positive length in µm"),
            ("cell_height", self.cell_height, "a positive length in µm"),
            ("crypt_size", self.crypt_size, "a positive length in µm"),
            ("k_f", self.k_f, "a positive number"),
            ("growth_time", self.growth_time, "a positive time in hours"),
            ("relaxation_time", self.relaxation_time, "a positive time in hours"),
        ];
        for (name, value, wanted) in quantities {
            if !(value > 0.0 && value.is_finite()) {
                return Err(Key::of(name).refuse_value(value, format_args!("must be {wanted}")));
            }
        }
        let point = self.apply(Point::defaults(Job::Homeostasis));
        [Parameter::K, Parameter::Stretchability, Parameter::Rho]
            .into_iter()
            .try_for_each(|parameter| parameter.check(Job::Homeostasis, point.get(parameter)))
            .map_err(|fault| {
                Error::Input(format!("with these dimensions {fault}; are they in µm and hours?"))
            })
    }

    /// The foundation's stiffness in the model, k = 12·k_f·L0⁴/(w·h³).
    pub fn k(&self) -> f64 {
        12.0 * self.k_f * self.crypt_size.powi(4) / (self.cell_width * self.cell_height.powi(3))
    }

    /// The rod's stretchability, S = h²/(12·L0²).
    pub fn stretchability(&self) -> f64 {
        self.cell_height.powi(2) / (12.0 * self.crypt_size.powi(2))
    }

    /// The foundation's creep rate, ρ = T/η.
    pub fn rho(&self) -> f64 {
        self.growth_time / self.relaxation_time
    }

    /// `point` with the k, S and ρ of these dimensions.
    #[must_use]
    pub fn apply(&self, point: Point) -> Point {
        Point {
            k: self.k(),
            stretchability: self.stretchability(),
            rho: self.rho(),
            growth_time: self.growth_time,
            ..point
        }
    }

    /// A length of the model, such as `depth`, in µm.
    pub fn micrometres(&self, length: f64) -> f64 {
        length * self.crypt_size
    }

    /// A speed of the model, such as `velocity`, in µm an hour.
    pub fn micrometres_per_hour(&self, speed: f64) -> f64 {
        speed * self.crypt_size / self.growth_time
    }

    /// A time of the model, such as a cell's transit time, in days.
    pub fn days(&self, time: f64) -> f64 {
        time * self.growth_time / 24.0
    }

    /// The turnover time T/μ̇ in days, in which the crypt sheds one L0 of tissue. A crypt that sheds
    /// nothing has none.
    pub fn turnover_days(&self, sloughing_rate: f64) -> Option<f64> {
        (sloughing_rate > 0.0).then(|| self.days(sloughing_rate.recip()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_papers_dimensions_give_its_parameters() {
        let point = Dimensions::default().apply(Point::defaults(Job::Growth));
        assert!((point.k - 868.056).abs() < 5e-4);
        assert!((point.stretchability - 0.0012).abs() < 1e-15);
        assert!((point.rho - 10.0).abs() < 1e-12);
    }

    #[test]
    fn results_scale_with_the_units_of_length_and_time() {
        let crypt = Dimensions { crypt_size: 100.0, growth_time: 12.0, ..Dimensions::default() };
        assert_eq!(crypt.micrometres(2.0), 200.0);
        assert_eq!(crypt.micrometres_per_hour(0.75), 6.25);
        assert_eq!(crypt.turnover_days(0.125), Some(4.0));
        assert_eq!(crypt.turnover_days(-0.5), None);
    }

    #[test]
    fn impossible_dimensions_are_refused_by_name() {
        let paper = Dimensions::default();
        assert!(paper.check().is_ok());
        let cases = [
            (Dimensions { cell_width: 0.0, ..paper }, "--cell-width"),
            (Dimensions { growth_time: f64::NAN, ..paper }, "--growth-time"),
            (Dimensions { cell_height: 15e-6, ..paper }, "µm and hours"),
        ];
        for (dimensions, cause) in cases {
            assert!(dimensions.check().unwrap_err().to_string().contains(cause));
        }
    }
}
