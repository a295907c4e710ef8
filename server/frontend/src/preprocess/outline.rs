//! A file cut into runs of code and directives. It does not depend on any macro, so headers are cut once.

use super::lexer::{Found, Kind, Lexeme, Lexer, Spliced, spell};
use super::limits::{MAX_SOURCE_BYTES, MAX_TOKENS};
use super::macros::Macro;
use super::{TokenKind, remark};
use crate::memo::Memo;
use crate::{Diagnostic, Span};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

const CACHED_BYTES: usize = 8 << 20;

/// Its spans all name the main file; the reader gives them the right one.
#[derive(Default)]
pub struct Outline {
    pub parts: Vec<Part>,
    pub code: Vec<Lexeme>,
    pub comments: Vec<Span>,
    /// Faults that hold whichever branches are taken.
    pub errors: Vec<Diagnostic>,
    /// The limit that the file passes.
    pub refusal: Option<String>,
}

pub struct Part {
    pub span: Span,
    pub kind: PartKind,
}

pub enum PartKind {
    /// A range of [`Outline::code`].
    Code(Range<usize>),
    Define(Arc<Macro>),
    Undefine(Arc<str>),
    Include {
        operand: Vec<Lexeme>,
        next: bool,
    },
    Embed(Vec<Lexeme>),
    Branch(Branch),
    EndIf,
    Pragma(Arc<str>),
    /// Said if the line is reached.
    Report(Box<Diagnostic>),
}

/// `#if`, `#elif`, `#else` and their kin.
pub struct Branch {
    /// `#ifdef X` is `defined X`, and `#else` is None.
    pub condition: Option<Vec<Lexeme>>,
    pub first: bool,
    /// The parts that hold the next branch (or else the `#endif`), and the `#endif`.
    pub next: usize,
    pub end: usize,
}

impl Outline {
    pub fn new(text: &str) -> Outline {
        if text.len() > MAX_SOURCE_BYTES {
            return Outline::refused(format!("the file passes the size limit of {} MiB", MAX_SOURCE_BYTES >> 20));
        }
        let spliced = Spliced::new(text);
        let mut lexer = Lexer::new(&spliced);
        let mut builder = Builder::default();
        builder.outline.code = super::room_for_tokens(text);
        let (mut line_start, mut tokens) = (true, 0);
        let mut directive: Vec<Lexeme> = Vec::new();
        while let Some(found) = lexer.next() {
            match found {
                Found::LineEnd => {
                    builder.directive(&directive);
                    directive.clear();
                    line_start = true;
                    continue;
                }
                Found::Lexeme(lexeme) if !directive.is_empty() || (line_start && lexeme.is("#")) => {
                    let names_header =
                        directive.len() == 1 && matches!(&*lexeme.text, "include" | "include_next" | "embed");
                    directive.push(lexeme);
                    directive.extend(names_header.then(|| lexer.header_name()).flatten());
                }
                Found::Lexeme(lexeme) => {
                    line_start = false;
                    builder.outline.code.push(lexeme);
                }
                Found::Comment(span) => {
                    builder.comment(&text[span.start as usize..span.end as usize], span, &directive)
                }
                Found::UnclosedComment(span) => {
                    let opening = Span { end: span.start + 1, ..span };
                    builder.outline.errors.push(Diagnostic::error(opening, "this comment is never closed"));
                }
            }
            tokens += 1;
            if tokens > MAX_TOKENS {
                return Outline::refused(format!("the file passes the limit of {MAX_TOKENS} tokens"));
            }
        }
        builder.directive(&directive);
        builder.finish(text.len() as u32)
    }

    /// That of some bytes of a text, if they hold nothing but code and comments.
    pub fn of_code(text: &str, bytes: Range<u32>) -> Option<Outline> {
        let mut outline = Outline::new(&text[bytes.start as usize..bytes.end as usize]);
        let spans = outline.code.iter_mut().map(|lexeme| &mut lexeme.span).chain(&mut outline.comments);
        for span in spans.chain(outline.parts.iter_mut().map(|part| &mut part.span)) {
            (span.start, span.end) = (span.start + bytes.start, span.end + bytes.start);
        }
        let is_code = matches!(outline.parts[..], [Part { kind: PartKind::Code(_), .. }]);
        (is_code && outline.errors.is_empty()).then_some(outline)
    }

    /// The outline of a header, shared by every run in the process that finds the same text there.
    pub fn cached(path: &Path, text: &Arc<str>) -> Arc<Outline> {
        static OUTLINES: Memo<PathBuf, Arc<Outline>> = Memo::new(CACHED_BYTES);
        OUTLINES.get(path.to_owned(), text, || {
            let mut outline = Outline { comments: Vec::new(), ..Outline::new(text) };
            outline.code.shrink_to_fit();
            Arc::new(outline)
        })
    }

    fn refused(reason: String) -> Outline {
        Outline { refusal: Some(reason), ..Outline::default() }
    }
}

