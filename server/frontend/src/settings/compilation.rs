//! One way of compiling one file, and the guesses that went into it.

use super::command::{Chain, Command, Definition, Forced, Puzzle};
use super::target::{Target, host};
use super::traits::Traits;
use super::{Abi, DataModel, Flags};
use crate::normalize;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// What the traits that may be guessed are called.
const TRAIT_NAMES: [(&str, &str); 13] = [
    ("model", "the data model"),
    ("char", "the sign of `char`"),
    ("enums", "the size of enumerations"),
    ("pointer", "the size of pointers"),
    ("size", "the type of `size_t`"),
    ("double", "the size of `double`"),
    ("long-double", "the size of `long double`"),
    ("wchar", "the type of `wchar_t`"),
    ("plain-bits", "the sign of plain bit-fields"),
    ("fast", "the size of `int_fast8_t` and its like"),
    ("align", "the alignment of members"),
    ("endian", "the byte order"),
    ("packed", "the packing of structures"),
];

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Compilation {
    pub target: Target,
    pub definitions: Vec<Definition>,
    /// In the order of the search.
    pub folders: Vec<(Chain, PathBuf)>,
    pub forced: Vec<Forced>,
    /// Why any macro may be defined, and the remedy.
    pub open: Option<(String, &'static str)>,
    pub guesses: Vec<Guess>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Guess {
    /// With the remedy.
    pub message: String,
    pub trial: Trial,
}

/// How to tell whether an answer rests on a guess.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Trial {
    Always,
    /// Its code has these tokens in a row, given with spaces between them.
    Words(String),
    /// One of these changes it.
    Variations(Vec<Variation>),
}

/// What the build might be instead.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Variation {
    /// For every file, where its flags do not say otherwise.
    Traits(Traits),
    /// For one file.
    Command(PathBuf, Arc<Command>),
}

impl Compilation {
    pub(super) fn new(command: &Command, stronger: &Command, variation: Option<&Traits>) -> Compilation {
        let mut traits = command.traits.clone();
        if stronger.traits.has("triple") {
            traits.remove("processor");
        }
        stronger.traits.iter().for_each(|(name, value)| traits.set(name, value));
        // The headers of this machine's library are for this machine.
        let own = [PathBuf::from("/usr/include"), Path::new("/usr/include").join(host())];
        let reads_own = |part: &Command| {
            part.sysroot.as_deref() == Some(Path::new("/")) || part.folders.iter().any(|(_, it)| own.contains(it))
        };
        if traits.get("compiler").is_none() && (reads_own(command) || reads_own(stronger)) {
            traits.set("native", "yes");
        }
        let mut target = Target::new(traits.clone());
        if let Some(variation) = variation {
            let machine = ["triple", "processor"].into_iter().filter(|name| target.traits.has(name));
            machine.for_each(|name| traits.assume(name, target.traits.get(name).unwrap_or_default()));
            variation.iter().for_each(|(name, value)| traits.assume(name, value));
            target = Target::new(traits);
        }
        let mut compilation = Compilation {
            folders: folders(command, stronger, &target),
            definitions: [&command.definitions[..], &stronger.definitions].concat(),
            forced: [&command.forced[..], &stronger.forced].concat(),
            open: None,
            guesses: Vec::new(),
            target,
        };
        compilation.forced.sort_by_key(|forced| !forced.only_macros);
        compilation.doubt_target();
        command.puzzles.iter().chain(&stronger.puzzles).fold(compilation, Compilation::puzzled_by)
    }

    pub fn of(flags: &Flags, model: DataModel, abi: Abi) -> Compilation {
        let mut command = Command::default();
        command.add(flags);
        let Command { definitions, folders, forced, .. } = command;
        Compilation {
            target: Target::unnamed(model, abi),
            definitions,
            folders,
            forced,
            open: None,
            guesses: Vec::new(),
        }
    }

    /// Files that are linked share one data model.
    pub fn in_model(mut self: Arc<Compilation>, model: DataModel) -> Arc<Compilation> {
        if self.target.model != model {
            Arc::make_mut(&mut self).target.model = model;
        }
        self
    }

    /// As far as they can hold it.
    pub(super) fn flags(&self) -> Flags {
        let mut flags = Flags::default();
        for definition in &self.definitions {
            match definition {
                Definition::Define(define) => flags.defines.push(define.clone()),
                Definition::Undefine(name) => flags.defines.retain(|it| it.split(['=', '(']).next() != Some(name)),
            }
        }
        let named = self.folders.iter().filter(|(chain, _)| *chain != Chain::Installed).map(|(_, path)| path.clone());
        let working =
            self.forced.iter().filter(|forced| forced.name.is_relative()).find_map(|forced| {
                Some(forced.nearby.as_ref()?.ancestors().nth(forced.name.components().count())?.into())
            });
        flags.include_paths = named.chain(working).collect();
        flags.forced_includes = self.forced.iter().map(|forced| forced.name.clone()).collect();
        flags
    }

    pub(super) fn with(mut self, guess: Option<Guess>) -> Compilation {
        self.guesses.extend(guess);
        self
    }

    /// Some of the flags are not known, so they may define any macro and change any type.
    pub(super) fn lacking(mut self, cause: &str, remedy: &'static str) -> Compilation {
        self.open.get_or_insert((cause.into(), remedy));
        self.doubt_types(cause, remedy);
        self
    }

