//! One function in the two versions: which annotations it is compared under, and what comes of that.

use crate::cli::args::{Diff, Options};
use crate::cli::input::Input;
use crate::cli::outcome::{Detail, Outcome};
use crate::cli::threads;
use costdist_algebra::Cancel;
use costdist_analysis::Solution;
use costdist_frontend::annotation::Annotation;
use costdist_ide::diff::{self, Change, Comparison, Rise, Terms, Version};
use std::ffi::OsStr;
use std::path::Path;
use std::sync::Arc;

pub struct Function {
    input: Arc<Input>,
    pub name: String,
    /// See [`costdist_frontend::Unit::outline_digest`].
    pub outline: Option<u64>,
}

pub enum Finding {
    Unchanged,
    /// Neither version can be analysed.
    Unread(String),
    Changed(Box<Entry>),
}

pub struct Entry {
    pub before: Option<Outcome>,
    pub after: Option<Outcome>,
    /// Present if both are.
    pub comparison: Option<Comparison>,
    pub is_strict: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    Changed(Change),
    Added,
    Removed,
}

/// A function under one of the annotations of a unit.
struct Question {
    input: Arc<Input>,
    place: usize,
    is_inferred: bool,
}

impl Function {
    /// It is there if it is defined. An annotation in the file also stands for it, so that its faults are told.
    pub fn find(input: &Arc<Input>, name: &str, options: &Options) -> Option<Function> {
        let function = Function { input: input.clone(), name: name.into(), outline: input.unit.outline_digest(name) };
        let is_own = input.unit.functions().iter().any(|it| it.name == name && it.name_span.file == input.file);
        let is_annotated = options.annotations.is_empty() && !function.written(options).is_empty();
        (is_own || is_annotated).then_some(function)
    }

    pub fn file_name(&self) -> Option<&OsStr> {
        Path::new(&self.input.name).file_name()
    }

    fn written(&self, options: &Options) -> Vec<Question> {
        let (all, own) = (self.input.unit.annotations().iter(), self.input.annotations(options));
        let is_own = |it: &Annotation| it.function.value == self.name && own.iter().any(|own| own.span == it.span);
        let places = all.enumerate().filter(|(_, annotation)| is_own(annotation));
        places.map(|(place, _)| Question { input: self.input.clone(), place, is_inferred: false }).collect()
    }

    fn under(&self, text: String, is_inferred: bool) -> Question {
        let input = Arc::new(self.input.extended(&[], &[text]));
        Question { place: input.unit.annotations().len() - 1, input, is_inferred }
    }

    fn inferred(&self, request: &Diff) -> Question {
        self.under(diff::infer(&self.input.unit, &self.name, request.inference.model.as_deref()), true)
    }

    /// Under an annotation that only the other version has. None if it does not fit this one.
    fn borrowing(&self, other: &Question) -> Option<Question> {
        let Annotation { text, function, .. } = other.version().annotation;
        let question = self.under(text.replacen(&function.value, &self.name, 1), false);
        let Version { unit, annotation } = question.version();
        unit.slice_without_doubts(annotation).is_ok().then_some(question)
    }
}

impl Question {
    fn version(&self) -> Version<'_> {
        Version { unit: &self.input.unit, annotation: &self.input.unit.annotations()[self.place] }
    }
}

/// One for each annotation. The old version comes first.
pub fn findings(functions: [Option<Function>; 2], request: &Diff) -> Vec<Finding> {
    let find = || {
        let questions = questions(&functions, request);
        questions.into_iter().map(|pair| pair.map_or(Finding::Unchanged, |pair| judge(pair, request))).collect()
    };
    threads::guard(find).unwrap_or_else(|fault| {
        Vec::from_iter(functions.iter().flatten().next().map(|it| Finding::Unread(format!("{}: {fault}", it.name))))
    })
}

