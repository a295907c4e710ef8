//! How each file of a project is compiled, and which commands it might be compiled with instead.

use super::command::{Command, Definition};
use super::compilation::{Compilation, Guess, Trial, Variation};
use super::config::Config;
use super::database::Database;
use super::discover::Noting;
use super::facts::Facts;
use super::measured::Calibrations;
use super::{Flags, Settings};
use crate::calibration::Recipe;
use crate::{Files, Project, normalize};
use rustc_hash::{FxHashMap, FxHashSet};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

/// How the files that were linked so far are compiled.
type Linked = FxHashMap<(PathBuf, Option<Variation>), Arc<Compilation>>;

/// For a file that has no entry: how many of the nearest entries are read, and how many different commands are tried.
const NEIGHBOURS: usize = 64;
const MAX_RIVALS: usize = 6;

/// The settings of one file, with all that the project's build says of it and of the files that it is linked with.
pub struct Build {
    /// Its lists of other units are empty for a build that was discovered, which reads their commands when needed.
    pub(crate) settings: Arc<Settings>,
    /// The C files of the build, in the order in which they are searched for definitions.
    pub(crate) others: Arc<[PathBuf]>,
    /// Files that are searched after those, though no build lists them.
    pub(crate) loose: Arc<[PathBuf]>,
    pub(crate) project: Option<Arc<Project>>,
    pub(crate) facts: Facts,
    pub(crate) calibrations: Arc<Calibrations>,
    /// The same build with the compiler of each calibrated model, once that is needed.
    retargeted: Mutex<FxHashMap<String, Arc<Build>>>,
    source: PathBuf,
    /// What the build calls this file.
    aliases: Vec<PathBuf>,
    linked: Mutex<Linked>,
    own: Arc<Compilation>,
    commands: Commands,
}

/// Where the command for each file comes from.
#[derive(Clone)]
struct Commands {
    origin: Origin,
    /// What `costdist.toml` and the user add to every command.
    stronger: Command,
    ignored: Vec<String>,
    /// `compile_flags` as it is written.
    listed: Vec<String>,
    /// Its compiler takes the place of each command's.
    recipe: Option<Recipe>,
}

#[derive(Clone)]
pub(super) enum Origin {
    Nothing,
    /// `compile_flags.txt`.
    List(Box<Command>),
    /// One for each configuration. The first is followed.
    Databases(Vec<Database>),
    /// A database that cannot be read.
    Unusable(PathBuf),
    /// The caller made the settings.
    Settings(Arc<Settings>),
}

impl Build {
    pub(super) fn new(source: &Path, origin: Origin, stronger: Command, config: Config, files: &dyn Files) -> Build {
        let commands =
            Commands { origin, stronger, ignored: config.ignored_flags, listed: config.compile_flags, recipe: None };
        let own = Arc::new(commands.compile(source, None, files));
        let (flags, data_model, abi) = (own.flags(), own.target.model, own.target.abi);
        let settings = Arc::new(Settings { flags, data_model, abi, models: config.models, ..Settings::default() });
        let mut build = Build::alone(source, settings, own, commands);
        build.facts = config.facts.for_file(source);
        build.calibrations = Arc::new(Calibrations::read(config.recipes, files));
        if let Origin::Databases(databases) = &build.commands.origin {
            let entries = databases[0].entries_of(source, files).into_iter();
            build.aliases = entries.map(|entry| databases[0].file(entry)).collect();
            build.others = databases[0].c_files();
        }
        build
    }

    pub(crate) fn of(source: &Path, settings: Arc<Settings>) -> Build {
        let own = Arc::new(Compilation::of(&settings.flags, settings.data_model, settings.abi));
        let (stronger, ignored, listed, recipe) = Default::default();
        let commands = Commands { origin: Origin::Settings(settings.clone()), stronger, ignored, listed, recipe };
        let others = settings.other_units.iter().map(|(path, _)| path.clone()).collect();
        Build { others, ..Build::alone(source, settings, own, commands) }
    }

    fn alone(source: &Path, settings: Arc<Settings>, own: Arc<Compilation>, commands: Commands) -> Build {
        let (others, loose, project, aliases, linked, facts, calibrations, retargeted) = Default::default();
        let source = normalize(source);
        Build {
            settings,
            others,
            loose,
            project,
            facts,
            calibrations,
            retargeted,
            source,
            aliases,
            linked,
            own,
            commands,
        }
    }

