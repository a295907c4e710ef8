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

use crate::preprocess::Patch;
use crate::{Diagnostic, Files, Sources, Span};
use costdist_algebra::{Int, Rat};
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
    /// The call and the clauses on one line, as `--annotation` takes them.
    pub text: String,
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
    /// Which of its columns were taken, where that was a guess.
    pub reading: Option<String>,
    /// How many samples the histogram counts. None where it holds only shares.
    pub samples: Option<Int>,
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

impl Annotation {
    /// An error may be about a histogram that could not be read.
    fn may_read_files(&self) -> bool {
        !self.errors.is_empty() || self.inputs.iter().any(|input| input.file.is_some())
    }

    fn visit_spans(&mut self, visit: impl FnMut(&mut Span)) {
        // Every field is named, so that a new one cannot be overlooked.
        let Annotation {
            span,
            text: _,
            function,
            arguments,
            inputs,
            with,
            assumptions,
            at,
            measures_return: _,
            model,
            budgets,
            errors,
            warnings,
        } = self;
        let of_inputs =
            inputs.iter_mut().flat_map(|it| it.names.iter_mut().map(|name| &mut name.span).chain([&mut it.span]));
        [span, &mut function.span]
            .into_iter()
            .chain(arguments.iter_mut().map(|it| &mut it.span))
            .chain(of_inputs)
            .chain(with.iter_mut().flat_map(|(path, value)| [path, &mut value.span]))
            .chain(assumptions.iter_mut().map(|it| &mut it.span))
            .chain(at.iter_mut().map(|(name, _)| &mut name.span))
            .chain(model.iter_mut().map(|it| &mut it.span))
            .chain(budgets.iter_mut().map(|it| &mut it.span))
            .chain(errors.iter_mut().chain(warnings).map(|it| &mut it.span))
            .for_each(visit);
    }
}

/// The annotations that the query finds among the live `comments`, in order.
pub fn find(sources: &Sources, comments: &[Span], files: &dyn Files) -> Vec<Annotation> {
    layout::groups(sources, comments).flat_map(|group| read_group(sources, group, files)).collect()
}

/// The same after a patch. Those of the `earlier` annotations that it leaves alone are moved, not read again.
pub(crate) fn find_again(
    mut earlier: Vec<Annotation>,
    patch: &Patch,
    sources: &Sources,
    comments: &[Span],
    files: &dyn Files,
) -> Vec<Annotation> {
    earlier.retain(|annotation| !annotation.span.overlaps(patch.before));
    earlier.iter_mut().for_each(|annotation| annotation.visit_spans(|span| *span = patch.moved(*span)));
    let mut annotations = Vec::with_capacity(earlier.len());
    let mut earlier = earlier.into_iter().peekable();
    for group in layout::groups(sources, comments) {
        let (extent, first) = (layout::extent(group), annotations.len());
        annotations.extend(std::iter::from_fn(|| earlier.next_if(|it| it.span.start < extent.end)));
        if extent.overlaps(patch.after) || annotations[first..].iter().any(Annotation::may_read_files) {
            annotations.splice(first.., read_group(sources, group, files));
        }
    }
    annotations
}

fn read_group(sources: &Sources, group: &[Span], files: &dyn Files) -> Vec<Annotation> {
    let Some(block) = Block::new(sources, group) else { return Vec::new() };
    let (mut annotations, mut lines) = (Vec::new(), block.lines().peekable());
    while let Some(line) = lines.next() {
        let Some(head) = block.head(line) else { continue };
        let mut reader = clause::Reader::new(folder(sources), files);
        reader.head(line, head);
        let mut ended = false;
        while let Some(line) = lines.next_if(|&line| block.head(line).is_none()) {
            match recognize::clause(line) {
                Reading::Prose => ended = true,
                _ if ended => reader.stray(line),
                _ => reader.clauses(line),
            }
        }
        annotations.push(reader.finish());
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
