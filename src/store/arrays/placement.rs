//! Which folder a Zarr store is written in, so that no earlier result is lost and shards can start together.

use std::fs;
use std::path::Path;

use serde_json::json;

use super::chunks::Chunks;
use super::schema::{self, Attributes, MAX_STATES, check_version};
use super::zarr_metadata::root_attributes;
use super::zarr_store::{ZarrStore, tidy};
use crate::store::atomic::{folder_of, is_unique_name, unique_name, unwritable, with_suffix};
use crate::store::layout::Layout;
use crate::store::{Destination, Extension, Format, Mode};
use crate::wording::{EXTEND, FORCE, OUT};
use crate::{Error, Result};

/// How the suffixes start of a store that is being made, and of one that is being removed.
const DRAFT: &str = ".draft-";
const OLD: &str = ".old-";

/// What stands at a path.
enum Occupant {
    Nothing,
    /// A store of the same study, with its attributes.
    Same(Attributes),
    /// Another store, and how it differs.
    Other(String),
    /// Not a store at all.
    Foreign,
}

fn occupant(path: &Path, layout: &Layout) -> Occupant {
    if !path.exists() || fs::read_dir(path).is_ok_and(|mut entries| entries.next().is_none()) {
        return Occupant::Nothing;
    }
    if !["zarr.json", ".zgroup", ".zarray"].iter().any(|name| path.join(name).exists()) {
        return Occupant::Foreign;
    }
    let stored = match root_attributes(path).and_then(|stored| check_version(&stored).map(|()| stored)) {
        Ok(stored) => stored,
        Err(cause) => return Occupant::Other(cause),
    };
    let study = stored.get("study").and_then(|study| study.as_str()).unwrap_or_default();
    let ours = schema::attributes(layout);
    let same_shape = ["columns", "axes", "parameters", "profile_columns"]
        .iter()
        .all(|key| stored.get(*key) == ours.get(*key));
    match layout.record.differences(study) {
        differences if !differences.is_empty() => Occupant::Other(differences.join("; ")),
        _ if !same_shape => Occupant::Other("it has other columns or axes".into()),
        _ if ZarrStore::new(path, layout, Chunks::recorded(&stored, layout)).has_its_own_arrays() => {
            Occupant::Same(stored)
        }
        _ => Occupant::Other("another program has sliced it, or saved its arrays in another way".into()),
    }
}

/// The study of the store that a sweep to `destination` would resume, if there is one.
pub(crate) fn recorded_study(destination: &Destination) -> Option<String> {
    let root = match destination.format {
        Format::Zarr => destination.path()?.to_owned(),
        Format::NetCdf => with_suffix(destination.path()?, ".partial"),
        Format::Csv => return None,
    };
    Some(root_attributes(&root).ok()?.get("study")?.as_str()?.to_owned())
}

/// Whether `path` holds the study of `store`, in the same chunks.
pub(super) fn holds(path: &Path, store: &ZarrStore) -> bool {
    let Occupant::Same(stored) = occupant(path, &store.layout) else { return false };
    Chunks::recorded(&stored, &store.layout).shape == store.chunks.shape
}

/// Refuses to replace what stands at `target`, unless it is the same study or a store that `force` gives up.
/// Tells whether it is the latter.
pub(super) fn check_replaceable(target: &Path, layout: &Layout, force: bool) -> Result<bool> {
    let refuse = |cause: String| Err(Error::Input(format!("{} {cause}", target.display())));
    match occupant(target, layout) {
        Occupant::Foreign => {
            refuse(format!("exists and is not a Zarr store; remove it, or choose another {OUT}"))
        }
        Occupant::Other(difference) if !force => {
            let extension = match Extension::of(target, layout) {
                Ok(_) => format!(". To keep its points and solve only the new ones, add {EXTEND}"),
                Err(_) => String::new(),
            };
            refuse(format!(
                "holds a different study: {difference}. Choose another {OUT}, or replace it with {FORCE}{extension}"
            ))
        }
        found => Ok(matches!(found, Occupant::Other(_))),
    }
}

/// Opens the store to write to: `target` itself, or `NAME.partial` while `target` holds an earlier result.
pub(super) fn open(target: &Path, layout: &Layout, mode: Mode, force: bool) -> Result<ZarrStore> {
    let holds_another = check_replaceable(target, layout, force)?;
    if holds_another || mode == Mode::Replace {
        clear_leftovers(target);
        open_beside(target, layout, mode)
    } else {
        join(target, layout, mode)
    }
}