    /// The build with the compiler of this calibrated model.
    pub(crate) fn for_model(&self, model: &str, files: &dyn Files) -> Arc<Build> {
        let retarget = || {
            let mut commands =
                Commands { recipe: self.calibrations.recipes.get(model).cloned(), ..self.commands.clone() };
            // Only of a compiler that is not known does the project know better what it builds for.
            if commands
                .retargeted(&Command::default(), &self.source, files)
                .is_some_and(|it| !it.traits.has("stranger"))
            {
                commands.stronger.traits = Default::default();
            }
            let own = Arc::new(commands.compile(&self.source, None, files));
            let (flags, data_model, abi) = (own.flags(), own.target.model, own.target.abi);
            let settings = Arc::new(Settings { flags, data_model, abi, ..Settings::clone(&self.settings) });
            let Build { others, loose, project, calibrations, aliases, .. } = self;
            Arc::new(Build {
                others: others.clone(),
                loose: loose.clone(),
                project: project.clone(),
                calibrations: calibrations.clone(),
                aliases: aliases.clone(),
                facts: self.facts.clone(),
                ..Build::alone(&self.source, settings, own, commands)
            })
        };
        self.retargeted
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .entry(model.into())
            .or_insert_with(retarget)
            .clone()
    }

    pub(crate) fn is_retargeted(&self) -> bool {
        self.commands.recipe.is_some()
    }

    /// See [`Recipe::switches`].
    pub(crate) fn switches(&self, path: &Path, files: &dyn Files) -> Vec<String> {
        self.commands.switches(path, files)
    }

    /// Shares the work of linking with the other builds of that project.
    pub fn in_project(self, project: Arc<Project>) -> Build {
        Build { project: Some(project), ..self }
    }

    /// Also takes a definition from one of these files, if no other of them has it. The paths are absolute.
    pub fn linking(self, files: Arc<[PathBuf]>) -> Build {
        Build { loose: files, ..self }
    }

    /// Whether it knows of any file to link with.
    pub fn has_other_files(&self) -> bool {
        self.others.iter().chain(&*self.loose).any(|path| !self.is_own(path))
    }

    pub(crate) fn is_own(&self, path: &Path) -> bool {
        self.source == path || self.aliases.iter().any(|alias| alias == path)
    }

    /// Whether `costdist.toml` holds an annotation for the file.
    pub fn has_annotations(&self) -> bool {
        !self.facts.annotations.is_empty()
    }

    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// The compiler and the machine that the file is read for, in words.
    pub fn target(&self) -> String {
        self.own.target.description()
    }

    pub(crate) fn own(&self, variation: Option<&Variation>, files: &dyn Files) -> Arc<Compilation> {
        variation.map_or_else(|| self.own.clone(), |_| Arc::new(self.compile(&self.source, variation, files)))
    }

    pub(crate) fn compile(&self, path: &Path, variation: Option<&Variation>, files: &dyn Files) -> Compilation {
        self.commands.compile(path, variation, files)
    }

    /// The same, but remembered unless it rests on a file such as a response file, which may change.
    pub(crate) fn compile_linked(
        &self,
        path: &Path,
        variation: Option<&Variation>,
        files: &dyn Files,
    ) -> Arc<Compilation> {
        let (key, known) =
            ((path.to_owned(), variation.cloned()), || self.linked.lock().unwrap_or_else(PoisonError::into_inner));
        if let Some(compilation) = known().get(&key) {
            return compilation.clone();
        }
        let files = Noting::new(files);
        let compilation = Arc::new(self.compile(path, variation, &files));
        known().extend(files.consulted().is_empty().then(|| (key, compilation.clone())));
        compilation
    }

    pub(super) fn with_other_units(&self, files: &dyn Files) -> Settings {
        let mut settings = Settings::clone(&self.settings);
        for path in self.others.iter().filter(|path| !self.is_own(path)).cloned() {
            let compilation = self.compile(&path, None, files);
            let abi = Some(compilation.target.abi).filter(|abi| *abi != settings.abi);
            settings.other_abis.extend(abi.map(|abi| (path.clone(), abi)));
            settings.other_units.push((path, compilation.flags()));
        }
        settings
    }
}

impl Commands {
    fn switches(&self, path: &Path, files: &dyn Files) -> Vec<String> {
        let command = match &self.origin {
            Origin::Databases(databases) => databases[0].entries_of(path, files).first().map(|entry| entry.words()),
            _ => None,
        };
        self.recipe.iter().flat_map(|it| it.switches(command.as_deref().unwrap_or_default(), &self.listed)).collect()
    }

    fn retargeted(&self, command: &Command, path: &Path, files: &dyn Files) -> Option<Command> {
        Some(self.recipe.as_ref()?.retarget(command, self.switches(path, files), files))
    }

