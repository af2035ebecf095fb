//! An earlier result whose rows a larger sweep keeps. See "Extending a map" in docs/files.md.
//!
//! The larger store is written beside it, and takes its place only when complete. So the earlier one is only ever read.

use std::collections::VecDeque;
use std::ops::Range;
use std::path::Path;
use std::sync::{Arc, Mutex};

use super::layout::{Block, Coordinate, Grid, Layout};
use super::result_file::ChunkReader;
use super::{ResultFile, number_text};
use crate::Result;
use crate::error::unpoisoned;
use crate::model::{Column, Dimensions, Parameter, Point, Status};
use crate::wording::{EXTEND, FORCE, OUT};

/// Two values of an axis are the same if they differ by this share, as the same value does in two ranges.
const ROUND_OFF: f64 = 1e-9;
/// Workers go through the grid together, so they need few chunks at a time.
const CACHED_CHUNKS: usize = 4;

pub(crate) struct Extension {
    /// The larger grid, with the earlier result's digits wherever it has the same value.
    pub grid: Grid,
    /// What the earlier result ran on.
    pub adapter: String,
    /// For each dimension of the grid and each value on it: what that adds to a point's earlier place, if it had one.
    offsets: Vec<Vec<Option<u64>>>,
    /// The earlier places that were never computed.
    missing: Vec<Range<u64>>,
    chunk_starts: Vec<u64>,
    chunks: Mutex<ChunkCache>,
}

struct ChunkCache {
    read: ChunkReader,
    latest: VecDeque<(usize, Arc<Chunk>)>,
}

struct Chunk {
    block: Block,
    /// The rows of each point.
    rows: Vec<Range<usize>>,
}

/// Some points of the larger grid, divided into those that are kept and those to solve.
pub(crate) struct Division {
    /// For each point, its chunk of the earlier result and its index there.
    kept: Vec<Option<(Arc<Chunk>, usize)>>,
    /// The indices of the other points. They are in an order that makes grids of them, so that they start from neighbours.
    pub new: Vec<usize>,
}

impl Extension {
    /// Refuses a result that a sweep of this layout would not hold whole. `None` if there is none at `path`.
    pub fn of(path: &Path, layout: &Layout) -> Result<Option<Self>> {
        if !path.exists() || path.read_dir().is_ok_and(|mut entries| entries.next().is_none()) {
            return Ok(None);
        }
        let refuse = |cause: String| {
            let remedy = format!("Choose another {OUT}, or replace it with {FORCE}");
            EXTEND.refuse(format!("{EXTEND} cannot extend {}: {cause}. {remedy}", path.display()))
        };
        let file = ResultFile::open(path)?;
        let missing = file.missing.iter().map(|(_, run)| run.clone()).collect();
        let (earlier, chunk_starts, read) =
            file.into_chunks().ok_or_else(|| refuse("it is no store".into()))?;
        let mut grid = layout.grid.clone();
        check_same_study(&earlier, layout).map_err(refuse)?;
        check_no_further_arrays(path, layout).map_err(refuse)?;
        let offsets = match_grids(&earlier, layout, &mut grid).map_err(refuse)?;
        let chunks = Mutex::new(ChunkCache { read, latest: VecDeque::new() });
        Ok(Some(Self { grid, adapter: earlier.record.adapter, offsets, missing, chunk_starts, chunks }))
    }

    /// A point's place in the earlier result, or else the first dimension on which it has a new value.
    fn earlier_place(&self, mut place: u64) -> Result<u64, usize> {
        let mut earlier = Ok(0);
        for (dimension, offsets) in self.offsets.iter().enumerate().rev() {
            let offset = offsets[(place % offsets.len() as u64) as usize];
            earlier = offset.ok_or(dimension).and_then(|offset| earlier.map(|sum| sum + offset));
            place /= offsets.len() as u64;
        }
        let next_gap = |place: &u64| self.missing.get(self.missing.partition_point(|run| run.end <= *place));
        earlier.and_then(|place| match next_gap(&place) {
            Some(run) if run.contains(&place) => Err(self.offsets.len()),
            _ => Ok(place),
        })
    }

    /// How many of these points it lacks.
    pub fn count_new(&self, places: &[Range<u64>]) -> u64 {
        places.iter().cloned().flatten().filter(|place| self.earlier_place(*place).is_err()).count() as u64
    }

    /// How many points the earlier grid has.
    pub fn earlier_points(&self) -> u64 {
        self.offsets.iter().map(|values| values.iter().flatten().count() as u64).product()
    }

