//! A file as others link it: its own definitions, and only those declarations of its headers that they reach.

use crate::check::Translation;
use crate::preprocess::{Token, TokenKind, Turned, preprocess_as};
use crate::settings::Compilation;
use crate::syntax::Outline;
use crate::{FileId, Files, Sources};
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

pub(super) struct Excerpt {
    pub sources: Sources,
    /// Its spans point into `sources`.
    pub translation: Translation,
}

impl Excerpt {
    pub fn new(path: &Path, text: Arc<str>, compilation: &Compilation, turned: &Turned, files: &dyn Files) -> Excerpt {
        let mut preprocessed = preprocess_as(compilation, turned, path, text, files);
        let sources = std::mem::take(&mut preprocessed.sources);
        let outline = Outline::new(&preprocessed.tokens, &sources);
        let whole = Translation::new(FileId::MAIN, preprocessed, outline, compilation.target.abi);
        let kept = needed_tokens(&whole);
        Excerpt { translation: whole.reduced_to(&kept, &sources), sources }
    }

    /// A copy for other sources, in which each of these has the number that `ids` gives.
    pub fn renumbered(&self, ids: &[FileId]) -> Translation {
        let mut translation = self.translation.clone();
        translation.file = ids[0];
        translation.preprocessed.renumber(ids);
        translation
    }
}

/// In order. Each item comes with what stands between it and the one before.
fn needed_tokens(unit: &Translation) -> Vec<Range<usize>> {
    let (tokens, outline) = (&unit.preprocessed.tokens, &unit.outline);
    if !outline.is_balanced() {
        return std::iter::once(0..tokens.len()).collect();
    }
    let extent = |item: usize| {
        item.checked_sub(1).map_or(0, |before| outline.items[before].tokens.end)..outline.items[item].tokens.end
    };
    let is_root = |&index: &usize| {
        let item = &outline.items[index];
        let is_telling = |token: &Token| {
            token.span.file == FileId::MAIN
                || (item.definition.is_none() && matches!(&*token.text, "=" | "alias" | "__alias__"))
        };
        item.definition.as_ref().is_some_and(|definition| !definition.is_static)
            || tokens[item.tokens.clone()].iter().take_while(|token| &*token.text != "enum").any(is_telling)
            || tokens[item.tokens.start].span.file == FileId::MAIN
            || !unit.directives_in(extent(index)).is_empty()
    };
    let mut pending = Vec::from_iter((0..outline.items.len()).filter(is_root));
    let mut is_needed = vec![false; outline.items.len()];
    while let Some(index) = pending.pop() {
        if std::mem::replace(&mut is_needed[index], true) {
            continue;
        }
        let in_comments = unit.directives_in(extent(index)).iter().flat_map(|directive| directive.tokens());
        for token in tokens[extent(index)].iter().chain(in_comments).filter(|it| it.kind == TokenKind::Identifier) {
            let named = outline.names.get(&token.text).into_iter().flatten();
            pending.extend(named.chain(outline.tags.get(&token.text).map(|tag| &tag.0)).filter(|&&it| !is_needed[it]));
        }
    }
    (0..outline.items.len()).filter(|&index| is_needed[index]).map(extent).collect()
}
