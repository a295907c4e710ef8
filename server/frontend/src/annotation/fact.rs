//! The clauses that say what the code does not: how often a loop goes round, and what a call or a register gives.

use super::Spanned;
use super::cursor::{Cursor, Parsed};
use super::law::Laws;
use crate::{Diagnostic, Span};
use costdist_analysis::Law;
use costdist_analysis::lang::{Expr, Name};

/// `loop: send#2 <= E`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct LoopFact {
    pub function: String,
    /// What follows the `#`: a number, a run of numbers such as `2-3`, or the label that a `goto` goes back to.
    pub which: String,
    pub rounds: Rounds,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Rounds {
    /// Each time that it is entered.
    AtMost(Expr),
    /// At most, in the whole call.
    Total(Expr),
    Drawn(Law),
}

/// `draw: rand() ~ D`.
#[derive(Clone, Debug, PartialEq)]
pub struct Draw {
    pub source: Source,
    pub law: Law,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Source {
    /// The law may mention the arguments by these names. `_` names none.
    Call { function: String, arguments: Vec<Name> },
    /// The C text of a volatile object.
    Read(Span),
}

impl LoopFact {
    pub fn name(&self) -> String {
        format!("{}#{}", self.function, self.which)
    }

    pub fn formulas(&self) -> Vec<&Expr> {
        match &self.rounds {
            Rounds::AtMost(limit) | Rounds::Total(limit) => vec![limit],
            Rounds::Drawn(law) => crate::parts_of(law),
        }
    }
}

pub fn loop_fact(text: &mut Cursor, laws: &mut Laws) -> Parsed<Spanned<LoopFact>> {
    let start = *text;
    let mut ahead = *text;
    let is_total = ahead.word().is_some_and(|word| word.value == "total") && !ahead.rest().starts_with('#');
    if is_total {
        *text = ahead;
    }
    let unnamed = text.expected("a loop such as `send#2`, the second in `send`");
    let function = text.word().filter(|_| text.eat("#")).ok_or_else(|| unnamed.clone())?.value.to_owned();
    let length = text.rest().find(|c: char| !c.is_alphanumeric() && !matches!(c, '_' | '-'));
    let which = text.take(length.unwrap_or(text.rest().len())).value.to_owned();
    if which.is_empty() {
        return Err(unnamed);
    }
    let rounds = if ["<=", "=<", "≤"].iter().any(|sign| text.eat(sign)) {
        let limit = text.value()?.value;
        if is_total { Rounds::Total(limit) } else { Rounds::AtMost(limit) }
    } else if !is_total && text.eat_tilde() {
        Rounds::Drawn(laws.fresh(text)?)
    } else {
        return Err(text.expected(if is_total { "`<=`" } else { "`<=` or `~`" }));
    };
    Ok(Spanned { value: LoopFact { function, which, rounds }, span: text.since(start) })
}

pub fn draw(text: &mut Cursor, laws: &mut Laws) -> Parsed<Spanned<Draw>> {
    let start = *text;
    let written = text.rest().split(['~', '∼']).next().unwrap_or_default().trim_end();
    let fault = text.expected("a call or a volatile object and its distribution, as in `rand() ~ uniform(0, 32767)`");
    if written.is_empty() || written.len() == text.rest().len() {
        return Err(fault);
    }
    let left = text.take(written.len());
    let source = call(Cursor::new(left.value, left.span)).unwrap_or(Source::Read(left.span));
    if matches!(source, Source::Read(_)) && is_prose(left.value) {
        return Err(fault);
    }
    text.eat_tilde();
    Ok(Spanned { value: Draw { source, law: laws.fresh(text)? }, span: text.since(start) })
}

fn call(mut text: Cursor) -> Option<Source> {
    let function = text.word().filter(|_| text.eat("("))?.value.to_owned();
    let name = |text: &mut Cursor| text.word().map(|word| word.value.into()).ok_or_else(|| text.expected("a name"));
    let mut arguments: Vec<Name> = text.list(")", name).ok().filter(|_| text.at_end())?;
    arguments.retain(|name| &**name != "void");
    Some(Source::Call { function, arguments })
}

/// Two words in a row are no C, unless a cast holds them.
pub fn is_prose(place: &str) -> bool {
    let words = || place.split_whitespace();
    let joins =
        |(left, right): (&str, &str)| left.ends_with(char::is_alphanumeric) && right.starts_with(char::is_alphanumeric);
    !place.contains('(') && words().zip(words().skip(1)).any(joins)
}

/// Reads one fact as `costdist.toml` holds it.
pub fn parse_loop_fact(text: &str) -> Result<LoopFact, Diagnostic> {
    let mut cursor = Cursor::new(text, Span::default());
    let fact = loop_fact(&mut cursor, &mut Laws::without_files())?;
    if matches!(&fact.value.rounds, Rounds::Drawn(Law::Points(points)) if points.is_empty()) {
        return Err(Diagnostic::error(
            fact.span,
            "a histogram can be read only in an annotation; move this fact there",
        ));
    }
    cursor.end().map(|()| fact.value)
}