    fn compile(&self, path: &Path, variation: Option<&Variation>, files: &dyn Files) -> Compilation {
        let compile_with = |command: &Command, traits| {
            Compilation::new(self.retargeted(command, path, files).as_ref().unwrap_or(command), &self.stronger, traits)
        };
        let traits = match variation {
            Some(Variation::Command(file, command)) if file == path => return compile_with(command, None),
            Some(Variation::Traits(traits)) => Some(traits),
            _ => None,
        };
        let compile = |command: &Command| compile_with(command, traits);
        match &self.origin {
            Origin::Nothing => compile(&Command::default()),
            Origin::List(command) => compile(command),
            Origin::Unusable(database) => {
                let cause = format!("`{}` cannot be used", name_of(database));
                compile(&Command::default()).lacking(&cause, "mend it, or build it again")
            }
            Origin::Settings(settings) => {
                let Settings { other_units, other_abis, data_model, abi, flags, .. } = &**settings;
                let flags = other_units.iter().find(|(other, _)| other == path).map_or(flags, |(_, flags)| flags);
                Compilation::of(flags, *data_model, other_abis.get(path).copied().unwrap_or(*abi))
            }
            Origin::Databases(databases) => {
                let entries = databases.iter().flat_map(|database| {
                    database
                        .entries_of(path, files)
                        .into_iter()
                        .map(move |entry| database.command(entry, files, &self.ignored))
                });
                match &distinct(entries)[..] {
                    [] => self.borrow(path, &databases[0], files, &compile),
                    [first, others @ ..] => {
                        let message = format!(
                            "`{}` is built in several ways that give different answers, and the first is taken; \
                            settle it with `compile_commands` or `compile_flags` in costdist.toml",
                            name_of(path)
                        );
                        compile(first).with(rivalry(message, path, others.to_vec()))
                    }
                }
            }
        }
    }

    /// A header is compiled as the files that include it are. Of a C file that is not listed, nothing is sure.
    fn borrow(
        &self,
        path: &Path,
        database: &Database,
        files: &dyn Files,
        compile: &dyn Fn(&Command) -> Compilation,
    ) -> Compilation {
        let (entries, name) = (database.nearest(path), name_of(path));
        let remedy = "add it to the build, or give its defines in costdist.toml";
        let Some(lender) = entries.first().map(|entry| name_of(&database.file(entry))) else {
            return compile(&Command::default())
                .lacking(&format!("`{}` lists no file", name_of(&database.path)), remedy);
        };
        let mut commands = distinct(entries.iter().take(NEIGHBOURS).map(|entry| {
            let mut command = database.command(entry, files, &self.ignored);
            command.traits.remove("language");
            if command.traits.get("std").is_some_and(|std| std.contains("++")) {
                command.traits.remove("std");
            }
            command
        }));
        let first = commands.remove(0);
        let is_settled = path.extension().is_none_or(|extension| extension != "c") && commands.len() <= MAX_RIVALS;
        commands.truncate(MAX_RIVALS);
        // What its headers are is beyond guessing, so each rival differs only in its defines and its target.
        let rival = |other: Command| Command { definitions: other.definitions, traits: other.traits, ..first.clone() };
        let mut rivals = Vec::from_iter(commands.into_iter().map(rival));
        let cause = format!("`{name}` is not in the compilation database, and has the flags of `{lender}`");
        let mut compilation = compile(&first);
        if !is_settled {
            compilation.open.get_or_insert((cause.clone(), remedy));
            rivals.push(Command { definitions: Vec::new(), ..first.clone() });
        }
        rivals = distinct(rivals.into_iter().filter(|rival| *rival != first));
        compilation.with(rivalry(format!("{cause}, on which the answer depends; {remedy}"), path, rivals))
    }
}

impl Command {
    pub(super) fn add(&mut self, flags: &Flags) {
        self.definitions.extend(flags.defines.iter().cloned().map(Definition::Define));
        self.folders.splice(0..0, flags.include_paths.iter().map(|path| (super::Chain::Angle, path.clone())));
        let forced = |name: &PathBuf| super::Forced { name: name.clone(), nearby: None, only_macros: false };
        self.forced.extend(flags.forced_includes.iter().map(forced));
    }
}

fn rivalry(message: String, path: &Path, rivals: Vec<Command>) -> Option<Guess> {
    let variations = Vec::from_iter(rivals.into_iter().map(|rival| Variation::Command(path.into(), Arc::new(rival))));
    (!variations.is_empty()).then_some(Guess { message, trial: Trial::Variations(variations) })
}

fn distinct(commands: impl Iterator<Item = Command>) -> Vec<Command> {
    let mut seen = FxHashSet::default();
    commands.filter(|command| seen.insert(command.clone())).collect()
}

fn name_of(path: &Path) -> String {
    path.file_name().unwrap_or_default().display().to_string()
}
