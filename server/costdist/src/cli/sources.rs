//! The source files that paths on the command line stand for.

use super::{Usage, input};
use crate::disk::is_c;
use costdist_frontend::other_language;
use std::collections::HashSet;
use std::path::{Path, PathBuf};

/// In sorted order and without repeats. A file that is named is taken whatever it is called or ignored by.
pub fn find(paths: &[PathBuf]) -> Result<Vec<PathBuf>, Usage> {
    let mut sources = Vec::new();
    for path in paths {
        match path.is_dir() {
            true => sources.extend(under(path).collect::<Result<Vec<_>, _>>()?),
            false => sources.push(path.clone()),
        }
    }
    let mut seen = HashSet::new();
    sources.retain(|path| seen.insert(input::absolute(path)));
    Ok(sources)
}

pub fn is_header(path: &Path) -> bool {
    path.extension().is_some_and(|it| it.eq_ignore_ascii_case("h"))
}

/// Those that are neither hidden nor ignored by git. C++ is among them, so that its annotations are not missed in silence.
pub fn under(folder: &Path) -> impl Iterator<Item = Result<PathBuf, Usage>> {
    let entries = ignore::WalkBuilder::new(folder).require_git(false).sort_by_file_name(Ord::cmp).build();
    entries.filter_map(move |entry| match entry.map(ignore::DirEntry::into_path) {
        Ok(path) => ((is_c(&path) || other_language(&path).is_some()) && path.is_file())
            .then(|| Ok(path.strip_prefix(".").unwrap_or(&path).into())),
        Err(error) => Some(Err(Usage(format!("a folder cannot be read: {error}")))),
    })
}
