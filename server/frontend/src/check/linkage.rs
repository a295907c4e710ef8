//! What a translation unit offers to the linker, found without parsing.

use super::attribute::attributes_in;
use super::{Checker, Translation};
use crate::syntax::Item;
use crate::syntax::words::{find_outside, text};
use crate::typed::{Storage, Variable};

impl Translation {
    /// The items that declare the name.
    pub fn items_of(&self, name: &str) -> impl Iterator<Item = &Item> {
        self.outline.names.get(name).into_iter().flatten().map(|&item| &self.outline.items[item])
    }

    /// Whether the linker would prefer another file's definition.
    pub fn is_weak(&self, name: &str) -> bool {
        let tokens = &self.preprocessed.tokens;
        let says_so = |item: &Item| {
            let head = item.tokens.start..item.definition.as_ref().map_or(item.tokens.end, |it| it.body);
            self.has_attribute(item, "weak") || tokens[head].iter().any(|it| it.text.eq_ignore_ascii_case("__weak"))
        };
        self.preprocessed.pragmas.weak.iter().any(|weak| **weak == *name) || self.items_of(name).any(says_so)
    }

    /// Whether it gives the name a body, a value or an alias that other files can use.
    pub fn exports(&self, name: &str) -> bool {
        let defines = |item: &Item| {
            item.definition.is_some() || self.initialises(item, name) || self.has_attribute(item, "alias")
        };
        self.items_of(name).any(defines) && !self.keeps_private(name)
    }

    pub fn keeps_private(&self, name: &str) -> bool {
        self.items_of(name).any(|item| self.words_before(item, name).any(|word| word == "static"))
    }

    /// The tokens of a declaration up to the name.
    pub fn words_before(&self, item: &Item, name: &str) -> impl Iterator<Item = &str> {
        let texts = self.preprocessed.tokens[item.tokens.clone()].iter().map(|token| &*token.text);
        texts.take_while(move |text| *text != name)
    }

    pub fn initialises(&self, item: &Item, name: &str) -> bool {
        let tokens = &self.preprocessed.tokens[item.tokens.clone()];
        let mut start = 0;
        while item.definition.is_none() && start < tokens.len() {
            let declarator = &tokens[start..find_outside(tokens, start, ",").min(tokens.len())];
            let equals = find_outside(declarator, 0, "=");
            if equals < declarator.len() && (0..equals).any(|at| text(declarator, at) == name) {
                return true;
            }
            start += declarator.len() + 1;
        }
        false
    }

    fn has_attribute(&self, item: &Item, attribute: &str) -> bool {
        let tokens = &self.preprocessed.tokens;
        let head = item.tokens.start..item.definition.as_ref().map_or(item.tokens.end, |it| it.body);
        attributes_in(tokens, head).into_iter().any(|at| tokens[at].text.trim_matches('_') == attribute)
    }
}

impl Checker<'_> {
    pub fn is_weak(&self, variable: &Variable) -> bool {
        variable.storage == Storage::External && self.units.iter().any(|unit| unit.is_weak(&variable.name))
    }

    /// A compiler may or may not fold a weak constant that another file replaces.
    pub fn is_contested(&self, variable: &Variable) -> bool {
        self.is_weak(variable) && self.units.iter().filter(|unit| unit.exports(&variable.name)).count() > 1
    }
}
