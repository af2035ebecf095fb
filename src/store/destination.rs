//! Where a result goes, and in which format.

use std::fmt;
use std::path::{Path, PathBuf};

use super::atomic::folder_of;
use crate::wording::{Key, OUT};
use crate::{Error, Result};

/// The formats of a result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Format {
    Csv,
    Zarr,
    NetCdf,
}

impl Format {
    pub(crate) fn of(path: &Path) -> Option<Self> {
        match path.extension()?.to_str()?.to_ascii_lowercase().as_str() {
            "csv" => Some(Self::Csv),
            "zarr" => Some(Self::Zarr),
            "nc" => Some(Self::NetCdf),
            _ => None,
        }
    }
}

/// What becomes of the chunks that a store of the same study already has.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Mode {
    /// They are kept, and this writer takes its share of the rest: `index` of `count`.
    Resume { index: u64, count: u64 },
    /// They are all written anew.
    Replace,
}

/// The refusal of a Zarr store or a NetCDF file, in a build without them.
pub(super) fn needs_arrays(path: &Path) -> Error {
    Error::Input(format!(
        "{} is Zarr or NetCDF, but cryptrod was built without its feature `arrays`; turn that on, or use CSV",
        path.display()
    ))
}

/// A place for a result: a `.csv`, `.zarr` or `.nc` path, or standard output.
#[derive(Clone, Debug)]
pub struct Destination {
    path: Option<PathBuf>,
    pub(crate) format: Format,
    pub(super) force: bool,
}

impl Destination {
    /// Checks the extension and the folder, and touches nothing. `-` is CSV on standard output.
    pub fn new(path: impl AsRef<Path>) -> Result<Self> {
        Self::given_as(&OUT, path.as_ref())
    }

    /// The same, for the value of another option than `out`.
    pub(crate) fn given_as(key: &Key, path: &Path) -> Result<Self> {
        // Going through the components drops the slash that a shell adds to a store's name.
        let path: PathBuf = path.components().collect();
        if path == Path::new("-") {
            return Ok(Self { path: None, format: Format::Csv, force: false });
        }
        let refuse = |cause: String| Err(key.refuse_value(path.display(), cause));
        let Some(format) = Format::of(&path) else {
            return refuse("must end in .csv, .zarr or .nc, or be - for standard output".into());
        };
        if format != Format::Csv && !cfg!(feature = "arrays") {
            return Err(needs_arrays(&path));
        }
        if !folder_of(&path).is_dir() {
            return refuse(format!(
                "the folder {} does not exist; make it first",
                folder_of(&path).display()
            ));
        }
        if format != Format::Zarr && path.is_dir() {
            return refuse("that is a folder; name a file".into());
        }
        Ok(Self { path: Some(path), format, force: false })
    }

    /// Allows a Zarr store of a different study to be replaced, once the new one is complete.
    #[must_use]
    pub fn force(self, force: bool) -> Self {
        Self { force, ..self }
    }

    pub(crate) fn is_forced(&self) -> bool {
        self.force
    }

    /// The path, unless this is standard output.
    pub fn path(&self) -> Option<&Path> {
        self.path.as_deref()
    }
}

impl fmt::Display for Destination {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.path() {
            Some(path) => path.display().fmt(formatter),
            None => formatter.write_str("standard output"),
        }
    }
}
