//! Brings a result up to date after an edit, by reading again only the statements that the edit touches.
//!
//! After a `;`, `{` or `}` that no macro gave or took, the lexer and the expander carry nothing over. So the text
//! between two of them can be read on its own, as long as it has no directive.

use super::limits::{MAX_TOKENS, MAX_WORK};
use super::macros::{Macro, Macros};
use super::outline::Outline;
use super::reader::Reader;
use super::{Directive, Preprocessed, Token, output, remark};
use crate::link::same_text;
use crate::{FileId, Files, ReadError, Sources, Span, normalize};
use std::collections::BTreeSet;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// Near a limit, only a whole run can tell on which side of it a file lies.
pub const MAX_PATCHED_WORK: usize = MAX_WORK / 4;
const MAX_PATCHED_TOKENS: usize = MAX_TOKENS / 2;

/// What a run leaves behind for the next edit.
#[derive(Clone, Debug, Default)]
pub struct Trail {
    /// What each path that was tried gave.
    pub reads: Vec<(PathBuf, Result<Arc<str>, ReadError>)>,
    /// In order.
    pub changes: Vec<MacroChange>,
    /// The directives, and the number of diagnostics, before prose was told apart.
    pub directives: Vec<Directive>,
    pub diagnostics: usize,
    /// How many of the sources are this run's.
    pub sources: usize,
    /// The names that `##` has made, now or before an edit.
    pub pasted: BTreeSet<Arc<str>>,
    pub work: usize,
    pub uses_line: bool,
    pub uses_counter: bool,
    pub uses_guess: bool,
    /// The main file includes itself, or a pragma restores a macro, so an offset does not tell what is defined.
    pub is_tangled: bool,
}

/// A `#define` or `#undef`.
#[derive(Clone, Debug)]
pub struct MacroChange {
    /// Where in the main file it stands, or the `#include` that leads to it.
    pub offset: u32,
    pub name: Arc<str>,
    pub earlier: Option<Arc<Macro>>,
}

/// The tokens that an edit replaced. The first and the last are a `;`, `{` or `}`, and are the same as before.
pub struct Patch {
    pub removed: Vec<Token>,
    pub inserted: Range<usize>,
    /// Where they stand in the text, before the edit and after it.
    pub before: Span,
    pub after: Span,
}

impl Patch {
    /// Where a span lies now that had no end inside the patch.
    pub fn moved(&self, span: Span) -> Span {
        let is_later = |offset: u32| offset >= self.before.end && span.file == FileId::MAIN;
        let moved = |offset: u32| if is_later(offset) { offset - self.before.end + self.after.end } else { offset };
        Span { start: moved(span.start), end: moved(span.end), ..span }
    }
}

impl Preprocessed {
    /// Makes this what [`super::preprocess`] gives for `text` under the same flags. If it cannot, it changes nothing.
    pub fn patch(&mut self, text: &Arc<str>, files: &dyn Files) -> Option<Patch> {
        if !self.may_patch(text) || !self.headers_stand(files) {
            return None;
        }
        let earlier = &self.sources.file(FileId::MAIN).text;
        let replaced = self.tokens_around(differing(earlier.as_bytes(), text.as_bytes()))?;
        let (start, end) = (self.tokens[replaced.start].span.start, self.tokens[replaced.end - 1].span.end);
        let new_end = end + text.len() as u32 - earlier.len() as u32;
        let moves_lines = || line_breaks(earlier, start..end) != line_breaks(text, start..new_end);
        if self.trail.uses_line && moves_lines() {
            return None;
        }
        let mut sources = Sources { files: self.sources.files[..self.trail.sources].to_vec() };
        sources.files[0].text = text.clone();
        let earlier = self.sources.clone();
        let (old, new) = self.with_macros_at(start, |macros| {
            read_alone(earlier, start..end, macros, files).zip(read_alone(sources, start..new_end, macros, files))
        })?;
        let work = (self.trail.work + new.trail.work).saturating_sub(old.trail.work);
        let tokens = self.tokens.len() + self.trail.directives.len() + new.tokens.len() + new.directives.len();
        if work.max(self.trail.work) > MAX_PATCHED_WORK || tokens > MAX_PATCHED_TOKENS {
            return None;
        }
        (self.trail.work, self.trail.uses_line) = (work, self.trail.uses_line || new.trail.uses_line);
        Some(self.splice(replaced, start..end, new_end, new))
    }

    /// The same where the text has not changed.
    pub(crate) fn restart(&mut self, files: &dyn Files) -> Option<()> {
        (!self.trail.is_tangled && self.headers_stand(files)).then(|| self.sources.files.truncate(self.trail.sources))
    }

    fn may_patch(&self, text: &str) -> bool {
        // A text of fewer bytes is within the limits on its size and its tokens.
        self.refusal.is_none() && !self.trail.is_tangled && text.len() < MAX_TOKENS
    }

    fn headers_stand(&self, files: &dyn Files) -> bool {
        let main = normalize(&self.sources.file(FileId::MAIN).path);
        self.trail.reads.iter().all(|(path, then)| *path == main || reads_as(files, path, then))
    }

    /// Whether every file that it was made from still reads the same. The bytes of a resource cannot be compared.
    pub(crate) fn stands(&self, files: &dyn Files) -> bool {
        let reads = &self.trail.reads;
        self.consulted.len() == reads.len() && reads.iter().all(|(path, then)| reads_as(files, path, then))
    }

