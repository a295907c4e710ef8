//! The answers for a file, ready for any format.

use super::args::{Inference, Options};
use super::input::Input;
use super::message::{Document, Message, Place};
use super::page::Page;
use super::{Usage, terminal, threads};
use costdist_algebra::Cancel;
use costdist_analysis::lang::Name;
use costdist_analysis::{Answer, At, Bar, Severity, Solution, Status, Values};
use costdist_frontend::annotation::{Annotation, models};
use costdist_frontend::suggest::advice;
use costdist_frontend::{DataModel, Diagnostic, PricedName, Span};
use costdist_ide::report::{Calibration, Report, Scope, Verdict, report_under, settable};
use costdist_ide::survey::{Cause, Summary};
use rayon::prelude::*;
use std::collections::{BTreeSet, HashSet};
use std::path::Path;
use std::sync::Arc;

/// The lines of a text histogram.
const BARS: usize = 25;

/// How much is worked out besides the formulas.
#[derive(Clone, Copy, PartialEq)]
pub enum Detail {
    /// The rows of a table.
    Rows,
    Plot,
    /// The rows, and the loop that is responsible.
    Line,
    /// That loop, plots and the source.
    Page,
}

#[derive(Default)]
pub struct FileOutcome {
    pub name: String,
    pub results: Vec<Outcome>,
    /// Those that belong to no one annotation.
    pub messages: Vec<Message>,
    /// All that have an annotation, also those that `--function` left out.
    annotated: Vec<String>,
    defined: Vec<String>,
    /// The names of the cost models that its settings know.
    pub models: Vec<String>,
    pub missing_headers: Vec<String>,
    /// The names that its `costdist.toml` prices, each with whether the file mentions it.
    pub priced: Vec<(PricedName, bool)>,
}

pub struct Outcome {
    /// The C file, even if the annotation came from the command line.
    pub file: String,
    /// That of the annotation, or for `--annotation` that of the function.
    pub line: usize,
    pub function: String,
    /// As the annotation writes it.
    pub call: String,
    /// The whole annotation on one line, as `--annotation` takes it.
    pub annotation: String,
    pub is_inferred: bool,
    pub measures_return: bool,
    pub model: Option<String>,
    pub unit: Option<String>,
    pub target: String,
    pub data_model: DataModel,
    pub counts_nothing: bool,
    pub answer: Answer,
    /// Where each loop of `answer.open` stands.
    pub open_loops: Vec<Place>,
    pub scope: Scope,
    /// The warnings among `messages` that name a guess.
    pub doubts: Vec<Message>,
    pub uncounted: Vec<String>,
    pub calibration: Option<Calibration>,
    pub summary: Summary,
    pub cause: Option<(Cause, Place)>,
    pub plot: Option<Plot>,
    pub page: Option<Page>,
    pub budgets: Vec<BudgetOutcome>,
    /// Without those of the budgets.
    pub messages: Vec<Message>,
    settable: Option<Vec<Name>>,
}

pub struct BudgetOutcome {
    /// As it is written.
    pub text: String,
    pub verdict: Verdict,
    pub message: Message,
    pub warnings: Vec<Message>,
}

pub struct Plot {
    pub at: At,
    pub status: Status,
    pub bars: Vec<Bar>,
    /// The parameters for which a value was picked.
    pub picked: Vec<Name>,
}

impl FileOutcome {
    /// `read` gives the input for the file at `path`.
    pub fn of(
        path: &Path,
        text: &Arc<str>,
        read: impl FnOnce() -> Input,
        options: &Options,
        detail: Detail,
    ) -> FileOutcome {
        FileOutcome::with_more(path, text, read, (options, detail), |_| Vec::new())
    }

