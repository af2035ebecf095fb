//! The paths that writing a result touches, so that it cannot destroy what it is made from.

use std::fs;
use std::path::{Path, PathBuf};

use same_file::Handle;

use super::atomic::{folder_of, with_suffix};
use super::csv_writer::profiles_path;
use super::{Destination, Format};
use crate::wording::Key;
use crate::{Error, Result};

/// How many symbolic links in a row are followed, as on Linux.
const MAX_LINKS: usize = 40;

/// A file that a command reads.
#[derive(Clone, Debug)]
pub(crate) struct Input {
    /// The option that names it.
    pub role: Key,
    pub path: PathBuf,
}

/// Where a path leads, even if nothing is there yet.
fn resolved(path: &Path) -> PathBuf {
    let mut path = path.to_owned();
    for _ in 0..MAX_LINKS {
        let Ok(target) = fs::read_link(&path) else { break };
        path = folder_of(&path).join(target);
    }
    let in_folder = || Some(fs::canonicalize(folder_of(&path)).ok()?.join(path.file_name()?));
    fs::canonicalize(&path).ok().or_else(in_folder).unwrap_or(path)
}

/// Whether replacing `written` would destroy `other`: it is the same file, or a folder around it.
fn destroys(written: &Path, other: &Path) -> bool {
    // Opening a pipe to compare it could wait for ever, and a pipe is never replaced.
    if written.exists() && !written.is_file() && !written.is_dir() {
        return false;
    }
    if other == Path::new("-") {
        return written.is_file()
            && Handle::stdin().is_ok_and(|input| Handle::from_path(written).is_ok_and(|own| own == input));
    }
    let ignores_case = cfg!(any(windows, target_os = "macos"));
    let spelled = |path: &Path| match resolved(path) {
        path if ignores_case => path.as_os_str().to_ascii_lowercase().into(),
        path => path,
    };
    spelled(other).starts_with(spelled(written))
        || written.is_file() && other.is_file() && same_file::is_same_file(written, other).unwrap_or(false)
}

impl Destination {
    /// Every path that writing here may replace or remove, but for a CSV's study.
    fn footprint(&self) -> Vec<PathBuf> {
        let Some(path) = self.path() else { return Vec::new() };
        let mut paths = vec![path.to_owned()];
        paths.extend((self.format == Format::Csv).then(|| profiles_path(path)));
        let drafts = Vec::from_iter(paths.iter().map(|path| with_suffix(path, ".partial")));
        [paths, drafts].concat()
    }

    /// Whether writing here and to `other` would lose one of the two, however their paths are spelled.
    pub fn collides_with(&self, other: &Self) -> bool {
        let collide = |a: &PathBuf, b: &PathBuf| destroys(a, b) || destroys(b, a);
        self.footprint().iter().any(|own| other.footprint().iter().any(|other| collide(own, other)))
    }

    /// Refuses to write over any of `inputs`. A CSV's study needs no care: only one that cryptrod wrote is replaced.
    pub(crate) fn check_spares(&self, inputs: &[Input]) -> Result<()> {
        let footprint = self.footprint();
        match inputs.iter().find(|input| footprint.iter().any(|written| destroys(written, &input.path))) {
            None => Ok(()),
            Some(Input { role, path }) => Err(Error::Input(format!(
                "writing {self} would overwrite {role} {}, which is an input; give the result another name",
                path.display()
            ))),
        }
    }
}
