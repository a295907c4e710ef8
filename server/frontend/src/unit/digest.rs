//! Digests of all that an answer about a function can depend on, apart from where that stands in its file.

use super::{Subject, Unit};
use crate::annotation::Annotation;
use crate::check::{Translation, span_of};
use crate::preprocess::{DirectiveKind, Token, TokenKind};
use crate::syntax::Item;
use crate::syntax::words::word;
use crate::{FileId, Span};
use costdist_analysis::lang::{Expr, parse_formula};
use rustc_hash::FxHashSet;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::{Arc, OnceLock};

/// A translation unit and one of its items.
type ItemId = (usize, usize);

/// Worked out when first needed.
pub struct Digests {
    surroundings: OnceLock<u64>,
    items: Vec<Vec<OnceLock<Box<ItemDigest>>>>,
}

struct ItemDigest {
    digest: u64,
    /// With the comments that speak of it.
    extent: Span,
    /// The items that declare a name which it mentions.
    mentions: Vec<ItemId>,
}

/// Two equal keys have the same answer, but for the moves of their anchors.
pub struct Key {
    /// Of the function and the declarations that it reaches.
    pub code: u64,
    pub question: u64,
    pub anchors: Vec<Span>,
}

impl Digests {
    pub fn new(units: &[Arc<Translation>]) -> Digests {
        let slots = |unit: &Arc<Translation>| unit.outline.items.iter().map(|_| OnceLock::new()).collect();
        Digests { surroundings: OnceLock::new(), items: units.iter().map(slots).collect() }
    }
}

impl Unit {
    /// For a question about the function alone.
    pub(super) fn function_key(&self, function: &str) -> Key {
        let mut anchors = Vec::new();
        let code = self.reach(&self.expansion(function), &mut anchors);
        let code = digest((code, self.digests.surroundings.get_or_init(|| self.surroundings())));
        Key { code, question: 0, anchors }
    }

    /// The name under which answers about the function are kept. Each world has its own.
    pub(super) fn shelf(&self, function: &str) -> String {
        format!("{function} {}", digest(&self.world))
    }

    /// The items that an answer can depend on, with their extents.
    pub(super) fn reached(&self, annotation: &Annotation) -> Vec<(ItemId, Span)> {
        let mut tokens = self.expansion(&annotation.function.value);
        tokens.extend(annotation.places().into_iter().flat_map(|path| self.expansion(self.sources.text(path))));
        tokens.extend(annotation.all_formulas().iter().flat_map(|(formula, _)| self.meanings(formula)));
        self.items_from(&tokens).map(|(id, item)| (id, item.extent)).collect()
    }

    /// The other functions that its code leads to, and how many tokens all their bodies and its own have.
    pub fn reach_of(&self, function: &str) -> (Vec<String>, usize) {
        let (mut names, mut size) = (Vec::new(), 0);
        for (unit, item) in self.items_reached_from(&self.expansion(function)) {
            let Translation { preprocessed, outline, .. } = &*self.units[unit];
            if let Item { tokens, definition: Some(definition), .. } = &outline.items[item] {
                size += tokens.len();
                names.extend(
                    Some(&*preprocessed.tokens[definition.name].text).filter(|it| *it != function).map(String::from),
                );
            }
        }
        (names, size)
    }

    pub(super) fn items_reached_from(&self, tokens: &[Token]) -> Vec<ItemId> {
        self.items_from(tokens).map(|(id, _)| id).collect()
    }