    /// `more` answers for functions that have no annotation.
    pub fn with_more(
        path: &Path,
        text: &Arc<str>,
        read: impl FnOnce() -> Input,
        (options, detail): (&Options, Detail),
        more: impl FnOnce(&Input) -> Vec<Outcome>,
    ) -> FileOutcome {
        let input = match threads::guard(read) {
            Ok(input) => input,
            Err(fault) => return FileOutcome::failed(path, text.clone(), fault),
        };
        let annotations = input.annotations(options).into_par_iter().with_max_len(1);
        let mut results: Vec<Outcome> = annotations.map(|it| Outcome::new(&input, it, options, detail)).collect();
        results.extend(more(&input));
        let unit = &input.unit;
        let priced = input.policy.priced.iter().map(|it| (it.clone(), unit.mentions_word(&it.name)));
        let built_in = models().map(|model| model.name.to_owned());
        FileOutcome {
            results,
            priced: priced.collect(),
            annotated: unit.annotations().iter().map(|annotation| annotation.function.value.clone()).collect(),
            defined: unit
                .functions()
                .iter()
                .filter(|it| it.name_span.file == input.file)
                .map(|it| it.name.clone())
                .collect(),
            models: built_in.chain(unit.settings().models.keys().cloned()).collect(),
            missing_headers: unit
                .missing_headers()
                .filter(|_| !unit.functions().is_empty())
                .map(String::from)
                .collect(),
            name: input.name,
            messages: input.messages,
        }
    }

    pub fn failed(path: &Path, text: Arc<str>, fault: String) -> FileOutcome {
        let name = path.display().to_string();
        FileOutcome::unread(name.clone(), Message::error(Document::new(name, text).place(0..0), fault))
    }

    pub fn unread(name: String, why: Message) -> FileOutcome {
        FileOutcome { name, messages: vec![why], ..FileOutcome::default() }
    }

    /// An error elsewhere in a file does not count against the answers that it leaves standing.
    pub fn passed(&self) -> bool {
        self.results.iter().all(Outcome::passed) && (self.is_annotated() || !self.has_error())
    }

    pub fn has_error(&self) -> bool {
        self.messages.iter().any(|message| message.severity == Severity::Error)
    }

    pub fn is_annotated(&self) -> bool {
        !self.annotated.is_empty()
    }
}

/// Leaves each message only where it first occurs, as files share headers and settings, and annotations share callees.
pub fn drop_repeats(files: &mut [FileOutcome]) {
    let mut seen = HashSet::new();
    for file in files {
        let lists = file.results.iter_mut().map(|result| &mut result.messages).chain([&mut file.messages]);
        lists.for_each(|messages| messages.retain(|message| seen.insert(message.clone())));
    }
}

/// Objects to a `--function` or a `--set` that nothing answers to.
pub fn check_options(files: &[FileOutcome], options: &Options) -> Result<(), Usage> {
    let results = || files.iter().flat_map(|file| &file.results);
    if let Some(name) = options.function.as_ref().filter(|_| results().next().is_none()) {
        let known = files.iter().flat_map(|file| file.annotated.iter().chain(&file.defined));
        return Err(no_annotation_of(name, known.map(String::as_str)));
    }
    let Some(lists) = results().map(|result| result.settable.as_ref()).collect::<Option<Vec<_>>>() else {
        return Ok(());
    };
    let names: BTreeSet<&str> = lists.into_iter().flatten().map(|name| &**name).collect();
    for name in options.set.values().keys().filter(|name| !names.contains(&***name)) {
        let advice = if names.is_empty() { "there are none".into() } else { advice(name, names.iter().copied()) };
        terminal::warning(&format!("`--set {name}` names no parameter; {advice}"));
    }
    Ok(())
}

/// Objects to a `--cost` that no file's settings know.
pub fn check_model<'a>(known: impl Iterator<Item = &'a String>, inference: &Inference) -> Result<(), Usage> {
    let known = BTreeSet::from_iter(known.map(String::as_str));
    match inference.model.as_deref().filter(|model| !known.is_empty() && !known.contains(model)) {
        Some(model) => {
            Err(Usage(format!("there is no cost model `{model}`; {}", advice(model, known.iter().copied()))))
        }
        None => Ok(()),
    }
}

