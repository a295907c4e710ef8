//! What a compiler's command line says about the meaning of a file.

use super::paths::Folder;
use super::pattern::fits;
use super::quoting::{has_drive, split, split_as_windows, swallows_flags};
use super::tables::{COMMANDS, Meaning, Value};
use super::traits::Traits;
use std::collections::VecDeque;
use std::path::{Path, PathBuf};

/// How many response files one command may read. More means that they name each other.
const MAX_RESPONSE_FILES: usize = 64;

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Command {
    /// Where the compiler is installed, if its path says.
    pub home: Option<PathBuf>,
    pub traits: Traits,
    pub definitions: Vec<Definition>,
    pub folders: Vec<(Chain, PathBuf)>,
    /// Those that were written from the system root, with `=`.
    pub rooted_folders: Vec<(Chain, String)>,
    pub sysroot: Option<PathBuf>,
    pub forced: Vec<Forced>,
    pub puzzles: Vec<Puzzle>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Definition {
    /// As after `-D`.
    Define(String),
    Undefine(String),
}

/// The lists of folders that headers are looked for in, in the order of the search.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Chain {
    Quote,
    Angle,
    System,
    /// The C library under `--sysroot`.
    Rooted,
    /// The C library beside the compiler. The built-in headers come before it.
    Installed,
    After,
}

/// `-include` or `-imacros`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Forced {
    pub name: PathBuf,
    /// Where it would be in the compiler's working folder, which is tried first.
    pub nearby: Option<PathBuf>,
    pub only_macros: bool,
}

/// A part of a command that is not understood.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Puzzle {
    /// It may mean anything.
    UnknownFlag(String),
    /// It may change types, but defines nothing.
    UnknownSwitch(String),
    /// It changes C in a way that is not followed.
    Unhandled(String),
    UnreadFile(String),
}

struct Reader<'a> {
    command: &'a mut Command,
    folder: Folder<'a>,
    ignored: &'a [String],
    dialect: String,
    words: VecDeque<String>,
    /// What is handed to the preprocessor, and read after the rest.
    forwarded: Vec<String>,
    prefix: String,
    /// Where the response files so far lie.
    responses: Vec<PathBuf>,
}

impl Command {
    /// Reads a whole command. `ignored` are patterns for flags that the user vouches for.
    pub fn read(mut words: &[String], folder: Folder, ignored: &[String]) -> Command {
        let mut command = Command::default();
        let mut working = folder.path.to_owned();
        while let [cd, path, and, rest @ ..] = words
            && (&**cd, &**and) == ("cd", "&&")
        {
            (working, words) = (super::paths::join(&working, path), rest);
        }
        let folder = Folder { path: &working, ..folder };
        if let [shell, flag, line] = words
            && shell.ends_with("sh")
            && flag == "-c"
        {
            return Command::read(&split(line), folder, ignored);
        }
        let after_program = command.read_program(words, folder);
        let flags =
            words[after_program..].iter().take_while(|word| !matches!(&***word, "&&" | ";" | "|" | "||" | "/link"));
        let dialect = command.traits.get("dialect").unwrap_or("gnu").to_owned();
        command.read_flags(flags.cloned().collect(), dialect, folder, ignored);
        command
    }

    /// Reads more flags, in gcc's spelling.
    pub fn extend(&mut self, flags: &[String], folder: Folder, ignored: &[String]) {
        self.read_flags(flags.iter().cloned().collect(), "gnu".into(), folder, ignored);
    }

