//! Keeps what was worked out from a file's text, as a unit reads its files again at each keystroke.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};

/// Shared by the whole process. A value depends only on its key and text, so it is never stale.
pub struct Memo<K, V> {
    entries: Mutex<BTreeMap<K, (Arc<str>, V)>>,
    /// All is forgotten when the texts pass this size.
    max_bytes: usize,
}

impl<K: Ord, V: Clone> Memo<K, V> {
    pub const fn new(max_bytes: usize) -> Memo<K, V> {
        Memo { entries: Mutex::new(BTreeMap::new()), max_bytes }
    }

    pub fn get(&self, key: K, text: &Arc<str>, compute: impl FnOnce() -> V) -> V {
        let entries = || self.entries.lock().unwrap_or_else(PoisonError::into_inner);
        let known = entries().get(&key).cloned();
        if let Some((_, value)) = known.filter(|(known, _)| Arc::ptr_eq(known, text) || known == text) {
            return value;
        }
        let value = compute();
        let mut entries = entries();
        entries.remove(&key);
        if entries.values().map(|(text, _)| text.len()).sum::<usize>() > self.max_bytes {
            entries.clear();
        }
        entries.insert(key, (text.clone(), value.clone()));
        value
    }
}
