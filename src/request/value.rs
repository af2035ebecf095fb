//! The value of an option as a front end gives it, and the types that it is read into.

use std::fmt;
use std::path::PathBuf;

use serde::de::{MapAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::axis::Axis;
use super::settings::TableSource;
use crate::model::{Event, Job, Kind, Precision, Table};
use crate::solve::Backend;
use crate::store::frame::Frame;
use crate::store::names::fold;
use crate::store::number_text;
use crate::store::text::plain_number;

/// The value of an option or a parameter.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(untagged)]
pub enum Value {
    /// Whether a switch is on.
    Switch(bool),
    /// One number.
    Number(f64),
    /// A word, a path, or numbers as they would be typed.
    Text(String),
    /// An axis, or the list that an option takes.
    Numbers(Vec<f64>),
    /// The values of an option that may be repeated, or a list of words.
    List(Vec<Value>),
    /// Names with their values, such as the user's own parameters.
    Section(Entries),
    /// A path, which need not be UTF-8.
    #[serde(skip_deserializing)]
    Path(PathBuf),
    /// Points, a signal or a result, in memory.
    #[serde(skip)]
    Table(Frame),
}

/// Names with their values. Their order counts, since that of the user's own parameters is the order of a grid's axes.
#[derive(Clone, Debug, Default)]
pub struct Entries(pub Vec<(String, Value)>);

impl Entries {
    pub(crate) fn get(&self, name: &str) -> Option<&Value> {
        self.0.iter().find(|(own, _)| own == name).map(|(_, value)| value)
    }

    pub(crate) fn push(&mut self, name: &str, value: Value) {
        self.0.push((name.to_owned(), value));
    }
}

impl Serialize for Entries {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().map(|(name, value)| (name, value)))
    }
}

impl<'de> Deserialize<'de> for Entries {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Self::default())
    }
}

impl<'de> Visitor<'de> for Entries {
    type Value = Self;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("names with their values")
    }

    fn visit_map<Map: MapAccess<'de>>(mut self, mut map: Map) -> Result<Self, Map::Error> {
        while let Some(entry) = map.next_entry()? {
            self.0.push(entry);
        }
        Ok(self)
    }
}

impl Value {
    /// As it would be typed after a flag. `None` for a table or a section.
    pub(crate) fn text(&self) -> Option<String> {
        let spelled = |number: &f64| if number.is_nan() { "NaN".into() } else { number_text(*number) };
        Some(match self {
            Self::Switch(is_on) => is_on.to_string(),
            Self::Number(number) => spelled(number),
            Self::Text(text) => text.clone(),
            Self::Path(path) => path.display().to_string(),
            Self::Numbers(numbers) => Vec::from_iter(numbers.iter().map(spelled)).join(","),
            Self::List(items) => items.iter().map(Self::text).collect::<Option<Vec<_>>>()?.join(", "),
            Self::Section(_) | Self::Table(_) => return None,
        })
    }

    fn number(&self) -> Option<f64> {
        match self {
            Self::Number(number) => Some(*number),
            _ => plain_number(&self.text()?),
        }
    }

    /// A list's items, or the value itself.
    pub(crate) fn into_items(self) -> Vec<Self> {
        match self {
            Self::List(items) => items,
            Self::Numbers(numbers) => numbers.into_iter().map(Self::Number).collect(),
            single => vec![single],
        }
    }

    /// Two numbers: a list, or text with `mark` between them.
    fn pair(self, mark: char) -> Option<(f64, f64)> {
        let parts = match self {
            Self::Text(text) => text.split(mark).map(|part| Self::Text(part.into())).collect(),
            list => list.into_items(),
        };
        let [first, second] = &parts[..] else { return None };
        first.number().zip(second.number())
    }
}

/// What a value must be, as the end of the sentence "it must be …".
pub(super) type Wanted = String;

/// What a front end must know of an option's type.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Shape {
    pub is_switch: bool,
    pub is_path: bool,
    pub is_repeated: bool,
    /// The only words that it takes, if there is such a list.
    pub choices: Option<fn() -> Vec<&'static str>>,
}

const PLAIN: Shape = Shape { is_switch: false, is_path: false, is_repeated: false, choices: None };

/// A type that an option can have.
pub(super) trait OptionType: Sized {
    const SHAPE: Shape = PLAIN;

    fn read(value: Value) -> Result<Self, Wanted>;

    /// `None` if the option is not set.
    fn written(&self) -> Option<Value>;
}

impl<T: OptionType> OptionType for Option<T> {
    const SHAPE: Shape = T::SHAPE;

