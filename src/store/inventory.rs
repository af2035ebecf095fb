//! What is done in a result, and what is missing.

use std::ops::Range;

use super::result_file::{ResultFile, Rows};
use crate::Result;
use crate::model::Status;

/// The state of a result, which may still be being written.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Inventory {
    /// How many points the whole result has.
    pub points: u64,
    /// The indices of the points that have not been written, as runs.
    pub missing: Vec<Range<u64>>,
    /// The number of shards that the store was made for, while it is unfinished.
    pub shards: Option<u64>,
    /// Those of the shards that still have work to do.
    pub unfinished_shards: Vec<u64>,
    /// How many rows have each status, the missing ones included.
    pub statuses: Vec<(Status, u64)>,
}

impl ResultFile {
    /// The runs of points that a store lacks, in order.
    pub(crate) fn missing_points(&self) -> Vec<Range<u64>> {
        self.missing.iter().map(|(_, run)| run.clone()).collect()
    }

    /// Counts what is done and finds what is missing.
    pub fn inventory(mut self) -> Result<Inventory> {
        let mut inventory = Inventory::default();
        let mut counts = [0; Status::ALL.len()];
        let mut count = |codes: &[f64]| {
            let known = codes.iter().filter(|code| (0.0..Status::ALL.len() as f64).contains(*code));
            known.for_each(|code| counts[*code as usize] += 1);
        };
        #[cfg(feature = "arrays")]
        if let Rows::Arrays { reader, .. } = &mut self.rows {
            inventory.points = reader.layout.grid.points();
            inventory.shards = reader.shards();
            for chunk in 0..reader.chunks.count() {
                let is_there = self.absent_chunks.binary_search(&chunk).is_err();
                count(&reader.statuses(chunk, is_there)?);
            }
            for (chunk, points) in std::mem::take(&mut self.missing) {
                match inventory.missing.last_mut() {
                    Some(run) if run.end == points.start => run.end = points.end,
                    _ => inventory.missing.push(points),
                }
                inventory.unfinished_shards.extend(inventory.shards.map(|shards| chunk % shards));
            }
            inventory.unfinished_shards.sort_unstable();
            inventory.unfinished_shards.dedup();
        }
        if let Rows::Text(_) = self.rows {
            while let Some(block) = self.read(false)? {
                let later_states =
                    block.table.values("state").unwrap_or_default().iter().filter(|state| **state > 0.0);
                inventory.points += (block.table.rows() - later_states.count()) as u64;
                count(block.table.values("status").unwrap_or_default());
            }
        }
        inventory.statuses = Status::ALL.into_iter().zip(counts).filter(|(_, count)| *count > 0).collect();
        Ok(inventory)
    }
}
