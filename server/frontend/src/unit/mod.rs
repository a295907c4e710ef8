//! A C file, ready to be asked about.

mod bind;
mod cache;
mod calibrated;
mod digest;
mod doubt;
mod extension;
mod feeding;
mod infer;
mod likeness;
mod query;
mod repetitions;

use crate::annotation::{self, Annotation, Spanned};
use crate::calibration::Calibrated;
use crate::check::{Checker, Translation, Trees, span_of};
use crate::link::{Link, Linker, Program, same_text};
pub use crate::lower::Confined;
use crate::preprocess::{Preprocessed, preprocess_as};
use crate::settings::Compilation;
use crate::syntax::words::{closing, text};
use crate::syntax::{Definition, Outline};
use crate::typed::{Body, StmtKind};
use crate::{Build, Diagnostic, FileId, Files, Settings, Sources, Span};
pub use bind::parts_of;
use cache::Cache;
use costdist_algebra::Int;
use costdist_analysis::lang::{Expr, Name, Site};
use costdist_analysis::{Pace, Problem, Status};
use digest::Digests;
use doubt::Readings;
pub(crate) use doubt::World;
use extension::Extension;
pub use infer::Improvement;
use std::collections::BTreeSet;
use std::convert::Infallible;
use std::mem;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// Address space for the recursion over a tree within the nesting limits. Only what is touched takes memory.
const STACK_BYTES: usize = 256 << 20;

/// The cache would not hold the slices for more loops than this.
const MOST_TALLIED: usize = 40;

static SLICES: Cache<Sliced> = Cache::new();
static LOOPS: Cache<Vec<LoopInfo>> = Cache::new();

/// Shared between threads.
pub struct Unit {
    sources: Sources,
    /// The file itself, then the others that it takes functions from.
    units: Vec<Arc<Translation>>,
    /// One for each of `units`.
    compilations: Vec<Arc<Compilation>>,
    links: Vec<Link>,
    /// Present if it was made from another, to ask about more than the file does.
    extension: Option<Extension>,
    build: Arc<Build>,
    /// The default, except in a reading that tries out a guess.
    world: World,
    readings: Readings,
    files: Arc<dyn Files>,
    replacements: Vec<String>,
    /// For linking.
    consulted: Vec<PathBuf>,
    annotations: Vec<Annotation>,
    functions: Arc<[FunctionInfo]>,
    digests: Arc<Digests>,
    /// Only in a unit that is made from another. A file that is edited would keep them to no purpose.
    trees: Option<Arc<Trees>>,
    /// Its last annotation is being inferred.
    is_draft: bool,
    /// The annotations after so many are inferred and sliced at this pace.
    later_pace: (usize, Pace),
}

/// What a problem measures.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Subject {
    /// What the annotation asks for.
    Annotated,
    /// How often the body of the loop with this [`LoopInfo::span`] is entered in one call of the function.
    Trips(Span),
    /// The cost spent in that loop, inner loops and callees included.
    CostInside(Span),
    /// How many calls a run makes that are among [`Sliced::uncounted`].
    Uncounted,
    /// How often a run takes an edge that is among [`Calibrated::never_run`].
    NeverRun,
}

/// The outcome of instrumenting and slicing.
#[derive(Clone, Debug)]
pub struct Sliced {
    pub problem: Problem,
    /// Indexed by [`Site`].
    pub sites: Vec<Span>,
    /// For the site of each loop and function: `parse#2` for the second loop in `parse`, or `parse`.
    pub loop_names: std::collections::BTreeMap<Site, String>,
    /// Calls that are not counted, macros that were given their value, missing headers, trusted comments.
    pub notes: Vec<String>,
    /// Names in the annotation that are macros or enumerators.
    pub constants: Vec<(Name, Int)>,
    pub model: String,
    /// "steps", "iterations", "nJ"; empty for a returned value.
    pub unit: String,
    /// Nothing that the function can reach has a cost in this model.
    pub counts_nothing: bool,
    pub warnings: Vec<Diagnostic>,
    /// Warnings about guesses that the answer rests on, each with its remedy. They leave budgets undecided.
    pub doubts: Vec<Diagnostic>,
    /// Calls whose cost is missing, each at its first place: the function's name, or the pointer as it is written.
    pub uncounted: Vec<Spanned<String>>,
    /// Warnings about loops that can go round at no cost in this model.
    pub blind_spots: Vec<Diagnostic>,
    /// Each is `a <= b`. Where they hold, the values that the annotation gives fit their C types.
    pub type_limits: Vec<Expr>,
    /// Present in a calibrated model.
    pub calibrated: Option<Calibrated>,
    /// The loops whose reads are assumed to stay inside their objects.
    pub confined: Confined,
}

