//! Telling clauses, near misses and prose apart.

use super::clause;
use super::cursor::{Cursor, fix};
use super::vocabulary::{CLAUSES, DISTRIBUTIONS, FACTS, models, names};
use super::{law::Laws, shape};
use crate::suggest::closest;
use crate::{Diagnostic, Span};

const OPENING: &str = "toanalyze";

/// Words that people try in place of a keyword.
const SYNONYMS: [(&str, &str); 8] = [
    ("set", "at"),
    ("values", "at"),
    ("assume", "where"),
    ("assuming", "where"),
    ("when", "where"),
    ("model", "cost"),
    ("limit", "budget"),
    ("deadline", "budget"),
];

/// A keyword this long is not one slip away from an ordinary word.
const DISTINCTIVE_LENGTH: usize = 6;

/// The line that starts an annotation.
pub struct Head<'a> {
    pub call: Cursor<'a>,
    /// What is wrong with its `Toanalyze:`.
    pub slip: Option<Diagnostic>,
}

pub enum Reading<'a> {
    /// One of [`CLAUSES`], and what follows its colon.
    Keyword(&'static str, Cursor<'a>),
    /// `X, Y ~ D`.
    Draw,
    /// `P(X, Y) = formula`.
    Mass,
    Nearly(Diagnostic),
    Prose,
}

pub fn head(line: Cursor<'_>) -> Option<Head<'_>> {
    let mut call = after_opening(line)?;
    if { line }.word()?.value.eq_ignore_ascii_case(OPENING) && call.eat(":") {
        return Some(Head { call, slip: None });
    }
    let has_colon = call.eat(":");
    let is_call = clause::call(&mut { call }.take_until(';'), &mut Laws::without_files()).is_ok();
    // "To analyze f(x)" is a phrase of English.
    let is_phrase = !has_colon && line.rest()[1..].chars().nth(1).is_some_and(char::is_whitespace);
    let slip = fix(call.since(line), "an annotation starts with `Toanalyze:`", "Toanalyze:");
    (is_call && !is_phrase).then_some(Head { call, slip: Some(slip) })
}

/// A quick test that every [`head`] passes.
pub fn begins_like_head(text: &str) -> bool {
    after_opening(Cursor::new(text, Span::default())).is_some()
}

pub fn clause(line: Cursor<'_>) -> Reading<'_> {
    let line = { line }.take_until(';');
    draw(line)
        .or_else(|| mass(line))
        .or_else(|| keyword(line))
        .or_else(|| well_formed_fact(line))
        .unwrap_or(Reading::Prose)
}

/// One of [`FACTS`] at the start of the line, and what follows its colon.
pub fn fact(mut line: Cursor<'_>) -> Option<(&'static str, Cursor<'_>)> {
    let word = line.word().filter(|_| line.eat(":"))?;
    Some((names(&FACTS).find(|name| name.eq_ignore_ascii_case(word.value))?, line.take_until(';')))
}

fn well_formed_fact(line: Cursor<'_>) -> Option<Reading<'_>> {
    let (keyword, rest) = fact(line)?;
    (line.rest().starts_with(keyword) && clause::is_well_formed(keyword, rest))
        .then_some(Reading::Keyword(keyword, rest))
}

/// What follows `Toanalyze` or a near miss of it.
fn after_opening(mut line: Cursor<'_>) -> Option<Cursor<'_>> {
    if !matches!(line.rest().as_bytes(), [b't' | b'T', b'o' | b'O' | b'a' | b'A', ..]) {
        return None;
    }
    let mut word = line.word()?.value.to_lowercase();
    if word == "to" {
        word.push_str(line.word()?.value);
    }
    (word == OPENING || closest(&word, [OPENING]).is_some()).then_some(line)
}

fn draw(mut line: Cursor<'_>) -> Option<Reading<'_>> {
    loop {
        line.word()?;
        if line.eat("[") {
            line.take_until(']');
            if line.eat(".") {
                shape::field(&mut line)?;
            }
        }
        if !line.eat(",") {
            break;
        }
    }
    let sign = line;
    if line.eat_tilde() {
        return Some(Reading::Draw);
    }
    let _ = ["=", ":", "<-", "-", "≈", "∈", "in ", "is "].iter().any(|mark| line.eat(mark));
    let span = line.since(sign);
    let law = line.word()?.value;
    let is_law = names(&DISTRIBUTIONS).any(|name| name == law) && line.eat("(");
    is_law.then(|| Reading::Nearly(fix(span, "a distribution is given with `~`, as in `X ~ uniform(1, 6)`", "~ ")))
}

fn mass(line: Cursor<'_>) -> Option<Reading<'_>> {
    let mut rest = line;
    let letter = rest.word().filter(|word| matches!(word.value, "P" | "p" | "Pr") && rest.eat("("))?;
    if clause::is_well_formed("budget", line) {
        return Some(Reading::Nearly(fix(letter.span, "a budget starts with `budget:`", "budget: P")));
    }
    rest.take_until(')');
    if !rest.rest().starts_with(['=', ':', '~']) {
        return None;
    }
    Some(match letter.value {
        "P" => Reading::Mass,
        _ => Reading::Nearly(fix(letter.span, "a mass function is written `P(X) = ...`", "P")),
    })
}

fn keyword(line: Cursor<'_>) -> Option<Reading<'_>> {
    let mut rest = line;
    let word = rest.word()?;
    let has_colon = rest.eat(":");
    let lower = word.value.to_lowercase();
    let exact = names(&CLAUSES).find(|name| *name == lower);
    // With a capital it is the comment that gives the cost of the code below.
    if let Some(keyword) = exact.filter(|_| has_colon && word.value != "Cost") {
        return Some(Reading::Keyword(keyword, rest));
    }
    let synonym = SYNONYMS.iter().find(|(synonym, _)| *synonym == lower).map(|(_, keyword)| *keyword);
    let meant =
        exact.or(synonym.filter(|_| has_colon)).or_else(|| closest(&lower, names(&CLAUSES)).filter(|_| has_colon))?;
    if !has_colon {
        rest.eat("=");
    }
    let is_slip = has_colon && exact.is_none() && strsim::osa_distance(&lower, meant) == 1;
    let is_distinctive = is_slip && meant.len() >= DISTINCTIVE_LENGTH && !lower.starts_with(meant);
    let names_a_model = models().any(|model| model.name == rest.rest()) || (is_slip && lower.starts_with('c'));
    let fits = clause::is_well_formed(meant, rest) && (meant != "cost" || names_a_model);
    (fits || is_distinctive).then(|| {
        Reading::Nearly(match has_colon {
            true => fix(word.span, format!("`{}` is not a clause; did you mean `{meant}`?", word.value), meant),
            false => fix(rest.since(line), format!("`{meant}` needs a colon after it"), format!("{meant}:")),
        })
    })
}