pub fn no_annotation_of<'a>(function: &str, annotated: impl Iterator<Item = &'a str>) -> Usage {
    let annotated: BTreeSet<&str> = annotated.collect();
    let advice = match annotated.is_empty() {
        true => format!("give one with `--annotation '{function}(...)'`"),
        false => advice(function, annotated.iter().copied()),
    };
    Usage(format!("no annotation names `{function}`; {advice}"))
}

impl Outcome {
    pub fn passed(&self) -> bool {
        self.is_answered() && self.passes_check()
    }

    /// Budgets can hold with no general answer, where each value in the range has one of its own.
    pub fn passes_check(&self) -> bool {
        let all_hold = self.budgets.iter().all(|budget| budget.verdict == Verdict::Holds);
        all_hold && (self.is_answered() || !self.budgets.is_empty())
    }

    pub fn is_answered(&self) -> bool {
        matches!(self.answer.status, Status::Exact | Status::Bounded)
    }

    /// Those about its budgets that hold.
    pub fn budget_warnings(&self) -> impl Iterator<Item = &Message> {
        self.budgets.iter().flat_map(|budget| &budget.warnings)
    }

    /// A verdict such as `exact`, as it must be said of this answer.
    pub fn qualified(&self, verdict: &str) -> String {
        let calibration = self.calibration.as_ref().filter(|_| self.is_answered());
        calibration.map_or(verdict.into(), |calibration| calibration.qualify(verdict))
    }