    fn read(value: Value) -> Result<Self, Wanted> {
        T::read(value).map(Some)
    }

    fn written(&self) -> Option<Value> {
        self.as_ref()?.written()
    }
}

impl OptionType for bool {
    const SHAPE: Shape = Shape { is_switch: true, ..PLAIN };

    fn read(value: Value) -> Result<Self, Wanted> {
        if let Value::Switch(is_on) = value { Ok(is_on) } else { Err("true or false".into()) }
    }

    fn written(&self) -> Option<Value> {
        self.then_some(Value::Switch(true))
    }
}

impl OptionType for f64 {
    fn read(value: Value) -> Result<Self, Wanted> {
        value.number().ok_or("a number".into())
    }

    fn written(&self) -> Option<Value> {
        Some(Value::Number(*self))
    }
}

impl OptionType for usize {
    fn read(value: Value) -> Result<Self, Wanted> {
        let whole = value.number().filter(|number| *number >= 0.0 && number.fract() == 0.0);
        whole.map(|number| number as Self).ok_or("a whole number".into())
    }

    fn written(&self) -> Option<Value> {
        Some(Value::Number(*self as f64))
    }
}

impl OptionType for String {
    fn read(value: Value) -> Result<Self, Wanted> {
        let is_single = matches!(value, Value::Text(_) | Value::Number(_));
        value.text().filter(|_| is_single).ok_or("text in quotes".into())
    }

    fn written(&self) -> Option<Value> {
        Some(Value::Text(self.clone()))
    }
}

impl OptionType for PathBuf {
    const SHAPE: Shape = Shape { is_path: true, ..PLAIN };

    fn read(value: Value) -> Result<Self, Wanted> {
        match value {
            Value::Path(path) => Ok(path),
            Value::Text(text) => Ok(text.into()),
            _ => Err("a path in quotes".into()),
        }
    }

    fn written(&self) -> Option<Value> {
        Some(Value::Path(self.clone()))
    }
}

/// The columns of a signal that is written out as pairs.
const SIGNAL: [&str; 2] = ["s", "wnt"];

impl OptionType for TableSource {
    const SHAPE: Shape = PathBuf::SHAPE;

    fn read(value: Value) -> Result<Self, Wanted> {
        let source = match value {
            Value::Table(frame) => Some(Self::Frame(frame)),
            Value::List(pairs) => {
                let rows: Option<Vec<[f64; 2]>> =
                    pairs.into_iter().map(|pair| pair.pair(',').map(Into::into)).collect();
                rows.map(|rows| Self::Table(Table::from_rows(&SIGNAL, &rows)))
            }
            path => PathBuf::read(path).ok().map(Self::File),
        };
        source.ok_or("a path in quotes, or for a signal a list of [s, W] pairs".into())
    }

    fn written(&self) -> Option<Value> {
        Some(match self {
            Self::File(path) => Value::Path(path.clone()),
            Self::Frame(frame) => Value::Table(frame.clone()),
            Self::Table(table) => match SIGNAL.map(|name| table.values(name)) {
                [Some(s), Some(wnt)] => {
                    Value::List(s.iter().zip(wnt).map(|(s, wnt)| Value::Numbers(vec![*s, *wnt])).collect())
                }
                _ => Value::Table(Frame::of(table)),
            },
        })
    }
}

impl OptionType for Vec<f64> {
    const SHAPE: Shape = Shape { is_repeated: true, ..PLAIN };

    fn read(value: Value) -> Result<Self, Wanted> {
        let numbers = |item: Value| match item {
            Value::Number(number) => Ok(vec![number]),
            _ => Axis::parse(&item.text().unwrap_or_default(), Kind::Real, "")
                .map(|axis| axis.values)
                .map_err(|cause| format!("numbers: {cause}")),
        };
        Ok(value.into_items().into_iter().map(numbers).collect::<Result<Vec<_>, _>>()?.concat())
    }

    fn written(&self) -> Option<Value> {
        (!self.is_empty()).then(|| Value::Numbers(self.clone()))
    }
}

/// The values of an option that may be given several times.
#[derive(Clone, Debug)]
pub(crate) struct Repeated<T>(pub Vec<T>);

impl<T> Default for Repeated<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T: OptionType> OptionType for Repeated<T> {
    const SHAPE: Shape = Shape { is_repeated: true, ..T::SHAPE };

    fn read(value: Value) -> Result<Self, Wanted> {
        value.into_items().into_iter().map(T::read).collect::<Result<_, _>>().map(Self)
    }