/// Opens `NAME.partial`. Unfinished work on another study gives way.
pub(super) fn open_beside(target: &Path, layout: &Layout, mode: Mode) -> Result<ZarrStore> {
    let partial = with_suffix(target, ".partial");
    let found = occupant(&partial, layout);
    if matches!(found, Occupant::Other(_)) || matches!(found, Occupant::Same(_)) && mode == Mode::Replace {
        discard(&partial)?;
    }
    join(&partial, layout, mode)
}

/// Makes the store unless it is there. Of several shards that make it at once, one rename wins.
fn join(root: &Path, layout: &Layout, mode: Mode) -> Result<ZarrStore> {
    if matches!(occupant(root, layout), Occupant::Nothing) {
        let draft = with_suffix(root, &unique_name(DRAFT));
        fs::create_dir(&draft).map_err(|cause| unwritable(root, &cause))?;
        let mut extra = Attributes::from_iter([("complete".to_owned(), json!(0))]);
        let shards = if let Mode::Resume { count, .. } = mode { count } else { 1 };
        if shards > 1 {
            extra.insert("shards".into(), shards.into());
        }
        let store = ZarrStore::new(&draft, layout, Chunks::of(layout, shards));
        let desk = fs::create_dir(store.desk()).map_err(|cause| Error::io(root, cause));
        let made = desk.and_then(|()| store.describe(MAX_STATES, extra)).and_then(|()| {
            drop(store);
            fs::rename(&draft, root).map_err(|cause| Error::io(root, cause))
        });
        fs::remove_dir_all(&draft).ok();
        // The shard that won may have cleared this draft away.
        if !root.join("zarr.json").exists() {
            made?;
        }
    }
    clear_leftovers(root);
    match occupant(root, layout) {
        Occupant::Same(stored) => {
            let chunks = Chunks::recorded(&stored, layout);
            let mut store = ZarrStore::new(root, layout, chunks);
            store
                .layout
                .record
                .add_adapter(stored.get("adapter").and_then(|adapter| adapter.as_str()).unwrap_or_default());
            Ok(store)
        }
        _ => Err(Error::Input(format!(
            "{} is in use for something else; remove it, or choose another {OUT}",
            root.display()
        ))),
    }
}

/// Removes the drafts and the discarded stores that killed runs left beside a store. Once that exists, no draft can
/// take its place, so none is needed.
fn clear_leftovers(root: &Path) {
    let (Some(name), true) = (root.file_name(), root.join("zarr.json").exists()) else { return };
    let is_ours = |entry: &fs::DirEntry| {
        let own = entry.file_name();
        let suffix = own.to_str().zip(name.to_str()).and_then(|(own, name)| own.strip_prefix(name));
        suffix.is_some_and(|suffix| [DRAFT, OLD].iter().any(|prefix| is_unique_name(suffix, prefix)))
    };
    for entry in fs::read_dir(folder_of(root)).into_iter().flatten().flatten().filter(is_ours) {
        // Renamed first, so that its maker cannot put half of it to use.
        let doomed = with_suffix(root, &unique_name(OLD));
        fs::rename(entry.path(), &doomed).and_then(|()| fs::remove_dir_all(&doomed)).ok();
    }
}

/// Puts a complete store in the place of `target`. Fails if the store is no longer where it was.
pub(super) fn promote(store: &ZarrStore, target: &Path) -> Result<()> {
    let partial = &store.root;
    let ready = with_suffix(target, &unique_name(".new-"));
    fs::rename(partial, &ready).map_err(|cause| Error::io(partial, cause))?;
    if !store.desk_in(&ready).exists() {
        fs::rename(&ready, partial).ok();
        return Err(Error::io(partial, std::io::ErrorKind::NotFound.into()));
    }
    tidy(&ready);
    let old = with_suffix(target, &unique_name(OLD));
    let set_aside = if target.exists() { fs::rename(target, &old) } else { Ok(()) };
    // A writer of the old store that is half-way through a rename must not finish it in the new one.
    tidy(&old);
    if let Err(cause) = set_aside.and_then(|()| fs::rename(&ready, target)) {
        fs::rename(&old, target).ok();
        fs::create_dir(store.desk_in(&ready)).ok();
        fs::rename(&ready, partial).ok();
        return Err(Error::io(target, cause));
    }
    fs::remove_dir_all(&old).ok();
    Ok(())
}

/// Removes a store by renaming it first, so that half of it is never seen under its name.
pub(super) fn discard(root: &Path) -> Result<()> {
    let doomed = with_suffix(root, &unique_name(OLD));
    match fs::rename(root, &doomed).and_then(|()| fs::remove_dir_all(&doomed)) {
        Err(cause) if cause.kind() != std::io::ErrorKind::NotFound => Err(Error::io(root, cause)),
        _ => Ok(()),
    }
}