/// None stands for a pair that is plainly the same.
fn questions(functions: &[Option<Function>; 2], request: &Diff) -> Vec<Option<[Option<Question>; 2]>> {
    let [mut old, mut new] =
        functions.each_ref().map(|it| it.as_ref().map(|it| it.written(&request.options)).unwrap_or_default());
    if old.is_empty() && new.is_empty() {
        let prints = functions.each_ref().map(|it| it.as_ref().map(|it| it.input.unit.fingerprint(&it.name)));
        let infer = || functions.each_ref().map(|it| Some(it.as_ref()?.inferred(request)));
        return vec![(prints[0] != prints[1]).then(infer)];
    }
    let mut pairs = Vec::new();
    for question in std::mem::take(&mut new) {
        match old.iter().position(|it| it.version().annotation.text == question.version().annotation.text) {
            Some(place) => pairs.push([Some(old.remove(place)), Some(question)]),
            None => new.push(question),
        }
    }
    let (mut old, mut new) = (old.into_iter(), new.into_iter());
    let borrowed = |side: usize, other: &Question| functions[side].as_ref()?.borrowing(other);
    pairs.extend(std::iter::from_fn(|| match (old.next(), new.next()) {
        (None, None) => None,
        (None, Some(new)) => Some([borrowed(0, &new), Some(new)]),
        (Some(old), None) => Some((borrowed(1, &old), old)).map(|(new, old)| [Some(old), new]),
        (old, new) => Some([old, new]),
    }));
    pairs.into_iter().map(Some).collect()
}

fn judge(questions: [Option<Question>; 2], request: &Diff) -> Finding {
    let (options, cancel) = (&request.options, Cancel::default());
    if let [Some(old), Some(new)] = &questions {
        match diff::is_unchanged(old.version(), new.version()) {
            Some(true) if !new.input.settings_are_broken => return Finding::Unchanged,
            None => return Finding::Unread(new.version().annotation.function.value.clone()),
            _ => {}
        }
    }
    let report = |it: &Question| Outcome::report(&it.input, it.version().annotation, options, Detail::Rows);
    let reports: [_; 2] =
        rayon::join(|| questions[0].as_ref().map(report), || questions[1].as_ref().map(report)).into();
    let is_strict = questions.iter().flatten().last().is_some_and(|it| it.input.policy.strict);
    let mut comparison = None;
    if let ([Some(old), Some(new)], [Some(before), Some(after)]) = (&questions, &reports) {
        let solve = |problem: &_| Solution::new(Clone::clone(problem), &cancel);
        let (values, allowance) = (&options.set.values(), request.fail_above.as_ref());
        let terms = Terms { values, allowance, is_strict, solve: &solve, cancel: &cancel };
        comparison = Some(diff::compare([old.version(), new.version()], [before, after], terms));
    }
    if comparison.as_ref().is_some_and(|it| it.verdict.change == Change::Same) {
        return Finding::Unchanged;
    }
    let [before, after] = [0, 1].map(|side| {
        let (question, report) = questions[side].as_ref().zip(reports[side].as_ref())?;
        let mut outcome = Outcome::of(&question.input, question.version().annotation, report, Detail::Rows);
        outcome.is_inferred = question.is_inferred;
        Some(outcome)
    });
    Finding::Changed(Box::new(Entry { before, after, comparison, is_strict }))
}

impl Entry {
    /// The new version, if there is one.
    pub fn latest(&self) -> &Outcome {
        self.after.as_ref().or(self.before.as_ref()).expect("a function is in some version")
    }

    pub fn kind(&self) -> Kind {
        match &self.comparison {
            Some(comparison) => Kind::Changed(comparison.verdict.change),
            None if self.after.is_some() => Kind::Added,
            None => Kind::Removed,
        }
    }

    pub fn rise(&self) -> Option<&Rise> {
        self.comparison.as_ref()?.rise.as_ref()
    }

    pub(super) fn rank(&self) -> impl Ord + use<> {
        let grown = self.comparison.as_ref().filter(|it| it.growth().is_some());
        let growth = grown.map_or(2, |it| u8::from(it.summaries[1].order < it.summaries[0].order));
        let limit = self.comparison.as_ref().and_then(|it| it.limit).unwrap_or(Change::Unknown);
        (growth, self.kind(), limit, self.latest().file.clone(), self.latest().line)
    }
}

impl Kind {
    pub fn name(self) -> &'static str {
        match self {
            Kind::Changed(change) => change.name(),
            Kind::Added => "added",
            Kind::Removed => "removed",
        }
    }
}