    /// None if the annotation has errors or the subject is not in the function.
    pub(super) fn question_key(&self, annotation: &Annotation, subject: Subject) -> Option<Key> {
        let mut key = annotation.errors.is_empty().then(|| self.function_key(&annotation.function.value))?;
        let mut hasher = DefaultHasher::new();
        if let Subject::Trips(span) | Subject::CostInside(span) = subject {
            let anchor = key.anchors.iter().position(|anchor| anchor.contains(span))?;
            (anchor, relative(span, key.anchors[anchor])).hash(&mut hasher);
        }
        (std::mem::discriminant(&subject), self.pace_of(annotation)).hash(&mut hasher);
        if let Some(recipe) = self.recipe(annotation) {
            let (used, wanted) = self.entry(annotation, recipe).ok()?;
            (self.build.calibrations.digest, &used.inputs, wanted.key, wanted.inputs).hash(&mut hasher);
        }

        let place = |span: Span| relative(span, annotation.span);
        (place(annotation.function.span), annotation.measures_return).hash(&mut hasher);
        annotation.model.as_ref().map(|model| &model.value).hash(&mut hasher);
        annotation.arguments.iter().for_each(|it| (it.value.is_some(), place(it.span)).hash(&mut hasher));
        annotation.at.iter().for_each(|(name, _)| name.value.hash(&mut hasher));
        for input in &annotation.inputs {
            (std::mem::discriminant(&input.law), input.length.is_some(), &input.reading, &input.lines)
                .hash(&mut hasher);
            input.names.iter().for_each(|name| name.value.hash(&mut hasher));
        }
        let mut tokens = Vec::new();
        for path in annotation.places() {
            (self.sources.text(path), place(path)).hash(&mut hasher);
            tokens.extend(self.expansion(self.sources.text(path)));
        }
        let facts = annotation.shapes.iter().map(|it| it.1.span).chain(annotation.loops.iter().map(|it| it.span));
        for span in
            facts.chain(annotation.draws.iter().map(|it| it.span)).chain(annotation.conditions.iter().map(|it| it.span))
        {
            (self.sources.text(span), place(span)).hash(&mut hasher);
        }
        for draw in &annotation.draws {
            tokens.extend(self.expansion(crate::lower::first_word(self.sources.text(draw.span))));
        }
        (annotation.assumptions.len(), annotation.budgets.len(), &annotation.fields, annotation.counts_library)
            .hash(&mut hasher);
        for (formula, span) in annotation.all_formulas() {
            (&formula, place(span)).hash(&mut hasher);
            tokens.extend(self.meanings(&formula));
        }
        key.anchors.insert(0, annotation.span);
        self.reach(&tokens, &mut key.anchors).hash(&mut hasher);
        Some(Key { question: hasher.finish(), ..key })
    }

    /// The text as it is written, followed by what it expands to.
    pub(super) fn expansion(&self, text: &str) -> Vec<Token> {
        let written = Token { kind: TokenKind::Identifier, text: text.into(), span: Span::default(), expanded: false };
        [vec![written], self.units[0].preprocessed.expand(text, Span::default())].concat()
    }

    fn meanings(&self, formula: &Expr) -> Vec<Token> {
        formula.free_variables().iter().flat_map(|name| self.expansion(name)).collect()
    }

    /// The digest of the tokens and of the items that they reach, whose extents are added to `anchors`.
    fn reach(&self, tokens: &[Token], anchors: &mut Vec<Span>) -> u64 {
        let mut hasher = DefaultHasher::new();
        tokens.iter().for_each(|token| token.text.hash(&mut hasher));
        for ((unit, _), item) in self.items_from(tokens) {
            (unit, item.digest).hash(&mut hasher);
            anchors.push(item.extent);
        }
        hasher.finish()
    }

