//! The top-level declarations of a translation unit and the names that each declares, found without parsing.

use super::declarator::{declarator, declarators};
use super::words::{Word, closing, find_outside, is_name, skip, skip_attributes, specifiers_end, tagged, text, word};
use crate::Sources;
use crate::preprocess::{Patch, Token};
use rustc_hash::{FxHashMap, FxHashSet};
use std::ops::Range;
use std::sync::Arc;

/// Each unclosed bracket costs a scan of the rest of the file, so the outline ends after this many.
const MAX_UNCLOSED: usize = 100;

#[derive(Clone, Debug, Default)]
pub struct Outline {
    pub items: Vec<Item>,
    /// The items that declare each variable, function, typedef name and enumerator, in order.
    pub names: FxHashMap<Arc<str>, Vec<usize>>,
    /// The item and the keyword token that define each `struct`, `union` and `enum` tag.
    pub tags: FxHashMap<Arc<str>, (usize, usize)>,
    pub typedefs: FxHashSet<Arc<str>>,
    unclosed: usize,
}

/// A declaration or a function definition. All numbers are token indices.
#[derive(Clone, Debug)]
pub struct Item {
    pub tokens: Range<usize>,
    pub definition: Option<Definition>,
}

#[derive(Clone, Debug)]
pub struct Definition {
    pub name: usize,
    /// After the declarator; old-style parameter declarations stand between here and the body.
    pub header_end: usize,
    /// The `{`.
    pub body: usize,
    pub is_static: bool,
    /// A `}` after the function that closes nothing: the body probably lacks a `{`.
    pub stray_brace: Option<usize>,
}

impl Outline {
    pub fn new(tokens: &[Token], sources: &Sources) -> Outline {
        let mut outline = Outline::default();
        let (mut start, mut at) = (0, 0);
        while at < tokens.len() && outline.unclosed < MAX_UNCLOSED {
            let (after, ends_item) = match text(tokens, at) {
                ";" => {
                    outline.add_declaration(tokens, start..at + 1);
                    (at + 1, true)
                }
                "}" => {
                    if let Some(last) = outline.items.iter_mut().rev().find_map(|item| item.definition.as_mut()) {
                        last.stray_brace.get_or_insert(at);
                    }
                    (at + 1, true)
                }
                bracket @ ("{" | "(" | "[") => {
                    let close = closing(tokens, at);
                    let end = close.map_or_else(|| resume_at_margin(tokens, at, sources), |close| close + 1);
                    outline.unclosed += usize::from(close.is_none());
                    let defines = bracket == "{" && outline.add_definition(tokens, start, at, end);
                    (end, defines || close.is_none())
                }
                _ => (at + 1, false),
            };
            at = after;
            if ends_item {
                start = at;
            }
        }
        outline
    }

    /// The outline of the patched `tokens`, if the patch lies in the body of a function and leaves its extent alone.
    pub fn patched(mut self, patch: &Patch, tokens: &[Token]) -> Option<Outline> {
        let (start, end) = (patch.inserted.start, patch.inserted.start + patch.removed.len());
        let item = self.items.get(self.items.partition_point(|item| item.tokens.end <= start))?;
        let is_inside = item.definition.as_ref()?.body <= start && end <= item.tokens.end;
        if !is_inside || self.unclosed > 0 || brackets(&patch.removed) != brackets(&tokens[patch.inserted.clone()]) {
            return None;
        }
        let shift = |index: &mut usize| *index = if *index >= end { *index - end + patch.inserted.end } else { *index };
        for Item { tokens, definition } in &mut self.items {
            [&mut tokens.start, &mut tokens.end].into_iter().for_each(shift);
            if let Some(Definition { name, header_end, body, stray_brace, .. }) = definition {
                [name, header_end, body].into_iter().chain(stray_brace).for_each(shift);
            }
        }
        self.tags.values_mut().for_each(|(_, keyword)| shift(keyword));
        Some(self)
    }

    /// Whether every bracket has its partner, so that each item stands on its own.
    pub fn is_balanced(&self) -> bool {
        self.unclosed == 0 && self.items.iter().flat_map(|item| &item.definition).all(|it| it.stray_brace.is_none())
    }

    /// The item that holds the body of the function.
    pub fn definition(&self, name: &str) -> Option<(usize, &Definition)> {
        let items = self.names.get(name)?;
        items.iter().find_map(|&item| Some((item, self.items[item].definition.as_ref()?)))
    }

    fn declare(&mut self, name: &Token) {
        self.names.entry(name.text.clone()).or_default().push(self.items.len());
    }

    fn specifiers_end(&self, tokens: &[Token], start: usize) -> usize {
        specifiers_end(tokens, start, &|name| self.typedefs.contains(name))
    }