    /// From the last resting point before the bytes to the first one after them.
    fn tokens_around(&self, bytes: Range<usize>) -> Option<Range<usize>> {
        let is_after = |token: &Token| token.span.start as usize >= bytes.end && is_resting_point(token);
        let is_before = |token: &Token| token.span.end as usize <= bytes.start && is_resting_point(token);
        // From the end, as the headers at the start are most of the tokens.
        let first = self.tokens.iter().rposition(is_before)?;
        Some(first..first + self.tokens[first..].iter().position(is_after)? + 1)
    }

    /// Winds the macros back and forth again, as a chip's header has too many to copy at each keystroke.
    fn with_macros_at<T>(&mut self, offset: u32, work: impl FnOnce(&mut Macros) -> T) -> T {
        let set = |macros: &mut Macros, name: &Arc<str>, definition: Option<Arc<Macro>>| match definition {
            Some(definition) => macros.insert(name.clone(), definition),
            None => macros.remove(name),
        };
        let (macros, later) = (&mut self.macros, self.trail.changes.iter().rev().take_while(|it| it.offset > offset));
        let undone =
            Vec::from_iter(later.map(|change| (&change.name, set(macros, &change.name, change.earlier.clone()))));
        let result = work(macros);
        undone.into_iter().rev().for_each(|(name, definition)| drop(set(macros, name, definition)));
        result
    }

    fn splice(&mut self, replaced: Range<usize>, bytes: Range<u32>, new_end: u32, new: Preprocessed) -> Patch {
        let inserted = replaced.start..replaced.start + new.tokens.len();
        let before = Span { file: FileId::MAIN, start: bytes.start, end: bytes.end };
        let removed = self.tokens.splice(replaced.clone(), new.tokens).collect();
        let patch = Patch { removed, inserted: inserted.clone(), before, after: Span { end: new_end, ..before } };
        let shift = |span: &mut Span| *span = patch.moved(*span);
        self.tokens[inserted.end..].iter_mut().for_each(|token| shift(&mut token.span));

        self.pragmas.shift(replaced.end, inserted.end);
        let directives = &mut self.trail.directives;
        let [first, last] =
            [replaced.start + 1, replaced.end].map(|at| directives.partition_point(|it| it.before < at));
        for directive in &mut directives[last..] {
            directive.before = directive.before + inserted.end - replaced.end;
            directive.visit_spans(shift);
        }
        let placed = |directive: Directive| Directive { before: directive.before + replaced.start, ..directive };
        directives.splice(first..last, new.directives.into_iter().map(placed));

        let [first, last] = [bytes.start, bytes.end].map(|at| self.comments.partition_point(|it| it.start < at));
        self.comments[last..].iter_mut().for_each(shift);
        self.comments.splice(first..last, new.comments);

        self.diagnostics.truncate(self.trail.diagnostics);
        self.diagnostics.iter_mut().for_each(|diagnostic| shift(&mut diagnostic.span));
        self.visit_guesses(shift);
        self.trail.uses_guess |= new.trail.uses_guess;
        self.trail.pasted.extend(new.trail.pasted);
        for change in self.trail.changes.iter_mut().rev().take_while(|change| change.offset > bytes.start) {
            change.offset = change.offset - bytes.end + new_end;
        }
        self.sources = new.sources;
        self.directives.clone_from(&self.trail.directives);
        remark::drop_prose(self);
        patch
    }
}

/// None unless these bytes of the main file are faultless code that leaves nothing behind, and end at a resting point.
fn read_alone(sources: Sources, bytes: Range<u32>, macros: &mut Macros, files: &dyn Files) -> Option<Preprocessed> {
    let outline = Outline::of_code(&sources.file(FileId::MAIN).text, bytes.clone())?;
    let mut read = output::collect(Reader::resume(sources, outline, std::mem::take(macros), files), Vec::new());
    // Code alone defines nothing.
    *macros = std::mem::take(&mut read.macros);
    let comes_to_rest = read.tokens.last().is_some_and(|last| is_resting_point(last) && last.span.end == bytes.end);
    let leaves_traces = read.trail.uses_counter || read.trail.is_tangled || read.pragmas != Default::default();
    (comes_to_rest && read.diagnostics.is_empty() && !leaves_traces).then_some(read)
}

fn reads_as(files: &dyn Files, path: &Path, then: &Result<Arc<str>, ReadError>) -> bool {
    match (files.read(path), then) {
        (Ok(now), Ok(then)) => same_text(&now, then),
        (now, then) => now == *then,
    }
}

fn is_resting_point(token: &Token) -> bool {
    let is_written = token.span.file == FileId::MAIN && !token.expanded && token.span.end == token.span.start + 1;
    is_written && matches!(&*token.text, ";" | "{" | "}")
}

/// The bytes of `old` outside of which `new` is the same.
fn differing(old: &[u8], new: &[u8]) -> Range<usize> {
    const BLOCK: usize = 256;
    let blocks = old.chunks_exact(BLOCK).zip(new.chunks_exact(BLOCK)).take_while(|(a, b)| a == b).count() * BLOCK;
    let start = blocks + old[blocks..].iter().zip(&new[blocks..]).take_while(|(a, b)| a == b).count();
    let (rest, new) = (&old[start..], &new[start..]);
    let blocks = rest.rchunks_exact(BLOCK).zip(new.rchunks_exact(BLOCK)).take_while(|(a, b)| a == b).count() * BLOCK;
    let same = rest.iter().rev().skip(blocks).zip(new.iter().rev().skip(blocks)).take_while(|(a, b)| a == b).count();
    start..old.len() - blocks - same
}

fn line_breaks(text: &str, bytes: Range<u32>) -> usize {
    let text = &text[bytes.start as usize..bytes.end as usize];
    text.matches(['\n', '\r']).count() - text.matches("\r\n").count()
}
