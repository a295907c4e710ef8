//! The conditionals that may go another way in the real build, and which of them a piece of code can depend on.
//!
//! This errs towards "depends". Reading the file again with the guess turned round then tells for sure.

use super::Preprocessed;
use super::lexer::Lexeme;
use super::macros::{Item, Macro, Macros};
use super::unknown::Reason;
use crate::{Sources, Span};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeSet;
use std::sync::Arc;

/// The keys of the questions that are answered the other way.
pub type Turned = BTreeSet<Arc<str>>;

/// A condition whose outcome is a guess, or a macro whose value is.
#[derive(Clone, Debug)]
pub struct Question {
    /// Equal for conditions that go the same way.
    pub key: Arc<str>,
    pub reason: Reason,
    pub span: Span,
}

/// A conditional that has a question, or that tests a macro which another suspect decides.
#[derive(Clone, Debug, Default)]
pub struct Suspect {
    /// From `#if` to `#endif`, and then each header that is read under it.
    pub spans: Vec<Span>,
    pub questions: Vec<Question>,
    /// The suspects that decide the macros which it tests.
    pub causes: Vec<usize>,
    /// A branch ends inside a declaration, so it is a part of the one after it.
    pub runs_on: bool,
    /// It has a pragma, or a header that cannot be looked into, and so may change anything.
    pub is_wild: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Suspects {
    pub all: Vec<Suspect>,
    /// The macros, functions and constants that some branch of a suspect defines.
    pub decided: FxHashMap<Arc<str>, Vec<usize>>,
    /// The definitions that were replaced or taken away.
    pub former: FxHashMap<Arc<str>, Vec<Arc<Macro>>>,
    /// A guess was turned round and led straight to an `#error`, so no real build is like this one.
    pub is_impossible: bool,
}

/// The macros that some words can expand to.
pub struct Closure<'a> {
    pub macros: &'a Macros,
    pub former: &'a FxHashMap<Arc<str>, Vec<Arc<Macro>>>,
    /// The names that `##` has made.
    pub pasted: &'a BTreeSet<Arc<str>>,
}

impl Suspects {
    pub fn decide(&mut self, name: &Arc<str>, suspect: usize) {
        let deciders = self.decided.entry(name.clone()).or_default();
        if !deciders.contains(&suspect) {
            deciders.push(suspect);
        }
    }

    pub fn deciders<'a>(&self, names: impl IntoIterator<Item = &'a str>) -> Vec<usize> {
        let mut deciders =
            Vec::from_iter(names.into_iter().filter_map(|name| self.decided.get(name)).flatten().copied());
        deciders.sort_unstable();
        deciders.dedup();
        deciders
    }

    pub fn with_causes(&self, mut pending: Vec<usize>) -> impl Iterator<Item = &Suspect> {
        let mut found = BTreeSet::new();
        while let Some(index) = pending.pop() {
            if found.insert(index) {
                pending.extend(&self.all[index].causes);
            }
        }
        found.into_iter().map(|index| &self.all[index])
    }

    pub fn spans(&mut self) -> impl Iterator<Item = &mut Span> {
        self.all.iter_mut().flat_map(|it| it.spans.iter_mut().chain(it.questions.iter_mut().map(|it| &mut it.span)))
    }
}

impl<'a> Closure<'a> {
    pub fn of(&self, words: impl IntoIterator<Item = &'a str>) -> FxHashSet<&'a str> {
        let (mut pending, mut seen) = (Vec::from_iter(words), FxHashSet::default());
        let mut pastes = false;
        loop {
            while let Some(name) = pending.pop() {
                if seen.insert(name) {
                    for definition in
                        self.macros.get(name).into_iter().chain(self.former.get(name).into_iter().flatten())
                    {
                        pastes |= Item::collect_words(&definition.body, &mut pending);
                    }
                }
            }
            let has_parts = |name: &str| {
                let cuts = || (1..name.len()).filter_map(|at| name.split_at_checked(at));
                cuts().any(|(start, _)| seen.contains(start)) && cuts().any(|(_, end)| seen.contains(end))
            };
            let pasted = self.pasted.iter().take_while(|_| pastes).map(|name| &**name);
            pending.extend(pasted.filter(|name| !seen.contains(name) && has_parts(name)));
            if pending.is_empty() {
                return seen;
            }
        }
    }
}

impl Preprocessed {
    /// The reasons of those that `code` can depend on.
    pub fn guesses_behind(&self, code: Span, sources: &Sources) -> Vec<&str> {
        let suspects = self.suspects_behind(&[(code, code)], &self.words_of(&[(code, code)], sources));
        suspects.flat_map(|suspect| &suspect.questions).map(|question| &*question.reason.guess).collect()
    }

