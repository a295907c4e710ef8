//! Finds, among the other files of the compilation database, the functions that the annotated ones need.

use crate::check::Translation;
use crate::preprocess::{DirectiveKind, Preprocessed, TokenKind, preprocess_for};
use crate::syntax::Outline;
use crate::syntax::words::text;
use crate::{FileId, Files, Settings, Sources, Span, normalize};
use rustc_hash::FxHashSet;
use std::mem;
use std::path::PathBuf;
use std::sync::Arc;

/// How many files one unit takes functions from.
const MAX_UNITS: usize = 64;

pub struct Linker<'a> {
    pub units: &'a mut Vec<Translation>,
    pub sources: &'a mut Sources,
    pub consulted: &'a mut Vec<PathBuf>,
    pub settings: &'a Settings,
    pub files: &'a dyn Files,
}

impl Linker<'_> {
    pub fn link(&mut self, roots: impl Iterator<Item = Arc<str>>) {
        if self.settings.other_units.is_empty() {
            return;
        }
        let mut pending: Vec<(usize, Arc<str>)> = roots.map(|name| (0, name)).collect();
        let (mut seen, mut texts) = (FxHashSet::default(), None);
        while let Some((from, name)) = pending.pop() {
            if !seen.insert((from, name.clone())) {
                continue;
            }
            let mut defining = self.defining_units(from, &name);
            if defining.iter().all(|&unit| self.units[unit].is_weak(&name)) && self.wants_body(from, &name) {
                let texts = texts.get_or_insert_with(|| self.read_all());
                let strong = self.load(&name, texts, false);
                defining.extend(if strong.is_none() && defining.is_empty() {
                    self.load(&name, texts, true)
                } else {
                    strong
                });
            }
            for unit in defining {
                let Translation { preprocessed: Preprocessed { tokens, .. }, outline, .. } = &self.units[unit];
                let items = outline.definition(&name).map(|(item, _)| outline.items[item].tokens.clone());
                for at in items.into_iter().flatten().filter(|&at| tokens[at].kind == TokenKind::Identifier) {
                    if text(tokens, at + 1) == "(" || outline.definition(&tokens[at].text).is_some() {
                        pending.push((unit, tokens[at].text.clone()));
                    }
                }
            }
        }
    }

    fn defining_units(&self, from: usize, name: &str) -> Vec<usize> {
        if self.units[from].outline.definition(name).is_some() && !self.units[from].is_weak(name) {
            return vec![from];
        }
        (0..self.units.len()).filter(|&unit| exports(&self.units[unit], name)).collect()
    }

    /// Not for the standard library, nor for a prototype with a `// Cost:` comment.
    fn wants_body(&self, from: usize, name: &str) -> bool {
        let Translation { preprocessed, outline, .. } = &self.units[from];
        let is_settled = |&item: &usize| {
            let start = outline.items[item].tokens.start;
            let mut directives = preprocessed.directives.iter();
            self.sources.file(preprocessed.tokens[start].span.file).synthetic
                || directives
                    .any(|directive| directive.before == start && matches!(directive.kind, DirectiveKind::Cost(_)))
        };
        let is_keyword = matches!(name, "if" | "for" | "while" | "switch" | "return" | "sizeof");
        !is_keyword && self.units.len() < MAX_UNITS && !outline.names.get(name).into_iter().flatten().any(is_settled)
    }

    /// The texts of the other files, in the order of the settings.
    fn read_all(&mut self) -> Vec<Option<Arc<str>>> {
        let main = normalize(&self.sources.file(FileId::MAIN).path);
        let paths = self.settings.other_units.iter().map(|(path, _)| path);
        self.consulted.extend(paths.clone().cloned());
        paths.map(|path| self.files.read(path).ok().filter(|_| normalize(path) != main)).collect()
    }

    fn load(&mut self, name: &str, texts: &[Option<Arc<str>>], is_weak: bool) -> Option<usize> {
        for ((path, flags), text) in self.settings.other_units.iter().zip(texts) {
            let Some(text) = text.as_ref().filter(|text| seems_to_define(text, name)) else { continue };
            let target = (self.settings.data_model, self.settings.abi);
            let mut preprocessed = preprocess_for(target, path, text.clone(), flags, self.files);
            self.consulted.append(&mut preprocessed.consulted);
            let file = self.share_sources(&mut preprocessed);
            let outline = Outline::new(&preprocessed.tokens, self.sources);
            let unit = Translation::new(file, preprocessed, outline);
            if unit.preprocessed.refusal.is_none() && exports(&unit, name) && unit.is_weak(name) == is_weak {
                self.units.push(unit);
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
        preprocessed.missing_headers.iter_mut().chain(&mut preprocessed.guesses).for_each(|(_, span)| renumber(span));
        preprocessed.directives.iter_mut().for_each(|directive| directive.visit_spans(renumber));
        ids[0]
    }
}

fn exports(unit: &Translation, name: &str) -> bool {
    unit.outline.definition(name).is_some_and(|(_, definition)| !definition.is_static)
}

/// A quick test that spares preprocessing the files that only call the function.
fn seems_to_define(text: &str, name: &str) -> bool {
    let is_word = |letter: char| letter.is_alphanumeric() || letter == '_';
    text.match_indices(name).any(|(at, _)| {
        let after = text[at + name.len()..].trim_start();
        let mut depth = 0;
        let close = after.starts_with('(').then(|| {
            after.find(|letter: char| {
                depth += i32::from(letter == '(') - i32::from(letter == ')');
                depth == 0
            })
        });
        let next = close.flatten().and_then(|close| after[close + 1..].trim_start().chars().next());
        !text[..at].ends_with(is_word) && next.is_some_and(|next| matches!(next, '{' | '/' | '#') || is_word(next))
    })
}
