//! The two versions of a project: a commit, and the working tree.

use crate::cli::args::Diff;
use crate::cli::input::{Snapshot, absolute, relative};
use crate::cli::{Usage, sources};
use crate::disk::{Remembered, is_c};
use crate::git::{Commit, Repository};
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub struct Trees {
    pub commit: Arc<Commit>,
    /// The old, then the new.
    pub snapshots: [Snapshot; 2],
    /// The files that either has.
    pub paths: Vec<PathBuf>,
    /// The commit's files that have gone from folders which were not asked about.
    pub gone_elsewhere: Vec<PathBuf>,
}

impl Trees {
    pub fn open(request: &Diff) -> Result<Trees, Usage> {
        let asked = Vec::from_iter(request.paths.iter().map(|path| absolute(path)));
        let repository = Repository::around(&asked[0]).map_err(Usage)?;
        if let Some(stray) = asked.iter().find(|path| !path.starts_with(&repository.root)) {
            let root = repository.root.display();
            return Err(Usage(format!("`{}` is outside the repository at `{root}`", relative(stray))));
        }
        let id = repository.find(&request.revision).map_err(|cause| match Path::new(&request.revision).exists() {
            true => Usage(format!("{cause}; the revision comes before the paths, as in `costdist diff HEAD src`")),
            false => Usage(cause),
        })?;
        let commit = Arc::new(repository.commit(&id).map_err(Usage)?);
        let (present, absent): (Vec<_>, Vec<_>) = request.paths.iter().cloned().partition(|path| path.exists());
        if let Some(path) = absent.iter().find(|path| commit.files(&absolute(path)).is_empty()) {
            return Err(Usage(format!("`{}` is neither here nor in `{}`", path.display(), request.revision)));
        }
        let mut paths = sources::find(&present)?;
        paths.retain(|path| is_c(path) || present.contains(path));
        let gone_from = |folder: &PathBuf| {
            let is_hidden = |path: &Path| path.iter().any(|name| name.as_encoded_bytes().starts_with(b"."));
            let is_source = |path: &PathBuf| is_c(path) && !path.strip_prefix(folder).is_ok_and(is_hidden);
            let gone = commit.files(folder).into_iter().filter(|path| is_source(path) && !path.exists());
            BTreeSet::from_iter(gone.map(|path| PathBuf::from(relative(&path))))
        };
        let (gone, all_gone) = (BTreeSet::from_iter(asked.iter().flat_map(gone_from)), gone_from(&repository.root));
        let gone_elsewhere = all_gone.difference(&gone).cloned().collect();
        let linked = |paths: &[PathBuf]| if request.inference.link { paths.to_vec() } else { Vec::new() };
        let new = Snapshot::of_disk().linking(&linked(&paths));
        paths.extend(gone);
        let old = Snapshot::new(Arc::new(Remembered::new(commit.clone())));
        let old = old.linking(&linked(&paths)).delisting(&Vec::from_iter(all_gone));
        Ok(Trees { commit, snapshots: [old, new], paths, gone_elsewhere })
    }

    /// None for a version that has no such file.
    pub fn texts(&self, path: &Path) -> Result<[Option<Arc<str>>; 2], Usage> {
        let is_there = [self.commit.has(&absolute(path)), path.exists()];
        let [old, new] = [0, 1].map(|side| is_there[side].then(|| self.snapshots[side].read(path)).transpose());
        Ok([old?, new?])
    }
}
