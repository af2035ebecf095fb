//! A grid cut into chunks: boxes that are also runs of consecutive points.

use std::ops::Range;

use super::schema::Attributes;
use crate::store::layout::{Grid, Layout};

/// The most values of one array in a chunk, which bounds the memory of writers and readers.
const MAX_VALUES: u64 = 1 << 17;
/// A store of a quick job has at least so many chunks, and at most twice as many, until they reach that size.
const QUICK_CHUNKS: u64 = 10;
/// Shards take turns, and get about equal work if each has so many chunks.
const CHUNKS_FOR_EACH_SHARD: u64 = 8;

#[derive(Clone, Debug)]
pub(crate) struct Chunks {
    lengths: Vec<u64>,
    /// The length of a chunk along each dimension: 1, then one part of a dimension, then whole ones.
    pub shape: Vec<u64>,
}

impl Chunks {
    /// For a new store that so many shards share. Any backend and any other number of shards can go on with it.
    pub fn of(layout: &Layout, shards: u64) -> Self {
        let points = layout.grid.points();
        // The square root balances the number of files against the work that an interruption loses.
        let mut target = (4 * points.isqrt()).min(points.div_ceil(16));
        if layout.grid.coordinates.is_empty() {
            target = points;
        } else if layout.is_quick {
            target = target.max(points / QUICK_CHUNKS.max(CHUNKS_FOR_EACH_SHARD * shards));
            target = target.max(layout.rows_at_once);
        }
        Self::holding(&layout.grid, target.min(MAX_VALUES / layout.samples.max(1) as u64))
    }

    /// The chunks that a store was made with, whichever release made it.
    pub(super) fn recorded(attributes: &Attributes, layout: &Layout) -> Self {
        let points = attributes.get("chunk_points").and_then(|points| points.as_u64());
        points.map_or_else(|| Self::of(layout, 1), |points| Self::holding(&layout.grid, points))
    }

    /// The largest chunks of at most `target` points.
    fn holding(grid: &Grid, target: u64) -> Self {
        let lengths: Vec<u64> = grid.dimensions.iter().map(|dimension| dimension.length).collect();
        let along =
            |(index, length): (usize, &u64)| (target / grid.span(index + 1).max(1)).min(*length).max(1);
        Self { shape: lengths.iter().enumerate().map(along).collect(), lengths }
    }

    /// How many points a chunk has room for. Those at the edge of the grid hold fewer.
    pub fn capacity(&self) -> u64 {
        self.shape.iter().product()
    }

    pub fn count(&self) -> u64 {
        self.counts().product()
    }

    fn counts(&self) -> impl DoubleEndedIterator<Item = u64> {
        self.lengths.iter().zip(&self.shape).map(|(length, step)| length.div_ceil(*step))
    }

    /// A chunk's index along each dimension.
    pub fn indices(&self, mut chunk: u64) -> Vec<u64> {
        let mut indices = Vec::new();
        for count in self.counts().rev() {
            indices.insert(0, chunk % count);
            chunk /= count;
        }
        indices
    }

    /// A chunk's extent along each dimension.
    pub fn extent(&self, chunk: u64) -> Vec<Range<u64>> {
        let sides = self.indices(chunk).into_iter().zip(&self.shape).zip(&self.lengths);
        sides.map(|((index, step), length)| index * step..((index + 1) * step).min(*length)).collect()
    }

    /// The indices of a chunk's points.
    pub fn points(&self, chunk: u64) -> Range<u64> {
        let extent = self.extent(chunk);
        let start =
            extent.iter().zip(&self.lengths).fold(0, |start, (side, length)| start * length + side.start);
        start..start + extent.iter().map(|side| side.end - side.start).product::<u64>()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Job, Settings};

    #[test]
    fn a_million_steady_states_make_at_most_500_files() {
        for sides in [[1000, 1000, 1], [100, 100, 100], [3, 333_334, 1], [512, 64, 31]] {
            let mut settings = Settings::new(Job::Homeostasis);
            settings.stability = true;
            for (name, count) in ["k", "phi", "l"].into_iter().zip(sides).filter(|(_, count)| *count > 1) {
                settings = settings.with(name, &format!("lin:2:5:{count}"));
            }
            let layout = settings.study().unwrap().layout(String::new());
            // Each array also has a file that describes it.
            let files = layout.columns.len() as u64 * (Chunks::of(&layout, 1).count() + 1);
            assert!(files <= 500, "{files} files for {sides:?}");
        }
    }
}
