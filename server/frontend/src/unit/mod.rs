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
mod read;
mod repetitions;
mod sliced;

use crate::annotation::{Annotation, Spanned};
use crate::check::{Checker, Translation, Trees};
use crate::link::Link;
pub use crate::lower::Confined;
use crate::settings::Compilation;
use crate::typed::{Body, StmtKind};
use crate::{Build, Diagnostic, FileId, Files, Settings, Sources, Span};
pub use bind::parts_of;
use cache::Cache;
use costdist_analysis::Pace;
use digest::Digests;
use doubt::Readings;
pub(crate) use doubt::World;
use extension::Extension;
pub use infer::Improvement;
pub use sliced::{Refusal, Sliced, Subject};
use std::collections::BTreeSet;
use std::convert::Infallible;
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

fn on_large_stack<T>(work: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(STACK_BYTES - (16 << 20), STACK_BYTES, work)
}
