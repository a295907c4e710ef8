//! Reads the call and the clauses of one annotation.

use super::cursor::{Cursor, Parsed, fix};
use super::law::Laws;
use super::recognize::{self, Head, Reading};
use super::shape::{self, Holder, Shape};
use super::vocabulary::clauses;
use super::{Annotation, Budget, Quantity, Spanned, check, fact};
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
    laws: Laws<'a>,
    /// The keywords so far of clauses that may be given only once.
    given: Vec<&'static str>,
    count: usize,
}

type Call = (Spanned<String>, Vec<Spanned<Option<Shape>>>);

fn on_one_line(text: Cursor) -> String {
    Vec::from_iter(text.rest().split(['\n', '\r']).map(str::trim).filter(|line| !line.is_empty())).join(" ")
}

impl<'a> Reader<'a> {
    pub fn new(folder: &'a Path, files: &'a dyn Files) -> Reader<'a> {
        let laws = Laws { disk: Some((folder, files)), ..Laws::default() };
        Reader { annotation: Annotation::default(), laws, given: Vec::new(), count: 0 }
    }

    pub fn head(&mut self, line: Cursor, Head { call: mut rest, slip }: Head) {
        let annotation = &mut self.annotation;
        annotation.span = line.span();
        annotation.errors.extend(slip);
        let mut text = rest.take_until(';');
        annotation.text = on_one_line(text);
        let name = { text }.word().unwrap_or(Spanned { value: "", span: line.span() });
        annotation.function = Spanned { value: name.value.into(), span: name.span };
        match call(&mut text, &mut self.laws) {
            Ok((function, arguments)) => {
                annotation.function = function;
                for (position, Spanned { value, span }) in arguments.into_iter().enumerate() {
                    let shape = value.map(|value| Spanned { value, span });
                    let value = shape.and_then(|shape| annotation.formula_or_shape(Holder::Argument(position), shape));
                    annotation.arguments.push(Spanned { value, span });
                }
            }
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
                let inputs = self.laws.inputs.len();
                let fault = self.clause(text).err();
                self.annotation.errors.extend(fault);
                self.count += (self.laws.inputs.len() - inputs).max(1);
            }
        }
    }

    /// Warns of a clause that comes after the annotation has ended.
    pub fn stray(&mut self, line: Cursor) {
        let text = { line }.take_until(';');
        let is_clause = match recognize::clause(text) {
            Reading::Keyword(keyword, rest) => is_well_formed(keyword, rest),
            Reading::Draw => Laws::without_files().draw(text).is_ok(),
            Reading::Mass => Laws::without_files().mass(text).is_ok(),
            Reading::Nearly(_) | Reading::Prose => false,
        };
        let message = "this clause is not read, as a blank line or prose above it has ended the annotation";
        self.annotation.warnings.extend(is_clause.then(|| Diagnostic::warning(line.span(), message)));
    }

    /// Warns if the line that ends the annotation starts like a clause.
    pub fn ended_by(&mut self, line: Cursor) {
        let Some((keyword, rest)) = recognize::fact(line) else { return };
        let fault = keyword_clause(keyword, rest, &mut Annotation::default(), &mut Laws::without_files()).err();
        let cause = fault.map_or(format!("a clause is written `{keyword}:`"), |fault| fault.message);
        let message = format!("this line is read as prose, and ends the annotation: {cause}");
        self.annotation.warnings.push(Diagnostic::warning(line.span(), message));
    }

    pub fn finish(mut self) -> Annotation {
        let Laws { inputs, fields, files, warnings, .. } = self.laws;
        (self.annotation.inputs, self.annotation.fields, self.annotation.files) = (inputs, fields, files);
        self.annotation.warnings.extend(warnings);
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
                keyword_clause(keyword, rest, &mut self.annotation, &mut self.laws)?;
            }
            Reading::Draw => self.laws.draw(text)?,
            Reading::Mass => self.laws.mass(text)?,
            Reading::Nearly(fault) => return Err(fault),
            Reading::Prose => {
                if let Some((keyword, rest)) = recognize::fact(text) {
                    return keyword_clause(keyword, rest, &mut self.annotation, &mut self.laws);
                }
                let keywords = Vec::from_iter(clauses().map(|term| format!("`{}:`", term.name))).join(", ");
                return Err(text.expected(&format!("a clause (`X ~ ...`, `P(X) = ...`, {keywords})")));
            }
        }
        Ok(())
    }
}

/// `f(_, N)`, and nothing after it.
pub fn call(text: &mut Cursor, laws: &mut Laws) -> Parsed<Call> {
    let name = text.word().ok_or_else(|| text.expected("a call such as `f(_, N)`"))?;
    text.expect("(")?;
    let mut arguments = text.list(")", |text| {
        let mut ahead = *text;
        match ahead.word().filter(|word| word.value == "_" && !ahead.rest().starts_with(['+', '-', '*', '/', '^'])) {
            Some(_) => Ok(Spanned { value: None, span: text.take(1).span }),
            None => shape::shape(text, laws).map(|Spanned { value, span }| Spanned { value: Some(value), span }),
        }
    })?;
    if matches!(&arguments[..], [only] if only.value == Some(Shape::Formula(Expr::var("void")))) {
        arguments.clear();
    }
    text.end().map_err(|_| text.expected("`;` or a new line before a clause"))?;
    Ok((Spanned { value: name.value.into(), span: name.span }, arguments))
}

/// Whether `text` could follow that keyword.
pub fn is_well_formed(keyword: &str, text: Cursor) -> bool {
    keyword_clause(keyword, text, &mut Annotation::default(), &mut Laws::without_files()).is_ok()
}

fn keyword_clause(keyword: &str, mut text: Cursor, annotation: &mut Annotation, laws: &mut Laws) -> Parsed {
    match keyword {
        "with" => {
            for (place, shape) in text.list("", |text| binding(text, laws))? {
                let span = shape.span;
                let formula = annotation.formula_or_shape(Holder::Place(place), shape);
                annotation.with.extend(formula.map(|value| (place, Spanned { value, span })));
            }
        }
        "loop" => annotation.loops.extend(text.list("", |text| fact::loop_fact(text, laws))?),
        "draw" => annotation.draws.extend(text.list("", |text| fact::draw(text, laws))?),
        "given" => annotation.conditions.extend(text.list("", condition)?),
        "library" => {
            let word = choice(&mut text, &["counted", "uncounted"], "the library can be")?;
            annotation.counts_library = Some(word == "counted");
        }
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
fn binding(text: &mut Cursor, laws: &mut Laws) -> Parsed<(Span, Spanned<Shape>)> {
    let place = text.rest().split(['=', ',']).next().unwrap_or_default().trim_end();
    if place.is_empty() || fact::is_prose(place) || place.ends_with(['<', '>', '!']) {
        return Err(text.expected("a field or a global and its value, as in `s->len = X`"));
    }
    let place = text.take(place.len()).span;
    text.expect("=")?;
    Ok((place, shape::shape(text, laws)?))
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
