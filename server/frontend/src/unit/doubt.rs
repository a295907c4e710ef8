//! Which guesses about the build an answer rests on. Each is made the other way, to see whether the problem changes.

use super::cache::Answer;
use super::extension::Extension;
use super::{Sliced, Subject, Unit};
use crate::annotation::Annotation;
use crate::check::span_of;
use crate::preprocess::{Question, Turned};
use crate::settings::{Trial, Variation};
use crate::{Diagnostic, FileId, Span};
use costdist_algebra::Cancel;
use costdist_analysis::lang::Expr;
use costdist_analysis::{Solution, Status, Values};
use rustc_hash::{FxHashMap, FxHashSet};
use std::cell::OnceCell;
use std::collections::VecDeque;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

/// How many other readings of its file one answer may ask for, and how many tokens all that are kept may have.
const MAX_READINGS: usize = 32;
const MAX_TOKENS: usize = 4_000_000;

/// An answer names this many guessed conditions at most.
const MAX_QUESTIONS: usize = 3;

/// Two problems of at most this many parts are solved if they differ, as their answers may not.
const MAX_SOLVED_PARTS: usize = 300;

/// A distribution, and the assumptions under which it holds.
type Formula = (Expr, Vec<Expr>);

/// A way in which the real build may differ from the one that is taken.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct World {
    pub variation: Option<Variation>,
    pub turned: Turned,
    /// The calibrated model whose compiler reads the file.
    pub model: Option<String>,
}

/// The same file in other worlds, each read when it is first needed.
#[derive(Default)]
pub struct Readings(Mutex<FxHashMap<World, Arc<Reading>>>);

#[derive(Default)]
struct Reading {
    unit: OnceLock<Arc<Unit>>,
    /// From before the last edit.
    earlier: Mutex<Option<Arc<Unit>>>,
}

struct Inquiry<'a> {
    unit: &'a Unit,
    annotation: &'a Annotation,
    sliced: &'a Sliced,
    formula: OnceCell<Option<Formula>>,
}

impl Readings {
    pub fn count(&self) -> usize {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).len()
    }

    /// What the next revision starts from. Worlds that this one did not ask for are dropped.
    pub fn handed_on(&self) -> Readings {
        let readings = std::mem::take(&mut *self.0.lock().unwrap_or_else(PoisonError::into_inner));
        let used = readings.into_iter().filter_map(|(world, reading)| Some((world, reading.unit.get()?.clone())));
        let next = |unit| Arc::new(Reading { unit: OnceLock::new(), earlier: Mutex::new(Some(unit)) });
        Readings(Mutex::new(used.map(|(world, unit)| (world, next(unit))).collect()))
    }
}

impl Unit {
    pub(super) fn add_doubts(&self, annotation: &Annotation, sliced: &mut Sliced) {
        let inquiry = Inquiry { unit: self, annotation, sliced, formula: OnceCell::new() };
        let (messages, questions) = (inquiry.guesses_about_commands(), inquiry.guessed_conditions());
        let here = annotation.function.span;
        sliced.doubts.extend(messages.into_iter().map(|message| Diagnostic::warning(here, message)));
        for Question { reason, span, .. } in questions {
            let has_place = span != Span::default() && !self.sources.file(span.file).synthetic;
            let message = format!("{}; {}", reason.guess, reason.remedy);
            if sliced.doubts.iter().all(|doubt| doubt.message != message) {
                sliced.doubts.push(Diagnostic::warning(if has_place { span } else { here }, message));
                sliced.notes.extend(reason.guess.contains("the missing `").then_some(reason.guess));
            }
        }
    }

    pub(super) fn reading(&self, world: &World) -> Arc<Unit> {
        let mut readings = self.readings.0.lock().unwrap_or_else(PoisonError::into_inner);
        let tokens: usize = self.units.iter().map(|unit| unit.preprocessed.tokens.len()).sum();
        if !readings.contains_key(world) && readings.len() * tokens > MAX_TOKENS {
            readings.clear();
        }
        let reading = readings.entry(world.clone()).or_default().clone();
        drop(readings);
        let read = || {
            if let Some(Extension { base, functions, annotations }) = &self.extension {
                let unit = base.reading(world).extended(functions, annotations);
                return Arc::new(Unit { later_pace: self.later_pace, ..unit });
            }
            let (main, earlier) = (self.sources.file(FileId::MAIN), reading.earlier.lock().map(|mut it| it.take()));
            let patched = earlier.ok().flatten().and_then(|unit| unit.patched(&main.text, self.files.clone()));
            Arc::new(patched.unwrap_or_else(|| {
                Unit::read(
                    &main.path,
                    main.text.clone(),
                    &self.replacements,
                    world
                        .model
                        .as_ref()
                        .map_or_else(|| self.build.clone(), |it| self.build.for_model(it, &*self.files)),
                    world.clone(),
                    self.files.clone(),
                )
            }))
        };
        reading.unit.get_or_init(read).clone()
    }

    /// The annotation in another reading of the file, where that has it.
    pub(super) fn counterpart(&self, original: &Unit, annotation: &Annotation) -> Option<&Annotation> {
        let place =
            |unit: &Unit, span: Span| (span.file == FileId::MAIN, span.start, unit.sources.text(span).to_owned());
        self.annotations.iter().find(|other| {
            other.span.start == annotation.span.start && place(self, other.span) == place(original, annotation.span)
        })
    }