/// `status` is `Unsupported` or `Error`.
#[derive(Clone, Debug)]
pub struct Refusal {
    pub status: Status,
    pub diagnostics: Vec<Diagnostic>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct FunctionInfo {
    pub name: String,
    pub name_span: Span,
    /// The whole definition.
    pub span: Span,
    /// The `)` that closes the parameter list.
    pub signature_end: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub struct LoopInfo {
    /// The whole statement.
    pub span: Span,
    /// `for (...)`, `while (...)` or `do`.
    pub header: Span,
}

/// A value on entry that the cost depends on.
#[derive(Clone, Debug, PartialEq)]
pub enum Driver {
    /// By position.
    Argument(usize),
    /// A field or a global, spelled as the left side of `with:`.
    State(String),
}

impl Unit {
    /// `replacements` are the texts of `--annotation`; if there are any, the file's own are passed over.
    pub fn new(
        path: &Path,
        text: Arc<str>,
        replacements: &[String],
        settings: Arc<Settings>,
        files: Arc<dyn Files>,
    ) -> Unit {
        Unit::in_build(path, text, replacements, Arc::new(Build::of(path, settings)), files)
    }

    /// The same with all that is known of how the file is built, and all that is not.
    pub fn in_build(
        path: &Path,
        text: Arc<str>,
        replacements: &[String],
        build: Arc<Build>,
        files: Arc<dyn Files>,
    ) -> Unit {
        Unit::read(path, text, replacements, build, World::default(), files)
    }

    fn read(
        path: &Path,
        text: Arc<str>,
        replacements: &[String],
        build: Arc<Build>,
        world: World,
        files: Arc<dyn Files>,
    ) -> Unit {
        let compilation = build.own(world.variation.as_ref(), &*files);
        let mut preprocessed = preprocess_as(&compilation, &world.turned, path, text, &*files);
        let Preprocessed { sources, comments, tokens, .. } = &mut preprocessed;
        let mut annotations = Vec::new();
        if replacements.is_empty() {
            annotations = annotation::find(sources, comments, &*files);
        }
        annotations.extend(
            replacements.iter().map(|text| annotation::add_bare(sources, text, "<annotation>".as_ref(), &*files)),
        );
        for (_, text) in build.facts.annotations.iter().filter(|_| replacements.is_empty()) {
            annotations.push(annotation::add_bare(sources, text, &build.facts.home, &*files));
        }
        let outline = Outline::new(tokens, sources);
        let main = Translation::new(FileId::MAIN, preprocessed, outline, compilation.target.abi);
        Unit {
            replacements: replacements.to_vec(),
            ..Unit::assemble((main, compilation), annotations, (build, world), files, &[])
        }
    }

    /// What [`Unit::new`] gives for another text of the same file. It costs less, the less has changed.
    pub fn edited(self: Arc<Unit>, text: Arc<str>, settings: Arc<Settings>, files: Arc<dyn Files>) -> Unit {
        let is_same = Arc::ptr_eq(&settings, &self.build.settings);
        let build = if is_same {
            self.build.clone()
        } else {
            Arc::new(Build::of(&self.sources.file(FileId::MAIN).path, settings))
        };
        self.edited_in_build(text, build, files)
    }

    /// The same for [`Unit::in_build`].
    pub fn edited_in_build(self: Arc<Unit>, text: Arc<str>, build: Arc<Build>, files: Arc<dyn Files>) -> Unit {
        let path = self.sources.file(FileId::MAIN).path.clone();
        let is_comparable = Arc::ptr_eq(&build, &self.build)
            && self.replacements.is_empty()
            && self.extension.is_none()
            && !build.has_annotations();
        let readings = self.readings.handed_on();
        match is_comparable.then(|| self.patched(&text, files.clone())).flatten() {
            Some(unit) => Unit { readings, ..unit },
            None => Unit::in_build(&path, text, &[], build, files),
        }
    }

    fn patched(self: Arc<Unit>, text: &Arc<str>, files: Arc<dyn Files>) -> Option<Unit> {
        let (sources, build, world) = (self.sources.clone(), self.build.clone(), self.world.clone());
        let (compilation, links) = (self.compilations[0].clone(), self.links.clone());
        // Work that was called off may still hold the unit.
        let (main, mut annotations) = match Arc::try_unwrap(self) {
            Ok(Unit { mut units, annotations, .. }) => (units.swap_remove(0), annotations),
            Err(unit) => (unit.units[0].clone(), unit.annotations.clone()),
        };
        let mut main = Arc::unwrap_or_clone(main);
        let preprocessed = &mut main.preprocessed;
        preprocessed.sources = sources;
        if same_text(&preprocessed.sources.file(FileId::MAIN).text, text) {
            // Some other file has changed, perhaps only one that is linked.
            preprocessed.restart(&*files)?;
            annotations = annotation::find(&preprocessed.sources, &preprocessed.comments, &*files);
        } else {
            let patch = preprocessed.patch(text, &*files)?;
            let Preprocessed { sources, comments, .. } = preprocessed;
            annotations = annotation::find_again(annotations, &patch, sources, comments, &*files);
            main = main.patched(&patch);
        }
        Some(Unit::assemble((main, compilation), annotations, (build, world), files, &links))
    }

    fn assemble(
        (mut main, compilation): (Translation, Arc<Compilation>),
        annotations: Vec<Annotation>,
        (build, world): (Arc<Build>, World),
        files: Arc<dyn Files>,
        earlier: &[Link],
    ) -> Unit {
        let sources = mem::take(&mut main.preprocessed.sources);
        let (units, compilations) = (vec![Arc::new(main)], vec![compilation]);
        let mut program = Program { sources, units, compilations, links: Vec::new(), consulted: Vec::new() };
        let roots = Vec::from_iter(annotations.iter().flat_map(|annotation| annotation.functions(&program.units[0])));
        Linker::new(&mut program, (&build, &world), &files, earlier).link(roots.into_iter());
        Unit::of_program(program, annotations, (build, world), files, None)
    }

    /// `like` has the first of the same translation units.
    fn of_program(
        Program { sources, units, compilations, links, consulted }: Program,
        annotations: Vec<Annotation>,
        (build, world): (Arc<Build>, World),
        files: Arc<dyn Files>,
        like: Option<&Unit>,
    ) -> Unit {
        let same = like.filter(|other| other.units.len() == units.len());
        Unit {
            digests: same.map_or_else(|| Digests::new(&units).into(), |same| same.digests.clone()),
            trees: like.map(|like| like.trees.clone().unwrap_or_default()),
            functions: like.map_or_else(|| list_functions(&units[0]).into(), |like| like.functions.clone()),
            sources,
            units,
            compilations,
            links,
            extension: None,
            is_draft: false,
            later_pace: Default::default(),
            build,
            world,
            readings: Readings::default(),
            files,
            replacements: Vec::new(),
            consulted,
            annotations,
        }
    }

    /// Frees what the process remembers of a file's functions.
    pub fn forget(path: &Path) {
        SLICES.forget(path);
        LOOPS.forget(path);
        infer::IMPROVEMENTS.forget(path);
    }

    /// Roughly how many bytes it holds that no other unit shares.
    pub fn size(&self) -> usize {
        self.units.iter().map(|unit| unit.preprocessed.size() + 200 * unit.outline.items.len()).sum::<usize>()
            * (1 + self.readings.count())
    }

    /// Every span that this unit gives out points into these.
    pub fn sources(&self) -> &Sources {
        &self.sources
    }

    /// What the preprocessor has to say of the file as a whole.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.units[0].preprocessed.diagnostics
    }

    /// The files that the unit was read from, missing ones included.
    pub fn consulted(&self) -> Vec<PathBuf> {
        let inputs = self.annotations.iter().flat_map(|annotation| &annotation.inputs);
        let all = self.units[0].preprocessed.consulted.iter().chain(&self.consulted);
        let all = all.chain(self.annotations.iter().flat_map(|annotation| &annotation.files));
        BTreeSet::from_iter(all.chain(inputs.filter_map(|input| input.file.as_ref()))).into_iter().cloned().collect()
    }

    /// The names in the `#include` lines whose file was not found.
    pub fn missing_headers(&self) -> impl Iterator<Item = &str> {
        self.units[0].preprocessed.missing_headers.iter().map(|(name, _)| &**name)
    }

    pub fn settings(&self) -> &Settings {
        &self.build.settings
    }

    /// The compiler and the machine that the file is read for, in words.
    pub fn target(&self) -> String {
        self.build.target()
    }

    /// Whether the word occurs in the preprocessed file, or in one that it takes functions from.
    pub fn mentions_word(&self, word: &str) -> bool {
        let occurs = |unit: &Arc<Translation>| unit.preprocessed.tokens.iter().any(|token| *token.text == *word);
        self.units.iter().any(|unit| unit.outline.names.contains_key(word)) || self.units.iter().any(occurs)
    }

    pub fn annotations(&self) -> &[Annotation] {
        &self.annotations
    }

    /// The functions defined in the file and in what it includes.
    pub fn functions(&self) -> &[FunctionInfo] {
        &self.functions
    }

    /// The loops written in that function, in source order.
    pub fn loops(&self, function: &str) -> Vec<LoopInfo> {
        let find = || Ok::<_, Infallible>(self.find_loops(function));
        let Ok(loops) = LOOPS.get(&self.sources.file(FileId::MAIN).path, function, self.function_key(function), find);
        loops
    }

    /// The names of the function's parameters, and what its cost depends on in the default model.
    pub fn drivers(&self, function: &str) -> (Vec<String>, Vec<Driver>) {
        let (names, annotation) = self.bare_annotation(function);
        let drivers = on_large_stack(|| query::ask(self, &annotation, Subject::Annotated, |query| Ok(query.drivers())));
        (names, drivers.unwrap_or_default())
    }

    /// The names of the function's parameters, and an annotation that leaves them all unknown.
    fn bare_annotation(&self, function: &str) -> (Vec<String>, Annotation) {
        let names: Vec<String> = self.with_body(function, |body, checker| {
            body.parameters.iter().map(|&id| checker.variable(id).name.to_string()).collect()
        });
        let function = Spanned { value: function.to_owned(), span: Span::default() };
        let arguments = vec![Spanned::default(); names.len()];
        (names, Annotation { function, arguments, ..Annotation::default() })
    }

    /// The user's file with a step counter.
    pub fn instrumented(&self, annotation: &Annotation) -> Result<String, Refusal> {
        if let Some(compiled) = self.as_compiled(annotation) {
            return self.ask_in(&compiled, annotation, |annotation| compiled.instrumented(annotation));
        }
        on_large_stack(|| query::ask(self, annotation, Subject::Annotated, |query| query.instrumented()))
    }

    pub fn slice(&self, annotation: &Annotation, subject: Subject) -> Result<Sliced, Refusal> {
        if let Some(compiled) = self.as_compiled(annotation) {
            return self.slice_in(&compiled, annotation, subject);
        }
        let mut sliced = self.slice_as_read(annotation, subject)?;
        // The other subjects are parts of this one.
        if subject == Subject::Annotated {
            self.add_doubts(annotation, &mut sliced);
        }
        Ok(sliced)
    }

    /// Lowers the function once for the annotation and for the rounds and the cost of each of its loops, so that
    /// [`Unit::slice`] finds them all done.
    pub fn prepare_loops(&self, annotation: &Annotation) {
        let loops = self.loops(&annotation.function.value);
        let is_plain = !annotation.measures_return && self.recipe(annotation).is_none() && loops.len() <= MOST_TALLIED;
        let is_missing = |it: &LoopInfo| self.remembered(annotation, Subject::Trips(it.span), || Err(())).is_err();
        if !is_plain || !loops.last().is_some_and(is_missing) {
            return;
        }
        let mut tallies = Vec::new();
        let slice = || on_large_stack(|| query::slice_with_tallies(self, annotation, Some(&mut tallies)));
        let Ok(whole) = self.remembered(annotation, Subject::Annotated, slice) else { return };
        if tallies.is_empty() {
            tallies = on_large_stack(|| query::tallies(self, annotation, &whole));
        }
        for (subject, sliced) in tallies {
            self.remembered(annotation, subject, || Ok::<_, Infallible>(sliced)).ok();
        }
    }

    fn slice_as_read(&self, annotation: &Annotation, subject: Subject) -> Result<Sliced, Refusal> {
        self.remembered(annotation, subject, || on_large_stack(|| query::slice(self, annotation, subject)))
    }

    fn remembered<E>(
        &self,
        annotation: &Annotation,
        subject: Subject,
        compute: impl FnOnce() -> Result<Sliced, E>,
    ) -> Result<Sliced, E> {
        match self.question_key(annotation, subject) {
            Some(key) => {
                SLICES.get(&self.sources.file(FileId::MAIN).path, &self.shelf(&annotation.function.value), key, compute)
            }
            None => compute(),
        }
    }

    /// Whether no function of this name is defined, not even by a macro's other name for it.
    fn lacks(&self, function: &str) -> bool {
        let names = self.expansion(function);
        names.iter().all(|name| self.units[0].outline.definition(&name.text).is_none())
    }

    fn find_loops(&self, function: &str) -> Vec<LoopInfo> {
        let describe = |statement: &crate::typed::Stmt| match &statement.kind {
            StmtKind::Loop(it) => Some(LoopInfo { span: statement.span, header: it.header }),
            _ => None,
        };
        let mut loops =
            self.with_body(function, |body, _| Vec::from_iter(body.loops().into_iter().filter_map(describe)));
        loops.sort_by_key(|it| it.span);
        // Several loops from one macro cannot be told apart by their place.
        loops.chunk_by(|a, b| a.span == b.span).filter(|alike| alike.len() == 1).flatten().cloned().collect()
    }

    fn checker(&self) -> Checker<'_> {
        let mut checker = Checker::new(&self.units, &self.sources, self.compilations[0].target.model);
        (checker.files, checker.trees) = (Some(&*self.files), self.trees.as_deref());
        checker
    }