    fn puzzled_by(mut self, puzzle: &Puzzle) -> Compilation {
        let remedy = "say what it does with `compile_flags` in costdist.toml, and list it under `ignored_flags`";
        match puzzle {
            Puzzle::UnknownFlag(flag) => return self.lacking(&format!("the flag `{flag}` is not known"), remedy),
            Puzzle::UnknownSwitch(flag) => self.doubt_types(&format!("the flag `{flag}` is not known"), remedy),
            Puzzle::UnreadFile(name) => {
                let cause = format!("the response file `{name}` cannot be read");
                return self.lacking(&cause, "build the project so that it is there");
            }
            Puzzle::Unhandled(flag) => {
                let message = format!(
                    "the flag `{flag}` changes the meaning of C, and is not followed; \
                    if that does no harm, list it under `ignored_flags` in costdist.toml"
                );
                self.guesses.push(Guess { message, trial: Trial::Always });
            }
        }
        self
    }

    fn doubt_target(&mut self) {
        let (traits, description) = (self.target.traits.clone(), self.target.description());
        let unknown = ["stranger", "triple", "port"].into_iter().find_map(|name| Some((name, traits.get(name)?)));
        if let Some((kind, name)) = unknown.filter(|_| !self.target.names_processor()) {
            let cause = format!("the {} `{name}` is not known", if kind == "stranger" { "compiler" } else { "target" });
            let remedy = "name a target that is like it, as in `compile_flags = [\"--target=avr\"]` in costdist.toml";
            self.doubt_types(&cause, remedy);
        }
        for (name, value) in traits.alternatives() {
            let what = TRAIT_NAMES.iter().find(|(known, _)| *known == name).map_or(name, |(_, what)| what);
            let message = format!(
                "{what} is a guess for {description}, and the answer depends on it; \
                use types of a fixed size, or settle it with `compile_flags` or `data_model` in costdist.toml"
            );
            let variation = Variation::Traits(Traits::from_iter([(name, value)]));
            self.guesses.push(Guess { message, trial: Trial::Variations(vec![variation]) });
        }
        for words in self.target.doubted() {
            let message = format!("`{words}` is not read as {description} reads it; use a type of a fixed size");
            self.guesses.push(Guess { message, trial: Trial::Words(words) });
        }
        if traits.get("language").is_some_and(|language| language.contains("++")) {
            let message = "this file is compiled as C++, and is read as C; compile it as C".into();
            self.guesses.push(Guess { message, trial: Trial::Always });
        }
    }

    /// Tries each other data model that the processor may have, and the opposite of each convention.
    fn doubt_types(&mut self, cause: &str, remedy: &str) {
        let (target, abi) = (&self.target, self.target.abi);
        let either = |is_first: bool, first: &'static str, second: &'static str| if is_first { second } else { first };
        let conventions = Traits::from_iter([
            ("char", either(abi.unsigned_char, "unsigned", "signed")),
            ("enums", either(abi.short_enums, "short", "int")),
            ("plain-bits", either(abi.unsigned_bit_fields, "unsigned", "signed")),
            ("packed", either(abi.packs, "yes", "no")),
            ("endian", either(abi.big_endian, "big", "little")),
            ("double", either(abi.double() == 8, "64", "32")),
        ]);
        let models = match target.names_processor() {
            true => Vec::from_iter(target.traits.get("other-model")),
            false => vec!["ip16", "ilp32"],
        };
        let models = models.into_iter().map(|model| Traits::from_iter([("model", model)]));
        let message = format!("{cause}, and the answer depends on the sizes or signs of types; {remedy}");
        let trial = Trial::Variations(models.chain([conventions]).map(Variation::Traits).collect());
        self.guesses.push(Guess { message, trial });
    }
}

/// As gcc orders them. A folder counts once, and as a system folder if it is named as one.
fn folders(command: &Command, stronger: &Command, target: &Target) -> Vec<(Chain, PathBuf)> {
    let sysroot = stronger.sysroot.as_ref().or(command.sysroot.as_ref());
    let under = |root: &Path, rest: &str| normalize(&root.join(rest.trim_start_matches('/')));
    let mut all = Vec::new();
    for part in [stronger, command] {
        all.extend(part.folders.iter().cloned());
        let root = sysroot.map_or(Path::new("/"), PathBuf::as_path);
        all.extend(part.rooted_folders.iter().map(|(chain, rest)| (*chain, under(root, rest))));
    }
    let traits = &target.traits;
    let triple = traits.get("triple").unwrap_or_default();
    // Debian's names for folders leave out the vendor.
    let multiarch = format!("usr/include/{}", triple.replace("-unknown-", "-").replace("-pc-", "-"));
    let library = ["usr/local/include", &multiarch, "usr/include"];
    match sysroot {
        _ if traits.has("nostdinc") => {}
        Some(root) => all.extend(library.iter().chain(&["include"]).map(|rest| (Chain::Rooted, under(root, rest)))),
        None if triple.is_empty() => {}
        None if traits.get("host") == Some(triple) => {
            all.extend(library.map(|rest| (Chain::Installed, under(Path::new("/"), rest))));
        }
        None => {
            let home = command.home.as_deref().unwrap_or(Path::new("/usr"));
            let places = [format!("{triple}/include"), format!("lib/{triple}/include")];
            all.extend(places.map(|rest| (Chain::Installed, under(home, &rest))));
        }
    }
    all.sort_by_key(|(chain, _)| *chain);
    let is_system = |path: &PathBuf| {
        all.iter().any(|(chain, it)| matches!(chain, Chain::System | Chain::After | Chain::Rooted) && it == path)
    };
    let mut kept: Vec<(Chain, PathBuf)> = Vec::new();
    for (chain, path) in &all {
        let is_repeated =
            kept.iter().any(|(earlier, it)| it == path && (*earlier == Chain::Quote) == (*chain == Chain::Quote));
        if !is_repeated && (*chain >= Chain::System || !is_system(path)) {
            kept.push((*chain, path.clone()));
        }
    }
    kept
}