    fn items_from(&self, tokens: &[Token]) -> impl Iterator<Item = (ItemId, &ItemDigest)> + use<'_> {
        let (mut pending, mut seen) = (self.mentions(tokens.iter()), FxHashSet::default());
        std::iter::from_fn(move || {
            let (unit, index) = std::iter::from_fn(|| pending.pop()).find(|&id| seen.insert(id))?;
            let item = self.digests.items[unit][index].get_or_init(|| self.item_digest(unit, index).into());
            pending.extend(&item.mentions);
            Some(((unit, index), &**item))
        })
    }

    fn mentions<'t>(&self, tokens: impl Iterator<Item = &'t Token>) -> Vec<ItemId> {
        let (mut items, mut seen) = (Vec::new(), FxHashSet::default());
        let mut names = FxHashSet::default();
        for token in tokens
            .filter(|token| token.kind == TokenKind::Identifier && word(token).is_none() && names.insert(&token.text))
        {
            for (unit, outline) in self.units.iter().map(|unit| &unit.outline).enumerate() {
                let named = outline.names.get(&token.text).into_iter().flatten();
                let all = named.chain(outline.tags.get(&token.text).map(|tag| &tag.0));
                items.extend(all.map(|&item| (unit, item)).filter(|&item| seen.insert(item)));
            }
        }
        items
    }

    fn item_digest(&self, unit: usize, index: usize) -> ItemDigest {
        let Translation { preprocessed, outline, .. } = &*self.units[unit];
        let (item, mut hasher) = (&outline.items[index], DefaultHasher::new());
        let mut extent = span_of(&preprocessed.tokens, item.tokens.clone());
        let directives = self.units[unit].directives_in(item.tokens.clone());
        if let Some(first) = directives.first().filter(|first| first.span.file == extent.file) {
            extent.start = extent.start.min(first.span.start);
        }
        let mut in_comments = Vec::new();
        for directive in directives {
            (directive.before - item.tokens.start, self.sources.text(directive.span)).hash(&mut hasher);
            in_comments.extend_from_slice(&directive.limit);
            match &directive.kind {
                DirectiveKind::Cost(tokens) => in_comments.extend_from_slice(tokens),
                DirectiveKind::Probability(span, names) => {
                    in_comments.extend(names.iter().flat_map(|(_, tokens)| tokens).cloned());
                    in_comments.extend(
                        parse_formula(self.sources.text(*span)).iter().flat_map(|formula| self.meanings(formula)),
                    );
                }
                DirectiveKind::LoopBound { min, max } => (min, max).hash(&mut hasher),
            }
        }
        in_comments.iter().for_each(|token| token.text.hash(&mut hasher));

        let tokens = &preprocessed.tokens[item.tokens.clone()];
        let mut bytes = Vec::with_capacity(8 * tokens.len());
        for token in tokens {
            bytes.extend_from_slice(&token.span.start.wrapping_sub(extent.start).to_le_bytes());
            if token.expanded || token.span.file != extent.file {
                bytes.extend_from_slice(token.text.as_bytes());
                bytes.push(0xff);
            }
        }
        let is_broken = item.definition.as_ref().is_some_and(|definition| definition.stray_brace.is_some());
        (bytes, self.sources.text(extent), is_broken, &self.sources.file(extent.file).path).hash(&mut hasher);
        let faults = preprocessed.diagnostics.iter().filter(|fault| fault.span.overlaps(extent));
        faults.for_each(|fault| fault.message.hash(&mut hasher));
        preprocessed.pragmas.packs_in(item.tokens.clone()).hash(&mut hasher);
        ItemDigest { digest: hasher.finish(), extent, mentions: self.mentions(tokens.iter().chain(&in_comments)) }
    }

    /// What any function may depend on.
    fn surroundings(&self) -> u64 {
        let mut hasher = DefaultHasher::new();
        (
            &self.sources.file(FileId::MAIN).path,
            self.compilations[0].target.model,
            &self.settings().models,
            &self.build.facts.loops,
            self.build.facts.counts_library,
        )
            .hash(&mut hasher);
        for unit in &self.units {
            (unit.abi, unit.dialect(), &unit.preprocessed.pragmas.weak).hash(&mut hasher);
            unit.addressed().iter().fold(0u64, |all, name| all.wrapping_add(digest(name))).hash(&mut hasher);
            unit.preprocessed.missing_headers.iter().for_each(|(name, _)| name.hash(&mut hasher));
            unit.preprocessed.refusal.is_some().hash(&mut hasher);
        }
        hasher.finish()
    }
}

pub(super) fn digest(value: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}

fn relative(span: Span, anchor: Span) -> (u32, u32) {
    (span.start.wrapping_sub(anchor.start), span.end.wrapping_sub(anchor.start))
}