#[derive(Default)]
struct Builder {
    outline: Outline,
    /// How much of the code is in parts already.
    placed: usize,
    /// The branches so far of each conditional that is still open.
    open: Vec<Vec<usize>>,
}

impl Builder {
    /// `directive` is what there is so far of the one that the comment stands in.
    fn comment(&mut self, text: &str, span: Span, directive: &[Lexeme]) {
        self.outline.comments.push(span);
        if directive.is_empty() && remark::read(text).is_some() {
            self.outline.code.push(Lexeme { kind: Kind::Remark, ..Lexeme::new(TokenKind::String, text, span) });
        } else if directive.get(1).is_some_and(|name| &*name.text == "define")
            && let Some(warning) = remark::in_definition(text, span)
        {
            self.push(span, PartKind::Report(Box::new(warning)));
        }
    }

    /// `line` is empty, or starts with `#`.
    fn directive(&mut self, line: &[Lexeme]) {
        let [hash, name, operand @ ..] = line else { return };
        let span = Span { end: operand.last().unwrap_or(name).span.end, ..hash.span };
        let report = |diagnostic| PartKind::Report(Box::new(diagnostic));
        let defined = |prefix: &[(TokenKind, &str)]| {
            let prefix = prefix.iter().map(|&(kind, text)| Lexeme::new(kind, text, name.span));
            Some(
                prefix
                    .chain([Lexeme::new(TokenKind::Identifier, "defined", name.span)])
                    .chain(operand.first().cloned())
                    .collect(),
            )
        };
        let first = name.text.starts_with("if");
        let kind = match &*name.text {
            "if" | "elif" => return self.branch(span, first, Some(operand.to_vec())),
            "ifdef" | "elifdef" => return self.branch(span, first, defined(&[])),
            "ifndef" | "elifndef" => return self.branch(span, first, defined(&[(TokenKind::Punctuation, "!")])),
            "else" => return self.branch(span, false, None),
            "endif" => return self.end_conditional(span),
            "define" => match Macro::parse(operand) {
                Ok(definition) => PartKind::Define(Arc::new(definition)),
                Err(fault) => report(Diagnostic::error(span, fault)),
            },
            "undef" => match operand.first() {
                Some(name) => PartKind::Undefine(name.text.clone()),
                None => report(Diagnostic::error(span, "`#undef` needs a name")),
            },
            "include" | "include_next" => {
                PartKind::Include { operand: operand.to_vec(), next: &*name.text != "include" }
            }
            "embed" => PartKind::Embed(operand.to_vec()),
            "pragma" => PartKind::Pragma(spell(operand).into()),
            "error" => report(Diagnostic::hint(span, format!("`{}` is reached: a define may be missing", spell(line)))),
            "warning" | "line" | "ident" | "sccs" => return,
            _ if name.kind == Kind::Code(TokenKind::Number) => return,
            other => report(Diagnostic::error(span, format!("`#{other}` is not a directive that costdist knows"))),
        };
        self.push(span, kind);
    }

    fn branch(&mut self, span: Span, first: bool, condition: Option<Vec<Lexeme>>) {
        if first {
            self.open.push(Vec::new());
        }
        let Some(mut branches) = self.open.pop() else {
            return self.outline.errors.push(Diagnostic::error(span, "this has no `#if` before it"));
        };
        branches.push(self.push(span, PartKind::Branch(Branch { condition, first, next: 0, end: 0 })));
        self.open.push(branches);
    }

    fn end_conditional(&mut self, span: Span) {
        let Some(branches) = self.open.pop() else {
            return self.outline.errors.push(Diagnostic::error(span, "this `#endif` has no `#if` before it"));
        };
        let end = self.push(span, PartKind::EndIf);
        let mut next = end;
        for index in branches.into_iter().rev() {
            let part = &mut self.outline.parts[index];
            if let PartKind::Branch(branch) = &mut part.kind {
                if branch.condition.is_none() && next != end {
                    self.outline.errors.push(Diagnostic::error(part.span, "`#else` must be the last branch"));
                }
                (branch.next, branch.end) = (next, end);
            }
            next = index;
        }
    }

    fn push(&mut self, span: Span, kind: PartKind) -> usize {
        self.end_code();
        self.outline.parts.push(Part { span, kind });
        self.outline.parts.len() - 1
    }

    fn end_code(&mut self) {
        let range = self.placed..self.outline.code.len();
        if let Some(first) = self.outline.code.get(self.placed) {
            self.placed = range.end;
            self.outline.parts.push(Part { span: first.span, kind: PartKind::Code(range) });
        }
    }

    fn finish(mut self, length: u32) -> Outline {
        while let Some(branches) = self.open.last() {
            let span = self.outline.parts[branches[0]].span;
            self.outline.errors.push(Diagnostic::error(span, "this has no `#endif`"));
            self.end_conditional(Span { start: length, end: length, ..span });
        }
        self.end_code();
        self.outline
    }
}
