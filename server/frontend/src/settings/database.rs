//! `compile_commands.json`, and which of its entries speak of a file.

use super::SettingsProblem;
use super::command::Command;
use super::paths::{Folder, Move, join};
use super::quoting::{has_drive, is_for_windows, split, split_as_windows, swallows_flags};
use crate::memo::Memo;
use crate::{Files, normalize};
use costdist_analysis::Severity;
use rustc_hash::{FxHashMap, FxHashSet};
use serde::Deserialize;
use serde_json::value::RawValue;
use std::cmp::Reverse;
use std::collections::BTreeSet;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

const CACHED_BYTES: usize = 32 << 20;

/// How many entries are tried out to tell where a project has moved from.
const SAMPLE: usize = 16;

/// Entries that cannot be used are reported up to this many.
const MAX_FAULTS: usize = 5;

/// A database, as seen from the project that it was found in.
#[derive(Clone)]
pub struct Database {
    pub path: PathBuf,
    entries: Arc<Entries>,
    moved: Move,
}

/// With what each file of a large project would otherwise search the whole list for.
struct Entries {
    list: Vec<Entry>,
    by_name: FxHashMap<OsString, Vec<usize>>,
    /// For the move that was last asked about.
    c_files: Mutex<Option<(Move, Arc<[PathBuf]>)>>,
}

pub struct Entry {
    /// As the build wrote it, in normal form.
    file: PathBuf,
    /// With its `..`, which may follow a symbolic link.
    spelled: PathBuf,
    directory: PathBuf,
    line: Line,
}

enum Line {
    Words(Vec<String>),
    Text { text: String, is_for_windows: bool },
}

#[derive(Deserialize)]
struct Written {
    file: Option<String>,
    directory: Option<String>,
    arguments: Option<Vec<String>>,
    command: Option<String>,
}

type Contents = (Option<Arc<Entries>>, Vec<SettingsProblem>);

impl Database {
    /// None if it is no list of entries. `project` is the folder above `source` from which it was found.
    pub fn read(
        (path, text): (&Path, &Arc<str>),
        (project, source): (&Path, &Path),
        files: &dyn Files,
        problems: &mut Vec<SettingsProblem>,
    ) -> Option<Database> {
        static READ: Memo<(PathBuf, PathBuf), Contents> = Memo::new(CACHED_BYTES);
        // A link to a database stands for the database, whose relative paths start from where it really is.
        let real = files
            .resolve(path)
            .filter(|real| real.parent() != path.parent().and_then(|it| files.resolve(it)).as_deref());
        let folder = real.as_deref().unwrap_or(path).parent().unwrap_or(path);
        let (entries, faults) = READ.get((path.into(), folder.into()), text, || parse(path, folder, text));
        problems.extend(faults);
        let entries = entries?;
        Some(Database { path: path.into(), moved: find_move(&entries.list, project, source, files), entries })
    }

    pub fn file(&self, entry: &Entry) -> PathBuf {
        self.moved.apply(&entry.file)
    }

    /// Each once, in order.
    pub fn c_files(&self) -> Arc<[PathBuf]> {
        let mut known = self.entries.c_files.lock().unwrap_or_else(PoisonError::into_inner);
        known.take_if(|(moved, _)| *moved != self.moved);
        let list = || {
            let mut seen = FxHashSet::default();
            let files = self.entries.list.iter().filter(|entry| entry.is_c()).map(|entry| self.file(entry));
            (self.moved.clone(), files.filter(|file| seen.insert(file.clone())).collect())
        };
        known.get_or_insert_with(list).1.clone()
    }

    /// Those that build this file, under any of its names.
    pub fn entries_of(&self, source: &Path, files: &dyn Files) -> Vec<&Entry> {
        let real = files.resolve(source);
        let names = [source.file_name(), real.as_deref().and_then(Path::file_name)];
        let is_same = |entry: &&Entry| {
            let paths = [self.file(entry), entry.spelled.clone()];
            paths[0] == source || (real.is_some() && paths.iter().any(|path| files.resolve(path) == real))
        };
        let namesakes = names.into_iter().flatten().filter_map(|name| self.entries.by_name.get(name)).flatten();
        BTreeSet::from_iter(namesakes).into_iter().map(|&index| &self.entries.list[index]).filter(is_same).collect()
    }

    /// All of them, those with the most similar path first. Other languages count only if there is no C.
    pub fn nearest(&self, source: &Path) -> Vec<&Entry> {
        let has_c = self.entries.list.iter().any(Entry::is_c);
        let mut entries = Vec::from_iter(self.entries.list.iter().filter(|entry| entry.is_c() || !has_c));
        entries.sort_by_cached_key(|entry| {
            let shared = self.file(entry).components().zip(source.components()).take_while(|(a, b)| a == b).count();
            Reverse((shared, entry.file.file_stem() == source.file_stem()))
        });
        entries
    }

    pub fn command(&self, entry: &Entry, files: &dyn Files, ignored: &[String]) -> Command {
        Command::read(&entry.line.words(), Folder { path: &entry.directory, moved: &self.moved, files }, ignored)
    }
}

