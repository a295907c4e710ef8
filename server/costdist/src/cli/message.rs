//! Diagnostics with lines and columns, and their rendering beside the source.

use super::terminal::printable;
use annotate_snippets::{AnnotationKind, Level, Renderer, Snippet};
use costdist_analysis::Severity;
use std::ops::Range;
use std::sync::Arc;

/// The lines of a long span that are shown.
const EXCERPT_LINES: usize = 4;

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
        let (start, end) = (self.position(range.start), self.position(range.end.max(range.start)));
        let shown = start.line..=end.line.min(start.line + EXCERPT_LINES - 1);
        let excerpt = shown.clone().map(|line| self.line(line)).collect::<Vec<_>>().join("\n");
        let offset = |position: Position| {
            let above: usize = (start.line..position.line).map(|line| self.line(line).len() + 1).sum();
            above + self.line(position.line).chars().take(position.column - 1).map(char::len_utf8).sum::<usize>()
        };
        let marked = offset(start)..if shown.contains(&end.line) { offset(end) } else { excerpt.len() };
        Place { file: self.name.clone(), start, end, excerpt, marked }
    }

    fn position(&self, offset: usize) -> Position {
        let line = self.line_starts.partition_point(|&start| start <= offset);
        let within = offset - self.line_starts[line - 1];
        Position { line, column: self.line(line).char_indices().take_while(|(at, _)| *at < within).count() + 1 }
    }

    fn line(&self, number: usize) -> &str {
        let end = self.line_starts.get(number).copied().unwrap_or(self.text.len());
        self.text[self.line_starts[number - 1]..end].trim_end_matches(['\n', '\r'])
    }
}

impl Message {
    pub fn error(place: Place, text: String) -> Message {
        Message { place, severity: Severity::Error, text, replacement: None }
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
