//! Paths as a build wrote them, perhaps on another machine or in another checkout.

use super::quoting::has_drive;
use crate::{Files, normalize};
use std::path::{Component, Path, PathBuf};

/// The folder that a project was built in, and the one where it lies now.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Move(pub Option<(PathBuf, PathBuf)>);

/// Where a command runs.
#[derive(Clone, Copy)]
pub struct Folder<'a> {
    /// As the build wrote it.
    pub path: &'a Path,
    pub moved: &'a Move,
    pub files: &'a dyn Files,
}

impl Move {
    pub fn apply(&self, path: &Path) -> PathBuf {
        let moved = self.0.as_ref().and_then(|(old, new)| Some(new.join(path.strip_prefix(old).ok()?)));
        moved.unwrap_or_else(|| path.into())
    }
}

impl Folder<'_> {
    pub fn locate(&self, written: &str) -> PathBuf {
        let path = join(self.path, written);
        match self.moved.0 {
            Some(_) => self.moved.apply(&normalize(&path)),
            None => locate(self.files, &path),
        }
    }
}

/// Takes either kind of slash, and a drive as a root on any system.
pub fn join(folder: &Path, written: &str) -> PathBuf {
    let mut written = written.replace('\\', "/");
    if written.get(..3).is_some_and(has_drive) && !cfg!(windows) {
        written = format!("/{}{}", written[..1].to_uppercase(), &written[1..]);
    }
    folder.join(written)
}

/// The normal form of the path. A `..` after a symbolic link leads where the system takes it.
pub fn locate(files: &dyn Files, path: &Path) -> PathBuf {
    let plain = normalize(path);
    let real = path.components().any(|part| part == Component::ParentDir).then(|| files.resolve(path)).flatten();
    real.filter(|real| *real != plain && files.resolve(&plain).as_ref() != Some(real)).unwrap_or(plain)
}
