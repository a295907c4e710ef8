//! Finds, among the other files of the compilation database, the functions and constants that the annotated ones need.

use super::doubt::World;
use super::scan::{
    Use, calls_through_pointer, declares_constant, declares_function, mentions, seems_to_define, seems_to_initialise,
    uses,
};
use crate::check::Translation;
use crate::preprocess::{DirectiveKind, Preprocessed, preprocess_as};
use crate::settings::Compilation;
use crate::syntax::Outline;
use crate::{Build, FileId, Files, Sources, Span, normalize};
use rustc_hash::FxHashSet;
use std::mem;
use std::path::PathBuf;
use std::sync::Arc;

/// How many files one unit takes functions from.
pub const MAX_UNITS: usize = 64;

/// A quick test of a text for a name, which spares preprocessing the files that only use it.
type Search = fn(&str, &str) -> bool;

pub struct Linker<'a> {
    pub units: &'a mut Vec<Translation>,
    pub sources: &'a mut Sources,
    pub consulted: &'a mut Vec<PathBuf>,
    pub compilations: &'a mut Vec<Arc<Compilation>>,
    pub build: &'a Build,
    pub world: &'a World,
    pub files: &'a dyn Files,
}

impl Linker<'_> {
    /// False if the limit on files left something out.
    pub fn link(&mut self, roots: impl Iterator<Item = Arc<str>>) -> bool {
        if self.build.others.is_empty() {
            return true;
        }
        let mut pending: Vec<(usize, Use)> = roots.map(|name| (0, (name, true))).collect();
        let (mut seen, mut texts, mut is_whole) = (FxHashSet::default(), None, true);
        // Functions that are only named come last, and are needed only if some call goes through a pointer.
        let (mut named, mut has_indirect_call) = (Vec::new(), false);
        while let Some((from, (name, is_called))) =
            pending.pop().or_else(|| has_indirect_call.then(|| named.pop()).flatten())
        {
            if !seen.insert((from, name.clone(), is_called)) {
                continue;
            }
            if !is_called && !declares_constant(&self.units[from], &name) {
                named.extend(declares_function(&self.units[from], &name).then_some((from, (name, true))));
                continue;
            }
            let mut defining = self.defining_units(from, &name);
            let is_open =
                defining.iter().all(|&unit| self.units[unit].is_weak(&name)) && self.wants_definition(from, &name);
            if is_open && self.units.len() >= MAX_UNITS {
                is_whole = false;
            } else if is_open {
                let texts = texts.get_or_insert_with(|| self.read_all());
                let is_candidate = match () {
                    // A rival is worth a wider search.
                    _ if !defining.is_empty() => mentions,
                    _ if declares_constant(&self.units[from], &name) => seems_to_initialise,
                    _ => seems_to_define,
                };
                let strong = self.load(&name, texts, is_candidate, false);
                let takes_weak = strong.is_none() && defining.is_empty();
                defining.extend(if takes_weak { self.load(&name, texts, is_candidate, true) } else { strong });
            }
            for unit in defining {
                pending.extend(uses(&self.units[unit], &name).map(|used| (unit, used)));
                has_indirect_call = has_indirect_call || calls_through_pointer(&self.units[unit], &name);
            }
        }
        is_whole
    }

    fn defining_units(&self, from: usize, name: &str) -> Vec<usize> {
        let own = &self.units[from];
        if own.keeps_private(name) || (own.exports(name) && !own.is_weak(name)) {
            return vec![from];
        }
        (0..self.units.len()).filter(|&unit| self.units[unit].exports(name)).collect()
    }

    /// Not for the standard library, nor for a prototype with a `// Cost:` comment.
    fn wants_definition(&self, from: usize, name: &str) -> bool {
        let Translation { preprocessed, outline, .. } = &self.units[from];
        let is_settled = |&item: &usize| {
            let start = outline.items[item].tokens.start;
            let mut directives = preprocessed.directives.iter();
            self.sources.file(preprocessed.tokens[start].span.file).synthetic
                || directives
                    .any(|directive| directive.before == start && matches!(directive.kind, DirectiveKind::Cost(_)))
        };
        let is_keyword = matches!(name, "if" | "for" | "while" | "switch" | "return" | "sizeof");
        !is_keyword && !outline.names.get(name).into_iter().flatten().any(is_settled)
    }

    /// The texts of the other files, in the order of the settings.
    fn read_all(&mut self) -> Vec<Option<Arc<str>>> {
        let main = normalize(&self.sources.file(FileId::MAIN).path);
        let paths = self.build.others.iter();
        self.consulted.extend(paths.clone().cloned());
        paths.map(|path| self.files.read(path).ok().filter(|_| normalize(path) != main)).collect()
    }

    fn load(&mut self, name: &str, texts: &[Option<Arc<str>>], is_candidate: Search, is_weak: bool) -> Option<usize> {
        for (path, text) in self.build.others.iter().zip(texts) {
            let Some(text) = text.as_ref().filter(|text| is_candidate(text, name)) else { continue };
            if self.units.iter().any(|unit| self.sources.file(unit.file).path == *path) {
                continue;
            }
            let mut compilation = self.build.compile(path, self.world.variation.as_ref(), self.files);
            compilation.target.model = self.compilations[0].target.model;
            let (abi, turned) = (compilation.target.abi, &self.world.turned);
            let mut preprocessed = preprocess_as(&compilation, turned, path, text.clone(), self.files);
            self.consulted.append(&mut preprocessed.consulted);
            let file = self.share_sources(&mut preprocessed);
            let outline = Outline::new(&preprocessed.tokens, self.sources);
            let unit = Translation::new(file, preprocessed, outline, abi);
            let is_weak_alias = is_weak && unit.outline.definition(name).is_none() && !declares_constant(&unit, name);
            if unit.preprocessed.refusal.is_none()
                && unit.exports(name)
                && !is_weak_alias
                && unit.is_weak(name) == is_weak
            {
                self.units.push(unit);
                self.compilations.push(Arc::new(compilation));
                return Some(self.units.len() - 1);
            }
        }
        None
    }

    /// Makes the spans point into the shared sources, and gives the number of the main file there.
    fn share_sources(&mut self, preprocessed: &mut Preprocessed) -> FileId {
        let mut ids = Vec::new();
        for file in mem::take(&mut preprocessed.sources.files) {
            let known = self.sources.files.iter().position(|other| other.path == file.path && other.text == file.text);
            ids.push(FileId(known.unwrap_or(self.sources.files.len()) as u32));
            self.sources.files.extend(known.is_none().then_some(file));
        }
        let renumber = |span: &mut Span| span.file = ids[span.file.0 as usize];
        preprocessed.tokens.iter_mut().for_each(|token| renumber(&mut token.span));
        preprocessed.diagnostics.iter_mut().for_each(|diagnostic| renumber(&mut diagnostic.span));
        preprocessed.visit_guesses(renumber);
        preprocessed.library.iter_mut().for_each(|file| *file = ids[file.0 as usize]);
        preprocessed.directives.iter_mut().for_each(|directive| directive.visit_spans(renumber));
        ids[0]
    }
}
