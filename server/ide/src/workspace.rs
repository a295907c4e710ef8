//! The open files, and which of them a change makes stale.

use crate::memo::Memo;
use crate::snapshot::{Revision, Snapshot};
use costdist_algebra::Cancel;
use costdist_analysis::{Problem, Solution};
use costdist_frontend::{Buffer, Build, DataModel, Files, Flags, Policy, ReadError, SettingsProblem, normalize};
use parking_lot::{Mutex, RwLock};
use rustc_hash::{FxHashMap, FxHashSet};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

/// Solutions that no open file uses are kept up to this many, so that an undo finds its answer.
const SPARE_SOLUTIONS: usize = 128;

/// Every method that changes something returns the open files whose answers may now differ.
pub struct Workspace {
    documents: FxHashMap<PathBuf, Arc<Revision>>,
    overlay: Arc<Overlay>,
    solutions: Arc<Solutions>,
    overrides: Overrides,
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
        Workspace {
            documents: FxHashMap::default(),
            overlay: Arc::new(Overlay { buffers: RwLock::default(), disk }),
            solutions: Arc::new(Solutions { memo: Memo::keeping(SPARE_SOLUTIONS), solver }),
            overrides: Overrides::default(),
        }
    }

    pub fn snapshot(&self, path: &Path) -> Option<Snapshot> {
        self.documents.get(path).map(Revision::snapshot)
    }

    pub fn open(&mut self, path: &Path, text: &str) -> Vec<PathBuf> {
        self.set_buffer(path, Arc::new(Buffer::new(text.into())))
    }

    /// Each edit applies to the text that the one before it left.
    pub fn edit(&mut self, path: &Path, edits: &[Edit]) -> Vec<PathBuf> {
        let Some(revision) = self.documents.get(path) else { return Vec::new() };
        let apply = |buffer: Arc<Buffer>, edit: &Edit| Arc::new(buffer.edited(edit.range.clone(), &edit.text));
        self.set_buffer(path, edits.iter().fold(revision.buffer.clone(), apply))
    }

    pub fn close(&mut self, path: &Path) -> Vec<PathBuf> {
        if let Some(revision) = self.documents.remove(path) {
            revision.retire();
        }
        self.overlay.buffers.write().remove(&normalize(path));
        self.files_changed(&[path.into()])
    }

    /// To be called once the disk reads differently at `paths`.
    pub fn files_changed(&mut self, paths: &[PathBuf]) -> Vec<PathBuf> {
        let paths: Vec<PathBuf> = paths.iter().map(|path| normalize(path)).collect();
        self.renew_where(|revision| revision.files.has_read(&paths) || revision.project.files.has_read(&paths))
    }

    pub fn configure(&mut self, overrides: Overrides) -> Vec<PathBuf> {
        self.overrides = overrides;
        self.renew_where(|_| true)
    }

    /// The files that answers now depend on, missing ones included.
    pub fn consulted(&self) -> FxHashSet<PathBuf> {
        let readers = self.documents.values().flat_map(|revision| [&revision.files, &revision.project.files]);
        readers.flat_map(|reader| reader.read.lock().keys().cloned().collect::<Vec<_>>()).collect()
    }

    fn set_buffer(&mut self, path: &Path, buffer: Arc<Buffer>) -> Vec<PathBuf> {
        self.overlay.buffers.write().insert(normalize(path), buffer.text().clone());
        let earlier = self.documents.remove(path);
        let mut stale = self.files_changed(&[path.into()]);
        let project = earlier.as_ref().map_or_else(|| self.project(), |revision| revision.project.clone());
        self.install(path, buffer, project, earlier.as_deref());
        stale.insert(0, path.into());
        stale
    }

    fn renew_where(&mut self, is_stale: impl Fn(&Revision) -> bool) -> Vec<PathBuf> {
        let stale: Vec<Arc<Revision>> = self.documents.values().filter(|it| is_stale(it)).cloned().collect();
        for revision in &stale {
            self.install(&revision.path, revision.buffer.clone(), self.project(), Some(revision));
        }
        stale.iter().map(|revision| revision.path.clone()).collect()
    }

    fn install(&mut self, path: &Path, buffer: Arc<Buffer>, project: Arc<Project>, earlier: Option<&Revision>) {
        earlier.inspect(|revision| revision.retire());
        let revision = Revision::new(path.into(), buffer, project, self.reader(), self.solutions.clone(), earlier);
        self.documents.insert(path.into(), Arc::new(revision));
    }

    fn project(&self) -> Arc<Project> {
        let (files, overrides) = (self.reader(), self.overrides.clone());
        Arc::new(Project { files, overrides, found: OnceLock::new(), policy: OnceLock::new() })
    }

    fn reader(&self) -> Arc<Reader> {
        Arc::new(Reader { overlay: self.overlay.clone(), read: Mutex::default() })
    }
}