    pub fn divide(&self, places: &[Range<u64>]) -> Result<Division> {
        let mut kept = Vec::new();
        let mut new = Vec::new();
        // The batch keeps its own chunks, since others may push them out of the cache.
        let mut chunks = vec![None::<Arc<Chunk>>; self.chunk_starts.len()];
        for (index, place) in places.iter().cloned().flatten().enumerate() {
            let mut found = Err(self.offsets.len());
            match self.earlier_place(place) {
                Err(dimension) => found = Err(dimension),
                Ok(earlier) => {
                    let number = self.chunk_starts.partition_point(|start| *start <= earlier) - 1;
                    let chunk = chunks[number].take().map_or_else(|| self.chunk(number), Ok)?;
                    let point = (earlier - self.chunk_starts[number]) as usize;
                    if chunk.is_computed(point) {
                        found = Ok((Arc::clone(&chunk), point));
                    }
                    chunks[number] = Some(chunk);
                }
            }
            new.extend(found.as_ref().err().map(|dimension| (*dimension, index)));
            kept.push(found.ok());
        }
        new.sort_unstable();
        Ok(Division { kept, new: new.into_iter().map(|(_, index)| index).collect() })
    }

    fn chunk(&self, number: usize) -> Result<Arc<Chunk>> {
        let mut cache = unpoisoned(&self.chunks);
        if let Some((_, chunk)) = cache.latest.iter().find(|(known, _)| *known == number) {
            return Ok(Arc::clone(chunk));
        }
        let chunk = Arc::new(Chunk::of((cache.read)(number as u64)?));
        cache.latest.push_front((number, Arc::clone(&chunk)));
        cache.latest.truncate(CACHED_CHUNKS);
        Ok(chunk)
    }
}

impl Chunk {
    fn of(block: Block) -> Self {
        let mut rows: Vec<Range<usize>> = Vec::new();
        let states = block.table.values("state");
        for row in 0..block.rows() {
            match rows.last_mut() {
                Some(point) if states.is_some_and(|states| states[row] > 0.0) => point.end += 1,
                _ => rows.push(row..row + 1),
            }
        }
        Self { block, rows }
    }

    fn is_computed(&self, point: usize) -> bool {
        let statuses = self.block.table.values("status");
        statuses
            .is_some_and(|statuses| statuses[self.rows[point].start] != f64::from(Status::NotComputed as u8))
    }
}

impl Division {
    /// The rows of all its points in order, given those of the new ones. The columns that the grid knows are left empty.
    pub fn merged(mut self, solved: Block, layout: &Layout) -> Block {
        let solved = Arc::new(Chunk::of(solved));
        for (point, index) in self.new.iter().enumerate() {
            self.kept[*index] = Some((Arc::clone(&solved), point));
        }
        let sources =
            || self.kept.iter().flatten().map(|(chunk, point)| (&chunk.block, chunk.rows[*point].clone()));
        let mut table = layout.empty_table();
        for column in
            table.columns.iter_mut().filter(|column| column.name == "state" || !layout.is_key(&column.name))
        {
            let mut latest: Option<(&Block, &[f64])> = None;
            for (block, rows) in sources() {
                latest.take_if(|(known, _)| !std::ptr::eq(*known, block));
                let (_, values) = latest
                    .get_or_insert_with(|| (block, block.table.values(&column.name).unwrap_or_default()));
                column.values.extend_from_slice(&values[rows]);
            }
        }
        let samples = |rows: Range<usize>| rows.start * layout.samples..rows.end * layout.samples;
        let profile = |index: usize| {
            sources().flat_map(|(block, rows)| &block.profiles[index][samples(rows)]).copied().collect()
        };
        Block { table, profiles: (0..layout.profile_names.len()).map(profile).collect() }
    }
}

fn coordinate<'a>(layout: &'a Layout, name: &str) -> Option<&'a Coordinate> {
    layout.grid.coordinates.iter().find(|coordinate| coordinate.column.name == name)
}

/// Refuses any difference but in the values of the parameters.
fn check_same_study(earlier: &Layout, layout: &Layout) -> Result<(), String> {
    let is_list = |layout: &Layout| layout.grid.dimensions.iter().any(|dimension| dimension.name == "point");
    if is_list(earlier) || is_list(layout) {
        return Err("only a grid can be extended by a grid, and one of the two is a table of points".into());
    }
    let is_axis = |name: &str| coordinate(earlier, name).or(coordinate(layout, name)).is_some();
    let is_in_both = |key: &str| earlier.record.has(key) && layout.record.has(key);
    let may_differ = |key: &str| match key.split_once(' ') {
        Some((_, name)) => is_axis(name) && is_in_both(key),
        None => Parameter::named(key).is_some() && is_axis(key),
    };
    let differences = layout.record.differences_but(&earlier.record.study, may_differ);
    if !differences.is_empty() {
        return Err(differences.join("; "));
    }
    let has = |layout: &Layout, name: &str| layout.columns.iter().any(|(known, _)| known == name);
    for (one, other, place) in [(earlier, layout, "there"), (layout, earlier, "here")] {
        let columns =
            one.columns.iter().map(|(name, _)| name).filter(|name| !one.is_key(name) && !has(other, name));
        let profiles = one.profile_names.iter().filter(|name| !other.profile_names.contains(name));
        if let Some(name) = columns.chain(profiles).next() {
            return Err(format!("the column {name} is only {place}"));
        }
    }
    match earlier.profile_names == layout.profile_names && earlier.samples == layout.samples {
        true => Ok(()),
        false => Err("another program has sliced its profiles".into()),
    }
}

