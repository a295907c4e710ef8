//! `Toanalyze:` comments, parsed but not yet tied to the C code.

mod check;
mod clause;
mod cursor;
mod histogram;
mod law;
mod layout;
mod recognize;
mod vocabulary;

pub use vocabulary::{CLAUSES, DISTRIBUTIONS, MODELS, Term};

use crate::{Diagnostic, Files, Sources, Span};
use costdist_algebra::Rat;
use costdist_analysis::Law;
use costdist_analysis::lang::{Expr, Name, Relation};
use cursor::Cursor;
use layout::Block;
use recognize::Reading;
use std::path::Path;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Spanned<T> {
    pub value: T,
    pub span: Span,
}

/// Names in its expressions may still turn out to be macros or enumerators of the file.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Annotation {
    /// From `Toanalyze` to the end of the last clause.
    pub span: Span,
    pub function: Spanned<String>,
    /// None stands for `_`.
    pub arguments: Vec<Spanned<Option<Expr>>>,
    /// `X, Y ~ D` gives one for each name. Each comes after those that its law mentions.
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
    pub warnings: Vec<Diagnostic>,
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
pub fn find(sources: &Sources, comments: &[Span], files: &dyn Files) -> Vec<Annotation> {
    let mut annotations = Vec::new();
    for block in layout::blocks(sources, comments) {
        let mut lines = block.lines().peekable();
        while let Some(line) = lines.next() {
            let Some(head) = recognize::head(line) else { continue };
            let mut reader = clause::Reader::new(folder(sources), files);
            reader.head(line, head);
            let mut ended = false;
            while let Some(line) = lines.next_if(|&line| recognize::head(line).is_none()) {
                match recognize::clause(line) {
                    Reading::Prose => ended = true,
                    _ if ended => reader.stray(line),
                    _ => reader.clauses(line),
                }
            }
            annotations.push(reader.finish());
        }
    }
    annotations
}

/// Reads all of `span` as an annotation whose `Toanalyze:` may be left out.
pub fn parse_bare(sources: &Sources, span: Span, files: &dyn Files) -> Annotation {
    let block = Block::bare(sources, span);
    let mut lines = block.lines().filter(|line| !line.at_end());
    let mut reader = clause::Reader::new(folder(sources), files);
    let first = lines.next().unwrap_or(Cursor::new("", span));
    reader.head(first, recognize::head(first).unwrap_or(recognize::Head { call: first, slip: None }));
    lines.for_each(|line| reader.clauses(line));
    reader.finish()
}

/// False only if `text` has no annotation. It spares the preprocessing of most files in a folder.
pub fn may_occur_in(text: &str) -> bool {
    text.split(['\n', '\r']).any(|line| {
        line.split('/').any(|start| {
            recognize::begins_like_head(
                start.trim_start_matches(|c: char| matches!(c, '*' | '!' | '<') || c.is_whitespace()),
            )
        })
    })
}

/// Reads the value of a parameter, such as `6`, `3/4`, `0.25`, `5%`, `1e9` or `2^20`.
pub fn parse_value(text: &str) -> Result<Rat, String> {
    let mut cursor = Cursor::new(text, Span::default());
    cursor.number().and_then(|value| cursor.end().map(|()| value)).map_err(|fault| fault.message)
}

/// Histogram files are looked for from here.
fn folder(sources: &Sources) -> &Path {
    sources.file(crate::FileId::MAIN).path.parent().unwrap_or(Path::new(""))
}
