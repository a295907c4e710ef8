//! The build as a calibrated model sees it: the project's files and macros, and the model's compiler.

use super::command::{Chain, Command, Definition, program_name};
use super::compilation::Compilation;
use super::paths::{Folder, Move};
use crate::calibration::{LOCK_FILE, Lock, Recipe};
use crate::{Files, ReadError};
use std::collections::BTreeMap;

/// These `-f` flags are for tools, or change the code in a way that one program of a few files cannot repeat.
const NOT_PASSED_ON: [&str; 14] = [
    "-fsanitize",
    "-fno-sanitize",
    "-flto",
    "-ffat-lto",
    "-fprofile",
    "-ftest-coverage",
    "-fplugin",
    "-fdump",
    "-fdiagnostics",
    "-fcolor",
    "-fstack-usage",
    "-fcallgraph",
    "-fsyntax-only",
    "-fwhole-program",
];

pub(crate) struct Calibrations {
    /// By model.
    pub recipes: BTreeMap<String, Recipe>,
    /// Or why it cannot be used.
    pub lock: Result<Lock, String>,
    /// Of the lock file's text.
    pub digest: u64,
}

impl Default for Calibrations {
    fn default() -> Calibrations {
        Calibrations { recipes: BTreeMap::new(), lock: Ok(Lock::default()), digest: 0 }
    }
}

impl Calibrations {
    pub fn read(recipes: BTreeMap<String, Recipe>, files: &dyn Files) -> Calibrations {
        let text = recipes.values().next().map(|recipe| files.read(&recipe.folder.join(LOCK_FILE)));
        let (lock, digest) = match text {
            Some(Ok(text)) => (Lock::read(&text), stable_digest([&*text])),
            Some(Err(ReadError::Refused(cause))) => (Err(cause), 0),
            Some(Err(ReadError::NotFound)) | None => (Ok(Lock::default()), 0),
        };
        Calibrations { recipes, lock, digest }
    }
}

/// FNV-1a, as the standard library's hash may change between versions.
pub(crate) fn stable_digest<'a>(words: impl IntoIterator<Item = &'a str>) -> u64 {
    let bytes = words.into_iter().flat_map(|word| word.bytes().chain([0xff]));
    bytes.fold(0xcbf2_9ce4_8422_2325, |digest, byte| (digest ^ u64::from(byte)).wrapping_mul(0x0100_0000_01b3))
}

impl Recipe {
    /// The project's flags for the language and the optimiser, out of its whole command for a file and its own list.
    /// Those for the processor come along only if that command runs the same compiler.
    pub(super) fn switches(&self, command: &[String], listed: &[String]) -> Vec<String> {
        let name = |word: &String| program_name(word).0;
        let own = self.compiler.first().map(name);
        let is_same = command.iter().take_while(|word| !word.starts_with('-')).any(|word| Some(name(word)) == own);
        let is_gnu = command.first().is_none_or(|word| ["cc", "clang"].iter().any(|it| name(word).contains(it)));
        let is_general = |word: &&String| {
            ["-O", "-std=", "-f"].iter().any(|start| word.starts_with(start))
                && !NOT_PASSED_ON.iter().any(|start| word.starts_with(start))
                && !word.contains("-prefix-map")
        };
        let fits = |word: &&String| ((is_gnu || is_same) && is_general(word)) || (is_same && word.starts_with("-m"));
        command.iter().filter(fits).chain(listed.iter().filter(is_general)).cloned().collect()
    }

    /// The project's command for a file, with this compiler in the place of its own.
    pub(super) fn retarget(&self, project: &Command, switches: Vec<String>, files: &dyn Files) -> Command {
        let folder = Folder { path: &self.folder, moved: &Move::default(), files };
        let program = self.compiler.iter().take_while(|word| !word.starts_with('-')).count();
        let words = [&self.compiler[..program], &switches, &self.compiler[program..]].concat();
        let mut command = Command::read(&words, folder, &[]);
        command.definitions.splice(0..0, project.definitions.iter().cloned());
        command.folders.splice(0..0, project.folders.iter().cloned());
        command.forced.splice(0..0, project.forced.iter().cloned());
        command
    }
}

impl Compilation {
    pub(crate) fn macro_flags(&self) -> impl Iterator<Item = String> {
        self.definitions.iter().map(|definition| match definition {
            Definition::Define(define) => format!("-D{define}"),
            Definition::Undefine(name) => format!("-U{name}"),
        })
    }

    /// What tells a compiler where the headers are.
    pub(crate) fn header_flags(&self, files: &dyn Files) -> Vec<String> {
        let folders = self.folders.iter().filter_map(|(chain, path)| match chain {
            Chain::Quote => Some(("-iquote", path)),
            Chain::Angle => Some(("-I", path)),
            Chain::System => Some(("-isystem", path)),
            Chain::After => Some(("-idirafter", path)),
            Chain::Rooted | Chain::Installed => None,
        });
        let forced = self.forced.iter().map(|forced| {
            let path = forced.nearby.as_ref().filter(|path| files.read(path).is_ok()).unwrap_or(&forced.name);
            (if forced.only_macros { "-imacros" } else { "-include" }, path)
        });
        folders.chain(forced).flat_map(|(flag, path)| [flag.into(), path.display().to_string()]).collect()
    }
}