impl Entry {
    pub fn words(&self) -> Vec<String> {
        self.line.words()
    }

    fn new(written: Written, folder: &Path) -> Result<Entry, String> {
        let directory = written.directory.unwrap_or_default();
        let line = match (written.arguments, written.command) {
            (Some(words), _) if !words.is_empty() => Line::Words(words),
            (_, Some(text)) if !text.trim().is_empty() => {
                let program = text.get(..text.find(" -").unwrap_or(text.len())).unwrap_or_default();
                Line::Text { is_for_windows: has_drive(&directory) || is_for_windows(program), text }
            }
            _ => return Err("it has neither `command` nor `arguments`".into()),
        };
        let file =
            written.file.or_else(|| line.words().into_iter().rfind(|it| it.ends_with(".c") && !it.starts_with('-')));
        let directory = normalize(&join(folder, &directory));
        let spelled = join(&directory, &file.ok_or("it has no `file`")?);
        Ok(Entry { file: normalize(&spelled), spelled, directory, line })
    }

    fn is_c(&self) -> bool {
        self.file.extension().is_some_and(|extension| extension == "c")
    }
}

impl Line {
    fn words(&self) -> Vec<String> {
        match self {
            Line::Words(words) => words.clone(),
            Line::Text { text, is_for_windows: true } => split_as_windows(text),
            Line::Text { text, .. } => {
                let is_sound = |words: &Vec<String>| !words.iter().any(|word| swallows_flags(word));
                [split(text), split_as_windows(text)].into_iter().find(is_sound).unwrap_or_else(|| split(text))
            }
        }
    }
}

fn parse(path: &Path, folder: &Path, text: &Arc<str>) -> Contents {
    let warning = |range, message| SettingsProblem {
        severity: Severity::Warning,
        ..SettingsProblem::new(path, text, range, message)
    };
    let items: Vec<&RawValue> = match serde_json::from_str(text) {
        Ok(items) => items,
        Err(error) => {
            let line_start: usize = text.split_inclusive('\n').take(error.line().saturating_sub(1)).map(str::len).sum();
            let end = line_start + error.column();
            let message = format!("this compilation database is not used: {error}");
            return (None, vec![warning(end.saturating_sub(1)..end, message)]);
        }
    };
    let (mut entries, mut faults) = (Vec::new(), Vec::new());
    for item in items.into_iter().map(RawValue::get) {
        let written = serde_json::from_str(item)
            .map_err(|_| "`file`, `directory` and `command` are strings, and `arguments` is a list of them".into());
        match written.and_then(|written| Entry::new(written, folder)) {
            Ok(entry) => entries.push(entry),
            Err(fault) if faults.len() < MAX_FAULTS => {
                let start = item.as_ptr().addr() - text.as_ptr().addr();
                faults.push(warning(start..start + item.len(), format!("this entry is not used: {fault}")));
            }
            Err(_) => {}
        }
    }
    let mut by_name: FxHashMap<OsString, Vec<usize>> = FxHashMap::default();
    for (index, entry) in entries.iter().enumerate() {
        by_name.entry(entry.file.file_name().unwrap_or_default().into()).or_default().push(index);
    }
    (Some(Arc::new(Entries { list: entries, by_name, c_files: Mutex::default() })), faults)
}

/// Where the project lay when it was built, if no entry is in it now: the folder under which most files are found again.
fn find_move(entries: &[Entry], project: &Path, source: &Path, files: &dyn Files) -> Move {
    if entries.iter().any(|entry| entry.file.starts_with(project)) {
        return Move::default();
    }
    let namesakes = entries.iter().filter(|entry| entry.file.file_name() == source.file_name());
    let sample = Vec::from_iter(namesakes.take(SAMPLE).chain(entries.iter().step_by(entries.len() / SAMPLE + 1)));
    let mut roots = Vec::from_iter(sample.iter().flat_map(|entry| entry.file.ancestors().skip(1)));
    roots.sort();
    roots.dedup();
    let exists = |path: &Path| files.resolve(path).is_some() || files.read(path).is_ok();
    let found_again = |root: &Path| {
        sample
            .iter()
            .filter(|entry| entry.file.strip_prefix(root).is_ok_and(|rest| exists(&project.join(rest))))
            .count()
    };
    let best = roots.into_iter().map(|root| (found_again(root), Reverse(root.components().count()), root)).max();
    // While the old folder is still there, a few namesakes do not show that this is a copy of it.
    let best = best.filter(|&(found, _, old)| found > 0 && (2 * found > sample.len() || !exists(old)));
    let Some((_, _, mut old)) = best else { return Move::default() };
    // What lay beside the project has moved with it, if the folders above it have kept their names.
    let mut new = project;
    while let (Some(above_old), Some(above_new)) = (old.parent(), new.parent())
        && old.file_name() == new.file_name()
        && !exists(old)
        && above_old.parent().is_some()
        && above_old.file_name() == above_new.file_name()
    {
        (old, new) = (above_old, above_new);
    }
    Move(Some((old.into(), new.into())))
}