pub(crate) type Solver = Box<dyn Fn(Problem, &Cancel) -> Solution + Send + Sync>;

/// Keyed on the problem, which holds no positions: moving a function or editing another finds the same entry.
pub(crate) struct Solutions {
    memo: Memo<Problem, Solution>,
    solver: Solver,
}

impl Solutions {
    pub fn get(&self, problem: &Problem, cancel: &Cancel) -> Arc<Solution> {
        let cached = self.memo.get(problem, cancel, || (self.solver)(problem.clone(), cancel));
        // Under a cancelled flag this returns at once, and the caller drops what it makes of it.
        cached.unwrap_or_else(|_| Arc::new(Solution::new(problem.clone(), cancel)))
    }
}

/// A file's settings. They outlive edits to it, as a compilation database is slow to read.
pub(crate) struct Project {
    files: Arc<Reader>,
    overrides: Overrides,
    found: OnceLock<(Arc<Build>, Vec<SettingsProblem>)>,
    policy: OnceLock<Policy>,
}

impl Project {
    pub fn policy(&self, path: &Path) -> &Policy {
        self.policy.get_or_init(|| Policy::discover(path, &*self.files))
    }

    pub fn settings(&self, path: &Path) -> &(Arc<Build>, Vec<SettingsProblem>) {
        self.found.get_or_init(|| {
            let Overrides { flags, data_model } = &self.overrides;
            let (build, problems) = Build::discover(path, &*self.files, flags, *data_model);
            (Arc::new(build), problems)
        })
    }
}

/// Unsaved buffers in front of the disk.
struct Overlay {
    buffers: RwLock<FxHashMap<PathBuf, Arc<str>>>,
    disk: Arc<dyn Files>,
}

/// Notes each path before it reads it, so a change is either seen by the read or finds the note.
pub(crate) struct Reader {
    overlay: Arc<Overlay>,
    /// Each path as it was asked for, and normalized.
    read: Mutex<FxHashMap<PathBuf, PathBuf>>,
}

impl Reader {
    fn has_read(&self, paths: &[PathBuf]) -> bool {
        self.read.lock().values().any(|path| paths.contains(path))
    }
}

impl Files for Reader {
    fn bytes(&self, path: &Path) -> Result<Vec<u8>, ReadError> {
        self.read.lock().insert(path.into(), normalize(path));
        self.overlay.disk.bytes(path)
    }

    fn read(&self, path: &Path) -> Result<Arc<str>, ReadError> {
        let normal = normalize(path);
        self.read.lock().insert(path.into(), normal.clone());
        let buffer = self.overlay.buffers.read().get(&normal).cloned();
        buffer.map_or_else(|| self.overlay.disk.read(path), Ok)
    }

    fn resolve(&self, path: &Path) -> Option<PathBuf> {
        self.overlay.disk.resolve(path)
    }

    fn folders(&self, path: &Path) -> Vec<PathBuf> {
        self.overlay.disk.folders(path)
    }
}
