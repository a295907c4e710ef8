//! What is not known about the names and the questions in an `#if`.

use super::include::Header;
use crate::settings::{Absence, Compilation, Patterns, library_macros};
use rustc_hash::FxHashSet;
use std::sync::Arc;

/// A guess, as a sentence that names it and one that says what would settle it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Reason {
    pub guess: String,
    pub remedy: String,
}

/// Where an `#if` stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scope {
    Project,
    /// A C library means the same under every compiler that it supports, and its reserved names are its own.
    Library,
    BuiltIn,
}

/// It grows as the file is read.
pub struct Unknowns<'a> {
    compilation: &'a Compilation,
    /// Taken away by `-U` or `#undef`, and so known not to be defined.
    pub removed: FxHashSet<Arc<str>>,
    /// Defined for the built-in headers, whether or not the real compiler defines them.
    pub lent: FxHashSet<Arc<str>>,
    /// The first missing header that is not the C library's.
    missing: Option<String>,
    /// The library's headers that were not really read, with the macros that they may define.
    library: Vec<(String, &'static Patterns)>,
}

const DEFINE_IT: &str = "settle it with `-D` or `-U` under `compile_flags` in costdist.toml";

impl<'a> Unknowns<'a> {
    pub fn new(compilation: &'a Compilation) -> Unknowns<'a> {
        let (removed, lent, missing, library) = Default::default();
        Unknowns { compilation, removed, lent, missing, library }
    }

    pub fn note_built_in(&mut self, header: &str) {
        if self.library.iter().all(|(known, _)| known != header) {
            self.library.extend(library_macros(header).map(|patterns| (header.into(), patterns)));
        }
    }

    /// Whether a header that only another branch includes, and that is not found, may be one of the project's.
    /// Otherwise it is another system's, such as `<windows.h>` on Linux, and does not configure the project.
    pub fn may_lack(&self, header: &Header) -> bool {
        let has_all_folders = self.compilation.target.names_compiler() && self.compilation.open.is_none();
        header.quoted && !has_all_folders
    }

    pub fn note_missing(&mut self, header: &str) {
        // One list is for every header.
        if library_macros(header).count() > 1 {
            self.note_built_in(header);
        } else {
            self.missing.get_or_insert_with(|| header.into());
        }
    }

    /// Why a name that is not defined here may be so in the real build. `has_default` says that the `#if` defines it.
    pub fn of_undefined(&self, name: &str, scope: Scope, has_default: bool) -> Option<Reason> {
        if self.removed.contains(name) || (scope == Scope::BuiltIn && name != "NDEBUG") {
            return None;
        }
        let target = &self.compilation.target;
        let reason = |though: String, remedy: &str| {
            Some(Reason { guess: format!("`{name}` is taken as undefined, though {though}"), remedy: remedy.into() })
        };
        let of_compiler = || match target.names_processor() || target.is_stranger() {
            true => reason(format!("the compiler ({}) may define it", target.description()), DEFINE_IT),
            false => reason(
                "no target is named, and some define it".into(),
                "name yours with `--target=`, or settle it with `-D` or `-U`, under `compile_flags` in costdist.toml",
            ),
        };
        let is_reserved =
            name.starts_with("__") || name.strip_prefix('_').is_some_and(|it| !it.starts_with(char::is_lowercase));
        match target.absence(name) {
            Absence::Open if scope == Scope::Library => return None,
            Absence::Unsure | Absence::Open => return of_compiler(),
            Absence::Sure => return None,
            Absence::Unlisted if is_reserved && scope == Scope::Library => return None,
            Absence::Unlisted => {}
        }
        if let Some((cause, remedy)) = &self.compilation.open {
            return Some(Reason {
                guess: format!("`{name}` is taken as undefined, but {cause}"),
                remedy: (*remedy).into(),
            });
        }
        if scope != Scope::Project {
            return None;
        }
        if let Some(header) = &self.missing {
            return reason(format!("the missing `{header}` may define it"), "add its folder to the include paths");
        }
        if let Some((header, _)) = self.library.iter().find(|(_, patterns)| patterns.contains(name)) {
            let remedy = "add the library's folder to the include paths, or settle it with `-D` or `-U`";
            return reason(format!("your C library's `{header}` may define it"), remedy);
        }
        let looks_predefined = name.starts_with("__") && name.ends_with("__");
        let may_be_predefined = if target.has_gnu_macros() { looks_predefined } else { is_reserved };
        (may_be_predefined && !has_default).then(of_compiler).flatten()
    }

    /// Why a name that is defined here may not be so in the real build.
    pub fn of_defined(&self, name: &str, scope: Scope) -> Option<Reason> {
        let target = &self.compilation.target;
        let is_doubtful = self.lent.contains(name) && (!target.has_gnu_macros() || target.may_lack(name));
        is_doubtful.then(|| self.of_borrowed(name, scope)).flatten()
    }

    /// The same for an operator such as `__has_include`.
    pub fn of_operator(&self, name: &str, scope: Scope) -> Option<Reason> {
        (!self.compilation.target.has_gnu_macros()).then(|| self.of_borrowed(name, scope)).flatten()
    }

    fn of_borrowed(&self, name: &str, scope: Scope) -> Option<Reason> {
        (scope == Scope::Project).then(|| Reason {
            guess: format!("`{name}` is taken as defined, though the compiler ({}) may not define it", self.target()),
            remedy: DEFINE_IT.into(),
        })
    }

    /// For a question such as `__has_builtin(x)`, which is answered with `answer`.
    pub fn of_question(&self, question: &str, answer: bool, scope: Scope) -> Option<Reason> {
        let target = &self.compilation.target;
        let is_known = if answer { target.has(question) } else { target.absence(question) == Absence::Sure };
        let operator = question.split('(').next().unwrap_or(question);
        (scope == Scope::Project && !is_known).then(|| Reason {
            guess: format!(
                "`{question}` is taken as {}, which the compiler ({}) may not give",
                u8::from(answer),
                self.target()
            ),
            remedy: format!("settle it with a define such as `{operator}(x)=0`"),
        })
    }

    fn target(&self) -> String {
        self.compilation.target.description()
    }
}

impl Reason {
    pub fn of_value(name: &str, value: i64) -> Reason {
        let guess = format!("`{name}` is taken as {value}, though it differs between compilers and libraries");
        let remedy = match name.starts_with('_') {
            true => "give its value with `-D`",
            false => "add your C library's folder to the include paths",
        };
        Reason { guess, remedy: remedy.into() }
    }

    pub fn of_absent_header(name: &str) -> Reason {
        Reason {
            guess: format!("`__has_include(<{name}>)` is taken as 0, though the compiler's own folders are not known"),
            remedy: "name them with `--sysroot` or `-isystem`".into(),
        }
    }
}