    pub fn measure(&self) -> &'static str {
        if self.measures_return { "return" } else { "cost" }
    }

    fn new(input: &Input, annotation: &Annotation, options: &Options, detail: Detail) -> Outcome {
        Outcome::of(input, annotation, &Outcome::report(input, annotation, options, detail), detail)
    }

    pub fn report(input: &Input, annotation: &Annotation, options: &Options, detail: Detail) -> Report {
        let cancel = Cancel::default();
        let refused = |status, cause: &str| {
            Report::refused(annotation, status, vec![Diagnostic::error(annotation.function.span, cause)])
        };
        let solve = |problem: &_| Solution::at_pace(Clone::clone(problem), input.unit.pace_of(annotation), &cancel);
        let rows = if matches!(detail, Detail::Plot | Detail::Page) { 0 } else { options.rows };
        match input.settings_are_broken {
            true => refused(Status::Error, "this is not analysed until the error in the settings is mended"),
            false => threads::guard(|| {
                report_under(&input.policy, &input.unit, annotation, &options.set.values(), rows, &solve, &cancel)
            })
            .unwrap_or_else(|fault| refused(Status::Unsupported, &fault)),
        }
    }

    pub fn of(input: &Input, annotation: &Annotation, report: &Report, detail: Detail) -> Outcome {
        Outcome::blaming(None, input, annotation, report, detail)
    }

    /// Without a `cause` it looks for one.
    pub fn blaming(
        cause: Option<Cause>,
        input: &Input,
        annotation: &Annotation,
        report: &Report,
        detail: Detail,
    ) -> Outcome {
        let cancel = Cancel::default();
        let solve = |problem: &_| Solution::at_pace(Clone::clone(problem), input.unit.pace_of(annotation), &cancel);
        let is_random = report.sliced.as_ref().is_some_and(|sliced| !sliced.problem.inputs.is_empty());
        let plotted = detail == Detail::Plot || (detail == Detail::Page && is_random);
        let find_cause = || cause.or_else(|| Cause::of(&input.unit, annotation, report, &solve, &cancel));
        let cause = matches!(detail, Detail::Line | Detail::Page).then(|| threads::guard(find_cause).ok()?).flatten();
        let of_budgets: Vec<Diagnostic> = report.budgets.iter().flat_map(|budget| budget.diagnostics()).collect();
        let others = report.diagnostics.iter().filter(|diagnostic| !of_budgets.contains(diagnostic));
        let mut messages: Vec<Message> = others.map(|diagnostic| input.message(diagnostic)).collect();
        let plot = threads::guard(|| plotted.then(|| Plot::new(report, &cancel)).flatten()).unwrap_or_else(|fault| {
            messages.push(input.message(&Diagnostic::warning(annotation.function.span, fault)));
            None
        });
        let sources = input.unit.sources();
        let budgets = report.budgets.iter().map(|budget| BudgetOutcome {
            text: sources.text(budget.span).into(),
            verdict: budget.verdict,
            message: input.message(&budget.diagnostic()),
            warnings: budget.diagnostics().skip(1).map(|warning| input.message(&warning)).collect(),
        });
        let arguments =
            Vec::from_iter(annotation.arguments.iter().map(|argument| sources.text(argument.span))).join(", ");
        let sliced = report.sliced.as_ref();
        let of_cost = sliced.filter(|_| !annotation.measures_return);
        let open = report.answer.open.iter().flat_map(|open| &open.loops);
        let compiled = input.unit.as_compiled(annotation);
        let outcome = Outcome {
            is_inferred: input.is_inferred(annotation),
            summary: Summary::of(report),
            cause: cause.map(|cause| (cause.clone(), input.place(cause.span()))),
            page: None,
            file: input.name.clone(),
            line: home(input, annotation).start.line,
            function: annotation.function.value.clone(),
            call: format!("{}({arguments})", annotation.function.value),
            annotation: annotation.text.clone(),
            measures_return: annotation.measures_return,
            model: of_cost.map(|sliced| sliced.model.clone()),
            unit: of_cost.map(|sliced| sliced.unit.clone()),
            target: compiled.as_ref().unwrap_or(&input.unit).target(),
            data_model: compiled.as_ref().map_or(input.data_model, |unit| unit.settings().data_model),
            counts_nothing: of_cost.is_some_and(|sliced| sliced.counts_nothing),
            plot,
            budgets: budgets.collect(),
            messages,
            settable: sliced.map(|sliced| settable(annotation, sliced)),
            open_loops: sliced
                .into_iter()
                .flat_map(|sliced| open.clone().map(|it| input.place(sliced.span(it.site))))
                .collect(),
            scope: report.scope(),
            doubts: report.doubts().iter().map(|doubt| input.message(doubt)).collect(),
            uncounted: of_cost.iter().flat_map(|sliced| &sliced.uncounted).map(|call| call.value.clone()).collect(),
            calibration: report.calibration.clone(),
            answer: report.answer.clone(),
        };
        Outcome { page: (detail == Detail::Page).then(|| Page::new(input, annotation, report, &outcome)), ..outcome }
    }
}

impl Plot {
    fn new(report: &Report, cancel: &Cancel) -> Option<Plot> {
        let solution =
            report.solution.as_ref().filter(|_| matches!(report.answer.status, Status::Exact | Status::Bounded))?;
        let (at, status) = match &report.answer.at {
            Some(at) => (at.clone(), report.answer.status),
            None => {
                let example = solution.answer(&solution.example_values(&report.values), 0, cancel);
                (example.at?, example.status)
            }
        };
        let values: &Values = &at.values;
        let picked = values.keys().filter(|name| !report.values.contains_key(*name)).cloned().collect();
        Some(Plot { bars: solution.bars(values, BARS, cancel), at, status, picked })
    }
}

/// The place in the C file that stands for the annotation.
fn home(input: &Input, annotation: &Annotation) -> Place {
    let in_main_file = |span: &Span| span.file == input.file;
    let definition = || input.unit.functions().iter().find(|function| function.name == annotation.function.value);
    let span =
        Some(annotation.span).filter(in_main_file).or_else(|| Some(definition()?.name_span).filter(in_main_file));
    input.place(span.unwrap_or_default())
}