    fn add_declaration(&mut self, tokens: &[Token], range: Range<usize>) {
        let tokens = &tokens[..range.end];
        let list = self.specifiers_end(tokens, range.start);
        self.add_tags(tokens, range.start..list);
        let is_typedef = (range.start..list).any(|at| text(tokens, at) == "typedef");
        for name in declarators(tokens, list).filter_map(|it| it.name) {
            // An old-style definition's parameter declarations are taken back once its body is found.
            self.declare(&tokens[name]);
            if is_typedef {
                self.typedefs.insert(tokens[name].text.clone());
            }
        }
        self.items.push(Item { tokens: range, definition: None });
    }

    fn add_tags(&mut self, tokens: &[Token], specifiers: Range<usize>) {
        for keyword in specifiers.filter(|&at| word(&tokens[at]) == Some(Word::Tag)) {
            let specifier = tagged(tokens, keyword);
            let Some(body) = specifier.body else { continue };
            if let Some(name) = specifier.name {
                self.tags.entry(tokens[name].text.clone()).or_insert((self.items.len(), keyword));
            }
            let inside = &tokens[..specifier.end];
            let mut at = body + 1;
            while text(tokens, keyword) == "enum" && is_name(inside, at) {
                self.declare(&tokens[at]);
                at = find_outside(inside, at, ",") + 1;
            }
        }
    }

    /// Whether the braces from `body` to `end` are those of a function.
    fn add_definition(&mut self, tokens: &[Token], mut start: usize, body: usize, end: usize) -> bool {
        let head = &tokens[..body];
        let mut header_end = body;
        if start == body {
            let Some((item, parameters_end)) = self.old_style_header(head) else { return true };
            (start, header_end) = (self.items[item].tokens.start, parameters_end);
            self.items.truncate(item);
            for token in &head[start..] {
                if let Some(items) = self.names.get_mut(&token.text) {
                    items.retain(|&other| other < item);
                }
            }
        } else if find_outside(head, start, "=") < body || self.specifiers_end(&tokens[..end], start) > body {
            return false;
        }
        let header = &tokens[..header_end];
        start = after_stray_invocations(header, start);
        let specifiers = start..self.specifiers_end(header, start);
        let Some(name) = declarator(header, specifiers.end).name else { return false };
        if !(name..header_end).any(|at| text(tokens, at) == "(") {
            return false;
        }
        self.add_tags(header, specifiers.clone());
        self.declare(&tokens[name]);
        let is_static = specifiers.into_iter().any(|at| text(tokens, at) == "static");
        let definition = Definition { name, header_end, body, is_static, stray_brace: None };
        self.items.push(Item { tokens: start..end, definition: Some(definition) });
        true
    }

    /// The latest item of the form `f(a, b) int a;`, and the index after its `)`.
    fn old_style_header(&self, tokens: &[Token]) -> Option<(usize, usize)> {
        let recent = self.items.iter().enumerate().rev().take_while(|(_, item)| item.definition.is_none());
        recent.into_iter().find_map(|(index, item)| {
            let open = find_outside(&tokens[..item.tokens.end], item.tokens.start, "(");
            let after = skip(tokens, open);
            let declares = is_name(tokens, after)
                || matches!(tokens.get(after).and_then(word), Some(Word::Type | Word::Tag | Word::Modifier));
            (after < item.tokens.end && is_name(tokens, open + 1) && declares).then_some((index, after))
        })
    }
}

/// The brackets that nothing matches between the first token and the last.
fn brackets(tokens: &[Token]) -> Vec<&str> {
    let mut unmatched = Vec::new();
    for text in tokens[1..tokens.len() - 1].iter().map(|token| &*token.text) {
        match (unmatched.last(), text) {
            (Some(&"("), ")") | (Some(&"["), "]") | (Some(&"{"), "}") => drop(unmatched.pop()),
            (_, "(" | ")" | "[" | "]" | "{" | "}") => unmatched.push(text),
            _ => {}
        }
    }
    unmatched
}

/// Passes over uses of macros from missing headers, such as `BEGIN(x)`, that stand before a definition.
fn after_stray_invocations(header: &[Token], mut start: usize) -> usize {
    while is_name(header, start) && text(header, start + 1) == "(" {
        let after = skip(header, start + 1);
        if !(skip_attributes(header, after)..header.len()).any(|at| text(header, at) == "(") {
            break;
        }
        start = after;
    }
    start
}

/// Where to go on after a bracket that is never closed: at the next thing written in the first column.
fn resume_at_margin(tokens: &[Token], open: usize, sources: &Sources) -> usize {
    for (at, token) in tokens.iter().enumerate().skip(open + 1) {
        let before = &sources.file(token.span.file).text.as_bytes()[..token.span.start as usize];
        if !matches!(before.last(), None | Some(b'\n' | b'\r')) || token.span == tokens[at - 1].span {
            continue;
        }
        match &*token.text {
            "}" => return at + 1,
            "{" => {}
            _ if text(tokens, at + 1) == ":" => {}
            _ => return at,
        }
    }
    tokens.len()
}
