//! A result as labelled arrays. Zarr and NetCDF hold the same names, dimensions and attributes.

use serde_json::{Map, Value, json};

use crate::model::Kind;
use crate::store::labels::Label;
use crate::store::layout::{Dimension, FORMAT_VERSION, Layout};

pub(super) type Attributes = Map<String, Value>;

/// Stands for an empty cell in an array of whole numbers.
pub(super) const EMPTY_CODE: i8 = -1;

/// The room for states of one point, until the store is complete and is trimmed to those in use.
pub(super) const MAX_STATES: u64 = 64;

/// The attribute that holds a label's name as it was typed.
pub(super) const LABEL_TITLE: &str = "long_name";
/// The longest name of a label's array, well within what NetCDF and file systems allow.
const MAX_NAME: usize = 64;

/// Refuses what is not a result of this or an earlier release.
pub(super) fn check_version(attributes: &Attributes) -> Result<(), String> {
    match attributes.get("format_version").and_then(|version| version.as_u64()) {
        None => Err("it is not a result of cryptrod, or has lost its attributes".into()),
        Some(version) if version > u64::from(FORMAT_VERSION) => Err(format!(
            "it has format version {version}, and this release reads up to {FORMAT_VERSION}; update cryptrod"
        )),
        Some(_) => Ok(()),
    }
}

/// How the numbers of an array are kept.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Storage {
    Float,
    Integer,
    Byte,
}

impl Storage {
    pub fn size(self) -> usize {
        match self {
            Self::Float => 8,
            Self::Integer => 4,
            Self::Byte => 1,
        }
    }
}

/// Where the values of an array come from.
#[derive(Clone, Debug)]
pub(super) enum Source {
    /// They are known before any work.
    Coordinate(Vec<f64>),
    /// A column of the rows.
    Column(usize),
    /// A column of the profiles.
    Profile(usize),
}

#[derive(Clone, Debug)]
pub(super) struct Variable {
    pub name: String,
    pub kind: Kind,
    pub dimensions: Vec<Dimension>,
    pub source: Source,
}

impl Variable {
    pub fn storage(&self) -> Storage {
        match self.kind {
            Kind::Real => Storage::Float,
            Kind::Count => Storage::Integer,
            Kind::Flag | Kind::Label(_) => Storage::Byte,
        }
    }

    pub fn is_coordinate(&self) -> bool {
        matches!(self.source, Source::Coordinate(_))
    }

    /// What an array of whole numbers holds where nothing was written. A status then reads `not_computed`.
    pub fn fill_code(&self) -> i8 {
        if self.name == "status" { 0 } else { EMPTY_CODE }
    }

    pub fn value_count(&self) -> u64 {
        self.dimensions.iter().map(|dimension| dimension.length).fold(1, u64::saturating_mul)
    }

    /// Little-endian bytes. NaN becomes the fill value.
    /// How many values it has for each state of each point, if a profile has so many samples.
    pub fn width(&self, samples: usize) -> usize {
        if matches!(self.source, Source::Profile(_)) { samples } else { 1 }
    }

    pub fn encode(&self, values: &[f64]) -> Vec<u8> {
        let mut bytes = vec![0; values.len() * self.storage().size()];
        self.encode_into(values, &mut bytes);
        bytes
    }

    /// Fills the start of `bytes`.
    pub fn encode_into(&self, values: &[f64], bytes: &mut [u8]) {
        fn fill<const SIZE: usize>(bytes: &mut [u8], values: impl Iterator<Item = [u8; SIZE]>) {
            bytes.as_chunks_mut().0.iter_mut().zip(values).for_each(|(place, value)| *place = value);
        }
        let empty = i32::from(self.fill_code());
        let codes = values.iter().map(|value| if value.is_nan() { empty } else { *value as i32 });
        match self.storage() {
            Storage::Float => fill(bytes, values.iter().map(|value| value.to_le_bytes())),
            Storage::Integer => fill(bytes, codes.map(i32::to_le_bytes)),
            Storage::Byte => fill(bytes, codes.map(|code| [code as u8])),
        }
    }

