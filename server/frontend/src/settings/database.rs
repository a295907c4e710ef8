//! `compile_commands.json`.

use super::SettingsProblem;
use super::command::{Command, split};
use crate::memo::Memo;
use crate::normalize;
use rustc_hash::FxHashSet;
use serde::Deserialize;
use std::path::{Path, PathBuf};
use std::sync::Arc;

const CACHED_BYTES: usize = 32 << 20;

#[derive(Deserialize)]
pub struct Entry {
    pub file: PathBuf,
    #[serde(default)]
    pub directory: PathBuf,
    #[serde(default)]
    arguments: Vec<String>,
    #[serde(default)]
    command: String,
    /// None if it names a response file, which may change while the database does not.
    #[serde(skip)]
    pub read: Option<Command>,
}

/// The first entry for each file, with absolute paths.
pub fn read(path: &Path, text: &Arc<str>) -> Result<Arc<[Entry]>, SettingsProblem> {
    static READ: Memo<PathBuf, Result<Arc<[Entry]>, SettingsProblem>> = Memo::new(CACHED_BYTES);
    READ.get(path.into(), text, || {
        let mut entries: Vec<Entry> = serde_json::from_str(text).map_err(|error| {
            let line_start: usize = text.split_inclusive('\n').take(error.line().saturating_sub(1)).map(str::len).sum();
            let end = line_start + error.column();
            SettingsProblem::new(
                path,
                text,
                end.saturating_sub(1)..end,
                format!("this compilation database is not used: {error}"),
            )
        })?;
        let mut seen = FxHashSet::default();
        entries.retain_mut(|entry| {
            entry.directory = normalize(&path.parent().unwrap_or(path).join(&entry.directory));
            entry.file = normalize(&entry.directory.join(&entry.file));
            let arguments = entry.arguments();
            let is_whole = !arguments.iter().any(|argument| argument.starts_with('@'));
            entry.read = is_whole.then(|| Command::read(&arguments, &entry.directory));
            seen.insert(entry.file.clone())
        });
        Ok(entries.into())
    })
}

/// The entry of `source`; for a header or a new file, that of the most similar path.
pub fn nearest<'a>(entries: &'a [Entry], source: &Path) -> Option<&'a Entry> {
    entries.iter().rev().max_by_key(|entry| {
        let shared = entry.file.components().zip(source.components()).take_while(|(a, b)| a == b).count();
        (shared, entry.file.file_stem() == source.file_stem(), entry.is_c())
    })
}

impl Entry {
    pub fn arguments(&self) -> Vec<String> {
        if self.arguments.is_empty() { split(&self.command) } else { self.arguments.clone() }
    }

    pub fn is_c(&self) -> bool {
        self.file.extension().is_some_and(|extension| extension == "c")
    }
}
