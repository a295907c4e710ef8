//! Choosing the branch of a conditional, and keeping track of those whose choice is a guess.

use super::{Reader, includer, placed};
use crate::preprocess::condition::{self, Surroundings};
use crate::preprocess::expand::{Host, Line};
use crate::preprocess::guess::{Closure, Question, Suspect, defined_in};
use crate::preprocess::include::{Header, Includer};
use crate::preprocess::lexer::Lexeme;
use crate::preprocess::outline::{Outline, Part, PartKind};
use crate::preprocess::unknown::{Reason, Scope};
use crate::{Diagnostic, Span};
use rustc_hash::FxHashSet;
use std::path::PathBuf;

/// How many headers are looked into for what one conditional may define.
const MAX_SURVEYED: usize = 200;

/// A suspect that is being read.
pub struct Within {
    pub suspect: usize,
    /// The part that is its `#endif`.
    pub end: usize,
    pub is_turned: bool,
}

/// What the conditions of one conditional have brought up.
#[derive(Default)]
struct Findings {
    questions: Vec<Question>,
    causes: Vec<usize>,
    is_turned: bool,
}

impl Reader<'_> {
    /// Goes on after the first branch that holds, starting with the one just read.
    pub(super) fn choose_branch(&mut self, outline: &Outline, top: usize) {
        let (first, file, mut findings) = (self.open[top].part - 1, self.open[top].id, Findings::default());
        let PartKind::Branch(opening) = &outline.parts[first].kind else { return };
        while let index = self.open[top].part - 1
            && let PartKind::Branch(branch) = &outline.parts[index].kind
            && let Some(condition) = &branch.condition
        {
            let span = Span { file, ..outline.parts[index].span };
            let whole = Span { end: outline.parts[branch.end].span.end, ..span };
            let default = Fallback::of(condition, &outline.parts[index + 1..branch.next]);
            if self.holds(placed(condition, span), (span, whole), default, &mut findings) {
                break;
            }
            self.skip(outline, top, branch.next);
        }
        if !findings.questions.is_empty() || !findings.causes.is_empty() {
            let whole = Span { file, start: outline.parts[first].span.start, end: outline.parts[opening.end].span.end };
            let suspect = self.suspect(whole, outline, &outline.parts[first..opening.end]);
            let known = &mut self.suspects.all[suspect];
            findings.questions.retain(|question| known.questions.iter().all(|it| it.key != question.key));
            findings.causes.retain(|cause| !known.causes.contains(cause));
            known.questions.append(&mut findings.questions);
            known.causes.append(&mut findings.causes);
            self.open[top].within.push(Within { suspect, end: opening.end, is_turned: findings.is_turned });
        }
    }

    /// The suspects that the reader is inside, the innermost last.
    pub(super) fn enclosing(&self) -> impl DoubleEndedIterator<Item = &Within> {
        self.open.iter().flat_map(|file| file.within.iter().filter(|within| file.part <= within.end))
    }

    fn holds(
        &mut self,
        condition: Vec<Lexeme>,
        (span, whole): (Span, Span),
        default: Fallback,
        findings: &mut Findings,
    ) -> bool {
        self.log.spend(condition.len(), span);
        let includer = includer(&self.open, &self.sources);
        let scope = match () {
            _ if self.sources.file(span.file).synthetic => Scope::BuiltIn,
            _ if self.open.last().is_some_and(|file| file.is_library) => Scope::Library,
            _ => Scope::Project,
        };
        let words =
            Vec::from_iter(condition.iter().filter(|_| !self.suspects.decided.is_empty()).map(|it| it.text.clone()));
        let line = Line { macros: &self.macros, sources: &self.sources, log: &mut self.log };
        let has_default = default != Fallback::None;
        let mut around =
            Surroundings { finder: &mut self.finder, includer, unknowns: &self.unknowns, scope, has_default };
        let outcome = condition::evaluate(condition.clone(), line, &mut around).unwrap_or_else(|fault| {
            self.log.report(Diagnostic::error(span, format!("this condition cannot be read: {fault}")));
            let guess = "a condition that cannot be read is taken as false".into();
            let doubt = Some(Reason { guess, remedy: "mend it".into() });
            condition::Outcome { holds: false, called: None, key: crate::preprocess::lexer::spell(&condition), doubt }
        });
        if let Some(name) = &outcome.called {
            self.log.report(Diagnostic::warning(span, condition::called(name).guess));
        }
        let closure = Closure { macros: &self.macros, former: &self.suspects.former, pasted: &self.log.pasted };
        findings.causes.extend(self.suspects.deciders(closure.of(words.iter().map(|word| &**word))));
        let Some(reason) = outcome.doubt.filter(|_| default != Fallback::Guard) else { return outcome.holds };
        let is_turned = self.turned.contains(&*outcome.key);
        self.guesses.push((reason.guess.clone(), whole));
        findings.questions.push(Question { key: outcome.key.into(), reason, span });
        findings.is_turned |= is_turned;
        outcome.holds != is_turned
    }

    /// Its number. A conditional that is read again keeps the one it has.
    fn suspect(&mut self, whole: Span, outline: &Outline, parts: &[Part]) -> usize {
        let fresh = self.suspects.all.len();
        let suspect = *self.suspected.entry(whole).or_insert(fresh);
        if suspect == fresh {
            self.suspects.all.push(Suspect { spans: vec![whole], ..Suspect::default() });
            let Includer { path, resume } = includer(&self.open, &self.sources);
            self.survey(suspect, (outline, parts), (path.into(), resume), &mut FxHashSet::default());
        }
        suspect
    }

    /// Notes all that these parts may define, whichever branches are taken.
    fn survey(
        &mut self,
        suspect: usize,
        (outline, parts): (&Outline, &[Part]),
        file: (PathBuf, usize),
        seen: &mut FxHashSet<PathBuf>,
    ) {
        self.log.surveyed += parts.len();
        if self.log.surveyed > crate::preprocess::limits::MAX_WORK {
            return self.suspects.all[suspect].is_wild = true;
        }
        for part in parts {
            match &part.kind {
                PartKind::Define(definition) => self.suspects.decide(&definition.name, suspect),
                PartKind::Undefine(name) => self.suspects.decide(name, suspect),
                PartKind::Code(range) => {
                    let code = &outline.code[range.clone()];
                    defined_in(code).into_iter().for_each(|name| self.suspects.decide(name, suspect));
                    self.suspects.all[suspect].runs_on |=
                        code.last().is_some_and(|last| !last.is(";") && !last.is("}"));
                }
                PartKind::Pragma(text) => {
                    let mut starts = ["pack", "weak", "push_macro", "pop_macro"].into_iter();
                    self.suspects.all[suspect].is_wild |=
                        seen.is_empty() && starts.any(|start| text.starts_with(start));
                    self.suspects.all[suspect].runs_on |= text.starts_with("loopbound");
                }
                PartKind::Include { operand, next } => {
                    let header = Header::written(operand, *next);
                    let includer = Includer { path: &file.0, resume: file.1 };
                    match header.as_ref().map(|header| self.finder.find(header, includer)) {
                        Some(Ok((found, _))) if seen.contains(&found.path) => {}
                        Some(Ok((found, resume))) if seen.len() < MAX_SURVEYED => {
                            seen.insert(found.path.clone());
                            let inner = Outline::cached(&found.path, &found.text);
                            self.survey(suspect, (&inner, &inner.parts), (found.path, resume), seen);
                        }
                        Some(Err(_)) if header.is_some_and(|header| !self.unknowns.may_lack(&header)) => {}
                        _ => self.suspects.all[suspect].is_wild = true,
                    }
                }
                PartKind::Embed(_) | PartKind::Branch(_) | PartKind::EndIf | PartKind::Report(_) => {}
            }
        }
    }

    /// A budget must not go unchecked in silence because of a guess.
    pub(super) fn warn_of_annotations(&mut self, skipped: &[Span]) {
        for &comment in skipped.iter().filter(|_| !self.suspects.all.is_empty()) {
            let is_annotation = self.sources.text(comment).to_lowercase().contains("toanalyze");
            let holder = (is_annotation
                .then(|| self.suspects.all.iter().rposition(|it| it.spans[0].contains(comment))))
            .flatten();
            let mut behind = self.suspects.with_causes(Vec::from_iter(holder));
            if let Some(Question { reason, .. }) = behind.find_map(|suspect| suspect.questions.first()) {
                let message = format!("this annotation is passed over, as {}; {}", reason.guess, reason.remedy);
                self.log.report(Diagnostic::warning(comment, message));
            }
        }
    }

    pub(super) fn header_of(&mut self, operand: &[Lexeme], next: bool) -> Option<Header> {
        // What a macro names as the header is in doubt if the macro is.
        let closure = Closure { macros: &self.macros, former: &self.suspects.former, pasted: &self.log.pasted };
        for suspect in self.suspects.deciders(closure.of(operand.iter().map(|lexeme| &*lexeme.text))) {
            self.suspects.all[suspect].is_wild = true;
        }
        Header::read(operand, next, &mut self.line())
    }
}

/// What an `#ifndef` does about the name that it tests.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Fallback {
    None,
    /// It gives it a value.
    Value,
    /// It defines it to keep what follows from being read twice.
    Guard,
}

impl Fallback {
    fn of(condition: &[Lexeme], branch: &[Part]) -> Fallback {
        let mut words = condition.iter().map(|lexeme| &*lexeme.text).filter(|word| !matches!(*word, "(" | ")"));
        let (Some("!"), Some("defined"), Some(name), None) = (words.next(), words.next(), words.next(), words.next())
        else {
            return Fallback::None;
        };
        let own = branch.iter().take(3).find_map(|part| match &part.kind {
            PartKind::Define(definition) if &*definition.name == name => Some(definition),
            _ => None,
        });
        let upper = name.trim_end_matches('_').to_uppercase();
        let names_a_file = ["_H", "_INCLUDED", "_DEFINED", "_DECLARED"].iter().any(|ending| upper.ends_with(ending));
        match own {
            Some(own) if branch.len() > 1 && own.parameters.is_none() && (own.body.is_empty() || names_a_file) => {
                Fallback::Guard
            }
            Some(_) => Fallback::Value,
            None => Fallback::None,
        }
    }
}
