//! Files as the editor has them, and a record of what each answer was made from.

use costdist_frontend::{Files, ReadError, Sought, normalize};
use parking_lot::{Mutex, RwLock};
use rustc_hash::{FxHashMap, FxHashSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// Unsaved buffers in front of the disk.
pub(crate) struct Overlay {
    pub buffers: RwLock<FxHashMap<PathBuf, Arc<str>>>,
    /// For the real path of a file, each other one under which it has been read or opened.
    pub links: RwLock<FxHashMap<PathBuf, FxHashSet<PathBuf>>>,
    pub disk: Arc<dyn Files>,
}

impl Overlay {
    /// The normalized paths that are known to lead to the same file, its own first.
    pub fn spellings(&self, path: &Path) -> Vec<PathBuf> {
        let normal = normalize(path);
        let Some(real) = self.disk.resolve(path) else { return vec![normal] };
        if real != normal {
            self.links.write().entry(real.clone()).or_default().insert(normal.clone());
        }
        let links = self.links.read();
        let others = links.get(&real).into_iter().flatten().chain([&real]).filter(|other| **other != normal);
        [&normal].into_iter().chain(others).cloned().collect()
    }

    fn unsaved(&self, path: &Path) -> Option<Arc<str>> {
        let (spellings, buffers) = (self.spellings(path), self.buffers.read());
        spellings.iter().find_map(|spelling| buffers.get(spelling).cloned())
    }
}

/// Notes each path before it reads it, so a change is either seen by the read or finds the note.
pub(crate) struct Reader {
    overlay: Arc<Overlay>,
    notes: Mutex<Notes>,
}

#[derive(Default)]
struct Notes {
    normal: FxHashSet<PathBuf>,
    /// The paths that were asked for under another spelling.
    spelled: FxHashSet<PathBuf>,
    sought: FxHashSet<Sought>,
}

impl Reader {
    pub fn new(overlay: &Arc<Overlay>) -> Arc<Reader> {
        Arc::new(Reader { overlay: overlay.clone(), notes: Mutex::default() })
    }

    /// Whether it has read one of these normalized paths, or looked for one of these definitions.
    pub fn depends_on(&self, paths: &[PathBuf], definitions: &[Sought]) -> bool {
        let notes = self.notes.lock();
        paths.iter().any(|path| notes.normal.contains(path)) || definitions.iter().any(|it| notes.sought.contains(it))
    }

    pub fn add_paths_to(&self, paths: &mut FxHashSet<PathBuf>) {
        let notes = self.notes.lock();
        for path in notes.normal.iter().chain(&notes.spelled) {
            if !paths.contains(path) {
                paths.insert(path.clone());
            }
        }
    }

    fn note(&self, path: &Path) {
        let (normal, mut notes) = (normalize(path), self.notes.lock());
        notes.spelled.extend((normal.as_os_str() != path).then(|| path.into()));
        notes.normal.insert(normal);
    }
}

impl Files for Reader {
    fn bytes(&self, path: &Path) -> Result<Vec<u8>, ReadError> {
        self.note(path);
        self.overlay.disk.bytes(path)
    }

    fn read(&self, path: &Path) -> Result<Arc<str>, ReadError> {
        self.note(path);
        self.overlay.unsaved(path).map_or_else(|| self.overlay.disk.read(path), Ok)
    }

    fn seek(&self, definition: Sought) {
        self.notes.lock().sought.insert(definition);
    }

    fn resolve(&self, path: &Path) -> Option<PathBuf> {
        self.overlay.disk.resolve(path)
    }

    fn folders(&self, path: &Path) -> Vec<PathBuf> {
        self.overlay.disk.folders(path)
    }
}
