//! What one run has found wrong, and how much work it has done.

use super::limits::{MAX_DIAGNOSTICS, MAX_WORK};
use crate::{Diagnostic, FileId, Sources, Span};
use costdist_analysis::Severity;
use std::collections::BTreeSet;
use std::sync::Arc;

#[derive(Default)]
pub struct Log {
    pub diagnostics: Vec<Diagnostic>,
    pub refusal: Option<Diagnostic>,
    /// The next value of `__COUNTER__`.
    pub counter: u32,
    pub uses_line: bool,
    pub work: usize,
    /// The parts that were looked at for what they may define.
    pub surveyed: usize,
    /// The names that `##` has made.
    pub pasted: BTreeSet<Arc<str>>,
    /// In a condition, a macro whose value is a guess is left for the condition to read.
    pub keeps_guesses: bool,
    /// Code has used such a macro.
    pub uses_guess: bool,
    errors: usize,
    /// The last place whose line was asked for, and the line breaks before it.
    last_line: (FileId, usize, usize),
}

impl Log {
    pub fn report(&mut self, diagnostic: Diagnostic) {
        if self.refused() {
            return;
        }
        if diagnostic.severity == Severity::Error {
            self.errors += 1;
            if self.errors > MAX_DIAGNOSTICS {
                return self
                    .refuse(diagnostic.span, format!("preprocessing passes the limit of {MAX_DIAGNOSTICS} errors"));
            }
        } else if self.diagnostics.len() >= MAX_DIAGNOSTICS {
            return;
        }
        self.diagnostics.push(diagnostic);
    }

    /// Ends the run: every loop that reads tokens stops once this is set.
    pub fn refuse(&mut self, span: Span, message: String) {
        self.refusal.get_or_insert_with(|| Diagnostic::error(span, message));
    }

    pub fn refused(&self) -> bool {
        self.refusal.is_some()
    }

    pub fn spend(&mut self, work: usize, span: Span) {
        self.work += work;
        if self.work > MAX_WORK {
            self.refuse(span, format!("preprocessing passes the work limit of {MAX_WORK} tokens and directives"));
        }
    }

    /// The line on which `span` starts, counted from the last one asked for, which is usually near.
    pub fn line(&mut self, sources: &Sources, span: Span) -> usize {
        let text = sources.file(span.file).text.as_bytes();
        let breaks = |from: usize, to: usize| {
            (from..to)
                .filter(|&at| text[at] == b'\n' || (text[at] == b'\r' && text.get(at + 1) != Some(&b'\n')))
                .count()
        };
        let (known, before) = if self.last_line.0 == span.file { (self.last_line.1, self.last_line.2) } else { (0, 0) };
        let offset = span.start as usize;
        let before = if offset >= known { before + breaks(known, offset) } else { before - breaks(offset, known) };
        self.spend(offset.abs_diff(known) / 64, span);
        self.uses_line |= span.file == FileId::MAIN;
        self.last_line = (span.file, offset, before);
        before + 1
    }
}
