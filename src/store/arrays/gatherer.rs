//! Gathers rows into the bytes of whole chunks. Any thread may bring any rows, and encodes them itself.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::{Arc, Mutex};

use super::schema::{MAX_STATES, Source, Variable};
use super::zarr_store::{ChunkBytes, ZarrStore};
use crate::error::unpoisoned;
use crate::store::layout::Block;
use crate::{Error, Result};

pub(super) struct Gatherer {
    arrays: Vec<Variable>,
    /// The points that a chunk has room for, and the samples of each one's profile.
    capacity: usize,
    samples: usize,
    has_states: bool,
    /// Each chunk that is wanted, with the positions of its points among all that are.
    wanted: Vec<(u64, Range<u64>)>,
    unfinished: Mutex<HashMap<u64, Arc<Mutex<Unfinished>>>>,
}

#[derive(Default)]
struct Unfinished {
    bytes: ChunkBytes,
    points: u64,
}

impl Gatherer {
    pub fn new(store: &ZarrStore, chunks: &[u64]) -> Self {
        let mut end = 0;
        let positions = |chunk: &u64| {
            let start = end;
            end += store.chunks.points(*chunk).count() as u64;
            (*chunk, start..end)
        };
        Self {
            arrays: store.data.clone(),
            capacity: store.chunks.capacity() as usize,
            samples: store.layout.samples,
            has_states: store.layout.has_states,
            wanted: chunks.iter().map(positions).collect(),
            unfinished: Mutex::default(),
        }
    }

    /// Takes rows that hold all the states of their points, from this position on. Passes each chunk that they complete
    /// to `write`, and returns how many points they are.
    pub fn add(
        &self,
        position: u64,
        block: &Block,
        write: impl Fn(u64, &ChunkBytes) -> Result<()>,
    ) -> Result<u64> {
        let states = block.table.values("state").filter(|_| self.has_states).unwrap_or_default();
        if states.iter().any(|state| *state as u64 >= MAX_STATES) {
            return Err(Error::Failed(format!(
                "a point has more than {MAX_STATES} states, which only a CSV can hold"
            )));
        }
        let further_states = states.iter().filter(|state| **state > 0.0).count();
        let end = position + (block.rows() - further_states) as u64;
        if end > self.wanted.last().map_or(0, |(_, positions)| positions.end) {
            return Err(Error::Failed(
                "the rows outnumber the points; did the file change while it was read?".into(),
            ));
        }
        let first = self.wanted.partition_point(|(_, positions)| positions.end <= position);
        let mut row = 0;
        for (chunk, positions) in
            self.wanted[first..].iter().take_while(|(_, positions)| positions.start < end)
        {
            let points =
                position.max(positions.start) - positions.start..end.min(positions.end) - positions.start;
            let shared = Arc::clone(unpoisoned(&self.unfinished).entry(*chunk).or_default());
            let mut unfinished = unpoisoned(&shared);
            if further_states == 0 {
                let count = points.clone().count();
                self.encode(&mut unfinished.bytes, 0, points.start as usize, block, row..row + count);
                row += count;
            } else {
                for (point, rows) in points.clone().zip(states[row..].chunk_by(|_, next| *next > 0.0)) {
                    for state in rows {
                        self.encode(
                            &mut unfinished.bytes,
                            *state as usize,
                            point as usize,
                            block,
                            row..row + 1,
                        );
                        row += 1;
                    }
                }
            }
            unfinished.points += points.end - points.start;
            if unfinished.points == positions.end - positions.start {
                unpoisoned(&self.unfinished).remove(chunk);
                write(*chunk, &unfinished.bytes)?;
            }
        }
        Ok(end - position)
    }

    /// Puts rows of one state in a chunk, from its point `first` on.
    fn encode(&self, bytes: &mut ChunkBytes, state: usize, first: usize, block: &Block, rows: Range<usize>) {
        while bytes.len() <= state {
            let empty = |array: &Variable| {
                array.encode(&[f64::NAN]).repeat(self.capacity * array.width(self.samples))
            };
            bytes.push(self.arrays.iter().map(empty).collect());
        }
        for (array, bytes) in self.arrays.iter().zip(&mut bytes[state]) {
            let width = array.width(self.samples);
            let values = match array.source {
                Source::Column(index) => &block.table.columns[index].values,
                Source::Profile(index) => &block.profiles[index],
                Source::Coordinate(_) => continue,
            };
            let place = &mut bytes[first * width * array.storage().size()..];
            array.encode_into(&values[rows.start * width..rows.end * width], place);
        }
    }
}
