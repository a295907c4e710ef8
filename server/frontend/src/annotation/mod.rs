//! `Toanalyze:` comments, parsed but not yet tied to the C code.

mod check;
mod clause;
mod cursor;
mod fact;
mod histogram;
mod law;
mod layout;
mod log;
mod recognize;
mod shape;
mod vocabulary;

pub(crate) use fact::parse_loop_fact;
pub use fact::{Draw, LoopFact, Rounds, Source};
pub use shape::{Form, Holder, Linked, Shape};
pub use vocabulary::{CLAUSES, DISTRIBUTIONS, MODELS, SHAPES, Term, clauses, distributions, models};

use crate::preprocess::Patch;
use crate::{Diagnostic, FileId, Files, SourceFile, Sources, Span};
use costdist_algebra::{Int, Rat};
use costdist_analysis::Law;
use costdist_analysis::lang::{Expr, Name, Relation};
use cursor::Cursor;
use layout::Block;
use recognize::Reading;
use std::path::{Path, PathBuf};
use std::sync::Arc;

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
    /// None stands for `_`, and for one of `shapes`.
    pub arguments: Vec<Spanned<Option<Expr>>>,
    /// `X, Y ~ D` gives one for each name. Each comes after those that its law mentions.
    pub inputs: Vec<InputClause>,
    /// The span of the C text on the left of `=`, and the value.
    pub with: Vec<(Span, Spanned<Expr>)>,
    /// The arguments and the `with:` clauses whose value is no formula.
    pub shapes: Vec<(Holder, Spanned<Shape>)>,
    pub fields: Vec<FieldInput>,
    pub loops: Vec<Spanned<LoopFact>>,
    pub draws: Vec<Spanned<Draw>>,
    /// From `given:`.
    pub conditions: Vec<Spanned<Expr>>,
    /// None leaves it to `costdist.toml`.
    pub counts_library: Option<bool>,
    /// The histograms of `loops` and `draws`.
    pub files: Vec<PathBuf>,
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
    pub file: Option<PathBuf>,
    /// Which of its columns were taken, where that was a guess.
    pub reading: Option<String>,
    /// How many samples the histogram counts. None where it holds only shares.
    pub samples: Option<Int>,
    /// For a column of `rows`, whose law takes it out of another input: its least and greatest value.
    pub range: Option<(Int, Int)>,
    /// For `lines`: the input is a position among these.
    pub lines: Option<Arc<[Vec<u8>]>>,
}

/// `Jobs[N].size ~ D`: the array `input` holds that field of each element.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct FieldInput {
    pub array: Name,
    pub path: String,
    pub input: Name,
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
    /// All of its text after the call, from the first `;` on.
    pub fn clauses(&self) -> &str {
        cursor::unquoted(&self.text).find(|it| it.1 == ';').map_or("", |(at, _)| &self.text[at..])
    }

    /// The C text in it: the left sides of `with:`, and the objects of `draw:`.
    pub fn places(&self) -> Vec<Span> {
        let shaped = self.shapes.iter().filter_map(|it| if let Holder::Place(span) = it.0 { Some(span) } else { None });
        let read = |draw: &Spanned<Draw>| if let Source::Read(span) = draw.value.source { Some(span) } else { None };
        self.with.iter().map(|it| it.0).chain(shaped).chain(self.draws.iter().filter_map(read)).collect()
    }

    /// Those of the shapes, of `loop:`, `draw:` and `given:`. A call's own arguments are put in as 0.
    pub(crate) fn fact_formulas(&self) -> Vec<(Expr, Span)> {
        let mut formulas = Vec::new();
        for (_, Spanned { value, span }) in &self.shapes {
            formulas.extend(value.formulas().into_iter().map(|formula| (formula, *span)));
        }
        for Spanned { value, span } in &self.loops {
            formulas.extend(value.formulas().into_iter().map(|formula| (formula.clone(), *span)));
        }
        for Spanned { value: Draw { source, law }, span } in &self.draws {
            let own = if let Source::Call { arguments, .. } = source { &arguments[..] } else { &[] };
            let zeros = Vec::from_iter(own.iter().map(|name| (name.clone(), Expr::integer(0))));
            formulas.extend(crate::parts_of(law).into_iter().map(|part| (part.substitute(&zeros), *span)));
        }
        formulas.extend(self.conditions.iter().map(|it| (it.value.clone(), it.span)));
        formulas
    }

    /// Gives a formula back, and keeps any other shape.
    fn formula_or_shape(&mut self, holder: Holder, shape: Spanned<Shape>) -> Option<Expr> {
        if let Shape::Formula(formula) = shape.value {
            return Some(formula);
        }
        self.shapes.push((holder, shape));
        None
    }

    /// An error may be about a histogram that could not be read.
    fn may_read_files(&self) -> bool {
        !self.errors.is_empty() || !self.files.is_empty() || self.inputs.iter().any(|input| input.file.is_some())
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
            shapes,
            fields: _,
            loops,
            draws,
            conditions,
            counts_library: _,
            files: _,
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
        let of_shapes = shapes.iter_mut().flat_map(|(holder, shape)| {
            let place = if let Holder::Place(span) = holder { Some(span) } else { None };
            place.into_iter().chain([&mut shape.span])
        });
        let of_draws = draws.iter_mut().flat_map(|draw| {
            let place = if let Source::Read(span) = &mut draw.value.source { Some(span) } else { None };
            place.into_iter().chain([&mut draw.span])
        });
        [span, &mut function.span]
            .into_iter()
            .chain(arguments.iter_mut().map(|it| &mut it.span))
            .chain(of_inputs)
            .chain(with.iter_mut().flat_map(|(path, value)| [path, &mut value.span]))
            .chain(of_shapes.chain(of_draws))
            .chain(loops.iter_mut().map(|it| &mut it.span))
            .chain(conditions.iter_mut().chain(assumptions).map(|it| &mut it.span))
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
                Reading::Prose if !std::mem::replace(&mut ended, true) => reader.ended_by(line),
                Reading::Prose => {}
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

/// The same for a text that stands in no C file. `origin` says where it comes from.
pub(crate) fn add_bare(sources: &mut Sources, text: &str, origin: &Path, files: &dyn Files) -> Annotation {
    let span = Span { file: FileId(sources.files.len() as u32), start: 0, end: text.len() as u32 };
    sources.files.push(SourceFile { path: origin.into(), text: text.into(), synthetic: true });
    parse_bare(sources, span, files)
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
    sources.file(FileId::MAIN).path.parent().unwrap_or(Path::new(""))
}
