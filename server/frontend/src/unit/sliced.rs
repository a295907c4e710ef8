//! What slicing is asked for, and what it gives.

use crate::annotation::Spanned;
use crate::calibration::Calibrated;
use crate::lower::Confined;
use crate::{Diagnostic, Span};
use costdist_algebra::Int;
use costdist_analysis::lang::{Expr, Name, Site};
use costdist_analysis::{Problem, Status};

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
