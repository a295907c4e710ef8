//! Reads the call and the clauses of one annotation.

use super::cursor::{Cursor, Parsed, fix};
use super::recognize::{self, Head, Reading};
use super::vocabulary::{CLAUSES, names};
use super::{Annotation, Budget, Quantity, Spanned, check, law};
use crate::suggest::{advice, closest};
use crate::{Diagnostic, Files, Span};
use costdist_analysis::lang::{Expr, Relation};
use std::path::Path;

/// The clauses of one annotation, counting each name of `X, Y ~ D`.
const MAX_CLAUSES: usize = 1000;

/// What a budget may call the measured number.
const MEASURED: [&str; 3] = ["cost", "return", "out"];

pub struct Reader<'a> {
    annotation: Annotation,
    folder: &'a Path,
    files: &'a dyn Files,
    /// The keywords so far of clauses that may be given only once.
    given: Vec<&'static str>,
    count: usize,
}

type Call = (Spanned<String>, Vec<Spanned<Option<Expr>>>);

fn on_one_line(text: Cursor) -> String {
    Vec::from_iter(text.rest().split(['\n', '\r']).map(str::trim).filter(|line| !line.is_empty())).join(" ")
}

impl<'a> Reader<'a> {
    pub fn new(folder: &'a Path, files: &'a dyn Files) -> Reader<'a> {
        Reader { annotation: Annotation::default(), folder, files, given: Vec::new(), count: 0 }
    }

    pub fn head(&mut self, line: Cursor, Head { call: mut rest, slip }: Head) {
        let annotation = &mut self.annotation;
        annotation.span = line.span();
        annotation.errors.extend(slip);
        let mut text = rest.take_until(';');
        annotation.text = on_one_line(text);
        let name = { text }.word().unwrap_or(Spanned { value: "", span: line.span() });
        annotation.function = Spanned { value: name.value.into(), span: name.span };
        match call(&mut text) {
            Ok(call) => (annotation.function, annotation.arguments) = call,
            Err(fault) => annotation.errors.push(fault),
        }
        self.clauses(rest);
    }

    /// Reads a line of clauses with `;` between them.
    pub fn clauses(&mut self, mut line: Cursor) {
        while !line.at_end() && self.count <= MAX_CLAUSES {
            self.annotation.span.end = line.span().end;
            let text = line.take_until(';');
            if !text.at_end() {
                self.annotation.text += &format!("; {}", on_one_line(text));
                let inputs = self.annotation.inputs.len();
                let fault = self.clause(text).err();
                self.annotation.errors.extend(fault);
                self.count += (self.annotation.inputs.len() - inputs).max(1);
            }
        }
    }

    /// Warns of a clause that comes after the annotation has ended.
    pub fn stray(&mut self, line: Cursor) {
        let text = { line }.take_until(';');
        let is_clause = match recognize::clause(text) {
            Reading::Keyword(keyword, rest) => is_well_formed(keyword, rest),
            Reading::Draw => law::draw(text, &mut |_, _| Ok(Default::default()), &mut Vec::new()).is_ok(),
            Reading::Mass => law::mass(text).is_ok(),
            Reading::Nearly(_) | Reading::Prose => false,
        };
        let message = "this clause is not read, as a blank line or prose above it has ended the annotation";
        self.annotation.warnings.extend(is_clause.then(|| Diagnostic::warning(line.span(), message)));
    }

    pub fn finish(mut self) -> Annotation {
        if self.count > MAX_CLAUSES {
            let message = format!("this annotation passes the limit of {MAX_CLAUSES} clauses and inputs");
            self.annotation.errors = vec![Diagnostic::error(self.annotation.function.span, message)];
        } else if self.annotation.errors.is_empty() {
            check::check(&mut self.annotation);
        }
        self.annotation
    }

    fn clause(&mut self, text: Cursor) -> Parsed {
        match recognize::clause(text) {
            Reading::Keyword(keyword @ ("measure" | "cost"), _) if self.given.contains(&keyword) => {
                return Err(Diagnostic::error(text.span(), format!("`{keyword}:` is given twice")));
            }
            Reading::Keyword(keyword, rest) => {
                self.given.push(keyword);
                keyword_clause(keyword, rest, &mut self.annotation)?;
            }
            Reading::Draw
                if self.annotation.inputs.iter().map(|input| law::values_of(&input.law)).sum::<usize>()
                    > law::MAX_LISTED =>
            {
                return Err(law::too_many_values(text.span()));
            }
            Reading::Draw => {
                let mut load =
                    |name: &str, columns: &[_]| super::histogram::load(self.folder, name, columns, self.files);
                self.annotation.inputs.extend(law::draw(text, &mut load, &mut self.annotation.warnings)?);
            }
            Reading::Mass => self.annotation.inputs.push(law::mass(text)?),
            Reading::Nearly(fault) => return Err(fault),
            Reading::Prose => {
                let keywords = Vec::from_iter(names(&CLAUSES).map(|name| format!("`{name}:`"))).join(", ");
                return Err(text.expected(&format!("a clause (`X ~ ...`, `P(X) = ...`, {keywords})")));
            }
        }
        Ok(())
    }
}

/// `f(_, N)`, and nothing after it.
pub fn call(text: &mut Cursor) -> Parsed<Call> {
    let name = text.word().ok_or_else(|| text.expected("a call such as `f(_, N)`"))?;
    text.expect("(")?;
    let mut arguments = text.list(")", |text| {
        let mut ahead = *text;
        match ahead.word().filter(|word| word.value == "_" && !ahead.rest().starts_with(['+', '-', '*', '/', '^'])) {
            Some(_) => Ok(Spanned { value: None, span: text.take(1).span }),
            None => text.value().map(|Spanned { value, span }| Spanned { value: Some(value), span }),
        }
    })?;
    if matches!(&arguments[..], [only] if only.value == Some(Expr::var("void"))) {
        arguments.clear();
    }
    text.end().map_err(|_| text.expected("`;` or a new line before a clause"))?;
    Ok((Spanned { value: name.value.into(), span: name.span }, arguments))
}