    /// Passes over launchers such as `ccache`, and gives the index of the first word after the compiler.
    fn read_program(&mut self, words: &[String], folder: Folder) -> usize {
        let is_flag = |word: &&String| ["-c", "-o", "-D", "-I", "@"].iter().any(|start| word.starts_with(start));
        let mut stranger = None;
        for (index, word) in words.iter().take_while(|word| !is_flag(word)).enumerate() {
            if let Some((variable, _)) = word.split_once('=').filter(|_| !word.starts_with('-')) {
                let is_searched = matches!(variable, "CPATH" | "C_INCLUDE_PATH" | "INCLUDE");
                self.puzzles.extend(is_searched.then(|| Puzzle::UnknownFlag(word.clone())));
                continue;
            }
            let (name, version) = program_name(word);
            match COMMANDS.programs.of(&name).filter(|_| !word.starts_with('-')) {
                Some(meaning) if meaning.effects == "launcher" => {}
                Some(Meaning { effects, value, .. }) => {
                    let triple = if let Value::Joined(triple) = value { triple } else { "" };
                    effects.split_whitespace().for_each(|effect| self.set_trait(effect, triple));
                    version.inspect(|version| self.traits.set("version", &version.to_string()));
                    if has_drive(word) || word.to_lowercase().ends_with(".exe") {
                        self.traits.set("host", "x86_64-w64-mingw32");
                    }
                    word.rsplit(['/', '\\']).nth(1).inspect(|folder| self.set_trait("folder=$", folder));
                    let home = word.contains(['/', '\\']).then(|| folder.locate(word));
                    self.home = home.and_then(|path| Some(path.parent()?.parent()?.into()));
                    return index + 1;
                }
                None if word.starts_with('-') => {}
                None => drop(stranger.get_or_insert((index, name))),
            }
        }
        let Some((index, name)) = stranger else { return 0 };
        self.traits.set("compiler", "gcc");
        self.traits.set("stranger", &name.replace(['|', '?'], ""));
        index + 1
    }

    fn read_flags(&mut self, words: VecDeque<String>, dialect: String, folder: Folder, ignored: &[String]) {
        let (forwarded, prefix, responses) = Default::default();
        let mut reader = Reader { command: self, folder, ignored, dialect, words, forwarded, prefix, responses };
        while !reader.words.is_empty() {
            while let Some(word) = reader.next_word() {
                reader.flag(&word);
            }
            reader.words.extend(reader.forwarded.drain(..));
        }
    }

    fn set_trait(&mut self, effect: &str, value: &str) {
        let (name, template) = effect.split_once('=').unwrap_or((effect, "yes"));
        let value = template.replace('$', &value.to_lowercase().replace(['|', '?'], ""));
        match (name, value.split_once('+')) {
            ("cpu" | "arch", Some((base, extensions))) => {
                self.traits.set(name, base);
                self.traits.set("extensions", extensions);
            }
            _ => self.traits.set(name, &value),
        }
        if let Some(extensions) = value.strip_prefix("rv32").or(value.strip_prefix("rv64")).filter(|_| name == "arch") {
            let letters = extensions.split('_').filter_map(|part| part.split(['z', 'x', 's']).next());
            self.traits.set("isa", &letters.collect::<String>());
            self.traits.set("extensions", extensions);
        }
    }
}

