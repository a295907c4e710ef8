//! Walks through the files, obeys their directives, and hands out the tokens between them.

mod conditional;
mod resource;

use super::expand::{Host, Line};
use super::guess::{Suspects, Turned};
use super::include::{Finder, Includer};
use super::lexer::{Kind, Lexeme};
use super::limits::MAX_INCLUDE_DEPTH;
use super::log::Log;
use super::macros::{self, Macro, Macros};
use super::outline::{Outline, PartKind};
use super::patch::{MAX_PATCHED_WORK, MacroChange, Trail};
use super::unknown::Unknowns;
use super::{Preprocessed, Token, TokenKind, builtin};
use crate::settings::Compilation;
use crate::{Diagnostic, FileId, Files, ReadError, SourceFile, Sources, Span, normalize};
use conditional::Within;
use rustc_hash::{FxHashMap, FxHashSet};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Arc, LazyLock};

/// Looking for a header takes about as long as copying this many tokens.
const INCLUDE_WORK: usize = 50;

pub struct Reader<'a> {
    sources: Sources,
    macros: Macros,
    log: Log,
    finder: Finder<'a>,
    /// The innermost is last.
    open: Vec<OpenFile>,
    loaded: FxHashMap<PathBuf, (FileId, Arc<Outline>)>,
    /// The files that said `#pragma once`.
    once: FxHashSet<FileId>,
    /// What `#pragma push_macro` saved.
    saved: FxHashMap<Arc<str>, Vec<Option<Arc<Macro>>>>,
    /// The byte ranges of the main file that conditionals left out, in order.
    skipped: Vec<Range<u32>>,
    comments: Vec<Span>,
    missing_headers: Vec<(String, Span)>,
    guesses: Vec<(String, Span)>,
    unknowns: Unknowns<'a>,
    library: Vec<FileId>,
    suspects: Suspects,
    /// Their numbers, by their place.
    suspected: FxHashMap<Span, usize>,
    turned: &'a Turned,
    /// The built-in macros whose value is a guess.
    ranges: FxHashMap<&'static str, (i64, i64)>,
    compilation: &'a Compilation,
    /// How many of the forced includes have been read.
    forced: usize,
    trail: Trail,
}

struct OpenFile {
    id: FileId,
    outline: Arc<Outline>,
    /// The next part to read.
    part: usize,
    /// What is left of the run of code being read.
    code: Range<usize>,
    /// See [`Includer::resume`].
    resume: usize,
    within: Vec<Within>,
    is_library: bool,
    /// It is read for its macros alone, as after `-imacros`.
    is_silent: bool,
}

