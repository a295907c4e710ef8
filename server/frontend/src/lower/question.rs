//! What the annotation says, with its names tied to the file.

use crate::Span;
use crate::annotation::{Form, LoopFact};
use crate::typed::{self, FunctionId};
use costdist_analysis::Law;
use costdist_analysis::lang::{Expr, Name};
use std::sync::Arc;

pub struct Question {
    pub function: FunctionId,
    /// None for `_`.
    pub arguments: Vec<Option<Description>>,
    pub with: Vec<State>,
    pub loops: Vec<(LoopFact, Span)>,
    pub draws: Vec<Draw>,
    /// The names that are random, as opposed to parameters.
    pub inputs: Vec<Name>,
    /// Those of the array inputs.
    pub laws: Vec<(Name, Law)>,
    pub measures_return: bool,
    /// Whether to say what more the annotation could describe.
    pub wants_leads: bool,
    /// Count only within the loop that has this span.
    pub inside: Option<Span>,
    /// Whether to count the rounds and the cost of each loop of the function too.
    pub tallies_loops: bool,
    pub confined: super::Confined,
}

/// A `with:` clause.
pub struct State {
    pub path: typed::Expr,
    /// The path has `[_]` in it, and was checked with a number there.
    pub is_every: bool,
    pub value: Description,
}

pub enum Description {
    Formula(Given),
    String {
        length: Given,
        characters: Characters,
    },
    Linked(Box<Linked>),
    Array {
        length: Given,
        is_table: bool,
    },
    Previous(Span),
    /// An array whose elements have these fields drawn.
    Structures {
        name: Given,
        fields: Vec<(String, Given)>,
    },
}

/// A formula of the annotation.
pub struct Given {
    pub value: Expr,
    pub span: Span,
    /// Of an array input.
    pub length: Option<Expr>,
    /// The least and greatest value of it, or of its elements, as formulas in the parameters.
    pub limits: Option<(Expr, Expr)>,
}

pub enum Characters {
    Unknown,
    Drawn(Box<Given>),
    /// Those of the line with this number.
    Listed(Arc<[Vec<u8>]>, Expr),
}

pub struct Linked {
    pub form: Form,
    pub links: Vec<String>,
    pub size: Given,
    pub height: Option<Given>,
    pub fields: Vec<(String, Description)>,
}

pub struct Draw {
    pub source: Source,
    pub law: Law,
    pub span: Span,
}

pub enum Source {
    /// The function's names before and after preprocessing, and what the law calls its arguments.
    Call([Arc<str>; 2], Vec<Name>),
    Read(typed::Expr),
}

impl Description {
    pub fn span(&self) -> Span {
        match self {
            Description::Formula(given)
            | Description::String { length: given, .. }
            | Description::Array { length: given, .. }
            | Description::Structures { name: given, .. } => given.span,
            Description::Linked(linked) => linked.size.span,
            Description::Previous(span) => *span,
        }
    }
}
