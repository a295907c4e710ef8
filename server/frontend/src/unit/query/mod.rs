//! One question put to a unit, from the annotation to the lowered program and on to the problem.

mod ask;
mod calibration;
mod confined;
mod gates;
mod guesses;
mod loop_names;
mod notes;
mod problem;
mod specimen;

pub use guesses::{slice, slice_with_tallies, tallies};

use super::bind::Binder;
use super::{Refusal, Subject, Unit};
use crate::annotation::{Annotation, models};
use crate::calibration::Entry;
use crate::check::Checker;
use crate::flow;
use crate::flow::sizes::{Sizes, sizes};
use crate::instrument::{self, Meter, Model};
use crate::lower::clues::Lead;
use crate::lower::question::State;
use crate::lower::{Confined, Lowered, Question, lower};
use crate::suggest::{advice, closest};
use crate::typed::{Body, FunctionId, Kind};
use crate::{Diagnostic, Driver, FileId, other_language};
use costdist_analysis::lang::{Expr, Name};
use costdist_analysis::{Pace, Status};

/// A file with more pairs of an annotation and a function gets no suggestions for misspelt names.
const MAX_COMPARISONS: usize = 1_000_000;

pub struct Query<'a> {
    annotation: &'a Annotation,
    function: FunctionId,
    pace: Pace,
    checker: Checker<'a>,
    binder: Binder<'a>,
    meter: Meter<'a>,
    model: String,
    unit_name: String,
    lowered: Lowered,
    type_limits: Vec<Expr>,
    /// A note for each `loop:` fact that is used.
    trusted: Vec<String>,
    with: Vec<State>,
    /// See [`Unit::entry`].
    entry: Option<(&'a Entry, Entry)>,
}

/// How a question is asked differently from the plain way.
#[derive(Default)]
struct Supposed<'a> {
    /// The guesses that are read the other way.
    suspected: &'a [Diagnostic],
    confined: Confined,
    tallies_loops: bool,
    /// Has checked some of the same translation units already.
    earlier: Option<&'a Checker<'a>>,
}

/// What an annotation is inferred from.
pub struct Study {
    pub leads: Vec<Lead>,
    /// The variables that stand for an integer on entry.
    pub numbers: Vec<(Name, Driver)>,
    pub sizes: Sizes,
    /// Of the lowered program.
    pub statements: usize,
    pub has_loop: bool,
    /// It reaches a `do { } while (0)`.
    pub has_false_loop: bool,
    pub misses_a_loop: bool,
    pub counts_library: bool,
}

/// Lowers what the annotation reaches and hands it to `answer`.
pub fn ask<T>(
    unit: &Unit,
    annotation: &Annotation,
    subject: Subject,
    answer: impl FnOnce(Query) -> Result<T, Refusal>,
) -> Result<T, Refusal> {
    ask_supposing(unit, annotation, subject, Supposed::default(), answer)
}

/// Leaves in `checker` what has been checked. `draft` is `home` with one more annotation, which may have linked more files.
pub fn study<'h>(draft: &Unit, home: &'h Unit, checker: &mut Checker<'h>) -> Option<Study> {
    let is_same = draft.units.len() == home.units.len();
    let supposed = Supposed { earlier: is_same.then_some(checker), ..Supposed::default() };
    let answer = |query: Query| Ok((is_same.then(|| home.checker_after(&query.checker)), query.study()));
    let (later, study) = ask_supposing(draft, draft.annotations.last()?, Subject::Annotated, supposed, answer).ok()?;
    later.into_iter().for_each(|later| *checker = later);
    Some(study)
}

