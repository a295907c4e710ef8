//! What the files of one project share, so that none is searched or preprocessed again for each that links it.

use super::excerpt::Excerpt;
use super::index::{Index, Sought};
use crate::Files;
use crate::preprocess::Turned;
use crate::settings::Compilation;
use rustc_hash::FxHashMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// The excerpts that nothing holds are dropped when all together have this many tokens, of about 40 bytes each.
const MAX_TOKENS: usize = 2_000_000;

/// How many lists of files are indexed. A compilation database that changes leaves an old one behind.
const MAX_INDEXES: usize = 8;

/// Shared between threads. Whoever sees a file change must call [`Project::file_changed`].
pub struct Project {
    files: Arc<dyn Files>,
    indexes: Mutex<Vec<Index>>,
    excerpts: Mutex<Excerpts>,
}

/// Locked while its file is read, so that threads which need the same file wait for one reading.
type Slot = Arc<Mutex<Option<Arc<Excerpt>>>>;

#[derive(Default)]
struct Excerpts {
    slots: FxHashMap<(PathBuf, Arc<Compilation>, Turned), Slot>,
    /// Of those that were made since the last were dropped.
    tokens: usize,
}

impl Project {
    pub fn new(files: Arc<dyn Files>) -> Project {
        Project { files, indexes: Mutex::default(), excerpts: Mutex::default() }
    }

    /// Gives the definitions that the file may have gained or lost. [`Files::seek`] tells who has looked for them.
    pub fn file_changed(&self, path: &Path) -> Vec<Sought> {
        lock(&self.indexes).iter_mut().flat_map(|index| index.update(path, &*self.files)).collect()
    }

    /// Frees the linked files that no unit holds.
    pub fn drop_unused(&self) {
        lock(&self.excerpts).drop_unused();
    }

    /// The places in `paths` of the files that seem to have the definition.
    pub(super) fn offering(&self, paths: &Arc<[PathBuf]>, sought: Sought) -> Vec<usize> {
        if paths.is_empty() {
            return Vec::new();
        }
        let mut indexes = lock(&self.indexes);
        let known = indexes.iter().position(|index| Arc::ptr_eq(&index.paths, paths));
        let place = known.or_else(|| indexes.iter().position(|index| index.paths == *paths)).unwrap_or_else(|| {
            if indexes.len() == MAX_INDEXES {
                indexes.remove(0);
            }
            indexes.push(Index::new(paths.clone(), &*self.files));
            indexes.len() - 1
        });
        indexes[place].offering(sought)
    }

    /// Every file that it was made from is read through `files`, which so learns what an answer depends on.
    pub(super) fn excerpt(
        &self,
        path: &Path,
        compilation: &Arc<Compilation>,
        turned: &Turned,
        files: &dyn Files,
    ) -> Option<Arc<Excerpt>> {
        let key = (path.to_owned(), compilation.clone(), turned.clone());
        let slot = lock(&self.excerpts).slots.entry(key).or_default().clone();
        let mut kept = lock(&slot);
        if let Some(excerpt) = kept.as_ref().filter(|excerpt| excerpt.translation.preprocessed.stands(files)) {
            return Some(excerpt.clone());
        }
        let excerpt = Arc::new(Excerpt::new(path, files.read(path).ok()?, compilation, turned, files));
        *kept = Some(excerpt.clone());
        let mut all = lock(&self.excerpts);
        all.tokens += excerpt.translation.preprocessed.tokens.len();
        if all.tokens > MAX_TOKENS {
            all.drop_unused();
        }
        Some(excerpt)
    }
}

impl Excerpts {
    fn drop_unused(&mut self) {
        let is_held = |slot: &Slot| lock(slot).as_ref().is_some_and(|excerpt| Arc::strong_count(excerpt) > 1);
        self.slots.retain(|_, slot| Arc::strong_count(slot) > 1 || is_held(slot));
        self.tokens = 0;
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
