//! The files that are open or followed, and which of them a change makes stale.

use crate::caches::Caches;
pub(crate) use crate::caches::Solver;
use crate::reader::{Overlay, Reader};
use crate::snapshot::{Revision, Snapshot};
use costdist_analysis::Solution;
use costdist_frontend::{Buffer, Build, DataModel, Files, Flags, Policy, Project, SettingsProblem, Unit, normalize};
use parking_lot::RwLock;
use rustc_hash::{FxHashMap, FxHashSet};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

/// Every method that changes something returns the open files whose answers may now differ.
pub struct Workspace {
    documents: FxHashMap<PathBuf, Arc<Revision>>,
    /// Files that are not open. Each stays here until it is stale.
    followed: FxHashMap<PathBuf, Arc<Revision>>,
    overlay: Arc<Overlay>,
    /// What the project's index has read.
    indexed: Arc<Reader>,
    caches: Arc<Caches>,
    overrides: Overrides,
    folders: Arc<[(PathBuf, Overrides)]>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Edit {
    pub range: Range<usize>,
    pub text: String,
}

/// The editor's settings, which go on top of the project's.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Overrides {
    pub flags: Flags,
    pub data_model: Option<DataModel>,
}

impl Workspace {
    pub fn new(disk: Arc<dyn Files>) -> Workspace {
        Workspace::with_solver(disk, Box::new(Solution::new))
    }

    pub(crate) fn with_solver(disk: Arc<dyn Files>, solver: Solver) -> Workspace {
        let overlay = Arc::new(Overlay { buffers: RwLock::default(), links: RwLock::default(), disk });
        let indexed = Reader::new(&overlay);
        Workspace {
            documents: FxHashMap::default(),
            followed: FxHashMap::default(),
            caches: Arc::new(Caches::new(Project::new(indexed.clone()), solver)),
            overlay,
            indexed,
            overrides: Overrides::default(),
            folders: Arc::default(),
        }
    }

    pub fn snapshot(&self, path: &Path) -> Option<Snapshot> {
        self.documents.get(path).map(Revision::snapshot)
    }

    /// The same for any file that can be read. That of a closed one goes stale as an open file's does.
    pub fn follow(&mut self, path: &Path) -> Option<Snapshot> {
        if let Some(revision) = self.documents.get(path).or(self.followed.get(path)) {
            return Some(revision.snapshot());
        }
        let files = Reader::new(&self.overlay);
        let buffer = Arc::new(Buffer::new(files.read(path).ok()?));
        let revision =
            Arc::new(Revision::new(path.into(), buffer, self.setup(), files, self.caches.clone(), None).closed());
        self.followed.insert(path.into(), revision.clone());
        Some(revision.snapshot())
    }

    pub fn open(&mut self, path: &Path, text: &str) -> Vec<PathBuf> {
        self.followed.remove(path).inspect(|revision| revision.retire());
        // Opening a file as it is on disk changes nothing for those that read it.
        let on_disk =
            self.overlay.disk.read(path).ok().filter(|it| **it == *text && !self.documents.contains_key(path));
        let is_new = on_disk.is_none();
        self.set_buffer(path, Arc::new(Buffer::new(on_disk.unwrap_or_else(|| text.into()))), is_new)
    }

    /// Each edit applies to the text that the one before it left.
    pub fn edit(&mut self, path: &Path, edits: &[Edit]) -> Vec<PathBuf> {
        let Some(revision) = self.documents.get(path) else { return Vec::new() };
        let apply = |buffer: Arc<Buffer>, edit: &Edit| Arc::new(buffer.edited(edit.range.clone(), &edit.text));
        self.set_buffer(path, edits.iter().fold(revision.buffer.clone(), apply), true)
    }

    pub fn close(&mut self, path: &Path) -> Vec<PathBuf> {
        self.documents.remove(path).inspect(|revision| revision.retire());
        Unit::forget(path);
        self.caches.project.drop_unused();
        let buffer = self.overlay.buffers.write().remove(&normalize(path));
        if buffer.is_some() && self.overlay.disk.read(path).ok() == buffer {
            return Vec::new();
        }
        self.files_changed(&[path.into()])
    }

    /// To be called once the disk reads differently at `paths`.
    pub fn files_changed(&mut self, paths: &[PathBuf]) -> Vec<PathBuf> {
        let paths = Vec::from_iter(paths.iter().flat_map(|path| self.overlay.spellings(path)));
        let moved = Vec::from_iter(paths.iter().flat_map(|path| self.caches.project.file_changed(path)));
        self.renew(|setup| setup.files.depends_on(&paths, &[]), |revision| revision.files.depends_on(&paths, &moved))
    }

