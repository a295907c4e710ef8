//! Infers an annotation: guesses a shape for each pointer from how the code uses it, lowers the function with those
//! guesses, and keeps the ones that some loop or recursion depends on.

mod draft;
mod target;
mod trial;

use super::cache::{Answer, Cache};
use super::query::{self, Study};
use super::{Driver, Subject, Unit, on_large_stack};
use crate::annotation::Annotation;
use crate::lower::clues::{Lead, LeadKind, Place};
use crate::{FileId, Span};
use costdist_analysis::lang::Site;
use costdist_analysis::{Pace, Problem};
use draft::{Draft, Entry};
use std::collections::BTreeMap;

/// How often the function is lowered for one annotation, and how many statements that may make in all.
const MAX_ROUNDS: usize = 7;
const MAX_STATEMENTS: usize = 30_000;

/// A larger function is not lowered again only to refine the annotation.
const MAX_REFINED: usize = 4_000;

/// With more names than this, the cases of a formula are too many to read.
const MAX_TESTED: usize = 4;

/// `iterations` sees every loop that is written as one, and is blind to the branches in between.
const FOR_LOOPS: &str = "iterations";
/// In macros `do { } while (0)` only groups statements, and counting it would crowd each formula.
const FOR_LOOPS_AND_MACROS: &str = "rounds";
const FOR_ANY_REPETITION: &str = "operations";

pub(super) static IMPROVEMENTS: Cache<Option<Improvement>> = Cache::new();

/// An annotation with more of its inputs described.
#[derive(Clone, Debug)]
pub struct Improvement {
    /// The call, and any `with:` that follows it.
    pub head: String,
    /// What is new in it: each input as C names it, and its value.
    pub additions: Vec<(String, String)>,
    pub problem: Problem,
    pub loop_names: BTreeMap<Site, String>,
}

impl Unit {
    /// The call and the clauses. None for a function that cannot be read.
    pub fn inferred_annotation(&self, function: &str) -> Option<Vec<String>> {
        self.with_more(&[function.into()], &[]).infer(function, false)
    }

    /// The same, but in a function without loops it names the numbers that its branches test, if they are few.
    pub fn inferred_with_tests(&self, function: &str) -> Option<Vec<String>> {
        self.with_more(&[function.into()], &[]).infer(function, true)
    }

    fn infer(&self, function: &str, names_tests: bool) -> Option<Vec<String>> {
        let mut draft = self.draft(function)?;
        if self.later_pace.1 == Pace::Rough {
            return Some(vec![draft.call(), format!("cost: {FOR_ANY_REPETITION}"), "library: counted".into()]);
        }
        let is_free = !self.settings().models.contains_key(FOR_LOOPS_AND_MACROS);
        let for_loops = if is_free { FOR_LOOPS_AND_MACROS } else { FOR_LOOPS };
        draft.clauses = format!("; cost: {for_loops}; library: counted");
        let Some(mut study) = self.study(&draft) else { return Some(vec![draft.call()]) };
        let model = match () {
            _ if study.misses_a_loop || study.sizes.has_recursion => Some(FOR_ANY_REPETITION),
            _ => study.has_loop.then_some(FOR_LOOPS),
        };
        if model != Some(FOR_LOOPS) {
            draft.clauses = format!("; cost: {}; library: counted", model.unwrap_or("assignments"));
            draft.checker.get_mut().forget_instrumented();
            // Only a loop that counted nothing can have been sliced away.
            if study.misses_a_loop || model.is_none() {
                study = self.study(&draft).unwrap_or(study);
            }
        }
        let tested = study.numbers.iter().filter(|(variable, _)| study.sizes.used.contains(variable));
        let tested = Vec::from_iter(tested.filter(|_| names_tests && model.is_none()).map(|it| it.1.clone()));
        let Study { counts_library, has_loop, has_false_loop, .. } = self.complete(&mut draft, study);
        // A function that a pointer was bound to may have brought the first loop.
        let model = model.or(has_loop.then_some(FOR_LOOPS));
        let model = model.map(|model| if model == FOR_LOOPS && has_false_loop { for_loops } else { model });
        for driver in tested.iter().filter(|_| tested.len() <= MAX_TESTED) {
            draft.add(Place::Entry(driver.clone()), LeadKind::Number, String::new());
        }
        draft.choose_names(true);
        let mut lines = vec![draft.call()];
        lines.extend(draft.law().into_iter().chain(draft.with()).chain(model.map(|model| format!("cost: {model}"))));
        lines.extend(counts_library.then(|| "library: counted".into()));
        Some(lines)
    }

    /// None if nothing that the annotation leaves unknown bounds a loop.
    pub fn improved(&self, annotation: &Annotation) -> Option<Improvement> {
        let improve = || {
            let function = &annotation.function.value;
            let mut draft = self.draft(function)?;
            draft.start_from(annotation);
            let study = self.study(&draft)?;
            self.complete(&mut draft, study);
            draft.choose_names(false);
            let unit = (!draft.entries.is_empty()).then(|| self.with_more(&[], &[draft.text()]))?;
            let sliced = unit.slice_as_read(unit.annotations.last()?, Subject::Annotated).ok()?;
            let head = Vec::from_iter([draft.call()].into_iter().chain(draft.with())).join("; ");
            Some(Improvement {
                head,
                additions: draft.additions(),
                problem: sliced.problem,
                loop_names: sliced.loop_names,
            })
        };
        let mut key = self.question_key(annotation, Subject::Annotated)?;
        key.question ^= super::digest::digest(&annotation.text);
        let (path, shelf) = (&self.sources.file(FileId::MAIN).path, self.shelf(&annotation.function.value));
        IMPROVEMENTS.get(path, &shelf, key, || Ok::<_, ()>(improve())).ok()?
    }

