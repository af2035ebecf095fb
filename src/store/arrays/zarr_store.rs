//! The files of a Zarr store.
//!
//! Each file is written in a folder of the writer's own inside the store, its *desk*, and then renamed. So no
//! half of a file is ever seen, and a store that has taken this one's place cannot be written to: it has no such
//! desk. A chunk's status is written last, so it marks the chunk as whole.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use super::chunks::Chunks;
use super::schema::{self, MAX_STATES, Variable};
use super::zarr_metadata::was_resaved;
use crate::store::atomic::unique_name;
use crate::store::layout::Layout;
use crate::{Error, Result};

const DESK_PREFIX: &str = ".writer-";
/// How the names start of what killed runs leave behind, those of format 1's first release included.
const LITTER: [&str; 3] = [DESK_PREFIX, ".chunk-", ".metadata-"];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum ChunkState {
    Missing,
    /// Whole, but some of its points were not computed.
    Flawed,
    Done,
}

/// The files of a chunk, by state and by array.
pub(super) type ChunkBytes = Vec<Vec<Vec<u8>>>;

pub(crate) struct ZarrStore {
    pub(super) root: PathBuf,
    pub(super) layout: Layout,
    pub(super) chunks: Chunks,
    /// Every array but the coordinates, with the status last.
    pub(super) data: Vec<Variable>,
    /// Whether another program has saved the store, leaving out the chunks that are all fill value.
    pub was_resaved: bool,
    desk_name: String,
}

impl ZarrStore {
    pub fn new(root: &Path, layout: &Layout, chunks: Chunks) -> Self {
        let mut data = schema::variables(layout, MAX_STATES);
        data.retain(|array| !array.is_coordinate());
        data.sort_by_key(|array| array.name == "status");
        let was_resaved = was_resaved(root);
        let desk_name = unique_name(DESK_PREFIX);
        Self { root: root.to_owned(), layout: layout.clone(), chunks, data, was_resaved, desk_name }
    }

    /// Where this writer's desk is, if its store is at `root`.
    pub(super) fn desk_in(&self, root: &Path) -> PathBuf {
        root.join(&self.desk_name)
    }

    pub(super) fn desk(&self) -> PathBuf {
        self.desk_in(&self.root)
    }

    /// Each state has its own file, so that those not in use take no space.
    fn chunk_path(&self, array: &Variable, chunk: u64, state: u64) -> PathBuf {
        let mut indices = self.chunks.indices(chunk);
        indices.extend(self.layout.has_states.then_some(state));
        indices.resize(array.dimensions.len(), 0);
        indices.iter().fold(self.root.join(&array.name).join("c"), |path, index| path.join(index.to_string()))
    }

    fn has_state(&self, chunk: u64, state: u64) -> bool {
        self.layout.has_states
            && self.data.last().is_some_and(|status| self.chunk_path(status, chunk, state).exists())
    }

    pub fn state_of(&self, chunk: u64) -> ChunkState {
        let is_whole = |array: &Variable, state| {
            let size =
                self.chunks.capacity() * (array.width(self.layout.samples) * array.storage().size()) as u64;
            let may_be_absent = self.was_resaved && array.name != "status";
            fs::metadata(self.chunk_path(array, chunk, state))
                .map_or(may_be_absent, |file| file.len() == size)
        };
        let mut states = (0..MAX_STATES).take_while(|state| *state == 0 || self.has_state(chunk, *state));
        if !states.all(|state| self.data.iter().rev().all(|array| is_whole(array, state))) {
            return ChunkState::Missing;
        }
        let Some(status) = self.data.last().filter(|array| array.name == "status") else {
            return ChunkState::Done;
        };
        match fs::read(self.chunk_path(status, chunk, 0)) {
            Ok(codes) if self.chunks.points(chunk).zip(&codes).any(|(_, code)| *code == 0) => {
                ChunkState::Flawed
            }
            Ok(_) => ChunkState::Done,
            Err(_) => ChunkState::Missing,
        }
    }

    pub(super) fn missing_points(&self) -> u64 {
        let absent = (0..self.chunks.count()).filter(|chunk| self.state_of(*chunk) == ChunkState::Missing);
        absent.map(|chunk| self.chunks.points(chunk).count() as u64).sum()
    }

    /// The chunks that shard `index` of `count` has still to write. Shards take turns, so that each
    /// gets its share of the hard parts of a map.
    pub(super) fn unfinished(&self, index: u64, count: u64) -> impl Iterator<Item = u64> {
        (index..self.chunks.count())
            .step_by(count as usize)
            .filter(|chunk| self.state_of(*chunk) != ChunkState::Done)
    }

    pub(super) fn write_chunk(&self, chunk: u64, states: &ChunkBytes) -> Result<()> {
        // An earlier attempt must not vouch for a mixture of its files and ours.
        if let Some(status) = self.data.last() {
            let most = if self.layout.has_states { MAX_STATES } else { 1 };
            let aside = self.temporary_file();
            (0..most).for_each(|state| drop(fs::rename(self.chunk_path(status, chunk, state), &aside)));
        }
        for (state, arrays) in states.iter().enumerate().rev() {
            for (array, bytes) in self.data.iter().zip(arrays) {
                self.put(&self.chunk_path(array, chunk, state as u64), bytes)?;
            }
        }
        Ok(())
    }

    /// Each thread has its own.
    fn temporary_file(&self) -> PathBuf {
        self.desk().join(format!("{:?}", std::thread::current().id()))
    }

    /// Fails if the desk is gone.
    pub(super) fn put(&self, path: &Path, bytes: &[u8]) -> Result<()> {
        let temporary = self.temporary_file();
        let rename = || fs::rename(&temporary, path);
        let written = fs::write(&temporary, bytes).and_then(|()| match rename() {
            Err(cause) if cause.kind() == io::ErrorKind::NotFound && temporary.exists() => {
                // Never the root itself: if that is gone, another shard has moved the store.
                let folders: Vec<_> =
                    path.ancestors().skip(1).take_while(|folder| *folder != self.root).collect();
                folders.into_iter().rev().for_each(|folder| drop(fs::create_dir(folder)));
                rename()
            }
            outcome => outcome,
        });
        written.map_err(|cause| {
            fs::remove_file(&temporary).ok();
            Error::io(path, cause)
        })
    }

    /// The most states that any point has.
    pub(super) fn states_in_use(&self) -> u64 {
        (0..self.chunks.count()).fold(1, |most, chunk| {
            (most..MAX_STATES).find(|state| !self.has_state(chunk, *state)).unwrap_or(MAX_STATES)
        })
    }
}

impl Drop for ZarrStore {
    fn drop(&mut self) {
        fs::remove_dir_all(self.desk()).ok();
    }
}

/// Removes every writer's desk from a store, with the halves of files that killed runs left behind.
pub(super) fn tidy(root: &Path) {
    for entry in fs::read_dir(root).into_iter().flatten().flatten() {
        if LITTER.iter().any(|prefix| entry.file_name().to_string_lossy().starts_with(prefix)) {
            fs::remove_dir_all(entry.path()).or_else(|_| fs::remove_file(entry.path())).ok();
        }
    }
}
