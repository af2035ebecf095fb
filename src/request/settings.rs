//! The ways to fill [`Settings`], beside its fields.

use std::path::PathBuf;

use super::axis::Axis;
use super::value::{OptionType, Wanted};
use super::{Settings, Value};
use crate::model::expression::Role;
use crate::model::{Dimensions, Job, Kind, Table};
use crate::store::frame::Frame;
use crate::store::number_text;
use crate::wording::{AT, Key};

/// A table given as a path or in memory.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum TableSource {
    /// A text table, saved in any common way. For points, a Zarr or NetCDF result will do too.
    File(PathBuf),
    /// A table with the proper column names.
    Table(Table),
    /// Another program's table, which is read as a file would be.
    #[doc(hidden)]
    Frame(Frame),
}

/// The values of a parameter.
#[derive(Clone, Debug)]
pub(crate) enum Values {
    Text(String),
    Numbers(Vec<f64>),
}

impl Values {
    pub fn text(&self) -> String {
        match self {
            Self::Text(text) => text.clone(),
            Self::Numbers(numbers) => {
                Vec::from_iter(numbers.iter().map(|value| number_text(*value))).join(", ")
            }
        }
    }
}

impl OptionType for Values {
    fn read(value: Value) -> Result<Self, Wanted> {
        let values = match value {
            Value::Number(number) => Some(Self::Numbers(vec![number])),
            Value::Numbers(numbers) => Some(Self::Numbers(numbers)),
            Value::List(items) if items.is_empty() => None,
            Value::Table(_) => {
                return Err("values, and no table; give a table of parameters as points".into());
            }
            other => other.text().map(Self::Text),
        };
        values.ok_or("a value, a list such as [1, 2, 5], or a range such as \"lin:0:1:11\"".into())
    }

    fn written(&self) -> Option<Value> {
        Some(match self {
            Self::Numbers(numbers) if numbers.len() == 1 => Value::Number(numbers[0]),
            Self::Numbers(numbers) => Value::Numbers(numbers.clone()),
            Self::Text(text) => {
                let number = text.parse().ok().filter(|number: &f64| number.is_finite());
                number.map_or_else(|| Value::Text(text.clone()), Value::Number)
            }
        })
    }
}

impl Settings {
    /// A job with every default.
    pub fn new(job: Job) -> Self {
        Self { job: Some(job), ..Self::default() }
    }

    /// Sets a built-in parameter, such as `sigma_w`, or a real dimension, to `3`, `1,2,5`, `lin:A:B:COUNT` or `log:A:B:COUNT`.
    #[must_use]
    pub fn with(mut self, name: &str, values: &str) -> Self {
        self.set_axis(name, Values::Text(values.to_owned()));
        self
    }

    /// Sets a built-in parameter to a list of numbers.
    #[must_use]
    pub fn with_values(mut self, name: &str, values: &[f64]) -> Self {
        self.set_axis(name, Values::Numbers(values.to_vec()));
        self
    }

    /// Declares a parameter of the user's own, with its values. Every expression may use it.
    #[must_use]
    pub fn with_param(mut self, name: &str, values: &str) -> Self {
        self.set_user_parameter(name, Values::Text(values.to_owned()));
        self
    }

    pub(crate) fn declares(&self, name: &str) -> bool {
        self.user_parameters.iter().any(|(known, _)| known == name)
    }

    pub(crate) fn expression(&self, role: Role) -> Option<&str> {
        let Self { growth, stiffness, attachment, curvature, shedding, treatment, .. } = self;
        [growth, stiffness, attachment, curvature, shedding, treatment][role as usize].as_deref()
    }

    pub(crate) fn expression_mut(&mut self, role: Role) -> &mut Option<String> {
        self.origins.remove(&Key::of(role.key()));
        let Self { growth, stiffness, attachment, curvature, shedding, treatment, .. } = self;
        let places = [growth, stiffness, attachment, curvature, shedding, treatment];
        places.into_iter().nth(role as usize).expect("each role has a field")
    }

    pub(crate) fn set_expression(&mut self, role: Role, text: &str) {
        *self.expression_mut(role) = Some(text.to_owned());
    }

    /// Everything that is typed.
    pub(crate) fn expressions(&self) -> impl Iterator<Item = (Role, &str)> {
        Role::ALL.into_iter().filter_map(|role| Some((role, self.expression(role)?)))
    }

    /// These settings with each expression that `other` has.
    pub(crate) fn with_expressions_of(mut self, other: &Self) -> Self {
        other.expressions().for_each(|(role, text)| self.set_expression(role, text));
        self
    }

    pub(super) fn set_axis(&mut self, name: &str, values: Values) {
        self.origins.remove(&Key::typed(name));
        let axes = if Dimensions::NAMES.contains(&name) { &mut self.dimension_axes } else { &mut self.axes };
        axes.insert(name.to_owned(), values);
    }

    pub(super) fn set_user_parameter(&mut self, name: &str, values: Values) {
        self.origins.remove(&Key::user_parameter(name));
        match self.user_parameters.iter_mut().find(|(known, _)| known == name) {
            Some((_, old)) => *old = values,
            None => self.user_parameters.push((name.to_owned(), values)),
        }
    }

    /// Forgets what a study file said in another way than the option of this name, which overrides it.
    pub(super) fn clear_rivals_of(&mut self, name: &str) {
        match name {
            "growth" => drop(self.remove("law")),
            "profiles" | "samples" => self.at.clear(),
            "at" => self.profiles = 0,
            "backend" => self.device = None,
            "device" => self.backend = None,
            _ => {}
        }
    }

    /// Sets [`Settings::at`] to `0.5`, `0,1,2`, `lin:A:B:COUNT` or `log:A:B:COUNT`, in place of even samples.
    pub fn with_at(mut self, positions: &str) -> crate::Result<Self> {
        let axis = Axis::parse(positions, Kind::Real, "");
        self.at = axis.map_err(|cause| AT.refuse_value(format_args!("'{positions}'"), cause))?.values;
        self.profiles = 0;
        self.origins.remove(&AT);
        Ok(self)
    }

    /// Unsets a built-in parameter, and returns its values as they were typed.
    pub fn remove(&mut self, name: &str) -> Option<String> {
        self.axes.remove(name).map(|values| values.text())
    }

    /// Gives the job's default map to a request that sets no parameter and has no points.
    #[must_use]
    pub fn or_default_map(self) -> Self {
        let unset = self.axes.is_empty()
            && self.dimension_axes.is_empty()
            && self.user_parameters.is_empty()
            && self.points.is_none();
        let axes = match self.job {
            Some(Job::Growth) if unset => [("k", "log:1:1e4:96"), ("phi", "log:0.1:100:96")],
            Some(Job::Homeostasis) if unset => [("k", "log:100:5000:48"), ("phi", "lin:0:1.5:49")],
            Some(Job::Determinant) if unset => [("sigma_re", "lin:-3:1:81"), ("sigma_im", "lin:-4:4:81")],
            Some(Job::Morphogenesis) if unset => [("k", "log:100:2000:16"), ("sigma_w", "lin:0.12:0.42:16")],
            Some(Job::Development) if unset => [("k", "log:200:2000:12"), ("phi", "lin:0:0.3:13")],
            Some(Job::Recovery) if unset => {
                [("injury_to", "lin:0.05:0.5:10"), ("injury_duration", "lin:0.25:3:12")]
            }
            _ => return self,
        };
        axes.into_iter().fold(self, |settings, (name, values)| settings.with(name, values))
    }
}
