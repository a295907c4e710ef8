//! Finding the settings of a file in the folders above it.

use super::command::Command;
use super::config::{self, Config};
use super::{Flags, Settings, database};
use crate::{Files, ReadError, normalize};
use costdist_analysis::Severity;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// Looked for in each folder, in this order.
const FLAG_FILES: [&str; 3] = ["compile_commands.json", "build/compile_commands.json", "compile_flags.txt"];

/// A fault in a file of settings. After an error, no answer can be trusted.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SettingsProblem {
    pub path: PathBuf,
    pub text: Arc<str>,
    /// Bytes of `text`.
    pub range: Range<usize>,
    pub severity: Severity,
    pub message: String,
    /// Text that mends the fault when it replaces `range`.
    pub replacement: Option<String>,
}

impl Settings {
    /// The settings of the C file at the absolute `path`, their faults, and every path that was looked at.
    /// `extra` is stronger than `costdist.toml`, and that is stronger than the compilation database.
    pub fn discover(path: &Path, files: &dyn Files, extra: &Flags) -> (Settings, Vec<SettingsProblem>, Vec<PathBuf>) {
        let path = normalize(path);
        let mut search = Search { files, problems: Vec::new(), consulted: Vec::new() };
        let folders = || path.ancestors().skip(1);
        let mut config = Config::default();
        if let Some((file, text)) = search.first(folders().map(|folder| folder.join("costdist.toml")), Severity::Error)
        {
            config = config::read(&file, &text, &mut search.problems);
        }
        let found = match config.database.take() {
            Some((database, missing)) => {
                let found = search.first(
                    [database.clone(), database.join(FLAG_FILES[0])]
                        .into_iter()
                        .filter(|path| path.extension().is_some()),
                    Severity::Error,
                );
                search.problems.extend(found.is_none().then_some(missing));
                found
            }
            None => {
                search.first(folders().flat_map(|folder| FLAG_FILES.map(|name| folder.join(name))), Severity::Warning)
            }
        };
        let (command, others) = found.map(|(file, text)| search.commands(&path, &file, &text)).unwrap_or_default();
        let stronger = config.flags.overridden_by(extra);
        let differing = others.iter().filter(|(_, other)| other.abi != command.abi);
        let settings = Settings {
            other_abis: differing.map(|(path, other)| (path.clone(), other.abi)).collect(),
            flags: command.flags.overridden_by(&stronger),
            data_model: config.data_model.or(command.data_model).unwrap_or_default(),
            abi: command.abi,
            models: config.models,
            other_units: others.into_iter().map(|(path, other)| (path, other.flags.overridden_by(&stronger))).collect(),
        };
        (settings, search.problems, search.consulted)
    }
}

impl SettingsProblem {
    /// From 1.
    pub fn line(&self) -> usize {
        self.text[..self.range.start].matches('\n').count() + 1
    }

    pub(super) fn new(path: &Path, text: &Arc<str>, range: Range<usize>, message: String) -> SettingsProblem {
        let boundary = |offset: usize| (0..=offset.min(text.len())).rfind(|&at| text.is_char_boundary(at)).unwrap_or(0);
        let range = boundary(range.start)..boundary(range.end);
        SettingsProblem {
            path: path.into(),
            text: text.clone(),
            range,
            severity: Severity::Error,
            message,
            replacement: None,
        }
    }
}

struct Search<'a> {
    files: &'a dyn Files,
    problems: Vec<SettingsProblem>,
    consulted: Vec<PathBuf>,
}

impl Search<'_> {
    /// The first of `paths` that can be read. One that is there but refused is a problem of that severity.
    fn first(&mut self, paths: impl IntoIterator<Item = PathBuf>, severity: Severity) -> Option<(PathBuf, Arc<str>)> {
        paths.into_iter().find_map(|path| {
            self.consulted.push(path.clone());
            match self.files.read(&path) {
                Ok(text) => Some((path, text)),
                Err(ReadError::NotFound) => None,
                Err(ReadError::Refused(cause)) => {
                    let problem =
                        SettingsProblem::new(&path, &"".into(), 0..0, format!("this file cannot be read: {cause}"));
                    self.problems.push(SettingsProblem { severity, ..problem });
                    None
                }
            }
        })
    }

    /// What `file` says of `source`, and the other units that it lists.
    fn commands(&mut self, source: &Path, file: &Path, text: &Arc<str>) -> (Command, Vec<(PathBuf, Command)>) {
        if file.extension().is_some_and(|extension| extension == "txt") {
            let folder = file.parent().unwrap_or(file);
            return (self.command(&super::command::flag_lines(text), folder), Vec::new());
        }
        match database::read(file, text) {
            Ok(entries) => {
                let command =
                    database::nearest(&entries, source).map(|entry| self.command(&entry.arguments(), &entry.directory));
                let others = entries.iter().filter(|entry| entry.file != source && entry.is_c());
                let (problems, mut commands) = (self.problems.len(), Vec::new());
                for entry in others {
                    let read = entry.read.clone().unwrap_or_else(|| self.command(&entry.arguments(), &entry.directory));
                    commands.push((entry.file.clone(), read));
                }
                // Each is reported with the file that it belongs to.
                self.problems.truncate(problems);
                (command.unwrap_or_default(), commands)
            }
            Err(problem) => {
                self.problems.push(SettingsProblem { severity: Severity::Warning, ..problem });
                Default::default()
            }
        }
    }

    /// Reads a command line, with the contents of each `@file` in its place.
    fn command(&mut self, arguments: &[String], folder: &Path) -> Command {
        let expanded = arguments.iter().flat_map(|argument| match argument.strip_prefix('@') {
            Some(name) => {
                let found = self.first([normalize(&folder.join(name))], Severity::Warning);
                found.map(|(_, text)| super::command::split(&text)).unwrap_or_default()
            }
            None => vec![argument.clone()],
        });
        Command::read(&expanded.collect::<Vec<_>>(), folder)
    }
}
