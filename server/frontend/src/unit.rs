//! A C file, ready to be asked about.

use crate::annotation::Annotation;
use crate::{Diagnostic, Files, Settings, Sources, Span};
use costdist_algebra::Int;
use costdist_analysis::lang::{Name, Site};
use costdist_analysis::{Problem, Status};
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// Shared between threads.
pub struct Unit {
    sources: Sources,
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
}

/// The outcome of instrumenting and slicing.
#[derive(Clone, Debug)]
pub struct Sliced {
    pub problem: Problem,
    /// Indexed by [`Site`].
    pub sites: Vec<Span>,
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
        _path: &Path,
        _text: Arc<str>,
        _replacements: &[String],
        _settings: Arc<Settings>,
        _files: Arc<dyn Files>,
    ) -> Unit {
        Unit { sources: Sources::default() }
    }

    /// Every span that this unit gives out points into these.
    pub fn sources(&self) -> &Sources {
        &self.sources
    }

    /// The files that the unit's answers depend on, missing ones included.
    pub fn consulted(&self) -> Vec<PathBuf> {
        Vec::new()
    }

    pub fn annotations(&self) -> &[Annotation] {
        &[]
    }

    /// The functions defined in the file and in what it includes.
    pub fn functions(&self) -> &[FunctionInfo] {
        &[]
    }

    /// The loops written in that function, in source order.
    pub fn loops(&self, _function: &str) -> Vec<LoopInfo> {
        Vec::new()
    }

    /// The names of the function's parameters, and what its cost depends on in the default model.
    pub fn drivers(&self, _function: &str) -> (Vec<String>, Vec<Driver>) {
        (Vec::new(), Vec::new())
    }

    /// The user's file with a step counter.
    pub fn instrumented(&self, _annotation: &Annotation) -> Result<String, Refusal> {
        unimplemented!()
    }

    pub fn slice(&self, _annotation: &Annotation, _subject: Subject) -> Result<Sliced, Refusal> {
        unimplemented!()
    }
}

impl Sliced {
    pub fn span(&self, site: Site) -> Span {
        self.sites[site.0 as usize]
    }
}