impl<'a> Reader<'a> {
    pub fn new(
        path: &Path,
        text: Arc<str>,
        compilation: &'a Compilation,
        turned: &'a Turned,
        files: &'a dyn Files,
    ) -> Reader<'a> {
        let main = SourceFile { path: path.to_owned(), text, synthetic: false };
        let mut outline = Outline::new(&main.text);
        let mut reader =
            Reader::idle(Finder::new(files, &compilation.folders, &main), macros::computed(), compilation, turned);
        reader.ranges = compilation.target.guessed_values().collect();
        reader.comments = std::mem::take(&mut outline.comments);
        reader.enter(main, 0, Span::default(), |_| Arc::new(outline));
        let target = &compilation.target;
        for prelude in [
            builtin::command_line(compilation),
            builtin::of_target(target),
            builtin::of_types(target.model, target.abi),
        ] {
            reader.enter(prelude, 0, Span::default(), |file| Outline::cached(&file.path, &file.text));
        }
        reader
    }

    /// Reads a run of code in the main file, with the macros that are in force there.
    pub fn resume(sources: Sources, mut code: Outline, macros: Macros, files: &'a dyn Files) -> Reader<'a> {
        // A run of code has no directive, so none of this is asked.
        static PLAIN: LazyLock<(Compilation, Turned)> = LazyLock::new(|| {
            (Compilation::of(&Default::default(), Default::default(), Default::default()), Turned::new())
        });
        let mut reader = Reader::idle(Finder::new(files, &[], sources.file(FileId::MAIN)), macros, &PLAIN.0, &PLAIN.1);
        (reader.sources, reader.comments) = (sources, std::mem::take(&mut code.comments));
        reader.open.push(OpenFile::new(FileId::MAIN, Arc::new(code), 0));
        reader
    }

    fn idle(finder: Finder<'a>, macros: Macros, compilation: &'a Compilation, turned: &'a Turned) -> Reader<'a> {
        Reader {
            sources: Sources::default(),
            macros,
            log: Log::default(),
            finder,
            open: Vec::new(),
            loaded: FxHashMap::default(),
            once: FxHashSet::default(),
            saved: FxHashMap::default(),
            skipped: Vec::new(),
            comments: Vec::new(),
            missing_headers: Vec::new(),
            guesses: Vec::new(),
            unknowns: Unknowns::new(compilation),
            library: Vec::new(),
            suspects: Suspects::default(),
            suspected: FxHashMap::default(),
            turned,
            ranges: FxHashMap::default(),
            compilation,
            forced: 0,
            trail: Trail::default(),
        }
    }

    /// Moves to `tokens` what comes next, up to a token that needs more than copying. That is nearly all of a file.
    pub fn copy_plain(&mut self, tokens: &mut Vec<Token>) {
        let Some(file) = self.open.last_mut() else { return };
        let (before, run) = (tokens.len(), &file.outline.code[file.code.clone()]);
        tokens.reserve(run.len());
        tokens.extend(run.iter().map_while(|lexeme| {
            let Kind::Code(kind) = lexeme.kind else { return None };
            let is_plain = kind != TokenKind::Identifier
                || !(self.macros.contains_key(&lexeme.text) || &*lexeme.text == "_Pragma");
            is_plain.then(|| Token {
                kind,
                text: lexeme.text.clone(),
                span: Span { file: file.id, ..lexeme.span },
                expanded: lexeme.expanded,
            })
        }));
        file.code.start += tokens.len() - before;
    }

    /// Obeys `once`, `push_macro` and `pop_macro`.
    pub fn pragma(&mut self, text: &str, span: Span) {
        let name = || text.split('"').nth(1).unwrap_or_default();
        if text.trim() == "once" {
            self.once.insert(span.file);
        } else if text.starts_with("push_macro") {
            self.saved.entry(name().into()).or_default().push(self.macros.get(name()).cloned());
        } else if text.starts_with("pop_macro") {
            self.trail.is_tangled = true;
            match self.saved.get_mut(name()).and_then(Vec::pop) {
                Some(Some(definition)) => drop(self.macros.insert(name().into(), definition)),
                Some(None) => drop(self.macros.remove(name())),
                None => {}
            }
        }
    }

    /// Everything but the tokens and directives.
    pub fn finish(mut self) -> Preprocessed {
        let is_live = |comment: &Span| {
            let next = self.skipped.get(self.skipped.partition_point(|range| range.end <= comment.start));
            !next.is_some_and(|range| range.contains(&comment.start))
        };
        let (live, dead): (Vec<_>, Vec<_>) = self.comments.iter().copied().partition(is_live);
        self.comments = live;
        self.warn_of_annotations(&dead);
        let Log { mut diagnostics, refusal, counter, uses_line, uses_guess, work, pasted, .. } = self.log;
        let resources = std::mem::take(&mut self.finder.resources);
        // An edit cannot tell whether their bytes have changed.
        self.trail.is_tangled |= !resources.is_empty();
        let (reads, sources) = (self.finder.reads(), self.sources.files.len());
        let mut seen = FxHashSet::default();
        diagnostics.retain(|diagnostic| seen.insert(diagnostic.clone()));
        diagnostics.extend(refusal.clone());
        Preprocessed {
            sources: self.sources,
            tokens: Vec::new(),
            directives: Vec::new(),
            pragmas: Default::default(),
            comments: self.comments,
            consulted: reads.iter().map(|(path, _)| path.clone()).chain(resources).collect(),
            missing_headers: self.missing_headers,
            guesses: self.guesses,
            suspects: self.suspects,
            library: self.library,
            diagnostics,
            refusal,
            macros: self.macros,
            trail: Trail {
                reads,
                sources,
                work,
                uses_line,
                uses_counter: counter > 0,
                uses_guess,
                pasted,
                ..self.trail
            },
        }
    }

    fn enter(
        &mut self,
        file: SourceFile,
        resume: usize,
        from: Span,
        outline: impl FnOnce(&SourceFile) -> Arc<Outline>,
    ) {
        let (id, outline) = self.loaded.entry(normalize(&file.path)).or_insert_with(|| {
            let (id, outline) = (FileId(self.sources.files.len() as u32), outline(&file));
            if let Some(reason) = &outline.refusal {
                self.log.refuse(from, reason.clone());
            }
            for error in &outline.errors {
                self.log.report(Diagnostic { span: Span { file: id, ..error.span }, ..error.clone() });
            }
            self.sources.files.push(file);
            (id, outline)
        });
        self.trail.is_tangled |= *id == FileId::MAIN && !self.open.is_empty();
        let (id, outline) = (*id, outline.clone());
        let whole = Span { file: id, start: 0, end: self.sources.file(id).text.len() as u32 };
        for suspect in Vec::from_iter(self.enclosing().map(|within| within.suspect)) {
            let spans = &mut self.suspects.all[suspect].spans;
            spans.extend((!spans.contains(&whole)).then_some(whole));
        }
        if !self.once.contains(&id) {
            let is_library = self.finder.is_library(resume);
            self.library.extend((is_library && !self.library.contains(&id)).then_some(id));
            let is_silent = self.open.last().is_some_and(|file| file.is_silent);
            self.open.push(OpenFile { is_silent, is_library, ..OpenFile::new(id, outline, resume) });
        }
    }

    /// Obeys the parts of the innermost file up to its next run of code, a header, a pragma or its end.
    fn advance(&mut self) -> Option<Lexeme> {
        let top = self.open.len() - 1;
        let (file, outline) = (self.open[top].id, self.open[top].outline.clone());
        while let Some(part) = outline.parts.get(self.open[top].part).filter(|_| !self.log.refused()) {
            let span = Span { file, ..part.span };
            self.log.spend(1, span);
            let open = &mut self.open[top];
            open.part += 1;
            while open.within.pop_if(|within| within.end < open.part).is_some() {}
            match &part.kind {
                PartKind::Code(_) if self.open[top].is_silent => {}
                PartKind::Code(range) => {
                    self.open[top].code = range.clone();
                    return None;
                }
                PartKind::Define(definition) if self.sources.file(file).synthetic => self.predefine(definition, file),
                PartKind::Define(definition) => self.define(&definition.name, Some(definition)),
                PartKind::Undefine(name) => self.define(name, None),
                PartKind::Include { operand, next } => {
                    self.include(&placed(operand, span), *next, span);
                    return None;
                }
                PartKind::Embed(operand) => {
                    self.embed(&placed(operand, span), span);
                    return None;
                }
                PartKind::Branch(branch) if branch.first => self.choose_branch(&outline, top),
                PartKind::Branch(branch) => self.skip(&outline, top, branch.end),
                PartKind::EndIf => {}
                PartKind::Pragma(text) => {
                    return Some(Lexeme { kind: Kind::Pragma, ..Lexeme::new(TokenKind::String, text.clone(), span) });
                }
                PartKind::Report(diagnostic) => {
                    let is_turned = self.enclosing().next_back().is_some_and(|within| within.is_turned);
                    self.suspects.is_impossible |= is_turned && diagnostic.message.starts_with("`#error");
                    self.log.report(Diagnostic { span, ..(**diagnostic).clone() });
                }
            }
        }
        self.open.pop();
        None
    }

    /// For a definition in a built-in file or on the command line.
    fn predefine(&mut self, definition: &Arc<Macro>, file: FileId) {
        let (name, path) = (&definition.name, &self.sources.file(file).path);
        let is_lent =
            builtin::is_of_types(path) || (builtin::is_of_target(path) && self.compilation.target.is_stranger());
        let range = self.ranges.get(&**name).copied().filter(|_| !builtin::is_command_line(path));
        let guessed = range.map(|range| {
            let value = self.line().value_of(definition);
            Arc::new(definition.guessed(value, range, self.turned.contains(name)))
        });
        self.define(name, Some(guessed.as_ref().unwrap_or(definition)));
        self.unknowns
            .lent
            .extend((is_lent && &**name != "__COSTDIST__" && &**name != "__STDC__").then(|| name.clone()));
    }

    /// None takes the definition away.
    fn define(&mut self, name: &Arc<str>, definition: Option<&Arc<Macro>>) {
        let earlier = match definition {
            Some(definition) => self.macros.insert(name.clone(), definition.clone()),
            None => self.macros.remove(name),
        };
        for suspect in Vec::from_iter(self.enclosing().map(|within| within.suspect)) {
            self.suspects.decide(name, suspect);
        }
        if let Some(earlier) = &earlier {
            let former = self.suspects.former.entry(name.clone()).or_default();
            former.extend(former.iter().all(|it| !Arc::ptr_eq(it, earlier)).then(|| earlier.clone()));
            self.unknowns.lent.remove(name);
        }
        self.unknowns.removed.extend(definition.is_none().then(|| name.clone()));
        let main = &self.open[0];
        let offset = main.outline.parts[..main.part].last().map_or(0, |part| part.span.start);
        if self.log.work <= MAX_PATCHED_WORK {
            self.trail.changes.push(MacroChange { offset, name: name.clone(), earlier });
        }
    }

    /// Goes on after the part `to`.
    fn skip(&mut self, outline: &Outline, top: usize, to: usize) {
        if top == 0 {
            self.skipped.push(outline.parts[self.open[top].part - 1].span.end..outline.parts[to].span.start);
        }
        self.open[top].part = to + 1;
    }

    fn include(&mut self, operand: &[Lexeme], next: bool, span: Span) {
        self.log.spend(INCLUDE_WORK, span);
        if self.open.len() > MAX_INCLUDE_DEPTH {
            return self.log.refuse(span, format!("headers pass the include depth limit of {MAX_INCLUDE_DEPTH}"));
        }
        let Some(header) = self.header_of(operand, next) else {
            return match operand.first().filter(|name| name.is_identifier()) {
                Some(name) => self.miss_header(&name.text, true, span, "is not defined as the name of a header"),
                None => self.log.report(Diagnostic::error(span, "`#include` needs \"a name\" or <a name>")),
            };
        };
        let from_flags = builtin::is_command_line(&self.sources.file(span.file).path);
        let forced = from_flags.then(|| self.compilation.forced.get(self.forced)).flatten();
        self.forced += usize::from(from_flags);
        let includer = includer(&self.open, &self.sources);
        let found = match forced {
            Some(forced) => self.finder.find_forced(forced, &header, includer),
            None => self.finder.find(&header, includer),
        };
        match found {
            Ok((file, resume)) => {
                if file.synthetic {
                    self.unknowns.note_built_in(&header.name);
                }
                let depth = self.open.len();
                self.enter(file, resume, span, |file| Outline::cached(&file.path, &file.text));
                if let (Some(forced), Some(file)) = (forced, self.open.get_mut(depth)) {
                    file.is_silent = forced.only_macros;
                }
            }
            Err(ReadError::NotFound) => self.miss_header(
                &header.name,
                header.quoted,
                span,
                "was not found; add its folder to the include paths",
            ),
            Err(ReadError::Refused(cause)) => {
                self.miss_header(&header.name, true, span, &format!("cannot be read: {cause}"))
            }
        }
    }

    fn miss_header(&mut self, name: &str, may_be_own: bool, span: Span, cause: &str) {
        // Where a guess is turned round, a system's header that is not here says nothing about the project.
        if may_be_own || !self.enclosing().any(|within| within.is_turned) {
            self.unknowns.note_missing(name);
        }
        self.miss(name, span, cause);
    }

    fn miss(&mut self, name: &str, span: Span, cause: &str) {
        self.log.spend(self.missing_headers.len(), span);
        if !self.missing_headers.iter().any(|(known, at)| *at == span && known == name) {
            self.log.report(Diagnostic::hint(span, format!("`{name}` {cause}")));
            self.missing_headers.push((name.to_owned(), span));
        }
    }
}

impl OpenFile {
    fn new(id: FileId, outline: Arc<Outline>, resume: usize) -> OpenFile {
        OpenFile { id, outline, part: 0, code: 0..0, resume, within: Vec::new(), is_library: false, is_silent: false }
    }
}

impl Host for Reader<'_> {
    fn line(&mut self) -> Line<'_> {
        Line { macros: &self.macros, sources: &self.sources, log: &mut self.log }
    }

    fn read(&mut self) -> Option<Lexeme> {
        loop {
            let file = self.open.last_mut()?;
            if let Some(index) = file.code.next() {
                let mut lexeme = file.outline.code[index].clone();
                lexeme.span.file = file.id;
                self.log.spend(1, lexeme.span);
                return Some(lexeme);
            }
            if let Some(pragma) = self.advance() {
                return Some(pragma);
            }
        }
    }

    fn at_bracket(&self) -> bool {
        let rest = self.open.last().map_or(&[][..], |file| &file.outline.code[file.code.clone()]);
        rest.iter().find(|lexeme| lexeme.is_code()).is_some_and(|next| next.is("("))
    }
}

/// What the flags include counts as included by the main file.
fn includer<'a>(open: &[OpenFile], sources: &'a Sources) -> Includer<'a> {
    let real = open.iter().rfind(|file| !sources.file(file.id).synthetic);
    let (id, resume) = real.map_or((FileId::MAIN, 0), |file| (file.id, file.resume));
    Includer { path: &sources.file(id).path, resume }
}

fn placed(lexemes: &[Lexeme], span: Span) -> Vec<Lexeme> {
    lexemes.iter().map(|lexeme| Lexeme { span, ..lexeme.clone() }).collect()
}