    /// Whether a `loop:` clause can name it, as it cannot the loop inside `strlen`.
    pub fn has_loop(&self, name: &str) -> bool {
        name.split_once('#').is_some_and(|(_, which)| crate::instrument::Plain::named(which).is_none())
    }

    /// None for a function that is not defined or has a fault.
    fn draft(&self, function: &str) -> Option<Draft<'_>> {
        let mut checker = self.checker();
        checker.kept = Some(Default::default());
        let body = on_large_stack(|| checker.defined_function(function).ok()?.and_then(|id| checker.body(id).ok()?))?;
        let parameters = body.parameters.iter().map(|&id| checker.variable(id).name.to_string()).collect();
        Some(Draft::new(self, function, parameters, checker))
    }

    fn study(&self, draft: &Draft) -> Option<Study> {
        let unit = Unit { is_draft: true, ..self.with_more(&[], &[draft.text()]) };
        on_large_stack(|| query::study(&unit, draft.unit, &mut draft.checker.borrow_mut()))
    }

    /// Leaves in the draft what matters. Gives the last study.
    fn complete(&self, draft: &mut Draft, mut study: Study) -> Study {
        let (mut tried, mut dropped): (Vec<Place>, Vec<Entry>) = Default::default();
        for _ in 0..MAX_ROUNDS.min(MAX_STATEMENTS / study.statements.max(1)).max(1) {
            let before = draft.entries.clone();
            for Lead { place, kind } in
                study.leads.iter().filter(|it| !matches!(it.kind, LeadKind::Object(_) | LeadKind::Extent(_)))
            {
                let target = || target::only_target(self, &draft.function, place);
                let name = if *kind == LeadKind::Function { target() } else { Some(String::new()) };
                if let Some(name) = name.filter(|_| !tried.contains(place) && draft.is_open(place)) {
                    tried.push(place.clone());
                    draft.add(place.clone(), kind.clone(), name);
                }
            }
            if draft.entries == before {
                // What was taken for a list and is not walked hides its own fields.
                let is_idle = |it: &Entry| {
                    matches!((&it.place, &it.kind), (Place::Entry(_), LeadKind::Linked(..)))
                        && !it.matters(&study.sizes)
                };
                dropped.extend(draft.entries.extract_if(.., |entry| is_idle(entry)));
                if draft.entries == before {
                    break;
                }
                tried.retain(|place| before.iter().any(|entry| entry.place == *place));
            }
            draft.drop_orphans();
            match self.study(draft) {
                Some(next) => study = next,
                None => {
                    draft.entries = before;
                    break;
                }
            }
        }
        let is_idle_string = |it: &Entry| matches!(it.kind, LeadKind::String(_)) && !it.matters(&study.sizes);
        let hides_null_tests = draft.entries.iter().any(is_idle_string);
        dropped.extend(draft.entries.extract_if(.., |entry| !entry.matters(&study.sizes)));
        draft.drop_orphans();
        if hides_null_tests && study.has_loop && study.statements <= MAX_REFINED {
            study = self.study(draft).unwrap_or(study);
        }
        for (variable, driver) in study.numbers.iter().filter(|(variable, _)| study.sizes.limits.contains(variable)) {
            draft.add(Place::Entry(driver.clone()), LeadKind::Number, String::new());
            // A field that the function sets first is still worth describing, as then no call is taken to change it.
            draft.unread.extend((!study.sizes.inputs.contains(variable)).then(|| Place::Entry(driver.clone())));
        }
        draft.limit_fields();
        if draft.entries.iter().any(|it| draft.has_cast(it)) && self.study(draft).is_none() {
            draft.entries = draft.entries.iter().filter(|it| !draft.has_cast(it)).cloned().collect();
        }
        let study = self.try_out(draft, study, &dropped);
        self.rule_out_null(draft, &study);
        study
    }

    /// A pointer that is tested for null would let the function end before its loops, unless they run only for null.
    fn rule_out_null(&self, draft: &mut Draft, study: &Study) {
        let count = draft.entries.len();
        for Lead { place, kind } in &study.leads {
            let is_tested = matches!(kind, LeadKind::Object(presence) if study.sizes.used.contains(presence));
            if is_tested && matches!(place, Place::Entry(Driver::Argument(_))) && !draft.goes_through(place) {
                draft.add(place.clone(), kind.clone(), String::new());
            }
        }
        let stops_the_loops =
            |after: Study| !draft.entries[..count].iter().any(|it| it.is_size() && it.matters(&after.sizes));
        let may_stop = draft.entries.len() > count && draft.entries.iter().any(Entry::is_size);
        if may_stop && study.statements <= MAX_REFINED && self.study(draft).is_some_and(stops_the_loops) {
            draft.entries.truncate(count);
        }
    }
}

impl Answer for Option<Improvement> {
    fn spans(&mut self) -> Vec<&mut Span> {
        Vec::new()
    }

    fn parts(&self) -> usize {
        self.as_ref().map_or(1, |it| super::cache::parts_in(&it.problem))
    }
}
