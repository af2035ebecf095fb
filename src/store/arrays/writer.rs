//! Rows gathered into the chunks of a Zarr store. A NetCDF file is made from such a store at the end.

use std::fs;
use std::io::ErrorKind;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{PoisonError, RwLock};
use std::time::Duration;

use super::gatherer::Gatherer;
use super::schema::Attributes;
use super::zarr_store::{ChunkBytes, ZarrStore, tidy};
use super::{netcdf_writer, placement};
use crate::store::Format;
use crate::store::Mode;
use crate::store::atomic::{PendingFile, unwritable};
use crate::store::layout::{Block, Layout};
use crate::store::names::identifier;
use crate::wording::OUT;
use crate::{Error, Result};

/// How often, and how far apart, to look for a store that another shard may be moving into place.
const LOOKS: u32 = 40;
const PAUSE: Duration = Duration::from_millis(50);

pub(crate) struct ArrayWriter {
    /// Threads write their chunks side by side, and wait only while one looks for the store.
    target: RwLock<Target>,
    gatherer: Gatherer,
    /// The chunks to write, in order, and how many have been.
    chunks: Vec<u64>,
    written: AtomicUsize,
}

/// A store, and the place that it is meant for.
struct Target {
    store: ZarrStore,
    target: PathBuf,
    mode: Mode,
    force: bool,
    is_read_only: bool,
    /// The NetCDF file to be, if that is the format. Its lock keeps a second writer out.
    netcdf: Option<PendingFile>,
    has_rows_to_take: bool,
}

impl ArrayWriter {
    pub fn create(target: &Path, format: Format, layout: &Layout, mode: Mode, force: bool) -> Result<Self> {
        if let Some((name, _)) = layout.columns.iter().find(|(name, _)| *name != identifier(name)) {
            return Err(Error::Input(format!("'{name}' cannot name an array; use letters, digits and _")));
        }
        if layout.grid.points() == 0 {
            return Err(Error::Failed(format!("there are no rows to store in {}", target.display())));
        }
        let mut netcdf = None;
        let store = if format == Format::NetCdf {
            netcdf_writer::check_size(layout)?;
            netcdf = Some(PendingFile::with_suffix(target, ".converting")?);
            placement::open_beside(target, layout, mode)?
        } else {
            placement::open(target, layout, mode, force)?
        };
        let chunks: Vec<u64> = match mode {
            Mode::Resume { index, count } => store.unfinished(index, count).collect(),
            Mode::Replace => (0..store.chunks.count()).collect(),
        };
        if mode == Mode::Replace {
            fs::create_dir(store.desk()).map_err(|cause| unwritable(target, &cause))?;
        }
        let gatherer = Gatherer::new(&store, &chunks);
        let has_rows_to_take = !chunks.is_empty();
        let target = Target {
            store,
            target: target.to_owned(),
            mode,
            force,
            is_read_only: false,
            netcdf,
            has_rows_to_take,
        };
        Ok(Self { target: RwLock::new(target), gatherer, chunks, written: AtomicUsize::new(0) })
    }

    fn with_store<T>(&self, act: impl FnOnce(&ZarrStore) -> T) -> T {
        act(&self.target.read().unwrap_or_else(PoisonError::into_inner).store)
    }

    /// The shards, out of `count`, that have chunks still to write.
    pub fn unfinished_shards(&self, count: u64) -> Vec<u64> {
        self.with_store(|store| {
            let is_unfinished = |shard: &u64| store.unfinished(*shard, count).next().is_some();
            (0..count.min(store.chunks.count())).filter(is_unfinished).collect()
        })
    }

    pub fn wanted(&self) -> Vec<Range<u64>> {
        self.with_store(|store| self.chunks.iter().map(|chunk| store.chunks.points(*chunk)).collect())
    }

    /// Takes rows that hold all the states of their points, from this position among the wanted ones. Returns how many
    /// points they are.
    pub fn write(&self, position: u64, block: &Block) -> Result<u64> {
        self.gatherer.add(position, block, |chunk, bytes: &ChunkBytes| {
            let write = |store: &ZarrStore| store.write_chunk(chunk, bytes);
            // It fails with no desk, which only one thread at a time may set up.
            self.with_store(write)
                .or_else(|_| self.target.write().unwrap_or_else(PoisonError::into_inner).at_desk(write))?;
            self.written.fetch_add(1, Relaxed);
            Ok(())
        })
    }