    /// The attributes of the CF conventions, which xarray follows.
    pub fn attributes(&self, layout: &Layout) -> Attributes {
        let mut attributes = Attributes::new();
        if let Kind::Label(names) = self.kind {
            let words: Vec<_> =
                names.iter().map(|name| if name.is_empty() { "none" } else { name }).collect();
            attributes.insert("flag_values".into(), (0..names.len()).collect());
            attributes.insert("flag_meanings".into(), words.join(" ").into());
        }
        if self.is_coordinate() {
            return attributes;
        }
        if self.storage() != Storage::Float && self.fill_code() == EMPTY_CODE {
            attributes.insert("_FillValue".into(), EMPTY_CODE.into());
        }
        let names = layout.grid.coordinates.iter().map(|coordinate| coordinate.column.name.as_str());
        let others: Vec<_> =
            names.filter(|name| self.dimensions.iter().all(|own| own.name != *name)).collect();
        if !others.is_empty() {
            attributes.insert("coordinates".into(), others.join(" ").into());
        }
        attributes
    }
}

/// The coordinates and then the data, with room for `states` states of each point.
pub(super) fn variables(layout: &Layout, states: u64) -> Vec<Variable> {
    let grid = &layout.grid;
    let mut variables = Vec::new();
    let mut add = |name: &str, kind, dimensions: &[Dimension], source| {
        variables.push(Variable { name: name.to_owned(), kind, dimensions: dimensions.to_vec(), source });
    };
    for coordinate in &grid.coordinates {
        let along = coordinate.dimension.map_or(&[][..], |index| &grid.dimensions[index..=index]);
        let column = &coordinate.column;
        add(&column.name, column.kind, along, Source::Coordinate(column.values.clone()));
    }
    let mut dimensions = grid.dimensions.clone();
    if layout.has_states {
        dimensions.push(Dimension { name: "state".into(), length: states });
        let numbers = (0..states).map(|state| state as f64).collect();
        add("state", Kind::Count, &dimensions[grid.dimensions.len()..], Source::Coordinate(numbers));
    }
    for (index, (name, kind)) in
        layout.columns.iter().enumerate().filter(|(_, (name, _))| !layout.is_key(name))
    {
        add(name, *kind, &dimensions, Source::Column(index));
    }
    dimensions.push(Dimension { name: "sample".into(), length: layout.samples as u64 });
    for (index, name) in layout.profile_names.iter().enumerate() {
        add(&layout.profile_title(name), Kind::Real, &dimensions, Source::Profile(index));
    }
    variables
}

/// Each label with the name of its array, which any format can hold and no other array or dimension has.
pub(super) fn label_arrays(layout: &Layout) -> Vec<(String, &Label)> {
    let mut taken: Vec<String> = layout.columns.iter().map(|(name, _)| name.clone()).collect();
    taken.extend(layout.profile_names.iter().map(|name| layout.profile_title(name)));
    taken.extend(["point", "state"].map(String::from));
    taken.extend((layout.samples > 0).then(|| "sample".into()));
    let named = |label: &Label| {
        let plain = |letter: char| if letter.is_ascii_alphanumeric() { letter } else { '_' };
        let mut name: String = label.name.chars().take(MAX_NAME).map(plain).collect();
        while !name.starts_with(char::is_alphabetic)
            || taken.iter().any(|other| other.eq_ignore_ascii_case(&name))
        {
            name.insert_str(0, "label_");
        }
        taken.push(name.clone());
        name
    };
    let along_one_dimension = layout.labels.iter().filter(|_| layout.grid.dimensions.len() == 1);
    along_one_dimension.clone().map(named).zip(along_one_dimension).collect()
}

/// The attributes of the whole result. The lists of names let a reader put the rows together again.
pub(super) fn attributes(layout: &Layout) -> Attributes {
    let words = |names: &mut dyn Iterator<Item = &String>| names.cloned().collect::<Vec<_>>().join(" ");
    let entries = [
        ("format_version", json!(FORMAT_VERSION)),
        ("version", json!(env!("CARGO_PKG_VERSION"))),
        ("source", json!("cryptrod")),
        ("adapter", json!(layout.record.adapter)),
        ("study", json!(layout.record.study)),
        ("columns", json!(words(&mut layout.columns.iter().map(|(name, _)| name)))),
        ("axes", json!(words(&mut layout.grid.dimensions.iter().map(|dimension| &dimension.name)))),
        (
            "parameters",
            json!(words(&mut layout.grid.coordinates.iter().map(|coordinate| &coordinate.column.name))),
        ),
        ("profile_columns", json!(layout.profile_names.join(" "))),
        ("labels", json!(words(&mut label_arrays(layout).iter().map(|(name, _)| name)))),
    ];
    entries
        .into_iter()
        .filter(|(_, value)| value != "")
        .map(|(name, value)| (name.to_owned(), value))
        .collect()
}
