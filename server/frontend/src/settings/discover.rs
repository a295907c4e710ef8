//! Finding the settings of a file in the folders above it.

use super::build::{Build, Origin};
use super::command::Command;
use super::config::{self, Config};
use super::database::Database;
use super::paths::{Folder, Move};
use super::pattern::fits;
use super::quoting::flag_lines;
use super::{DataModel, Flags, Settings};
use crate::{Files, ReadError, normalize};
use costdist_analysis::Severity;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

const DATABASE: &str = "compile_commands.json";

/// The names of folders that build tools write to. Each may hold one for each configuration, two levels deep.
const BUILD_FOLDERS: [&str; 8] = ["build*", "_build*", "cmake-build-*", "out", ".pio", "debug", "release", ".build"];

/// How many folders are looked into for databases, from one folder above the file.
const MAX_BUILD_FOLDERS: usize = 200;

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

impl Build {
    /// The build of the C file at the absolute `path`, and the faults of its settings.
    /// `extra` and `data_model` are stronger than `costdist.toml`, and that is stronger than the compilation database.
    pub fn discover(
        path: &Path,
        files: &dyn Files,
        extra: &Flags,
        data_model: Option<DataModel>,
    ) -> (Build, Vec<SettingsProblem>) {
        let source = &normalize(path);
        let mut search = Search { source, files, problems: Vec::new(), ignored: Vec::new() };
        // A file that is reached through a symbolic link also belongs to the project where it really lies.
        let real = files.resolve(source).filter(|real| real != source);
        let names = [source].into_iter().chain(&real);
        let mut folders = Vec::from_iter(names.flat_map(|name| name.ancestors().skip(1)));
        let shared =
            |folder: &Path| real.as_ref().is_some_and(|real| real.starts_with(folder) && source.starts_with(folder));
        folders.sort_by_key(|folder| shared(folder));

        let found = folders
            .iter()
            .find_map(|folder| Some((search.read(&folder.join("costdist.toml"), Severity::Error)?, *folder)));
        let (mut config, home) = found.map_or((Config::default(), &**source), |(text, folder)| {
            (config::read(&folder.join("costdist.toml"), &text, &mut search.problems), folder)
        });
        for file in config.policy.annotated.iter().filter(|it| files.read(Path::new(&it.name)).is_err()) {
            let message = "there is no such file, so its annotations are never checked".into();
            let text = files.read(&file.path).unwrap_or_default();
            search.problems.push(SettingsProblem::new(&file.path, &text, file.range.clone(), message));
        }
        search.ignored.clone_from(&config.ignored_flags);
        let origin = match config.database.take() {
            Some((named, missing)) => search.named(&named, home).unwrap_or_else(|| {
                search.problems.push(missing);
                Origin::Nothing
            }),
            None => search.nearest(&folders),
        };
        let mut stronger = Command::default();
        stronger.extend(&config.compile_flags, Folder { path: home, moved: &Move::default(), files }, &search.ignored);
        stronger.add(&config.flags.overridden_by(extra));
        data_model.or(config.data_model).inspect(|model| stronger.traits.set("model", model.name()));
        (Build::new(source, origin, stronger, config, files), search.problems)
    }
}

impl Settings {
    /// What [`Build::discover`] finds, as far as this can hold it, its faults, and every path that was looked at.
    pub fn discover(path: &Path, files: &dyn Files, extra: &Flags) -> (Settings, Vec<SettingsProblem>, Vec<PathBuf>) {
        let files = Noting::new(files);
        let (build, problems) = Build::discover(path, &files, extra, None);
        let settings = build.with_other_units(&files);
        (settings, problems, files.consulted())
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
    source: &'a Path,
    files: &'a dyn Files,
    problems: Vec<SettingsProblem>,
    ignored: Vec<String>,
}

impl Search<'_> {
    /// A file that is there but refused is a problem of that severity.
    fn read(&mut self, path: &Path, severity: Severity) -> Option<Arc<str>> {
        let read = self.files.read(path);
        if let Err(ReadError::Refused(cause)) = &read {
            let problem = SettingsProblem::new(path, &"".into(), 0..0, format!("this file cannot be read: {cause}"));
            self.problems.push(SettingsProblem { severity, ..problem });
        }
        read.ok()
    }

    /// What `compile_commands` in `costdist.toml` names: a file, or its folder.
    fn named(&mut self, path: &Path, project: &Path) -> Option<Origin> {
        let inside = self.origin(&path.join(DATABASE), project, Severity::Error);
        inside.or_else(|| (!self.is_folder(path)).then(|| self.origin(path, project, Severity::Error))?)
    }

    fn is_folder(&self, path: &Path) -> bool {
        path.parent().is_some_and(|above| self.files.folders(above).iter().any(|folder| folder == path))
    }