    /// Publishes the result if every chunk is there, and returns how many points other shards still owe.
    pub fn finish(self, adapter: Option<&str>) -> Result<u64> {
        let mut target = self.target.into_inner().unwrap_or_else(PoisonError::into_inner);
        if self.written.into_inner() < self.chunks.len() {
            return Err(Error::Failed(format!(
                "{} is unfinished: some rows never came",
                target.store.root.display()
            )));
        }
        adapter.into_iter().flat_map(|adapter| adapter.split("; ")).for_each(|adapter| {
            let earlier = std::mem::replace(&mut target.store.layout.record.adapter, adapter.to_owned());
            target.store.layout.record.add_adapter(&earlier);
        });
        target.has_rows_to_take = false;
        target.finish()
    }
}

impl Target {
    /// Does something to the store with a desk in it. A shard that finishes the store clears all desks and may
    /// move it, and then this one starts again.
    fn at_desk<T>(&mut self, act: impl Fn(&ZarrStore) -> Result<T>) -> Result<T> {
        for _ in 0..LOOKS {
            if !self.store.desk().exists() {
                self.claim_desk()?;
            }
            match act(&self.store) {
                Err(_) if !self.store.desk().exists() => {}
                outcome => return outcome,
            }
        }
        Err(self.lost())
    }

    /// The desk is made first and the study is checked second, so a desk that stays is in the right store.
    /// A read-only store gets none, and needs none if it has no rows to take.
    fn claim_desk(&mut self) -> Result<()> {
        // Rows that are not a sweep's can differ from others of the same study.
        if self.mode == Mode::Replace {
            return Err(self.lost());
        }
        let may_move = self.netcdf.is_none() && self.store.root != self.target;
        for _ in 0..LOOKS {
            let made = fs::create_dir(self.store.desk());
            if placement::holds(&self.store.root, &self.store) {
                let Err(cause) = made else { return Ok(()) };
                self.is_read_only =
                    matches!(cause.kind(), ErrorKind::PermissionDenied | ErrorKind::ReadOnlyFilesystem);
                let may_go_on =
                    self.is_read_only && !self.has_rows_to_take || cause.kind() == ErrorKind::NotFound;
                return if may_go_on { Ok(()) } else { Err(Error::io(&self.store.root, cause)) };
            }
            fs::remove_dir(self.store.desk()).ok();
            if !may_move || self.store.root.exists() {
                break;
            }
            if placement::holds(&self.target, &self.store) {
                self.store.root.clone_from(&self.target);
            } else {
                std::thread::sleep(PAUSE);
            }
        }
        Err(self.lost())
    }

    fn lost(&self) -> Error {
        Error::Failed(format!(
            "{} was removed, or replaced by another run, while this one was writing it. This run has stopped, and \
             has written nothing into the other's store; run it again with another {OUT}",
            self.store.root.display()
        ))
    }

    fn finish(mut self) -> Result<u64> {
        let target = self.target.clone();
        let force = self.force;
        let is_zarr = self.netcdf.is_none();
        if !self.store.desk().exists() {
            self.claim_desk()?;
        }
        if self.is_read_only && is_zarr && self.store.root == target {
            return Ok(self.store.missing_points());
        }
        let missing = self.at_desk(|store| {
            let missing = store.missing_points();
            // With no desk, that count may be of another store, or of none.
            fs::metadata(store.desk()).map_err(|cause| Error::io(&store.root, cause))?;
            if missing > 0 {
                return Ok(missing);
            }
            // A number, since NetCDF has no booleans and xarray could not copy the store into one.
            store.describe(
                store.states_in_use(),
                Attributes::from_iter([("complete".to_owned(), 1.into())]),
            )?;
            if is_zarr && store.root != target {
                placement::check_replaceable(&target, &store.layout, force)?;
                placement::promote(store, &target)?;
            } else if is_zarr {
                tidy(&target);
            }
            Ok(0)
        })?;
        if let Some(mut file) = self.netcdf.take().filter(|_| missing == 0) {
            netcdf_writer::convert(&self.store.root, &target, &mut file)?;
            if !self.store.desk().exists() {
                return Err(self.lost());
            }
            file.publish()?;
            placement::discard(&self.store.root)?;
        }
        Ok(missing)
    }
}
