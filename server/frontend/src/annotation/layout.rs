//! From comments to the lines of text in them.

use super::cursor::{Cursor, unquoted};
use super::recognize::{self, Head, Reading};
use crate::{Buffer, Sources, Span};
use std::ops::Range;

/// Comments on lines that follow each other. The delimiters are blanked out, so offsets are those of the source.
pub struct Block {
    text: String,
    span: Span,
    /// What the query finds: the comments that open an annotation, and those that may hold a misspelt one.
    openings: [Vec<Range<usize>>; 2],
}

/// The runs of comments on lines that follow each other.
pub fn groups<'a>(sources: &'a Sources, comments: &'a [Span]) -> impl Iterator<Item = &'a [Span]> {
    comments.chunk_by(|above, below| {
        let gap = gap(sources, above, below);
        gap.trim().is_empty() && line_ranges(gap).count() <= 2
    })
}

pub fn extent(group: &[Span]) -> Span {
    Span { end: group[group.len() - 1].end, ..group[0] }
}

fn gap<'a>(sources: &'a Sources, above: &Span, below: &Span) -> &'a str {
    sources.text(Span { start: above.end, end: below.start, ..*above })
}

impl Block {
    /// None if the group cannot hold an annotation.
    pub fn new(sources: &Sources, group: &[Span]) -> Option<Block> {
        group.iter().find(|&&comment| super::may_occur_in(sources.text(comment)))?;
        let span = extent(group);
        // Comments are parsed apart from the code, whose macros and dead branches can hide one from the grammar.
        // To it only LF ends a line, so one goes between comments, and none inside a `//` that a backslash continues.
        let mut comments = String::new();
        for comment in group {
            comments.extend(std::iter::repeat_n('\n', (comment.start - span.start) as usize - comments.len()));
            let text = sources.text(*comment).replace('\0', " ");
            comments += &if text.starts_with("/*") { text } else { text.replace('\n', "\r").replace('\\', " ") };
        }
        let mut block =
            Block { text: sources.text(span).to_owned(), span, openings: Buffer::new(comments.into()).openings() };
        for comment in group {
            block.strip((comment.start - span.start) as usize, sources.text(*comment));
        }
        // A comment that shares its line with the one before it still starts a line of its own.
        for pair in group.windows(2).filter(|pair| !gap(sources, &pair[0], &pair[1]).contains(['\n', '\r'])) {
            let start = (pair[1].start - span.start) as usize;
            block.text.replace_range(start..=start, "\n");
        }
        Some(block)
    }

    pub fn bare(sources: &Sources, span: Span) -> Block {
        Block { text: sources.text(span).to_owned(), span, openings: Default::default() }
    }

    /// The start of an annotation on this line, if the query has found one in its comment.
    pub fn head<'a>(&self, line: Cursor<'a>) -> Option<Head<'a>> {
        let (head, offset) = (recognize::head(line)?, (line.span().start - self.span.start) as usize);
        let found = &self.openings[usize::from(head.slip.is_some())];
        found.get(found.partition_point(|comment| comment.end <= offset))?.contains(&offset).then_some(head)
    }

    /// Its lines, with a clause that breaks off after a comma, an operator or an opening bracket kept in one.
    pub fn lines(&self) -> impl Iterator<Item = Cursor<'_>> {
        let cursor = |range: Range<usize>| {
            Cursor::new(&self.text[range.clone()], Span { start: self.span.start + range.start as u32, ..self.span })
        };
        let mut ranges = line_ranges(&self.text).peekable();
        std::iter::from_fn(move || {
            let mut last = ranges.next()?;
            let first = cursor(last.clone());
            let start = last.start;
            let may_go_on = recognize::head(first).is_some()
                || recognize::fact(first).is_some()
                || !matches!(recognize::clause(first), Reading::Prose);
            while let Some(next) =
                ranges.next_if(|next| may_go_on && continues(cursor(last.clone()), cursor(next.clone())))
            {
                last = next;
            }
            Some(cursor(start..last.end))
        })
    }

    /// Blanks the delimiters of the comment at `offset`, the stars in its margin, and remarks after a further `//`.
    fn strip(&mut self, offset: usize, comment: &str) {
        let is_block = comment.starts_with("/*");
        let inside = if is_block { comment.trim_end_matches('/').trim_end_matches('*') } else { comment };
        self.blank(offset + inside.len()..offset + comment.len());
        for range in line_ranges(inside) {
            let line = &inside[range.clone()];
            let mut text = line.trim_start();
            if is_block || range.start == 0 {
                text = text.trim_start_matches(['/', '*', '!', '<']);
            }
            let start = range.end - text.len();
            let remark = unquoted(text).find(|&(at, _)| text[at..].starts_with("//")).map(|(at, _)| at);
            let kept = text[..remark.unwrap_or(text.len())].trim_end().trim_end_matches('\\');
            // The right edge of a box of stars stands apart from the text, which a product's last `*` does not.
            let kept = kept.strip_suffix("  *").filter(|_| is_block).unwrap_or(kept);
            self.blank(offset + range.start..offset + start);
            self.blank(offset + start + kept.len()..offset + range.end);
        }
    }

    fn blank(&mut self, range: Range<usize>) {
        self.text.replace_range(range.clone(), &" ".repeat(range.len()));
    }
}

fn continues(line: Cursor, next: Cursor) -> bool {
    let breaks_off =
        line.rest().ends_with([',', '(', '{', '+', '-', '*', '/', '=']) || next.rest().starts_with([')', '}']);
    breaks_off && !next.at_end() && recognize::head(next).is_none() && matches!(recognize::clause(next), Reading::Prose)
}

/// Lines end at LF, CRLF or CR.
fn line_ranges(text: &str) -> impl Iterator<Item = Range<usize>> {
    let mut next = Some(0);
    std::iter::from_fn(move || {
        let start = next?;
        let end = text[start..].find(['\n', '\r']).map(|length| start + length);
        next = end.map(|end| end + if text[end..].starts_with("\r\n") { 2 } else { 1 });
        Some(start..end.unwrap_or(text.len()))
    })
}
