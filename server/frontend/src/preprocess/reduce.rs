//! Makes a result small enough to keep for linking, and fits it into the sources of another file.

use super::patch::Trail;
use super::{Directive, DirectiveKind, Preprocessed, Token};
use crate::{FileId, Sources, Span};
use std::ops::Range;

impl Preprocessed {
    /// Leaves only these tokens, and the macros through which they can depend on a guess. It cannot be patched then.
    pub(crate) fn reduce_to(&mut self, kept: &[Range<usize>], sources: &Sources) {
        let mut starts = vec![0];
        kept.iter().for_each(|range| starts.push(starts[starts.len() - 1] + range.len()));
        let moved = |index: usize| {
            let place = kept.partition_point(|range| range.end <= index);
            starts[place] + kept.get(place).map_or(0, |range| index.saturating_sub(range.start))
        };
        let runs = kept.iter().flat_map(|range| self.tokens[range.clone()].chunk_by(|a, b| a.span.file == b.span.file));
        let whole = Span { file: FileId::MAIN, start: 0, end: sources.file(FileId::MAIN).text.len() as u32 };
        let code = runs.map(|run| crate::check::span_of(run, 0..run.len())).filter(|span| span.file != FileId::MAIN);
        let code = code.chain(self.directives.iter().map(|it| it.span)).chain([whole]).map(|span| (span, span));
        let words =
            if self.has_guesses() { self.words_of(&code.collect::<Vec<_>>(), sources) } else { Default::default() };
        self.macros =
            words.iter().filter_map(|word| self.macros.get(*word)).map(|it| (it.name.clone(), it.clone())).collect();

        self.tokens = kept.iter().flat_map(|range| &self.tokens[range.clone()]).cloned().collect();
        self.directives.iter_mut().for_each(|directive| directive.before = moved(directive.before));
        self.pragmas.move_all(moved);
        self.comments = Vec::new();
        self.trail =
            Trail { changes: Vec::new(), directives: Vec::new(), is_tangled: true, ..std::mem::take(&mut self.trail) };
    }

    /// Roughly, in bytes.
    pub(crate) fn size(&self) -> usize {
        size_of_val(&self.tokens[..]) + size_of_val(&self.trail.changes[..]) + 32 * self.macros.len()
    }

    /// Gives each file the number that stands at its old one in `ids`.
    pub(crate) fn renumber(&mut self, ids: &[FileId]) {
        let renumber = |span: &mut Span| span.file = ids[span.file.0 as usize];
        self.tokens.iter_mut().for_each(|token| renumber(&mut token.span));
        self.diagnostics.iter_mut().for_each(|diagnostic| renumber(&mut diagnostic.span));
        self.visit_guesses(renumber);
        self.library.iter_mut().for_each(|file| *file = ids[file.0 as usize]);
        self.directives.iter_mut().for_each(|directive| directive.visit_spans(renumber));
    }
}

impl Directive {
    /// Those of its expression.
    pub(crate) fn tokens(&self) -> Vec<&Token> {
        match &self.kind {
            DirectiveKind::Cost(tokens) => tokens.iter().collect(),
            DirectiveKind::Probability(_, names) => names.iter().flat_map(|(_, tokens)| tokens).collect(),
            DirectiveKind::LoopBound { .. } => self.limit.iter().collect(),
        }
    }
}
