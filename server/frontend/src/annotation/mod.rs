//! `Toanalyze:` comments, parsed but not yet tied to the C code.

use crate::{Diagnostic, Files, Sources, Span};
use costdist_algebra::Rat;
use costdist_analysis::Law;
use costdist_analysis::lang::{Expr, Name, Relation};

#[derive(Clone, Debug, PartialEq)]
pub struct Spanned<T> {
    pub value: T,
    pub span: Span,
}

/// Names in its expressions may still turn out to be macros or enumerators of the file.
#[derive(Clone, Debug, PartialEq)]
pub struct Annotation {
    /// From `Toanalyze` to the end of the last clause.
    pub span: Span,
    pub function: Spanned<String>,
    /// None stands for `_`.
    pub arguments: Vec<Spanned<Option<Expr>>>,
    /// `X, Y ~ D` gives one for each name.
    pub inputs: Vec<InputClause>,
    /// The span of the C text on the left of `=`, and the value.
    pub with: Vec<(Span, Spanned<Expr>)>,
    pub assumptions: Vec<Spanned<Expr>>,
    pub at: Vec<(Spanned<Name>, Rat)>,
    pub measures_return: bool,
    pub model: Option<Spanned<String>>,
    pub budgets: Vec<Spanned<Budget>>,
    /// An annotation with any of these has status `error`.
    pub errors: Vec<Diagnostic>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct InputClause {
    pub names: Vec<Spanned<Name>>,
    pub length: Option<Expr>,
    /// A histogram has been read into [`Law::Points`].
    pub law: Law,
    pub span: Span,
    /// The histogram file, which the answer must follow.
    pub file: Option<std::path::PathBuf>,
}

/// `quantity relation limit`. The expressions may mention parameters.
#[derive(Clone, Debug, PartialEq)]
pub struct Budget {
    pub quantity: Quantity,
    pub relation: Relation,
    pub limit: Expr,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Quantity {
    /// `P(cost > 500)`.
    Probability(Relation, Expr),
    Mean,
    Max,
}

/// The annotations among `comments`, in order.
pub fn find(_sources: &Sources, _comments: &[Span], _files: &dyn Files) -> Vec<Annotation> {
    Vec::new()
}

/// Reads all of `span` as an annotation whose `Toanalyze:` may be left out.
pub fn parse_bare(_sources: &Sources, _span: Span, _files: &dyn Files) -> Annotation {
    unimplemented!()
}