impl Reader<'_> {
    /// Keil's directives may have spaces before and between their brackets.
    fn next_word(&mut self) -> Option<String> {
        let mut word = self.words.pop_front()?;
        while self.dialect == "keil" && self.words.front().is_some_and(|next| next.starts_with('(') || is_open(&word)) {
            word += &self.words.pop_front()?;
        }
        Some(word)
    }

    fn flag(&mut self, word: &str) {
        let is_source = word.ends_with(".c") && !word.starts_with('-');
        let spelled = match &*self.dialect {
            "msvc" if word.starts_with('/') && !is_source => word.replacen('/', "-", 1),
            "keil" => {
                word.split_at(word.find('(').unwrap_or(word.len())).0.to_ascii_uppercase()
                    + &word[word.find('(').unwrap_or(word.len())..]
            }
            _ => word.into(),
        };
        if self.ignored.iter().any(|pattern| fits(pattern, word)) {
            return;
        }
        let Some(Meaning { effects, value, .. }) = meaning(&self.dialect, &spelled).filter(|_| !swallows_flags(word))
        else {
            let is_directive = self.dialect == "keil" && !word.contains('.');
            let is_flag =
                (spelled.starts_with(['-', '$', '`']) && word.len() > 1) || (!is_source && word.contains('='));
            self.command.puzzles.extend((is_flag || is_directive).then(|| Puzzle::UnknownFlag(word.into())));
            return;
        };
        let value = match value {
            Value::Joined(value) => value.to_owned(),
            Value::NextWord => self.words.pop_front().unwrap_or_default(),
        };
        effects.split_whitespace().for_each(|effect| self.obey(effect, &value, word));
    }

    fn obey(&mut self, effect: &str, value: &str, word: &str) {
        let (action, template) = effect.split_once('=').unwrap_or((effect, ""));
        let argument = template.replace('$', value);
        let list = || argument.split([',', ';']).map(str::trim).filter(|item| !item.is_empty());
        match action {
            "define" => self.command.definitions.push(Definition::Define(argument)),
            "defines" => self.command.definitions.extend(list().map(|define| Definition::Define(define.into()))),
            "undefine" => self.command.definitions.push(Definition::Undefine(argument)),
            "quote" => self.search(Chain::Quote, &argument),
            "path" => self.search(Chain::Angle, &argument),
            "paths" => list().for_each(|path| self.search(Chain::Angle, path)),
            "system" => self.search(Chain::System, &argument),
            "after" => self.search(Chain::After, &argument),
            "prefix" => self.prefix = argument,
            "prefixed-path" => self.search(Chain::Angle, &format!("{}{argument}", self.prefix)),
            "prefixed-system" => self.search(Chain::System, &format!("{}{argument}", self.prefix)),
            "sysroot" if self.command.traits.has("isysroot") => {}
            "sysroot" | "isysroot" => {
                self.command.traits.set(action, "yes");
                self.command.sysroot = Some(self.folder.locate(&argument));
            }
            "include" | "imacros" => {
                let nearby = self.folder.locate(&argument);
                let name = super::paths::join(Path::new(""), &argument);
                let name = if name.has_root() { nearby.clone() } else { name };
                self.command.forced.push(Forced { name, nearby: Some(nearby), only_macros: action == "imacros" });
            }
            "forward" => self.forwarded.push(argument),
            "forward-list" => self.forwarded.extend(argument.split(',').map(String::from)),
            "response" => self.read_response(&argument),
            "unknown" => self.command.puzzles.push(Puzzle::UnknownSwitch(word.into())),
            "unhandled" => self.command.puzzles.push(Puzzle::Unhandled(word.into())),
            _ => self.command.set_trait(effect, value),
        }
    }

    fn search(&mut self, chain: Chain, written: &str) {
        match written.strip_prefix('=').or(written.strip_prefix("$SYSROOT")) {
            Some(rooted) => self.command.rooted_folders.push((chain, rooted.into())),
            None => self.command.folders.push((chain, self.folder.locate(written))),
        }
    }

    /// gcc looks for a nested one in its working folder, and clang beside the one that names it.
    fn read_response(&mut self, name: &str) {
        let beside = self.responses.iter().rev().filter_map(|path| Some(crate::normalize(&path.parent()?.join(name))));
        let mut paths = [self.folder.locate(name)].into_iter().chain(beside);
        let found = paths.find_map(|path| Some((self.folder.files.read(&path).ok()?, path)));
        let Some((text, path)) = found.filter(|_| self.responses.len() < MAX_RESPONSE_FILES) else {
            return self.command.puzzles.push(Puzzle::UnreadFile(name.into()));
        };
        self.responses.push(path);
        let words = if self.dialect == "msvc" { split_as_windows(&text) } else { split(&text) };
        words.into_iter().rev().for_each(|word| self.words.push_front(word));
    }
}

/// Whether the flag is one of gcc's that has its value in the next word.
pub fn takes_next_word(flag: &str) -> bool {
    meaning("gnu", flag).is_some_and(|meaning| matches!(meaning.value, Value::NextWord))
}

pub fn is_known_flag(word: &str) -> bool {
    meaning("gnu", word).is_some()
}

fn meaning<'a>(dialect: &str, word: &'a str) -> Option<Meaning<'a>> {
    let tables = ["common", if dialect == "xc8" { "gnu" } else { "" }, dialect];
    tables.iter().filter_map(|name| COMMANDS.options.get(*name)?.of(word)).max_by_key(|meaning| meaning.weight)
}

fn is_open(word: &str) -> bool {
    word.matches('(').count() > word.matches(')').count()
}

/// In lower case and without its decorations, and the major version among those.
pub fn program_name(path: &str) -> (String, Option<u8>) {
    let name = path.rsplit(['/', '\\']).next().unwrap_or(path).to_lowercase();
    let endings = [".exe", ".bat", ".cmd", "-posix", "-win32"];
    let name = endings.iter().fold(&*name, |name, ending| name.strip_suffix(ending).unwrap_or(name));
    let is_version = |text: &str| text.chars().all(|letter| letter.is_ascii_digit() || letter == '.');
    match name.rsplit_once('-').filter(|(_, version)| is_version(version)) {
        Some((name, version)) => (name.into(), version.split('.').next().and_then(|major| major.parse().ok())),
        None => (name.into(), None),
    }
}