    fn checker_after(&self, earlier: &Checker) -> Checker<'_> {
        let mut checker = earlier.resumed(&self.units, &self.sources);
        (checker.files, checker.trees) = (Some(&*self.files), self.trees.as_deref());
        checker
    }

    /// Gives the default for a function that is not defined or has a fault.
    fn with_body<T: Default>(&self, function: &str, read: impl FnOnce(&Body, &Checker) -> T) -> T {
        on_large_stack(|| {
            let mut checker = self.checker();
            let id = checker.defined_function(function).ok().flatten();
            id.and_then(|id| checker.body(id).ok().flatten()).map(|body| read(&body, &checker)).unwrap_or_default()
        })
    }
}

impl Refusal {
    pub(crate) fn error(span: Span, message: impl Into<String>) -> Refusal {
        Diagnostic::error(span, message).into()
    }

    pub(crate) fn unsupported(span: Span, message: impl Into<String>) -> Refusal {
        Refusal { status: Status::Unsupported, ..Refusal::error(span, message) }
    }
}

impl From<Diagnostic> for Refusal {
    fn from(error: Diagnostic) -> Refusal {
        Refusal { status: Status::Error, diagnostics: vec![error] }
    }
}

impl Sliced {
    pub fn span(&self, site: Site) -> Span {
        self.sites[site.0 as usize]
    }
}

fn on_large_stack<T>(work: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(STACK_BYTES - (16 << 20), STACK_BYTES, work)
}

fn list_functions(unit: &Translation) -> Vec<FunctionInfo> {
    let tokens = &unit.preprocessed.tokens;
    let describe = |whole: &std::ops::Range<usize>, definition: &Definition| {
        let open = (definition.name..definition.header_end).find(|&at| text(tokens, at) == "(");
        let close = open.and_then(|open| closing(tokens, open)).unwrap_or(definition.name);
        let name = &tokens[definition.name];
        FunctionInfo {
            name: name.text.to_string(),
            name_span: name.span,
            span: span_of(tokens, whole.clone()),
            signature_end: tokens[close].span,
        }
    };
    unit.outline.items.iter().filter_map(|item| Some(describe(&item.tokens, item.definition.as_ref()?))).collect()
}