/// The larger store would lose what another program has added to this one.
fn check_no_further_arrays(path: &Path, layout: &Layout) -> Result<(), String> {
    let is_ours = |name: &str| {
        let is_profile = layout.profile_names.iter().any(|profile| layout.profile_title(profile) == name);
        is_profile
            || Parameter::named(name).is_some()
            || layout.columns.iter().any(|(known, _)| known == name)
    };
    let folders = path.read_dir().into_iter().flatten().flatten().filter(|entry| entry.path().is_dir());
    let mut names = folders.map(|entry| entry.file_name().to_string_lossy().into_owned());
    match names.find(|name| !name.starts_with('.') && !is_ours(name)) {
        Some(name) => Err(format!("another program has added the array {name}, which would be lost")),
        None => Ok(()),
    }
}

/// Finds every earlier value on the axes of `grid`, and gives it its earlier digits there.
fn match_grids(earlier: &Layout, layout: &Layout, grid: &mut Grid) -> Result<Vec<Vec<Option<u64>>>, String> {
    for Coordinate { column, .. } in &earlier.grid.coordinates {
        if coordinate(layout, &column.name).is_none() {
            // Where real dimensions are axes, they give the parameter, and must have given it before.
            let source =
                if layout.columns.iter().any(|(name, _)| *name == column.name) { earlier } else { layout };
            let value = unset_value(source, &column.name)?;
            match_axis(column, &mut [value])?;
        }
    }
    let mut offsets = vec![Vec::new(); grid.dimensions.len()];
    for Coordinate { column, dimension } in &mut grid.coordinates {
        let (before, stride) = match coordinate(earlier, &column.name) {
            Some(known) => {
                (known.column.clone(), known.dimension.map_or(0, |index| earlier.grid.span(index + 1)))
            }
            None if earlier.columns.iter().any(|(name, _)| *name == column.name) => {
                return Err(format!(
                    "{} follows from the real dimensions there, and is set here",
                    column.name
                ));
            }
            None => (Column::new(&column.name, column.kind, vec![unset_value(earlier, &column.name)?]), 0),
        };
        let indices = match_axis(&before, &mut column.values)?;
        if let Some(dimension) = dimension {
            offsets[*dimension] = indices.into_iter().map(|index| Some(index? as u64 * stride)).collect();
        }
    }
    Ok(offsets)
}

/// The value of a parameter or a real dimension that is not set, and so is no coordinate.
fn unset_value(layout: &Layout, name: &str) -> Result<f64, String> {
    let job = layout.record.job().ok_or("it records no job")?;
    let mut dimensions = Dimensions::default();
    for known in Dimensions::NAMES {
        if let Some(value) = layout.record.number(&format!("units {known}")) {
            dimensions.set(known, value);
        }
    }
    let has_units = layout.record.has("units crypt_size");
    let defaults = if has_units { dimensions.apply(Point::defaults(job)) } else { Point::defaults(job) };
    let value =
        dimensions.field(name).copied().or(Parameter::named(name).map(|parameter| defaults.get(parameter)));
    value.ok_or_else(|| format!("only one of the two has {name}"))
}

/// For each of `values`, its index among the earlier ones if it is there.
fn match_axis(earlier: &Column, values: &mut [f64]) -> Result<Vec<Option<usize>>, String> {
    let mut by_value = Vec::from_iter(0..values.len());
    by_value.sort_by(|a, b| values[*a].total_cmp(&values[*b]));
    let mut indices = vec![None; values.len()];
    for (index, value) in earlier.values.iter().enumerate() {
        let slack = ROUND_OFF * value.abs();
        let first = by_value.partition_point(|place| values[*place] < value - slack);
        let near = by_value[first..].iter().take_while(|place| values[**place] <= value + slack);
        let distance = |place: &usize| (values[*place] - value).abs();
        let nearest = near
            .filter(|place| indices[**place].is_none())
            .min_by(|a, b| distance(a).total_cmp(&distance(b)));
        let Some(place) = nearest else {
            let shown = earlier.label(index).map_or_else(|| number_text(*value), str::to_owned);
            return Err(format!("it has {} = {shown}, which this study would drop", earlier.name));
        };
        indices[*place] = Some(index);
    }
    for (value, index) in values.iter_mut().zip(&indices) {
        *value = index.map_or(*value, |index| earlier.values[index]);
    }
    Ok(indices)
}
