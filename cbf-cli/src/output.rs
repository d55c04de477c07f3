//! Writing a set of files so that nothing is lost.
//!
//! A manifest beside them holds a hash of each, which tells our own earlier output from a
//! user's file or edit. Everything is written aside first and then moved into place.

use std::collections::BTreeMap;
use std::fs;
use std::io::{self, ErrorKind, Read};
use std::path::{Component, Path, PathBuf};

use cbf_codegen::Error;

use crate::content::{Content, has_hash};
use crate::signals::Deferral;

pub struct Output<'a> {
    directory: &'a Path,
    manifest: String,
    files: BTreeMap<String, Content>,
}

/// What it takes to bring one file up to date.
struct Change<'a> {
    path: String,
    /// `None` removes the file.
    content: Option<&'a Content>,
    /// Whether a file is there that is not our own output.
    foreign: bool,
}

/// What `take` makes of the file at `path`, if there is one.
fn read<T>(path: &Path, take: impl FnOnce(fs::File) -> io::Result<T>) -> Result<Option<T>, Error> {
    // A pipe or a device may never end.
    let open = |found: fs::Metadata| match found.is_file() {
        true => fs::File::open(path),
        false => Err(io::Error::other(if found.is_dir() { "it is a folder" } else { "it is not a regular file" })),
    };
    match path.metadata().and_then(open).and_then(take) {
        Err(cause) if cause.kind() == ErrorKind::NotFound => Ok(None),
        result => result.map(Some).map_err(|cause| Error::io("use", path, cause)),
    }
}

/// `folder`, or if that is yet to be made, the nearest above it that exists.
pub fn nearest_existing(folder: &Path) -> &Path {
    folder.ancestors().find(|folder| folder.exists()).unwrap_or(Path::new("."))
}

impl<'a> Output<'a> {
    /// Output with the same `label` replaces earlier output, and leaves all other alone.
    pub fn new(directory: &'a Path, label: &str, files: impl IntoIterator<Item = (String, Content)>) -> Self {
        let mut files: BTreeMap<_, _> = files.into_iter().collect();
        let manifest = format!(".{label}.manifest");
        let listing: String = files.iter().map(|(path, content)| format!("{} {path}\n", content.hash)).collect();
        files.insert(manifest.clone(), Content::new(listing));
        Self { directory, manifest, files }
    }

    /// Each path in the manifest on disk, with its hash.
    fn recorded(&self) -> Result<BTreeMap<String, String>, Error> {
        let mut listing = Vec::new();
        read(&self.directory.join(&self.manifest), |mut file| file.read_to_end(&mut listing))?;
        let entries = std::str::from_utf8(&listing).unwrap_or_default().lines().filter_map(|line| line.split_once(' '));
        let inside =
            entries.filter(|(_, path)| Path::new(path).components().all(|part| matches!(part, Component::Normal(_))));
        Ok(inside.map(|(hash, path)| (path.into(), hash.into())).collect())
    }

    /// Whether the file at `path`, if there is one, is as the manifest has it.
    fn is_ours(&self, path: &str, recorded: &BTreeMap<String, String>) -> Result<Option<bool>, Error> {
        read(&self.directory.join(path), |file| recorded.get(path).map_or(Ok(false), |hash| has_hash(file, hash)))
    }

    /// Whether a file is at `path` that is not our own earlier output.
    pub fn is_foreign(&self, path: &str) -> Result<bool, Error> {
        Ok(self.is_ours(path, &self.recorded()?)? == Some(false))
    }

    /// Whether a file is at `path` that was never our output.
    pub fn is_unrecorded(&self, path: &str) -> Result<bool, Error> {
        Ok(self.directory.join(path).exists() && !self.recorded()?.contains_key(path))
    }

    /// The manifest comes last, so that it never lists what is not there yet.
    fn changes(&self) -> Result<Vec<Change<'_>>, Error> {
        let (recorded, mut changes) = (self.recorded()?, Vec::new());
        for path in self.files.keys().chain(recorded.keys().filter(|path| !self.files.contains_key(*path))) {
            let (content, place) = (self.files.get(path), self.directory.join(path));
            if content.map(|own| read(&place, |file| own.equals(file))).transpose()? == Some(Some(true)) {
                continue;
            }
            let is_ours = self.is_ours(path, &recorded)?;
            let foreign = *path != self.manifest && is_ours == Some(false);
            if content.is_some() || is_ours == Some(true) {
                changes.push(Change { path: path.clone(), content, foreign });
            }
        }
        changes.sort_by_key(|change| change.path == self.manifest);
        Ok(changes)
    }

    /// The files that differ from what would be written.
    pub fn stale(&self) -> Result<Vec<PathBuf>, Error> {
        let changes = self.changes()?.into_iter().filter(|change| change.path != self.manifest);
        Ok(changes.map(|change| self.directory.join(&change.path)).collect())
    }

    /// Fails if [`Self::write`] would refuse.
    pub fn check(&self, force: bool, model: &Path) -> Result<(), Error> {
        self.allowed_changes(force, model).map(|_| ())
    }

    fn allowed_changes(&self, force: bool, model: &Path) -> Result<Vec<Change<'_>>, Error> {
        let changes = self.changes()?;
        let foreign: Vec<PathBuf> =
            changes.iter().filter(|change| change.foreign).map(|change| self.directory.join(&change.path)).collect();
        if foreign.iter().any(|path| path.canonicalize().ok() == model.canonicalize().ok()) {
            return Err(Error::new(format_args!(
                "the output would overwrite the model {}; choose another --out",
                model.display()
            )));
        }
        if !foreign.is_empty() && !force {
            let list: String = foreign.iter().map(|path| format!("\n  {}", path.display())).collect();
            return Err(Error::new(format_args!(
                "these files were not written by this command for this model, or were edited since:{list}\nNothing was changed. Move them, choose another --out, or overwrite them with --force."
            )));
        }
        Ok(changes)
    }

    /// Writes all of the files or none, even if a signal comes. `force` overwrites what is not ours, but never the `model`.
    pub fn write(&self, force: bool, model: &Path) -> Result<(), Error> {
        let changes = self.allowed_changes(force, model)?;
        let failed = |cause| Error::io("write to", self.directory, cause);
        // It is dropped last, so a signal ends the process only when the staging folder is gone.
        let signals = Deferral::start();
        let staging =
            tempfile::Builder::new().prefix(".cbf").tempdir_in(nearest_existing(self.directory)).map_err(failed)?;
        let mut moves = Vec::new();
        for (index, change) in changes.iter().enumerate() {
            let (place, aside) =
                (self.directory.join(&change.path), |kind: &str| staging.path().join(format!("{kind}{index}")));
            moves.extend(place.symlink_metadata().is_ok().then(|| (place.clone(), aside("old"))));
            if let Some(content) = change.content {
                content.write(&aside("new"), &signals).map_err(failed)?;
                moves.push((aside("new"), place));
            }
        }
        moves.iter().filter_map(|(_, to)| to.parent()).try_for_each(fs::create_dir_all).map_err(failed)?;
        for (done, (from, to)) in moves.iter().enumerate() {
            if let Err(cause) = fs::rename(from, to) {
                if moves[..done].iter().rev().any(|(from, to)| fs::rename(to, from).is_err()) {
                    return Err(Error::io("restore the earlier output from", &staging.keep(), cause));
                }
                return Err(failed(cause));
            }
        }
        Ok(())
    }
}