    /// Each piece of `code` comes with the same from the end of the token before it.
    pub(crate) fn questions_behind(&self, code: &[(Span, Span)], sources: &Sources) -> Vec<Question> {
        let words = self.words_of(code, sources);
        let suspects = self.suspects_behind(code, &words);
        let mut questions = Vec::from_iter(suspects.flat_map(|suspect| &suspect.questions).cloned());
        let guessed = words.iter().filter_map(|word| self.macros.get(*word)).filter_map(|it| Some((it, it.guess?)));
        let mut values = Vec::from_iter(guessed.map(|(definition, guess)| Question {
            key: definition.name.clone(),
            reason: Reason::of_value(&definition.name, guess.value),
            span: Span::default(),
        }));
        values.sort_by(|a, b| a.key.cmp(&b.key));
        questions.append(&mut values);
        questions
    }

    /// Whether any code can depend on a guess.
    pub(crate) fn has_guesses(&self) -> bool {
        !self.suspects.all.is_empty() || self.trail.uses_guess
    }

    pub(crate) fn is_impossible(&self) -> bool {
        self.suspects.is_impossible
    }

    pub(crate) fn visit_guesses(&mut self, visit: impl FnMut(&mut Span)) {
        let listed = self.missing_headers.iter_mut().chain(&mut self.guesses).map(|(_, span)| span);
        listed.chain(self.suspects.spans()).for_each(visit);
    }

    pub(super) fn words_of<'a>(&'a self, code: &[(Span, Span)], sources: &'a Sources) -> FxHashSet<&'a str> {
        let texts = code.iter().map(|(span, _)| sources.text(*span));
        let words =
            texts.flat_map(|text| text.split(|letter: char| !letter.is_alphanumeric() && !matches!(letter, '_' | '$')));
        let closure = Closure { macros: &self.macros, former: &self.suspects.former, pasted: &self.trail.pasted };
        closure.of(words.filter(|word| !word.is_empty()))
    }

    fn suspects_behind(
        &self,
        code: &[(Span, Span)],
        words: &FxHashSet<&str>,
    ) -> impl Iterator<Item = &Suspect> + use<'_> {
        let all = &self.suspects.all;
        let touches = |suspect: &Suspect| {
            let meets = |&(piece, with_gap): &(Span, Span)| {
                suspect.spans.iter().any(|span| span.overlaps(if suspect.runs_on { with_gap } else { piece }))
            };
            suspect.is_wild || code.iter().any(meets)
        };
        let mut pending = self.suspects.deciders(words.iter().copied());
        pending.extend((0..all.len()).filter(|&index| touches(&all[index])));
        self.suspects.with_causes(pending)
    }
}

/// The functions and constants that a run of code seems to define.
pub fn defined_in(code: &[Lexeme]) -> Vec<&Arc<str>> {
    let (mut names, mut depth, mut is_constant) = (Vec::new(), 0usize, false);
    // The last name outside all brackets.
    let mut latest: Option<&Lexeme> = None;
    for (index, lexeme) in code.iter().enumerate() {
        match &*lexeme.text {
            "{" if depth == 0 && index > 0 && code[index - 1].is(")") => {
                let is_function = |name: &&Lexeme| !matches!(&*name.text, "if" | "for" | "while" | "switch");
                names.extend(latest.take().filter(is_function).map(|name| &name.text));
                depth += 1;
            }
            "(" | "[" | "{" => depth += 1,
            ")" | "]" | "}" => depth = depth.saturating_sub(1),
            _ if depth > 0 => {}
            ";" => is_constant = false,
            "const" | "constexpr" => is_constant = true,
            "=" if is_constant => names.extend(latest.take().map(|name| &name.text)),
            _ if lexeme.is_identifier() => latest = Some(lexeme),
            _ => {}
        }
    }
    names
}
