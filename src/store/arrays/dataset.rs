//! A result in memory, as the labelled arrays that a store of it would hold.

use std::mem::take;

use super::schema::{self, Source, label_arrays, variables};
use crate::model::{Kind, Table};
use crate::store::layout::{Block, Grid, Layout, Record, mark_as_typed};
use crate::wording::OUT;
use crate::{Error, Result};

/// The most numbers in one dataset: 8 GiB of them.
const MAX_VALUES: u64 = 1 << 30;

/// One array of a [`Dataset`].
#[derive(Clone, Debug)]
pub struct Array {
    /// The name of its column.
    pub name: String,
    /// How to read the values.
    pub kind: Kind,
    /// The name and length of each, slowest first.
    pub dimensions: Vec<(String, usize)>,
    /// Whether it is a parameter, and not a result.
    pub is_coordinate: bool,
    /// NaN stands for an empty cell.
    pub values: Vec<f64>,
}

/// A column of text that came with a table of points.
#[derive(Clone, Debug)]
pub struct TextArray {
    /// A name that any format can hold.
    pub name: String,
    /// The name as it was typed.
    pub title: String,
    /// One for each point.
    pub cells: Vec<String>,
}

/// The arrays and attributes of a result.
#[derive(Clone, Debug)]
pub struct Dataset {
    /// Its coordinates, and then its results.
    pub arrays: Vec<Array>,
    /// Its labels, along `point`.
    pub text: Vec<TextArray>,
    /// Text and whole numbers.
    pub attributes: serde_json::Map<String, serde_json::Value>,
}

/// Gathers blocks of rows, in order.
pub(crate) struct Collector<'a> {
    layout: &'a Layout,
    all: Block,
}

impl<'a> Collector<'a> {
    pub fn new(layout: &'a Layout) -> Result<Self> {
        let each = layout.columns.len() + layout.samples * layout.profile_names.len();
        if layout.grid.points().saturating_mul(each as u64) > MAX_VALUES {
            return Err(Error::Input(format!(
                "the result has over {MAX_VALUES} numbers, which is the limit in memory; give {OUT} a .zarr"
            )));
        }
        let profiles = vec![Vec::new(); layout.profile_names.len()];
        Ok(Self { layout, all: Block { table: layout.empty_table(), profiles } })
    }

    pub fn add(&mut self, block: &Block) {
        for (all, more) in self.all.table.columns.iter_mut().zip(&block.table.columns) {
            // The grid has the parameters already.
            if all.name == "state" || !self.layout.is_key(&all.name) {
                all.values.extend(&more.values);
            }
        }
        self.all.profiles.iter_mut().zip(&block.profiles).for_each(|(all, more)| all.extend(more));
    }

    pub fn finish(self) -> Dataset {
        let Self { layout, all: Block { mut table, mut profiles } } = self;
        table
            .columns
            .iter_mut()
            .filter(|own| layout.has_typed_law && own.name == "law")
            .for_each(mark_as_typed);
        let states = table.values("state").filter(|_| layout.has_states).map(<[f64]>::to_vec);
        let room = states.iter().flatten().fold(1, |most, state| most.max(*state as usize + 1));
        let array = |variable: schema::Variable| {
            let is_coordinate = variable.is_coordinate();
            let empty = if variable.name == "status" { 0.0 } else { f64::NAN };
            let spread = |values, width| match &states {
                Some(states) => with_room_for_states(values, width, states, room, empty),
                None => values,
            };
            let values = match variable.source {
                Source::Coordinate(values) => values,
                Source::Column(index) => spread(take(&mut table.columns[index].values), 1),
                Source::Profile(index) => spread(take(&mut profiles[index]), layout.samples),
            };
            let dimensions =
                variable.dimensions.into_iter().map(|own| (own.name, own.length as usize)).collect();
            Array { name: variable.name, kind: variable.kind, dimensions, is_coordinate, values }
        };
        let labels = label_arrays(layout).into_iter();
        Dataset {
            arrays: variables(layout, room as u64).into_iter().map(array).collect(),
            text: labels
                .map(|(name, own)| TextArray { name, title: own.name.clone(), cells: own.cells.clone() })
                .collect(),
            attributes: schema::attributes(layout),
        }
    }
}

/// Rows of `width` values, each point's filled up to `room` rows.
fn with_room_for_states(values: Vec<f64>, width: usize, states: &[f64], room: usize, empty: f64) -> Vec<f64> {
    let mut spread = Vec::new();
    let mut rest = &values[..];
    for point in states.chunk_by(|_, next| *next > 0.0) {
        let (own, later) = rest.split_at(point.len() * width);
        spread.extend(own.iter().copied().chain(std::iter::repeat(empty)).take(room * width));
        rest = later;
    }
    spread
}

impl Dataset {
    /// A table that comes from no study.
    pub fn plain(table: &Table) -> Self {
        let mut dataset = Self::of_table(table, Record::default());
        dataset.attributes.retain(|name, _| name == "version");
        dataset
    }

    /// Any table, along the dimension `point`.
    pub(crate) fn of_table(table: &Table, record: Record) -> Self {
        let layout = Layout::new(Grid::list(table.rows() as u64, Vec::new()), table, record);
        Collector { layout: &layout, all: Block { table: table.clone(), profiles: Vec::new() } }.finish()
    }
}
