//! The answers for a file, ready for any format.

use super::args::Options;
use super::input::{Input, Snapshot};
use super::message::{Document, Message, Place};
use super::{Usage, terminal, threads};
use costdist_algebra::Cancel;
use costdist_analysis::lang::Name;
use costdist_analysis::{Answer, At, Bar, Severity, Solution, Status, Values};
use costdist_frontend::annotation::Annotation;
use costdist_frontend::suggest::advice;
use costdist_frontend::{DataModel, Diagnostic, PricedName, Span};
use costdist_ide::report::{Report, Scope, Verdict, report_under, settable};
use rayon::prelude::*;
use std::collections::{BTreeSet, HashSet};
use std::path::Path;
use std::sync::Arc;

/// The lines of a text histogram.
const BARS: usize = 25;

pub struct FileOutcome {
    pub name: String,
    pub results: Vec<Outcome>,
    /// Those that belong to no one annotation.
    pub messages: Vec<Message>,
    /// All that have an annotation, also those that `--function` left out.
    annotated: Vec<String>,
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
    pub plot: Option<Plot>,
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
    pub fn new(path: &Path, text: Arc<str>, options: &Options, files: &Arc<Snapshot>, plotted: bool) -> FileOutcome {
        let name = path.display().to_string();
        let input = match threads::guard(|| Input::new(path, text.clone(), options, files)) {
            Ok(input) => input,
            Err(fault) => {
                let place = Document::new(name.clone(), text).place(0..0);
                return FileOutcome::unread(name, Message::error(place, fault));
            }
        };
        let results = input
            .annotations(options)
            .into_par_iter()
            .map(|annotation| Outcome::new(&input, annotation, options, plotted));
        let results: Vec<Outcome> = results.collect();
        let annotated = input.unit.annotations().iter().map(|annotation| annotation.function.value.clone()).collect();
        let priced = input.policy.priced.iter().map(|it| (it.clone(), input.unit.mentions_word(&it.name)));
        FileOutcome { priced: priced.collect(), name, results, messages: input.messages, annotated }
    }

    pub fn unread(name: String, why: Message) -> FileOutcome {
        FileOutcome { name, results: Vec::new(), messages: vec![why], annotated: Vec::new(), priced: Vec::new() }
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
        return Err(no_annotation_of(name, files.iter().flat_map(|file| &file.annotated).map(String::as_str)));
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

    pub fn measure(&self) -> &'static str {
        if self.measures_return { "return" } else { "cost" }
    }

    fn new(input: &Input, annotation: &Annotation, options: &Options, plotted: bool) -> Outcome {
        let cancel = Cancel::default();
        let refused = |status, cause: &str| {
            Report::refused(annotation, status, vec![Diagnostic::error(annotation.function.span, cause)])
        };
        let solve = |problem: &_| Solution::new(Clone::clone(problem), &cancel);
        let rows = if plotted { 0 } else { options.rows };
        let report = match input.settings_are_broken {
            true => refused(Status::Error, "this is not analysed until the error in the settings is mended"),
            false => threads::guard(|| {
                report_under(&input.policy, &input.unit, annotation, &options.set.values(), rows, &solve, &cancel)
            })
            .unwrap_or_else(|fault| refused(Status::Unsupported, &fault)),
        };
        let of_budgets: Vec<Diagnostic> = report.budgets.iter().flat_map(|budget| budget.diagnostics()).collect();
        let others = report.diagnostics.iter().filter(|diagnostic| !of_budgets.contains(diagnostic));
        let mut messages: Vec<Message> = others.map(|diagnostic| input.message(diagnostic)).collect();
        let plot = threads::guard(|| plotted.then(|| Plot::new(&report, &cancel)).flatten()).unwrap_or_else(|fault| {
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
        Outcome {
            file: input.name.clone(),
            line: home(input, annotation).start.line,
            function: annotation.function.value.clone(),
            call: format!("{}({arguments})", annotation.function.value),
            annotation: annotation.text.clone(),
            measures_return: annotation.measures_return,
            model: of_cost.map(|sliced| sliced.model.clone()),
            unit: of_cost.map(|sliced| sliced.unit.clone()),
            target: input.unit.target(),
            data_model: input.data_model,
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
            answer: report.answer,
        }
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
    let in_main_file = |span: &Span| span.file == costdist_frontend::FileId::MAIN;
    let definition = || input.unit.functions().iter().find(|function| function.name == annotation.function.value);
    let span =
        Some(annotation.span).filter(in_main_file).or_else(|| Some(definition()?.name_span).filter(in_main_file));
    input.place(span.unwrap_or_default())
}