fn ask_supposing<T>(
    unit: &Unit,
    annotation: &Annotation,
    subject: Subject,
    Supposed { suspected, confined, tallies_loops, earlier }: Supposed,
    answer: impl FnOnce(Query) -> Result<T, Refusal>,
) -> Result<T, Refusal> {
    let preprocessed = &unit.units[0].preprocessed;
    let path = &unit.sources.file(FileId::MAIN).path;
    if let Some(language) = other_language(path) {
        let name = path.file_name().unwrap_or_default().display();
        let message = format!("`{name}` is {language}, and only C is analysed; move the function to a `.c` file");
        return Err(Refusal::unsupported(annotation.function.span, message));
    }
    if !annotation.errors.is_empty() {
        return Err(Refusal { status: Status::Error, diagnostics: annotation.errors.clone() });
    }
    if let Some(limit) = &preprocessed.refusal {
        return Err(Refusal { status: Status::Unsupported, diagnostics: vec![limit.clone()] });
    }
    let paths = ask::paths(unit, annotation)?;
    let mut checker = earlier.map_or_else(|| unit.checker(), |earlier| unit.checker_after(earlier));
    checker.guesses.borrow_mut().suspected = suspected.to_vec();
    let (function, body) = find_function(unit, annotation, &mut checker)?;
    let measures_return = annotation.measures_return && subject == Subject::Annotated;
    if measures_return && !matches!(body.result.kind, Kind::Int(_) | Kind::Opaque(_)) {
        let message = format!("`measure: return` needs an integer, and `{}` returns none", annotation.function.value);
        return Err(Refusal::error(annotation.function.span, message));
    }
    let (model, name, unit_name) = find_model(unit, annotation)?;
    let recipe = unit.recipe(annotation).filter(|_| !matches!(subject, Subject::Trips(_)));
    let entry = recipe.map(|recipe| unit.entry(annotation, recipe)).transpose()?;
    let (model, unit_name) = match (subject, model, &entry) {
        (Subject::Trips(span), ..) => (Model::Trips(span), "iterations"),
        _ if measures_return => (Model::Nothing, ""),
        (Subject::NeverRun, _, entry) => (entry.as_ref().map_or(Model::Nothing, |it| Model::NeverRun(it.0)), unit_name),
        (_, Model::Weighted(costs), Some((entry, _))) => (Model::Calibrated(costs, entry), unit_name),
        _ => (model, unit_name),
    };

    let mut binder = Binder::new(annotation, &checker)?;
    let inside = if let Subject::CostInside(span) = subject { Some(span) } else { None };
    let mut meter = if subject == Subject::Uncounted { Meter::tallying_uncounted(model) } else { Meter::new(model) };
    meter.counts_library = annotation.counts_library.unwrap_or(unit.build.facts.counts_library) && entry.is_none();
    let question = ask::question(unit, annotation, (function, &body), &paths, &mut binder, &mut checker)?;
    let question = Question { measures_return, inside, confined, tallies_loops, ..question };
    let type_limits = gates::type_limits(&question, &body, &checker, &binder.parameters);
    let mut lowered = lower(&mut checker, &meter, &question, body)?;
    let trusted = ask::check_facts(unit, annotation, &question, &mut lowered, &mut binder, &checker)?;
    ask::drop_objects(annotation, &lowered.findings.objects, &mut binder)?;
    for (formula, span) in &lowered.findings.probabilities {
        if let Some(input) = formula.free_variables().iter().find(|name| binder.is_input(name)) {
            return Err(Refusal::error(
                *span,
                format!("`{input}` is random, and a probability may mention only parameters"),
            ));
        }
        binder.add_names(formula, *span, &checker)?;
    }
    binder.check_values()?;
    answer(Query {
        annotation,
        function,
        pace: unit.pace_of(annotation),
        checker,
        binder,
        meter,
        model: name.into(),
        unit_name: unit_name.into(),
        lowered,
        type_limits,
        trusted,
        with: question.with,
        entry,
    })
}