    fn written(&self) -> Option<Value> {
        (!self.0.is_empty()).then(|| Value::List(self.0.iter().filter_map(T::written).collect()))
    }
}

/// A section, or any number of `NAME=VALUE`.
impl OptionType for Entries {
    const SHAPE: Shape = Shape { is_repeated: true, ..PLAIN };

    fn read(value: Value) -> Result<Self, Wanted> {
        if let Value::Section(entries) = value {
            return Ok(entries);
        }
        let entry = |item: &Value| {
            let text = item.text()?;
            let (name, value) = text.split_once('=')?;
            Some((name.trim().to_owned(), Value::Text(value.trim().to_owned())))
        };
        let entries = value.into_items().iter().map(entry).collect::<Option<_>>();
        entries.map(Self).ok_or("NAME=VALUES, as in bmp=0.5".into())
    }

    fn written(&self) -> Option<Value> {
        (!self.0.is_empty()).then(|| Value::Section(self.clone()))
    }
}

/// One of several equal shares of a sweep.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Shard {
    pub index: u64,
    pub count: u64,
}

impl OptionType for Shard {
    fn read(value: Value) -> Result<Self, Wanted> {
        let is_share = |(index, count): &(f64, f64)| {
            (0.0..*count).contains(index) && index.fract() == 0.0 && count.fract() == 0.0
        };
        let (index, count) =
            value.pair('/').filter(is_share).ok_or("I/N with I from 0 to N - 1, as in 0/4")?;
        Ok(Self { index: index as u64, count: count as u64 })
    }

    fn written(&self) -> Option<Value> {
        Some(Value::Text(format!("{}/{}", self.index, self.count)))
    }
}

/// A part of the rod, between two arc lengths.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Span {
    pub from: f64,
    pub to: f64,
}

impl OptionType for Span {
    fn read(value: Value) -> Result<Self, Wanted> {
        let (from, to) = value.pair(':').ok_or("two arc lengths, as in 0:0.5")?;
        Ok(Self { from, to })
    }

    fn written(&self) -> Option<Value> {
        Some(Value::Text(format!("{}:{}", self.from, self.to)))
    }
}

/// A number of rows, or `all` of them.
#[derive(Clone, Copy, Debug)]
pub(crate) struct RowCount(pub usize);

impl OptionType for RowCount {
    fn read(value: Value) -> Result<Self, Wanted> {
        match value {
            Value::Text(text) if text == "all" => Ok(Self(usize::MAX)),
            count => usize::read(count).map(Self).map_err(|_| "a whole number from 1, or all".into()),
        }
    }

    fn written(&self) -> Option<Value> {
        if self.0 == usize::MAX { Some(Value::Text("all".into())) } else { self.0.written() }
    }
}

/// A type whose values are a few words.
pub(crate) trait Choice: Copy + PartialEq {
    fn choices() -> Vec<(&'static str, Self)>;

    fn names() -> Vec<&'static str> {
        Self::choices().into_iter().map(|(name, _)| name).collect()
    }

    fn named(typed: &str) -> Option<Self> {
        Self::choices().into_iter().find(|(name, _)| *name == fold(typed)).map(|(_, choice)| choice)
    }
}

impl<T: Choice> OptionType for T {
    const SHAPE: Shape = Shape { choices: Some(T::names), ..PLAIN };

    fn read(value: Value) -> Result<Self, Wanted> {
        let wanted = || format!("one of \"{}\"", T::names().join("\", \""));
        value.text().and_then(|typed| T::named(&typed)).ok_or_else(wanted)
    }

    fn written(&self) -> Option<Value> {
        T::choices().into_iter().find(|(_, choice)| choice == self).map(|(name, _)| Value::Text(name.into()))
    }
}

impl Choice for Job {
    fn choices() -> Vec<(&'static str, Self)> {
        Self::ALL.iter().map(|job| (job.name(), *job)).collect()
    }
}

impl Choice for Backend {
    fn choices() -> Vec<(&'static str, Self)> {
        vec![("auto", Self::Auto), ("gpu", Self::Gpu), ("cpu", Self::Cpu), ("reference", Self::Reference)]
    }
}

impl Choice for Precision {
    fn choices() -> Vec<(&'static str, Self)> {
        Self::NAMES.iter().copied().zip([Self::F32, Self::F64]).collect()
    }
}

impl Choice for Event {
    fn choices() -> Vec<(&'static str, Self)> {
        Self::BOUNDARIES.iter().map(|event| (event.name(), *event)).collect()
    }
}
