//! The statements that a test on unknown data may depend on. A slice drops them, yet an edit there changes the cost.
//!
//! It goes by names alone, so it finds too many rather than too few.

use super::Unit;
use crate::Span;
use crate::preprocess::Token;
use crate::syntax::words::{closing, is_name, text};
use rustc_hash::FxHashSet;

struct Statement<'a> {
    tokens: &'a [Token],
    /// It matters if one of these does: what it assigns, the function that it returns from, a callee's parameter.
    gives: Vec<&'a str>,
}

impl Unit {
    /// The words of each, in an order that renaming and moving functions leaves alone.
    pub(super) fn feeding<'a>(&'a self, function: &str, mut names: FxHashSet<&'a str>) -> Vec<(Span, Vec<&'a str>)> {
        let statements = self.statements_reached(function);
        let mut is_taken = vec![false; statements.len()];
        let feeds = |at: usize, names: &FxHashSet<&str>| statements[at].gives.iter().any(|name| names.contains(name));
        while let Some(at) = (0..statements.len()).find(|&at| !is_taken[at] && feeds(at, &names)) {
            is_taken[at] = true;
            names.extend(names_in(statements[at].tokens));
        }
        let words = |tokens: &'a [Token]| tokens.iter().map(|it| &*it.text).filter(|it| !matches!(*it, "(" | ")"));
        let taken = statements.iter().zip(is_taken).filter(|it| it.1);
        taken.map(|(it, _)| (it.tokens[0].span, words(it.tokens).collect())).collect()
    }

    fn statements_reached(&self, function: &str) -> Vec<Statement<'_>> {
        let split = |(unit, item): (usize, usize)| {
            let (tokens, item) = (&self.units[unit].preprocessed.tokens, &self.units[unit].outline.items[item]);
            let it = item.definition.as_ref()?;
            Some((text(tokens, it.name), &tokens[it.name + 1..it.body], &tokens[it.body..item.tokens.end]))
        };
        let functions =
            Vec::from_iter(self.items_reached_from(&self.expansion(function)).into_iter().filter_map(split));
        let mut statements = Vec::new();
        for &(own, _, body) in &functions {
            for tokens in simple_statements(body) {
                let mut gives = Vec::from_iter((0..tokens.len()).filter_map(|at| assigned(tokens, at)));
                gives.extend(tokens.iter().any(|it| &*it.text == "return").then_some(own));
                let callees = functions.iter().filter(|callee| names_in(tokens).any(|name| name == callee.0));
                gives.extend(callees.flat_map(|callee| names_in(callee.1)));
                statements.push(Statement { tokens, gives });
            }
        }
        statements
    }
}

/// The header of an `if` or a loop stands apart from what it governs.
fn simple_statements(body: &[Token]) -> Vec<&[Token]> {
    let has_header = |at: &usize| matches!(text(body, *at), "if" | "for" | "while" | "switch");
    let header_ends = FxHashSet::from_iter((0..body.len()).filter(has_header).filter_map(|at| closing(body, at + 1)));
    let is_end = |at: &usize| header_ends.contains(at) || matches!(text(body, *at), ";" | "{" | "}" | "else" | "do");
    let ends = Vec::from_iter((0..body.len()).filter(is_end));
    ends.windows(2).map(|pair| &body[pair[0] + 1..pair[1]]).collect()
}

fn names_in(tokens: &[Token]) -> impl Iterator<Item = &str> {
    (0..tokens.len()).filter(|&at| is_name(tokens, at)).map(|at| text(tokens, at))
}

/// The variable, field or array that the operator at this place changes.
fn assigned(tokens: &[Token], at: usize) -> Option<&str> {
    let operator = text(tokens, at);
    if matches!(operator, "++" | "--") && is_name(tokens, at + 1) {
        return Some(text(tokens, at + 1));
    }
    let assigns = operator.ends_with('=') && !matches!(operator, "==" | "!=" | "<=" | ">=");
    (assigns || matches!(operator, "++" | "--")).then_some(())?;
    let mut depth = 0;
    let is_outside_an_index = |&before: &usize| {
        depth += i32::from(text(tokens, before) == "]") - i32::from(text(tokens, before) == "[");
        depth <= 0 && is_name(tokens, before)
    };
    (0..at).rev().find(is_outside_an_index).map(|before| text(tokens, before))
}
