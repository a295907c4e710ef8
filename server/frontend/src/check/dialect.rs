//! What a translation unit as a whole tells of the words in it.

use crate::preprocess::{Preprocessed, Token};
use crate::syntax::Outline;
use crate::syntax::dialect::{has_part, looks_reserved, says};
use crate::syntax::words::{is_name, text};
use std::collections::BTreeSet;
use std::sync::Arc;

#[derive(Clone, Debug, Hash)]
pub struct Dialect {
    pub is_c23: bool,
    /// None if the compiler is not one that is known to have `bit`.
    pub bit_keeps_lowest: Option<bool>,
    /// A word such as `PACK_BEGIN`, which may stand for a `#pragma pack`.
    pub packing_word: Option<Arc<str>>,
    /// The names that read as variables in `struct wire { ... } TIGHT;`, and are never used as such.
    pub lone_words: BTreeSet<Arc<str>>,
}

impl Dialect {
    pub fn of(preprocessed: &Preprocessed, outline: &Outline) -> Dialect {
        let value = |name: &str| {
            let tokens = preprocessed.expand(name, Default::default());
            Some(text(&tokens, 0).to_owned()).filter(|value| value != name)
        };
        let is_any = |names: &[&str]| names.iter().any(|name| value(name).is_some());
        let version = value("__STDC_VERSION__").and_then(|it| it.trim_end_matches('L').parse::<u32>().ok());
        let keeps_lowest = is_any(&["__XC8", "HI_TECH_C"]);
        let tokens = &preprocessed.tokens;
        let begins_packing = |name: &&Arc<str>| {
            looks_reserved(name)
                && has_part(name, &["pack", "packed", "packing"])
                && has_part(name, &["begin", "start", "push", "on", "pragma"])
                && !outline.typedefs.contains(*name)
        };
        Dialect {
            is_c23: version.is_some_and(|version| version >= 202000),
            bit_keeps_lowest: (keeps_lowest || is_any(&["__SDCC", "__C51__", "__CX51__"])).then_some(keeps_lowest),
            packing_word: outline
                .items
                .iter()
                .map(|item| &tokens[item.tokens.start].text)
                .find(begins_packing)
                .cloned(),
            lone_words: lone_words(tokens, outline),
        }
    }

    /// Whether one run of statements in a function's body can take the place of the other and leave it the same.
    pub fn is_alike(runs: [&[Token]; 2]) -> bool {
        let [old, new] = runs.map(|tokens| {
            let suspects = (1..tokens.len()).filter(|&at| may_be_lone(tokens, at));
            Vec::from_iter(suspects.map(|at| [at - 1, at, at + 1].map(|at| text(tokens, at))))
        });
        old == new
    }
}

fn may_be_lone(tokens: &[Token], at: usize) -> bool {
    is_name(tokens, at) && (looks_reserved(text(tokens, at)) || says(text(tokens, at), "packed"))
}

fn lone_words(tokens: &[Token], outline: &Outline) -> BTreeSet<Arc<str>> {
    let is_candidate = |at: &usize| {
        text(tokens, at - 1) == "}"
            && text(tokens, at + 1) == ";"
            && !outline.typedefs.contains(text(tokens, *at))
            && may_be_lone(tokens, *at)
    };
    let mut words = BTreeSet::from_iter((1..tokens.len()).filter(is_candidate).map(|at| tokens[at].text.clone()));
    for at in 1..tokens.len() {
        if words.is_empty() {
            break;
        }
        if text(tokens, at + 1) == "." || matches!(text(tokens, at - 1), "&" | "sizeof" | "(" | "=" | "," | "return") {
            words.remove(text(tokens, at));
        }
    }
    words
}