fn find_function(unit: &Unit, annotation: &Annotation, checker: &mut Checker) -> Result<(FunctionId, Body), Refusal> {
    let (name, span) = (&annotation.function.value, annotation.function.span);
    // A macro may rename the function.
    let expanded = unit.units[0].preprocessed.expand(name, span);
    let real_name = if let [only] = &expanded[..] { &*only.text } else { name };
    let found =
        checker.defined_function(name)?.map_or_else(|| checker.defined_function(real_name), |id| Ok(Some(id)))?;
    let Some((id, Some(body))) = found.map(|id| checker.body(id).map(|body| (id, body))).transpose()? else {
        let is_affordable = unit.annotations.len() * unit.functions.len() <= MAX_COMPARISONS;
        let meant =
            is_affordable.then(|| closest(name, unit.functions.iter().map(|function| &*function.name))).flatten();
        let advice = match meant {
            _ if unit.units[0].outline.names.contains_key(real_name) => {
                "; it is only declared here, so annotate the file that defines it".into()
            }
            Some(meant) => format!("; did you mean `{meant}`?"),
            None => String::new(),
        };
        let error = Diagnostic::error(span, format!("no function `{name}` is defined in this file{advice}"));
        return Err(Diagnostic { replacement: meant.map(String::from), ..error }.into());
    };
    let (takes, given) = (body.parameters.len(), annotation.arguments.len());
    if takes != given {
        let names = Vec::from_iter(body.parameters.iter().map(|&id| &*checker.variable(id).name)).join(", ");
        let plural = if takes == 1 { "" } else { "s" };
        return Err(Refusal::error(
            span,
            format!("`{name}({names})` takes {takes} argument{plural}, but the annotation gives {given}"),
        ));
    }
    Ok((id, body))
}

/// The model, its name and its unit.
fn find_model<'a>(unit: &'a Unit, annotation: &'a Annotation) -> Result<(Model<'a>, &'a str, &'a str), Refusal> {
    let name = annotation.model.as_ref().map_or("assignments", |model| &model.value);
    let (model, unit_name) = match (name, unit.settings().models.get(name)) {
        ("assignments", _) => (Model::Assignments, "steps"),
        ("iterations", _) => (Model::Iterations, "iterations"),
        ("operations", _) => (Model::Operations, "operations"),
        ("explicit", _) => (Model::Explicit, "steps"),
        (_, Some(costs)) => (Model::Weighted(costs), &*costs.unit),
        ("rounds", None) => (Model::Rounds, "iterations"),
        (_, None) => {
            let known = models().map(|model| model.name).chain(unit.settings().models.keys().map(String::as_str));
            let span = annotation.model.as_ref().map_or(annotation.span, |model| model.span);
            let error =
                Diagnostic::error(span, format!("there is no cost model `{name}`; {}", advice(name, known.clone())));
            return Err(Diagnostic { replacement: closest(name, known).map(String::from), ..error }.into());
        }
    };
    Ok((model, name, unit_name))
}

impl Query<'_> {
    pub fn instrumented(mut self) -> Result<String, Refusal> {
        // The statements that the charges of edges add have no text, so the printer gets the tree without them.
        for (id, body) in self.lowered.bodies.iter_mut().filter(|_| self.meter.is_calibrated()) {
            if let Some(mut written) = self.checker.body(*id)? {
                self.meter.instrument_in_place(&mut written, &self.checker);
                *body = written.into();
            }
        }
        let what =
            if self.unit_name.is_empty() { "nothing, as the returned value is measured" } else { &self.unit_name };
        instrument::print(&self.checker, &self.meter, &self.lowered.bodies, &self.lowered.findings, what)
    }

    pub fn drivers(self) -> Vec<Driver> {
        let inputs = flow::translate(self.lowered.core, &[], self.pace).inputs;
        let (mut arguments, state): (Vec<_>, Vec<_>) = (self.lowered.drivers.into_iter())
            .filter_map(|(name, driver)| inputs.contains(&name).then_some(driver))
            .partition(|driver| matches!(driver, Driver::Argument(_)));
        arguments.extend(state);
        arguments
    }

    pub fn study(self) -> Study {
        let Lowered { core, findings, bodies, drivers, leads, .. } = self.lowered;
        let mut statements = 0;
        core.routines.iter().for_each(|routine| flow::walk(&routine.body, &mut |_| statements += 1));
        let counts_library = !findings.counted_calls.is_empty();
        Study {
            leads,
            numbers: drivers,
            statements,
            sizes: sizes(core),
            has_loop: counts_library || bodies.values().any(|body| !body.loops().is_empty()),
            has_false_loop: bodies.values().any(|body| body.has_false_loop()),
            misses_a_loop: !self.meter.blind_spots(&bodies, &self.checker).is_empty(),
            counts_library,
        }
    }
}
