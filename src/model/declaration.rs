//! What must be said of a parameter, and the macro that derives [`Parameter`](super::Parameter) and
//! [`Point`](super::Point) from it. The declarations themselves are in `parameters.rs`.

use super::columns::Description;
use super::{Job, Kind, Law};

/// Everything about one parameter but its name and meaning. No field has a default, so none can be forgotten.
pub(super) struct Declaration {
    /// The jobs whose results depend on it.
    pub jobs: &'static [Job],
    pub default: ByJob<f64>,
    /// The allowed values, ends included. They are far wider than any real crypt needs.
    pub range: ByJob<(f64, f64)>,
    pub description: Description,
    /// If a steady state can be followed in it: the size below which the state feels its absolute change, and above
    /// which its relative one. It is 0 for a parameter that is always positive.
    pub continuation_scale: Option<f64>,
    /// Whether a typed law may read it. The kernels' `Parameters` must then have a field of its name.
    pub in_laws: bool,
}

/// The usual value, and the jobs that have another.
pub(super) struct ByJob<T: 'static>(pub T, pub &'static [(Job, T)]);

/// The same value for every job.
pub(super) const fn always<T>(value: T) -> ByJob<T> {
    ByJob(value, &[])
}

impl<T: Copy> ByJob<T> {
    #[inline]
    pub fn of(&self, job: Job) -> T {
        self.1.iter().find(|(other, _)| *other == job).map_or(self.0, |(_, value)| *value)
    }
}

/// A type that a parameter can have. Tables and grids hold each as a number.
pub(super) trait Value {
    const KIND: Kind;
    fn from_number(number: f64) -> Self;
    fn to_number(self) -> f64;
}

impl Value for f64 {
    const KIND: Kind = Kind::Real;

    fn from_number(number: f64) -> Self {
        number
    }

    fn to_number(self) -> f64 {
        self
    }
}

impl Value for u32 {
    const KIND: Kind = Kind::Count;

    fn from_number(number: f64) -> Self {
        number as u32
    }

    fn to_number(self) -> f64 {
        f64::from(self)
    }
}

impl Value for Law {
    const KIND: Kind = Kind::Label(Law::NAMES);

    fn from_number(code: f64) -> Self {
        match code as usize {
            0 => Self::Linear,
            1 => Self::Threshold,
            _ => Self::Saturating,
        }
    }

    fn to_number(self) -> f64 {
        f64::from(self as u8)
    }
}

/// Each entry is one line of documentation, which is also the flag's help, and `Variant(field: type) = Declaration`.
/// The field's name is that of the column and the flag.
macro_rules! declare_parameters {
    ($(#[doc = $meaning:literal] $variant:ident($field:ident: $type:ty) = $declaration:expr;)*) => {
        /// One number that a sweep can vary. The order is that of a grid's axes.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[non_exhaustive]
        pub enum Parameter {
            $(#[doc = $meaning] $variant,)*
            /// A parameter of a typed growth law, by its index in
            /// [`GrowthModel::parameter_names`](crate::GrowthModel::parameter_names).
            User(u8),
            /// The hours in a unit of time, and the time of a pulse of label. They vary from point to point as
            /// parameters do, but the real dimensions and experiments set them.
            #[doc(hidden)]
            GrowthTime,
            #[doc(hidden)]
            LabelTime,
        }

        impl Parameter {
            /// Every built-in parameter, in the order of a grid's axes.
            pub const BUILT_IN: &'static [Self] = &[$(Self::$variant),*];

            /// The column name. A user's parameter is named by its [`GrowthModel`](crate::GrowthModel).
            pub const fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => stringify!($field),)*
                    Self::User(_) => "param",
                    Self::GrowthTime => "growth_time",
                    Self::LabelTime => "label_time",
                }
            }

            fn meaning(self) -> &'static str {
                match self {
                    $(Self::$variant => $meaning.trim().trim_end_matches('.'),)*
                    _ => "A parameter of your own growth law",
                }
            }

            pub(crate) const fn kind(self) -> Kind {
                match self {
                    $(Self::$variant => <$type>::KIND,)*
                    _ => Kind::Real,
                }
            }

            #[inline]
            const fn declaration(self) -> &'static Declaration {
                match self {
                    $(Self::$variant => &const { $declaration },)*
                    _ => &USER,
                }
            }
        }

        /// All the parameters of one crypt. Start from [`Point::defaults`] and set what differs.
        #[derive(Clone, Copy, Debug, PartialEq)]
        #[non_exhaustive]
        pub struct Point {
            $(#[doc = $meaning] pub $field: $type,)*
            pub(crate) user: [f64; MAX_USER_PARAMETERS],
            /// The share of this point's own law and material. The rest is the paper's, where continuation starts.
            pub(crate) blend: f64,
            /// The time at which a typed law is read.
            pub(crate) time: f64,
            /// The origin of the cells for which a treatment is read.
            pub(crate) origin: f64,
            /// Of the state that a recovery with a free length starts from, and otherwise 0.
            pub(crate) steady_length: f64,
            pub(crate) steady_sloughing: f64,
            pub(crate) growth_time: f64,
            /// Infinite if there is no pulse.
            pub(crate) label_time: f64,
        }

        impl Point {
            /// The paper's parameters for a job.
            pub fn defaults(job: Job) -> Self {
                Self {
                    $($field: Value::from_number(Parameter::$variant.declaration().default.of(job)),)*
                    user: [USER.default.of(job); MAX_USER_PARAMETERS],
                    blend: 1.0,
                    time: 0.0,
                    origin: 0.0,
                    steady_length: 0.0,
                    steady_sloughing: 0.0,
                    growth_time: super::units::USUAL_GROWTH_TIME,
                    label_time: f64::INFINITY,
                }
            }

            /// The value of a parameter. A user's parameter that does not exist reads as NaN.
            #[inline]
            pub fn get(&self, parameter: Parameter) -> f64 {
                match parameter {
                    $(Parameter::$variant => self.$field.to_number(),)*
                    Parameter::User(index) => self.user.get(usize::from(index)).copied().unwrap_or(f64::NAN),
                    Parameter::GrowthTime => self.growth_time,
                    Parameter::LabelTime => self.label_time,
                }
            }

            /// This point with one parameter changed.
            #[must_use]
            #[inline]
            pub fn with(mut self, parameter: Parameter, value: f64) -> Self {
                self.set(parameter, value);
                self
            }

            #[inline]
            pub(crate) fn set(&mut self, parameter: Parameter, value: f64) {
                match parameter {
                    $(Parameter::$variant => self.$field = Value::from_number(value),)*
                    Parameter::User(index) => {
                        if let Some(own) = self.user.get_mut(usize::from(index)) {
                            *own = value;
                        }
                    }
                    Parameter::GrowthTime => self.growth_time = value,
                    Parameter::LabelTime => self.label_time = value,
                }
            }

            /// The point a share `t` of the way along the straight line from `self` to `target`. Parameters that are
            /// not continuous are the target's.
            pub(crate) fn towards(&self, target: &Self, t: f64) -> Self {
                let mix = |from: f64, to: f64| if t == 1.0 { to } else { from + t * (to - from) };
                Self {
                    $($field: match Parameter::$variant.is_continuous() {
                        true => Value::from_number(mix(self.$field.to_number(), target.$field.to_number())),
                        false => target.$field,
                    },)*
                    user: std::array::from_fn(|index| mix(self.user[index], target.user[index])),
                    blend: mix(self.blend, target.blend),
                    ..*target
                }
            }
        }
    };
}

pub(super) use declare_parameters;