    /// The nearest that lists the file, or else the nearest of all.
    fn nearest(&mut self, folders: &[&Path]) -> Origin {
        let mut fallback = None;
        for folder in folders {
            let list = fallback.is_none().then_some("compile_flags.txt");
            for name in [DATABASE, "build/compile_commands.json"].into_iter().chain(list) {
                match self.origin(&folder.join(name), folder, Severity::Warning) {
                    Some(origin @ Origin::List(_)) if fallback.is_none() => return origin,
                    Some(Origin::Databases(found)) if self.is_listed(&found[0]) => return Origin::Databases(found),
                    origin => fallback = fallback.or(origin),
                }
            }
            let (listing, others): (Vec<_>, Vec<_>) =
                self.configurations(folder).into_iter().partition(|it| self.is_listed(it));
            if !listing.is_empty() {
                return Origin::Databases(listing);
            }
            fallback = fallback
                .or_else(|| Some(Origin::Databases(vec![others.into_iter().find(|it| self.is_near(it, folder))?])));
        }
        fallback.unwrap_or(Origin::Nothing)
    }

    fn is_listed(&self, database: &Database) -> bool {
        !database.entries_of(self.source, self.files).is_empty()
    }

    /// Whether a file that is not listed seems to be of the same project. A build far above it may be another's.
    fn is_near(&self, database: &Database, project: &Path) -> bool {
        let Some(top) = self.source.ancestors().find(|path| path.parent() == Some(project)) else { return false };
        let holds_headers =
            top.file_name().is_some_and(|name| ["include", "inc"].iter().any(|it| name.eq_ignore_ascii_case(it)));
        top == self.source || holds_headers || database.c_files().iter().any(|file| file.starts_with(top))
    }

    /// The databases in the build folders of a project, such as `build/Debug`.
    fn configurations(&mut self, project: &Path) -> Vec<Database> {
        let is_build = |folder: &PathBuf| {
            let name = folder.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
            BUILD_FOLDERS.iter().any(|pattern| fits(pattern, &name))
        };
        // Reading a folder fails, but it has the editor watch for new configurations there.
        let _ = self.files.read(&project.join("build"));
        let mut level = Vec::from_iter(self.files.folders(project).into_iter().filter(is_build));
        let (mut found, mut room) = (Vec::new(), MAX_BUILD_FOLDERS);
        for depth in 0..3 {
            level.truncate(room);
            room -= level.len();
            for folder in std::mem::take(&mut level) {
                let path = folder.join(DATABASE);
                match self.files.read(&path) {
                    Ok(text) => {
                        let (place, mut problems) = ((project, self.source), Vec::new());
                        found.extend(Database::read((&path, &text), place, self.files, &mut problems));
                        problems.retain(|problem| !self.problems.contains(problem));
                        self.problems.append(&mut problems);
                    }
                    Err(_) if depth < 2 => level.extend(self.files.folders(&folder)),
                    Err(_) => {}
                }
            }
        }
        found
    }

    /// None if there is no such file.
    fn origin(&mut self, path: &Path, project: &Path, severity: Severity) -> Option<Origin> {
        let problems = self.problems.len();
        let Some(text) = self.read(path, severity) else {
            return (self.problems.len() > problems).then(|| Origin::Unusable(path.into()));
        };
        if path.extension().is_some_and(|extension| extension == "txt") {
            let mut command = Command::default();
            let folder = Folder { path: path.parent()?, moved: &Move::default(), files: self.files };
            command.extend(&flag_lines(&text), folder, &self.ignored);
            return Some(Origin::List(Box::new(command)));
        }
        let database = Database::read((path, &text), (project, self.source), self.files, &mut self.problems);
        Some(database.map_or_else(|| Origin::Unusable(path.into()), |database| Origin::Databases(vec![database])))
    }
}

pub(super) struct Noting<'a> {
    files: &'a dyn Files,
    consulted: Mutex<Vec<PathBuf>>,
}

impl<'a> Noting<'a> {
    pub fn new(files: &'a dyn Files) -> Noting<'a> {
        Noting { files, consulted: Mutex::default() }
    }

    pub fn consulted(self) -> Vec<PathBuf> {
        self.consulted.into_inner().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Files for Noting<'_> {
    fn read(&self, path: &Path) -> Result<Arc<str>, ReadError> {
        self.consulted.lock().unwrap_or_else(PoisonError::into_inner).push(path.into());
        self.files.read(path)
    }

    fn resolve(&self, path: &Path) -> Option<PathBuf> {
        self.files.resolve(path)
    }

    fn folders(&self, path: &Path) -> Vec<PathBuf> {
        self.files.folders(path)
    }
}
