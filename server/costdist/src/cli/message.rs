//! Diagnostics with lines and columns, and their rendering beside the source.

use super::terminal::printable;
use annotate_snippets::{AnnotationKind, Level, Renderer, Snippet};
use costdist_analysis::Severity;
use std::ops::Range;
use std::sync::Arc;

/// The lines of a long span that are shown.
const EXCERPT_LINES: usize = 4;
/// How far an excerpt reaches to either side of its start, as generated code may be all on one line.
const EXCERPT_BYTES: usize = 2000;

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Message {
    pub place: Place,
    pub severity: Severity,
    pub text: String,
    pub replacement: Option<String>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Place {
    pub file: String,
    pub start: Position,
    pub end: Position,
    /// The first lines of the place, and its bytes among them.
    excerpt: String,
    marked: Range<usize>,
}

/// From 1. Columns count characters.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Position {
    pub line: usize,
    pub column: usize,
}

/// A text that can tell where its bytes stand.
pub struct Document {
    name: String,
    text: Arc<str>,
    line_starts: Vec<usize>,
}

impl Document {
    pub fn new(name: String, text: Arc<str>) -> Document {
        let breaks = text.match_indices(['\n', '\r']).filter(|(at, _)| !text[*at..].starts_with("\r\n"));
        let line_starts = std::iter::once(0).chain(breaks.map(|(at, _)| at + 1)).collect();
        Document { name, text, line_starts }
    }

    pub fn place(&self, range: Range<usize>) -> Place {
        let range = range.start..range.end.max(range.start);
        let (start, end) = (self.position(range.start), self.position(range.end));
        let last_line = end.line.min(start.line + EXCERPT_LINES - 1);
        let line_end = self.line_starts.get(last_line).map_or(self.text.len(), |next| next - 1);
        let boundary = |offset: usize| (0..=offset).rfind(|&at| self.text.is_char_boundary(at)).unwrap_or(0);
        let from = boundary(self.line_starts[start.line - 1].max(range.start.saturating_sub(EXCERPT_BYTES)));
        let to = boundary(line_end.min(range.start + EXCERPT_BYTES));
        let shown = |from: usize, to: usize| self.text[from..to].replace("\r\n", "\n").replace('\r', "\n");
        let excerpt = shown(from, to).trim_end_matches('\n').to_owned();
        let offset = |offset: usize| shown(from, offset.min(to)).len().min(excerpt.len());
        Place { file: self.name.clone(), start, end, marked: offset(range.start)..offset(range.end), excerpt }
    }

    fn position(&self, offset: usize) -> Position {
        let line = self.line_starts.partition_point(|&start| start <= offset);
        Position { line, column: self.text[self.line_starts[line - 1]..offset].chars().count() + 1 }
    }
}

impl Message {
    pub fn error(place: Place, text: String) -> Message {
        Message { place, severity: Severity::Error, text, replacement: None }
    }

    /// An error or a warning.
    pub fn is_fault(&self) -> bool {
        self.severity != Severity::Hint
    }

    /// As rustc would show it.
    pub fn render(&self) -> String {
        let level = match self.severity {
            Severity::Error => Level::ERROR,
            Severity::Warning => Level::WARNING,
            Severity::Hint => Level::NOTE,
        };
        let Place { file, start, excerpt, marked, .. } = &self.place;
        let label = self.replacement.as_ref().map(|text| format!("write `{}`", printable(text.trim_end())));
        let mark = AnnotationKind::Primary.span(marked.clone()).label(label);
        let snippet =
            Snippet::source(excerpt).line_start(start.line).path(printable(file)).fold(false).annotation(mark);
        Renderer::styled().render(&[level.primary_title(printable(&self.text)).element(snippet)])
    }
}