/// Whether `text` could follow that keyword.
pub fn is_well_formed(keyword: &str, text: Cursor) -> bool {
    keyword_clause(keyword, text, &mut Annotation::default()).is_ok()
}

fn keyword_clause(keyword: &str, mut text: Cursor, annotation: &mut Annotation) -> Parsed {
    match keyword {
        "with" => annotation.with.extend(text.list("", binding)?),
        "where" => annotation.assumptions.extend(text.list("", condition)?),
        "at" => annotation
            .at
            .extend(text.list("", |text| Ok((text.name()?, text.expect("=").and_then(|()| text.number())?)))?),
        "budget" => annotation.budgets.extend(text.list("", budget)?),
        "measure" => {
            annotation.measures_return = choice(&mut text, &["cost", "return"], "can be measured")? == "return"
        }
        _ => {
            let length = text
                .rest()
                .find(|c: char| !c.is_alphanumeric() && !matches!(c, '_' | '-'))
                .unwrap_or(text.rest().len());
            if length == 0 {
                return Err(text.expected("the name of a cost model, such as `iterations`"));
            }
            let name = text.take(length);
            annotation.model = Some(Spanned { value: name.value.into(), span: name.span });
        }
    }
    text.end()
}

/// One of `words`. `role` ends the sentence "it is not something that ...".
fn choice(text: &mut Cursor, words: &[&'static str], role: &str) -> Parsed<&'static str> {
    let word = text.word().ok_or_else(|| text.expected(&format!("`{}`", words.join("` or `"))))?;
    words.iter().copied().find(|known| *known == word.value).ok_or_else(|| {
        let known = words.iter().copied();
        let message = format!("`{}` is not something that {role}; {}", word.value, advice(word.value, known.clone()));
        Diagnostic {
            replacement: closest(word.value, known).map(String::from),
            ..Diagnostic::error(word.span, message)
        }
    })
}

/// `s->len = X`.
fn binding(text: &mut Cursor) -> Parsed<(Span, Spanned<Expr>)> {
    let place = text.rest().split(['=', ',']).next().unwrap_or_default().trim_end();
    let is_two_words = place
        .split_whitespace()
        .zip(place.split_whitespace().skip(1))
        .any(|(left, right)| left.ends_with(char::is_alphanumeric) && right.starts_with(char::is_alphanumeric));
    if place.is_empty() || is_two_words || place.ends_with(['<', '>', '!']) {
        return Err(text.expected("a field or a global and its value, as in `s->len = X`"));
    }
    let place = text.take(place.len()).span;
    text.expect("=")?;
    Ok((place, text.value()?))
}

fn condition(text: &mut Cursor) -> Parsed<Spanned<Expr>> {
    let formula = text.formula()?;
    match formula.value.is_condition() {
        true => Ok(formula),
        false => Err(Diagnostic::error(formula.span, "expected a condition such as `n >= 2`, found a number")),
    }
}

fn budget(text: &mut Cursor) -> Parsed<Spanned<Budget>> {
    let start = *text;
    let quantity = match choice(text, &["P", "mean", "max"], "a budget can limit")? {
        "P" => {
            text.expect("(")?;
            let event = event(text.formula()?)?;
            text.expect(")")?;
            event
        }
        statistic => {
            if text.eat("(") {
                choice(text, &MEASURED, "is measured")?;
                text.expect(")")?;
            }
            if statistic == "mean" { Quantity::Mean } else { Quantity::Max }
        }
    };
    let signs =
        [("<=", Relation::Le), ("=<", Relation::Le), ("≤", Relation::Le), (">=", Relation::Ge), ("≥", Relation::Ge)];
    let mut signs =
        signs.into_iter().chain([("<", Relation::Lt), (">", Relation::Gt), ("==", Relation::Eq), ("=", Relation::Eq)]);
    let (_, relation) =
        signs.find(|(sign, _)| text.eat(sign)).ok_or_else(|| text.expected("a comparison such as `<=`"))?;
    let limit = text.value()?;
    if matches!((&quantity, &limit.value), (Quantity::Probability(..), Expr::Number(limit)) if *limit > 1.into()) {
        let message = "a probability is at most 1; for a percentage add `%`";
        return Err(fix(limit.span, message, format!("{}%", limit.value)));
    }
    Ok(Spanned { value: Budget { quantity, relation, limit: limit.value }, span: text.since(start) })
}

/// `cost > 500`, either way round.
fn event(condition: Spanned<Expr>) -> Parsed<Quantity> {
    let is_measured = |side: &Expr| matches!(side, Expr::Var(name) if MEASURED.contains(&&**name));
    match condition.value {
        Expr::Compare(relation, left, right) if is_measured(&left) => Ok(Quantity::Probability(relation, *right)),
        Expr::Compare(relation, left, right) if is_measured(&right) => {
            let mirrored = match relation {
                Relation::Lt => Relation::Gt,
                Relation::Le => Relation::Ge,
                Relation::Gt => Relation::Lt,
                Relation::Ge => Relation::Le,
                symmetric => symmetric,
            };
            Ok(Quantity::Probability(mirrored, *left))
        }
        _ => Err(Diagnostic::error(condition.span, "expected a comparison of `cost`, as in `P(cost > 500)`")),
    }
}
