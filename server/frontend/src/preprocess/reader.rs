//! Walks through the files, obeys their directives, and hands out the tokens between them.

use super::embed::{Embed, MAX_EMBEDDED_BYTES};
use super::expand::{Host, Line};
use super::include::{Finder, Header, Includer};
use super::lexer::{Kind, Lexeme};
use super::limits::MAX_INCLUDE_DEPTH;
use super::log::Log;
use super::macros::{self, Macro, Macros};
use super::outline::{Outline, Part, PartKind};
use super::patch::{MAX_PATCHED_WORK, MacroChange, Trail};
use super::{Preprocessed, Token, TokenKind, builtin, condition};
use crate::{Abi, DataModel, Diagnostic, FileId, Files, Flags, ReadError, SourceFile, Sources, Span, normalize};
use rustc_hash::{FxHashMap, FxHashSet};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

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
    guessed_macros: FxHashMap<Arc<str>, usize>,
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
    /// The latest conditional here that was guessed, and is in no other such, as an index of `guesses`.
    guess: Option<usize>,
}

impl<'a> Reader<'a> {
    pub fn new(
        path: &Path,
        text: Arc<str>,
        flags: &'a Flags,
        (model, abi): (DataModel, Abi),
        files: &'a dyn Files,
    ) -> Reader<'a> {
        let main = SourceFile { path: path.to_owned(), text, synthetic: false };
        let mut outline = Outline::new(&main.text);
        let mut reader = Reader::idle(Finder::new(files, &flags.include_paths, &main), macros::computed());
        reader.comments = std::mem::take(&mut outline.comments);
        reader.enter(main, 0, Span::default(), |_| Arc::new(outline));
        for prelude in [builtin::command_line(flags), builtin::predefined(model, abi)] {
            reader.enter(prelude, 0, Span::default(), |file| Outline::cached(&file.path, &file.text));
        }
        reader
    }

    /// Reads a run of code in the main file, with the macros that are in force there.
    pub fn resume(sources: Sources, mut code: Outline, macros: Macros, files: &'a dyn Files) -> Reader<'a> {
        let mut reader = Reader::idle(Finder::new(files, &[], sources.file(FileId::MAIN)), macros);
        (reader.sources, reader.comments) = (sources, std::mem::take(&mut code.comments));
        reader.open.push(OpenFile {
            id: FileId::MAIN,
            outline: Arc::new(code),
            part: 0,
            code: 0..0,
            resume: 0,
            guess: None,
        });
        reader
    }

    fn idle(finder: Finder<'a>, macros: Macros) -> Reader<'a> {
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
            guessed_macros: FxHashMap::default(),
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
        let skipped = &self.skipped;
        self.comments.retain(|comment| {
            let next = skipped.get(skipped.partition_point(|range| range.end <= comment.start));
            !next.is_some_and(|range| range.contains(&comment.start))
        });
        let Log { mut diagnostics, refusal, counter, uses_line, work, .. } = self.log;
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
            guessed_macros: self.guessed_macros,
            diagnostics,
            refusal,
            macros: self.macros,
            trail: Trail { reads, sources, work, uses_line, uses_counter: counter > 0, ..self.trail },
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
        if !self.once.contains(id) {
            self.open.push(OpenFile { id: *id, outline: outline.clone(), part: 0, code: 0..0, resume, guess: None });
        }
    }

    /// Obeys the parts of the innermost file up to its next run of code, a header, a pragma or its end.
    fn advance(&mut self) -> Option<Lexeme> {
        let top = self.open.len() - 1;
        let (file, outline) = (self.open[top].id, self.open[top].outline.clone());
        while let Some(part) = outline.parts.get(self.open[top].part).filter(|_| !self.log.refused()) {
            let span = Span { file, ..part.span };
            self.log.spend(1, span);
            self.open[top].part += 1;
            match &part.kind {
                PartKind::Code(range) => {
                    self.open[top].code = range.clone();
                    return None;
                }
                PartKind::Define(definition) => {
                    self.guessed_macros.extend(self.guess_around(span).map(|guess| (definition.name.clone(), guess)));
                    self.define(&definition.name, Some(definition));
                }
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
                PartKind::Report(diagnostic) => self.log.report(Diagnostic { span, ..(**diagnostic).clone() }),
            }
        }
        self.open.pop();
        None
    }

    /// None takes the definition away.
    fn define(&mut self, name: &Arc<str>, definition: Option<&Arc<Macro>>) {
        let earlier = match definition {
            Some(definition) => self.macros.insert(name.clone(), definition.clone()),
            None => self.macros.remove(name),
        };
        let main = &self.open[0];
        let offset = main.outline.parts[..main.part].last().map_or(0, |part| part.span.start);
        if self.log.work <= MAX_PATCHED_WORK {
            self.trail.changes.push(MacroChange { offset, name: name.clone(), earlier });
        }
    }

    /// Goes on after the first branch that holds, starting with the one just read.
    fn choose_branch(&mut self, outline: &Outline, top: usize) {
        loop {
            let index = self.open[top].part - 1;
            let PartKind::Branch(branch) = &outline.parts[index].kind else { return };
            let Some(condition) = &branch.condition else { return };
            let span = Span { file: self.open[top].id, ..outline.parts[index].span };
            let whole = Span { end: outline.parts[branch.end].span.end, ..span };
            let is_guard = index == 0 && branch.end + 1 == outline.parts.len();
            if self.holds(placed(condition, span), span, whole, is_guard) {
                return;
            }
            self.skip(outline, top, branch.next);
        }
    }

    /// Goes on after the part `to`.
    fn skip(&mut self, outline: &Outline, top: usize, to: usize) {
        if top == 0 {
            self.skipped.push(outline.parts[self.open[top].part - 1].span.end..outline.parts[to].span.start);
        }
        self.open[top].part = to + 1;
    }

    fn holds(&mut self, condition: Vec<Lexeme>, span: Span, whole: Span, is_guard: bool) -> bool {
        self.log.spend(condition.len(), span);
        let includer = includer(&self.open, &self.sources);
        let line = Line { macros: &self.macros, sources: &self.sources, log: &mut self.log };
        let outcome = match condition::evaluate(condition, line, &mut |header, is_resource| match is_resource {
            true => self.finder.resource(header, includer).ok(),
            false => self.finder.find(header, includer).ok().map(|_| Vec::new()),
        }) {
            Ok(outcome) => outcome,
            Err(fault) => {
                self.log.report(Diagnostic::error(span, format!("this condition cannot be read: {fault}")));
                self.guess("a condition that cannot be read is taken as false".into(), whole);
                return false;
            }
        };
        // Names with a leading underscore belong to the compiler, not to a header.
        let undefined = outcome.undefined.iter().find(|name| !name.starts_with('_') && !is_guard);
        if let Some(name) = outcome.called {
            let guess = format!("`{name}` is not a macro, so `{name}(...)` is taken as 0");
            self.log.report(Diagnostic::warning(span, &guess));
            self.guess(guess, whole);
        } else if let (Some(name), Some((header, _))) = (undefined, self.missing_headers.first()) {
            self.guess(format!("`{name}` is taken as undefined, though the missing `{header}` may define it"), whole);
        }
        outcome.holds
    }

    fn guess(&mut self, reason: String, whole: Span) {
        if let (None, Some(file)) = (self.guess_around(whole), self.open.last_mut()) {
            file.guess = Some(self.guesses.len());
        }
        self.guesses.push((reason, whole));
    }

    fn guess_around(&self, span: Span) -> Option<usize> {
        self.open.last()?.guess.filter(|&guess| self.guesses[guess].1.overlaps(span))
    }

    fn include(&mut self, operand: &[Lexeme], next: bool, span: Span) {
        self.log.spend(INCLUDE_WORK, span);
        if self.open.len() > MAX_INCLUDE_DEPTH {
            return self.log.refuse(span, format!("headers pass the include depth limit of {MAX_INCLUDE_DEPTH}"));
        }
        let Some(header) = Header::read(operand, next, &mut self.line()) else {
            return match operand.first().filter(|name| name.is_identifier()) {
                Some(name) => self.miss(&name.text, span, "is not defined as the name of a header"),
                None => self.log.report(Diagnostic::error(span, "`#include` needs \"a name\" or <a name>")),
            };
        };
        match self.finder.find(&header, includer(&self.open, &self.sources)) {
            Ok((file, resume)) => self.enter(file, resume, span, |file| Outline::cached(&file.path, &file.text)),
            Err(ReadError::NotFound) => {
                self.miss(&header.name, span, "was not found; add its folder to the include paths")
            }
            Err(ReadError::Refused(cause)) => self.miss(&header.name, span, &format!("cannot be read: {cause}")),
        }
    }

    fn embed(&mut self, operand: &[Lexeme], span: Span) {
        self.log.spend(INCLUDE_WORK, span);
        let embed = match Embed::read(operand, &mut self.line()) {
            Ok(embed) => embed,
            Err(fault) => {
                self.missing_headers.push(("#embed".into(), span));
                return self.log.report(Diagnostic::error(span, fault));
            }
        };
        let cause = match self.finder.resource(&embed.resource, includer(&self.open, &self.sources)) {
            Ok(bytes) if embed.taken(&bytes).len() <= MAX_EMBEDDED_BYTES => {
                self.log.spend(bytes.len() / INCLUDE_WORK + embed.taken(&bytes).len(), span);
                let taken = embed.taken(&bytes);
                let code =
                    Vec::from_iter(embed.lexemes(taken, span).into_iter().map(|it| Lexeme { expanded: true, ..it }));
                let parts = vec![Part { span, kind: PartKind::Code(0..code.len()) }];
                let outline = Arc::new(Outline { parts, code, ..Outline::default() });
                return self.open.push(OpenFile {
                    id: span.file,
                    outline,
                    part: 0,
                    code: 0..0,
                    resume: 0,
                    guess: None,
                });
            }
            Ok(_) => format!("passes the limit of {} KiB for `#embed`, and is left out", MAX_EMBEDDED_BYTES >> 10),
            Err(ReadError::NotFound) => "was not found; add its folder to the include paths".into(),
            Err(ReadError::Refused(cause)) => format!("cannot be read: {cause}"),
        };
        self.miss(&embed.resource.name, span, &cause);
    }

    fn miss(&mut self, name: &str, span: Span, cause: &str) {
        self.log.spend(self.missing_headers.len(), span);
        if !self.missing_headers.iter().any(|(known, at)| *at == span && known == name) {
            self.log.report(Diagnostic::hint(span, format!("`{name}` {cause}")));
            self.missing_headers.push((name.to_owned(), span));
        }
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

/// A forced include is looked for as though the main file named it.
fn includer<'a>(open: &[OpenFile], sources: &'a Sources) -> Includer<'a> {
    let real = open.iter().rfind(|file| !sources.file(file.id).synthetic);
    let (id, resume) = real.map_or((FileId::MAIN, 0), |file| (file.id, file.resume));
    Includer { path: &sources.file(id).path, resume }
}

fn placed(lexemes: &[Lexeme], span: Span) -> Vec<Lexeme> {
    lexemes.iter().map(|lexeme| Lexeme { span, ..lexeme.clone() }).collect()
}