    /// The guessed conditions that the code of an annotation can depend on.
    fn questions(&self, annotation: &Annotation) -> Vec<Question> {
        let mut code = vec![vec![]; self.units.len()];
        code[0].push((annotation.span, annotation.span));
        let has_guesses = self.units.iter().any(|unit| unit.preprocessed.has_guesses());
        for ((unit, item), extent) in if has_guesses { self.reached(annotation) } else { Vec::new() } {
            let (tokens, range) =
                (&self.units[unit].preprocessed.tokens, self.units[unit].outline.items[item].tokens.clone());
            let before = range.start.checked_sub(1).map(|at| tokens[at].span).filter(|span| span.file == extent.file);
            code[unit].push((extent, Span { start: before.map_or(0, |span| span.end.min(extent.start)), ..extent }));
            let included =
                tokens[range].chunk_by(|a, b| a.span.file == b.span.file).filter(|run| run[0].span.file != extent.file);
            code[unit].extend(included.map(|run| span_of(run, 0..run.len())).map(|span| (span, span)));
        }
        let of_units = self.units.iter().zip(&code).filter(|(_, code)| !code.is_empty());
        let mut questions =
            Vec::from_iter(of_units.flat_map(|(unit, code)| unit.preprocessed.questions_behind(code, &self.sources)));
        let mut seen = FxHashSet::default();
        questions.retain(|question| seen.insert(question.key.clone()));
        questions
    }
}

impl Inquiry<'_> {
    fn guesses_about_commands(&self) -> Vec<String> {
        if self.unit.compilations.iter().all(|compilation| compilation.guesses.is_empty()) {
            return Vec::new();
        }
        let (reached, mut messages) = (self.unit.reached(self.annotation), Vec::new());
        for (index, compilation) in self.unit.compilations.iter().enumerate() {
            let unit = &self.unit.units[index];
            let items = reached.iter().filter(|((other, _), _)| *other == index);
            let code = Vec::from_iter(
                items.map(|((_, item), _)| &unit.preprocessed.tokens[unit.outline.items[*item].tokens.clone()]),
            );
            for guess in compilation.guesses.iter().filter(|_| !code.is_empty()) {
                let matters = || match &guess.trial {
                    Trial::Always => true,
                    Trial::Words(words) => {
                        let words = Vec::from_iter(words.split(' '));
                        let mut runs = code.iter().flat_map(|tokens| tokens.windows(words.len()));
                        runs.any(|run| run.iter().map(|token| &*token.text).eq(words.iter().copied()))
                    }
                    Trial::Variations(variations) => {
                        let world =
                            |variation: &Variation| World { variation: Some(variation.clone()), ..World::default() };
                        variations.len() > MAX_READINGS
                            || variations.iter().any(|it| self.differs_in(&self.unit.reading(&world(it))))
                    }
                };
                if !messages.contains(&guess.message) && matters() {
                    messages.push(guess.message.clone());
                }
            }
        }
        messages
    }

    /// Tries every set of turned guesses, the smallest first. If there are too many, none is cleared.
    fn guessed_conditions(&self) -> Vec<Question> {
        let questions = self.unit.questions(self.annotation);
        let mut pending = VecDeque::from_iter(
            questions.iter().enumerate().map(|(blamed, it)| (Turned::from([it.key.clone()]), blamed)),
        );
        let (mut seen, mut guilty) = (FxHashSet::default(), Vec::new());
        while let Some((turned, blamed)) = pending.pop_front() {
            // Once one has been found, only the others that matter by themselves are worth naming.
            if guilty.len() == MAX_QUESTIONS || (!guilty.is_empty() && (turned.len() > 1 || seen.len() == MAX_READINGS))
            {
                break;
            }
            if !seen.insert(turned.clone()) {
                continue;
            }
            if seen.len() > MAX_READINGS {
                guilty.push(blamed);
                break;
            }
            let other = self.unit.reading(&World { turned: turned.clone(), ..World::default() });
            let is_possible = !other.units.iter().any(|unit| unit.preprocessed.is_impossible());
            if is_possible && self.differs_in(&other) {
                guilty.push(blamed);
            } else if let Some(annotation) = other.counterpart(self.unit, self.annotation) {
                let further = other.questions(annotation).into_iter().filter(|it| !turned.contains(&it.key));
                pending.extend(further.map(|it| (turned.iter().cloned().chain([it.key]).collect(), blamed)));
            }
        }
        guilty.into_iter().map(|index| questions[index].clone()).collect()
    }

    /// Where the annotation is not compiled at all, it claims nothing.
    fn differs_in(&self, other: &Unit) -> bool {
        let Some(annotation) = other.counterpart(self.unit, self.annotation) else { return false };
        let calls = |sliced: &Sliced| Vec::from_iter(sliced.uncounted.iter().map(|call| call.value.clone()));
        match other.slice_as_read(annotation, Subject::Annotated) {
            Ok(sliced) if sliced.constants != self.sliced.constants || calls(&sliced) != calls(self.sliced) => true,
            Ok(sliced) if sliced.warnings.len() > self.sliced.warnings.len() && other.world.turned.is_empty() => true,
            Ok(sliced) if sliced.problem == self.sliced.problem => false,
            Ok(sliced) => {
                let own = self.formula.get_or_init(|| exact_formula(self.sliced));
                own.is_none() || *own != exact_formula(&sliced)
            }
            Err(_) => !other.lacks(&annotation.function.value),
        }
    }
}

/// None unless it is exact and quick to find.
fn exact_formula(sliced: &Sliced) -> Option<Formula> {
    let cancel = Cancel::default();
    let solution = (sliced.parts() <= MAX_SOLVED_PARTS).then(|| Solution::new(sliced.problem.clone(), &cancel))?;
    // What has no formula would now be run on every input.
    if !sliced.problem.inputs.is_empty() {
        cancel.cancel();
    }
    let answer = solution.answer(&Values::new(), 0, &cancel);
    Some((answer.pmf.filter(|_| answer.status == Status::Exact)?, answer.assumptions))
}