    pub fn configure(&mut self, overrides: Overrides) -> Vec<PathBuf> {
        self.overrides = overrides;
        self.renew(|_| true, |_| true)
    }

    /// A file in one of these folders has its overrides instead; those of the innermost.
    pub fn configure_folders(&mut self, folders: Vec<(PathBuf, Overrides)>) -> Vec<PathBuf> {
        self.folders = folders.into();
        self.renew(|_| true, |_| true)
    }

    /// The files that answers now depend on, missing ones included.
    pub fn consulted(&self) -> FxHashSet<PathBuf> {
        let revisions = self.documents.values().chain(self.followed.values());
        let mut paths = FxHashSet::default();
        let readers = revisions.flat_map(|revision| [&revision.files, &revision.project.files]);
        readers.chain([&self.indexed]).for_each(|reader| reader.add_paths_to(&mut paths));
        paths
    }

    fn set_buffer(&mut self, path: &Path, buffer: Arc<Buffer>, is_new: bool) -> Vec<PathBuf> {
        self.overlay.buffers.write().insert(self.overlay.spellings(path).remove(0), buffer.text().clone());
        let earlier = self.documents.remove(path);
        let mut stale = if is_new { self.files_changed(&[path.into()]) } else { Vec::new() };
        let setup = earlier.as_ref().map_or_else(|| self.setup(), |revision| revision.project.clone());
        self.install(path, buffer, setup, earlier.as_deref());
        stale.insert(0, path.into());
        stale
    }

    fn renew(&mut self, is_outdated: impl Fn(&Setup) -> bool, is_stale: impl Fn(&Revision) -> bool) -> Vec<PathBuf> {
        let is_stale = |revision: &Revision| is_outdated(&revision.project) || is_stale(revision);
        self.followed.extract_if(|_, revision| is_stale(revision)).for_each(|(_, revision)| revision.retire());
        let stale: Vec<Arc<Revision>> = self.documents.values().filter(|it| is_stale(it)).cloned().collect();
        for revision in &stale {
            let setup = if is_outdated(&revision.project) { self.setup() } else { revision.project.clone() };
            self.install(&revision.path, revision.buffer.clone(), setup, Some(revision));
        }
        stale.iter().map(|revision| revision.path.clone()).collect()
    }

    fn install(&mut self, path: &Path, buffer: Arc<Buffer>, setup: Arc<Setup>, earlier: Option<&Revision>) {
        earlier.inspect(|revision| revision.retire());
        let files = Reader::new(&self.overlay);
        let revision = Revision::new(path.into(), buffer, setup, files, self.caches.clone(), earlier);
        self.documents.insert(path.into(), Arc::new(revision));
    }

    fn setup(&self) -> Arc<Setup> {
        let (files, overrides, project) =
            (Reader::new(&self.overlay), self.overrides.clone(), self.caches.project.clone());
        Arc::new(Setup {
            files,
            overrides,
            folders: self.folders.clone(),
            project,
            found: OnceLock::new(),
            policy: OnceLock::new(),
        })
    }
}

/// A file's settings. They outlive edits to it, as a compilation database is slow to read.
pub(crate) struct Setup {
    files: Arc<Reader>,
    overrides: Overrides,
    folders: Arc<[(PathBuf, Overrides)]>,
    project: Arc<Project>,
    found: OnceLock<(Arc<Build>, Vec<SettingsProblem>)>,
    policy: OnceLock<Policy>,
}

impl Setup {
    pub fn overrides(&self, path: &Path) -> &Overrides {
        let around = self.folders.iter().filter(|(folder, _)| path.starts_with(folder));
        around.max_by_key(|(folder, _)| folder.as_os_str().len()).map_or(&self.overrides, |(_, overrides)| overrides)
    }

    pub fn policy(&self, path: &Path) -> &Policy {
        self.policy.get_or_init(|| Policy::discover(path, &*self.files))
    }

    pub fn settings(&self, path: &Path) -> &(Arc<Build>, Vec<SettingsProblem>) {
        self.found.get_or_init(|| {
            let Overrides { flags, data_model } = self.overrides(path);
            let (build, problems) = Build::discover(path, &*self.files, flags, *data_model);
            (Arc::new(build.in_project(self.project.clone())), problems)
        })
    }
}
